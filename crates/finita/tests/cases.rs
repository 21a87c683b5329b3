//! Runs each folder under the checkout's `tests/`, which says what a case holds.

mod support;

use std::path::Path;

use libtest_mimic::{Arguments, Trial};

fn main() -> std::process::ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests");
    let entries = std::fs::read_dir(root).unwrap().map(|entry| entry.unwrap().path());
    let mut folders: Vec<_> = entries.filter(|path| path.is_dir()).collect();
    folders.sort();
    let trials = folders.into_iter().map(|folder| {
        let name = folder.file_name().unwrap().to_string_lossy().into_owned();
        Trial::test(name, move || {
            let serial = run(&folder, &["-j1"]);
            expect_test::expect_file![folder.join("expected.txt")].assert_eq(&serial);
            assert_eq!(run(&folder, &["-j4"]), serial, "on four threads");
            let dataflow = run(&folder, &["-j2", "--engine=dataflow"]);
            if !dataflow.contains("[E0604]") {
                assert_eq!(results(&dataflow), results(&serial), "as a dataflow:\n{dataflow}");
            }
            Ok(())
        })
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

/// A transcript without its messages, in which the engines may blame different rows or rules.
fn results(transcript: &str) -> Vec<&str> {
    transcript.lines().filter(|line| !line.starts_with('!')).collect()
}

/// What the case prints, and then the files that it writes.
fn run(folder: &Path, flags: &[&str]) -> String {
    let written = tempfile::tempdir().unwrap();
    let mut command = support::command(support::FINITA, folder);
    command.arg("program.dl").args(flags).arg("-D").arg(written.path());
    command.args(std::fs::read_to_string(folder.join("arguments")).unwrap_or_default().lines());
    let printed = support::transcript(&command.output().unwrap());
    let files = support::files(written.path());
    files.iter().fold(printed, |text, (name, rows)| format!("{text}== {name}\n{rows}"))
}
