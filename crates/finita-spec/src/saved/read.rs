//! Checks a saved specification against its declarations, and turns it into rows and descriptions.

use finita_analysis::functional::Signature;
use finita_engine::{Cell, Interner, Rows};
use finita_ir::{
    Column, ConstructorId, Kind, Program, RelationId, Rule, Schema, Shape, Sink, TypeId,
};
use finita_time::Form;
use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use serde_json::Value as Json;

use super::{Damage, Edge, Relation, Saved, Span};
use crate::Key;
use crate::description::Description;
use crate::instants::{Builder, FUTURE, Fill, Instant, Instants, LONGEST_PERIOD, PAST};
use crate::meter::Meter;
use crate::terms::{Alphabet, Letter, Machine, State};
use crate::time::{Scale, Timeline};

/// The listed relations, and the described ones.
type Contents = (Vec<(RelationId, Rows)>, Vec<(RelationId, Description)>);

impl Saved {
    /// The spines that the file was written with, and its relations, in terms of `program`.
    pub(crate) fn outline(
        &self,
        program: &Program,
    ) -> Result<(Signature, Vec<RelationId>), Damage> {
        let (schema, types) = (&program.schema, &program.schema.types);
        let is_query = |relation| {
            program
                .outputs
                .iter()
                .any(|each| each.relation == relation && each.sink == Sink::Answer)
        };
        let is_check =
            |rule: &Rule| program.functions.iter().any(|each| each.origin == rule.origin);
        let is_bare = program.inputs.is_empty()
            && program.rules.iter().all(|rule| is_query(rule.origin.relation) || is_check(rule));
        require(is_bare, || "its declarations hold rules or inputs".into())?;

        let mut spines = vec![None; types.constructors().len()];
        for (id, saved) in self.constructor_ids(schema)?.into_iter().zip(&self.constructors) {
            let is_term = |spine: usize| {
                types[id].fields.get(spine).is_some_and(|each| types[each.ty].kind == Kind::Term)
            };
            require(saved.spine.is_none_or(is_term), || {
                format!("a spine of `{}` is no term", saved.r#type)
            })?;
            spines[id.index()] = saved.spine;
        }
        let find = |each: &Relation| schema.find(&each.name).filter(|&id| !is_query(id));
        let relations: IndexSet<_> = self.relations.iter().filter_map(find).collect();
        let declared = schema.relations().filter(|each| !each.1.name.contains(' ')).count();
        let is_each_once = relations.len() == self.relations.len() && relations.len() == declared;
        require(is_each_once, || "its relations are not those that it declares".into())?;
        Ok((Signature::with_spines(spines), relations.into_iter().collect()))
    }

    /// The contents of a file whose [outline](Self::outline) is sound.
    pub(crate) fn load(
        &self,
        program: &Program,
        alphabet: &mut Alphabet,
        interner: &Interner,
    ) -> Result<Contents, Damage> {
        let schema = &program.schema;
        let constructors = self.constructor_ids(schema)?;
        let mut decoder = Decoder { schema, interner, constructors, terms: Vec::new() };
        for (entry, number) in self.terms.iter().zip(0..) {
            let term = decoder.term(entry).ok_or_else(|| {
                Damage::Malformed(format!("term {number} does not fit its constructor"))
            })?;
            decoder.terms.push(term);
        }
        let mut contents = Contents::default();
        for saved in &self.relations {
            let relation = schema.find(&saved.name).expect("the outline has it");
            let added = decoder.relation(relation, saved, alphabet, &mut contents);
            added.map_err(|cause| Damage::Malformed(format!("`{}` has {cause}", saved.name)))?;
        }
        Ok(contents)
    }

    fn constructor_ids(&self, schema: &Schema) -> Result<Vec<ConstructorId>, Damage> {
        let types = &schema.types;
        let ids = self.constructors.iter().filter_map(|saved| {
            let mut all = types.constructors();
            all.find(|(_, each)| each.name == saved.name && types[each.result].name == saved.r#type)
        });
        let ids: IndexSet<_> = ids.map(|each| each.0).collect();
        let is_each_once =
            ids.len() == self.constructors.len() && ids.len() == types.constructors().len();
        require(is_each_once, || "its constructors are not those that it declares".into())?;
        Ok(ids.into_iter().collect())
    }
}

struct Decoder<'a> {
    schema: &'a Schema,
    interner: &'a Interner,
    constructors: Vec<ConstructorId>,
    /// Each with its type.
    terms: Vec<(Cell, TypeId)>,
}

impl Decoder<'_> {
    fn relation(
        &self,
        relation: RelationId,
        saved: &Relation,
        alphabet: &mut Alphabet,
        (listed, described): &mut Contents,
    ) -> Result<(), &'static str> {
        const MISFIT: &str = "a row that does not fit its columns";
        let mut columns = self.schema[relation].columns.clone();
        if saved.open.iter().flatten().any(|&column| column >= columns.len()) {
            return Err("no such column as it calls open");
        }
        let column = saved.column.filter(|&column| column < columns.len());
        let ty = column.map(|column| columns.remove(column).ty);
        let kind = ty.map(|ty| self.schema.types[ty].kind);
        match (&saved.rows, &saved.instants, &saved.states, column.zip(kind)) {
            (Some(rows), None, None, None) if saved.column.is_none() => {
                let mut table = Rows::new(columns.len());
                for row in rows {
                    table.push(&self.row(&columns, row).ok_or(MISFIT)?);
                }
                listed.push((relation, table));
            }
            (None, Some(sets), None, Some((column, kind @ (Kind::Number | Kind::Time(_))))) => {
                let mut timeline = Timeline::new(column, Scale::of(kind, self.interner));
                let mut seen = FxHashSet::default();
                for each in sets {
                    let set = instants(&each.spans)
                        .ok_or("spans that are empty, out of order or out of range")?;
                    let form = form(each.form.as_deref(), &timeline.scale)
                        .ok_or("a form that does not fit its column")?;
                    let key = self.row(&columns, &each.key).ok_or(MISFIT)?;
                    if !seen.insert((key.clone(), form)) {
                        return Err("a key twice");
                    }
                    let (meter, known) = (
                        Meter::new(&Default::default(), set.pieces() as u64),
                        timeline.sets.entry(key).or_default(),
                    );
                    let all =
                        timeline.scale.spread(&(form, set), &meter).and_then(|own| {
                            match known.is_empty() {
                                true => Ok(own),
                                false => own.or(known, &meter),
                            }
                        });
                    *known = all.map_err(|_| "spans that are too intricate")?;
                }
                described.push((relation, Description::Time(timeline)));
            }
            (None, None, Some(saved), Some((column, Kind::Term))) if !saved.is_empty() => {
                let (mut keys, mut states) = (IndexSet::new(), Vec::new());
                for (index, each) in saved.iter().enumerate() {
                    let mut state = State::default();
                    for key in &each.keys {
                        let key = self.row(&columns, key).filter(|_| index > 0).ok_or(MISFIT)?;
                        state.facts.push(keys.insert_full(key).0 as u32);
                    }
                    for edge in &each.edges {
                        let letter = self.letter(edge, alphabet).filter(|letter| {
                            alphabet.spine(letter.constructor).is_none() == (index == 0)
                                && (1..saved.len()).contains(&edge.to)
                        });
                        state.edges.push((
                            alphabet.intern(letter.ok_or("an edge that does not fit")?),
                            edge.to as u32,
                        ));
                    }
                    state.sort();
                    if state.edges.windows(2).any(|pair| pair[0].0 == pair[1].0) {
                        return Err("two edges for one letter");
                    }
                    states.push(state);
                }
                let machine = Machine::minimal(column, |key| keys[key as usize].clone(), states);
                described.push((relation, Description::Terms(machine)));
            }
            _ => return Err("neither rows nor a description that fits its columns"),
        }
        Ok(())
    }

    fn letter(&self, edge: &Edge, alphabet: &Alphabet) -> Option<Letter> {
        let Some(position) = edge.constructor else {
            return edge
                .arguments
                .is_empty()
                .then(|| Letter { constructor: None, arguments: Key::new() });
        };
        let constructor = Some(*self.constructors.get(position)?);
        let mut fields = self.schema.types[constructor?].fields.clone();
        alphabet.spine(constructor).map(|spine| fields.remove(spine));
        Some(Letter { constructor, arguments: self.row(&fields, &edge.arguments)? })
    }

    fn term(&self, entry: &[Json]) -> Option<(Cell, TypeId)> {
        let (position, arguments) = entry.split_first()?;
        let id = *self.constructors.get(usize::try_from(position.as_u64()?).ok()?)?;
        let constructor = &self.schema.types[id];
        Some((
            self.interner.term(id, &self.row(&constructor.fields, arguments)?),
            constructor.result,
        ))
    }

    fn row(&self, columns: &[Column], values: &[Json]) -> Option<Key> {
        let cells = columns.iter().zip(values).map(|(column, value)| self.value(column.ty, value));
        cells.collect::<Option<Key>>().filter(|_| columns.len() == values.len())
    }

    fn value(&self, ty: TypeId, value: &Json) -> Option<Cell> {
        let (interner, root) = (self.interner, self.schema.types.root(ty));
        match (self.schema.types[root].kind, value) {
            (Kind::Number, _) => Some(interner.number(value.as_i64()?)),
            (Kind::Unsigned, _) => Some(interner.unsigned(value.as_u64()?)),
            (Kind::Float, _) => Some(interner.float(value.as_str()?.parse().ok()?)),
            (Kind::Time(ty), Json::String(text)) => {
                Some(interner.time(self.schema.types.calendar(ty).parse(text).ok()?))
            }
            (Kind::Symbol, Json::String(text)) => Some(interner.symbol(text.as_bytes())),
            (Kind::Symbol, Json::Array(bytes)) => {
                let bytes = bytes.iter().map(|byte| u8::try_from(byte.as_u64()?).ok());
                Some(interner.symbol(&bytes.collect::<Option<Vec<_>>>()?))
            }
            (Kind::Term, _) if let Some(member) = self.schema.types.member(root) => {
                let members = value.as_array()?.iter().map(|each| self.value(member, each));
                let mut members: Vec<_> = members.collect::<Option<_>>()?;
                Some(interner.set(self.schema.types[member].kind, &mut members))
            }
            (Kind::Term, Json::Null) => {
                matches!(self.schema.types[root].shape, Shape::Record(_)).then_some(Interner::NIL)
            }
            (Kind::Term, _) => {
                let (term, ty) = *self.terms.get(usize::try_from(value.as_u64()?).ok()?)?;
                (ty == root).then_some(term)
            }
            _ => None,
        }
    }
}

/// The bits of the form that has these `fields`, which a time has and a number does not.
fn form(fields: Option<&[bool]>, scale: &Scale) -> Option<u8> {
    match (fields, &scale.0) {
        (None, None) => Some(0),
        (Some(fields), Some(calendar)) if (1..=calendar.fields().len()).contains(&fields.len()) => {
            Form::new(fields.iter().copied()).map(Form::to_bits)
        }
        _ => None,
    }
}

fn instants(spans: &[Span]) -> Option<Instants> {
    let (mut builder, mut last) = (Builder::default(), PAST);
    let bound = |given: Option<Instant>, otherwise| match given {
        Some(instant) => (instant.unsigned_abs() >> 110 == 0).then_some(instant),
        None => Some(otherwise),
    };
    for span in spans {
        let (start, end) = (bound(span.from, PAST)?, bound(span.until, FUTURE)?);
        let fill = match (span.period, &span.residues) {
            (None, None) => Fill::Constant(true),
            (Some(period @ 1..=LONGEST_PERIOD), Some(runs)) => {
                let edges = runs.iter().flat_map(|run| [run.0, run.1]);
                let is_sorted = [0].into_iter().chain(edges).chain([period]).is_sorted();
                is_sorted.then(|| Fill::repeating(runs.iter().copied(), period))?
            }
            _ => return None,
        };
        (last <= start && start < end).then(|| builder.fill(start, end, &fill))?;
        last = end;
    }
    Some(builder.finish()).filter(|set| !set.is_empty())
}

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), Damage> {
    if holds { Ok(()) } else { Err(Damage::Malformed(otherwise())) }
}
