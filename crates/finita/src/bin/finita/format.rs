//! `finita fmt`

use std::path::{Path, PathBuf};

use finita_io::{Destination, Staging};
use finita_syntax::Unformatted;

use crate::arguments::Fmt;
use crate::console::{self, Level};
use crate::failure::{Failure, MISTAKE};
use crate::source::{Source, preprocessor, read_bounded};

/// A file that fails keeps no other from being formatted.
pub(crate) fn format(arguments: &Fmt) -> Result<(), Failure> {
    let mut files = Vec::new();
    arguments.paths.iter().try_for_each(|path| collect(path, &mut files))?;
    let failures = files.iter().filter_map(|path| format_file(path, arguments).err());
    match failures.map(Failure::report).count() {
        0 => Ok(()),
        _ => Err(Failure { text: String::new(), exit_code: MISTAKE }),
    }
}

/// In a folder, links and hidden entries are passed over.
fn collect(path: &Path, files: &mut Vec<PathBuf>) -> Result<(), Failure> {
    if !path.is_dir() {
        files.push(path.to_owned());
        return Ok(());
    }
    let entries = path.read_dir().and_then(|it| it.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<_> = entries
        .map_err(|cause| Failure::new(format!("cannot list {}: {cause}", path.display())))?;
    entries.sort();
    entries.retain(|it| {
        let is_hidden =
            it.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        !is_hidden
            && !it.is_symlink()
            && (it.is_dir() || it.extension().is_some_and(|it| it == "dl"))
    });
    entries.iter().try_for_each(|entry| collect(entry, files))
}

fn format_file(path: &Path, Fmt { check, dialect, .. }: &Fmt) -> Result<(), Failure> {
    let (name, bytes) = read_bounded(path)?;
    let text = String::from_utf8(bytes).ok().filter(|it| !it.contains('\0'));
    let text = text
        .ok_or_else(|| Failure::new(format!("{name} is left as it is, since it is not UTF-8")))?;
    let formatted = match finita_syntax::format(&name, &text, &preprocessor(dialect)) {
        Ok(formatted) => formatted,
        Err(Unformatted::Mistake) => {
            let source = Source::in_dialect(name.clone(), &text, &[], dialect);
            let first = source.diagnostics(false).into_iter().find(|it| it.code.as_str() < "E02");
            let shown = first.or_else(|| source.diagnostics(false).into_iter().next());
            console::tell(
                &shown.map(|it| source.compiler.render(&it, console::colour())).unwrap_or_default(),
            );
            source.close();
            return Err(Failure::new(format!(
                "{name} is left as it is, since it has a syntax error"
            )));
        }
        Err(_) => {
            let note = format!(
                "{name} is left as it is, since what its macros give depends on its layout"
            );
            console::tell(&console::message(Level::Note, note, None));
            text.clone()
        }
    };
    if *check && formatted != text {
        console::print(&format!("{name}\n"))?;
        Err(Failure { text: String::new(), exit_code: MISTAKE })
    } else if path == Path::new("-") && !check {
        console::print(&formatted)
    } else if formatted != text {
        replace(path, &formatted)
    } else {
        Ok(())
    }
}

/// Writes `text` beside `path`, and then puts it in its place.
pub(crate) fn replace(path: &Path, text: &str) -> Result<(), Failure> {
    let staging = Staging::default();
    Destination::of(path)?.write(&staging, |file| file.write_all(text.as_bytes()))?;
    Ok(staging.commit()?)
}
