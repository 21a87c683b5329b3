//! Rules flattened for planning: atoms over variables and cells, and one goal for each operation.

mod flatten;
mod suspect;

use finita_ir::{
    Aggregator, Comparator, ConstructorId, Function, Kind, Origin, RelationId, TextTest,
};

pub(crate) use flatten::flatten;

use crate::value::Word;
use crate::{Cell, Interner};

/// A variable of a clause, or one that a plan adds. It is also a column of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Var(pub(crate) usize);

/// Names a goal within its clause, aggregates' bodies included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct GoalId(pub(crate) usize);

/// A flat rule.
#[derive(Clone, Debug)]
pub(crate) struct Clause {
    pub(crate) origin: Origin,
    pub(crate) head: Atom,
    pub(crate) goals: Vec<Goal>,
    pub(crate) variables: usize,
}

/// An atom. One without columns gets a constant one, since storage needs a set column.
#[derive(Clone, Debug)]
pub(crate) struct Atom {
    pub(crate) relation: RelationId,
    pub(crate) args: Vec<Arg>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arg {
    Var(Var),
    Const(Cell),
    Any,
}

#[derive(Clone, Debug)]
pub(crate) struct Goal {
    pub(crate) id: GoalId,
    pub(crate) form: Form,
}

/// What a goal demands. A `target` is bound by its goal or, if known already, compared.
#[derive(Clone, Debug)]
pub(crate) enum Form {
    Positive(Atom),
    Negative(Atom),
    Test(Test),
    Define {
        target: Arg,
        value: Expr,
    },
    /// Builds `target` from `fields`, or takes it apart.
    Term {
        target: Arg,
        constructor: ConstructorId,
        fields: Vec<Arg>,
    },
    Range {
        target: Arg,
        range: Range,
    },
    Aggregate {
        target: Arg,
        aggregate: Box<Aggregate>,
    },
}

#[derive(Clone, Debug)]
pub(crate) enum Test {
    Compare {
        comparator: Comparator,
        kind: Kind,
        left: Expr,
        right: Expr,
    },
    Text {
        test: TextTest,
        negated: bool,
        pattern: Expr,
        text: Expr,
    },
    /// Holds where either expression has no value.
    Undefined(Expr, Expr),
}

#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Var(Var),
    Const(Word),
    Call(Function, Kind, Vec<Expr>),
}

/// The values of a `range` or, if there is no `to`, the members of the set `from`.
#[derive(Clone, Debug)]
pub(crate) struct Range {
    pub(crate) kind: Kind,
    pub(crate) from: Arg,
    pub(crate) to: Option<Arg>,
    pub(crate) step: Option<Arg>,
}

#[derive(Clone, Debug)]
pub(crate) struct Aggregate {
    pub(crate) aggregator: Aggregator,
    /// What is aggregated, and its kind.
    pub(crate) value: Option<(Arg, Kind)>,
    pub(crate) parameters: Vec<Var>,
    pub(crate) goals: Vec<Goal>,
    pub(crate) counting: Counting,
}

/// Which matches of an aggregate's body count.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Counting {
    /// Repeats do no harm.
    Any,
    /// Each match counts, and no two are alike.
    Every,
    /// Matches that agree on these variables count once.
    Distinct(Vec<Var>),
}

impl Clause {
    /// The positive atoms outside aggregates.
    pub(crate) fn atoms(&self) -> impl Iterator<Item = (GoalId, &Atom)> {
        self.goals.iter().filter_map(|goal| Some((goal.id, goal.positive()?)))
    }

    /// The row that it states, if it is a fact.
    pub(crate) fn as_fact(&self) -> Option<Vec<Cell>> {
        let cell = |arg: &Arg| if let Arg::Const(cell) = arg { Some(*cell) } else { None };
        self.head.args.iter().map(cell).collect::<Option<_>>().filter(|_| self.goals.is_empty())
    }

    /// Whether the head may hold a value that is in no atom of the body.
    pub(crate) fn invents_values(&self) -> bool {
        let mut computed = self.head.args.iter().filter(|arg| arg.var().is_some());
        computed.any(|arg| self.atoms().all(|(_, atom)| !atom.args.contains(arg)))
    }
}

impl Arg {
    #[inline]
    pub(crate) fn var(self) -> Option<Var> {
        if let Arg::Var(var) = self { Some(var) } else { None }
    }

    pub(crate) fn expr(self, interner: &Interner) -> Expr {
        match self {
            Arg::Var(var) => Expr::Var(var),
            Arg::Const(cell) => Expr::Const(interner.number_of(cell)),
            Arg::Any => unreachable!("a safe rule has wildcards only in patterns"),
        }
    }
}

impl Goal {
    pub(crate) fn positive(&self) -> Option<&Atom> {
        if let Form::Positive(atom) = &self.form { Some(atom) } else { None }
    }

    /// Whether it is an atom, negated or not.
    pub(crate) fn is_atom(&self) -> bool {
        matches!(self.form, Form::Positive(_) | Form::Negative(_))
    }

    /// The variables that must be bound before it runs, a term being built and not taken apart.
    pub(crate) fn inputs(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        match &self.form {
            Form::Positive(_) => {}
            Form::Negative(Atom { args, .. }) | Form::Term { fields: args, .. } => {
                vars.extend(args.iter().filter_map(|arg| arg.var()));
            }
            Form::Test(test) => test.sides().iter().for_each(|side| side.variables(&mut vars)),
            Form::Define { value, .. } => value.variables(&mut vars),
            Form::Range { range, .. } => vars.extend(range.variables()),
            Form::Aggregate { aggregate, .. } => vars.extend(&aggregate.parameters),
        }
        vars
    }

    /// What it can bind once its inputs are known.
    pub(crate) fn outputs(&self) -> &[Arg] {
        match &self.form {
            Form::Positive(atom) => &atom.args,
            Form::Negative(_) | Form::Test(_) => &[],
            Form::Define { target, .. }
            | Form::Term { target, .. }
            | Form::Range { target, .. }
            | Form::Aggregate { target, .. } => std::slice::from_ref(target),
        }
    }

    /// Every occurrence of a variable, without those local to an aggregate.
    pub(crate) fn variables(&self) -> Vec<Var> {
        let mut vars = self.inputs();
        vars.extend(self.outputs().iter().filter_map(|arg| arg.var()));
        vars
    }

    /// Lets `rewrite` change its atom, or each one inside it.
    pub(crate) fn rewrite_atoms(&mut self, rewrite: &mut impl FnMut(&mut Atom)) {
        match &mut self.form {
            Form::Positive(atom) | Form::Negative(atom) => rewrite(atom),
            Form::Aggregate { aggregate, .. } => {
                aggregate.goals.iter_mut().for_each(|goal| goal.rewrite_atoms(rewrite));
            }
            Form::Test(_) | Form::Define { .. } | Form::Term { .. } | Form::Range { .. } => {}
        }
    }

    /// Calls `visit` on this goal and on all those inside it.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Goal)) {
        visit(self);
        if let Form::Aggregate { aggregate, .. } = &self.form {
            aggregate.goals.iter().for_each(|goal| goal.walk(visit));
        }
    }
}

impl Test {
    pub(crate) fn sides(&self) -> [&Expr; 2] {
        match self {
            Test::Compare { left, right, .. } | Test::Undefined(left, right) => [left, right],
            Test::Text { pattern, text, .. } => [pattern, text],
        }
    }
}

impl Expr {
    pub(crate) fn variables(&self, out: &mut Vec<Var>) {
        match self {
            Expr::Var(var) => out.push(*var),
            Expr::Const(_) => {}
            Expr::Call(_, _, arguments) => arguments.iter().for_each(|each| each.variables(out)),
        }
    }
}

impl Range {
    pub(crate) fn variables(&self) -> impl Iterator<Item = Var> {
        [self.from].into_iter().chain(self.to).chain(self.step).filter_map(Arg::var)
    }
}
