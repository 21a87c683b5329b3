//! The canonical form of a model: its equational specification as facts, under rules that depend
//! only on its relations and constructors.
//!
//! The paper's rules relate any two congruent terms, and so are not functional. Here the second
//! term is always a representative, which makes the result a program that runs.

use finita_engine::Cell;
use finita_ir::{
    Atom, Column, Comparator, DataFunction, Function, Kind, Literal, Origin, Program, RelationId,
    Rule, Term, TimeFunction, TypeId, Value, Variable, VariableId,
};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::{Equations, Form};
use crate::meter::Halt;
use crate::{Error, Key, Specification};

/// A program with a deeper term would be refused.
const DEEPEST_TERM: usize = 100;

impl Specification<'_> {
    /// A program with no input or output, whose model has the same rows in `relations`.
    pub fn canonical(&self, relations: &[RelationId]) -> Result<Program, Error> {
        let mut writer = Writer {
            specification: self,
            program: Program::default(),
            heights: FxHashMap::default(),
            origin: None,
        };
        writer.program.schema.types = self.program.schema.types.clone();
        for &relation in relations {
            let declared = &self.program.schema[relation];
            let copy =
                writer.program.schema.add_relation(declared.name.clone(), declared.columns.clone());
            let function = self.program.function(relation);
            writer
                .program
                .functions
                .extend(function.map(|&it| DataFunction { relation: copy, ..it }));
            writer.origin = Some(Origin { relation: copy, rank: 0 });
            let written = match self.equations(relation)? {
                None => self.sorted(relation).try_for_each(|row| writer.fact(copy, &row)),
                Some(equations) => writer.relation(copy, &equations),
            };
            written.map_err(self.halted(relation))?;
        }
        Ok(writer.program)
    }
}

struct Writer<'s> {
    specification: &'s Specification<'s>,
    program: Program,
    heights: FxHashMap<Cell, usize>,
    origin: Option<Origin>,
}

impl Writer<'_> {
    fn relation(&mut self, relation: RelationId, equations: &Equations) -> Result<(), Halt> {
        let mut key_columns = self.program.schema[relation].columns.clone();
        let ty = key_columns.remove(equations.column).ty;
        let mut names = Names::default();
        let key: Vec<_> = key_columns
            .iter()
            .zip(1..)
            .map(|(column, at)| {
                names.add(&format!("x{at}"), self.program.schema.types[column.ty].kind)
            })
            .collect();
        let at = |relation: RelationId, value: Term| {
            let mut arguments = key.clone();
            arguments.insert(equations.column, value);
            Atom { relation, arguments }
        };
        match &equations.form {
            Form::Time(scale, pairs) => {
                let ty = self.program.schema.types.root(ty);
                let kind = self.program.schema.types[ty].kind;
                equations.primary.iter().try_for_each(|row| self.fact(relation, row))?;
                let mut columns = vec![Column::new("from", ty), Column::new("to", ty)];
                columns.extend(
                    key_columns
                        .iter()
                        .zip(1..)
                        .map(|(each, at)| Column::new(format!("x{at}"), each.ty)),
                );
                let equal = self.declare(relation, "equation", columns);
                for ((key, _), sides) in pairs {
                    let row: Key = sides.iter().chain(key).copied().collect();
                    self.fact(equal, &row)?;
                }
                let [t, from, to] = ["t", "from", "to"].map(|name| names.add(name, kind));
                let [add, subtract] = match scale.0 {
                    Some(_) => [TimeFunction::Shift, TimeFunction::Distance].map(Function::Time),
                    None => [Function::Add, Function::Subtract],
                };
                let length = Term::Call(subtract, kind, vec![to.clone(), from.clone()]);
                let mut body = vec![
                    Literal::Positive(at(relation, t.clone())),
                    positive(equal, [vec![from.clone(), to], key.clone()].concat()),
                    Literal::Compare {
                        comparator: Comparator::GreaterOrEqual,
                        kind,
                        left: t.clone(),
                        right: from.clone(),
                    },
                ];
                // An equation holds among the times of one form.
                for field in scale.0.iter().flat_map(|calendar| 0..calendar.fields().len()) {
                    let [left, right] = [&t, &from]
                        .map(|time| TimeFunction::Knows(field as u8).call(ty, [time.clone()]));
                    body.push(Literal::Compare {
                        comparator: Comparator::Equal,
                        kind: Kind::Number,
                        left,
                        right,
                    });
                }
                self.rule(at(relation, Term::Call(add, kind, vec![t, length])), body, names);
            }
            Form::Terms(pairs) => {
                let primary = self.declare(
                    relation,
                    "primary",
                    self.program.schema[relation].columns.clone(),
                );
                equations.primary.iter().try_for_each(|row| self.fact(primary, row))?;
                let congruent = self.congruence(relation, ty, pairs)?;
                let [t, r] = ["t", "r"].map(|name| names.add(name, Kind::Term));
                let body = vec![
                    positive(congruent, vec![t.clone(), r.clone()]),
                    Literal::Positive(at(primary, r)),
                ];
                self.rule(at(relation, t), body, names);
            }
        }
        Ok(())
    }

    /// Adds the equations and their closure, for `ty` and each type that its terms wrap.
    fn congruence(
        &mut self,
        relation: RelationId,
        ty: TypeId,
        pairs: &[(Cell, Cell)],
    ) -> Result<RelationId, Halt> {
        let Specification { model, alphabet, program, .. } = self.specification;
        let (types, interner) = (&program.schema.types, model.interner());
        let spine_type = |id: finita_ir::ConstructorId| {
            Some(types.root(types[id].fields[alphabet.spine(Some(id))?].ty))
        };
        let constructors: IndexSet<_> =
            pairs.iter().filter_map(|pair| Some(interner.term_of(pair.0)?.0)).collect();
        let wrapped = constructors.iter().filter_map(|&id| spine_type(id));
        let mut relations = IndexMap::new();
        for ty in [types.root(ty)].into_iter().chain(wrapped).collect::<IndexSet<_>>() {
            let columns = vec![Column::new("term", ty), Column::new("representative", ty)];
            let suffix =
                if relations.is_empty() { String::new() } else { format!(" {}", types[ty].name) };
            let both = ["equation", "congruent"]
                .map(|role| self.declare(relation, &format!("{role}{suffix}"), columns.clone()));
            relations.insert(ty, both);
        }
        for (&ty, &[equal, congruent]) in &relations {
            // `nil` is of every record type, and is harmless where no letter wraps it.
            let is_record = matches!(types[ty].shape, finita_ir::Shape::Record(_));
            let fits = |term: Cell| {
                interner.term_of(term).map_or(is_record, |each| types[each.0].result == ty)
            };
            pairs
                .iter()
                .filter(|pair| fits(pair.0) && fits(pair.1))
                .try_for_each(|pair| self.fact(equal, &[pair.0, pair.1]))?;
            let mut names = Names::default();
            let arguments = ["t", "r"].map(|name| names.add(name, Kind::Term)).to_vec();
            self.rule(
                Atom { relation: congruent, arguments: arguments.clone() },
                vec![positive(equal, arguments)],
                names,
            );
        }
        for id in constructors {
            let (Some(spine), Some(inner)) = (alphabet.spine(Some(id)), spine_type(id)) else {
                continue;
            };
            let mut names = Names::default();
            let [t, u, r] = ["t", "u", "r"].map(|name| names.add(name, Kind::Term));
            let others: Vec<_> = alphabet
                .kinds(Some(id))
                .iter()
                .zip(1..)
                .map(|(&kind, at)| names.add(&format!("a{at}"), kind))
                .collect();
            let wrap = |inner: Term| {
                Term::Construct(id, [&others[..spine], &[inner], &others[spine..]].concat())
            };
            let [equal, congruent] = relations[&types[id].result];
            let body = vec![
                positive(relations[&inner][1], vec![t.clone(), u.clone()]),
                positive(equal, vec![wrap(u), r.clone()]),
            ];
            self.rule(Atom { relation: congruent, arguments: vec![wrap(t), r] }, body, names);
        }
        Ok(relations[0][1])
    }

    fn declare(&mut self, relation: RelationId, role: &str, columns: Vec<Column>) -> RelationId {
        let name = format!("{} {role}", self.program.schema[relation].name);
        self.program.schema.add_relation(name, columns)
    }

    fn fact(&mut self, relation: RelationId, row: &[Cell]) -> Result<(), Halt> {
        let mut values: Vec<Value> = Vec::new();
        for (kind, &cell) in self.program.schema.kinds(relation).into_iter().zip(row) {
            if kind == Kind::Term
                && self.specification.height(cell, &mut self.heights) > DEEPEST_TERM
            {
                return Err(Halt::Limit);
            }
            values.push(self.specification.model.interner().decode(kind, cell));
        }
        let arguments = values.into_iter().map(Term::Constant).collect();
        self.rule(Atom { relation, arguments }, Vec::new(), Names::default());
        Ok(())
    }

    fn rule(&mut self, head: Atom, body: Vec<Literal>, names: Names) {
        let origin = self.origin.expect("a relation is being written");
        self.program.rules.push(Rule::new(head, body, names.0, origin));
    }
}

#[derive(Default)]
struct Names(Vec<Variable>);

impl Names {
    fn add(&mut self, name: &str, kind: Kind) -> Term {
        self.0.push(Variable::named(name, kind));
        Term::Variable(VariableId::new(self.0.len() - 1))
    }
}

fn positive(relation: RelationId, arguments: Vec<Term>) -> Literal {
    Literal::Positive(Atom { relation, arguments })
}
