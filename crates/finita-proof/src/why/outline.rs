//! Turns a derivation into lines, without the steps that only the compiler's helpers take.

use finita_engine::Cell;
use finita_ir::{Literal, Origin, RelationId, Term, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Search;
use super::derivation::{Basis, Derivation, Step};
use super::matches::{AllMatches, Matches};
use crate::rules::{is_trivial, is_unwritten, outer_variables};
use crate::words::{Words, ground};
use crate::{Explanation, Ground};

struct Outline<'a, 'p> {
    search: &'a Search<'a, 'p>,
    words: &'a Words,
    derivation: &'a Derivation,
    explanation: Explanation,
    /// The line of each step that has one, and the steps whose lines still lack their children.
    lines: FxHashMap<usize, usize>,
    pending: std::collections::VecDeque<usize>,
    /// The facts that the program states; under no row, one whose row has to be computed.
    stated: FxHashMap<(RelationId, Option<Vec<Cell>>), Origin>,
    matches: &'a AllMatches,
}

/// Something that a step rests on.
enum Part {
    Step(usize),
    Line(usize),
}

pub(super) fn outline(
    search: &Search,
    words: &Words,
    matches: &AllMatches,
    root: usize,
) -> Explanation {
    let cell = |term: &Term| Some(search.model().interner().encode(&ground(term)?));
    let facts = search.plan.facts.iter().rev();
    let stated = facts
        .map(|it| ((it.head.relation, it.head.arguments.iter().map(cell).collect()), it.origin));
    let stated = stated.collect();
    let (explanation, lines, pending) = Default::default();
    let derivation = &search.derivation;
    let mut outline =
        Outline { search, words, derivation, explanation, lines, pending, stated, matches };
    outline.explanation.roots = outline.lines_for(vec![Part::Step(root)]);
    if outline.explanation.roots.is_empty() {
        outline.explanation.roots = vec![outline.explanation.add("true".into(), Ground::Holds)];
    }
    while let Some(step) = outline.pending.pop_front() {
        let parts = outline.parts(step);
        outline.explanation.lines[outline.lines[&step]].children = outline.lines_for(parts);
    }
    outline.explanation
}

impl Outline<'_, '_> {
    /// A helper's step gives way to what it rests on.
    fn lines_for(&mut self, mut parts: Vec<Part>) -> Vec<usize> {
        let (mut lines, mut seen) = (Vec::new(), FxHashSet::default());
        parts.reverse();
        while let Some(part) = parts.pop() {
            match part {
                Part::Line(line) => lines.push(line),
                Part::Step(step) if !seen.insert(step) => {}
                Part::Step(step) if self.is_hidden(step) => {
                    parts.extend(self.parts(step).into_iter().rev())
                }
                Part::Step(step) => lines.push(self.line(step)),
            }
        }
        lines
    }

    fn is_hidden(&self, step: usize) -> bool {
        let Step { relation, basis, premises, row } = &self.derivation.steps[step];
        match basis {
            Basis::Leaf => {
                !self.words.is_familiar(*relation)
                    && !self.search.plan.relations[relation.index()].has_input
            }
            Basis::Repeated { .. } => false,
            Basis::Every => true,
            Basis::Clause(clause, _) => {
                // This takes a row to the form of its relation that may have unknown values, or back.
                let origin = self.search.plan.clauses[*clause].rule.origin;
                let is_bridge =
                    matches!(premises[..], [it] if self.derivation.steps[it].relation != *relation);
                let is_own_piece = premises.last().is_some_and(|&last| {
                    let every = &self.derivation.steps[last];
                    let pieces =
                        Vec::from_iter(every.premises.iter().map(|&it| &self.derivation.steps[it]));
                    let is_same = |it: &Step| {
                        it.row == *row
                            && self.words.written(it.relation) == self.words.written(*relation)
                    };
                    matches!((&every.basis, &pieces[..]), (Basis::Every, [only]) if is_same(only))
                });
                !self.words.is_familiar(*relation)
                    || is_unwritten(origin) && is_bridge
                    || is_own_piece
            }
        }
    }

    fn line(&mut self, step: usize) -> usize {
        if let Some(&line) = self.lines.get(&step) {
            return line;
        }
        let Step { relation, row, basis, .. } = &self.derivation.steps[step];
        let ground = match *basis {
            Basis::Clause(clause, _) => match self.search.plan.clauses[clause].rule.origin {
                origin if is_unwritten(origin) => Ground::Equated,
                origin => Ground::Derived(origin),
            },
            Basis::Repeated { steps, times } => Ground::Repeated { steps, times },
            Basis::Leaf | Basis::Every => self.leaf(*relation, row),
        };
        let values = self.words.values(self.search.model().interner(), *relation, row);
        let line = self.explanation.add(self.words.fact(*relation, &values), ground);
        self.explanation.lines[line].row = self.words.written(*relation).map(|it| (it, values));
        self.lines.insert(step, line);
        self.pending.push_back(step);
        line
    }

    fn leaf(&self, relation: RelationId, row: &[Cell]) -> Ground {
        let own = &self.search.plan.relations[relation.index()];
        let is_kept = self.search.kept.get(&relation).is_some_and(|kept| kept.contains(row));
        let stated = |row| self.stated.get(&(relation, row)).copied().map(Ground::Stated);
        let input = (own.has_input && !is_kept).then_some(Ground::Input(relation));
        let computed = || stated(None).filter(|_| !own.selects);
        stated(Some(row.to_vec())).or(input).or_else(computed).unwrap_or(Ground::Kept)
    }

    fn parts(&mut self, number: usize) -> Vec<Part> {
        let (step, interner) = (&self.derivation.steps[number], self.search.model().interner());
        let mut premises = step.premises.iter().copied().map(Part::Step);
        let Some((clause, cells)) = step.clause() else { return premises.collect() };
        let (rule, words, mut parts) =
            (&self.search.plan.clauses[clause].rule, self.words, Vec::new());
        let known = outer_variables(rule, &rule.body);
        let value = |it: VariableId| {
            known
                .contains(&it)
                .then(|| words.value(interner, rule.variables[it.index()].kind, cells[it.index()]))
        };
        for (at, literal) in rule.body.iter().enumerate().filter(|it| !is_trivial(rule, it.1)) {
            if literal.positive().is_some() {
                parts.extend(premises.next());
                continue;
            }
            let ground = if matches!(literal, Literal::Negative(_)) {
                Ground::Absent
            } else {
                Ground::Holds
            };
            let children =
                self.matches.get(&(number, at)).map(|it| self.match_lines(it)).unwrap_or_default();
            parts.push(Part::Line(self.explanation.add_over(
                words.literal(rule, literal, &value),
                ground,
                children,
            )));
        }
        parts
    }

    /// A match of one atom is just that atom's line.
    fn match_lines(&mut self, Matches { first, more }: &Matches) -> Vec<usize> {
        let mut lines = Vec::new();
        for steps in first {
            let atoms = self.lines_for(steps.iter().copied().map(Part::Step).collect());
            if atoms.len() > 1 {
                lines.push(self.explanation.add_over(String::new(), Ground::Matched, atoms));
            } else {
                lines.extend(atoms);
            }
        }
        lines.extend(
            (*more > 0).then(|| self.explanation.add(String::new(), Ground::MoreMatches(*more))),
        );
        lines
    }
}
