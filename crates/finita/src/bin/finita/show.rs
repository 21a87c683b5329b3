//! `finita show`

use std::path::Path;
use std::time::Instant;

use finita_analysis::{dependencies, strata};
use finita_ir::{FinitenessConstraint, FunctionalDependency, Output, Program, Sink};
use finita_transform::functional::{make_pure, normalise};
use finita_transform::{reduce_functions, reduce_recorded, uniform, with_set_files};

use crate::arguments::{Settings, Show, Stage};
use crate::console;
use crate::failure::{Failure, LIMIT};
use crate::run::Session;
use crate::source::Source;

pub(crate) fn show(arguments: &Show) -> Result<(), Failure> {
    let source = Source::open(&arguments.program, &arguments.queries, &arguments.dialect)?
        .at(&arguments.times)?;
    match arguments.stage {
        Stage::Cst => {
            // Every text has a tree, and a wrong one's is the more worth seeing.
            console::print(&source.compiler.syntax_tree())?;
            source.compile(false).map(drop)
        }
        Stage::Ir => console::print(&source.written()?.to_string()),
        Stage::Flat => {
            let uniform = uniform(&*source.written()?);
            console::print(&reduce_functions(&with_set_files(&uniform)).to_string())
        }
        Stage::Inverse => {
            console::print(&finita_transform::inverse(&reduced(&source)?).to_string())
        }
        Stage::Rewritten => console::print(&rewritten(&source)?.to_string()),
        Stage::Normal => console::print(&normalise(&*source.compile(false)?).to_string()),
        Stage::Pure => console::print(
            &pure(&source, source.folder(&arguments.facts.fact_dir, "fact-dir"))?.to_string(),
        ),
        Stage::Magic => {
            let program = source.compile(false)?;
            let restricted = finita_transform::magic_sets(&program).map(finita_transform::trimmed);
            console::print(&restricted.as_ref().unwrap_or(&program).to_string())
        }
        Stage::Plan => {
            let program = source.compile(false)?;
            console::print(&plan(&source.compiler.optimised_program().unwrap_or(program)))
        }
    }
}

fn reduced(source: &Source) -> Result<Program, Failure> {
    Ok(reduce_functions(&reduce_recorded(&with_set_files(&*source.written()?))))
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
