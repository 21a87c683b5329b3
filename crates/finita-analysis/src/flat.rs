//! A rule as relations between slots, and the finiteness constraints that its built-ins give.

use finita_ir::{
    Aggregator, Atom, Comparator, ConstructorId, Function, Kind, Literal, RelationId, Rule, Schema,
    Term, TimeFunction, Value, unknown_variant,
};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

/// Stands for one value in an instance of a [`FlatRule`].
pub type Slot = usize;

/// A rule with a slot for every term. Terms that must be equal share one.
///
/// Negated atoms and tests of text are left out, so it may have more instances than the rule. The
/// body of a `min` or `max` is part of it, since some row of that body holds the result.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FlatRule {
    /// The kind of each slot.
    pub kinds: Vec<Kind>,
    /// The slot of each column of the head.
    pub head: Vec<Slot>,
    /// The positive atoms.
    pub atoms: Vec<FlatAtom>,
    /// Whether the body plainly never holds.
    pub impossible: bool,
    /// Each slot that is not just a variable, after its operands unless `=` has merged them.
    pub(crate) definitions: Vec<Definition>,
    /// Only `!=`, `<` and `<=`.
    pub(crate) comparisons: Vec<(Slot, Comparator, Slot)>,
}

/// A positive atom of a [`FlatRule`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FlatAtom {
    /// The relation.
    pub relation: RelationId,
    /// The slot of each column.
    pub slots: Vec<Slot>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Definition {
    pub(crate) result: Slot,
    pub(crate) operation: Operation,
    pub(crate) operands: Vec<Slot>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Constant(Value),
    Construct(ConstructorId),
    Call(Function, Kind),
    Range,
    /// A member of its one operand.
    Member,
    /// Its operands are its parameters.
    Aggregate(Aggregator),
}

impl FlatRule {
    /// Flattens a rule over `schema`.
    pub fn new(schema: &Schema, rule: &Rule) -> Self {
        let kinds = rule.variables.iter().map(|variable| variable.kind).collect();
        let flat = FlatRule { kinds, ..FlatRule::default() };
        let mut builder = Builder { schema, rule, flat, equal: Vec::new() };
        rule.body.iter().for_each(|literal| builder.literal(literal));
        builder.flat.head = builder.atom(&rule.head).slots;
        builder.finish()
    }

    /// What the built-ins give: with a value for each slot on the left, the slot on the right has
    /// finitely many.
    pub fn constraints(&self) -> Vec<(Vec<Slot>, Slot)> {
        let mut found = Vec::new();
        let mut lengths = Vec::new();
        for Definition { result, operation, operands } in &self.definitions {
            found.push((operands.clone(), *result));
            let from_result = operands.iter().map(|&operand| (vec![*result], operand));
            match operation {
                Operation::Construct(_)
                | Operation::Call(Function::Concatenate | Function::BitNot, _)
                | Operation::Call(Function::Negate, _) => found.extend(from_result),
                Operation::Call(
                    Function::Time(
                        TimeFunction::Ticks | TimeFunction::Earliest | TimeFunction::Latest,
                    ),
                    _,
                ) => found.extend(from_result),
                Operation::Call(Function::Length, _) => {
                    found.extend(from_result);
                    lengths.push(*result);
                }
                Operation::Call(Function::Add | Function::Subtract, Kind::Number)
                | Operation::Call(Function::Time(TimeFunction::Shift), _) => {
                    found.push((vec![*result, operands[0]], operands[1]));
                    found.push((vec![*result, operands[1]], operands[0]));
                }
                Operation::Call(Function::Remainder, _) => {
                    found.extend(operands.iter().map(|&operand| (vec![operand], *result)));
                }
                Operation::Call(Function::Substring, _) => found.push((vec![operands[0]], *result)),
                Operation::Call(
                    Function::Not | Function::And | Function::Or | Function::Xor,
                    _,
                ) => {
                    found.push((Vec::new(), *result));
                }
                Operation::Constant(_)
                | Operation::Call(..)
                | Operation::Range
                | Operation::Member
                | Operation::Aggregate(_) => {}
            }
        }
        let ordered = || self.comparisons.iter().filter(|each| each.1 != Comparator::NotEqual);
        for &(slot, _, above) in ordered() {
            if self.kinds[slot] == Kind::Unsigned || lengths.contains(&slot) {
                found.push((vec![above], slot));
            } else if matches!(self.kinds[slot], Kind::Number | Kind::Time(_)) {
                let below = ordered().filter(|each| each.2 == slot);
                found.extend(below.map(|each| (vec![each.0, above], slot)));
            }
        }
        found
    }
}

struct Builder<'a> {
    schema: &'a Schema,
    rule: &'a Rule,
    flat: FlatRule,
    equal: Vec<(Slot, Slot)>,
}

impl Builder<'_> {
    fn literal(&mut self, literal: &Literal) {
        match literal {
            Literal::Positive(atom) => {
                let atom = self.atom(atom);
                self.flat.atoms.push(atom);
            }
            Literal::Compare { comparator, kind, left, right } => {
                let (left, right) = (self.term(left, *kind), self.term(right, *kind));
                match comparator {
                    Comparator::Equal => self.equal.push((left, right)),
                    Comparator::Greater | Comparator::GreaterOrEqual => {
                        self.flat.comparisons.push((right, comparator.flipped(), left));
                    }
                    Comparator::NotEqual | Comparator::Less | Comparator::LessOrEqual => {
                        self.flat.comparisons.push((left, *comparator, right));
                    }
                    other => unknown_variant(other),
                }
            }
            Literal::Range { result, from, to, step } => {
                let kind = self.flat.kinds[result.index()];
                let operands = [from, to].into_iter().chain(step);
                let operands = operands.map(|term| self.term(term, kind)).collect();
                self.define(result.index(), Operation::Range, operands);
            }
            Literal::Member { negated: false, kind, member, set } => {
                let (member, set) = (self.term(member, *kind), self.term(set, Kind::Term));
                self.define(member, Operation::Member, vec![set]);
            }
            Literal::Aggregate(aggregate) => {
                let result = aggregate.result.index();
                let parameters = self.rule.parameters(aggregate);
                let operands = parameters.iter().map(|each| each.index()).collect();
                self.define(result, Operation::Aggregate(aggregate.aggregator), operands);
                if let (Aggregator::Min | Aggregator::Max, Some(value)) =
                    (aggregate.aggregator, &aggregate.value)
                {
                    aggregate.body.iter().for_each(|literal| self.literal(literal));
                    let value = self.term(value, self.flat.kinds[result]);
                    self.equal.push((result, value));
                }
            }
            Literal::False => self.flat.impossible = true,
            Literal::Negative(_) | Literal::Text { .. } | Literal::Member { .. } => {}
            other => unknown_variant(other),
        }
    }

    fn atom(&mut self, atom: &Atom) -> FlatAtom {
        let columns = atom.arguments.iter().zip(self.schema.kinds(atom.relation));
        let slots = columns.map(|(term, kind)| self.term(term, kind)).collect();
        FlatAtom { relation: atom.relation, slots }
    }

    /// `expected` is the kind that a wildcard has there.
    fn term(&mut self, term: &Term, expected: Kind) -> Slot {
        let definition = match term {
            Term::Variable(variable) => return variable.index(),
            Term::Wildcard => None,
            Term::Constant(value) => Some((Operation::Constant(value.clone()), Vec::new())),
            Term::Construct(constructor, arguments) => {
                let types = &self.schema.types;
                let fields = arguments.iter().zip(&types[*constructor].fields);
                let operands = fields.map(|(term, field)| self.term(term, types[field.ty].kind));
                Some((Operation::Construct(*constructor), operands.collect()))
            }
            Term::Call(function, kind, arguments) => {
                let operands = arguments.iter().map(|term| self.term(term, *kind));
                Some((Operation::Call(*function, *kind), operands.collect()))
            }
            other => unknown_variant(other),
        };
        let slot = self.flat.kinds.len();
        self.flat.kinds.push(term.kind(&self.rule.variables).unwrap_or(expected));
        if let Some((operation, operands)) = definition {
            self.define(slot, operation, operands);
        }
        slot
    }

    fn define(&mut self, result: Slot, operation: Operation, operands: Vec<Slot>) {
        self.flat.definitions.push(Definition { result, operation, operands });
    }

    /// Merges the slots that are equal, and numbers the rest from 0.
    fn finish(mut self) -> FlatRule {
        let mut classes = UnionFind::new(self.flat.kinds.len());
        self.equal.iter().for_each(|&(one, other)| _ = classes.union(one, other));
        while self.merge_congruent(&mut classes) {}

        let (mut flat, mut kinds) = (self.flat, Vec::new());
        let mut numbers = vec![None; flat.kinds.len()];
        let mut rename = |slot: &mut Slot| {
            *slot = *numbers[classes.find_mut(*slot)].get_or_insert_with(|| {
                kinds.push(flat.kinds[*slot]);
                kinds.len() - 1
            });
        };
        flat.head.iter_mut().for_each(&mut rename);
        flat.atoms.iter_mut().flat_map(|atom| &mut atom.slots).for_each(&mut rename);
        for Definition { result, operands, .. } in &mut flat.definitions {
            operands.iter_mut().chain([result]).for_each(&mut rename);
        }
        for (left, _, right) in &mut flat.comparisons {
            [left, right].into_iter().for_each(&mut rename);
        }
        flat.kinds = kinds;
        let mut seen = FxHashSet::default();
        flat.definitions.retain(|definition| seen.insert(definition.clone()));
        flat
    }

    /// Merges the results of equal operands, and the fields of equal terms. True if any differed.
    fn merge_congruent(&mut self, classes: &mut UnionFind<Slot>) -> bool {
        let (mut results, mut shapes) = (FxHashMap::default(), FxHashMap::default());
        let mut changed = false;
        for definition @ Definition { result, operation, operands } in &self.flat.definitions {
            if matches!(operation, Operation::Range | Operation::Member | Operation::Aggregate(_)) {
                continue;
            }
            let key: Vec<_> = operands.iter().map(|&slot| classes.find_mut(slot)).collect();
            changed |= classes.union(*results.entry((operation, key)).or_insert(*result), *result);
            if matches!(operation, Operation::Construct(_)) {
                let first = *shapes.entry(classes.find_mut(*result)).or_insert(definition);
                if first.operation == *operation {
                    let fields = first.operands.iter().zip(operands);
                    fields.for_each(|(&one, &other)| changed |= classes.union(one, other));
                } else {
                    self.flat.impossible = true;
                }
            }
        }
        changed
    }
}
