//! Functional rules with their functional columns left out.
//!
//! What remains is ordinary Datalog. Its model holds every *key* (a row without its functional
//! column) and every letter that the real model has, and perhaps more.

use finita_ir::{
    Atom, Column, Comparator, ConstructorId, Literal, Origin, RelationId, Rule, Schema, Term,
    Variable, VariableId,
};
use indexmap::IndexMap;

use super::{FunctionalRule, Letter, Signature, variables};
use crate::{Bindings, ColumnRef};

/// The relations that skeleton rules read and derive.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Skeleton {
    /// For a column, the rows of its relation without it.
    pub keys: IndexMap<ColumnRef, RelationId>,
    /// For a constructor, the arguments of its letters.
    pub letters: IndexMap<ConstructorId, RelationId>,
    /// For a column of a finished relation and a constructor that is outermost there, each
    /// letter's arguments followed by a key that it occurs with.
    pub entries: IndexMap<(ColumnRef, ConstructorId), RelationId>,
}

impl Skeleton {
    /// The literals that bind the finite variables of `rule`. `members` are those of its stratum.
    pub fn body(
        &mut self,
        schema: &mut Schema,
        signature: &Signature,
        members: &[RelationId],
        rule: &FunctionalRule,
    ) -> Vec<Literal> {
        let mut atoms = Vec::new();
        for atom in &rule.positive {
            let column = ColumnRef { relation: atom.relation, index: atom.column };
            let mut word = &atom.word[..];
            if !members.contains(&atom.relation)
                && let Some((last, inner)) = word.split_last()
            {
                let entry = self.entries.entry((column, last.constructor));
                let relation = *entry.or_insert_with(|| {
                    let fields = letter_fields(schema, signature, last.constructor);
                    schema.add_relation("entries", [fields, key_columns(schema, column)].concat())
                });
                atoms.push(Atom { relation, arguments: [&last.arguments[..], &atom.key].concat() });
                word = inner;
            } else {
                atoms.push(atom.keyed(self.keys_of(schema, column)));
            }
            atoms.extend(word.iter().map(|letter| self.letter(schema, signature, letter)));
        }
        atoms.extend(rule.starts(signature).map(|each| self.letter(schema, signature, &each)));
        atoms.into_iter().map(Literal::Positive).chain(rule.finite.iter().cloned()).collect()
    }

    /// Rules that derive the key and the letters of the functional head of `rule` from `body`.
    pub fn consequences(
        &mut self,
        schema: &mut Schema,
        signature: &Signature,
        rule: &FunctionalRule,
        body: &[Literal],
    ) -> Vec<Rule> {
        let Some(head) = &rule.head else { return Vec::new() };
        let column = ColumnRef { relation: head.relation, index: head.column };
        let mut atoms = vec![head.keyed(self.keys_of(schema, column))];
        atoms.extend(head.word.iter().map(|letter| self.letter(schema, signature, letter)));
        let (variables, origin) = (&rule.rule.variables, rule.rule.origin);
        atoms
            .into_iter()
            .map(|each| Rule::new(each, body.to_vec(), variables.clone(), origin))
            .collect()
    }

    /// Rules that derive from `body` the letters that `rule` puts in finite terms, of those
    /// constructors whose letters are read. Evaluation finds these in the rows, but a proof has to
    /// see that they may feed the recursion.
    pub(super) fn built_letters(
        &self,
        signature: &Signature,
        rule: &FunctionalRule,
        body: &[Literal],
    ) -> Vec<Rule> {
        let head = rule.head.as_ref().map_or(&rule.rule.head.arguments, |head| &head.key);
        let letters = rule.head.iter().flat_map(|head| &head.word).flat_map(|each| &each.arguments);
        let sides = rule.finite.iter().filter_map(Literal::equation).flatten();
        let mut rules = Vec::new();
        for term in head.iter().chain(letters).chain(sides) {
            term.walk(&mut |term| {
                if let Term::Construct(id, arguments) = term
                    && let Some(&relation) = self.letters.get(id)
                    && !term.has_wildcard()
                {
                    let mut arguments = arguments.clone();
                    signature.spine(*id).map(|spine| arguments.remove(spine));
                    let (variables, origin) = (rule.rule.variables.clone(), rule.rule.origin);
                    rules.push(Rule::new(
                        Atom { relation, arguments },
                        body.to_vec(),
                        variables,
                        origin,
                    ));
                }
            });
        }
        rules
    }

    /// For each of `members` whose keys are wanted, a rule that takes them from its plain rows.
    pub fn seeds(&self, schema: &Schema, members: &[RelationId], origin: Origin) -> Vec<Rule> {
        let seed = |(column, &keys): (&ColumnRef, &RelationId)| {
            let kinds = schema.kinds(column.relation);
            let mut key: Vec<_> =
                (0..kinds.len()).map(|at| Term::Variable(VariableId::new(at))).collect();
            let row = Atom { relation: column.relation, arguments: key.clone() };
            key.remove(column.index);
            let variables = kinds.into_iter().map(Variable::anonymous).collect();
            let head = Atom { relation: keys, arguments: key };
            Rule::new(head, vec![Literal::Positive(row)], variables, origin)
        };
        self.keys.iter().filter(|each| members.contains(&each.0.relation)).map(seed).collect()
    }

    fn keys_of(&mut self, schema: &mut Schema, column: ColumnRef) -> RelationId {
        let add = || schema.add_relation("keys", key_columns(schema, column));
        *self.keys.entry(column).or_insert_with(add)
    }

    fn letter(&mut self, schema: &mut Schema, signature: &Signature, letter: &Letter) -> Atom {
        let add =
            || schema.add_relation("letters", letter_fields(schema, signature, letter.constructor));
        let relation = *self.letters.entry(letter.constructor).or_insert_with(add);
        Atom { relation, arguments: letter.arguments.clone() }
    }
}

impl FunctionalRule {
    /// The finite variables that the body binds.
    pub fn bindings(&self, signature: &Signature) -> Bindings {
        let mut bindings = Bindings::new(&self.rule, &self.finite);
        for atom in &self.positive {
            bindings.assume_matched(&atom.key);
            atom.word.iter().for_each(|letter| bindings.assume_matched(&letter.arguments));
        }
        self.starts(signature).for_each(|letter| bindings.assume_matched(&letter.arguments));
        bindings
    }

    /// The patterns, such as `$start(x)`, with which the words of positive atoms must begin.
    fn starts(&self, signature: &Signature) -> impl Iterator<Item = Letter> {
        self.tests.iter().filter_map(|test| {
            let Term::Construct(constructor, arguments) = &test.value else { return None };
            let is_start = test.comparator == Comparator::Equal
                && signature.spine(*constructor).is_none()
                && !variables(arguments).is_empty()
                && self.positive.iter().any(|atom| atom.variable == test.variable);
            is_start.then(|| Letter { constructor: *constructor, arguments: arguments.clone() })
        })
    }
}

fn key_columns(schema: &Schema, column: ColumnRef) -> Vec<Column> {
    let mut columns = schema[column.relation].columns.clone();
    columns.remove(column.index);
    columns
}

fn letter_fields(
    schema: &Schema,
    signature: &Signature,
    constructor: ConstructorId,
) -> Vec<Column> {
    let mut fields = schema.types[constructor].fields.clone();
    signature.spine(constructor).map(|spine| fields.remove(spine));
    fields
}
