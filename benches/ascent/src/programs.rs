//! The rules of `benches/programs`, with their bodies in the same order.

/// Defines a module whose `run` loads the inputs, evaluates the rules and prints the sizes.
macro_rules! program {
    ($name:ident($($input:ident),*) -> ($($output:ident),*) { $($rules:tt)* }) => {
        pub(crate) mod $name {
            ascent::ascent! { struct Serial; $($rules)* }
            ascent::ascent_par! { struct Parallel; $($rules)* }

            pub(crate) fn run(facts: &mut crate::Facts, parallel: bool) -> crate::Result<()> {
                macro_rules! run {
                    ($program:ident) => {{
                        let mut program = $program::default();
                        $(for row in facts.read(stringify!($input))? {
                            program.$input.push(row.into());
                        })*
                        program.run();
                        $(println!("{}\t{}", stringify!($output), program.$output.len());)*
                        // Freeing the relations is not part of the work that is compared.
                        std::mem::forget(program);
                    }};
                }
                if parallel { run!(Parallel) } else { run!(Serial) }
                Ok(())
            }
        }
    };
}

program! { closure(edge) -> (path) {
    relation edge(u32, u32);
    relation path(u32, u32);

    path(a, b) <-- edge(a, b);
    path(a, c) <-- path(a, b), edge(b, c);
}}

program! { same_generation(edge) -> (peer) {
    relation edge(u32, u32);
    relation peer(u32, u32);

    peer(a, b) <-- edge(parent, a), edge(parent, b), if a != b;
    peer(a, b) <-- edge(p, a), peer(p, q), edge(q, b);
}}

program! { cliques(edge) -> (triangle, clique, hub) {
    relation edge(u32, u32);
    relation source(u32);
    relation triangle(u32, u32, u32);
    relation clique(u32, u32, u32, u32);
    relation hub(u32, usize);

    triangle(x, y, z) <-- edge(x, y), edge(y, z), edge(x, z);
    clique(x, y, z, w) <-- triangle(x, y, z), edge(x, w), edge(y, w), edge(z, w);
    source(x) <-- edge(x, _);
    hub(x, total) <--
        source(x), agg total = (ascent::aggregators::count)() in triangle(x, _, _), if total > 1000;
}}

program! { alias(assign, dereference) -> (flows, same_value, same_cell) {
    relation assign(u32, u32);
    relation dereference(u32, u32);
    relation flows(u32, u32);
    relation same_value(u32, u32);
    relation same_cell(u32, u32);

    flows(a, a), flows(b, b) <-- (assign(a, b) | dereference(a, b));
    flows(a, b) <-- assign(a, b);
    flows(a, c) <-- assign(a, b), same_cell(b, c);
    flows(a, c) <-- flows(a, b), flows(b, c);
    same_value(a, b) <-- flows(source, a), flows(source, b);
    same_value(a, b) <-- flows(s, a), same_cell(s, t), flows(t, b);
    same_cell(a, b) <-- dereference(p, a), same_value(p, q), dereference(q, b);
}}

program! { ontology(named, on_left, axiom, both, some, sub_role) -> (is_a, link, subclass) {
    relation named(u32);
    relation on_left(u32);
    relation axiom(u32, u32);
    relation sub_role(u32, u32);
    relation both(u32, u32, u32);
    relation some(u32, u32, u32);
    relation is_a(u32, u32);
    relation link(u32, u32, u32);
    relation subclass(u32, u32);

    is_a(x, x) <-- (named(x) | link(_, _, x));
    is_a(x, z) <-- is_a(x, y), axiom(y, z);
    is_a(x, first), is_a(x, second) <-- is_a(x, y), both(y, first, second);
    is_a(x, y) <-- is_a(x, first), both(y, first, second), on_left(y), is_a(x, second);
    link(x, role, filler) <-- is_a(x, y), some(y, role, filler);
    is_a(x, y) <--
        link(x, r, filler), is_a(filler, wide), some(y, s, wide), sub_role(r, s), on_left(y);
    subclass(x, y) <-- is_a(x, y), named(x), named(y);
}}

program! { distances(edge) -> (walk, distance, remoteness) {
    relation edge(u32, u32);
    relation road(u32, u32);
    relation node(u32);
    relation walk(u32, u32, u32);
    relation detour(u32, u32, u32);
    relation distance(u32, u32, u32);
    relation remoteness(u32, u32);

    road(a, b), road(b, a) <-- edge(a, b);
    walk(a, b, 1) <-- road(a, b);
    walk(a, c, steps + 1) <-- walk(a, b, steps), road(b, c), if *steps < 12;
    detour(a, b, steps) <-- walk(a, b, steps), walk(a, b, fewer), if fewer < steps;
    distance(a, b, steps) <-- walk(a, b, steps), !detour(a, b, steps);
    node(a) <-- road(a, _);
    remoteness(a, total) <--
        node(a), agg total = (ascent::aggregators::sum)(steps) in distance(a, _, steps);
}}
