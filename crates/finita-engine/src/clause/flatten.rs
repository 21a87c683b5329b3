//! From an IR rule to a clause.
//!
//! `p(x + 1) :- q([x, y]), y = z, r(z).` becomes `p(u) :- q(t), t = [x, y], r(y), u = x + 1.`

use finita_ir as ir;
use finita_ir::{Aggregator, Comparator, Kind, Literal, Term, unknown_variant};

use super::{Aggregate, Arg, Atom, Clause, Counting, Expr, Form, Goal, GoalId, Range, Test, Var};
use crate::Interner;

pub(crate) fn flatten(rule: &ir::Rule, interner: &Interner) -> Clause {
    let aliases = (0..rule.variables.len()).map(|index| Arg::Var(Var(index))).collect();
    let mut flattener = Flattener { rule, interner, aliases, goals: Vec::new(), next_goal: 0 };
    flattener.body(&rule.body, &[]);
    let head = flattener.atom(&rule.head);
    Clause { origin: rule.origin, head, goals: flattener.goals, variables: flattener.aliases.len() }
}

struct Flattener<'a> {
    rule: &'a ir::Rule,
    interner: &'a Interner,
    /// What each variable stands for: itself, or what an equality made it.
    aliases: Vec<Arg>,
    /// The goals of the body at hand.
    goals: Vec<Goal>,
    next_goal: usize,
}

impl Flattener<'_> {
    /// Flattens a body in which the variables `outer` are bound from outside.
    fn body(&mut self, literals: &[Literal], outer: &[Var]) {
        let rest: Vec<_> = literals.iter().filter(|literal| !self.unify(literal, outer)).collect();
        rest.into_iter().for_each(|literal| self.literal(literal));
    }

    /// Resolves an equality of a variable with a variable or constant, if `literal` is one.
    fn unify(&mut self, literal: &Literal, outer: &[Var]) -> bool {
        let Literal::Compare { comparator: Comparator::Equal, left, right, .. } = literal else {
            return false;
        };
        let is_plain = |term: &Term| matches!(term, Term::Variable(_) | Term::Constant(_));
        if !is_plain(left) || !is_plain(right) {
            return false;
        }
        let (left, right) = (self.arg(left), self.arg(right));
        for (from, to) in [(left, right), (right, left)] {
            if let Some(var) = from.var().filter(|var| !outer.contains(var)) {
                self.aliases[var.0] = to;
                return true;
            }
        }
        left == right
    }

    fn literal(&mut self, literal: &Literal) {
        let form = match literal {
            Literal::Positive(atom) => Form::Positive(self.atom(atom)),
            Literal::Negative(atom) if atom.arguments.iter().any(is_open_pattern) => {
                self.absence(&Literal::Positive(atom.clone()))
            }
            Literal::Member { negated: true, kind, member, set } => {
                let (kind, member, set) = (*kind, member.clone(), set.clone());
                self.absence(&Literal::Member { negated: false, kind, member, set })
            }
            Literal::Member { kind, member, set, .. } => {
                let range = Range { kind: *kind, from: self.arg(set), to: None, step: None };
                let target =
                    if *member == Term::Wildcard { self.fresh() } else { self.arg(member) };
                Form::Range { target, range }
            }
            Literal::Negative(atom) => Form::Negative(self.atom(atom)),
            Literal::Compare { comparator: Comparator::Equal, kind, left, right } => {
                return self.equate(*kind, left, right);
            }
            Literal::Compare { comparator, kind, left, right } => {
                self.comparison(*comparator, *kind, left, right)
            }
            Literal::Text { test, negated, pattern, text } => {
                let (pattern, text) = (self.expr(pattern), self.expr(text));
                Form::Test(Test::Text { test: *test, negated: *negated, pattern, text })
            }
            Literal::Range { result, from, to, step } => {
                let kind = self.rule.variables[result.index()].kind;
                let (from, to) = (self.arg(from), Some(self.arg(to)));
                let step = step.as_ref().map(|step| self.arg(step));
                if let (Kind::Time(ty), Some(to)) = (kind, to)
                    && self.is_joined(*result)
                {
                    self.bound_instant(ty, [from, self.resolve(*result), to]);
                }
                Form::Range { target: self.resolve(*result), range: Range { kind, from, to, step } }
            }
            Literal::Aggregate(aggregate) => self.aggregate(aggregate),
            Literal::False => {
                let (zero, one) = (Term::Constant(0.into()), Term::Constant(1.into()));
                self.comparison(Comparator::Equal, Kind::Number, &zero, &one)
            }
            other => unknown_variant(other),
        };
        self.push(form);
    }

    fn is_joined(&self, variable: ir::VariableId) -> bool {
        let (mut found, term) = (false, Term::Variable(variable));
        self.rule.for_each_literal(&mut |literal| {
            found |= literal.positive().is_some_and(|atom| atom.arguments.contains(&term))
        });
        found
    }

    /// Adds the tests that `instant in from..to` implies, since an index can follow those.
    fn bound_instant(&mut self, ty: ir::TypeId, [from, instant, to]: [Arg; 3]) {
        let call = |function, operand| {
            Expr::Call(ir::Function::Time(function), Kind::Time(ty), vec![operand])
        };
        for (earlier, later) in [(from, instant), (instant, to)] {
            let [earlier, later] = [earlier, later].map(|arg| arg.expr(self.interner));
            let left = call(ir::TimeFunction::Ticks, earlier);
            let right = call(ir::TimeFunction::Ticks, call(ir::TimeFunction::Latest, later));
            self.push(Form::Test(Test::Compare {
                comparator: Comparator::LessOrEqual,
                kind: Kind::Number,
                left,
                right,
            }));
        }
    }

    fn comparison(
        &mut self,
        comparator: Comparator,
        kind: Kind,
        left: &Term,
        right: &Term,
    ) -> Form {
        Form::Test(Test::Compare {
            comparator,
            kind,
            left: self.expr(left),
            right: self.expr(right),
        })
    }

    fn equate(&mut self, kind: Kind, left: &Term, right: &Term) {
        let is_compound = |term: &Term| matches!(term, Term::Construct(..) | Term::Call(..));
        match (left, right) {
            (Term::Wildcard, other) | (other, Term::Wildcard) => _ = self.arg(other),
            (Term::Variable(_) | Term::Constant(_), _) if is_compound(right) => {
                let target = self.arg(left);
                self.bind(target, right);
            }
            (_, Term::Variable(_) | Term::Constant(_)) if is_compound(left) => {
                self.equate(kind, right, left);
            }
            (Term::Construct(..), _) | (_, Term::Construct(..)) => {
                let target = self.arg(left);
                self.bind(target, right);
            }
            _ => {
                let test = self.comparison(Comparator::Equal, kind, left, right);
                self.push(test);
            }
        }
    }

    /// Adds the goal `target = term`, for a call or a constructor.
    fn bind(&mut self, target: Arg, term: &Term) {
        let form = if let Term::Construct(constructor, fields) = term {
            let fields = fields.iter().map(|field| self.arg(field)).collect();
            Form::Term { target, constructor: *constructor, fields }
        } else {
            Form::Define { target, value: self.expr(term) }
        };
        self.push(form);
    }

    fn aggregate(&mut self, aggregate: &ir::Aggregate) -> Form {
        let parameters = self.variables(self.rule.parameters(aggregate));
        let outer = std::mem::take(&mut self.goals);
        self.body(&aggregate.body, &parameters);
        let value = aggregate.value.as_ref().map(|value| {
            (self.arg(value), value.kind(&self.rule.variables).expect("a value is no wildcard"))
        });
        let goals = std::mem::replace(&mut self.goals, outer);

        let has_wildcard = |goal: &Goal| match &goal.form {
            Form::Positive(Atom { args, .. }) | Form::Term { fields: args, .. } => {
                args.contains(&Arg::Any)
            }
            Form::Negative(_)
            | Form::Test(_)
            | Form::Define { .. }
            | Form::Range { .. }
            | Form::Aggregate { .. } => false,
        };
        let counting = if !aggregate.aggregator.counts_rows() {
            Counting::Any
        } else if goals.iter().any(has_wildcard) {
            let mut locals: Vec<_> = goals.iter().flat_map(Goal::variables).collect();
            locals.retain(|var| var.0 < self.rule.variables.len() && !parameters.contains(var));
            locals.sort_unstable();
            locals.dedup();
            Counting::Distinct(locals)
        } else {
            Counting::Every
        };
        let (target, aggregator) = (self.resolve(aggregate.result), aggregate.aggregator);
        let aggregate = Box::new(Aggregate { aggregator, value, parameters, goals, counting });
        Form::Aggregate { target, aggregate }
    }

    /// `!p([_, x])` cannot be looked up, so it becomes `0 = count : { p([_, x]) }`.
    fn absence(&mut self, positive: &Literal) -> Form {
        let mut named = Vec::new();
        positive.for_each_variable(&mut |var| named.push(var));
        let parameters = self.variables(named);
        let outer = std::mem::take(&mut self.goals);
        self.literal(positive);
        let goals = std::mem::replace(&mut self.goals, outer);
        let (aggregator, counting) = (Aggregator::Count, Counting::Any);
        let aggregate =
            Box::new(Aggregate { aggregator, value: None, parameters, goals, counting });
        Form::Aggregate { target: Arg::Const(0), aggregate }
    }

    fn atom(&mut self, atom: &ir::Atom) -> Atom {
        let mut args: Vec<_> = atom.arguments.iter().map(|term| self.arg(term)).collect();
        if args.is_empty() {
            args.push(Arg::Const(0));
        }
        Atom { relation: atom.relation, args }
    }

    fn arg(&mut self, term: &Term) -> Arg {
        if let Some(cell) = self.constant(term) {
            return Arg::Const(cell);
        }
        match term {
            Term::Variable(variable) => self.resolve(*variable),
            Term::Wildcard => Arg::Any,
            Term::Constant(_) | Term::Construct(..) | Term::Call(..) => {
                let fresh = self.fresh();
                self.bind(fresh, term);
                fresh
            }
            other => unknown_variant(other),
        }
    }

    fn fresh(&mut self) -> Arg {
        let fresh = Arg::Var(Var(self.aliases.len()));
        self.aliases.push(fresh);
        fresh
    }

    fn constant(&self, term: &Term) -> Option<crate::Cell> {
        match term {
            Term::Constant(value) => Some(self.interner.encode(value)),
            Term::Construct(constructor, fields) => {
                let cells: Option<Vec<_>> =
                    fields.iter().map(|field| self.constant(field)).collect();
                Some(self.interner.term(*constructor, &cells?))
            }
            Term::Variable(_) | Term::Wildcard | Term::Call(..) => None,
            other => unknown_variant(other),
        }
    }

    fn expr(&mut self, term: &Term) -> Expr {
        if let Term::Call(function, kind, arguments) = term {
            return Expr::Call(
                *function,
                *kind,
                arguments.iter().map(|each| self.expr(each)).collect(),
            );
        }
        self.arg(term).expr(self.interner)
    }

    fn resolve(&self, variable: ir::VariableId) -> Arg {
        let mut arg = Arg::Var(Var(variable.index()));
        while let Some(alias) =
            arg.var().map(|var| self.aliases[var.0]).filter(|&alias| alias != arg)
        {
            arg = alias;
        }
        arg
    }

    /// The distinct variables that `variables` stand for.
    fn variables(&self, variables: Vec<ir::VariableId>) -> Vec<Var> {
        let mut vars: Vec<_> =
            variables.into_iter().filter_map(|v| self.resolve(v).var()).collect();
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    fn push(&mut self, form: Form) {
        self.goals.push(Goal { id: GoalId(self.next_goal), form });
        self.next_goal += 1;
    }
}

/// Whether `term` has a wildcard under a constructor.
fn is_open_pattern(term: &Term) -> bool {
    term.arguments().iter().any(|field| *field == Term::Wildcard || is_open_pattern(field))
}
