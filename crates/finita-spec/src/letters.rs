//! The instances of constructors that a model uses, which is what making them pure has to know.

use finita_engine::Cell;
use finita_ir::{ConstructorId, Kind, Value};
use rustc_hash::FxHashSet;

use crate::Specification;
use crate::terms::Letter;

impl Specification<'_> {
    /// Every constructor that occurs in the relations, with its arguments other than its spine.
    pub fn letters(&self) -> Vec<(ConstructorId, Vec<Value>)> {
        let (interner, mut letters) = (self.model.interner(), self.alphabet.letters.clone());
        let terms = |kinds: &[Kind], cells: &[Cell]| -> Vec<Cell> {
            kinds
                .iter()
                .zip(cells)
                .filter(|each| *each.0 == Kind::Term)
                .map(|each| *each.1)
                .collect()
        };
        let mut pending: Vec<_> = letters
            .iter()
            .flat_map(|each| terms(self.alphabet.kinds(each.constructor), &each.arguments))
            .collect();
        for relation in self.program.outputs.iter().map(|output| output.relation) {
            let mut kinds = self.program.schema.kinds(relation);
            pending.extend(self.model.rows(relation).iter().flat_map(|row| terms(&kinds, row)));
            if let Some(description) = self.descriptions.get(&relation) {
                kinds.remove(description.column());
                pending.extend(description.keys().flat_map(|key| terms(&kinds, key)));
            }
        }
        let mut seen = FxHashSet::default();
        while let Some(term) = pending.pop() {
            if seen.insert(term) {
                let (letter, inner) = self.alphabet.peel(term, interner);
                pending.extend(
                    terms(self.alphabet.kinds(letter.constructor), &letter.arguments)
                        .into_iter()
                        .chain(inner),
                );
                letters.insert(letter);
            }
        }
        let decode = |letter: Letter| {
            let cells = self.alphabet.kinds(letter.constructor).iter().zip(letter.arguments);
            Some((
                letter.constructor?,
                cells.map(|(&kind, cell)| interner.decode(kind, cell)).collect(),
            ))
        };
        let mut found: Vec<_> = letters.into_iter().filter_map(decode).collect();
        found.sort_unstable();
        found
    }
}
