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
use crate::arguments::{GraphFormat, ProofFormat, Question, Settings, Why};
use crate::console::{self, Level};
use crate::failure::{Failure, MISTAKE};
use crate::run::Session;
use crate::source::Source;

/// A program whose one query is the `fact` that is asked about.
pub(crate) struct Inquiry<'a> {
    pub(crate) source: &'a Source,
    pub(crate) fact: &'a str,
    pub(crate) folder: &'a Path,
    pub(crate) settings: &'a Settings,
    pub(crate) started: Instant,
}

/// An explanation, and what is said beside each of its lines.
pub(crate) struct Captioned(Explanation, Vec<Caption>);

pub(crate) fn why(Why { question, full }: &Why) -> Result<(), Failure> {
    answer(question, |inquiry| inquiry.prove(*full))
}

pub(crate) fn why_not(question: &Question) -> Result<(), Failure> {
    answer(question, |inquiry| inquiry.refute())
}

fn answer(
    question: &Question,
    explain: impl FnOnce(&Inquiry) -> Result<Captioned, Failure>,
) -> Result<(), Failure> {
    let (started, Question { fact, settings, .. }) = (Instant::now(), question);
    let source = Source::open(&question.program, std::slice::from_ref(fact), &question.dialect)?;
    let source = &source.at(&settings.times)?;
    source.compile(!settings.no_warn)?;
    let folder = source.folder(&question.facts.fact_dir, "fact-dir");
    let captioned = explain(&Inquiry { source, fact, folder, settings, started })?;
    let Captioned(explanation, captions) = &captioned;
    let drawn = |format| crate::graph::render(&picture::draw(explanation, captions), format);
    console::print(&match question.format {
        ProofFormat::Text => tree::print(explanation, captions),
        ProofFormat::Json => format!("{:#}\n", captioned.as_json()),
        ProofFormat::Svg => drawn(GraphFormat::Svg)?,
        ProofFormat::Dot => drawn(GraphFormat::Dot)?,
    })
}

/// Whether data can contradict `program`, which only an ordinary run finds out.
fn has_checks(program: &Program) -> bool {
    let mut relations = program.schema.relations();
    !program.is_core() || !program.functions.is_empty() || relations.any(|it| it.1.period.is_some())
}

impl Inquiry<'_> {
    /// A proof. Unless it is to be `full`, a repeated step is shown once.
    pub(crate) fn prove(&self, full: bool) -> Result<Captioned, Failure> {
        let written = self.source.written()?;
        let why = finita_proof::Why::new(&written);
        let why = if full { why.unfolded() } else { why };
        let refusal =
            || self.refusal("does not hold", "`finita why-not` shows how far each rule gets");
        if (!why.always_ends() || has_checks(&written)) && !self.holds()? {
            return Err(refusal());
        }
        let mut session = self.session(why.program())?;
        let (settled, options) = (&mut *session.evaluate(self.folder)?, session.options());
        let proof = session.work(|| why.prove(settled, &options))?.ok_or_else(refusal)?;
        Ok(self.captioned(why.program(), proof))
    }

    fn refute(&self) -> Result<Captioned, Failure> {
        let written = self.source.written()?;
        let refusal = || self.refusal("holds", "`finita why` proves it");
        if has_checks(&written) && self.holds()? {
            return Err(refusal());
        }
        let why_not = WhyNot::new(&written);
        let restricted = self.source.compiler.restricted(why_not.program());
        let mut session = self.session(restricted.as_ref().unwrap_or(why_not.program()))?;
        let result = &*session.evaluate(self.folder)?;
        let attempts = session.work(|| why_not.explain(result))?.ok_or_else(refusal)?;
        Ok(self.captioned(why_not.program(), attempts))
    }

    fn session<'s>(&'s self, program: &'s Program) -> Result<Session<'s>, Failure> {
        Session::new(self.source, program, self.settings, self.started)
    }

    /// The answer of an ordinary run.
    fn holds(&self) -> Result<bool, Failure> {
        let program =
            self.source.compiler.optimised_program().ok_or_else(|| self.source.rejected())?;
        let result = ManuallyDrop::into_inner(self.session(&program)?.evaluate(self.folder)?);
        let mut queries = program.outputs.iter().filter(|output| output.sink == Sink::Answer);
        Ok(queries.any(|query| result.len(query.relation) != Ok(0)))
    }

    fn refusal(&self, verdict: &str, help: &str) -> Failure {
        let text = format!("`{}` {verdict}", self.fact.trim());
        Failure { text: console::message(Level::Error, text, Some(help)), exit_code: MISTAKE }
    }

    fn captioned(&self, program: &Program, explanation: Explanation) -> Captioned {
        let captions = captions(self.source, program, self.folder, &explanation);
        Captioned(explanation, captions)
    }
}

impl Captioned {
    /// The lines are one flat list, since a proof may be deeper than readers of JSON allow.
    pub(crate) fn as_json(&self) -> serde_json::Value {
        let lines = self.0.lines.iter().zip(&self.1).map(|(line, caption)| {
            let mut object =
                json!({ "text": line.text, "kind": caption.kind, "note": caption.note });
            caption.details.iter().for_each(|(key, value)| object[key] = value.clone());
            object["children"] = json!(line.children);
            object
        });
        json!({ "roots": self.0.roots, "lines": Vec::from_iter(lines) })
    }
}
