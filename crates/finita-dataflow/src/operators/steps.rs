//! Runs a [`Mapping`] on one row after another.

use std::sync::Arc;

use finita_engine::{Calculator, Cell, Fault, Interner};
use finita_ir::{Kind, Term};
use finita_time::Interval;
use smallvec::SmallVec;

use crate::plan::{Mapping, Pattern, Step, Test};
use crate::row::Row;
use crate::shared::Shared;

pub(super) struct Mapper {
    mapping: Mapping,
    machine: Machine,
}

struct Machine {
    shared: Arc<Shared>,
    calculator: Calculator,
    slots: Vec<Cell>,
}

/// What is the same for all the steps of one row.
struct Sink<'a> {
    output: &'a [usize],
    emit: &'a mut dyn FnMut(Row),
}

impl Mapper {
    pub(super) fn new(mapping: Mapping, shared: &Arc<Shared>) -> Self {
        let (calculator, slots) = (shared.calculator(), Vec::new());
        Mapper { mapping, machine: Machine { shared: shared.clone(), calculator, slots } }
    }

    /// Emits the results for the row that has these `parts`, end to end.
    #[inline]
    pub(super) fn apply(&mut self, parts: &[&[Cell]], mut emit: impl FnMut(Row)) {
        let (Mapping { steps, output }, machine) = (&self.mapping, &mut self.machine);
        machine.slots.clear();
        parts.iter().for_each(|part| machine.slots.extend(part.iter().copied()));
        if steps.is_empty() {
            emit(machine.row(output));
        } else {
            machine.run(steps, &mut Sink { output, emit: &mut emit });
        }
    }
}

impl Machine {
    #[inline]
    fn row(&self, output: &[usize]) -> Row {
        Row::new(output.iter().map(|&at| self.slots[at]))
    }

    fn run(&mut self, steps: &[Step], sink: &mut Sink) {
        for (at, step) in steps.iter().enumerate() {
            let passes = match step {
                Step::Match(pattern, term) => {
                    self.value(term).is_ok_and(|cell| self.fits(pattern, cell))
                }
                Step::Test { test, sides, is_lenient } => {
                    match sides.each_ref().map(|side| self.value(side)) {
                        [Ok(left), Ok(right)] => self.holds(*test, [left, right]),
                        _ => *is_lenient,
                    }
                }
                Step::Undefined(terms) => {
                    let fault = terms.iter().find_map(|term| self.value(term).err());
                    fault.map(|it| self.slots.push(describe(&it, &self.shared.interner))).is_some()
                }
                &Step::Among { negated, kind, ref pattern, ref operands } => {
                    let operands: SmallVec<[_; 3]> =
                        operands.iter().map(|it| self.value(it).expect("it has no call")).collect();
                    if !negated && !pattern.is_fixed() {
                        return self.for_each_fit(kind, &operands, pattern, |machine| {
                            machine.run(&steps[at + 1..], sink)
                        });
                    }
                    self.has_fit(kind, &operands, pattern) != negated
                }
            };
            if !passes {
                return;
            }
        }
        (sink.emit)(self.row(sink.output));
    }

    fn has_fit(&mut self, kind: Kind, operands: &[Cell], pattern: &Pattern) -> bool {
        if let &Pattern::Slot(at) = pattern {
            return self.calculator.contains(kind, operands, self.slots[at]);
        }
        let mut found = false;
        self.for_each_fit(kind, operands, pattern, |_| found = true);
        found
    }

    /// Calls `visit` with the bindings of each member or value that fits `pattern`.
    fn for_each_fit(
        &mut self,
        kind: Kind,
        operands: &[Cell],
        pattern: &Pattern,
        mut visit: impl FnMut(&mut Self),
    ) {
        let (shared, known) = (self.shared.clone(), self.slots.len());
        _ = Calculator::list(&shared.interner, kind, operands, |cell| {
            if self.fits(pattern, cell) {
                visit(self);
            }
            self.slots.truncate(known);
            shared.check()
        });
    }

    fn value(&mut self, term: &Term) -> Result<Cell, Fault> {
        self.calculator.value(term, &self.slots)
    }

    fn fits(&mut self, pattern: &Pattern, cell: Cell) -> bool {
        match pattern {
            Pattern::Any => true,
            Pattern::Bind => {
                self.slots.push(cell);
                true
            }
            Pattern::Slot(at) => self.slots[*at] == cell,
            Pattern::Constant(value) => self.shared.interner.encode(value) == cell,
            Pattern::Term(wanted, patterns) => {
                let found = self.shared.interner.term_of(cell).filter(|it| it.0 == *wanted);
                found.map(|it| SmallVec::<[_; 8]>::from_slice(it.1)).is_some_and(|fields| {
                    patterns.iter().zip(fields).all(|(pattern, cell)| self.fits(pattern, cell))
                })
            }
        }
    }

    fn holds(&mut self, test: Test, sides: [Cell; 2]) -> bool {
        let interner = &*self.shared.interner;
        match test {
            Test::Compare(comparator, kind) => self.calculator.compare(comparator, kind, sides),
            Test::Backward(kind) => {
                let [from, to] = sides.map(|cell| interner.time_of(cell));
                interner.calendar(kind).is_some_and(|it| it.is_backward(Interval::new(from, to)))
            }
            Test::Text { test, negated, origin } => {
                let result = self.calculator.test(test, sides);
                if let (None, Ok(mut seen)) = (result, self.shared.invalid_patterns.lock()) {
                    let text = String::from_utf8_lossy(interner.symbol_of(sides[0])).into_owned();
                    let least = seen.entry(origin).or_insert_with(|| text.clone());
                    *least = text.min(std::mem::take(least));
                }
                result == Some(!negated)
            }
        }
    }
}

/// A symbol for `fault`, so that it can travel in a row: a mark for overflow, and then its words.
pub(super) fn describe(fault: &Fault, interner: &Interner) -> Cell {
    interner.symbol(format!("{}{fault}", if fault.is_overflow() { '+' } else { '-' }).as_bytes())
}

/// The fault that [`describe`] made `cell` for.
pub(crate) fn described(cell: Cell, interner: &Interner) -> Fault {
    let (mark, words) = interner.symbol_of(cell).split_at(1);
    Fault::new(String::from_utf8_lossy(words), mark == b"+")
}
