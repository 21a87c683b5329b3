//! Gathers the verdicts of all analyses.

use std::cell::LazyCell;

use crate::{Answer, Compiler, Property, Verdict};

impl Compiler {
    /// The verdicts on `properties`, in that order. A program with an error has none, but for
    /// those on its theories if they are all that is wrong.
    pub fn verdicts(&self, properties: &[Property]) -> Vec<Verdict> {
        let has_error = self.written_program().is_none();
        let verdicts = |&property: &Property| {
            let of_rules = match property {
                Property::SemiHorn | Property::FirstOrder => return self.theory_verdicts(property),
                _ if has_error => return Vec::new(),
                Property::Finite => self.finite_verdicts(),
                Property::TermBounded => self.term_bounded_verdicts(),
                Property::Representable => self.representable_verdicts(),
                Property::Compositional => self.compositional_verdicts(),
                Property::Fc => self.without_lost_rows(self.fc_verdicts()),
                Property::Fd | Property::PairwiseConsistent | Property::Consistent => {
                    return self.consistency_verdicts(property);
                }
            };
            self.with_dependencies(property, of_rules)
        };
        let mut verdicts: Vec<_> = properties.iter().flat_map(verdicts).collect();
        self.withdraw_refutations(&mut verdicts);
        verdicts
    }

    /// A refutation reads the rules as they stand, which may derive more than the relation holds.
    fn withdraw_refutations(&self, verdicts: &mut [Verdict]) {
        let Some(program) = self.analysed_program() else { return };
        let is_approximated = LazyCell::new(|| finita_analysis::approximated(&program));
        let is_about_rows =
            |it: &&mut Verdict| it.answer == Answer::No && it.property != Property::Compositional;
        for verdict in verdicts.iter_mut().filter(is_about_rows) {
            let name = verdict.subject.split(':').next().unwrap_or_default();
            if program.schema.find(name).is_some_and(|relation| is_approximated[relation.index()]) {
                let reason = "it rests on a user's functor, or on a relation that keeps only some of its rules' rows";
                (verdict.answer, verdict.method) = (Answer::Unknown, "inexact");
                (verdict.evidence, verdict.witness, verdict.diagnostic) =
                    (vec![reason.into()], None, None);
            }
        }
    }
}
