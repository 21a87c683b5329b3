//! Decides where each output goes before the run, and sends it there afterwards.

use std::io::{ErrorKind, IsTerminal, stdout};
use std::path::Path;

use finita_engine::{Control, Model};
use finita_io::{Destination, Error, Staging, Writer};
use finita_ir::{Channel, Delimited, Output, Program, RelationId, Schema, Sink, unknown_variant};

use crate::arguments::Run;

/// What the program asks for, in the order written.
pub(super) struct Outputs<'a> {
    schema: &'a Schema,
    actions: Vec<(RelationId, Action)>,
}

#[derive(PartialEq)]
enum Action {
    Write(Destination, Delimited),
    /// The relation's name and size.
    Size,
    Answers,
    /// The number of answers.
    Count,
}

impl<'a> Outputs<'a> {
    /// Fails if an output could not be written.
    pub(super) fn plan(program: &'a Program, arguments: &Run) -> Result<Self, Error> {
        let schema = &program.schema;
        let mut actions = Vec::new();
        for output in program.outputs.iter().filter(|output| output.sink.check().is_none()) {
            let planned = (output.relation, action(schema, output, arguments)?);
            if !actions.contains(&planned) {
                actions.push(planned);
            }
        }
        Ok(Outputs { schema, actions })
    }

    /// The files that a later output writes over an earlier one.
    pub(super) fn overwritten(&self) -> Vec<&Path> {
        let mut files: Vec<_> = self.actions.iter().filter_map(|(_, each)| each.file()).collect();
        files.sort_unstable();
        files.chunk_by(|a, b| a == b).filter(|same| same.len() > 1).map(|same| same[0]).collect()
    }

    /// Writes the files aside, then prints, and only then moves the files into place.
    pub(super) fn write(
        &self,
        model: &Model,
        staging: &Staging,
        control: &Control,
    ) -> Result<(), Error> {
        let (files, streams): (Vec<_>, Vec<_>) =
            self.actions.iter().partition(|(_, action)| action.file().is_some());
        let mut after_table = false;
        for (relation, action) in files.into_iter().chain(streams) {
            let sent = self.send(*relation, action, model, staging, control, &mut after_table);
            // A reader that closes its pipe has all that it wants.
            if sent.as_ref().is_err_and(|error| error.io_kind() != Some(ErrorKind::BrokenPipe)) {
                return sent;
            }
        }
        if control.is_stopped() { Err(Error::Stopped) } else { staging.commit() }
    }

    fn send(
        &self,
        relation: RelationId,
        action: &Action,
        model: &Model,
        staging: &Staging,
        control: &Control,
        after_table: &mut bool,
    ) -> Result<(), Error> {
        let schema = self.schema;
        if let Action::Write(destination, format) = action
            && let Some((mut file, path)) = destination.open(staging)?
        {
            return Writer::new(schema, model, control, &mut file, path).file(relation, format);
        }
        let (is_terminal, mut stream) = (stdout().is_terminal(), stdout());
        let mut writer =
            Writer::new(schema, model, control, &mut stream, "standard output".as_ref());
        let is_table = is_terminal && *action == Action::Answers;
        if std::mem::replace(after_table, is_table) {
            writer.line("")?;
        }
        match action {
            Action::Write(Destination::Framed, format) => writer.framed(relation, format),
            Action::Write(_, format) => writer.file(relation, format),
            Action::Size => {
                writer.line(&format!("{}\t{}", schema[relation].name, model.len(relation)))
            }
            Action::Count => writer.line(&model.len(relation).to_string()),
            Action::Answers if is_table => writer.table(relation),
            Action::Answers => writer.answers(relation),
        }
    }
}

impl Action {
    fn file(&self) -> Option<&Path> {
        if let Action::Write(Destination::File(path), _) = self { Some(path) } else { None }
    }
}

fn action(schema: &Schema, output: &Output, arguments: &Run) -> Result<Action, Error> {
    Ok(match &output.sink {
        Sink::Answer if arguments.count => Action::Count,
        Sink::Answer => Action::Answers,
        Sink::Rows(_) if arguments.count => Action::Size,
        Sink::Size => Action::Size,
        Sink::Rows(format) => {
            let (mut format, folder) = (format.clone(), &arguments.output_dir);
            if folder.as_os_str() == "-" {
                (format.channel, format.headers) = (Channel::Standard, true);
            }
            Action::Write(
                Destination::check(&format, &schema[output.relation].name, folder)?,
                format,
            )
        }
        other => unknown_variant(other),
    })
}
