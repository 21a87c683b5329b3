//! The truth of formulas in small structures, straight from the definitions.

mod generate;

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use finita_ir::{
    Comparator, Extreme, Formula, Junction, Literal, Program, Quantifier, RelationId, Schema,
    Sentence, Term, Theory, Value, VariableId, unknown_variant,
};

pub use self::generate::{second_order_formula, theory_program};
use crate::Row;

/// Whether `sentence` holds in the random structure of this `size` that `seed` stands for. That
/// gives each free name a meaning that depends on the name alone.
///
/// # Panics
/// If a predicate could have more than 64 rows, or the sentence has a built-in other than `=`.
pub fn holds(sentence: &Sentence, size: usize, seed: u64) -> bool {
    let rng = |name: &str| {
        Rng::with_seed(
            name.bytes().fold(seed, |hash, byte| hash.wrapping_mul(257) + u64::from(byte)),
        )
    };
    let Sentence { schema, variables, formula, .. } = sentence;
    let relation = |(_, relation): (_, &finita_ir::Relation)| {
        let mut rng = rng(&relation.name);
        let [a, b] = [rng.u64(..), rng.u64(..)];
        [a, a & b, a | b][rng.usize(..3)]
    };
    let function = |(_, function): (_, &finita_ir::Constructor)| {
        let mut rng = rng(function.name.as_deref().unwrap_or_default());
        (0..size.pow(function.fields.len() as u32)).map(|_| rng.usize(..size)).collect()
    };
    let value = |variable: &finita_ir::Variable| {
        rng(variable.name.as_deref().unwrap_or_default()).usize(..size)
    };
    let mut structure = Structure {
        schema,
        size,
        constants: &[],
        relations: schema.relations().map(relation).collect(),
        functions: schema.types.constructors().map(function).collect(),
        values: variables.iter().map(value).collect(),
    };
    structure.holds(formula)
}

/// The extreme solution of the one theory of `program`, from a search of all interpretations over
/// `domain`, or none if it has no solution. The other relations have only facts.
///
/// # Panics
/// If it has solutions but no extreme one.
pub fn solution(
    program: &Program,
    domain: &[Value],
) -> Option<BTreeMap<RelationId, BTreeSet<Row>>> {
    let (schema, [Theory { extreme, relations, axioms, .. }]) =
        (&program.schema, &program.theories[..])
    else {
        panic!("there must be one theory")
    };
    let mut structure = Structure {
        schema,
        size: domain.len(),
        constants: domain,
        relations: vec![0; schema.relations().len()],
        functions: Vec::new(),
        values: vec![0; axioms.iter().map(|axiom| axiom.variables.len()).max().unwrap_or(0)],
    };
    for fact in &program.rules {
        structure.relations[fact.head.relation.index()] |= 1 << structure.row(&fact.head.arguments);
    }
    let widths: Vec<_> = relations.iter().map(|&relation| structure.rows(relation)).collect();
    let mut is_model = |mut bits: u64| {
        for (relation, width) in relations.iter().zip(&widths) {
            (structure.relations[relation.index()], bits) =
                (bits & ((1 << width) - 1), bits >> width);
        }
        axioms.iter().all(|axiom| structure.holds(&axiom.formula))
    };
    let models = (0..1 << widths.iter().sum::<usize>()).filter(|&bits| is_model(bits));
    let best = models.reduce(|a, b| if *extreme == Extreme::Least { a & b } else { a | b })?;
    assert!(is_model(best), "the solutions have no extreme one");

    let rows = |&relation: &RelationId| {
        let (arity, bits) =
            (schema[relation].columns.len() as u32, structure.relations[relation.index()]);
        let row = |number: usize| {
            Vec::from_iter(
                (0..arity)
                    .rev()
                    .map(|at| domain[number / domain.len().pow(at) % domain.len()].clone()),
            )
        };
        (
            relation,
            (0..structure.rows(relation))
                .filter(|number| bits >> number & 1 == 1)
                .map(row)
                .collect(),
        )
    };
    Some(relations.iter().map(rows).collect())
}

/// Its elements are the numbers below its size.
struct Structure<'a> {
    schema: &'a Schema,
    size: usize,
    /// The value that each element stands for, if there are constants.
    constants: &'a [Value],
    /// A bit for each row.
    relations: Vec<u64>,
    functions: Vec<Vec<usize>>,
    /// The element that each variable has.
    values: Vec<usize>,
}

impl Structure<'_> {
    fn holds(&mut self, formula: &Formula) -> bool {
        match formula {
            Formula::Atom(atom) => {
                self.relations[atom.relation.index()] >> self.row(&atom.arguments) & 1 == 1
            }
            Formula::Test(test) => {
                let Literal::Compare { comparator, left, right, .. } = test else {
                    panic!("{test:?}")
                };
                let order = self.element(left).cmp(&self.element(right));
                assert!(matches!(comparator, Comparator::Equal | Comparator::Less));
                if *comparator == Comparator::Equal { order.is_eq() } else { order.is_lt() }
            }
            Formula::Not(part) => !self.holds(part),
            Formula::Junction(junction, parts) => {
                let sought = *junction == Junction::Or;
                parts.iter().any(|part| self.holds(part) == sought) == sought
            }
            Formula::Implies(sides) => !self.holds(&sides[0]) || self.holds(&sides[1]),
            Formula::Iff(sides) => self.holds(&sides[0]) == self.holds(&sides[1]),
            Formula::Quantified(quantifier, bound, body) => {
                let (sought, mut rows) =
                    (*quantifier == Quantifier::Exists, 0..self.size.pow(bound.len() as u32));
                rows.any(|row| self.holds_at(bound, row, body) == sought) == sought
            }
            Formula::SecondOrder(quantifier, relation, body) => {
                let (sought, mut choices) =
                    (*quantifier == Quantifier::Exists, 0..1 << self.rows(*relation));
                choices.any(|bits| self.with(*relation, bits, |this| this.holds(body)) == sought)
                    == sought
            }
            Formula::Fixpoint(fixpoint) => {
                let (rows, asked) = (self.rows(fixpoint.relation), self.row(&fixpoint.arguments));
                let mut stage =
                    if fixpoint.extreme == Extreme::Least { 0 } else { (1 << rows) - 1 };
                loop {
                    let next = self.with(fixpoint.relation, stage, |this| {
                        let bit = |row| {
                            u64::from(this.holds_at(&fixpoint.parameters, row, &fixpoint.body))
                                << row
                        };
                        (0..rows).map(bit).sum()
                    });
                    if std::mem::replace(&mut stage, next) == next {
                        return stage >> asked & 1 == 1;
                    }
                }
            }
            other => unknown_variant(other),
        }
    }

    fn holds_at(&mut self, variables: &[VariableId], mut row: usize, body: &Formula) -> bool {
        for variable in variables.iter().rev() {
            (self.values[variable.index()], row) = (row % self.size, row / self.size);
        }
        self.holds(body)
    }

    fn with<T>(
        &mut self,
        relation: RelationId,
        bits: u64,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.relations[relation.index()], bits);
        let result = inside(self);
        self.relations[relation.index()] = outer;
        result
    }

    fn rows(&self, relation: RelationId) -> usize {
        self.size.pow(self.schema[relation].columns.len() as u32)
    }

    fn row(&self, arguments: &[Term]) -> usize {
        arguments.iter().fold(0, |row, term| row * self.size + self.element(term))
    }

    fn element(&self, term: &Term) -> usize {
        match term {
            Term::Variable(variable) => self.values[variable.index()],
            Term::Constant(value) => {
                self.constants.iter().position(|it| it == value).expect("it occurs")
            }
            Term::Construct(function, arguments) => {
                self.functions[function.index()][self.row(arguments)]
            }
            Term::Wildcard | Term::Call(..) => panic!("{term:?} has no meaning here"),
            other => unknown_variant(other),
        }
    }
}
