//! The program of one job: the served one, the workbook, and only the sources that may be read.

use std::sync::Arc;

use finita_db::{Diagnostic, Severity};
use finita_ir::Program;
use finita_web::{Cause, Draft, Job, Problem, Refusal, Task};
use serde_json::{Value, json};

use crate::arguments::Serve;
use crate::executable;
use crate::failure::{Failure, LIMIT, NO_ANSWER};
use crate::source::{self, Source, read_program};

pub(super) struct Assembly<'a> {
    pub(super) source: Source,
    pub(super) draft: Draft<'a>,
    /// The text of the served program's own file.
    served: String,
    /// The program before its forms, from which those are made.
    catalog: Arc<Program>,
    /// The sources that the job may read, and those that its query rests on but that it may not.
    readable: Vec<String>,
    pub(super) omitted: Vec<String>,
    /// The body of its query.
    pub(super) query: Option<String>,
}

/// The program that is served, and its text.
pub(super) fn served(arguments: &Serve) -> Result<(Source, String), Failure> {
    let (name, text) = match &arguments.program {
        Some(path) => (path.display().to_string(), read_program(path)?),
        None => ("workbook".into(), String::new()),
    };
    let source = Source::in_dialect(name, &text, &[], &arguments.dialect);
    Ok((source, text))
}

/// The names of the sources of `program`, in the order of its inputs.
pub(super) fn sources(program: &Program) -> Vec<String> {
    let mut names = Vec::new();
    for name in program.inputs.iter().map(|input| program.schema.source_of(input)) {
        names.extend(Some(name).filter(|name| !names.contains(name)));
    }
    names
}

impl<'a> Assembly<'a> {
    pub(super) fn new(arguments: &Serve, job: &'a Job) -> Result<Self, Refusal> {
        let (mut source, served) = self::served(arguments)?;
        let trusted = source.written().map_err(|_| mistakes(diagnostics(&source, None)))?;
        let pragmas = source.compiler.pragmas().clone();
        // From here on, no file is read that the served program has not read.
        let mut preprocessor = source::preprocessor(&arguments.dialect);
        preprocessor.loader = Some(Arc::new(executable::known_file));
        source.compiler.set_preprocessor(preprocessor);

        let (mut draft, mut length) = (Draft::new(&served, &job.workbook), None);
        let mut update = |source: &mut Source, draft: &Draft| {
            if length.replace(draft.text().len()) != Some(draft.text().len()) {
                source.compiler.set_source(&source.name, draft.text());
            }
        };
        update(&mut source, &draft);
        draft.define(source.compiler.parse(), source.compiler.schema());
        update(&mut source, &draft);
        let mut source = source.at(&arguments.settings.times)?;
        let catalog = source.compiler.written_program().unwrap_or_else(|| {
            let mut outline = Program::default();
            outline.schema = source.compiler.schema().clone();
            Arc::new(outline)
        });
        let is_check = matches!(job.task, Task::Check { .. });
        draft.state(&catalog, |index| {
            job.statement == Some(index) || is_check && job.statement.is_none()
        });
        update(&mut source, &draft);
        let asked = job.statement.and_then(|index| draft.query(index)).map(str::to_owned);
        let query = job.query.clone().or(asked);
        source.compiler.set_queries(query.as_slice());

        let is_within = |whole: &Program| reach(whole) == reach(&trusted);
        if *source.compiler.pragmas() != pragmas
            || !source.compiler.written_program().is_none_or(|it| is_within(&it))
        {
            let message = "only the served program can have inputs, functors or pragmas";
            return Err(Refusal::new(Cause::Forbidden, message));
        }
        let (all, mut omitted) = (sources(&trusted), Vec::new());
        let readable = job.sources.clone().unwrap_or_else(|| all.clone());
        if let Some(name) = readable.iter().find(|name| !all.contains(name)) {
            return Err(Refusal::new(
                Cause::Request,
                format!("the program has no source `{name}`"),
            ));
        } else if all.iter().any(|name| !readable.contains(name)) {
            omitted = source.compiler.program().map(needed_sources).unwrap_or_default();
            omitted.retain(|name| !readable.contains(name));
            source.compiler.restrict_to(readable.clone());
        }
        Ok(Assembly { source, draft, served, catalog, readable, omitted, query })
    }

    /// Fails if there is a mistake.
    pub(super) fn require_sound(&self) -> Result<(), Refusal> {
        let problems = self.problems();
        if problems.iter().all(|problem| problem.warning) {
            Ok(())
        } else {
            Err(mistakes(problems))
        }
    }

    /// All that the page shows before anything is run.
    pub(super) fn outline(&self) -> Value {
        let (mut outline, (generated, line)) =
            (Draft::catalog(&self.catalog), self.draft.generated());
        outline["served"] = json!(finita_ir::hide_passwords(&self.served));
        outline["generated"] = json!({ "text": generated, "line": line });
        outline["statements"] = json!(self.draft.statements());
        outline["sources"] = json!(self.readable);
        outline["problems"] = json!(self.problems());
        outline
    }

    fn problems(&self) -> Vec<Problem> {
        [self.draft.problems(), &diagnostics(&self.source, Some(&self.draft))].concat()
    }
}

/// All by which `program` reaches outside itself.
fn reach(program: &Program) -> impl PartialEq {
    let inputs = program.inputs.iter().map(|it| (&program.schema[it.relation].name, &it.source));
    let functors = program.schema.types.functors().map(|(_, functor)| &functor.name);
    (std::collections::HashSet::<_>::from_iter(inputs), Vec::from_iter(functors))
}

fn needed_sources(mut program: Program) -> Vec<String> {
    let is_needed = finita_analysis::needed(&program);
    program.inputs.retain(|input| is_needed[input.relation.index()]);
    sources(&program)
}

fn diagnostics(source: &Source, draft: Option<&Draft>) -> Vec<Problem> {
    let problem = |diagnostic: Diagnostic| {
        let (mut problem, labels) = (Problem::default(), source.compiler.labels(&diagnostic));
        let said = labels.iter().take(1).map(|label| &label.text).filter(|text| !text.is_empty());
        problem.warning = diagnostic.severity != Severity::Error;
        problem.code = Some(diagnostic.code.as_str().into());
        problem.message = finita_ir::hide_passwords(&diagnostic.message);
        problem.notes =
            said.chain(&diagnostic.notes).map(|it| finita_ir::hide_passwords(it)).collect();
        problem.position = Some([diagnostic.location.line, diagnostic.location.column]);
        problem.file = Some(diagnostic.location.file);
        if let Some((draft, label)) =
            draft.zip(labels.first()).filter(|it| it.1.file == source.name)
        {
            draft.locate(&mut problem, label.range.start);
        }
        problem
    };
    source.diagnostics(true).into_iter().map(problem).collect()
}

fn mistakes(mut problems: Vec<Problem>) -> Refusal {
    problems.retain(|problem| !problem.warning);
    let first = problems.first().map_or("the program has a mistake", |problem| &problem.message);
    let mut refusal = Refusal::new(Cause::Program, first);
    refusal.problems = problems;
    refusal
}

impl From<Failure> for Refusal {
    fn from(Failure { text, exit_code }: Failure) -> Self {
        let cause = match exit_code {
            LIMIT => Cause::Limit,
            NO_ANSWER => Cause::NoAnswer,
            _ => Cause::Program,
        };
        Refusal::new(cause, text.trim_end())
    }
}
