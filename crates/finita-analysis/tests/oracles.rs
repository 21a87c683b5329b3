//! Compares the analyses with their definitions, on seeded random input.

use fastrand::Rng;
use finita_analysis::{
    Bindings, Dependency, Polarity, SafetyFinding, check_safety, dependencies, strata,
};
use finita_ir::{
    Aggregate, Aggregator, Atom, Comparator, ConstructorId, Function, Kind, Literal, Origin,
    RelationId, Rule, Term, Value, Variable, VariableId,
};

const VARIABLES: usize = 5;

#[test]
fn strata_are_the_classes_of_mutual_reachability() {
    for seed in 0..2000 {
        let (count, edges) = random_graph(&mut Rng::with_seed(seed));
        let (distance, found) = (distances(count, &edges), strata(count, &edges));
        let mut index = vec![usize::MAX; count];
        for (position, stratum) in found.strata.iter().enumerate() {
            let first = stratum.relations[0].index();
            let mutual = |&other: &usize| {
                other == first || distance[first][other].and(distance[other][first]).is_some()
            };
            let expected: Vec<_> = (0..count).filter(mutual).map(RelationId::new).collect();
            assert_eq!(stratum.relations, expected, "seed {seed}");
            assert_eq!(stratum.recursive, distance[first][first].is_some(), "seed {seed}");
            expected.iter().for_each(|relation| index[relation.index()] = position);
        }
        assert!(!index.contains(&usize::MAX), "seed {seed}");
        let stratum = |relation: RelationId| index[relation.index()];
        assert!(edges.iter().all(|edge| stratum(edge.body) <= stratum(edge.head)), "seed {seed}");

        let is_bad = |edge: &&Dependency| {
            edge.polarity != Polarity::Positive && stratum(edge.head) == stratum(edge.body)
        };
        let mut culprits: Vec<_> = edges.iter().filter(is_bad).collect();
        let mut seen = vec![false; count];
        culprits.retain(|edge| !std::mem::replace(&mut seen[stratum(edge.head)], true));
        assert_eq!(
            Vec::from_iter(found.cycles.iter().map(|cycle| &cycle[0])),
            culprits,
            "seed {seed}"
        );
        for cycle in &found.cycles {
            let (head, body) = (cycle[0].head.index(), cycle[0].body.index());
            let way_back = if head == body { Some(0) } else { distance[body][head] };
            assert_eq!(Some(cycle.len() - 1), way_back, "seed {seed}");
            for (step, next) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
                assert!(edges.contains(step) && step.body == next.head, "seed {seed}");
            }
        }
    }
}

#[test]
fn bindings_are_the_least_fixpoint_and_decide_safety() {
    for seed in 0..5000 {
        let rng = &mut Rng::with_seed(seed);
        let rule = rule(0, (0..rng.usize(1..6)).map(|_| random_literal(rng)).collect());
        let expected = bound_by_iteration(&rule.body);
        let bindings = Bindings::new(&rule, &rule.body);
        let found: Vec<_> =
            (0..VARIABLES).map(|each| bindings.contains(VariableId::new(each))).collect();
        assert_eq!(found, expected, "seed {seed}");

        // The findings name unbound variables, and enough of them to explain all the others.
        let mut repaired = rule.body.clone();
        for finding in check_safety(&rule) {
            if let SafetyFinding::Unbound { variable, .. } = finding {
                assert!(!bound_by_iteration(&repaired)[variable.index()], "seed {seed}");
                repaired.push(Literal::Positive(atom(0, vec![Term::Variable(variable)])));
            }
        }
        let bound = bound_by_iteration(&repaired);
        for literal in &rule.body {
            literal.for_each_variable(&mut |each| assert!(bound[each.index()], "seed {seed}"));
        }
    }
}

#[test]
fn wildcards_stand_only_in_patterns() {
    let call = Term::Call(Function::Negate, Kind::Number, vec![Term::Wildcard]);
    let one = || Term::Constant(Value::Number(1));
    let misplaced =
        |literal| check_safety(&rule(0, vec![literal])) == [SafetyFinding::MisplacedWildcard];
    assert!(!misplaced(Literal::Negative(atom(0, vec![Term::Wildcard]))));
    assert!(!misplaced(compare(Comparator::Equal, Term::Wildcard, one())));
    assert!(misplaced(Literal::Positive(atom(0, vec![call]))));
    assert!(misplaced(compare(Comparator::Less, Term::Wildcard, one())));
    assert!(misplaced(compare(Comparator::Equal, Term::Wildcard, Term::Wildcard)));
}

fn random_graph(rng: &mut Rng) -> (usize, Vec<Dependency>) {
    let count = rng.usize(1..8);
    let edges = (0..rng.usize(..2 * count)).flat_map(|_| {
        let read = atom(rng.usize(..count), Vec::new());
        let (literal, polarity) = match rng.u8(..8) {
            0 => (Literal::Negative(read), Polarity::Negated),
            1 => {
                let (result, body) = (VariableId::new(0), vec![Literal::Positive(read)]);
                let aggregate =
                    Aggregate { result, aggregator: Aggregator::Count, value: None, body };
                (Literal::Aggregate(aggregate), Polarity::Aggregated)
            }
            _ => (Literal::Positive(read), Polarity::Positive),
        };
        let found = dependencies(&rule(rng.usize(..count), vec![literal]));
        assert_eq!(Vec::from_iter(found.iter().map(|edge| edge.polarity)), [polarity]);
        found
    });
    (count, edges.collect())
}

/// The length of the shortest path of one edge or more, by Floyd and Warshall.
fn distances(count: usize, edges: &[Dependency]) -> Vec<Vec<Option<usize>>> {
    let mut distance = vec![vec![None; count]; count];
    edges.iter().for_each(|edge| distance[edge.head.index()][edge.body.index()] = Some(1));
    for step in 0..count.pow(3) {
        let (via, from, to) = (step / count / count, step / count % count, step % count);
        let through = distance[from][via].zip(distance[via][to]).map(|(one, other)| one + other);
        distance[from][to] = distance[from][to].into_iter().chain(through).min();
    }
    distance
}

fn bound_by_iteration(body: &[Literal]) -> Vec<bool> {
    fn bind(pattern: &Term, bound: &mut [bool]) {
        match pattern {
            Term::Variable(variable) => bound[variable.index()] = true,
            Term::Construct(_, fields) => fields.iter().for_each(|field| bind(field, bound)),
            _ => {}
        }
    }
    fn known(term: &Term, bound: &[bool]) -> bool {
        match term {
            Term::Variable(variable) => bound[variable.index()],
            _ => *term != Term::Wildcard && term.arguments().iter().all(|each| known(each, bound)),
        }
    }
    let mut bound = vec![false; VARIABLES];
    for literal in std::iter::repeat_n(body, VARIABLES).flatten() {
        match literal {
            Literal::Positive(atom) => {
                atom.arguments.iter().for_each(|each| bind(each, &mut bound))
            }
            Literal::Compare { comparator: Comparator::Equal, left, right, .. } => {
                for (pattern, value) in [(left, right), (right, left)] {
                    if known(value, &bound) {
                        bind(pattern, &mut bound);
                    }
                }
            }
            Literal::Range { result, from, .. } => bound[result.index()] |= known(from, &bound),
            _ => {}
        }
    }
    bound
}

fn random_literal(rng: &mut Rng) -> Literal {
    let (one, other) = (random_term(rng), random_term(rng));
    match rng.u8(..8) {
        0 | 1 => Literal::Positive(atom(0, vec![one])),
        2 => Literal::Negative(atom(0, vec![one])),
        3 => compare(Comparator::Less, one, other),
        4 => {
            let [result, from] = [(); 2].map(|()| VariableId::new(rng.usize(..VARIABLES)));
            Literal::Range {
                result,
                from: Term::Variable(from),
                to: Term::Constant(9.into()),
                step: None,
            }
        }
        _ => compare(Comparator::Equal, one, other),
    }
}

fn random_term(rng: &mut Rng) -> Term {
    match rng.u8(..10) {
        0 => Term::Wildcard,
        1 => Term::Constant(1.into()),
        2 => Term::Construct(ConstructorId::new(0), vec![random_term(rng), random_term(rng)]),
        3 => Term::Call(Function::Add, Kind::Number, vec![random_term(rng), random_term(rng)]),
        _ => Term::Variable(VariableId::new(rng.usize(..VARIABLES))),
    }
}

fn compare(comparator: Comparator, left: Term, right: Term) -> Literal {
    Literal::Compare { comparator, kind: Kind::Number, left, right }
}

fn atom(relation: usize, arguments: Vec<Term>) -> Atom {
    Atom { relation: RelationId::new(relation), arguments }
}

fn rule(head: usize, body: Vec<Literal>) -> Rule {
    let origin = Origin { relation: RelationId::new(head), rank: 0 };
    Rule::new(
        atom(head, Vec::new()),
        body,
        vec![Variable::anonymous(Kind::Number); VARIABLES],
        origin,
    )
}
