//! Saves relations of a specification.

use std::io::{self, Write};

use finita_engine::Cell;
use finita_ir::{DataFunction, Kind, Program, RelationId, unknown_variant};
use finita_time::Form;
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_json::{Value as Json, json};

use super::{Constructor, Edge, FORMAT, Instants, Relation, Saved, Span, State};
use crate::description::Description;
use crate::instants::{self, FUTURE, PAST};
use crate::{Specification, terms};

impl Specification<'_> {
    /// The file form of `relations`, which must be outputs of the program.
    pub fn save(&self, relations: &[RelationId]) -> Saved {
        let (schema, mut declared) = (&self.program.schema, Program::default());
        declared.schema.types = schema.types.clone();
        for &id in relations {
            let relation =
                declared.schema.add_relation(&schema[id].name, schema[id].columns.clone());
            let function = self.program.function(id);
            declared.functions.extend(function.map(|&each| DataFunction { relation, ..each }));
        }
        let constructors = schema.types.constructors().map(|(id, each)| Constructor {
            r#type: schema.types[each.result].name.clone(),
            name: each.name.clone(),
            spine: self.alphabet.spine(Some(id)),
        });
        let mut encoder =
            Encoder { specification: self, terms: Vec::new(), numbers: FxHashMap::default() };
        let has_times = schema.types.iter().any(|each| matches!(each.1.kind, Kind::Time(_)));
        Saved {
            format: FORMAT.into(),
            version: if has_times { 2 } else { 1 },
            declarations: declared.to_string(),
            constructors: constructors.collect(),
            relations: relations.iter().map(|&relation| encoder.relation(relation)).collect(),
            terms: encoder.terms,
        }
    }
}

impl Saved {
    /// Writes the file, with a line for each relation.
    pub fn write(&self, stream: &mut dyn Write) -> io::Result<()> {
        fn list<T: Serialize>(stream: &mut dyn Write, name: &str, items: &[T]) -> io::Result<()> {
            write!(stream, ",\n  \"{name}\": [")?;
            for (index, item) in items.iter().enumerate() {
                stream.write_all(if index == 0 { b"\n    " } else { b",\n    " })?;
                serde_json::to_writer(&mut *stream, item)?;
            }
            stream.write_all(if items.is_empty() { b"]" } else { b"\n  ]" })
        }
        let mut stream = io::BufWriter::new(stream);
        write!(
            stream,
            "{{\n  \"format\": \"{}\",\n  \"version\": {},\n",
            self.format, self.version
        )?;
        write!(stream, "  \"declarations\": {}", json!(self.declarations))?;
        list(&mut stream, "constructors", &self.constructors)?;
        list(&mut stream, "terms", &self.terms)?;
        list(&mut stream, "relations", &self.relations)?;
        stream.write_all(b"\n}\n").and_then(|()| stream.flush())
    }
}

struct Encoder<'s> {
    specification: &'s Specification<'s>,
    terms: Vec<Vec<Json>>,
    /// The position of each term among those.
    numbers: FxHashMap<Cell, usize>,
}

impl Encoder<'_> {
    fn relation(&mut self, relation: RelationId) -> Relation {
        let Specification { program, descriptions, .. } = self.specification;
        let mut kinds = program.schema.kinds(relation);
        let mut saved =
            Relation { name: program.schema[relation].name.clone(), ..Relation::default() };
        saved.column = descriptions.get(&relation).map(Description::column);
        saved.column.map(|column| kinds.remove(column));
        match descriptions.get(&relation) {
            None => {
                saved.rows = Some(
                    self.specification.sorted(relation).map(|row| self.row(&kinds, &row)).collect(),
                )
            }
            Some(Description::Time(timeline)) => {
                let tracks = timeline.sets.iter().flat_map(|(key, set)| {
                    timeline.scale.tracks(set).into_iter().map(move |track| (key, track))
                });
                let sets = tracks.map(|(key, (form, set))| Instants {
                    key: self.row(&kinds, key),
                    form: timeline
                        .scale
                        .0
                        .is_some()
                        .then(|| Form::from_bits(form).fields().collect()),
                    spans: set.spans().iter().map(span).collect(),
                });
                saved.instants = Some(sets.collect());
            }
            Some(Description::Terms(machine)) => {
                let state = |state: &terms::State| State {
                    keys: state
                        .facts
                        .iter()
                        .map(|&key| self.row(&kinds, &machine.keys[key as usize]))
                        .collect(),
                    edges: state
                        .edges
                        .iter()
                        .map(|&(letter, to)| self.edge(letter, to as usize))
                        .collect(),
                };
                saved.states = Some(machine.states.iter().map(state).collect());
            }
        }
        saved
    }

    fn edge(&mut self, letter: terms::LetterId, to: usize) -> Edge {
        let alphabet = &self.specification.alphabet;
        let terms::Letter { constructor, arguments } = alphabet.letter(letter);
        let arguments = self.row(alphabet.kinds(*constructor), arguments);
        Edge { constructor: constructor.map(|id| id.index()), arguments, to }
    }

    fn row(&mut self, kinds: &[Kind], cells: &[Cell]) -> Vec<Json> {
        kinds.iter().zip(cells).map(|(&kind, &cell)| self.value(kind, cell)).collect()
    }

    fn value(&mut self, kind: Kind, cell: Cell) -> Json {
        let interner = self.specification.model.interner();
        match kind {
            Kind::Number => interner.number_of(cell).into(),
            Kind::Unsigned => interner.unsigned_of(cell).into(),
            Kind::Float => format!("{:?}", interner.float_of(cell)).into(),
            Kind::Symbol => {
                let bytes = interner.symbol_of(cell);
                str::from_utf8(bytes).map_or_else(|_| bytes.into(), Json::from)
            }
            Kind::Time(ty) => {
                let calendar = self.specification.program.schema.types.calendar(ty);
                calendar.display(interner.time_of(cell)).to_string().into()
            }
            Kind::Term if let Some((kind, members)) = interner.set_of(cell) => {
                members.iter().map(|&member| self.value(kind, member)).collect()
            }
            Kind::Term => self.term(cell).into(),
            other => unknown_variant(&other),
        }
    }

    /// Adds `term` after its parts, with a stack of its own so that depth is no limit.
    fn term(&mut self, term: Cell) -> Option<usize> {
        let Specification { program, model, .. } = self.specification;
        let (types, mut pending) = (&program.schema.types, vec![term]);
        while let Some(next) = pending.pop() {
            let parts =
                model.interner().term_of(next).filter(|_| !self.numbers.contains_key(&next));
            let Some((id, cells)) = parts else { continue };
            let kinds: Vec<_> = types[id].fields.iter().map(|field| types[field.ty].kind).collect();
            let is_missing = |&(&kind, cell): &(&Kind, &Cell)| {
                kind == Kind::Term
                    && model.interner().term_of(*cell).is_some()
                    && !self.numbers.contains_key(cell)
            };
            if let Some((_, &part)) = kinds.iter().zip(cells).find(is_missing) {
                pending.extend([next, part]);
            } else {
                let mut entry = self.row(&kinds, cells);
                entry.insert(0, id.index().into());
                self.numbers.insert(next, self.terms.len());
                self.terms.push(entry);
            }
        }
        self.numbers.get(&term).copied()
    }
}

fn span(span: &instants::Span) -> Span {
    Span {
        from: Some(span.start).filter(|&start| start != PAST),
        until: Some(span.end).filter(|&end| end != FUTURE),
        period: span.cycle.as_ref().map(|cycle| cycle.period()),
        residues: span.cycle.as_ref().map(|cycle| cycle.within(0, cycle.period()).collect()),
    }
}
