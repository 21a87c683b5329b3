//! A program in the core language, with the names and places by which a caller knows its parts.

use std::collections::HashMap;

use finita_db::{Clock, Compiler, Diagnostic, Location};
use finita_engine::{Contradiction, Interner, Rows};
use finita_ir::{Kind, Origin, Program, RelationId, Sink, Value};

use crate::Error;

#[derive(Clone, Debug)]
pub(crate) struct Compiled {
    pub(crate) ir: Program,
    places: HashMap<Origin, Location>,
}

impl Compiled {
    /// The program that `form` takes from the compiler, and the warnings.
    pub(crate) fn new(
        (text, clock): &(String, Clock),
        form: fn(&Compiler) -> Option<Program>,
    ) -> Result<(Self, Vec<Diagnostic>), Error> {
        let mut compiler = Compiler::new();
        compiler.set_clock(clock.clone());
        compiler.set_source("<program>", text);
        let diagnostics = compiler.diagnostics();
        let Some(ir) = form(&compiler) else { return Err(Error::Program(diagnostics)) };
        let checks = ir.outputs.iter().filter_map(|output| output.sink.check());
        let origins = ir.rules.iter().map(|rule| rule.origin).chain(checks.map(|each| each.origin));
        let periods = ir.schema.relations().filter_map(|(_, each)| Some(each.period?.origin));
        let origins = origins.chain(periods);
        let places =
            origins.filter_map(|origin| Some((origin, compiler.locate(origin)?.0))).collect();
        Ok((Compiled { ir, places }, diagnostics))
    }

    /// The relation that takes the rows for `name`, and `rows` as its cells.
    pub(crate) fn encode<Row: IntoIterator<Item: Into<Value>>>(
        &self,
        name: &str,
        rows: impl IntoIterator<Item = Row>,
        interner: &Interner,
    ) -> Result<(RelationId, Rows), Error> {
        let Program { schema, inputs, .. } = &self.ir;
        let mut takers = inputs.iter().map(|input| input.relation);
        let taker = takers.find(|&relation| schema[relation].written_name() == name);
        let relation = taker.ok_or_else(|| Error::UnknownRelation(name.to_owned()))?;
        let columns = &schema[relation].columns;
        let mut encoded = Rows::new(columns.len());
        for (index, row) in rows.into_iter().enumerate() {
            let mut values: Vec<Value> = row.into_iter().map(Into::into).collect();
            for (value, column) in values.iter_mut().zip(columns) {
                if let (Value::Symbol(text), Kind::Time(ty)) =
                    (&*value, schema.types[column.ty].kind)
                    && let Ok(time) = schema.types.calendar(ty).parse(text)
                {
                    *value = Value::Time(ty, time);
                }
            }
            if !schema.types.fit(&values, columns) {
                return Err(Error::Row { relation: name.to_owned(), index });
            }
            let cells = || Vec::from_iter(values.iter().map(|value| interner.encode(value)));
            encoded.push(&Interner::checked(cells).map_err(|limit| self.failure(limit.into()))?);
        }
        Ok((relation, encoded))
    }

    /// The relation called `name`, if the program asks for it.
    pub(crate) fn output(&self, name: &str) -> Result<RelationId, Error> {
        let relation = self.ir.schema.find(name);
        let relation = relation.ok_or_else(|| Error::UnknownRelation(name.to_owned()))?;
        if self.ir.outputs.iter().all(|output| output.relation != relation) {
            return Err(Error::NotAnOutput(format!("`{name}`")));
        }
        Ok(relation)
    }

    /// The relation for the query of this `index`, from 0.
    pub(crate) fn query(&self, index: usize) -> Result<RelationId, Error> {
        let query = self.ir.outputs.iter().filter(|each| each.sink == Sink::Answer).nth(index);
        query.map(|it| it.relation).ok_or_else(|| Error::NotAnOutput(format!("query {index}")))
    }

    pub(crate) fn place(&self, origin: Origin) -> Option<Box<Location>> {
        self.places.get(&origin).cloned().map(Box::new)
    }

    pub(crate) fn failure(&self, cause: finita_spec::Error) -> Error {
        let rule = cause.origin().and_then(|origin| self.place(origin));
        match cause {
            finita_spec::Error::Engine(finita_engine::Error::Contradiction(found)) => {
                self.contradiction(&found)
            }
            finita_spec::Error::Engine(cause) => Error::Run { cause, rule },
            cause => Error::Description { cause, rule },
        }
    }

    pub(crate) fn contradiction(&self, found: &Contradiction) -> Error {
        let dependency = self.places[&found.origin].clone();
        if let Some(message) = found.violation(&self.ir.schema) {
            return Error::Violation { message, directive: dependency };
        }
        if let Some(message) = found.incoherence(&self.ir) {
            return Error::Incoherent { message, formula: dependency };
        }
        let Some(message) = found.two_values(&self.ir) else {
            return Error::Contradiction {
                rows: found.display(&self.ir.schema).to_string(),
                dependency,
            };
        };
        let rules = found.sources.iter().flatten().filter_map(|origin| self.places.get(origin));
        Error::TwoValues { message, function: dependency, rules: rules.cloned().collect() }
    }
}
