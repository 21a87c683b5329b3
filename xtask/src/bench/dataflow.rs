//! The dataflow engine: what a commit costs beside a fresh native run, whether memory stays flat,
//! and how processes share it.

use std::fs::{read_to_string, write};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use wait4::Wait4;

use super::engine::Engine;
use super::workload::{self, Workload};
use super::{Bench, measure, report};

/// Each workload, and the relation whose rows are changed.
const CHANGED: [(&str, &str); 2] = [("closure/luxembourg", "edge"), ("ontology/galen", "axiom")];
/// So many commits of ten rows are timed.
const TIMED_COMMITS: usize = 500;
/// Memory is watched over so many more, of one row each.
const COMMITS: usize = 10_000;
const PROCESSES: usize = 4;
const NATIVE_RUNS: u32 = 9;

/// A run that reads changes.
struct Follower {
    process: Child,
    output: BufReader<ChildStdout>,
}

pub(super) fn run(bench: &Bench) -> Result<()> {
    let workloads = workload::all(bench)?;
    let find = |name: &str| {
        let program = name.split('/').next().unwrap_or_default();
        let exact = workloads.iter().find(|it| it.name == name);
        exact
            .or(workloads.iter().find(|it| it.name.starts_with(program)))
            .context("a workload is missing")
    };
    for (name, relation) in CHANGED {
        if bench.wants(&format!("dataflow/commits/{relation}")) {
            commits(bench, find(name)?, relation)?;
        }
    }
    if bench.wants("dataflow/cluster") {
        cluster(bench, find(CHANGED[0].0)?)?;
    }
    Ok(())
}

fn commits(bench: &Bench, workload: &Workload, relation: &str) -> Result<()> {
    let printing = Workload { program: bench.scratch().join("changing.dl"), ..workload.clone() };
    write(&printing.program, read_to_string(&workload.program)?.replace(".printsize", ".output"))?;
    let writing = Workload { outputs: Some(bench.scratch().join("changing")), ..printing.clone() };
    let native = [
        Engine::Finita.command_for(bench, &writing)?,
        Engine::Finita.command_for(bench, workload)?,
    ];
    let native = measure::in_turns(&native, bench.limits, NATIVE_RUNS)?;

    let facts = read_to_string(workload.facts.join(format!("{relation}.facts")))?;
    let (rows, mut rng) = (Vec::from_iter(facts.lines()), Rng::with_seed(1));
    let (started, mut follower) =
        (Instant::now(), Follower::start(Engine::Finita.command_for(bench, &printing)?)?);
    let (first, start) = (follower.changes()?, started.elapsed().as_secs_f64());
    let mut pick = |count| Vec::from_iter((0..count).map(|_| rows[rng.usize(..rows.len())]));
    let (mut times, mut sizes, mut memory) = (Vec::new(), Vec::new(), Vec::new());
    while times.len() < TIMED_COMMITS {
        for (milliseconds, size) in follower.out_and_back(relation, &pick(10))? {
            times.push(milliseconds);
            sizes.push(size as f64);
        }
    }
    let deadline = Instant::now() + bench.limits.time * 3;
    while 2 * memory.len() < COMMITS && Instant::now() < deadline {
        follower.out_and_back(relation, &pick(1))?;
        memory.push(measure::resident_megabytes(follower.process.id())?);
    }
    drop(follower.process.stdin.take());
    ensure!(follower.process.wait()?.success(), "the run failed");

    report::header(
        &format!("Changes to {}", workload.name),
        &["Run", "Time", "Rows out"].map(String::from),
    );
    let row = |name: &str, seconds: f64, rows: f64| {
        report::row(&[name.into(), format!("{:.1} ms", seconds * 1e3), format!("{rows:.0}")])
    };
    row("Native, written out", native[0].seconds, first[0] as f64);
    row("Native, only counted", native[1].seconds, 0.0);
    row("Dataflow, the first answer", start, first[0] as f64);
    let count = 2 * memory.len();
    for (name, share) in [("Median commit", 0.5), ("Ninth decile", 0.9)] {
        row(name, quantile(&mut times, share) / 1e3, quantile(&mut sizes, share));
    }
    println!();
    let [written, counted] = [0, 1].map(|at| native[at].seconds * 1e3 / quantile(&mut times, 0.5));
    let measured = format!("{written:.1}×; {counted:.1}× a run that only counts");
    report::target(written >= 20.0, "a commit is 20× as fast as a fresh native run", &measured);
    let most = |part: &[f64]| part.iter().copied().fold(0.0, f64::max);
    let quarters = Vec::from_iter(memory.chunks(memory.len().div_ceil(4)).map(most));
    let measured = Vec::from_iter(quarters.iter().map(|it| format!("{it:.0}"))).join(", ");
    report::target(
        count == COMMITS && most(&quarters) <= 1.1 * quarters[0],
        &format!("memory is flat over {COMMITS} commits"),
        &format!("at most {measured} MB in the quarters of {count}"),
    );
    Ok(())
}

fn quantile(values: &mut [f64], share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() as f64 * share) as usize]
}

impl Follower {
    fn start(mut command: Command) -> Result<Self> {
        let mut process =
            command.arg("--changes=-").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let output =
            BufReader::with_capacity(1 << 16, process.stdout.take().context("it is piped")?);
        Ok(Follower { process, output })
    }

    /// Takes `rows` out in one commit and puts them back in the next. It gives the milliseconds of
    /// each, and the rows that it printed.
    fn out_and_back(&mut self, relation: &str, rows: &[&str]) -> Result<[(f64, i64); 2]> {
        let mut net = 0;
        let mut commit = |sign: char| {
            let batch =
                String::from_iter(rows.iter().map(|row| format!("{sign}{relation}\t{row}\n")))
                    + "commit\n";
            let started = Instant::now();
            self.process.stdin.as_mut().context("it is piped")?.write_all(batch.as_bytes())?;
            let [added, removed] = self.changes()?;
            net += added - removed;
            anyhow::Ok((started.elapsed().as_secs_f64() * 1e3, added + removed))
        };
        let both = [commit('-')?, commit('+')?];
        ensure!(net == 0, "putting rows back left the outputs {net} rows larger");
        Ok(both)
    }

    /// How many rows the next batch adds, and how many it removes.
    fn changes(&mut self) -> Result<[i64; 2]> {
        let (mut counts, mut line) = ([0; 2], Vec::new());
        loop {
            line.clear();
            ensure!(self.output.read_until(b'\n', &mut line)? > 0, "the run ended early");
            match line[0] {
                b'c' => return Ok(counts),
                sign => counts[usize::from(sign == b'-')] += 1,
            }
        }
    }
}

/// One process alone, and then several on loopback, each with one thread.
fn cluster(bench: &Bench, workload: &Workload) -> Result<()> {
    let command = || {
        let mut command = Engine::Finita.command_on(bench, workload, 1)?;
        command.arg("--engine=dataflow").arg(format!("--timeout={}", bench.limits.time.as_secs()));
        anyhow::Ok(command)
    };
    let alone = measure::finished(&command()?, bench.limits, 1)?;
    let hosts = bench.scratch().join("hosts");
    write_hosts(&hosts)?;
    let (started, mut children) = (Instant::now(), Vec::new());
    for process in 0..PROCESSES {
        let mut command = command()?;
        command.arg("--hosts").arg(&hosts).arg(format!("--process={process}")).arg("--profile");
        children.push(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?);
    }
    let columns = ["Process", "Time", "Peak memory", "Rows sent", "Bytes for each"];
    report::header(&format!("Sharing {}", workload.name), &columns.map(String::from));
    let time = |seconds: f64| format!("{seconds:.1} s");
    report::row(&[
        "Alone".into(),
        time(alone.seconds),
        format!("{:.0} MB", alone.megabytes),
        "–".into(),
        "–".into(),
    ]);
    let mut largest = 0.0_f64;
    for (process, mut child) in children.into_iter().enumerate() {
        let printed = std::io::read_to_string(child.stdout.take().context("it is piped")?)?;
        let notes = std::io::read_to_string(child.stderr.take().context("it is piped")?)?;
        let usage = child.wait4()?;
        ensure!(usage.status.success(), "process {process} failed: {notes}");
        ensure!(
            printed == if process == 0 { alone.output() } else { "" },
            "it printed {printed:?}"
        );
        let sent = notes.split_once(" sent ").context("it told of no traffic")?.1.split(' ');
        let figures = Vec::from_iter(sent.filter_map(|word| word.parse::<f64>().ok()));
        let megabytes = usage.rusage.maxrss as f64 / f64::from(1 << 20);
        largest = largest.max(megabytes);
        report::row(&[
            format!("{process} of {PROCESSES}"),
            time(started.elapsed().as_secs_f64()),
            format!("{megabytes:.0} MB"),
            format!("{:.0}", figures[0]),
            format!("{:.1}", figures[1] / figures[0]),
        ]);
    }
    println!();
    let share = largest / alone.megabytes;
    report::target(
        share <= 0.4,
        "each holds at most 40% of one alone",
        &format!("{:.0}%", share * 100.0),
    );
    Ok(())
}

fn write_hosts(path: &Path) -> Result<()> {
    let ports =
        (0..PROCESSES).map(|_| TcpListener::bind("127.0.0.1:0")).collect::<Result<Vec<_>, _>>()?;
    let lines = ports.iter().map(|port| Ok(format!("{}\n", port.local_addr()?)));
    Ok(write(path, lines.collect::<Result<String>>()?)?)
}
