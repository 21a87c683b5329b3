//! The loop that takes the editor's messages.
//!
//! Requests are answered in order. Diagnostics are worked out only while none waits, and any
//! message that arrives cancels that work, which is later taken up where it stopped.

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, BufRead, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use finita_db::{Canceller, Preprocessor};
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::features;
use crate::program::Stage;
use crate::text::{Unit, path_of};
use crate::workspace::Workspace;

/// A program whose diagnostics take longer gets its verdicts only after this long a pause, since one
/// analysis cannot be cancelled halfway.
const QUICK: Duration = Duration::from_millis(20);
const PAUSE: Duration = Duration::from_millis(300);

/// Set while work is going on that a message should cancel.
type Idle = Arc<Mutex<Option<Canceller>>>;

struct Server<W> {
    output: W,
    incoming: Receiver<io::Result<Message>>,
    waiting: VecDeque<Message>,
    idle: Idle,
    /// For each program, the diagnostics of each of its files that has any.
    found: BTreeMap<PathBuf, features::Findings>,
    is_shut_down: bool,
}

/// Serves one editor until it says `exit` or closes `input`. The loader of `preprocessor` reads
/// the files that are not open. It is an error if the editor leaves without a `shutdown`.
pub fn serve(
    mut input: impl BufRead + Send + 'static,
    output: impl Write,
    preprocessor: Preprocessor,
) -> io::Result<()> {
    let ((sender, incoming), idle) = (channel(), Idle::default());
    let cancelled = Arc::clone(&idle);
    std::thread::spawn(move || {
        while let Some(message) = Message::read(&mut input).transpose() {
            let is_last = message.is_err();
            if sender.send(message).is_err() || is_last {
                break;
            }
            let mut idle = cancelled.lock().unwrap_or_else(PoisonError::into_inner);
            idle.take().iter().for_each(Canceller::cancel);
        }
    });
    let (waiting, found) = Default::default();
    let mut server = Server { output, incoming, waiting, idle, found, is_shut_down: false };
    if let Some(mut workspace) = server.initialize(preprocessor)? {
        server.run(&mut workspace)?;
    }
    if server.is_shut_down {
        Ok(())
    } else {
        Err(io::Error::other("the editor left without `shutdown`"))
    }
}

impl<W: Write> Server<W> {
    fn initialize(&mut self, mut preprocessor: Preprocessor) -> io::Result<Option<Workspace>> {
        let Request { id, params, .. } = loop {
            match self.incoming.recv().ok().transpose()? {
                Some(Message::Request(request)) if request.method == "initialize" => break request,
                Some(Message::Request(Request { id, .. })) => {
                    let code = ErrorCode::ServerNotInitialized as i32;
                    self.send(Response::new_err(id, code, "`initialize` must come first".into()))?;
                }
                Some(Message::Notification(it)) if it.method == "exit" => return Ok(None),
                Some(_) => {}
                None => return Ok(None),
            }
        };
        let offered = &params["capabilities"]["general"]["positionEncodings"];
        let units = [Unit::Utf8, Unit::Utf16, Unit::Utf32];
        let unit = strings(offered).find_map(|name| units.into_iter().find(|it| it.name() == name));
        let unit = unit.unwrap_or(Unit::Utf16);
        let folders =
            params["workspaceFolders"].as_array().into_iter().flatten().map(|it| &it["uri"]);
        let folders = Vec::from_iter(
            folders.chain([&params["rootUri"]]).filter_map(Value::as_str).map(path_of),
        );
        let (options, top) = (&params["initializationOptions"], folders.first().cloned());
        let top = top.map_or_else(std::env::current_dir, Ok)?;
        preprocessor.macros.extend(strings(&options["macros"]).map(String::from));
        preprocessor.folders.extend(strings(&options["includeDirs"]).map(PathBuf::from));
        preprocessor.folders.iter_mut().for_each(|it| *it = top.join(&it));
        let about = json!({ "name": "finita", "version": env!("CARGO_PKG_VERSION") });
        let result = json!({ "capabilities": features::capabilities(unit), "serverInfo": about });
        self.send(Response::new_ok(id, result))?;
        Ok(Some(Workspace::new(unit, folders, preprocessor)))
    }

    fn run(&mut self, workspace: &mut Workspace) -> io::Result<()> {
        loop {
            self.collect()?;
            match self.waiting.pop_front() {
                Some(Message::Request(request)) => self.answer(workspace, request)?,
                Some(Message::Notification(it)) if it.method == "exit" => return Ok(()),
                Some(Message::Notification(it)) => _ = take_note(workspace, &it),
                Some(Message::Response(_)) => {}
                None if self.publish(workspace, Stage::Read)? => {}
                None => {
                    let is_done = workspace.programs.values().all(|it| it.stage == Stage::Judged);
                    match self.incoming.recv_timeout(if is_done { Duration::MAX } else { PAUSE }) {
                        Ok(message) => self.waiting.push_back(message?),
                        Err(RecvTimeoutError::Timeout) => {
                            _ = self.publish(workspace, Stage::Diagnosed)?
                        }
                        Err(RecvTimeoutError::Disconnected) => return Ok(()),
                    }
                }
            }
        }
    }

    /// Takes the messages that have arrived, so that a request can be cancelled before its turn.
    fn collect(&mut self) -> io::Result<()> {
        while let Ok(message) = self.incoming.try_recv() {
            match message? {
                Message::Notification(it) if it.method == "$/cancelRequest" => {
                    let is_meant = |each: &Message| matches!(each, Message::Request(request) if json!(request.id) == it.params["id"]);
                    let at = self.waiting.iter().position(is_meant);
                    if let Some(Message::Request(request)) =
                        at.and_then(|at| self.waiting.remove(at))
                    {
                        let code = ErrorCode::RequestCanceled as i32;
                        self.send(Response::new_err(request.id, code, "cancelled".into()))?;
                    }
                }
                message => self.waiting.push_back(message),
            }
        }
        Ok(())
    }

    fn answer(&mut self, workspace: &mut Workspace, request: Request) -> io::Result<()> {
        let Request { id, method, params } = request;
        let result = if self.is_shut_down {
            Err((ErrorCode::InvalidRequest, "the server is shut down".into()))
        } else if method == "shutdown" {
            self.is_shut_down = true;
            Ok(Value::Null)
        } else {
            let work = || {
                workspace.refresh();
                features::answer(workspace, &method, &params)
            };
            catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
                Err((ErrorCode::InternalError, "this is a fault in Finita".into()))
            })
        };
        self.send(match result {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        })
    }

    /// Takes one program that is at `stage` to the next, and says whether there was any.
    fn publish(&mut self, workspace: &mut Workspace, stage: Stage) -> io::Result<bool> {
        workspace.refresh();
        let gone = self.found.keys().find(|root| !workspace.programs.contains_key(*root)).cloned();
        if let Some(root) = gone {
            let files = self.found.remove(&root).unwrap_or_default().into_keys().collect();
            return self.send_diagnostics(workspace, files).map(|()| true);
        }
        let next = workspace.programs.iter().find(|it| it.1.stage == stage);
        let Some((root, program)) = next.map(|(root, program)| (root.clone(), program)) else {
            return Ok(false);
        };
        let (compiler, slowest) = (&program.compiler, &program.slowest);
        *self.idle.lock().unwrap_or_else(PoisonError::into_inner) = Some(compiler.canceller());
        let work = || {
            let (started, mut all) = (Instant::now(), compiler.diagnostics());
            slowest.set(slowest.get().max(started.elapsed()));
            let is_judged = stage == Stage::Diagnosed || slowest.get() < QUICK;
            if is_judged {
                all.extend(program.verdicts().iter().filter_map(|it| it.diagnostic.clone()));
            }
            let verdicts = if is_judged { program.verdicts() } else { &[] };
            (features::findings(workspace, program, &all, verdicts), is_judged)
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| compiler.unless_cancelled(work)));
        if self.idle.lock().unwrap_or_else(PoisonError::into_inner).take().is_none() {
            // A cancellation that came too late would otherwise end the next request.
            compiler.unless_cancelled(|| _ = compiler.parse());
        }
        // After a panic there is nothing to say until the next edit.
        let Some((findings, is_judged)) = outcome.unwrap_or(Some((BTreeMap::new(), true))) else {
            return Ok(true);
        };
        let mut files = Vec::from_iter(findings.keys().cloned());
        files.extend(
            program
                .files
                .iter()
                .map(|it| it.0.clone())
                .filter(|it| workspace.version(it).is_some()),
        );
        files.extend(self.found.insert(root.clone(), findings).unwrap_or_default().into_keys());
        if let Some(program) = workspace.programs.get_mut(&root) {
            program.stage = if is_judged { Stage::Judged } else { Stage::Diagnosed };
        }
        self.send_diagnostics(workspace, files).map(|()| true)
    }

    /// A file that several programs include gets what each of them found.
    fn send_diagnostics(
        &mut self,
        workspace: &Workspace,
        mut files: Vec<PathBuf>,
    ) -> io::Result<()> {
        files.sort();
        files.dedup();
        for path in files {
            let mut all = Vec::new();
            for diagnostic in self.found.values().filter_map(|it| it.get(&path)).flatten() {
                if !all.contains(&diagnostic) {
                    all.push(diagnostic);
                }
            }
            let mut params = json!({ "uri": workspace.uri(&path), "diagnostics": all });
            if let Some(version) = workspace.version(&path) {
                params["version"] = version.into();
            }
            self.send(Notification::new("textDocument/publishDiagnostics".into(), params))?;
        }
        Ok(())
    }

    fn send(&mut self, message: impl Into<Message>) -> io::Result<()> {
        message.into().write(&mut self.output)
    }
}

/// A notification that lacks a part is ignored, since it cannot be answered.
fn take_note(
    workspace: &mut Workspace,
    Notification { method, params }: &Notification,
) -> Option<()> {
    let document = &params["textDocument"];
    let (uri, version) = (document["uri"].as_str(), document["version"].as_i64().unwrap_or(0));
    match method.as_str() {
        "textDocument/didOpen" => workspace.open(uri?, version, document["text"].as_str()?.into()),
        "textDocument/didChange" => {
            for change in params["contentChanges"].as_array()? {
                let span = Deserialize::deserialize(&change["range"]).ok()?;
                workspace.change(uri?, version, span, change["text"].as_str()?);
            }
        }
        "textDocument/didClose" => workspace.close(uri?),
        "textDocument/didSave" | "workspace/didChangeWatchedFiles" => workspace.survey(),
        _ => {}
    }
    Some(())
}

fn strings(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}
