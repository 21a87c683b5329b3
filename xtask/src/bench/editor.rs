//! How soon `finita lsp` answers an edit of a large program, and whether its memory grows.

use std::io::BufReader;
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use super::engine::Engine;
use super::{Bench, measure, report};

/// Each has a declaration and four rules, on a line each.
const RELATIONS: usize = 4000;
const EDITS: usize = 1000;
const URI: &str = "untitled:large.dl";

/// What an edit does, what it adds before a rule's full stop, and how many errors that makes. The
/// next edit takes it back.
const KINDS: [(&str, &str, usize); 4] = [
    ("Add a test", ", x != 7", 0),
    ("Add an atom", ", r0(x, _, _)", 0),
    ("Misspell a relation", ", s0(x, _, _)", 1),
    ("Leave a bracket open", ", r0(x", 1),
];

struct Server {
    process: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

pub(super) fn run(bench: &Bench) -> Result<()> {
    if !bench.wants("editor") {
        return Ok(());
    }
    let (text, path) = (program(), bench.scratch().join("large.dl"));
    std::fs::write(&path, &text)?;
    let finita = Engine::Finita.command(bench, Path::new("-"), Path::new("."))?;
    let finita = || Command::new(finita.get_program());
    let cold = measure::finished(finita().arg("check").arg(&path), bench.limits, 11)?.seconds * 1e3;

    let mut server = Server::start(finita())?;
    server
        .notify("didOpen", json!({ "textDocument": { "uri": URI, "version": 0, "text": text } }))?;
    server.errors(0)?;
    let (lines, mut random) = (Vec::from_iter(text.lines()), fastrand::Rng::with_seed(1));
    let (mut times, mut sizes) = (KINDS.map(|_| Vec::new()), Vec::new());
    for pair in 0..EDITS / 2 {
        let (line, kind) =
            (5 * random.usize(1..RELATIONS) + random.usize(1..5), pair % KINDS.len());
        let (at, (_, added, errors)) = (lines[line].len() - 1, KINDS[kind]);
        for (version, end, new, errors) in
            [(2 * pair + 1, at, added, errors), (2 * pair + 2, at + added.len(), "", 0)]
        {
            let [start, end] =
                [at, end].map(|character| json!({ "line": line, "character": character }));
            let changes = json!([{ "range": { "start": start, "end": end }, "text": new }]);
            let (document, started) = (json!({ "uri": URI, "version": version }), Instant::now());
            server.notify(
                "didChange",
                json!({ "textDocument": document, "contentChanges": changes }),
            )?;
            ensure!(server.errors(version)? == errors, "edit {version} gave other errors");
            times[kind].push(started.elapsed().as_secs_f64() * 1e3);
        }
        sizes.push(measure::resident_megabytes(server.process.id()).ok());
    }

    let title = format!("The editor server on {} lines", lines.len());
    report::header(&title, &["Work", "Median time", "Speed-up"].map(String::from));
    report::row(&["Cold `check`".into(), format!("{cold:.0} ms"), String::new()]);
    let mut least = f64::INFINITY;
    for ((name, ..), mut times) in KINDS.into_iter().zip(times) {
        times.sort_by(f64::total_cmp);
        let median = times[times.len() / 2];
        report::row(&[name.into(), format!("{median:.1} ms"), format!("{:.1}×", cold / median)]);
        least = least.min(cold / median);
    }
    println!();
    report::target(
        least >= 10.0,
        "each kind of edit is diagnosed 10× as fast",
        &format!("at least {least:.1}×"),
    );
    if let (Some(early), Some(late)) = (sizes[sizes.len() / 10], sizes[sizes.len() - 1]) {
        let measured =
            format!("{early:.0} MB after {} edits, {late:.0} MB after {EDITS}", EDITS / 10);
        report::target(late <= 1.1 * early, "memory grows by at most a tenth", &measured);
    }
    Ok(())
}

fn program() -> String {
    let (mut random, mut text) = (fastrand::Rng::with_seed(0), String::new());
    for own in 0..RELATIONS {
        text += &format!(".decl r{own}(a: number, b: number, c: symbol)\n");
        if own == 0 {
            text += &format!(".input r0\n.output r{}\n\n\n", RELATIONS - 1);
            continue;
        }
        let [p, q, r, s] = [(); 4].map(|()| random.usize(own.saturating_sub(50)..own));
        text += &format!("r{own}(x, z, c) :- r{p}(x, y, c), r{q}(y, z, _).\n");
        text += &format!("r{own}(x, z, c) :- r{own}(x, y, c), r{r}(y, z, c).\n");
        text += &format!("r{own}(x, y, \"k\") :- r{s}(x, y, _), !r{p}(y, x, _).\n");
        text += &format!("r{own}(x, y, c) :- r{q}(y, x, c), x < y.\n");
    }
    text
}

impl Server {
    fn start(mut finita: Command) -> Result<Self> {
        let mut process = finita.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (mut input, output) =
            process.stdin.take().zip(process.stdout.take()).context("no pipes")?;
        let request = Request::new(0.into(), "initialize".into(), json!({ "capabilities": {} }));
        Message::from(request).write(&mut input)?;
        Ok(Server { process, input, output: BufReader::new(output) })
    }

    fn notify(&mut self, method: &str, params: Value) -> Result<()> {
        let notification = Notification::new(format!("textDocument/{method}"), params);
        Ok(Message::from(notification).write(&mut self.input)?)
    }

    /// Waits for the diagnostics of `version`, and counts its errors.
    fn errors(&mut self, version: usize) -> Result<usize> {
        loop {
            if let Message::Notification(it) =
                Message::read(&mut self.output)?.context("the server ended")?
                && it.params["version"] == version
            {
                let all = it.params["diagnostics"].as_array().into_iter().flatten();
                return Ok(all.filter(|it| it["severity"] == 1).count());
            }
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
