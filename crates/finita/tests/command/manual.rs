//! The manual's commands print what it says that they do, its programs are well formed, and its
//! links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::Sandbox;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

fn pages() -> Vec<(PathBuf, String)> {
    let files = fs::read_dir(Path::new(ROOT).join("docs")).unwrap().map(|it| it.unwrap().path());
    let pages = files.filter(|path| path.extension().is_some_and(|it| it == "md"));
    let pages = pages.chain([Path::new(ROOT).join("README.md")]);
    pages.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// Each block in `language`, with its page.
fn blocks(language: &str) -> Vec<(PathBuf, String)> {
    let (fence, mut blocks) = (format!("```{language}\n"), Vec::new());
    for (page, text) in pages() {
        let own = text.split(&fence).skip(1).map(|rest| rest.split("```").next().unwrap());
        blocks.extend(own.map(|block| (page.clone(), block.to_owned())));
    }
    assert!(blocks.len() > 20);
    blocks
}

#[test]
fn commands_print_what_is_shown() {
    blocks("console").par_iter().for_each(|(page, session)| {
        let (command, printed) = session.strip_prefix("$ ").unwrap().split_once('\n').unwrap();
        let folder = if page.ends_with("tutorial.md") { "docs/examples/tutorial" } else { "" };
        let script = format!("cd '{ROOT}/{folder}' && {command}");
        assert_eq!(Sandbox::new("").run(&script), printed, "{command}");
    });
}

/// A block that is part of an example's file is run by that example's commands.
#[test]
fn programs_have_no_mistakes() {
    let files = |folder| crate::support::files(&Path::new(ROOT).join(folder)).into_values();
    let examples = Vec::from_iter(files("docs/examples").chain(files("docs/examples/tutorial")));
    let mut faults = String::new();
    for (page, program) in blocks("datalog") {
        let is_excerpt = |text: &String| program.lines().all(|line| text.contains(line));
        if !examples.iter().any(is_excerpt) {
            let printed = Sandbox::new(&program).run("finita check -w p.dl");
            faults.extend(
                printed.contains("error").then(|| format!("{}\n{printed}", page.display())),
            );
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn links_lead_to_a_file_and_its_heading() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|it: char| !it.is_alphanumeric() && it != '-', "")
    };
    for (page, text) in pages() {
        let prose = String::from_iter(text.split('`').step_by(2));
        let links = prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                let text = fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(target.exists() && (heading.is_empty() || has_heading()), "{page:?}: {link}");
        }
    }
}
