//! Resolves `.valid`, `.recorded` and `.key`.

use finita_ir::{
    Atom, Comparator, Dependency, Function, Intervals, Kind, Literal, Origin, Period, Recorded,
    RelationId, Term, TypeId, Variable, VariableId,
};
use finita_time::{Certainty, Test};

use super::constraints::Resolver;
use crate::outline::{Role, TimeColumns};
use crate::{Problem, TimeProblem};

impl Resolver<'_> {
    pub(super) fn history(&mut self) {
        let mut directives = Vec::from_iter(&self.outline.time_columns);
        directives.sort_by_key(|each| each.role);
        directives.into_iter().for_each(|each| _ = self.time_columns(each));
    }

    fn time_columns(&mut self, written: &TimeColumns) -> Option<()> {
        let relation = self.relation(&written.relation)?;
        let columns: Vec<_> =
            written.columns.iter().map(|word| self.column(relation, word)).collect();
        let columns: Vec<_> = columns.into_iter().collect::<Option<_>>()?;
        let (origin, periods) = (Origin { relation, rank: written.rank }, self.periods(relation));
        let is_repeated = match written.role {
            Role::Valid => periods[0].is_some(),
            Role::Recorded => periods[1].is_some(),
            Role::Key => false,
        };
        if is_repeated {
            let word = if written.role == Role::Valid { ".valid" } else { ".recorded" };
            self.report(
                &written.relation,
                Problem::Repeated(format!("{word} {}", written.relation.text)),
            );
            return None;
        }
        let declared = &self.scope.schema[relation];
        let chooses_rows = written.role != Role::Key && columns.len() == 2;
        if declared.hints.is_inline
            || chooses_rows && (declared.policy.is_selective() || declared.policy.is_equivalence)
        {
            self.report(&written.relation, TimeProblem::Qualified.into());
            return None;
        }
        let is_taken =
            |at: usize| is_in(&periods, columns[at]) || columns[..at].contains(&columns[at]);
        if let Some(at) = (0..columns.len()).find(|&at| is_taken(at)) {
            self.report(
                &written.columns[at],
                TimeProblem::TakenColumn(relation, columns[at]).into(),
            );
            return None;
        } else if written.role == Role::Key {
            self.key(origin, &columns);
            return Some(());
        }
        let period = Period { from: columns[0], to: columns[columns.len() - 1], origin };
        let kinds = self.scope.schema.kinds(relation);
        let is_misfit = |at: &usize| {
            !matches!(kinds[columns[*at]], Kind::Time(_))
                || kinds[columns[*at]] != kinds[period.from]
        };
        if let Some(at) = (0..columns.len()).find(is_misfit) {
            let problem =
                TimeProblem::NoTimeColumn { relation, column: columns[at], first: period.from };
            self.report(&written.columns[at], problem.into());
            return None;
        } else if written.role == Role::Valid {
            self.linked.periods.push(period);
            return Some(());
        }
        let ty = self.time_type(period);
        match self.scope.clock.as_of(self.scope.schema.types.calendar(ty)) {
            Ok(as_of) => self.linked.recorded.push(Recorded { relation, period, as_of }),
            Err(cause) => self.report(&written.relation, TimeProblem::AsOf(ty, cause).into()),
        }
        Some(())
    }

    /// `.key p: k` is `.constraint "…" :- p(k, x, f, t), p(k, y, g, u), x != y, f..t concurrent g..u.`
    /// for each further column, since rows that differ in none of those are coalesced.
    fn key(&mut self, origin: Origin, key: &[usize]) {
        let (relation, schema) = (origin.relation, &self.scope.schema);
        let (kinds, periods) = (schema.kinds(relation), self.periods(relation));
        let cell = |row: usize, column: usize| {
            Term::Variable(VariableId::new(
                column + if key.contains(&column) { 0 } else { row * kinds.len() },
            ))
        };
        let row = |row| {
            Literal::Positive(Atom {
                relation,
                arguments: (0..kinds.len()).map(|at| cell(row, at)).collect(),
            })
        };
        let mut shared = vec![row(0), row(1)];
        for period in periods.into_iter().flatten() {
            let ends = [
                cell(0, period.from),
                cell(0, period.to),
                cell(1, period.from),
                cell(1, period.to),
            ];
            let intervals = Intervals { types: &schema.types, ty: self.time_type(period), ends };
            shared.extend(intervals.satisfy(Certainty::Surely, Test::Concurrent));
        }
        let when = if periods == [None; 2] { "" } else { " at one time" };
        let message = format!("`{}` has two rows for a key{when}", schema[relation].name);
        let columns = schema[relation].columns.iter().zip(&kinds);
        let variables: Vec<_> =
            columns.map(|(column, &kind)| Variable::named(&column.name, kind)).collect();
        for column in (0..kinds.len()).filter(|&at| !key.contains(&at) && !is_in(&periods, at)) {
            let ([mut left, mut right], mut kind) =
                ([0, 1].map(|row| cell(row, column)), kinds[column]);
            if kind == Kind::Float {
                // NaN differs from itself, and its bits do not.
                [left, right] =
                    [left, right].map(|side| Term::Call(Function::Ordinal, kind, vec![side]));
                kind = Kind::Number;
            }
            let mut premise = shared.clone();
            premise.push(Literal::Compare { comparator: Comparator::NotEqual, kind, left, right });
            let mut rule = finita_ir::Rule::new(
                Atom { relation, arguments: Vec::new() },
                premise,
                Vec::new(),
                origin,
            );
            rule.renumber_from(&[&variables[..], &variables].concat());
            self.linked.keys.push(Dependency::denial(
                message.clone(),
                rule.body,
                rule.variables,
                origin,
            ));
        }
    }

    /// When the rows of `relation` are valid, and when they are on record.
    fn periods(&self, relation: RelationId) -> [Option<Period>; 2] {
        let is_own = |period: &Period| period.origin.relation == relation;
        [
            self.linked.periods.iter().copied().find(is_own),
            self.linked.recorded.iter().map(|each| each.period).find(is_own),
        ]
    }

    fn time_type(&self, period: Period) -> TypeId {
        let schema = &self.scope.schema;
        schema.types.root(schema[period.origin.relation].columns[period.from].ty)
    }
}

fn is_in(periods: &[Option<Period>], column: usize) -> bool {
    periods.iter().flatten().any(|period| [period.from, period.to].contains(&column))
}
