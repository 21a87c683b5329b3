//! The types of times, which strings and `+` leave open until the rest of a rule is known.

use finita_ir::{Function, Kind, TimeFunction};

use super::{TypeVar, Typer, signature};
use crate::flatten::{Flat, NodeId};
use crate::surface::Name;
use crate::{Cause, Namespace, Problem, Site, Sorts, TimeProblem};

/// A `+` or `-` that may be on times.
pub(super) struct Sum {
    function: Function,
    operands: [(TypeVar, Site); 2],
    result: TypeVar,
    /// The clause of those sites.
    clause: usize,
}

#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    /// The operand with this index is a time, which the other moves.
    Shift(usize),
    Distance,
}

impl Typer<'_> {
    /// The type of `date(y, m, d)` or the like.
    pub(super) fn build(
        &mut self,
        rule: &Flat,
        name: &Name,
        fields: &[NodeId],
        site: Site,
    ) -> Option<TypeVar> {
        let is_time = |ty: &&_| self.scope.calendars.contains(*ty);
        let Some(&ty) = self.scope.types.get(&name.text).filter(is_time) else {
            return self.undeclared(Namespace::Type, name, fields);
        };
        let calendar = self.scope.schema.types.calendar(ty);
        if !(1..=calendar.fields().len()).contains(&fields.len()) {
            self.failed = true;
            self.findings.push(Problem::from(TimeProblem::Fields(ty, fields.len())).at(site));
            return None;
        }
        for (index, field) in fields.iter().enumerate() {
            let is_named = TimeFunction::Build.operand(index, ty, calendar) == Kind::Symbol;
            let sorts = if is_named { Sorts::SYMBOL } else { Sorts::NUMBER };
            let declared =
                self.unifier.fresh(sorts, Cause::TimeField(ty, index), rule.site(*field));
            self.unify(self.nodes[field.0], declared);
        }
        Some(self.unifier.known(ty, Cause::Form, site))
    }

    /// The result of a sum, whose meaning [`settle_sums`](Self::settle_sums) finds.
    pub(super) fn sum(
        &mut self,
        rule: &Flat,
        function: Function,
        operands: &[NodeId],
        site: Site,
    ) -> TypeVar {
        let operands = [0, 1].map(|at| (self.nodes[operands[at].0], rule.site(operands[at])));
        let result = self.free(site);
        self.sums.push(Sum { function, operands, result, clause: self.unifier.clause });
        result
    }

    pub(super) fn settle_sums(&mut self) {
        let mut pending = std::mem::take(&mut self.sums);
        let mut before = usize::MAX;
        while std::mem::replace(&mut before, pending.len()) > pending.len() {
            pending
                .retain(|sum| self.meaning(sum).map(|meaning| self.impose(sum, meaning)).is_none());
            pending.reverse();
        }
        for sum in pending {
            let is_time = |var| self.unifier.class(var).sorts == Sorts::TIME;
            let is_shift = is_time(sum.result) || is_time(sum.operands[0].0);
            let guess = if is_shift { Meaning::Shift(0) } else { Meaning::Plain };
            self.impose(&sum, self.meaning(&sum).unwrap_or(guess));
        }
    }

    /// Gives each time that has no type the first that reads the most of its texts.
    pub(super) fn settle_calendars(&mut self) {
        let (types, mut texts) = (&self.scope.schema.types, std::mem::take(&mut self.texts));
        texts.iter_mut().for_each(|(var, _)| *var = self.unifier.root(*var));
        texts.sort_by_key(|each| each.0);
        for var in self.unifier.unnamed_times() {
            let own = texts[texts.partition_point(|each| each.0 < var)..]
                .iter()
                .take_while(|each| each.0 == var);
            let misfits = |&&ty: &&_| {
                own.clone().filter(|each| types.calendar(ty).parse(&each.1).is_err()).count()
            };
            let ty = self
                .scope
                .calendars
                .iter()
                .min_by_key(misfits)
                .expect("a program with times has a type for them");
            self.unifier.clause = self.unifier.class(var).clause;
            let named = self.unifier.known(*ty, Cause::Form, self.unifier.class(var).site);
            let _ = self.unifier.unify(var, named);
        }
    }

    /// In a script, `.valid` and `.recorded` show that their columns hold times.
    pub(super) fn time_columns(&mut self) {
        let Some(undeclared) = &self.undeclared else { return };
        for (relation, positions) in &self.scope.timed {
            let Some(usage) = undeclared.relations.get(relation) else { continue };
            self.unifier.clause = usage.clause;
            let time = self.unifier.fresh(Sorts::TIME, Cause::Form, usage.site);
            for &column in
                positions.iter().filter_map(|each| usage.arguments.get(each.checked_sub(1)?))
            {
                let _ = self.unifier.unify(column, time);
            }
        }
    }

    fn meaning(&self, sum: &Sum) -> Option<Meaning> {
        let [left, right, result] = [sum.operands[0].0, sum.operands[1].0, sum.result]
            .map(|var| self.unifier.class(var).sorts);
        let is_number = |sorts: Sorts| sorts & Sorts::NUMERIC == sorts;
        let is_written = |sorts: Sorts| sorts == Sorts::TIME || sorts == Sorts::TEXT;
        let may_be_time = |sorts: Sorts| sorts.meets(Sorts::TIME);
        let moves = |time, count| {
            time == Sorts::TIME || (is_written(time) || result == Sorts::TIME) && is_number(count)
        };
        Some(match sum.function {
            Function::Add if moves(left, right) => Meaning::Shift(0),
            Function::Add if moves(right, left) => Meaning::Shift(1),
            Function::Add if !may_be_time(result) || !may_be_time(left | right) => Meaning::Plain,
            Function::Add => return None,
            _ if right == Sorts::TIME || is_written(left) && is_written(right) => Meaning::Distance,
            _ if result == Sorts::TIME || is_written(left) && is_number(right) => Meaning::Shift(0),
            _ if is_written(left) && !may_be_time(result) => Meaning::Distance,
            _ if !may_be_time(left) => Meaning::Plain,
            _ => return None,
        })
    }

    fn impose(&mut self, sum: &Sum, meaning: Meaning) {
        self.unifier.clause = sum.clause;
        let sorts = match meaning {
            Meaning::Plain => [signature(sum.function).0; 2],
            Meaning::Shift(0) => [Sorts::TIME, Sorts::NUMBER],
            Meaning::Shift(_) => [Sorts::NUMBER, Sorts::TIME],
            Meaning::Distance => [Sorts::TIME; 2],
        };
        for ((var, site), sorts) in sum.operands.into_iter().zip(sorts) {
            let allowed = self.unifier.fresh(sorts, Cause::Operand(sum.function.name()), site);
            self.unify(var, allowed);
        }
        let [(left, site), (right, _)] = sum.operands;
        if sorts[0] == sorts[1] {
            self.unify(left, right);
        }
        let result = match meaning {
            Meaning::Plain => left,
            Meaning::Shift(time) => sum.operands[time].0,
            Meaning::Distance => self.unifier.fresh(Sorts::NUMBER, Cause::Form, site),
        };
        self.unify(result, sum.result);
        if matches!(meaning, Meaning::Plain) && sum.function == Function::Add {
            self.unifier.mark_added(left);
        }
    }
}
