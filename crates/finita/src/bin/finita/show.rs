//! `finita show`

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use finita_analysis::{Finiteness, dependencies, prove_finite, strata};
use finita_ir::{
    Extreme, FinitenessConstraint, Formula, FunctionalDependency, Origin, Output, Program,
    RelationId, Sink,
};
use finita_transform::functional::{make_pure, normalise};
use finita_transform::{
    Compiled, Inexpressible, Readable, compile_theories, reduce_functions, reduce_recorded,
    uniform, with_set_files, with_theories,
};

use crate::arguments::{Settings, Show, Stage};
use crate::console;
use crate::failure::{Failure, LIMIT, MISTAKE};
use crate::run::{Session, with_every_output};
use crate::source::Source;

pub(crate) fn show(arguments: &Show) -> Result<(), Failure> {
    let source = Source::open(&arguments.program, &arguments.queries, &arguments.dialect)?
        .at(&arguments.times)?;
    let folder = source.folder(&arguments.facts.fact_dir, "fact-dir");
    console::print(&after(arguments.stage, &source, folder)?)?;
    // Every text has a tree, and a wrong one's is the more worth seeing.
    if matches!(arguments.stage, Stage::Cst) { source.compile(false).map(drop) } else { Ok(()) }
}

/// The program of `source` after `stage`. Its inputs are in `folder`.
pub(crate) fn after(stage: Stage, source: &Source, folder: &Path) -> Result<String, Failure> {
    Ok(match stage {
        Stage::Cst => source.compiler.syntax_tree(),
        Stage::Ir => source.written()?.to_string(),
        Stage::Flat => reduce_functions(&with_set_files(&uniform(&*source.written()?))).to_string(),
        Stage::Inverse => readable(&finita_transform::inverse(&reduced(source)?)),
        Stage::Rewritten => readable(&rewritten(source)?),
        Stage::Normal => readable(&normalise(&*source.compile(false)?)),
        Stage::Pure => readable(&pure(source, folder)?),
        Stage::Compiled => compiled(source)?,
        Stage::Magic => {
            let program = source.compile(false)?;
            let restricted = source.compiler.restricted(&program).map(finita_transform::trimmed);
            readable(restricted.as_ref().unwrap_or(&program))
        }
        Stage::Plan => {
            let program = source.compile(false)?;
            plan(&source.compiler.optimised_program().unwrap_or(program))
        }
        Stage::Sql => sql(source)?,
    })
}

/// A program whose theories have become rules, as one that can be read back.
fn readable(program: &Program) -> String {
    with_theories(program).to_string()
}

fn reduced(source: &Source) -> Result<Program, Failure> {
    Ok(reduce_functions(&without_theories(&*source.written()?).program))
}

/// Each pass that a run has before it compiles the theories, and then that one.
fn without_theories(written: &Program) -> Compiled {
    compile_theories(&reduce_recorded(&with_set_files(written)))
}

/// The rules, after comments that say what they come from.
fn compiled(source: &Source) -> Result<String, Failure> {
    let written = source.written()?;
    let Compiled { program, outcomes, .. } = without_theories(&written);
    let (schema, mut text) = (program.printed_schema(), String::new());
    for (theory, summary) in written.theories.iter().zip(outcomes.into_iter().flatten()) {
        let Readable { variables, definitions, mut conditions, .. } = summary.readable();
        let mut comment = |label: &str, formula: &Formula| {
            text += &format!("// {label}: {}\n", schema.display_formula(&variables, formula));
        };
        let fixpoint =
            if theory.extreme == Extreme::Least { "least fixpoint" } else { "greatest fixpoint" };
        for (relation, definition) in theory.relations.iter().zip(&definitions) {
            comment(
                if summary.recursive().contains(relation) { fixpoint } else { "definition" },
                definition,
            );
        }
        conditions.extend(conditions.is_empty().then(|| Formula::truth(true)));
        conditions.iter().for_each(|condition| comment("coherence", condition));
    }
    Ok(text + &with_theories(&program).to_string())
}

/// A program that asks for nothing gets all its relations.
fn sql(source: &Source) -> Result<String, Failure> {
    let (program, named) = match source.written()?.outputs.len() {
        0 => {
            let (mut program, named) = with_every_output(source, false)?;
            program.outputs.retain(|output| output.sink.check().is_some());
            (Arc::new(program), named)
        }
        _ => (source.compile(false)?, Vec::new()),
    };
    if let Some(warning) = source.compiler.runaway_warning() {
        console::tell(&source.compiler.render(&warning, console::colour()));
    } else if let Some(origin) = periodic_rule(&program, &named) {
        let text = "in SQL this recursion may not end, since SQL has no finite descriptions";
        let help = "bound the growing column in the rule, as with `t < 1000`";
        console::tell(&source.message(Some(origin), finita_db::Code::Runaway, text, Some(help)));
    }
    // A run keeps the terms of unknown values that are equated, where the rewriting needs none.
    let flattened = |cause| {
        let is_asked = named.is_empty() && source.written().is_ok_and(|it| !it.is_core());
        let flat = is_asked.then(|| rewritten(source).ok()).flatten();
        flat.and_then(|flat| finita_transform::sql(&flat, &[]).ok()).ok_or(cause)
    };
    let script = finita_transform::sql(&program, &named).or_else(flattened);
    script.map_err(|Inexpressible { what, origin, .. }| {
        let text = format!("SQL cannot express {what}");
        let help = "with `-q`, only what the query needs is translated";
        Failure {
            text: source.message(origin, finita_db::Code::NoSql, &text, Some(help)),
            exit_code: MISTAKE,
        }
    })
}

/// A rule that is not proved to end, and that the outputs or the `named` relations rest on.
fn periodic_rule(program: &Program, named: &[RelationId]) -> Option<Origin> {
    let outputs = program.outputs.iter().map(|output| output.relation);
    let is_needed = finita_transform::needed(program, outputs.chain(named.iter().copied()));
    prove_finite(program).into_iter().zip(is_needed).find_map(|each| match each {
        (Some(Finiteness::Unknown(doubt)), true) => Some(program.rules[doubt.rule].origin),
        _ => None,
    })
}

fn rewritten(source: &Source) -> Result<Program, Failure> {
    finita_transform::rewritten(&reduced(source)?).map_err(|cause| {
        let text = "without function symbols the program would be too large, or endless";
        let help = "`finita run` evaluates it with terms, as `finita show inverse` prints it";
        let text = source.message(Some(cause.origin), finita_db::Code::Limit, text, Some(help));
        Failure { text, exit_code: LIMIT }
    })
}

/// Which instances of a constructor occur depends on the facts, so this evaluates the program.
fn pure(source: &Source, folder: &Path) -> Result<Program, Failure> {
    let normal = normalise(&*source.compile(false)?);
    let (mut whole, settings) = (normal.clone(), Settings::default());
    whole.outputs.extend(normal.schema.relations().map(|(id, _)| Output::new(id, Sink::Answer)));
    let mut session = Session::new(source, &whole, &settings, Instant::now())?;
    Ok(make_pure(&normal, &session.evaluate(folder)?.letters()))
}

/// A stratum that negates itself is only ever grounded, so it has no plan.
fn plan(program: &Program) -> String {
    let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let strata = strata(program.schema.relations().len(), &edges);
    let (mut plain, mut text) = (program.clone(), String::new());
    for members in strata.strata.iter().map(|stratum| &stratum.relations) {
        if strata.cycles.iter().any(|cycle| members.contains(&cycle[0].head)) {
            plain.rules.retain(|rule| !members.contains(&rule.head.relation));
            let names: Vec<_> = members.iter().map(|&each| &*program.schema[each].name).collect();
            text += &format!("stratum {} is solved in the order of time\n", names.join(", "));
        }
    }
    for FunctionalDependency { relation, left, right, .. } in program.checked_keys().cloned() {
        let key = FinitenessConstraint { relation, left, right };
        text += &format!("check {}\n", program.schema.display_constraint(&key));
    }
    text + &finita_engine::explain(&plain)
}
