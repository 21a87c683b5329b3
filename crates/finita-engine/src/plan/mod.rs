//! Pipelines, and the search for a cheap one.
//!
//! A pipeline passes batches of rows through [`Step`]s. In a row a variable holds either one cell
//! or a whole set, and the row then stands for every choice from its sets. A set is expanded into
//! rows only when some step needs its cells one by one.

mod atoms;
mod closure;
mod conditions;
mod cost;
mod experience;
mod liveness;
mod print;
mod search;
mod spans;
mod state;

use std::sync::Arc;

use finita_ir::{Aggregator, Comparator, ConstructorId, Kind, RelationId};

pub(crate) use closure::closure;
pub(crate) use cost::expected_runs;
pub(crate) use experience::{Experience, RUN_TO_SEARCH, WORK};
pub(crate) use print::print;
pub(crate) use search::{Request, plan};

use crate::clause::{Arg, Expr, GoalId, Range, Test, Var};
use crate::storage::{Columns, IndexKey, Relation, SpanKey};

/// The relations as a plan sees them.
pub(crate) trait Catalog: Sync {
    fn relation(&self, source: Source) -> &Relation;

    /// For a relation of the stratum at hand, how many tuples it last gained.
    fn growth(&self, relation: RelationId) -> Option<usize>;
}

/// A relation, or the tuples that it gained in the last round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Source {
    pub(crate) relation: RelationId,
    pub(crate) delta: bool,
}

/// One layout of a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Access {
    pub(crate) source: Source,
    pub(crate) set_column: usize,
}

/// Finds the groups of a layout whose keys have the cells `key` at `positions`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lookup {
    pub(crate) access: Access,
    pub(crate) positions: Columns,
    pub(crate) key: Vec<Arg>,
    /// Whether that is the whole key, so that no index is needed.
    pub(crate) is_whole: bool,
    /// The index that it uses. A scan has none, and nor does a probe of the table itself.
    pub(crate) index: Option<IndexKey>,
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(crate) steps: Vec<Step>,
    pub(crate) output: Output,
    /// The number of variables.
    pub(crate) width: usize,
    /// The estimated time in nanoseconds.
    pub(crate) cost: f64,
    /// About how many nanoseconds it took to find.
    pub(crate) effort: f64,
    /// Goals `t = x + c` that were solved for `x`, and so did not see every `x`.
    pub(crate) inverted: Vec<GoalId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) op: Op,
    /// The variables that were bound before it and are needed after it.
    pub(crate) carry: Vec<Var>,
}

/// An operator. Variables called `set` or `other` hold sets, and all others cells.
#[derive(Clone, Debug)]
pub(crate) enum Op {
    /// A row for each group found, with cells of its key and its set.
    Join {
        lookup: Lookup,
        binds: Vec<(usize, Var)>,
        set: Option<Var>,
    },
    /// At most one row for each row: tests for a group and, by a whole key, takes its set.
    Probe {
        lookup: Lookup,
        set: Option<Var>,
        keep: Keep,
    },
    /// The union of the sets found by a whole key in which `over` takes each cell of its set.
    /// An index, if there is one, gives the cells that can find any, from the rest of the key.
    Image {
        lookup: Lookup,
        over: Var,
        set: Var,
    },
    /// As `Image`, but repeated on its own result until that adds nothing.
    Reach {
        lookup: Lookup,
        over: Var,
        set: Var,
    },
    Span(SpanJoin),
    /// A row for each cell of a set. From here on the variable holds that cell.
    Expand {
        set: Var,
    },
    Member {
        set: Var,
        value: Arg,
        wanted: bool,
    },
    Intersect {
        set: Var,
        other: Var,
    },
    Subtract {
        set: Var,
        other: Var,
    },
    /// Keeps the cells of a set that satisfy all of `bounds`.
    Restrict {
        set: Var,
        kind: Kind,
        bounds: Vec<Bound>,
    },
    /// Leaves of a set only the cell that is `comparator` all others, which the variable then holds.
    Extreme {
        set: Var,
        kind: Kind,
        comparator: Comparator,
    },
    /// Merges rows that agree on `key`, gathering what they hold in `var` into a set.
    Regroup {
        key: Vec<Var>,
        var: Option<Gathered>,
    },
    Test {
        goal: GoalId,
        test: Test,
    },
    Define {
        goal: GoalId,
        var: Var,
        value: Expr,
    },
    /// With `must_exist`, a term that was never built drops the row: no relation could hold it.
    Build {
        var: Var,
        constructor: ConstructorId,
        fields: Vec<Arg>,
        must_exist: bool,
    },
    Unpack {
        term: Arg,
        constructor: ConstructorId,
        binds: Vec<(usize, Var)>,
    },
    Range {
        range: Range,
        var: Var,
    },
    InRange {
        range: Range,
        value: Arg,
    },
    Aggregate {
        goal: GoalId,
        var: Var,
        parameters: Vec<Var>,
        plan: Arc<Plan>,
    },
}

/// A row for each tuple that has the cells `key` in the index's columns, and whose measures are
/// within `limits`. With nothing to bind, one tuple is enough.
#[derive(Clone, Debug)]
pub(crate) struct SpanJoin {
    pub(crate) source: Source,
    pub(crate) index: SpanKey,
    pub(crate) key: Vec<Arg>,
    pub(crate) limits: Vec<Limit>,
    /// The variables that take the cells of its other columns.
    pub(crate) binds: Vec<(usize, Var)>,
}

/// The floor or the ceiling of a measure.
#[derive(Clone, Debug)]
pub(crate) struct Limit {
    pub(crate) value: Expr,
    pub(crate) is_strict: bool,
    /// Whether no later step tests it again.
    pub(crate) is_decided: bool,
}

/// Holds for the cells `x` with `x comparator value`.
#[derive(Clone, Debug)]
pub(crate) struct Bound {
    pub(crate) goal: GoalId,
    pub(crate) comparator: Comparator,
    pub(crate) value: Expr,
}

/// Which rows a probe passes on. With `All`, a row without a group gets the empty set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keep {
    Found,
    Missing,
    All,
}

/// What goes into the set column of new tuples.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Gathered {
    Cell(Arg),
    Set(Var),
}

/// Where the rows go.
#[derive(Clone, Debug)]
pub(crate) enum Output {
    Tuples { key: Vec<Arg>, value: Gathered },
    Fold(Fold),
    Nowhere,
}

/// The end of an aggregate's pipeline, which starts from one row for each choice of parameters.
#[derive(Clone, Debug)]
pub(crate) struct Fold {
    /// Holds the number of the row that a match came from.
    pub(crate) row: Var,
    pub(crate) aggregator: Aggregator,
    pub(crate) value: Option<(Arg, Kind)>,
    /// Sets that were never expanded: a row counts once for each choice from them.
    pub(crate) weights: Vec<Var>,
    /// If given, rows that agree on these count once.
    pub(crate) distinct: Option<Vec<Var>>,
}

impl Plan {
    /// Calls `visit` on every lookup, those of aggregates included.
    pub(crate) fn for_each_lookup(&self, visit: &mut impl FnMut(&Lookup)) {
        for step in &self.steps {
            if let Op::Join { lookup, .. }
            | Op::Probe { lookup, .. }
            | Op::Image { lookup, .. }
            | Op::Reach { lookup, .. } = &step.op
            {
                visit(lookup);
            } else if let Op::Aggregate { plan, .. } = &step.op {
                plan.for_each_lookup(visit);
            }
        }
    }

    /// Calls `visit` on every join by inequalities, those of aggregates included.
    pub(crate) fn for_each_span_join(&self, visit: &mut impl FnMut(&SpanJoin)) {
        for step in &self.steps {
            if let Op::Span(join) = &step.op {
                visit(join);
            } else if let Op::Aggregate { plan, .. } = &step.op {
                plan.for_each_span_join(visit);
            }
        }
    }
}

impl Access {
    /// Where in the key a column other than the set column is.
    fn position(self, column: usize) -> usize {
        column - usize::from(column > self.set_column)
    }
}

impl Gathered {
    pub(crate) fn var(self) -> Option<Var> {
        match self {
            Gathered::Cell(arg) => arg.var(),
            Gathered::Set(var) => Some(var),
        }
    }
}
