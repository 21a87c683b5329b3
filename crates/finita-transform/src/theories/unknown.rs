//! Rows whose truth is not known (section 7 of the paper).
//!
//! Those of a *varying* relation count as whatever suits the formulas. Those of a *fixed* one stay
//! unknown: the answer has the rows that it would have either way, and none that is undefined. A
//! formula is incoherent only if it would fail either way.

use finita_ir::{Atom, Formula, Program, Quantifier, RelationId, Theory, VariableId};
use indexmap::IndexMap;

use super::rules::Writer;
use super::semi_horn::Form;
use super::{Occurrence, Rejection};
use crate::logic::{Clause, Exploded, Logic, and, negated, or, take};

/// For each relation that has an `.unknown`, the relation of those rows.
#[derive(Default)]
pub(super) struct Uncertain(pub(super) IndexMap<RelationId, RelationId>);

/// The same, for those that one theory reads and does not vary.
pub(super) struct Fixed(Uncertain);

impl Uncertain {
    /// Gives the unknown rows of `program` relations of their own.
    pub(super) fn add_to(program: &mut Program) -> Self {
        let mut twins = IndexMap::new();
        for mut rule in std::mem::take(&mut program.unknown_rows) {
            rule.head.relation = *twins.entry(rule.head.relation).or_insert_with(|| {
                let known = program.schema[rule.head.relation].clone();
                program.schema.add_relation(format!("{} unknown", known.name), known.columns)
            });
            program.rules.push(rule);
        }
        Uncertain(twins)
    }

    /// No one choice of rows suits a relation that stands with both signs.
    pub(super) fn check_signs(&self, theory: &Theory) -> Result<(), Rejection> {
        for relation in theory.varying.iter().filter(|&relation| self.0.contains_key(relation)) {
            let mut first = [None, None];
            for axiom in &theory.axioms {
                let mut count = 0;
                axiom.formula.for_each_atom(&mut |atom, sign| {
                    for positive in [true, false] {
                        if atom.relation == *relation && sign != Some(!positive) {
                            let occurrence = Occurrence { origin: axiom.origin, atom: count };
                            first[usize::from(!positive)].get_or_insert(occurrence);
                        }
                    }
                    count += 1;
                });
            }
            if let [Some(positive), Some(negative)] = first {
                return Err(Rejection::BothWays([positive, negative]));
            }
        }
        Ok(())
    }

    pub(super) fn vary(&self, logic: &mut Logic, theory: &Theory, formula: Formula) -> Formula {
        logic.replace(formula, &mut |_, atom, positive| {
            self.possible(atom).filter(|_| positive && theory.varying.contains(&atom.relation))
        })
    }

    pub(super) fn fixed(&self, theory: &Theory) -> Fixed {
        let is_read =
            |relation| theory.axioms.iter().any(|it| it.formula.reads(&|each| each == relation));
        let mut twins = self.0.clone();
        twins.retain(|&relation, _| !theory.varying.contains(&relation) && is_read(relation));
        Fixed(Uncertain(twins))
    }

    fn unknown(&self, atom: &Atom) -> Option<Formula> {
        Some(Formula::Atom(Atom { relation: *self.0.get(&atom.relation)?, ..atom.clone() }))
    }

    fn possible(&self, atom: &Atom) -> Option<Formula> {
        Some(or([Formula::Atom(atom.clone()), self.unknown(atom)?]))
    }
}

impl Fixed {
    pub(super) fn is_empty(&self) -> bool {
        self.0.0.is_empty()
    }

    /// That the row `parameters` is undefined: one of `clauses` asks about an unknown row that is
    /// made of its values. A row that is both stated and unknown is known.
    pub(super) fn undefined<'c>(
        &self,
        logic: &mut Logic,
        clauses: impl Iterator<Item = &'c Clause>,
        parameters: &[VariableId],
    ) -> Formula {
        let mut cases = Vec::new();
        for Clause { head, side, .. } in clauses.filter(|_| !self.is_empty()) {
            let own = Formula::Atom(head.clone()).free_variables();
            side.for_each_atom(&mut |atom, _| {
                let (Some(unknown), stated) = (self.0.unknown(atom), Formula::Atom(atom.clone()))
                else {
                    return;
                };
                let used = stated.free_variables();
                if used.iter().all(|it| own.contains(it)) && used.is_empty() == own.is_empty() {
                    let row = parameters
                        .iter()
                        .zip(&head.arguments)
                        .map(|(&x, term)| logic.equal(x, term));
                    let case =
                        and(Vec::from_iter(row).into_iter().chain([unknown, negated(stated)]));
                    cases.push(logic.copy(&Quantifier::Exists.over(own.clone(), case)));
                }
            });
        }
        logic.simplify(or(cases))
    }

    /// That `body` holds whatever the unknown rows are, of a row that is not `undefined`.
    pub(super) fn surely(&self, logic: &mut Logic, body: Formula, undefined: &Formula) -> Formula {
        and([self.suit(logic, body, false), negated(logic.copy(undefined))])
    }

    /// That it may hold, or is `undefined`.
    pub(super) fn possibly(
        &self,
        logic: &mut Logic,
        body: Formula,
        undefined: &Formula,
    ) -> Formula {
        or([self.suit(logic, body, true), logic.copy(undefined)])
    }

    /// Makes `clause` force only what [`surely`](Self::surely) holds.
    pub(super) fn weaken(
        &self,
        logic: &mut Logic,
        clause: &mut Clause,
        parameters: &[VariableId],
        undefined: &Formula,
    ) {
        if !self.is_empty() {
            let undefined = logic.instance(parameters, undefined, &clause.head.arguments);
            let side = self.possibly(logic, take(&mut clause.side), &undefined);
            clause.side = logic.simplify(side);
        }
    }

    /// `formula` with each unknown row making it `value`, if it can.
    fn suit(&self, logic: &mut Logic, formula: Formula, value: bool) -> Formula {
        logic.replace(formula, &mut |_, atom, positive| {
            self.0.possible(atom).filter(|_| positive == value)
        })
    }
}

impl Form {
    /// Gives each condition the benefit of every doubt.
    pub(super) fn doubt(&mut self, writer: &mut Writer) -> Result<(), Exploded> {
        if self.fixed.is_empty() || self.conditions.is_empty() {
            return Ok(());
        }
        let mut twins = IndexMap::new();
        for definition in &mut self.possible {
            let twin = writer.relation("possible", &definition.parameters).relation;
            twins.insert(std::mem::replace(&mut definition.relation, twin), twin);
        }
        let bodies = self.possible.iter_mut().map(|definition| &mut definition.body);
        for formula in bodies.chain(self.conditions.iter_mut().map(|each| &mut each.0)) {
            formula.walk_mut(&mut |part| {
                if let Formula::Atom(Atom { relation, .. }) = part {
                    *relation = *twins.get(relation).unwrap_or(relation);
                }
            });
        }
        for (condition, _) in &mut self.conditions {
            *condition = self.fixed.suit(&mut writer.logic, take(condition), true);
        }
        writer.greatest(&self.possible).map(drop)
    }
}
