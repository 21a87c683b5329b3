//! A weekly timetable that runs for ever: against a horizon, far from its start, and at ten times
//! its size.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use super::engine::Engine;
use super::measure::{self, Limits, Run};
use super::{Bench, report, workload};

const WEEK: u64 = 7 * 24 * 60;
const TEN_YEARS: u64 = 3653 * 24 * 60;
/// Runs that take milliseconds are repeated this often.
const RUNS: u32 = 21;

/// A minute of the week, two stops and a duration.
type Leg = (u64, String, String, u64);

pub(super) fn run(bench: &Bench) -> Result<()> {
    if !bench.wants("timetable") {
        return Ok(());
    }
    let (legs, sizes) = match workload::listed_as(bench, "timetable")? {
        Some(real) => (read(&real.facts.join("leg.facts"))?, real.sizes),
        None => (generate(), None),
    };
    let folder = bench.scratch().join("timetable");
    let endless = crate::root().join("benches/timetable/endless.dl");
    let facts = write(&folder.join("once"), &legs)?;
    let columns = ["Run", "Time", "Peak memory"].map(str::to_owned);
    report::header(&format!("A timetable of {} legs a week", legs.len()), &columns);
    let quickly = |name: &str, facts: &Path, arguments: &[&str]| {
        let mut command = Engine::Finita.command(bench, &endless, facts)?;
        timed(name, command.args(arguments), Limits { address_space: None, ..bench.limits }, RUNS)
    };

    let (described, printed) = quickly("For ever", &facts, &[])?;
    let printed = workload::parse_sizes(printed.lines())?;
    ensure!(sizes.is_none_or(|sizes| sizes == printed), "the timetable's sizes are {printed:?}");
    let bounded = folder.join("ten_years.dl");
    std::fs::write(&bounded, cut_off(&std::fs::read_to_string(&endless)?))?;
    let command = Engine::Finita.command(bench, &bounded, &facts)?;
    let (plain, early) =
        timed("Plainly, for ten years", &command, bench.limits, bench.options.runs)?;
    ensure!(
        workload::parse_sizes(early.lines())?["early"] == printed["early"],
        "plain evaluation differs"
    );
    let (near, _) = quickly("At minute 100", &facts, &["-q", "at(100, stop)"])?;
    let (far, _) = quickly("At minute 10¹²", &facts, &["-q", "at(1000000000000, stop)"])?;
    let (denser, _) =
        quickly("Ten times the trains", &write(&folder.join("denser"), &denser(&legs))?, &[])?;
    let (wider, _) =
        quickly("Ten times the lines", &write(&folder.join("wider"), &wider(&legs))?, &[])?;

    println!();
    let ratio = |wanted: &str, measured: f64, is_met: fn(f64) -> bool| {
        report::target(is_met(measured), wanted, &format!("{measured:.2}×"));
    };
    ratio("at least 10× faster than ten years", plain.seconds / described.seconds, |it| {
        it >= 10.0
    });
    ratio("in less memory", plain.megabytes / described.megabytes, |it| it > 1.0);
    ratio("minute 10¹² within 2× of minute 100", far.seconds / near.seconds, |it| it <= 2.0);
    ratio("ten times the trains cost at most 12×", denser.seconds / described.seconds, |it| {
        it <= 12.0
    });
    ratio("ten times the lines cost at most 12×", wider.seconds / described.seconds, |it| {
        it <= 12.0
    });
    Ok(())
}

/// The median run, and what it printed.
fn timed(name: &str, command: &Command, limits: Limits, runs: u32) -> Result<(Run, String)> {
    let run = measure::finished(command, limits, runs)?;
    report::row(&[
        name.to_owned(),
        format!("{:.3} s", run.seconds),
        format!("{:.0} MB", run.megabytes),
    ]);
    let printed = run.output().to_owned();
    Ok((run, printed))
}

/// `program` with a horizon on each rule that advances time.
fn cut_off(program: &str) -> String {
    let bound = |line: &str| match line.split_once('(').and_then(|(_, rest)| rest.split_once(',')) {
        Some((time, _)) if time.starts_with("t + ") => {
            format!("{}, {time} < {TEN_YEARS}.\n", line.trim_end_matches('.'))
        }
        _ => format!("{line}\n"),
    };
    program.lines().map(bound).collect()
}

/// Each leg ten times, some minutes apart and at three speeds.
fn denser(legs: &[Leg]) -> Vec<Leg> {
    let copy = |n: u64| {
        legs.iter()
            .map(move |(at, a, b, d)| ((at + 97 * n) % WEEK, a.clone(), b.clone(), d + n % 3))
    };
    (0..10).flat_map(copy).collect()
}

/// Ten networks that share the stop where the journey starts.
fn wider(legs: &[Leg]) -> Vec<Leg> {
    let rename =
        |stop: &str, n: u64| if stop == "Gilroy" { stop.to_owned() } else { format!("{stop} {n}") };
    let copy = |n| {
        legs.iter().map(move |(at, a, b, d)| ((at + 7 * n) % WEEK, rename(a, n), rename(b, n), *d))
    };
    (0..10).flat_map(copy).collect()
}

/// One line of 32 stops, with a train each way about every hour of the day.
fn generate() -> Vec<Leg> {
    let (rng, mut legs) = (&mut Rng::with_seed(1), Vec::new());
    let mut stops: Vec<_> =
        (1..32).map(|stop| format!("stop {stop}")).chain(["Gilroy".into()]).collect();
    for hour in (0..7 * 24).filter(|hour| (5..23).contains(&(hour % 24))).flat_map(|hour| [hour; 2])
    {
        let mut now = hour * 60 + rng.u64(..30);
        for pair in stops.windows(2) {
            let minutes = rng.u64(3..7);
            legs.push((now % WEEK, pair[0].clone(), pair[1].clone(), minutes));
            now += minutes;
        }
        stops.reverse();
    }
    legs
}

fn read(path: &Path) -> Result<Vec<Leg>> {
    let leg = |line: &str| {
        let [at, from, to, minutes] = line.split('\t').collect::<Vec<_>>().try_into().ok()?;
        Some((at.parse().ok()?, from.to_owned(), to.to_owned(), minutes.parse().ok()?))
    };
    let legs: Option<_> = std::fs::read_to_string(path)?.lines().map(leg).collect();
    legs.with_context(|| format!("{} is no list of legs", path.display()))
}

fn write(folder: &Path, legs: &[Leg]) -> Result<PathBuf> {
    let mut text = String::new();
    legs.iter()
        .try_for_each(|(at, from, to, minutes)| writeln!(text, "{at}\t{from}\t{to}\t{minutes}"))?;
    std::fs::create_dir_all(folder)?;
    std::fs::write(folder.join("leg.facts"), text)?;
    Ok(folder.to_owned())
}
