//! A compiled program, one run of it, and that run's answers.

use std::time::SystemTime;

use finita_db::{Clock, Compiler, Diagnostic};
use finita_engine::{Cell, Interner, Options};
use finita_ir::{ConstructorId, RelationId, Shape, Value};
use finita_spec::{Evaluation, Specification};

use crate::Error;
use crate::compiled::Compiled;

/// A checked program. It can be run any number of times, from any thread.
#[derive(Clone, Debug)]
pub struct Program {
    compiled: Compiled,
    warnings: Vec<Diagnostic>,
    /// What it was compiled from, since a live run needs it in another form.
    #[cfg_attr(not(feature = "dataflow"), expect(dead_code))]
    source: (String, Clock),
}

/// A run that is still taking its input.
pub struct Run<'a> {
    program: &'a Compiled,
    evaluation: Evaluation<'a>,
}

/// The relations and queries that a program asks for.
pub struct Answers<'a> {
    program: &'a Compiled,
    specification: Specification<'a>,
}

impl Program {
    /// Compiles `text`, which messages call `<program>`.
    pub fn compile(text: &str) -> Result<Self, Error> {
        Program::compile_at(text, Clock::at(SystemTime::now()))
    }

    /// The same, with the meaning of `"now"` and the time as of which recorded rows are seen.
    pub fn compile_at(text: &str, clock: Clock) -> Result<Self, Error> {
        let source = (text.to_owned(), clock);
        let (compiled, warnings) = Compiled::new(&source, Compiler::program_for_any_input)?;
        Ok(Program { compiled, warnings, source })
    }

    /// What is doubtful about the program.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The branch of an algebraic type or else the record type that is called `name`, with which
    /// to make a [`Value::Term`].
    pub fn constructor(&self, name: &str) -> Option<ConstructorId> {
        let types = &self.compiled.ir.schema.types;
        let branch = types.constructors().find(|(_, it)| it.name.as_deref() == Some(name));
        branch.map(|(id, _)| id).or_else(|| {
            let (ty, _) = types.iter().find(|(_, ty)| ty.name == name)?;
            if let Shape::Record(id) = types[types.root(ty)].shape { Some(id) } else { None }
        })
    }

    /// `value`, which is one of this program's, as a program writes it. A time is in quotes.
    pub fn display(&self, value: &Value) -> String {
        self.compiled.ir.schema.types.display_value(value).to_string()
    }

    /// Starts a run.
    pub fn start(&self, options: Options) -> Run<'_> {
        Run { program: &self.compiled, evaluation: Evaluation::new(&self.compiled.ir, options) }
    }

    /// Starts a run whose rows can change. It has as many threads as the current rayon pool.
    #[cfg(feature = "dataflow")]
    pub fn live(&self, options: Options) -> Result<crate::Live, Error> {
        crate::Live::new(Compiled::new(&self.source, Compiler::rules_for_any_input)?.0, options)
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
        let (relation, encoded) = self.program.encode(name, rows, self.evaluation.interner())?;
        self.evaluation.insert(relation, &[encoded]);
        Ok(())
    }

    /// Evaluates the rules.
    pub fn finish(self) -> Result<Answers<'a>, Error> {
        let program = self.program;
        Interner::checked(|| self.evaluate()).map_err(|limit| program.failure(limit.into()))?
    }

    fn evaluate(self) -> Result<Answers<'a>, Error> {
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
        self.decode(self.program.output(name)?)
    }

    /// The sorted answers to the program's query of this `index`, from 0, if they are finitely many.
    pub fn query(&self, index: usize) -> Result<impl Iterator<Item = Vec<Value>>, Error> {
        self.decode(self.program.query(index)?)
    }

    /// The `count` least rows of such a relation, which may be infinite. Shallow terms come first.
    pub fn least(&self, name: &str, count: usize) -> Result<Vec<Vec<Value>>, Error> {
        let relation = self.program.output(name)?;
        let rows = self.specification.least(relation, count);
        Ok(rows
            .map_err(|cause| self.program.failure(cause))?
            .iter()
            .map(self.decoder(relation))
            .collect())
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
