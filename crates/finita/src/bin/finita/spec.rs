//! `finita spec` and `finita ask`

use std::io::Write;
use std::path::Path;
use std::time::Instant;

use finita_db::Code;
use finita_io::{Destination, Staging};
use finita_spec::{Damage, Evaluation, Saved};

use crate::arguments::{Ask, Spec, SpecForm};
use crate::console::{self, Level};
use crate::failure::{Failure, MISTAKE};
use crate::run::{Outputs, Session, with_every_output};
use crate::source::{Source, read};

pub(crate) fn spec(arguments: &Spec) -> Result<(), Failure> {
    let (started, settings) = (Instant::now(), &arguments.settings);
    let source = Source::open(&arguments.program, &[], &arguments.dialect)?.at(&settings.times)?;
    let (mut program, named) = with_every_output(&source, !settings.no_warn)?;
    // Queries are no part of the model, and may have no answer.
    program
        .outputs
        .retain(|output| named.contains(&output.relation) || output.sink.check().is_some());
    let file = arguments.output.as_deref().filter(|&path| path != Path::new("-"));
    let destination = file.map_or(Ok(Destination::Stdout), Destination::of)?;

    let mut session = Session::new(&source, &program, settings, started)?;
    let specification = session.evaluate(source.folder(&arguments.facts.fact_dir, "fact-dir"))?;
    let written = source.written()?;
    if matches!(arguments.form, SpecForm::Equations) && !written.dependencies.is_empty() {
        let text =
            "the equations leave out rows with unknown values, and take all others as complete";
        session.warn(&console::message(Level::Warning, text, None));
    }
    let bytes = session.ask(&specification, |_| {
        let mut bytes = Vec::new();
        match arguments.form {
            SpecForm::Graph => {
                let mut saved = specification.save(&named);
                saved.note_open_relations(&written);
                saved.write(&mut bytes)
            }
            SpecForm::Equations => write!(bytes, "{}", specification.canonical(&named)?),
        }
        .expect("memory takes any bytes");
        Ok(bytes)
    })?;
    let staging = Staging::default();
    destination.write(&staging, |stream| stream.write_all(&bytes))?;
    Ok(staging.commit()?)
}

pub(crate) fn ask(arguments: &Ask) -> Result<(), Failure> {
    let (started, settings) = (Instant::now(), &arguments.settings);
    if !settings.times.as_of.is_empty() {
        let text = "the file has only the rows of one moment, so give `--as-of` to `finita spec`";
        return Err(Failure::usage(text));
    }
    let (name, bytes) = read(&arguments.file)?;
    let damaged = |damage: Damage| Failure::new(format!("{name}: {damage}"));
    let saved = Saved::parse(&bytes).map_err(damaged)?;
    let declared = |queries| {
        Source::of_text(format!("<declarations in {name}>"), saved.declarations(), queries)
    };
    if let Some(mistake) = declared(&[]).diagnostics(false).first() {
        return Err(damaged(Damage::Malformed(format!(
            "in its declarations, {}",
            mistake.message
        ))));
    }
    let source = declared(&arguments.queries).at(&settings.times)?;
    let program = &*source.compile(false)?;
    if let Some((origin, relation)) = saved.unanswerable(&*source.written()?) {
        let relation = program.schema[relation].written_name();
        let text = format!(
            "`{relation}` is only partly known, and {name} has just the rows that are known in full"
        );
        let help = "so a query cannot negate or aggregate it, or hide a column that may be unknown\n\
            `finita run -q` also sees the rows with unknown values";
        let text = source.message(Some(origin), Code::OpenWorld, &text, Some(help));
        return Err(Failure { text, exit_code: MISTAKE });
    }

    let mut session = Session::new(&source, program, settings, started)?;
    let outputs = Outputs::plan(program, [Path::new("-"); 2], &arguments.answers)?;
    let evaluation = Evaluation::of_saved(program, &saved, session.options()).map_err(damaged)?;
    let mut specification = session.finish(evaluation)?;
    session.write(outputs, &mut specification)
}
