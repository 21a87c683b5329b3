//! Random formulas and theories, as text.

use fastrand::Rng;

type Predicate = (&'static str, usize);

/// A formula with quantifiers over predicates of at most two arguments.
pub fn second_order_formula(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let choices: [&[Predicate]; 6] = [
        &[("P", 1)],
        &[("P", 1)],
        &[("P", 1)],
        &[("P", 1), ("Q", 1)],
        &[("R", 2)],
        &[("P", 1), ("Z", 0)],
    ];
    let own = choices[rng.usize(..choices.len())];
    let mut writer = Writer::new(rng, own, vec!["c".into(), "d".into()]);
    writer.has_function = writer.rng.u8(..4) == 0;
    let (count, is_clausal) = (writer.rng.usize(1..4), writer.rng.bool());
    let part = |_| match writer.rng.u8(..3) {
        sign @ (0 | 1) if is_clausal => writer.clause(sign == 0),
        _ => writer.formula(3, None),
    };
    let body = Vec::from_iter((0..count).map(part)).join(" & ");
    let is_universal = writer.rng.u8(..3) == 0;
    own.iter().fold(if is_universal { format!("!({body})") } else { body }, |body, (name, _)| {
        let word = if is_universal != (writer.rng.u8(..6) == 0) { "forall" } else { "exists" };
        format!("{word} {name}: {body}")
    })
}

/// Facts over at most three symbols, and one theory that is most often semi-Horn.
pub fn theory_program(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let choices: [&[Predicate]; 5] = [
        &[("q", 1)],
        &[("q", 1), ("s", 1)],
        &[("t", 2)],
        &[("q", 1), ("s", 1), ("z", 0)],
        &[("q", 1), ("t", 2)],
    ];
    let own = choices[rng.usize(..choices.len())];
    let symbols = &["\"k\"", "\"m\"", "\"n\""][..[0, 1, 2, 2, 3, 3, 3, 3][rng.usize(..8)]];
    let mut text = ".decl a, b(x: symbol)\n.decl r(x: symbol, y: symbol)\n".to_owned();
    for x in symbols {
        let pairs = symbols.iter().map(|y| format!("r({x}, {y})."));
        let facts = [format!("a({x})."), format!("b({x}).")].into_iter().chain(pairs);
        text.extend(facts.filter(|_| rng.u8(..5) < 2).map(|fact| fact + " "));
    }
    let constants = symbols.iter().take(rng.usize(..2)).map(|&symbol| symbol.into()).collect();
    let (is_minimal, mut writer) = (rng.bool(), Writer::new(rng, own, constants));
    let declare = |&(name, arity): &Predicate| {
        format!("{name}({})", ["x: symbol", "y: symbol"][..arity].join(", "))
    };
    let header = Vec::from_iter(own.iter().map(declare)).join(", ");
    text += &format!("\n.theory {} {header} {{\n", if is_minimal { "minimal" } else { "maximal" });
    for _ in 0..writer.rng.usize(1..5) {
        let axiom = match writer.rng.u8(..10) {
            0 => writer.quantified(|this| this.formula(2, None)),
            1 => writer.quantified(|this| this.formula(2, Some(!is_minimal))),
            _ => writer.clause(is_minimal),
        };
        text += &format!("  {axiom}.\n");
    }
    own.iter().fold(text + "}\n", |text, (name, _)| format!("{text}.output {name}\n"))
}

struct Writer {
    rng: Rng,
    own: &'static [Predicate],
    constants: Vec<String>,
    scope: Vec<String>,
    has_function: bool,
}

impl Writer {
    fn new(rng: Rng, own: &'static [Predicate], constants: Vec<String>) -> Self {
        Writer { rng, own, constants, scope: Vec::new(), has_function: false }
    }

    /// `forall x: body -> head` or `forall x: head -> body`, where the body has its own predicates positively.
    fn clause(&mut self, is_positive: bool) -> String {
        let (outer, count) = (self.scope.len(), self.rng.usize(1..3));
        self.scope.extend(["x", "y"].into_iter().take(count).map(str::to_owned));
        let (head, depth) = (self.atom(self.own), self.rng.usize(..4));
        let (body, bound) =
            (self.formula(depth, Some(true)), self.scope.split_off(outer).join(", "));
        let [premise, conclusion] = if is_positive { [body, head] } else { [head, body] };
        format!("(forall {bound}: {premise} -> {conclusion})")
    }

    /// If there is a `sign`, each of its own predicates has it.
    fn formula(&mut self, depth: usize, sign: Option<bool>) -> String {
        let part = |this: &mut Self, sign| this.formula(depth - 1, sign);
        match if depth == 0 { 0 } else { self.rng.u8(..14) } {
            0 | 1 => self.literal(sign),
            2..=4 => format!("({} & {})", part(self, sign), part(self, sign)),
            5..=7 => format!("({} | {})", part(self, sign), part(self, sign)),
            8 => format!("({} -> {})", part(self, sign.map(|sign| !sign)), part(self, sign)),
            9 if sign.is_none() => format!("({} <-> {})", part(self, None), part(self, None)),
            9 => format!("({} <-> {})", self.given(), self.given()),
            _ => self.quantified(|this| part(this, sign)),
        }
    }

    /// A name may hide an outer one.
    fn quantified(&mut self, body: impl FnOnce(&mut Self) -> String) -> String {
        let name = ["u", "v", "w", "x"][self.rng.usize(..4)];
        self.scope.push(name.into());
        let (is_universal, is_guarded) = (self.rng.bool(), self.rng.bool());
        let guard =
            format!("r({}, {name}) {} ", self.term(), if is_universal { "->" } else { "&" });
        let (guard, body) = (if is_guarded { &guard[..] } else { "" }, body(self));
        self.scope.pop();
        format!("({} {name}: {guard}{body})", if is_universal { "forall" } else { "exists" })
    }

    fn literal(&mut self, sign: Option<bool>) -> String {
        let is_own = self.rng.bool();
        let is_positive = sign.filter(|_| is_own).unwrap_or_else(|| self.rng.u8(..3) > 0);
        let atom = if is_own { self.atom(self.own) } else { self.given() };
        if is_positive { atom } else { format!("!({atom})") }
    }

    fn given(&mut self) -> String {
        match self.rng.u8(..12) {
            0 | 1 => format!("{} = {}", self.term(), self.term()),
            2 => format!("{} < {}", self.term(), self.term()),
            _ => self.atom(&[("a", 1), ("b", 1), ("r", 2)]),
        }
    }

    fn atom(&mut self, choices: &[Predicate]) -> String {
        let (name, arity) = choices[self.rng.usize(..choices.len())];
        format!("{name}({})", Vec::from_iter((0..arity).map(|_| self.term())).join(", "))
    }

    fn term(&mut self) -> String {
        let is_constant =
            self.scope.is_empty() || !self.constants.is_empty() && self.rng.u8(..7) == 0;
        let names = if is_constant { &self.constants } else { &self.scope };
        let name = names[self.rng.usize(..names.len())].clone();
        if self.has_function && self.rng.u8(..5) == 0 { format!("f({name})") } else { name }
    }
}
