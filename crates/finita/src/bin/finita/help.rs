//! `finita explain`, `finita completions` and `finita man`

use clap_complete::Shell;
use clap_mangen::Man;
use finita_db::Code;

use crate::failure::Failure;
use crate::{arguments, console};

pub(crate) fn explain(code: Option<Code>) -> Result<(), Failure> {
    let line = |code: &Code| format!("{}: {}\n", code.as_str(), code.summary());
    let Some(code) = code else {
        return console::print(&String::from_iter(Code::ALL.iter().map(line)));
    };
    let indented = |text: &str| String::from_iter(text.lines().map(|line| format!("    {line}\n")));
    let it = code.explanation();
    let (wrong, right) = (indented(&it.wrong), indented(&it.right));
    console::print(&format!(
        "{}\n{}\n`finita {}` reports it for:\n\n{wrong}\nIt does not for:\n\n{right}",
        line(&code),
        it.advice,
        it.command
    ))
}

pub(crate) fn completions(shell: Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut arguments::grammar(), "finita", &mut script);
    console::print(&String::from_utf8_lossy(&script))
}

/// One page, with a section for each command.
pub(crate) fn man() -> Result<(), Failure> {
    let (mut grammar, mut page) = (arguments::grammar().disable_help_subcommand(true), Vec::new());
    grammar.build();
    let whole = Man::new(grammar.clone());
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    page.extend(b".SH SYNOPSIS\n\\fBfinita\\fR [\\fICOMMAND\\fR] [\\fIOPTIONS\\fR] \\fIPROGRAM\\fR\n.PP\nThe default command is \\fBrun\\fR.\n");
    let mut text = String::from_utf8_lossy(&page).into_owned();
    for command in grammar.get_subcommands() {
        let (own, mut part) = (Man::new(command.clone()), Vec::new());
        own.render_description_section(&mut part)?;
        own.render_synopsis_section(&mut part)?;
        own.render_options_section(&mut part)?;
        text += &format!(".SH \"FINITA {}\"\n", command.get_name().to_uppercase());
        for line in String::from_utf8_lossy(&part).lines().filter(|it| !it.contains(".ds Aq")) {
            text += if line.starts_with(".SH") { ".PP" } else { line };
            text.push('\n');
        }
    }
    console::print(&(text + EXIT_STATUS))
}

const EXIT_STATUS: &str = ".SH \"EXIT STATUS\"
.IP 0
Done.
.IP 1
A mistake in the program or its input.
.IP 2
Wrong usage.
.IP 3
No valid answer exists, or a verdict is denied.
.IP 4
A limit was reached, or an infinite answer has no finite description.
";
