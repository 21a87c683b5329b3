//! Decides whether the undefined operations that a round met are errors.

use super::Rounds;
use crate::clause::{Clause, GoalId};
use crate::exec::{Context, Halt, Report, Scratch, Share, execute};
use crate::plan::Plan;
use crate::schedule::Version;
use crate::{Error, Fault};

impl Rounds<'_> {
    /// The goals of `plan` that may be undefined on some row, given how it ran.
    pub(super) fn suspects<'r>(
        &self,
        plan: &'r Plan,
        report: &'r Report,
    ) -> impl Iterator<Item = GoalId> + 'r {
        let unseen = if self.stratum.run.interner.has_extreme() { &plan.inverted[..] } else { &[] };
        report.suspects.iter().chain(unseen).copied()
    }

    /// Fails with the least real fault among `suspects`, each a version and one of its goals.
    pub(super) fn confirm(
        &self,
        mut suspects: Vec<(usize, GoalId)>,
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        suspects.sort_unstable();
        suspects.dedup();
        let mut faults = Vec::new();
        for (version, goal) in suspects {
            let version = &self.stratum.stage.versions[version];
            let clause = &self.stratum.stage.clauses[version.clause];
            let fault =
                self.fault(version, clause, goal, scratch).map_err(|halt| self.halted(halt))?;
            faults.extend(fault.map(|fault| (clause.origin, fault)));
        }
        faults
            .into_iter()
            .min()
            .map_or(Ok(()), |(origin, fault)| Err(Error::Undefined { origin, fault }))
    }

    /// The least operation of `suspect` that is undefined on a row that passes the other goals, or
    /// else of another goal that is undefined on the same row.
    fn fault(
        &self,
        version: &Version,
        clause: &Clause,
        suspect: GoalId,
        scratch: &mut Scratch,
    ) -> Result<Option<Fault>, Halt> {
        let mut clause = clause.leading_to(suspect);
        let plan = self.plan(version, &clause, None, &Default::default());
        let context = Context { suspect: Some(suspect), ..self.context(version) };
        let mut report = Report::default();
        execute(context, &plan, Share::WHOLE, None, scratch, &mut report)?;
        if report.fault.is_some() {
            return Ok(report.fault);
        }
        let others: Vec<_> =
            self.suspects(&plan, &report).filter(|&other| other != suspect).collect();
        clause.assume_last_undefined();
        let mut faults = others
            .into_iter()
            .map(|other| self.fault(version, &clause, other, scratch).transpose());
        faults.find_map(|fault| fault).transpose()
    }
}
