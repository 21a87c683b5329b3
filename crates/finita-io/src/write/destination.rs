//! Works out what the path of an `.output` really is, before any work is done.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use finita_ir::{Channel, Delimited, Encoding};

use super::Staging;
use crate::Error;
use crate::sources::{self, Location};

/// The limit that Linux sets on a chain of symbolic links.
const MOST_LINKS: usize = 40;

/// Where the rows of an `.output` go.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Destination {
    /// Standard output, asked for with `IO=stdout`.
    Framed,
    /// Standard output, reached through a path such as `/dev/stdout`.
    Stdout,
    /// A pipe or a device, which can only be written in place.
    Stream(PathBuf),
    /// An ordinary file, with symbolic links followed, which is replaced as a whole.
    File(PathBuf),
    /// An SQLite database, of which one table is replaced.
    Database(PathBuf),
    /// A table in the database of a `.source`.
    Table,
}

impl Destination {
    /// `format` with a file in place of its source, if that is a folder. A relative one starts from `base`.
    pub fn in_folder(format: &Delimited, base: &Path) -> Result<Option<Delimited>, Error> {
        let Encoding::Source { source, table } = &format.encoding else { return Ok(None) };
        let Location::Folder(path) = Location::of(source, base)? else { return Ok(None) };
        sources::folder::output(&path, sources::place(source), table, format).map(Some)
    }

    /// Where `format` sends the relation called `name`, if it can be written there.
    pub fn check(format: &Delimited, name: &str, folder: &Path) -> Result<Self, Error> {
        crate::delimiter(format, name)?;
        let is_workbook = matches!(&format.channel, Channel::File(path) if path.to_lowercase().ends_with(".xlsx"));
        if format.encoding.source().is_some() {
            return Ok(Destination::Table);
        } else if format.encoding == Encoding::Table && is_workbook {
            let cause = "a workbook cannot be written; Excel opens a `.csv` that has `bom=true`";
            return Err(Error::Options { relation: name.into(), cause });
        }
        let Some(path) = crate::locate(format, folder, name, false) else {
            return Ok(if format.encoding == Encoding::Text {
                Destination::Framed
            } else {
                Destination::Stdout
            });
        };
        if matches!(format.encoding, Encoding::Sqlite { .. }) {
            if !crate::is_uri(&path) {
                Destination::of(&path)?;
            }
            return Ok(Destination::Database(path));
        }
        Destination::of(&path)
    }

    /// What `path` is, if it can be written.
    pub fn of(path: &Path) -> Result<Self, Error> {
        classify(path).map_err(|source| Error::Write { path: path.to_owned(), source })
    }

    /// Sends here whatever `write` writes. A reader that closes its pipe has all that it wants.
    pub fn write(
        &self,
        staging: &Staging,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let (written, path) = match self.open(staging)? {
            Some((mut file, path)) => (write(&mut file), path),
            None => (
                write(&mut io::stdout()).and_then(|()| io::stdout().flush()),
                "standard output".as_ref(),
            ),
        };
        let failure = written.err().filter(|cause| cause.kind() != ErrorKind::BrokenPipe);
        failure.map_or(Ok(()), |source| Err(Error::Write { path: path.to_owned(), source }))
    }

    /// Opens a file or a stream, and gives its path; none for standard output or a database.
    pub fn open(&self, staging: &Staging) -> Result<Option<(File, &Path)>, Error> {
        let (opened, path) = match self {
            Destination::Framed
            | Destination::Stdout
            | Destination::Database(_)
            | Destination::Table => {
                return Ok(None);
            }
            Destination::Stream(path) => (OpenOptions::new().append(true).open(path), path),
            Destination::File(path) => (staging.create(path), path),
        };
        let file = opened.map_err(|source| Error::Write { path: path.clone(), source })?;
        Ok(Some((file, path)))
    }
}

fn classify(path: &Path) -> io::Result<Destination> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        // These name descriptors. Replacing the file behind one would lose what else went there.
        if ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].map(Path::new).contains(&path.as_path())
        {
            return Ok(Destination::Stdout);
        }
        if ["/dev/stderr", "/dev/fd", "/proc"].iter().any(|prefix| path.starts_with(prefix)) {
            return Ok(Destination::Stream(path));
        }
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }

    match fs::metadata(&path) {
        Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
        Ok(found) if !found.is_file() => return Ok(Destination::Stream(path)),
        // Renaming would replace a file that its owner has protected, so ask as a writer would.
        Ok(_) => drop(OpenOptions::new().write(true).open(&path)?),
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        Err(error) => return Err(error),
    }
    match Staging::default().create(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(io::Error::new(ErrorKind::NotFound, "its folder does not exist"))
        }
        trial => trial.map(|_| Destination::File(path)),
    }
}
