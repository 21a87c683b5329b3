//! Seeded random programs that mix Soufflé's features, over so few numbers that they interact.
//!
//! Each is written twice. The plain form has no macro, component or `inline`, so those can be
//! checked against it. It keeps the features that the reference evaluator defines.

use std::fmt::Write;

use fastrand::Rng;

/// Values are from 0 to this, so that every recursion ends.
const GREATEST: u8 = 7;

/// One program in two forms, whose queries have the same answers. Both call the
/// [reference's functors](crate::functor) `join` and `meet`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mixed {
    /// With all its features.
    pub text: String,
    /// Without macros, components and `inline`.
    pub plain: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Feature {
    Plain,
    Inline,
    Equivalence,
    Choice,
    Subsumption,
    Lattice,
    SizeLimit,
    Counter,
    Rounds,
}

#[derive(Clone)]
struct Relation {
    name: String,
    arity: usize,
    feature: Feature,
}

struct Writer {
    rng: Rng,
    /// The relations of earlier groups.
    earlier: Vec<Relation>,
    /// The statements so far. `@` stands before each relation's name, and `INLINE` for the qualifier.
    lines: Vec<String>,
}

/// The program that belongs to `seed`.
pub fn mixed_program(seed: u64) -> Mixed {
    let mut writer = Writer { rng: Rng::with_seed(seed), earlier: Vec::new(), lines: Vec::new() };
    for arity in [2, 2, 1, 3] {
        let relation = writer.declare(writer.earlier.len(), arity, Feature::Plain);
        writer.facts(&relation, 2 + 3 * arity);
        writer.earlier.push(relation);
    }
    (0..writer.rng.usize(2..=5)).for_each(|_| writer.group());
    let queries: String = (0..writer.rng.usize(1..=3)).map(|_| writer.query()).collect();

    let start =
        ".functor join(a: number, b: number): number\n.functor meet(a: number, b: number): number
.type Bits = number\n.lattice Bits<> { Bottom -> 0, Lub -> @join(_, _), Glb -> @meet(_, _) }\n";
    let plain = (writer.lines.concat() + &queries).replace('@', "").replace("INLINE", "");
    let text = match writer.rng.u8(..3) {
        0 => (writer.lines.concat() + &queries).replace('@', ""),
        1 => format!("#define SAME(...) __VA_ARGS__\nSAME({})\n{queries}", writer.lines.concat())
            .replace('@', ""),
        _ => {
            let (base, own) = writer.lines.split_at(writer.rng.usize(..writer.lines.len()));
            let [base, own] =
                [base, own].map(|lines| lines.concat().replace('@', "").replace(": number", ": N"));
            format!(
                ".comp Base<N> {{\n{base}}}\n.comp Own<N> : Base<N> {{\n{own}}}
.comp Outer {{ .init inner = Own<number> }}\n.init outer = Outer\n{}",
                queries.replace('@', "outer.inner.")
            )
        }
    };
    Mixed {
        text: format!("{start}#define INLINE inline\n{text}"),
        plain: format!("{start}{plain}"),
    }
}

impl Writer {
    /// Adds relations that may depend on each other.
    fn group(&mut self) {
        use Feature::*;
        let has_counter = self.earlier.iter().any(|it| it.feature == Counter);
        // An equivalence is closed at once, so the rounds of its rules are not its own.
        let features: &[Feature] = match self.rng.u8(..12) {
            0..2 => &[Inline],
            2 if !has_counter => &[Counter],
            2..7 => &[Plain],
            7..9 => &[Equivalence, Equivalence, Plain],
            _ => &[Plain, Choice, Choice, Subsumption, Subsumption, Lattice, SizeLimit, Rounds],
        };
        let is_alone = matches!(features, [Inline | Counter]);
        let size = if is_alone || !self.one_in(3) { 1 } else { 2 };
        let mut group = Vec::new();
        for index in 0..size {
            let feature = self.pick(features);
            let arity = if feature == Equivalence { 2 } else { self.pick(&[1, 2, 2, 2, 3]) };
            group.push(self.declare(self.earlier.len() + index, arity, feature));
        }
        for head in &group {
            (0..self.rng.usize(1..=2)).for_each(|_| self.rule(head, &[]));
            (0..if is_alone { 0 } else { self.rng.usize(..3) })
                .for_each(|_| self.rule(head, &group));
            if head.feature == Subsumption {
                self.subsumption(head);
            }
            if self.one_in(5) {
                self.facts(head, 2);
            }
        }
        self.earlier.extend(group);
    }

    fn declare(&mut self, index: usize, arity: usize, feature: Feature) -> Relation {
        let name = format!("@r{index}");
        let column = |at| {
            let is_lattice = feature == Feature::Lattice && at + 1 == arity;
            format!("c{at}: {}", if is_lattice { "Bits<>" } else { "number" })
        };
        let mut line =
            format!(".decl {name}({})", (0..arity).map(column).collect::<Vec<_>>().join(", "));
        let mut key = || format!("c{}", self.rng.usize(..arity));
        let keys = [key(), format!("{}, {}", key(), key()), format!("({}, {})", key(), key())];
        _ = match feature {
            Feature::Inline => write!(line, " INLINE"),
            Feature::Equivalence => write!(line, " eqrel"),
            Feature::Choice => write!(line, " choice-domain {}", self.pick(&keys)),
            Feature::Subsumption if self.one_in(6) => write!(line, " choice-domain {}", keys[2]),
            Feature::SizeLimit => write!(line, "\n.limitsize {name}(n={})", self.rng.u8(..16)),
            Feature::Plain
            | Feature::Subsumption
            | Feature::Lattice
            | Feature::Counter
            | Feature::Rounds => Ok(()),
        };
        self.lines.push(line + "\n");
        Relation { name, arity, feature }
    }

    fn facts(&mut self, relation: &Relation, count: usize) {
        let fact = |_| atom(relation, (0..relation.arity).map(|_| self.constant())) + ". ";
        let line: String = (0..count).map(fact).collect();
        self.lines.push(line + "\n");
    }

    /// Adds a rule, which reads the relations of `group` if there are any.
    fn rule(&mut self, head: &Relation, group: &[Relation]) {
        let (mut known, mut body) = (Vec::new(), Vec::new());
        if !group.is_empty() && head.arity == 2 && self.rng.bool() {
            return self.closure(head);
        }
        for _ in 0..if group.is_empty() { 0 } else { self.pick(&[1, 1, 1, 2]) } {
            let relation = self.pick(group);
            body.push(self.join(&relation, &mut known));
        }
        // Inlining changes how many matches a counter sees.
        let may_inline = head.feature != Feature::Counter;
        while known.is_empty() || body.len() < 3 && self.rng.bool() {
            let relation = self.earlier(|it| may_inline || it.feature != Feature::Inline);
            body.push(self.join(&relation, &mut known));
        }
        let mut arguments: Vec<_> = (0..head.arity).map(|_| self.value(&known)).collect();
        if head.feature == Feature::Inline {
            // An inline rule that has no variable of its own may be negated.
            let relation = self.earlier(|it| it.feature != Feature::Lattice);
            known = (0..relation.arity.min(head.arity)).map(|at| format!("v{at}")).collect();
            body = vec![atom(
                &relation,
                (0..relation.arity).map(|at| known.get(at).cloned().unwrap_or("_".into())),
            )];
            arguments.iter_mut().for_each(|argument| *argument = self.value(&known));
            arguments[..known.len()].clone_from_slice(&known);
            self.rng.shuffle(&mut arguments);
        }
        (0..self.pick(&[0, 0, 1, 1, 2])).for_each(|_| body.push(self.filter(&known, may_inline)));
        let column = self.rng.usize(..head.arity);
        if head.feature == Feature::Counter && !self.lines.concat().contains("autoinc") {
            arguments[column] = format!("autoinc() % {GREATEST}");
        } else if head.feature == Feature::Rounds && !group.is_empty() {
            arguments[column] = format!("as(recursive_iteration_cnt(), number) % {GREATEST}");
        } else if head.feature != Feature::Inline && self.one_in(5) {
            body.push(self.aggregate(&known));
            arguments[column] = self.pick(&["n % 8", "min(n, 7)"]).to_owned();
        }
        self.rng.shuffle(&mut body);
        self.lines.push(format!("{} :- {}.\n", atom(head, arguments), body.join(", ")));
    }

    /// The linear and nonlinear recursions that magic sets treat specially, and some that they must not.
    fn closure(&mut self, head: &Relation) {
        let (own, step) = (&head.name, self.earlier(|it| it.arity == 2).name);
        let body = match self.rng.u8(..6) {
            0 => format!("{own}(x, y), {step}(y, z)"),
            1 | 2 => format!("{step}(x, y), {own}(y, z)"),
            3 => format!("{own}(x, y), {own}(y, z)"),
            4 => format!("{step}(x, y), {own}(y, w), {step}(z, w)"),
            _ => format!("{own}(z, y), {step}(y, x)"),
        };
        let known = ["x", "y", "z"].map(str::to_owned);
        let filter =
            if self.one_in(3) { format!(", {}", self.filter(&known, true)) } else { String::new() };
        self.lines.push(format!("{own}(x, z) :- {body}{filter}.\n"));
    }

    fn subsumption(&mut self, relation: &Relation) {
        let column = self.rng.usize(..relation.arity);
        let mut other = |at| if self.one_in(5) { "_".to_owned() } else { format!("k{at}") };
        let others: Vec<_> = (0..relation.arity).map(&mut other).collect();
        let side = |own: &str| {
            atom(
                relation,
                (0..relation.arity)
                    .map(|at| if at == column { own.into() } else { others[at].clone() }),
            )
        };
        let mut body = self.pick(&["a < b", "a > b", "a <= b", "a >= b + 2"]).to_owned();
        // Only a strict order is sure to end: under another, a removed row can keep coming back.
        if others.iter().any(|it| it == "_") {
            body = body.replace("<=", "<");
        }
        self.lines.push(format!("{} <= {} :- {body}.\n", side("a"), side("b")));
    }

    /// A positive atom, whose new variables are added to the `known` ones.
    fn join(&mut self, relation: &Relation, known: &mut Vec<String>) -> String {
        let argument = |_| match self.rng.u8(..12) {
            0 => "_".to_owned(),
            1 => self.constant(),
            2..6 if !known.is_empty() => self.pick(known),
            _ => {
                known.push(format!("v{}", known.len()));
                known[known.len() - 1].clone()
            }
        };
        atom(relation, (0..relation.arity).map(argument))
    }

    fn filter(&mut self, known: &[String], may_inline: bool) -> String {
        if self.rng.bool() {
            return format!(
                "{} {} {}",
                self.pick(known),
                self.pick(&["<", "<=", "!=", "!=", "="]),
                self.value(known)
            );
        }
        let relation = self.earlier(|it| may_inline || it.feature != Feature::Inline);
        let is_stored = relation.feature != Feature::Inline && relation.arity > 1;
        let argument =
            |_| if is_stored && self.one_in(6) { "_".to_owned() } else { self.value(known) };
        format!("!{}", atom(&relation, (0..relation.arity).map(argument)))
    }

    /// `n = ...`
    fn aggregate(&mut self, known: &[String]) -> String {
        let relation = self.earlier(|it| it.feature != Feature::Inline);
        let other = |_| if self.rng.bool() { self.value(known) } else { "_".to_owned() };
        let mut arguments: Vec<_> =
            (1..relation.arity).map(other).chain(["m".to_owned()]).collect();
        self.rng.shuffle(&mut arguments);
        format!(
            "n = {} : {{ {} }}",
            self.pick(&["count", "sum m", "min m", "max m"]),
            atom(&relation, arguments)
        )
    }

    fn query(&mut self) -> String {
        let newest = self.earlier.len() - 1 - self.pick(&[0, 0, 0, 1, 1, 2]);
        let relation = self.earlier[newest].clone();
        let argument = |at| if self.one_in(2) { self.constant() } else { format!("q{at}") };
        let mut body = atom(&relation, (0..relation.arity).map(argument));
        let known: Vec<_> =
            (0..3).map(|at| format!("q{at}")).filter(|it| body.contains(it)).collect();
        match self.rng.u8(..5) {
            0 if !known.is_empty() => body += &format!(", {}", self.filter(&known, true)),
            1 if !known.is_empty() => body += &format!(", {}", self.aggregate(&known)),
            _ => {}
        }
        format!("?- {body}.\n")
    }

    /// Later relations are the likelier.
    fn earlier(&mut self, wanted: impl Fn(&Relation) -> bool) -> Relation {
        let fitting: Vec<_> = self.earlier.iter().filter(|it| wanted(it)).collect();
        fitting[self.rng.usize(..fitting.len()).max(self.rng.usize(..fitting.len()))].clone()
    }

    fn value(&mut self, known: &[String]) -> String {
        match self.rng.u8(..14) {
            0 => self.constant(),
            1 => format!("({} + 1) % {}", self.pick(known), GREATEST + 1),
            _ => self.pick(known),
        }
    }

    fn constant(&mut self) -> String {
        self.rng.u8(..=GREATEST).to_string()
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    fn one_in(&mut self, odds: u8) -> bool {
        self.rng.u8(..odds) == 0
    }
}

fn atom(relation: &Relation, arguments: impl IntoIterator<Item = String>) -> String {
    format!("{}({})", relation.name, arguments.into_iter().collect::<Vec<_>>().join(", "))
}
