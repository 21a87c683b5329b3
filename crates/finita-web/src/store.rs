//! The file in which a workbook is saved.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use crate::{Cause, Refusal, Workbook};

const FORMAT: &str = "finita-workbench";
const VERSION: u64 = 1;

/// The revision of a file that does not exist.
const UNSAVED: &str = "none";

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    format: String,
    version: u64,
    workbook: T,
}

/// A workbook, and the revision of the file that it was read from or is to replace.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Revised {
    pub(crate) revision: String,
    pub(crate) workbook: Workbook,
}

pub(crate) fn open(path: &Path) -> Result<Revised, Refusal> {
    let failed = |cause: &dyn std::fmt::Display| {
        Refusal::new(Cause::Server, format!("cannot open {}: {cause}", path.display()))
    };
    let bytes = match fs::read(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => {
            return Ok(Revised { revision: UNSAVED.into(), workbook: Workbook::default() });
        }
        outcome => outcome.map_err(|cause| failed(&cause))?,
    };
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let outline: Stored<serde::de::IgnoredAny> =
        serde_json::from_slice(json).map_err(|cause| failed(&cause))?;
    if outline.format != FORMAT {
        return Err(failed(&"it is no workbench file"));
    } else if outline.version != VERSION {
        let found = outline.version;
        return Err(failed(&format!("it is of version {found}, and this Finita reads {VERSION}")));
    }
    let stored: Stored<Workbook> = serde_json::from_slice(json).map_err(|cause| failed(&cause))?;
    Ok(Revised { revision: revision(&bytes), workbook: stored.workbook })
}

/// Replaces the file whole, if it is still at the revision that `edited` started from. It gives the
/// new revision.
pub(crate) fn save(path: &Path, edited: Revised) -> Result<String, Refusal> {
    static TURN: Mutex<()> = Mutex::new(());
    let path = &path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    // This keeps another server out too, where the system can lock a folder.
    let _lock = File::open(folder).inspect(|folder| _ = folder.lock());
    if open(path)?.revision != edited.revision {
        let message = "the workbook has been saved from elsewhere since this copy was opened";
        return Err(Refusal::new(Cause::Stale, message));
    }
    let stored = Stored { format: FORMAT.into(), version: VERSION, workbook: edited.workbook };
    let write = || -> io::Result<String> {
        let text = serde_json::to_string_pretty(&stored)? + "\n";
        let mut file = tempfile::Builder::new().prefix(".finita-").tempfile_in(folder)?;
        if let Ok(earlier) = fs::metadata(path) {
            file.as_file().set_permissions(earlier.permissions())?;
        }
        file.write_all(text.as_bytes())?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        Ok(revision(text.as_bytes()))
    };
    write().map_err(|cause| {
        Refusal::new(Cause::Server, format!("cannot write {}: {cause}", path.display()))
    })
}

/// It follows the contents, so that an edit by hand counts as newer work too.
fn revision(bytes: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    format!("{:016x}", hasher.finish())
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_1: &str = include_str!("../tests/version-1.workbench.json");

    #[test]
    fn a_file_of_version_1_opens_whole() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("frozen.json");
        fs::write(&path, VERSION_1).unwrap();
        save(&path, open(&path).unwrap()).unwrap();
        let json = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap();
        assert_eq!(json(&fs::read_to_string(&path).unwrap()), json(VERSION_1));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_file_that_cannot_be_read_whole_is_never_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("other.json");
        for (text, words) in [
            (VERSION_1.replace("\"version\": 1", "\"version\": 2"), "of version 2"),
            (VERSION_1.replace("negated", "inverted"), "unknown field `inverted`"),
            (VERSION_1[..200].to_owned(), "at line"),
            ("{\"format\": \"x\", \"version\": 1, \"workbook\": 0}".to_owned(), "no workbench"),
        ] {
            fs::write(&path, &text).unwrap();
            let edited =
                Revised { revision: revision(text.as_bytes()), workbook: Workbook::default() };
            let refusal = save(&path, edited).unwrap_err();
            assert!(refusal.message.contains(words), "{refusal:?}");
            assert_eq!(fs::read_to_string(&path).unwrap(), text);
        }
    }
}
