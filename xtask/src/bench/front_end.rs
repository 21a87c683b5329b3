//! `finita check` on three large Soufflé programs, beside Soufflé's own front end.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::engine::Engine;
use super::measure;
use super::{Bench, report};

/// A checkout, its main program, and the macros that its own driver would define.
type Program = (&'static str, Option<&'static str>, &'static str);

const PROGRAMS: [Program; 3] = [
    ("doop", None, "CONFIGURATION=ContextInsensitiveConfiguration X_STATS_DEFAULT"),
    ("ddisasm", Some("src/datalog/main.dl"), "ARCH_AMD64"),
    ("gigahorse", Some("logic/main.dl"), "GIGAHORSE_DIR={checkout}/ BULK_ANALYSIS="),
];

/// Doop has no main program. Its driver joins these files for a context-insensitive analysis.
const DOOP: &str = r#"#include "souffle-logic/facts/facts.dl"
#include "souffle-logic/basic/basic.dl"
#include "souffle-logic/analyses/context-insensitive/analysis.dl"
#include "souffle-logic/main/mocking/mocking-representative-subtypes.dl"
#include "souffle-logic/addons/statistics/statistics-simple.dl"
"#;

const LEAST_RATIO: f64 = 5.0;

pub(super) fn run(bench: &Bench) -> Result<()> {
    let wanted =
        PROGRAMS.into_iter().filter(|(name, ..)| bench.wants(&format!("front_end/{name}")));
    let present = Vec::from_iter(wanted.filter_map(|it| Some((it, bench.checkout(it.0)?))));
    if present.is_empty() {
        return Ok(());
    }
    let finita = Engine::Finita.command(bench, Path::new("-"), Path::new("."))?;
    let columns = ["Program", "Proved finite", "finita check", "Soufflé's front end"];
    report::header("The front end", &columns.map(String::from));
    let mut ratios = Vec::new();
    for ((name, main, macros), checkout) in present {
        let checkout = std::path::absolute(checkout)?;
        let program = main.map_or(bench.scratch().join("doop.dl"), |main| checkout.join(main));
        if main.is_none() {
            std::fs::write(&program, DOOP)?;
        }
        let macros = macros.replace("{checkout}", &checkout.to_string_lossy());
        let time = |command: &mut Command| {
            command.arg(&program).arg("-w").arg("-I").arg(&checkout).args(["-M", &macros]);
            measure::finished(command, bench.limits, bench.options.runs)
        };
        let own = time(Command::new(finita.get_program()).args(["check", "--json"]))?;
        let seconds = own.seconds;
        let mut row =
            [name.to_owned(), proved(own.output())?, format!("{seconds:.2} s"), "–".into()];
        if bench.engines.contains(&Engine::SouffleInterpreted) {
            let theirs = time(Command::new("souffle").arg("--show=transformed-ast"))?.seconds;
            row[3] = format!("{theirs:.2} s, {:.1}×", theirs / seconds);
            ratios.push(theirs / seconds);
        }
        report::row(&row);
    }
    if let Some(least) = ratios.into_iter().reduce(f64::min) {
        println!();
        let wanted = format!("checks each at least {LEAST_RATIO}× as fast as Soufflé");
        report::target(least >= LEAST_RATIO, &wanted, &format!("at least {least:.1}×"));
    }
    Ok(())
}

/// How many of the derived relations a report of `check --json` proves finite.
fn proved(report: &str) -> Result<String> {
    let report: serde_json::Value = serde_json::from_str(report)?;
    let verdicts = report["verdicts"].as_array().into_iter().flatten();
    let finite = verdicts.filter(|it| it["property"] == "finite");
    Ok(format!(
        "{} of {}",
        finite.clone().filter(|it| it["verdict"] == "yes").count(),
        finite.count()
    ))
}
