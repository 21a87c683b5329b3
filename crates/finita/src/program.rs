//! A compiled program, one run of it, and that run's answers.

use std::collections::HashMap;
use std::time::SystemTime;

use finita_db::{Clock, Compiler, Diagnostic, Location};
use finita_engine::{Cell, Contradiction, Options, Rows};
use finita_ir::{self as ir, ConstructorId, Kind, Origin, RelationId, Shape, Sink, Value};
use finita_spec::{Evaluation, Specification};

use crate::Error;

/// A checked program. It can be run any number of times, from any thread.
#[derive(Clone, Debug)]
pub struct Program {
    ir: ir::Program,
    warnings: Vec<Diagnostic>,
    places: HashMap<Origin, Location>,
}

/// A run that is still taking its input.
pub struct Run<'a> {
    program: &'a Program,
    evaluation: Evaluation<'a>,
}

/// The relations and queries that a program asks for.
pub struct Answers<'a> {
    program: &'a Program,
    specification: Specification<'a>,
}

impl Program {
    /// Compiles `text`, which messages call `<program>`.
    pub fn compile(text: &str) -> Result<Self, Error> {
        Program::compile_at(text, Clock::at(SystemTime::now()))
    }

    /// The same, with the meaning of `"now"` and the time as of which recorded rows are seen.
    pub fn compile_at(text: &str, clock: Clock) -> Result<Self, Error> {
        let mut compiler = Compiler::new();
        compiler.set_clock(clock);
        compiler.set_source("<program>", text);
        let diagnostics = compiler.diagnostics();
        let Some(ir) = compiler.program_for_any_input() else {
            return Err(Error::Program(diagnostics));
        };
        let checks = ir.outputs.iter().filter_map(|output| output.sink.check());
        let origins = ir.rules.iter().map(|rule| rule.origin).chain(checks.map(|each| each.origin));
        let periods = ir.schema.relations().filter_map(|(_, each)| Some(each.period?.origin));
        let origins = origins.chain(periods);
        let places =
            origins.filter_map(|origin| Some((origin, compiler.locate(origin)?.0))).collect();
        Ok(Program { ir, warnings: diagnostics, places })
    }

    /// What is doubtful about the program.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The branch of an algebraic type or else the record type that is called `name`, with which
    /// to make a [`Value::Term`].
    pub fn constructor(&self, name: &str) -> Option<ConstructorId> {
        let types = &self.ir.schema.types;
        let branch = types.constructors().find(|(_, it)| it.name.as_deref() == Some(name));
        branch.map(|(id, _)| id).or_else(|| {
            let (ty, _) = types.iter().find(|(_, ty)| ty.name == name)?;
            if let Shape::Record(id) = types[types.root(ty)].shape { Some(id) } else { None }
        })
    }

    /// `value`, which is one of this program's, as a program writes it. A time is in quotes.
    pub fn display(&self, value: &Value) -> String {
        self.ir.schema.types.display_value(value).to_string()
    }

    /// Starts a run.
    pub fn start(&self, options: Options) -> Run<'_> {
        Run { program: self, evaluation: Evaluation::new(&self.ir, options) }
    }

    fn failure(&self, cause: finita_spec::Error) -> Error {
        let rule =
            cause.origin().and_then(|origin| self.places.get(&origin)).cloned().map(Box::new);
        match cause {
            finita_spec::Error::Engine(finita_engine::Error::Contradiction(found)) => {
                self.contradiction(&found)
            }
            finita_spec::Error::Engine(cause) => Error::Run { cause, rule },
            cause => Error::Description { cause, rule },
        }
    }

    fn contradiction(&self, found: &Contradiction) -> Error {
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

    fn relation(&self, name: &str) -> Result<RelationId, Error> {
        self.ir.schema.find(name).ok_or_else(|| Error::UnknownRelation(name.to_owned()))
    }
}

impl<'a> Run<'a> {
    /// Adds rows to the relation called `name`. If one of them does not fit, none is added.
    ///
    /// A function's row is its arguments and then its value or, if it is set-valued, one member.
    /// A time can be given as its text.
    pub fn insert<Row>(
        &mut self,
        name: &str,
        rows: impl IntoIterator<Item = Row>,
    ) -> Result<(), Error>
    where
        Row: IntoIterator<Item: Into<Value>>,
    {
        let ir::Program { schema, inputs, .. } = &self.program.ir;
        let mut takers = inputs.iter().map(|input| input.relation);
        let taker = takers.find(|&relation| schema[relation].written_name() == name);
        let relation = taker.ok_or_else(|| Error::UnknownRelation(name.to_owned()))?;
        let columns = &schema[relation].columns;
        let (mut encoded, interner) = (Rows::new(columns.len()), self.evaluation.interner());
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
            encoded.push(&values.iter().map(|value| interner.encode(value)).collect::<Vec<_>>());
        }
        self.evaluation.insert(relation, &[encoded]);
        Ok(())
    }

    /// Evaluates the rules.
    pub fn finish(self) -> Result<Answers<'a>, Error> {
        let Run { program, evaluation } = self;
        let mut specification = evaluation.run().map_err(|cause| program.failure(cause))?;
        for relation in program.ir.outputs.iter().map(|output| output.relation) {
            if !specification.is_infinite(relation) {
                specification.list(relation).map_err(|cause| program.failure(cause))?;
            }
        }
        if let Some(found) = specification.model().contradiction(&program.ir) {
            return Err(program.contradiction(&found));
        }
        Ok(Answers { program, specification })
    }
}

impl Answers<'_> {
    /// The sorted rows of the relation called `name`, which has an `.output` or a `.printsize`.
    /// It is an error if they are infinitely many.
    pub fn rows(&self, name: &str) -> Result<impl Iterator<Item = Vec<Value>>, Error> {
        self.decode(self.output(name)?)
    }

    /// The sorted answers to the program's query of this `index`, from 0, if they are finitely many.
    pub fn query(&self, index: usize) -> Result<impl Iterator<Item = Vec<Value>>, Error> {
        let mut queries = self.program.ir.outputs.iter().filter(|each| each.sink == Sink::Answer);
        let query =
            queries.nth(index).ok_or_else(|| Error::NotAnOutput(format!("query {index}")))?;
        self.decode(query.relation)
    }

    /// The `count` least rows of such a relation, which may be infinite. Shallow terms come first.
    pub fn least(&self, name: &str, count: usize) -> Result<Vec<Vec<Value>>, Error> {
        let relation = self.output(name)?;
        let rows = self.specification.least(relation, count);
        Ok(rows
            .map_err(|cause| self.program.failure(cause))?
            .iter()
            .map(self.decoder(relation))
            .collect())
    }

    fn output(&self, name: &str) -> Result<RelationId, Error> {
        let relation = self.program.relation(name)?;
        if self.program.ir.outputs.iter().all(|output| output.relation != relation) {
            return Err(Error::NotAnOutput(format!("`{name}`")));
        }
        Ok(relation)
    }

    fn decode(&self, relation: RelationId) -> Result<impl Iterator<Item = Vec<Value>>, Error> {
        self.specification.len(relation).map_err(|cause| self.program.failure(cause))?;
        let (sorted, values) =
            (self.specification.model().sorted(relation), self.decoder(relation));
        let chunks = (0..sorted.chunks()).map(move |index| sorted.chunk(index));
        Ok(chunks.flat_map(move |chunk| chunk.iter().map(&values).collect::<Vec<_>>()))
    }

    fn decoder(&self, relation: RelationId) -> impl Fn(&[Cell]) -> Vec<Value> {
        let (kinds, interner) =
            (self.program.ir.schema.kinds(relation), self.specification.model().interner());
        move |row| kinds.iter().zip(row).map(|(&kind, &cell)| interner.decode(kind, cell)).collect()
    }
}
