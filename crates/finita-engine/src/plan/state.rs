//! A partly built pipeline, with what is known and estimated about its rows.

use std::rc::Rc;

use finita_ir::{Comparator, Kind};

use super::{Gathered, Op, cost};
use crate::Interner;
use crate::clause::{Arg, Expr, GoalId, Test, Var};

/// What a variable holds at some point of a pipeline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Holds {
    Nothing,
    Cell,
    /// A set of about this size.
    Set(f64),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    pub(super) holds: Holds,
    /// How many different values it may take over all rows.
    pub(super) domain: f64,
    /// How many times the output and the goals still to run name it.
    pub(super) uses: u32,
    /// How many rows there were once it had its cell.
    pub(super) rows_when_bound: f64,
}

#[derive(Clone)]
pub(super) struct State {
    pub(super) slots: Vec<Slot>,
    /// Which goals have run.
    pub(super) done: Vec<bool>,
    pub(super) rows: f64,
    pub(super) cost: f64,
    pub(super) inverted: Vec<GoalId>,
    /// The operators so far, last first, shared with the states that this one came from.
    ops: Option<Rc<Link>>,
}

struct Link(Op, Option<Rc<Link>>);

const UNBOUND: Slot =
    Slot { holds: Holds::Nothing, domain: f64::MAX, uses: 0, rows_when_bound: 1.0 };

impl State {
    /// The empty pipeline, which has one row.
    pub(super) fn new(variables: usize, goals: usize) -> Self {
        let (slots, done) = (vec![UNBOUND; variables], vec![false; goals]);
        State { slots, done, rows: 1.0, cost: 0.0, inverted: Vec::new(), ops: None }
    }

    pub(super) fn ops(&self) -> Vec<Op> {
        let links = std::iter::successors(self.ops.as_deref(), |link| link.1.as_deref());
        let mut ops: Vec<_> = links.map(|link| link.0.clone()).collect();
        ops.reverse();
        ops
    }

    /// Appends `op`, which costs `per_row` for each row and turns it into `factor` rows.
    pub(super) fn push(&mut self, op: Op, per_row: f64, factor: f64) {
        self.cost += self.rows * per_row;
        // Never so few that the order of the remaining goals stops mattering.
        self.rows = (self.rows * factor).clamp(0.05, 1e30);
        self.cost += self.rows * cost::ROW;
        self.ops = Some(Rc::new(Link(op, self.ops.take())));
    }

    /// Whether some operator so far is a [span join](Op::Span).
    pub(super) fn has_search(&self) -> bool {
        let mut links = std::iter::successors(self.ops.as_deref(), |link| link.1.as_deref());
        links.any(|link| matches!(link.0, Op::Span(_)))
    }

    pub(super) fn holds(&self, var: Var) -> Holds {
        self.slots[var.0].holds
    }

    pub(super) fn set_size(&self, var: Var) -> Option<f64> {
        if let Holds::Set(size) = self.holds(var) { Some(size) } else { None }
    }

    /// Whether `arg` is a constant or holds a cell or a set.
    pub(super) fn is_bound(&self, arg: Arg) -> bool {
        arg != Arg::Any && arg.var().is_none_or(|var| self.holds(var) != Holds::Nothing)
    }

    /// Whether `arg` is a constant or holds a cell.
    pub(super) fn is_cell(&self, arg: Arg) -> bool {
        arg != Arg::Any && arg.var().is_none_or(|var| self.holds(var) == Holds::Cell)
    }

    pub(super) fn domain(&self, arg: Arg) -> f64 {
        arg.var().map_or(1.0, |var| self.slots[var.0].domain)
    }

    /// The bound variables that something still needs.
    pub(super) fn live(&self) -> impl Iterator<Item = Var> {
        let is_live = |var: &Var| self.slots[var.0].uses > 0 && self.holds(*var) != Holds::Nothing;
        (0..self.slots.len()).map(Var).filter(is_live)
    }

    pub(super) fn fresh(&mut self) -> Var {
        self.slots.push(UNBOUND);
        Var(self.slots.len() - 1)
    }

    /// Records that `var` now holds `holds`, out of at most `domain` values.
    pub(super) fn assign(&mut self, var: Var, holds: Holds, domain: f64) {
        let slot = &mut self.slots[var.0];
        slot.holds = holds;
        slot.domain = slot.domain.min(domain).max(1.0);
        slot.rows_when_bound = self.rows;
    }

    /// Makes `var` hold a cell, if it holds a set.
    pub(super) fn expand(&mut self, var: Var) {
        if let Some(size) = self.set_size(var) {
            self.push(Op::Expand { set: var }, cost::ROW, size);
            self.assign(var, Holds::Cell, self.rows);
        }
    }

    /// Appends `op`, which leaves the share `kept` of the set in `var` and drops empty sets.
    pub(super) fn narrow(&mut self, op: Op, var: Var, kept: f64, other: f64) {
        let size = self.set_size(var).expect("only a set is narrowed");
        let domain = self.slots[var.0].domain;
        let work = cost::touch(size, domain) + cost::touch(other.min(8.0 * size), domain) / 4.0;
        self.push(op, cost::SET + work, (size * kept).min(1.0));
        self.slots[var.0].holds = Holds::Set((size * kept).max(1.0));
    }

    /// A variable in which to put a new cell for `target`: itself, unless it is bound or `taken`.
    pub(super) fn receiver(&mut self, target: Arg, taken: &[(usize, Var)]) -> Var {
        let is_free = |var: &Var| !self.is_bound(target) && taken.iter().all(|bind| bind.1 != *var);
        target.var().filter(is_free).unwrap_or_else(|| self.fresh())
    }

    /// Records that `receiver` got a cell, and checks it against `target` if that is another.
    pub(super) fn receive(
        &mut self,
        target: Arg,
        receiver: Var,
        domain: f64,
        goal: GoalId,
        interner: &Interner,
    ) {
        self.assign(receiver, Holds::Cell, domain.min(self.rows));
        let value = Expr::Var(receiver);
        let expected = match target {
            Arg::Any => return,
            Arg::Var(var) if var == receiver => return,
            Arg::Const(cell) => Expr::Const(interner.number_of(cell)),
            Arg::Var(var) => {
                if let Some(size) = self.set_size(var) {
                    let member = Op::Member { set: var, value: Arg::Var(receiver), wanted: true };
                    self.push(member, cost::MEMBER, cost::membership(size, self.domain(target)));
                    self.push(Op::Define { goal, var, value }, cost::ROW, 1.0);
                    return self.assign(var, Holds::Cell, domain);
                }
                Expr::Var(var)
            }
        };
        let (comparator, kind) = (Comparator::Equal, Kind::Number);
        let test = Test::Compare { comparator, kind, left: value, right: expected };
        self.push(Op::Test { goal, test }, cost::ROW, 0.2);
    }

    /// This state with its duplicate rows merged, if variables that told them apart have died.
    pub(super) fn regrouped(&self) -> Option<State> {
        let (sets, mut key): (Vec<_>, Vec<_>) =
            self.live().partition(|&v| self.set_size(v).is_some());
        let is_dead_cell = |slot: &Slot| slot.holds == Holds::Cell && slot.uses == 0;
        if sets.len() > 1 || self.rows < 64.0 || !self.slots.iter().any(is_dead_cell) {
            return None;
        }
        key.sort_by(|a, b| {
            self.slots[a.0].rows_when_bound.total_cmp(&self.slots[b.0].rows_when_bound)
        });
        let gathered = match sets.first() {
            Some(&set) => Some(Gathered::Set(set)),
            None => key.pop().map(|var| Gathered::Cell(Arg::Var(var))),
        };
        let product: f64 = key.iter().map(|var| self.slots[var.0].domain).product();
        let latest = key.last().map_or(1.0, |var| self.slots[var.0].rows_when_bound);
        let groups = cost::coverage(self.rows, product).min(latest.max(1.0));

        let mut next = self.clone();
        let var = gathered.and_then(Gathered::var);
        let (size, domain) =
            var.map_or((1.0, 1.0), |v| (self.set_size(v).unwrap_or(1.0), self.slots[v.0].domain));
        let per_row = cost::EMIT / 2.0 + cost::touch(size, domain) + cost::SET * groups / self.rows;
        next.push(Op::Regroup { key, var: gathered }, per_row, groups / self.rows);
        // Paths through real data meet again far more often than random ones do.
        let draws = (size * self.rows / groups).powf(0.85).max(size);
        var.into_iter()
            .for_each(|var| next.slots[var.0].holds = Holds::Set(cost::coverage(draws, domain)));
        for slot in next.slots.iter_mut().filter(|slot| slot.uses == 0) {
            slot.holds = Holds::Nothing;
        }
        Some(next)
    }
}
