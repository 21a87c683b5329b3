//! One line on a terminal that says what a long run is doing.

use std::io::{IsTerminal, stderr};
use std::time::Duration;

use finita_engine::Progress;
use finita_ir::Schema;
use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

use super::memory;

/// A run that ends sooner shows nothing.
const PATIENCE: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);

/// The line, which is wiped when this is dropped.
#[derive(Default)]
pub(super) struct Line {
    bar: Option<ProgressBar>,
    drawn_at: Duration,
}

impl Line {
    /// Shows what `describe` says, if it is time to. The run has taken `elapsed` so far.
    pub(super) fn update(&mut self, elapsed: Duration, describe: impl FnOnce() -> String) {
        if elapsed < PATIENCE.max(self.drawn_at + REDRAW) || !stderr().is_terminal() {
            return;
        }
        self.drawn_at = elapsed;
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {wide_msg}");
            let bar = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
            bar.with_style(style.expect("the template is valid"))
        });
        let (seconds, memory) = (elapsed.as_secs_f64(), HumanBytes(memory::in_use()));
        bar.set_message(format!("{seconds:.1} s, {memory}: {}", describe()));
        bar.tick();
    }

    pub(super) fn wipe(&mut self) {
        self.bar = None;
    }
}

/// What the engine is doing.
pub(super) fn describe(progress: Progress, schema: &Schema) -> String {
    let Progress { stratum, strata, relation: Some(relation), round, tuples, .. } = progress else {
        return "planning".to_owned();
    };
    // Grounding runs the engine on relations of its own.
    let is_known = relation.index() < schema.relations().len();
    let Some(relation) = is_known.then_some(relation).or(progress.rule.map(|rule| rule.relation))
    else {
        return "grounding".to_owned();
    };
    let (name, round, tuples) = (&schema[relation].name, HumanCount(round), HumanCount(tuples));
    format!("{name} (stratum {stratum} of {strata}), round {round}, {tuples} tuples")
}
