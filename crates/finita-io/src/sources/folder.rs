//! A folder as a source: each file is a table, named after it, in the format of its extension.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use finita_ir::{Channel, Delimited, Encoding, Input};

use crate::Error;

const FORMATS: [(&str, Encoding); 8] = [
    ("csv", Encoding::Table),
    ("tsv", Encoding::Table),
    ("xlsx", Encoding::Table),
    ("facts", Encoding::Text),
    ("jsonl", Encoding::JsonLines),
    ("ndjson", Encoding::JsonLines),
    ("json", Encoding::Json { objects: true }),
    ("parquet", Encoding::Parquet),
];

pub(crate) struct Folder {
    place: String,
    /// In order of their tables.
    entries: Vec<Entry>,
}

struct Entry {
    table: String,
    path: PathBuf,
    encoding: Encoding,
    /// Its size and its last change, when the folder was opened.
    stamp: Option<(u64, Option<SystemTime>)>,
    is_read: bool,
}

impl Folder {
    pub(super) fn open(path: &Path, place: String) -> Result<Self, Error> {
        let list = || -> io::Result<Vec<_>> {
            let paths = fs::read_dir(std::path::absolute(path)?)?.map(|entry| Ok(entry?.path()));
            paths.collect()
        };
        let paths = list().map_err(|cause| {
            let help = path
                .is_file()
                .then(|| "the address of an SQLite database starts with `sqlite:`".into());
            Error::advising(
                &place,
                (format!("cannot list the folder {}: {cause}", path.display()), help),
            )
        })?;
        let mut entries =
            Vec::from_iter(paths.into_iter().filter(|it| it.is_file()).filter_map(Entry::of));
        entries.sort_by(|a, b| (&a.table, &a.path).cmp(&(&b.table, &b.path)));
        Ok(Folder { place, entries })
    }

    pub(super) fn tables(&self) -> Vec<String> {
        let mut tables = Vec::from_iter(self.entries.iter().map(|entry| entry.table.clone()));
        tables.dedup();
        tables
    }

    pub(super) fn place(&self) -> &str {
        &self.place
    }

    /// `input` with the file of `table` in place of the source.
    pub(crate) fn input(&mut self, table: &str, input: &Input) -> Result<Input, Error> {
        Ok(Input::new(input.relation, self.format(table, &input.source)?))
    }

    /// `options` for the file of `table`, which may also be given by its whole name.
    pub(super) fn format(&mut self, table: &str, options: &Delimited) -> Result<Delimited, Error> {
        let named =
            self.entries.iter().position(|entry| entry.path.file_name() == Some(table.as_ref()));
        let at = named.map_or_else(|| self.only_file(table), Ok)?;
        self.entries[at].is_read = true;
        Ok(self.entries[at].format(options))
    }

    fn only_file(&self, table: &str) -> Result<usize, Error> {
        let tables = self.tables();
        let table = &tables[super::find_table(&tables, table, &self.place)?];
        match Vec::from_iter((0..self.entries.len()).filter(|&at| self.entries[at].table == *table))
            [..]
        {
            [at] => Ok(at),
            _ => {
                let help = format!("give one's whole name, as in `table=\"{table}.csv\"`");
                Err(Error::advising(
                    &self.place,
                    (format!("several files are called `{table}`"), Some(help)),
                ))
            }
        }
    }

    /// Files have no snapshots, so this is how a run knows that those it read belong together.
    pub(super) fn check(&self) -> Result<(), Error> {
        let changed = self.entries.iter().find(|it| it.is_read && stamp(&it.path) != it.stamp);
        changed.map_or(Ok(()), |it| {
            Err(Error::at(
                &self.place,
                format!("{} changed while the folder was read", it.path.display()),
            ))
        })
    }
}

impl Entry {
    fn of(path: PathBuf) -> Option<Self> {
        // Excel marks an open workbook with a file that starts with `~$`.
        let name = path
            .file_name()?
            .to_str()
            .filter(|it| !it.starts_with('.') && !it.starts_with("~$"))?;
        let (table, extension) = name.strip_suffix(".gz").unwrap_or(name).rsplit_once('.')?;
        let (_, encoding) = FORMATS.into_iter().find(|it| it.0.eq_ignore_ascii_case(extension))?;
        Some(Entry { table: table.into(), encoding, stamp: stamp(&path), path, is_read: false })
    }

    fn format(&self, options: &Delimited) -> Delimited {
        let mut format = options.clone();
        format.channel = Channel::File(self.path.to_string_lossy().into());
        format.encoding = self.encoding.clone();
        format.compress = self.path.extension().is_some_and(|it| it == "gz");
        format
    }
}

/// How `table` is written to the folder at `path`: as the file that it has, or else as CSV.
pub(crate) fn output(
    path: &Path,
    place: String,
    table: &str,
    options: &Delimited,
) -> Result<Delimited, Error> {
    if table.contains(['/', '\\']) || table.starts_with('.') {
        return Err(Error::at(place, format!("`{table}` is no name for a file in its folder")));
    }
    let folder = Folder::open(path, place)?;
    let path = std::path::absolute(path).map_err(|cause| Error::at(&folder.place, cause))?;
    let entry = match Entry::of(path.join(table)) {
        Some(named) => named,
        None if crate::names::written_over(table, &folder.tables()).is_some() => {
            return Ok(folder.entries[folder.only_file(table)?].format(options));
        }
        None => Entry::of(path.join(format!("{table}.csv")))
            .ok_or_else(|| Error::at(&folder.place, "the table has no name"))?,
    };
    Ok(entry.format(options))
}

fn stamp(path: &Path) -> Option<(u64, Option<SystemTime>)> {
    path.metadata().ok().map(|found| (found.len(), found.modified().ok()))
}

/// About how many lines the ordinary file at `path` has, going by its start.
pub(crate) fn lines(path: &Path) -> io::Result<Option<f64>> {
    let (mut file, mut start) = (File::open(path)?, Vec::new());
    crate::read::unpacked(Box::new(&file))?.take(4 << 20).read_to_end(&mut start)?;
    let (size, lines) = (file.metadata()?.len(), memchr::memchr_iter(b'\n', &start).count());
    let read = file.stream_position().ok().filter(|&read| read > 0 && !start.starts_with(b"PK"));
    Ok(read.map(|read| lines as f64 * size as f64 / read as f64))
}
