//! `-o FILE`: an executable that runs one program.
//!
//! It is a copy of this command with a *bundle* after it: the arguments, and the text of each file
//! that was read. Only the copy ever reads that, so its form needs no version.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};

use finita_io::{Destination, Staging};

use crate::failure::Failure;

/// Ends the file, after the bundle and its length.
const MARK: [u8; 16] = *b"\0finita bundle\0\0";

/// A path as it was asked for, the path that identifies the file, and its text.
type Entry = (PathBuf, PathBuf, String);

/// The arguments, the folder in which they were given, and the files.
type Bundle = (Vec<String>, PathBuf, Vec<Entry>);

static OWN: LazyLock<Option<Bundle>> = LazyLock::new(own_bundle);

/// The files of the program that have been read so far.
static READ: Mutex<Vec<Entry>> = Mutex::new(Vec::new());

/// The folder in which this executable was made, if `-o` made it.
pub(crate) fn home() -> Option<&'static Path> {
    OWN.as_ref().map(|(_, folder, _)| folder.as_path())
}

/// The arguments of this process, after any that it was made with.
pub(crate) fn arguments() -> impl Iterator<Item = OsString> {
    let (mut given, bundled) =
        (std::env::args_os(), OWN.iter().flat_map(|(arguments, ..)| arguments));
    given.next().into_iter().chain(bundled.map(OsString::from)).chain(given)
}

/// What `read` gives for a file of the program, or else what it gave when this executable was made.
pub(crate) fn program_file<E: From<io::Error>>(
    path: &Path,
    read: impl FnOnce() -> Result<(PathBuf, String), E>,
) -> Result<(PathBuf, String), E> {
    let find = |files: &[Entry]| {
        files.iter().find(|it| it.0 == path).map(|it| (it.1.clone(), it.2.clone()))
    };
    if let Some((.., files)) = &*OWN {
        return find(files).ok_or_else(|| io::Error::from(io::ErrorKind::NotFound).into());
    }
    let mut files = READ.lock().expect("reading does not panic");
    if let Some(known) = find(&files) {
        return Ok(known);
    }
    let (identity, text) = read()?;
    files.push((path.to_owned(), identity.clone(), text.clone()));
    Ok((identity, text))
}

/// The files that have been read.
pub(crate) fn files() -> Vec<PathBuf> {
    READ.lock().expect("reading does not panic").iter().map(|it| it.0.clone()).collect()
}

/// What [`program_file`] has given for `path`, if it has been asked.
pub(crate) fn known_file(path: &Path) -> io::Result<(PathBuf, String)> {
    program_file(path, || Err(io::ErrorKind::NotFound.into()))
}

/// Lets them be read again.
pub(crate) fn forget_files() {
    READ.lock().expect("reading does not panic").clear();
}

/// Leaves at `path` an executable for the program that has been read.
pub(crate) fn write(path: &Path) -> Result<(), Failure> {
    let failed = |cause: &dyn std::fmt::Display| {
        Failure::new(format!("cannot write {}: {cause}", path.display()))
    };
    // Flags are added after these, and `--` would make them operands.
    let arguments = std::env::args_os().skip(1).filter(|it| it != "--").map(OsString::into_string);
    let arguments =
        arguments.collect::<Result<_, _>>().map_err(|_| failed(&"an argument is not UTF-8"))?;
    let folder = std::env::current_dir().map_err(|cause| failed(&cause))?;
    let bundle: Bundle = (arguments, folder, READ.lock().expect("reading does not panic").clone());
    let bundle = serde_json::to_vec(&bundle).map_err(|cause| failed(&cause))?;

    let (destination, staging) = (Destination::of(path)?, Staging::default());
    let own = std::env::current_exe().map_err(|cause| failed(&cause))?;
    destination.write(&staging, |stream| {
        io::copy(&mut File::open(&own)?, stream)?;
        stream.write_all(&[&bundle[..], &(bundle.len() as u64).to_le_bytes(), &MARK].concat())
    })?;
    staging.commit()?;
    let Destination::File(file) = destination else { return Ok(()) };
    fs::metadata(own)
        .and_then(|own| fs::set_permissions(file, own.permissions()))
        .map_err(|cause| failed(&cause))
}

fn own_bundle() -> Option<Bundle> {
    let (mut file, mut end) =
        (File::open(std::env::current_exe().ok()?).ok()?, [0; 8 + MARK.len()]);
    let start = file.seek(SeekFrom::End(-(end.len() as i64))).ok()?;
    file.read_exact(&mut end).ok()?;
    let length = u64::from_le_bytes(end.strip_suffix(&MARK)?.try_into().ok()?);
    file.seek(SeekFrom::Start(start.checked_sub(length)?)).ok()?;
    serde_json::from_reader(io::BufReader::new(file.take(length))).ok()
}
