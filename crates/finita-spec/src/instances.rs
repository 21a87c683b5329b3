//! Ground instances of normal rules: the engine lists them as rows, and a template reads each row.

use finita_analysis::ColumnRef;
use finita_analysis::functional::{FunctionalAtom, FunctionalRule};
use finita_engine::{Cell, Interner, Rows};
use finita_ir::{
    Comparator, ConstructorId, Function, Kind, Origin, RelationId, Term, TimeFunction, Value,
};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::Key;
use crate::description::Description;

/// The instances of the rules of one stratum whose open variables are of one kind.
pub(crate) struct Instances<'a> {
    pub(crate) rules: Vec<(&'a Template, Rows)>,
    /// The relations to describe, each with the rows that it has without these rules.
    pub(crate) members: Vec<(RelationId, &'a Description)>,
    /// Any other column that the rules read.
    pub(crate) finished: FxHashMap<ColumnRef, &'a Description>,
    pub(crate) interner: &'a Interner,
}

/// What instances come to.
#[derive(Default)]
pub(crate) struct Solution {
    pub(crate) described: Vec<(RelationId, Description)>,
    /// The rows that rules with finite heads derive.
    pub(crate) rows: Vec<(RelationId, Key)>,
}

/// Where the parts of a normal rule stand in the rows of its instances.
pub(crate) struct Template {
    pub(crate) origin: Origin,
    /// That of its open variable.
    pub(crate) kind: Kind,
    pub(crate) head: Head,
    pub(crate) reads: Vec<Place>,
    pub(crate) tests: Vec<Test>,
}

pub(crate) enum Head {
    Finite(RelationId, Vec<Slot>),
    Functional(Place),
}

pub(crate) struct Place {
    pub(crate) column: ColumnRef,
    pub(crate) is_negated: bool,
    pub(crate) key: Vec<Slot>,
    pub(crate) offset: Slot,
    pub(crate) letter: Option<(ConstructorId, Vec<Slot>)>,
}

pub(crate) struct Test {
    pub(crate) factor: i64,
    pub(crate) offset: Slot,
    pub(crate) unit: Option<Slot>,
    pub(crate) modulus: Option<Slot>,
    /// Innermost first.
    pub(crate) word: Vec<(ConstructorId, Vec<Slot>)>,
    pub(crate) views: Vec<View>,
    pub(crate) comparator: Comparator,
    pub(crate) value: Slot,
}

pub(crate) struct View {
    pub(crate) shift: Slot,
    pub(crate) functions: Vec<TimeFunction>,
    pub(crate) rises: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Slot {
    Constant(Cell),
    Column(usize),
}

impl Template {
    /// The template of `rule`, and the terms that the rows of its instances must hold.
    pub(crate) fn new(rule: &FunctionalRule, kind: Kind, interner: &Interner) -> (Self, Vec<Term>) {
        let mut columns = Columns { terms: IndexSet::new(), interner };
        let head = match &rule.head {
            Some(head) => Head::Functional(columns.place(head, false)),
            None => Head::Finite(rule.rule.head.relation, columns.slots(&rule.rule.head.arguments)),
        };
        let positive = rule.positive.iter().map(|atom| (atom, false));
        let reads = positive.chain(rule.negative.iter().map(|atom| (atom, true)));
        let reads = reads.map(|(atom, is_negated)| columns.place(atom, is_negated)).collect();
        let tests = rule.tests.iter().map(|test| Test {
            factor: test.factor,
            offset: columns.slot(&test.offset),
            unit: test.unit.as_ref().map(|unit| columns.divisor(Function::Divide, unit)),
            modulus: test.modulus.as_ref().map(|each| columns.divisor(Function::Remainder, each)),
            word: test
                .word
                .iter()
                .map(|each| (each.constructor, columns.slots(&each.arguments)))
                .collect(),
            views: (test.views.iter())
                .map(|view| View {
                    shift: columns.slot(&view.shift),
                    functions: view.functions.clone(),
                    rises: view.rises(),
                })
                .collect(),
            comparator: test.comparator,
            value: columns.slot(&test.value),
        });
        let template =
            Template { origin: rule.rule.origin, kind, head, reads, tests: tests.collect() };
        (template, columns.terms.into_iter().collect())
    }
}

impl Instances<'_> {
    /// The position of `relation` among the members.
    pub(crate) fn member(&self, relation: RelationId) -> Option<usize> {
        self.members.iter().position(|member| member.0 == relation)
    }
}

impl Slot {
    pub(crate) fn get(self, row: &[Cell]) -> Cell {
        match self {
            Slot::Constant(cell) => cell,
            Slot::Column(column) => row[column],
        }
    }
}

pub(crate) fn cells(slots: &[Slot], row: &[Cell]) -> Key {
    slots.iter().map(|slot| slot.get(row)).collect()
}

struct Columns<'a> {
    terms: IndexSet<Term>,
    interner: &'a Interner,
}

impl Columns<'_> {
    fn place(&mut self, atom: &FunctionalAtom, is_negated: bool) -> Place {
        assert!(atom.word.len() < 2, "the rule is normal");
        Place {
            column: ColumnRef { relation: atom.relation, index: atom.column },
            is_negated,
            key: self.slots(&atom.key),
            offset: self.slot(&atom.offset),
            letter: atom.word.first().map(|each| (each.constructor, self.slots(&each.arguments))),
        }
    }

    /// The engine also divides by it, so that a zero is the error that it always is.
    fn divisor(&mut self, function: Function, divisor: &Term) -> Slot {
        let zero = Term::Constant(Value::Number(0));
        if *divisor == zero || !matches!(divisor, Term::Constant(_)) {
            self.slot(&Term::Call(function, Kind::Number, vec![zero, divisor.clone()]));
        }
        self.slot(divisor)
    }

    fn slots(&mut self, terms: &[Term]) -> Vec<Slot> {
        terms.iter().map(|term| self.slot(term)).collect()
    }

    fn slot(&mut self, term: &Term) -> Slot {
        match term {
            Term::Constant(value) => Slot::Constant(self.interner.encode(value)),
            _ => Slot::Column(self.terms.insert_full(term.clone()).0),
        }
    }
}
