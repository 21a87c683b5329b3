//! Random clauses. Each literal uses only variables that earlier ones bind, and then the body is
//! shuffled.

use fastrand::Rng;

use super::pool::{Pool, Type};
use super::{Relation, commas, pick};

/// A clause while it is being written.
pub(super) struct Clause<'a> {
    pub(super) rng: &'a mut Rng,
    pub(super) pool: &'a Pool,
    /// The relations of earlier groups.
    earlier: &'a [Relation],
    /// The variables that are bound here.
    scope: Vec<Variable>,
    /// The literals of the innermost body.
    pub(super) body: Vec<String>,
    names: usize,
    depth: usize,
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Type,
    /// Whether recursion can give it only finitely many values.
    finite: bool,
    /// How many times it has been picked.
    uses: usize,
}

impl<'a> Clause<'a> {
    pub(super) fn new(rng: &'a mut Rng, pool: &'a Pool, earlier: &'a [Relation]) -> Self {
        Clause { rng, pool, earlier, scope: Vec::new(), body: Vec::new(), names: 0, depth: 0 }
    }

    /// A clause for `head`, which reads its `group` if it is `recursive`.
    pub(super) fn write(mut self, head: &Relation, group: &[Relation], recursive: bool) -> String {
        let passed = (recursive && head.passed.is_some() && !self.one_in(6)).then_some("key");
        let reads = if recursive { pick(self.rng, &[1, 1, 1, 1, 2, 2, 3]) } else { 0 };
        let mut passed_is_bound = false;
        for _ in 0..reads {
            let relation = self.rng.choice(group).expect("a group has members");
            let mut arguments =
                self.arguments(relation, relation.passed.filter(|_| passed.is_some()));
            if let (Some(name), Some(column)) = (passed, relation.passed) {
                arguments[column] = name.to_owned();
                passed_is_bound = true;
            }
            self.body.push(atom(relation, arguments));
        }
        let passed = passed.filter(|_| passed_is_bound);
        if let Some(name) = passed.filter(|_| self.one_in(3)) {
            let (name, ty) = (name.to_owned(), self.pool.main);
            self.scope.push(Variable { name, ty, finite: true, uses: 1 });
        }

        let atoms = pick(self.rng, &[1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 6]);
        let atoms = if reads > 1 { atoms - 1 } else { atoms };
        (0..atoms).for_each(|_| self.join());
        (0..pick(self.rng, &[0, 0, 0, 1, 1, 1, 2, 3])).for_each(|_| self.extra());

        let mut heads = vec![self.head(head, recursive, passed)];
        if self.one_in(10) {
            let other = self.rng.choice(group).expect("a group has members");
            heads.push(self.head(other, recursive, passed));
        }
        self.rng.shuffle(&mut self.body);
        format!("{} :- {}.\n", commas(heads), commas(self.body))
    }

    fn head(&mut self, relation: &Relation, recursive: bool, passed: Option<&str>) -> String {
        let argument = |(column, &ty): (usize, &Type)| {
            if let Some(name) = passed.filter(|_| relation.passed == Some(column)) {
                return name.to_owned();
            }
            let variable = self.least_used(ty, recursive).filter(|_| !self.one_in(8));
            variable.unwrap_or_else(|| match recursive {
                true => self.bounded(ty),
                false => self.expression(ty, 2),
            })
        };
        atom(relation, relation.columns.iter().enumerate().map(argument).collect())
    }

    /// Adds a positive atom over an earlier relation, or a choice between two.
    fn join(&mut self) {
        let relation = self.earlier_relation();
        let arguments = self.arguments(relation, None);
        let twins = self.earlier.iter().filter(|other| other.columns == relation.columns);
        let twin = self.rng.choice(twins.collect::<Vec<_>>()).expect("it is its own twin");
        let mut literal = atom(relation, arguments.clone());
        if self.depth == 0 && self.one_in(10) {
            let mut arguments = arguments;
            if relation.columns.iter().eq(relation.columns.iter().rev()) {
                arguments.reverse();
            }
            literal = format!("({literal} ; {})", atom(twin, arguments));
        }
        self.body.push(literal);
    }

    /// Arguments that bind new variables and, if they can, share one with the body so far.
    fn arguments(&mut self, relation: &Relation, skipped: Option<usize>) -> Vec<String> {
        let columns = || (0..relation.columns.len()).filter(|&column| Some(column) != skipped);
        let known = |&column: &usize| self.scope.iter().any(|v| v.ty == relation.columns[column]);
        let joinable: Vec<_> = columns().filter(known).collect();
        let joined = self.rng.choice(joinable).filter(|_| self.pool.large || !self.one_in(10));
        let mut arguments = vec![String::new(); relation.columns.len()];
        if let Some(column) = joined {
            let ty = relation.columns[column];
            let computed = ty.is_primitive() && self.one_in(15);
            let variable = self.least_used(ty, false).filter(|_| !computed);
            arguments[column] = variable.unwrap_or_else(|| self.expression(ty, 1));
        }
        for column in columns().filter(|&column| Some(column) != joined) {
            arguments[column] = self.pattern(relation.columns[column]);
        }
        arguments
    }

    fn pattern(&mut self, ty: Type) -> String {
        match (self.rng.u8(..24), ty) {
            (0..3, _) => "_".to_owned(),
            (3..6, _) => self.variable(ty).unwrap_or_else(|| self.fresh(ty, true)),
            (6, _) if !self.pool.large => self.constant(ty),
            (7..14, Type::List | Type::Tree) => self.construct(ty, Self::pattern),
            _ => self.fresh(ty, true),
        }
    }

    /// Adds a literal other than a plain join.
    fn extra(&mut self) {
        let ty = self.type_in_scope();
        let literal = match self.rng.u8(..16) {
            0..2 if ty.is_primitive() => {
                let value = self.expression(ty, 2);
                let name = self.fresh(ty, false);
                if self.one_in(4) {
                    format!("{value} = {name}")
                } else {
                    format!("{name} = {value}")
                }
            }
            0..4 if !ty.is_primitive() => {
                let variable = self.variable(ty).expect("the type is that of a variable");
                format!("{variable} = {}", self.construct(ty, Self::pattern))
            }
            2..6 if self.depth < 2 => self.aggregate(),
            6 => self.range(),
            7 if self.depth == 0 => format!("({} ; {})", self.filter(), self.filter()),
            _ => self.filter(),
        };
        self.body.push(literal);
    }

    /// A literal that binds nothing.
    fn filter(&mut self) -> String {
        let ty = self.type_in_scope();
        let Some(left) = self.variable(ty).filter(|_| !self.one_in(3)) else {
            return self.negation();
        };
        let not = if self.one_in(4) { "!" } else { "" };
        match ty {
            Type::Symbol if self.one_in(4) => {
                format!("{not}contains({}, {left})", self.operand(ty))
            }
            Type::Symbol if !self.pool.large && self.one_in(4) => {
                let pattern = pick(self.rng, &["a.*", "[a-z]*", ".?.?", "(a|b|12)+", ".*[0-9]"]);
                format!("{not}match(\"{pattern}\", {left})")
            }
            Type::List | Type::Tree => format!("{left} != {}", self.operand(ty)),
            Type::Number | Type::Unsigned | Type::Float | Type::Symbol => {
                let comparator = pick(self.rng, &["<", "<=", "<=", ">", ">=", "!=", "!=", "="]);
                let depth = self.rng.usize(..2);
                format!("{left} {comparator} {}", self.expression(ty, depth))
            }
        }
    }

    fn negation(&mut self) -> String {
        let relation = self.earlier_relation();
        let argument = |&ty: &Type| match self.rng.u8(..10) {
            0 if relation.columns.len() > 1 => "_".to_owned(),
            1 => self.expression(ty, 1),
            _ => self.operand(ty),
        };
        format!("!{}", atom(relation, relation.columns.iter().map(argument).collect()))
    }

    fn aggregate(&mut self) -> String {
        let outer_body = std::mem::take(&mut self.body);
        let outer_scope = self.scope.clone();
        if self.one_in(4) {
            self.scope.clear();
        }
        let parameters = self.scope.len();
        self.depth += 1;
        (0..pick(self.rng, &[1, 1, 1, 2, 2, 3])).for_each(|_| self.join());
        let is_numeric = |ty| matches!(ty, Type::Number | Type::Unsigned | Type::Float);
        let locals = self.scope[parameters..].iter().filter(|local| is_numeric(local.ty));
        let local = self.rng.choice(locals.cloned().collect::<Vec<_>>());
        if self.one_in(3) {
            self.extra();
        }
        let (ty, what) = match local.filter(|_| !self.one_in(4)) {
            None => (Type::Number, "count".to_owned()),
            Some(Variable { mut name, ty, .. }) => {
                let aggregator = pick(self.rng, &["sum", "sum", "min", "max", "mean"]);
                if aggregator == "sum" && ty == Type::Number {
                    name = self.tame(name);
                } else if aggregator == "mean" && ty != Type::Float {
                    name = format!("to_float({name})");
                }
                let result = if aggregator == "mean" { Type::Float } else { ty };
                (result, format!("{aggregator} {name}"))
            }
        };
        self.depth -= 1;
        self.scope = outer_scope;
        let mut inner = std::mem::replace(&mut self.body, outer_body);
        self.rng.shuffle(&mut inner);
        format!("{} = {what} : {{ {} }}", self.fresh(ty, what == "count"), commas(inner))
    }

    fn range(&mut self) -> String {
        let (ty, arguments) = match self.rng.u8(..6) {
            0 => (Type::Float, "0.5, 2.0, 0.25".to_owned()),
            1 => (Type::Unsigned, format!("{} % 4u, 2u", self.operand(Type::Unsigned))),
            2 => (Type::Number, format!("-3, 4, {} % 3", self.operand(Type::Number))),
            _ => (
                Type::Number,
                format!("{} % 5, {}", self.operand(Type::Number), self.rng.i8(-1..6)),
            ),
        };
        format!("{} = range({arguments})", self.fresh(ty, true))
    }

    fn earlier_relation(&mut self) -> &'a Relation {
        self.rng.choice(self.earlier).expect("base relations come first")
    }

    fn type_in_scope(&mut self) -> Type {
        self.rng.choice(&self.scope).map_or(self.pool.main, |variable| variable.ty)
    }

    fn fresh(&mut self, ty: Type, finite: bool) -> String {
        let name = format!("v{}", self.names);
        self.names += 1;
        self.scope.push(Variable { name: name.clone(), ty, finite, uses: 0 });
        name
    }

    /// Any bound variable of type `ty`.
    pub(super) fn variable(&mut self, ty: Type) -> Option<String> {
        let candidates: Vec<_> = self.scope.iter().filter(|variable| variable.ty == ty).collect();
        self.rng.choice(candidates).map(|variable| variable.name.clone())
    }

    /// A loose end of the body, which makes bodies chains and heads their ends.
    fn least_used(&mut self, ty: Type, finite: bool) -> Option<String> {
        let candidates = self.scope.iter_mut().filter(|v| v.ty == ty && (v.finite || !finite));
        let variable = candidates.min_by_key(|v| v.uses * 4 + self.rng.usize(..6))?;
        variable.uses += 1;
        Some(variable.name.clone())
    }

    pub(super) fn one_in(&mut self, odds: u8) -> bool {
        self.rng.u8(..odds) == 0
    }
}

fn atom(relation: &Relation, arguments: Vec<String>) -> String {
    format!("{}({})", relation.name, commas(arguments))
}
