//! `--changes`: reads batches, commits each, and prints what it did.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use finita_dataflow::{Batch, Changes, Dataflow};
use finita_engine::{Cell, Control, Interner};
use finita_io::{Change, ChangeLines, LINE_LIMIT};
use finita_ir::{Program, RelationId, Sink, Term, unknown_variant};

use super::Session;
use super::session::Phase;
use crate::arguments::Run;
use crate::console::{self, Level};
use crate::failure::Failure;

/// While no line comes, this is how often the dataflow is asked whether it has ended.
const PATIENCE: Duration = Duration::from_millis(50);
const LINES_AHEAD: usize = 256;

/// A file of changes that has been opened.
pub(super) struct Feed {
    name: String,
    stream: Box<dyn Read + Send>,
    counts_only: bool,
}

/// The batches of a feed.
struct Batches<'a> {
    name: String,
    lines: Receiver<io::Result<Vec<u8>>>,
    line: usize,
    form: &'a ChangeLines<'a>,
    /// The facts of the program, which no change can remove.
    stated: HashSet<(RelationId, Vec<Cell>)>,
}

/// The lines up to a `commit`, or up to the end.
#[derive(Default)]
struct Pending {
    batch: Batch,
    /// The first line with a change.
    start: Option<usize>,
    /// The first bad line, in words.
    fault: Option<String>,
    /// The first line that removes a fact of the program.
    futile: Option<usize>,
    is_committed: bool,
}

/// Prints what commits do.
struct Printer<'a> {
    program: &'a Program,
    form: &'a ChangeLines<'a>,
    control: &'a Control,
    /// Each output, what its lines call it, and for a size the one that was last printed.
    outputs: Vec<(RelationId, String, Option<Option<u64>>)>,
    counts_only: bool,
}

impl Feed {
    pub(super) fn open(path: &Path, arguments: &Run, session: &Session) -> Result<Self, Failure> {
        let counts_only = arguments.answers.count;
        if arguments.output_dir.as_ref().is_some_and(|it| it.as_os_str() != "-") {
            let text = "with `--changes` the outputs are printed, so `-D` has no effect";
            session.warn(&console::message(Level::Warning, text, None));
        }
        if path != Path::new("-") {
            let name = path.display().to_string();
            let file = File::open(path).map_err(|cause| unreadable(&name, &cause))?;
            Ok(Feed { name, stream: Box::new(file), counts_only })
        } else if arguments.program == path {
            Err(Failure::usage("the program and `--changes` cannot both be standard input"))
        } else {
            Ok(Feed { name: "<stdin>".into(), stream: Box::new(io::stdin()), counts_only })
        }
    }

    /// Prints `all` the rows of the outputs, and then what each batch changes. One that is rejected
    /// changes nothing, and the first such gives the exit code.
    pub(super) fn follow(
        self,
        session: &mut Session,
        dataflow: &mut Dataflow,
        all: Changes,
        folder: &Path,
    ) -> Result<(), Failure> {
        let (program, control) = (session.wording.program, session.options().control);
        let (form, name) = (&ChangeLines::new(program), self.name.clone());
        let mut printer = Printer::new(program, form, &control, self.counts_only);
        let stated = facts(session, dataflow.interner())?;
        let mut batches =
            Batches { name: self.name, lines: lines(self.stream), line: 0, form, stated };
        let (mut changes, mut exit_code) = (all, None);
        loop {
            let (printer, flow) = (&mut printer, &mut *dataflow);
            match session.phase(Phase::Writing, move || printer.print(changes, flow)) {
                // A reader that closes its pipe has all that it wants.
                Err(cause) if cause.kind() == ErrorKind::BrokenPipe => break,
                Err(cause) => {
                    return Err(Failure::new(format!("cannot write standard output: {cause}")));
                }
                Ok(()) => {}
            }
            let (source, flow) = (&mut batches, &mut *dataflow);
            let pending = session.phase(Phase::Waiting, move || source.next(flow));
            dataflow.check().map_err(|error| session.dataflow_failure(&error, folder))?;
            let Pending { batch, start, fault, futile, is_committed } = pending?;
            if let Some(line) = futile {
                let text = format!("{name}:{line}: the program states this row, so it still holds");
                session.warn(&console::message(Level::Warning, text, None));
            }
            let outcome = match (fault, start) {
                (Some(fault), _) => Err(Failure::new(fault)),
                (None, Some(line)) if !is_committed => {
                    let text =
                        format!("{name}:{line}: no `commit` follows, so these changes are dropped");
                    console::tell(&console::message(Level::Warning, text, None));
                    break;
                }
                _ if !is_committed => break,
                _ => match session.phase(Phase::Evaluating, || dataflow.commit(batch)) {
                    Err(error) if !error.is_recoverable() => {
                        return Err(session.dataflow_failure(&error, folder));
                    }
                    outcome => outcome.map_err(|error| session.dataflow_failure(&error, folder)),
                },
            };
            changes = outcome.unwrap_or_else(|failure| {
                exit_code.get_or_insert(failure.report());
                let text = format!("{name}:{}: the batch that ends here is rejected", batches.line);
                console::tell(&console::message(Level::Note, text, None));
                Changes::new()
            });
            if !is_committed {
                break;
            }
        }
        exit_code.map_or(Ok(()), |exit_code| Err(Failure { text: String::new(), exit_code }))
    }
}

impl Batches<'_> {
    /// It gives up early if `dataflow` ends.
    fn next(&mut self, dataflow: &Dataflow) -> Result<Pending, Failure> {
        let mut pending = Pending::default();
        while !pending.is_committed && dataflow.check().is_ok() {
            let text = match self.lines.recv_timeout(PATIENCE) {
                Ok(text) => text.map_err(|cause| unreadable(&self.name, &cause))?,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => break,
            };
            self.line += 1;
            let mark = if self.line == 1 { "\u{feff}".as_bytes() } else { b"" };
            match self.form.read(text.strip_prefix(mark).unwrap_or(&text), dataflow.interner()) {
                Ok(Change::Nothing) => continue,
                Ok(Change::Commit) => pending.is_committed = true,
                Ok(Change::Insert(relation, row)) => pending.batch.insert(relation, &row),
                Ok(Change::Remove(relation, row)) => {
                    pending.batch.remove(relation, &row);
                    if self.stated.contains(&(relation, row)) {
                        pending.futile.get_or_insert(self.line);
                    }
                }
                Ok(other) => unknown_variant(&other),
                Err(cause) => {
                    _ = pending.fault.get_or_insert(format!("{}:{}: {cause}", self.name, self.line))
                }
            }
            pending.start.get_or_insert(self.line);
        }
        Ok(pending)
    }
}

impl<'a> Printer<'a> {
    fn new(
        program: &'a Program,
        form: &'a ChangeLines,
        control: &'a Control,
        counts_only: bool,
    ) -> Self {
        let (mut outputs, mut queries) = (Vec::new(), 0);
        for output in program.outputs.iter().filter(|output| output.sink.check().is_none()) {
            let mut name = program.schema[output.relation].written_name().to_owned();
            if output.sink == Sink::Answer {
                queries += 1;
                name = format!("?{queries}");
            }
            let is_size = counts_only || output.sink == Sink::Size;
            let output = (output.relation, name, is_size.then_some(None));
            if !outputs.contains(&output) {
                outputs.push(output);
            }
        }
        Printer { program, form, control, outputs, counts_only }
    }

    /// A batch is ended by `commit` only if it is whole.
    fn print(&mut self, mut changes: Changes, dataflow: &Dataflow) -> io::Result<()> {
        let (mut out, interner) =
            (BufWriter::with_capacity(1 << 16, io::stdout().lock()), dataflow.interner());
        for (&relation, delta) in &mut changes {
            delta.sort(&self.program.schema.kinds(relation), interner);
        }
        for (relation, name, size) in &mut self.outputs {
            let now = dataflow.len(*relation);
            match (size.as_mut().map(|last| last.replace(now)), changes.get(relation)) {
                (Some(last), _) if last == Some(now) => {}
                (Some(_), _) if self.counts_only => writeln!(out, "{name}\t{now}")?,
                (Some(_), _) => console::tell(&format!("{name}\t{now}\n")),
                (None, None) => {}
                (None, Some(delta)) => {
                    for (sign, rows) in [('-', &delta.removed), ('+', &delta.added)] {
                        let (label, send) =
                            (format!("{sign}{name}"), |line: &[u8]| out.write_all(line));
                        self.form.write(
                            (&label, *relation),
                            rows,
                            (interner, self.control),
                            send,
                        )?;
                    }
                }
            }
        }
        if !self.control.is_stopped() {
            out.write_all(b"commit\n")?;
        }
        out.flush()
    }
}

/// The lines of `stream`, from a thread of their own. One that is too long is cut short.
fn lines(stream: Box<dyn Read + Send>) -> Receiver<io::Result<Vec<u8>>> {
    let (sender, receiver) = sync_channel(LINES_AHEAD);
    let mut stream = BufReader::new(stream);
    let mut next = move || {
        let mut line = Vec::new();
        (&mut stream).take(LINE_LIMIT as u64 + 1).read_until(b'\n', &mut line)?;
        if line.len() > LINE_LIMIT && !line.ends_with(b"\n") {
            stream.skip_until(b'\n')?;
        }
        Ok((!line.is_empty()).then_some(line))
    };
    std::thread::spawn(move || {
        std::iter::from_fn(|| next().transpose()).try_for_each(|it| sender.send(it))
    });
    receiver
}

/// The rows that the program states, each under the relation that takes the changes for its own.
fn facts(
    session: &Session,
    interner: &Interner,
) -> Result<HashSet<(RelationId, Vec<Cell>)>, Failure> {
    let (written, program) = (session.wording.source.written()?, session.wording.program);
    let mut takers = vec![None; written.schema.relations().len()];
    for input in &program.inputs {
        let own = written.schema.find(program.schema[input.relation].written_name());
        own.into_iter().for_each(|own| takers[own.index()] = Some(input.relation));
    }
    let cell =
        |term: &Term| if let Term::Constant(it) = term { Some(interner.encode(it)) } else { None };
    let heads = written.rules.iter().filter(|rule| rule.body.is_empty()).map(|rule| &rule.head);
    let row = |head: &finita_ir::Atom| {
        Some((
            takers[head.relation.index()]?,
            head.arguments.iter().map(cell).collect::<Option<_>>()?,
        ))
    };
    Ok(heads.filter_map(row).collect())
}

fn unreadable(name: &str, cause: &io::Error) -> Failure {
    Failure::new(format!("cannot read {name}: {cause}"))
}
