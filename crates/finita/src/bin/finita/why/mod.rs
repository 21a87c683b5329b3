//! `finita why` and `finita why-not`.

mod captions;
mod picture;
mod tree;

use std::mem::ManuallyDrop;
use std::path::Path;
use std::time::Instant;

use finita_ir::{Program, Sink};
use finita_proof::{Explanation, WhyNot};
use serde_json::json;

use self::captions::{Caption, captions};
use crate::arguments::{GraphFormat, ProofFormat, Question, Why};
use crate::console::{self, Level};
use crate::failure::{Failure, MISTAKE};
use crate::run::Session;
use crate::source::Source;

struct Inquiry<'a> {
    question: &'a Question,
    source: Source,
    started: Instant,
}

pub(crate) fn why(Why { question, full }: &Why) -> Result<(), Failure> {
    let inquiry = Inquiry::new(question)?;
    let written = inquiry.source.written()?;
    let why = finita_proof::Why::new(&written);
    let why = if *full { why.unfolded() } else { why };
    let refusal =
        || inquiry.refusal("does not hold", "`finita why-not` shows how far each rule gets");
    if (!why.always_ends() || has_checks(&written)) && !inquiry.holds()? {
        return Err(refusal());
    }
    let mut session = inquiry.session(why.program())?;
    let (settled, options) = (&mut *session.evaluate(inquiry.folder())?, session.options());
    let proof = session.work(|| why.prove(settled, &options))?.ok_or_else(refusal)?;
    inquiry.print(why.program(), &proof)
}

pub(crate) fn why_not(question: &Question) -> Result<(), Failure> {
    let inquiry = Inquiry::new(question)?;
    let written = inquiry.source.written()?;
    let refusal = || inquiry.refusal("holds", "`finita why` proves it");
    if has_checks(&written) && inquiry.holds()? {
        return Err(refusal());
    }
    let why_not = WhyNot::new(&written);
    let restricted = inquiry.source.compiler.restricted(why_not.program());
    let mut session = inquiry.session(restricted.as_ref().unwrap_or(why_not.program()))?;
    let result = &*session.evaluate(inquiry.folder())?;
    let attempts = session.work(|| why_not.explain(result))?.ok_or_else(refusal)?;
    inquiry.print(why_not.program(), &attempts)
}

/// Whether data can contradict `program`, which only an ordinary run finds out.
fn has_checks(program: &Program) -> bool {
    let mut relations = program.schema.relations();
    !program.is_core() || !program.functions.is_empty() || relations.any(|it| it.1.period.is_some())
}

impl<'a> Inquiry<'a> {
    fn new(question: &'a Question) -> Result<Self, Failure> {
        let (started, query) = (Instant::now(), std::slice::from_ref(&question.fact));
        let source = Source::open(&question.program, query, &question.dialect)?;
        let source = source.at(&question.settings.times)?;
        source.compile(!question.settings.no_warn)?;
        Ok(Inquiry { question, source, started })
    }

    fn folder(&self) -> &Path {
        self.source.folder(&self.question.facts.fact_dir, "fact-dir")
    }

    fn session<'s>(&'s self, program: &'s Program) -> Result<Session<'s>, Failure> {
        Session::new(&self.source, program, &self.question.settings, self.started)
    }

    /// The answer of an ordinary run.
    fn holds(&self) -> Result<bool, Failure> {
        let program =
            self.source.compiler.optimised_program().ok_or_else(|| self.source.rejected())?;
        let result = ManuallyDrop::into_inner(self.session(&program)?.evaluate(self.folder())?);
        let mut queries = program.outputs.iter().filter(|output| output.sink == Sink::Answer);
        Ok(queries.any(|query| result.len(query.relation) != Ok(0)))
    }

    fn refusal(&self, verdict: &str, help: &str) -> Failure {
        let text = format!("`{}` {verdict}", self.question.fact.trim());
        Failure { text: console::message(Level::Error, text, Some(help)), exit_code: MISTAKE }
    }

    fn print(&self, program: &Program, explanation: &Explanation) -> Result<(), Failure> {
        let captions = captions(&self.source, program, self.folder(), explanation);
        let drawn = |format| crate::graph::render(&picture::draw(explanation, &captions), format);
        console::print(&match self.question.format {
            ProofFormat::Text => tree::print(explanation, &captions),
            ProofFormat::Json => format!("{:#}\n", as_json(explanation, &captions)),
            ProofFormat::Svg => drawn(GraphFormat::Svg)?,
            ProofFormat::Dot => drawn(GraphFormat::Dot)?,
        })
    }
}

/// The lines are one flat list, since a proof may be deeper than readers of JSON allow.
fn as_json(explanation: &Explanation, captions: &[Caption]) -> serde_json::Value {
    let lines = explanation.lines.iter().zip(captions).map(|(line, caption)| {
        let mut object = json!({ "text": line.text, "kind": caption.kind, "note": caption.note });
        caption.details.iter().for_each(|(key, value)| object[key] = value.clone());
        object["children"] = json!(line.children);
        object
    });
    json!({ "roots": explanation.roots, "lines": Vec::from_iter(lines) })
}
