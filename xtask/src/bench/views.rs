//! Queries over views: ChaseBench beside clingo, and how rewriting scales with the number of views.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;

use super::engine::Engine;
use super::measure::{self, End, Run};
use super::{Bench, prepare, report};

/// Each scenario with its size, and how many certain answers each of its queries has.
const SCENARIOS: [(&str, &str, &str); 3] = [
    ("doctors", "10k", "837 6998 6998 6998 842 6998 837 22 19"),
    ("LUBM", "001", "4 0 6 34 719 7790 67 7790 208 4 224 15 1 5916"),
    ("deep/100", "-", "4 4 5 4 2 3 2 3 3 1 3 2 1 1 2 1 1 1 1 1"),
];

/// Queries over the relations `p0` to `p2`, which every view describes.
const QUERIES: [(&str, &str); 3] = [
    ("Join of 2", "q(x, y) :- p0(x, z), p1(z, y)."),
    ("Join of 4", "q(x, y) :- p0(x, a), p1(a, b), p2(b, c), p0(c, y)."),
    ("Closure", "q(x, y) :- p0(x, y) ; p1(x, y).\nq(x, y) :- q(x, z), q(z, y)."),
];
const VIEWS: [usize; 3] = [100, 1_000, 10_000];

/// These runs are short, so each is repeated at least this often.
const FEWEST_RUNS: u32 = 5;

#[derive(Args)]
#[group(skip)]
pub(super) struct Options {
    /// A checkout of dbunibas/chasebench, for the suite `views` [default: ../chasebench]
    #[arg(long, value_name = "DIR")]
    chasebench: Option<PathBuf>,
}

pub(super) fn run(bench: &Bench) -> Result<()> {
    let (wants_scenarios, wants_rewriting) =
        (bench.wants("views/chasebench"), bench.wants("views/rewriting"));
    if !wants_scenarios && !wants_rewriting {
        return Ok(());
    }
    let finita =
        Engine::Finita.command(bench, Path::new("-"), Path::new("."))?.get_program().into();
    let suite = Suite { bench, finita };
    let checkout = bench.options.views.chasebench.clone();
    let scenarios = checkout.unwrap_or(crate::root().join("../chasebench")).join("scenarios");
    if wants_scenarios && scenarios.is_dir() {
        suite.scenarios(&scenarios)?;
    } else if wants_scenarios {
        eprintln!(
            "Leaving out ChaseBench: there is no {}; see `--chasebench`.",
            scenarios.display()
        );
    }
    if wants_rewriting { suite.rewriting() } else { Ok(()) }
}

struct Suite<'a> {
    bench: &'a Bench,
    finita: PathBuf,
}

impl Suite<'_> {
    fn scenarios(&self, folder: &Path) -> Result<()> {
        let has_clingo = self.bench.python_with("clingo").is_some();
        report::header("ChaseBench", &["Scenario", "Finita", "clingo"].map(String::from));
        let mut ratios = Vec::new();
        for (name, size, expected) in SCENARIOS {
            let text = self.import(&folder.join(name), size)?;
            let (program, own) = self.evaluate(&text)?;
            ensure!(sizes(&own)? == expected, "{name}: Finita gave {}", sizes(&own)?);
            // Skolemised rules have no way to equate two terms.
            let mut cell = "–".to_owned();
            if has_clingo && !text.contains("\n.egd ") {
                let peer = self.clingo(&program)?;
                let over = if peer.end == End::TimedOut { ">" } else { "" };
                ensure!(!over.is_empty() || sizes(&peer)? == expected, "{name}: clingo differs");
                ratios.push(peer.seconds / own.seconds);
                cell =
                    format!("{over}{}, {over}{:.1}×", figures(&peer), peer.seconds / own.seconds);
            }
            report::row(&[
                format!("{name} {size}").trim_end_matches(" -").into(),
                figures(&own),
                cell,
            ]);
        }

        // deep/300 comes with one query, so it also gets the twenty of deep/200.
        let mut text = self.import(&folder.join("deep/300"), "-")?;
        let is_query = |line: &&str| {
            ["q", ".decl q", ".printsize q"].iter().any(|start| line.starts_with(start))
        };
        for line in self.import(&folder.join("deep/200"), "-")?.lines().filter(is_query) {
            writeln!(text, "{line}")?;
        }
        let (_, deep) = self.evaluate(&text)?;
        let queries = sizes(&deep)?.split(' ').count();
        report::row(&[format!("deep/300, {queries} queries"), figures(&deep), "–".to_owned()]);
        println!();
        if !ratios.is_empty() {
            let mean = report::geometric_mean(&ratios);
            report::target(
                mean >= 5.0,
                "at least 5× clingo by geometric mean",
                &format!("{mean:.1}×"),
            );
        }
        report::target(deep.megabytes <= 4096.0, "deep/300 within 4 GB", &figures(&deep));
        Ok(())
    }

    fn rewriting(&self) -> Result<()> {
        let columns =
            ["Query".to_owned()].into_iter().chain(VIEWS.map(|count| format!("{count} views")));
        report::header("Rewriting, by `finita show rewritten`", &columns.collect::<Vec<_>>());
        let (program, mut steepest) = (self.bench.scratch().join("views.dl"), 0.0_f64);
        for (name, query) in QUERIES {
            let (mut cells, mut times) = (vec![name.to_owned()], Vec::new());
            for count in VIEWS {
                std::fs::write(&program, format!("{}{query}\n.output q\n", views(count)))?;
                let run = self.measure(
                    Command::new(&self.finita).args(["show", "rewritten"]).arg(&program),
                )?;
                let rules = output(&run)?.matches(":-").count();
                cells.push(format!("{:.0} ms, {rules} rules", run.seconds * 1e3));
                times.push(run.seconds);
            }
            steepest = times.windows(2).map(|pair| pair[1] / pair[0]).fold(steepest, f64::max);
            report::row(&cells);
        }
        println!();
        let wanted = "ten times the views take at most 15 times as long";
        report::target(steepest <= 15.0, wanted, &format!("at most {steepest:.1} times"));
        Ok(())
    }

    fn import(&self, scenario: &Path, size: &str) -> Result<String> {
        let mut command = Command::new(&self.finita);
        let done = command.args(["import", "chasebench", "--size", size]).arg(scenario).output()?;
        ensure!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
        String::from_utf8(done.stdout).context("a program is UTF-8")
    }

    /// Saves `text` as a program, and runs that.
    fn evaluate(&self, text: &str) -> Result<(PathBuf, Run)> {
        let (program, threads) =
            (self.bench.scratch().join("scenario.dl"), self.bench.options.threads);
        std::fs::write(&program, text)?;
        let run =
            self.measure(Command::new(&self.finita).arg(&program).arg(format!("-j{threads}")))?;
        Ok((program, run))
    }

    fn clingo(&self, program: &Path) -> Result<Run> {
        let peer = |task: &str| {
            let mut command = Command::new(&self.bench.options.python);
            command.arg(crate::root().join("benches/clingo/peer.py")).arg(task);
            command
        };
        let rules = program.with_extension("lp");
        prepare(peer("translate").arg(program).arg(&rules))?;
        self.measure(peer("run").arg(&rules))
    }

    fn measure(&self, command: &Command) -> Result<Run> {
        measure::median(command, self.bench.limits, self.bench.options.runs.max(FEWEST_RUNS))
    }
}

/// `count` views, each a path of two steps whose middle it hides.
fn views(count: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let view =
        |at| format!(".view v{at}(x, y) :- p{}(x, z), p{}(z, y).\n", rng.u8(..3), rng.u8(..3));
    (0..count).map(view).collect()
}

fn output(run: &Run) -> Result<&str> {
    match &run.end {
        End::Finished(output) => Ok(output),
        end => bail!("a run did not finish: {end:?}"),
    }
}

/// The printed sizes, in order.
fn sizes(run: &Run) -> Result<String> {
    let sizes = output(run)?.lines().filter_map(|line| line.split('\t').nth(1));
    Ok(sizes.collect::<Vec<_>>().join(" "))
}

fn figures(run: &Run) -> String {
    format!("{:.3} s, {:.0} MB", run.seconds, run.megabytes)
}
