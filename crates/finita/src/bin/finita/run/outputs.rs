//! Decides where each output goes before the run, and sends it there afterwards.

use std::io::{ErrorKind, IsTerminal, stdout};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use finita_engine::{Control, Model};
use finita_io::{Destination, Error, Staging, Transactions, Writer};
use finita_ir::{
    Channel, Delimited, Encoding, Output, Program, RelationId, Schema, Sink, unknown_variant,
};
use finita_spec::{Saved, Show, Specification};
use rayon::prelude::*;

use crate::arguments::Answers;

/// What the program asks for, in the order written.
pub(crate) struct Outputs<'a> {
    schema: &'a Schema,
    /// Where the paths of sources start, and those of files.
    base: &'a Path,
    folder: &'a Path,
    limit: Option<usize>,
    items: Vec<Item>,
}

type Item = (RelationId, Action, Content);

#[derive(PartialEq)]
enum Action {
    Write(Destination, Box<Delimited>),
    /// The relation's name and size.
    Size,
    Answers,
    /// The number of answers.
    Count,
}

/// What there is to send, once the run has ended.
enum Content {
    /// The rows that the model has.
    Rows,
    Size(u128),
    Texts(Vec<Vec<String>>),
    /// The description of an infinite relation, and its file.
    Saved(Box<Saved>, PathBuf),
}

impl<'a> Outputs<'a> {
    /// Fails if an output could not be written to `folder`, or to a source that starts from `base`.
    pub(crate) fn plan(
        program: &'a Program,
        [base, folder]: [&'a Path; 2],
        answers: &Answers,
    ) -> Result<Self, Error> {
        let (schema, mut items) = (&program.schema, Vec::<(_, _, _)>::new());
        for output in program.outputs.iter().filter(|output| output.sink.check().is_none()) {
            let action = action(schema, output, [base, folder], answers.count)?;
            if let Action::Write(Destination::Table, format) = &action {
                let is_checked = |other: &Action| matches!(other, Action::Write(_, it) if it.encoding.source() == format.encoding.source());
                if !items.iter().any(|item| is_checked(&item.1)) {
                    Transactions::new(schema, base).check(output.relation, format)?;
                }
            }
            if items.iter().all(|item| (item.0, &item.1) != (output.relation, &action)) {
                items.push((output.relation, action, Content::Rows));
            }
        }
        Ok(Outputs { schema, base, folder, limit: answers.limit, items })
    }

    pub(super) fn files(&self) -> Vec<&Path> {
        self.items.iter().filter_map(|item| item.1.file()).collect()
    }

    /// The files that a later output writes over an earlier one.
    pub(super) fn overwritten(&self) -> Vec<&Path> {
        let mut files = self.files();
        files.sort_unstable();
        files.chunk_by(|a, b| a == b).filter(|same| same.len() > 1).map(|same| same[0]).collect()
    }

    /// Settles the sizes that are to be printed, for a model that does not have those rows.
    pub(super) fn count(&mut self, len: impl Fn(RelationId) -> u64) {
        for (relation, action, content) in &mut self.items {
            let most = self.limit.filter(|_| *action == Action::Count).unwrap_or(usize::MAX);
            if matches!(action, Action::Size | Action::Count) {
                *content = Content::Size(len(*relation).min(most as u64).into());
            }
        }
    }

    /// Has `specification` list the finite relations of which every row is wanted.
    pub(super) fn list(&self, specification: &mut Specification) -> Result<(), finita_spec::Error> {
        for &(relation, ref action, _) in &self.items {
            let is_whole = matches!(action, Action::Write(..))
                || *action == Action::Answers && self.limit.is_none();
            if is_whole && !specification.is_infinite(relation) {
                specification.list(relation)?;
            }
        }
        Ok(())
    }

    /// Works out all that is not just the rows of a listed relation.
    pub(super) fn describe(
        &mut self,
        specification: &Specification,
        show: Show,
    ) -> Result<(), finita_spec::Error> {
        for &mut (relation, ref action, ref mut content) in &mut self.items {
            let (kinds, is_infinite) =
                (self.schema.kinds(relation), specification.is_infinite(relation));
            *content = match (action, self.limit) {
                _ if matches!(content, Content::Size(_)) => continue,
                (Action::Count, Some(limit)) if is_infinite => Content::Size(limit as u128),
                (Action::Count, Some(limit)) => {
                    Content::Size(specification.len(relation)?.min(limit as u128))
                }
                (Action::Count | Action::Size, _) => Content::Size(specification.len(relation)?),
                (Action::Answers, Some(limit)) if !kinds.is_empty() => {
                    let texts = |row: &[_]| {
                        kinds.iter().zip(row).map(|(&kind, &cell)| show(kind, cell)).collect()
                    };
                    Content::Texts(
                        specification.least(relation, limit)?.iter().map(texts).collect(),
                    )
                }
                _ if !is_infinite => Content::Rows,
                _ if action.file().is_some() || action.table().is_some() => {
                    let name = format!("{}.spec.json", self.schema[relation].written_name());
                    let path = if self.folder == Path::new(".") {
                        name.into()
                    } else {
                        self.folder.join(name)
                    };
                    Content::Saved(specification.save(&[relation]).into(), path)
                }
                _ => Content::Texts(specification.describe(relation, show)?),
            };
        }
        Ok(())
    }

    /// Writes the files aside and the tables in open transactions, then prints, and only then makes
    /// both last. It gives what a user should know.
    pub(super) fn write(
        &self,
        model: &Model,
        staging: &Staging,
        control: &Control,
    ) -> Result<Vec<String>, Error> {
        let mut items = Vec::from_iter(&self.items);
        items.sort_by_key(|item| (item.1.file().is_none(), item.1.table().is_none()));
        let files = Vec::from_iter(items.extract_if(.., |item| self.stands_alone(item)));
        self.send_together(&files, model, staging, control)?;
        let (mut transactions, mut after_table) =
            (Transactions::new(self.schema, self.base), false);
        for item @ (relation, action, content) in items {
            let sent = match (action.table(), content) {
                (Some((place, format)), Content::Rows) => {
                    transactions.replace(*relation, place, format, model, control)
                }
                _ => self.send(item, model, staging, control, &mut after_table),
            };
            // A reader that closes its pipe has all that it wants.
            if sent.as_ref().is_err_and(|error| error.io_kind() != Some(ErrorKind::BrokenPipe)) {
                sent?;
            }
        }
        if control.is_stopped() {
            return Err(Error::Stopped);
        }
        let notes = transactions.commit()?;
        staging.commit().map(|()| notes)
    }

    /// A sentence for each relation that went to another file than it was meant for.
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        self.items.iter().filter_map(|(relation, _, content)| {
            let Content::Saved(_, path) = content else { return None };
            Some(format!(
                "`{}` is infinite, so its description is in {}",
                self.schema[*relation].written_name(),
                path.display()
            ))
        })
    }

    /// Whether `item` goes to a file, and shares neither that nor its relation with another file.
    fn stands_alone(&self, item @ (relation, action, content): &Item) -> bool {
        let mut others = self.items.iter().filter(|&it| !std::ptr::eq(it, item));
        action.file().is_some()
            && matches!(content, Content::Rows)
            && !others.any(|it| {
                it.1.file().is_some_and(|file| it.0 == *relation || Some(file) == action.file())
            })
    }

    /// Writes a file on each thread, since the system takes one file's bytes no faster from several.
    /// Of several failures it gives that of the first file.
    fn send_together(
        &self,
        files: &[&Item],
        model: &Model,
        staging: &Staging,
        control: &Control,
    ) -> Result<(), Error> {
        let taken = AtomicUsize::new(0);
        let work = |_| loop {
            let at = taken.fetch_add(1, Relaxed);
            if let Err(error) = self.send(files.get(at)?, model, staging, control, &mut false) {
                taken.store(files.len(), Relaxed);
                return Some((at, error));
            }
        };
        let failures = (0..rayon::current_num_threads()).into_par_iter().filter_map(work);
        failures.min_by_key(|failure| failure.0).map_or(Ok(()), |failure| Err(failure.1))
    }

    fn send(
        &self,
        &(relation, ref action, ref content): &Item,
        model: &Model,
        staging: &Staging,
        control: &Control,
        after_table: &mut bool,
    ) -> Result<(), Error> {
        let schema = self.schema;
        let texts = match content {
            Content::Saved(saved, path) => {
                return Destination::of(path)?.write(staging, |stream| saved.write(stream));
            }
            Content::Texts(texts) => Some(&texts[..]),
            Content::Rows | Content::Size(_) => None,
        };
        let to_file = |mut writer: Writer, format| match texts {
            Some(texts) => writer.texts(texts),
            None => writer.file(relation, format),
        };
        if let Action::Write(destination, format) = action
            && let Some((mut file, path)) = destination.open(staging)?
        {
            return to_file(Writer::new(schema, model, control, &mut file, path), format);
        }
        let (is_terminal, mut stream) = (stdout().is_terminal(), stdout());
        let mut writer =
            Writer::new(schema, model, control, &mut stream, "standard output".as_ref());
        let is_table = is_terminal && *action == Action::Answers;
        if std::mem::replace(after_table, is_table) {
            writer.line("")?;
        }
        match (action, content) {
            (Action::Write(Destination::Framed, format), _) => {
                writer.framed(relation, format, texts)
            }
            (Action::Write(_, format), _) => to_file(writer, format),
            (Action::Size, Content::Size(size)) => {
                writer.line(&format!("{}\t{size}", schema[relation].written_name()))
            }
            (_, Content::Size(size)) => writer.line(&size.to_string()),
            (_, Content::Texts(texts)) if is_table => writer.table_of_texts(relation, texts),
            (_, Content::Texts(texts)) => writer.texts(texts),
            _ if is_table => writer.table(relation),
            _ => writer.answers(relation),
        }
    }
}

impl Action {
    fn file(&self) -> Option<&Path> {
        if let Action::Write(Destination::File(path), _) = self { Some(path) } else { None }
    }

    fn table(&self) -> Option<(&Destination, &Delimited)> {
        let Action::Write(place, format) = self else { return None };
        matches!(place, Destination::Database(_) | Destination::Table).then_some((place, format))
    }
}

fn action(
    schema: &Schema,
    output: &Output,
    [base, folder]: [&Path; 2],
    count: bool,
) -> Result<Action, Error> {
    Ok(match &output.sink {
        Sink::Answer if count => Action::Count,
        Sink::Answer => Action::Answers,
        Sink::Rows(_) if count => Action::Size,
        Sink::Size => Action::Size,
        Sink::Rows(format) => {
            let mut format = format.clone();
            if folder.as_os_str() == "-" {
                (format.channel, format.headers) = (Channel::Standard, true);
                (format.encoding, format.compress) = (Encoding::Text, false);
            }
            let format = Destination::in_folder(&format, base)?.unwrap_or(format);
            Action::Write(
                Destination::check(&format, schema[output.relation].written_name(), folder)?,
                Box::new(format),
            )
        }
        other => unknown_variant(other),
    })
}
