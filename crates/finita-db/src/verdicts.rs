//! Gathers the verdicts of all analyses.

use crate::{Compiler, Property, Verdict};

impl Compiler {
    /// The verdicts on `properties`, in that order. A program with an error has none.
    pub fn verdicts(&self, properties: &[Property]) -> Vec<Verdict> {
        if self.written_program().is_none() {
            return Vec::new();
        }
        let verdicts = |&property: &Property| {
            let of_rules = match property {
                Property::Finite => self.finite_verdicts(),
                Property::TermBounded => self.term_bounded_verdicts(),
                Property::Representable => self.representable_verdicts(),
                Property::Compositional => self.compositional_verdicts(),
                Property::Fc => self.fc_verdicts(),
                Property::Fd | Property::PairwiseConsistent | Property::Consistent => {
                    return self.consistency_verdicts(property);
                }
            };
            self.with_dependencies(property, of_rules)
        };
        properties.iter().flat_map(verdicts).collect()
    }
}
