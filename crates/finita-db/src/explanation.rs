//! What `finita explain` says of each code.
//!
//! In `explanations.txt` an entry starts with `# CODE` and any other command than `check`. Advice
//! follows, and then both examples in one: a line starts with `- ` if only the wrong one has it, with
//! `+ ` if only the right one has, and otherwise with two spaces.

use crate::Code;

/// Advice on a code, with a program that has it and the same one put right.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// Some lines of prose.
    pub advice: String,
    /// The command of `finita` that reports it, such as `check` or `run`.
    pub command: &'static str,
    /// The program for which it does.
    pub wrong: String,
    /// The one for which it reports nothing.
    pub right: String,
}

impl Code {
    /// What to do about it.
    pub fn explanation(self) -> Explanation {
        let mut entries = include_str!("explanations.txt").split("\n# ");
        let entry = entries.find_map(|it| it.trim_start_matches("# ").strip_prefix(self.as_str()));
        let mut lines = entry.expect("every code has an entry").lines();
        let command = lines.next().map(str::trim).filter(|it| !it.is_empty()).unwrap_or("check");
        let [mut advice, mut wrong, mut right] = [const { String::new() }; 3];
        for line in lines.filter(|it| !it.is_empty()) {
            match line.split_at_checked(2) {
                Some(("- ", rest)) => wrong.extend([rest, "\n"]),
                Some(("+ ", rest)) => right.extend([rest, "\n"]),
                Some(("  ", rest)) => {
                    [&mut wrong, &mut right].into_iter().for_each(|it| it.extend([rest, "\n"]))
                }
                _ => advice.extend([line, "\n"]),
            }
        }
        Explanation { advice, command, wrong, right }
    }
}
