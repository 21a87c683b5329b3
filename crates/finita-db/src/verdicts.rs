//! Gathers the verdicts of all analyses.

use crate::{Compiler, Property, Verdict};

impl Compiler {
    /// The verdicts on `properties`, in that order. A program with an error has none.
    pub fn verdicts(&self, properties: &[Property]) -> Vec<Verdict> {
        let Some(_program) = self.shared_program() else { return Vec::new() };
        let verdicts = |property: &Property| match property {
            Property::Finite | Property::TermBounded => Vec::new(),
            Property::Compositional => self.compositional_verdicts(),
            Property::Fc => self.fc_verdicts(),
        };
        properties.iter().flat_map(verdicts).collect()
    }
}
