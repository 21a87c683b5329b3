//! Replaces a set of files only once all of their successors are complete.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use crate::Error;

/// Temporary files, each beside the file that it will replace. Dropping this removes them.
#[derive(Debug, Default)]
pub struct Staging(Mutex<State>);

#[derive(Debug, Default)]
struct State {
    files: Vec<(TempPath, PathBuf)>,
    discarded: bool,
}

impl Staging {
    /// Moves every file into place.
    pub fn commit(&self) -> Result<(), Error> {
        let mut state = self.state();
        if state.discarded {
            return Err(Error::Stopped);
        }
        state.files.drain(..).try_for_each(|(temporary, path)| {
            temporary.persist(&path).map_err(|failure| Error::Write { path, source: failure.error })
        })
    }

    /// Removes every file and refuses new ones, so that another thread may then end the process.
    /// A commit that has begun is finished first.
    pub fn discard(&self) {
        *self.state() = State { files: Vec::new(), discarded: true };
    }

    /// An empty file that will become `path`, with the permissions that writing there would leave.
    pub(super) fn create(&self, path: &Path) -> io::Result<File> {
        let mut state = self.state();
        if state.discarded {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut builder = tempfile::Builder::new();
        let created = builder.prefix(".finita-").make_in(folder, |path| File::create_new(path))?;
        let (file, temporary) = created.into_parts();
        if let Ok(earlier) = fs::metadata(path) {
            file.set_permissions(earlier.permissions())?;
        }
        state.files.push((temporary, path.to_owned()));
        Ok(file)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
