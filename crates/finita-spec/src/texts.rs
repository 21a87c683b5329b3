//! A described relation as rows of text.

use finita_engine::Cell;
use finita_ir::{Kind, RelationId};

use crate::description::Description;
use crate::meter::Halt;
use crate::{Error, Specification};

/// Gives the text of a cell.
pub type Show<'a> = &'a dyn Fn(Kind, Cell) -> String;

impl Specification<'_> {
    /// The rows of `relation` as text, in order. Where infinitely many agree in all other columns,
    /// progressions such as `1 + 2k` or one regular expression stand for them.
    pub fn describe(&self, relation: RelationId, show: Show) -> Result<Vec<Vec<String>>, Error> {
        let kinds = self.program.schema.kinds(relation);
        let texts = |kinds: &[Kind], cells: &[Cell]| -> Vec<String> {
            kinds.iter().zip(cells).map(|(&kind, &cell)| show(kind, cell)).collect()
        };
        let Some(description) = self.descriptions.get(&relation) else {
            return Ok(self.sorted(relation).map(|row| texts(&kinds, &row)).collect());
        };
        let (column, keys) = (description.column(), Vec::from_iter(description.keys()));
        let mut found = self.places(description, show).map_err(self.halted(relation))?;
        // Keys are in order, so the first that shares the leading columns can stand for those.
        let mut leaders = Vec::<usize>::new();
        for (at, key) in keys.iter().enumerate() {
            leaders.push(
                leaders
                    .last()
                    .copied()
                    .filter(|&each| keys[each][..column] == key[..column])
                    .unwrap_or(at),
            );
        }
        found.sort_by_key(|&(key, rank, _)| (leaders[key], rank));
        let others = [&kinds[..column], &kinds[column + 1..]].concat();
        let row = |(key, _, text): (usize, _, _)| {
            let mut row = texts(&others, keys[key]);
            row.insert(column, text);
            row
        };
        Ok(found.into_iter().map(row).collect())
    }

    /// For each row of a description: its key, its rank among those of other keys, and the text of
    /// its functional column.
    fn places(
        &self,
        description: &Description,
        show: Show,
    ) -> Result<Vec<(usize, i128, String)>, Halt> {
        let (meter, mut found) = (self.meter(description), Vec::new());
        match description {
            Description::Time(timeline) => {
                for (key, set) in timeline.sets.values().enumerate() {
                    let scale = &timeline.scale;
                    for (form, positions) in scale.tracks(set) {
                        for each in positions.progressions(&meter)? {
                            let start = scale.at(form, each.start);
                            found.push((key, scale.rank(start), each.after(&scale.text(start)?)));
                        }
                    }
                    meter.hold(found.len())?;
                }
            }
            Description::Terms(machine) => {
                let (types, interner) = (&self.program.schema.types, self.model.interner());
                for (key, size) in machine.sizes().into_iter().enumerate() {
                    meter.spend(description.pieces())?;
                    let own = machine.of_key(key);
                    let Some(size) = size else {
                        let text = own.expression(
                            &|letter| self.alphabet.spell(letter, types, show),
                            &meter,
                        )?;
                        found.push((key, 1, text));
                        continue;
                    };
                    meter
                        .hold(found.len().saturating_add(size.try_into().unwrap_or(usize::MAX)))?;
                    let states = own.states.iter().zip(own.terms(&self.alphabet, interner));
                    let mut terms: Vec<_> = states
                        .filter(|each| !each.0.facts.is_empty())
                        .flat_map(|each| each.1)
                        .collect();
                    terms.sort_unstable_by(|&a, &b| interner.compare(Kind::Term, a, b));
                    found.extend(terms.into_iter().map(|term| (key, 0, show(Kind::Term, term))));
                }
            }
        }
        Ok(found)
    }
}
