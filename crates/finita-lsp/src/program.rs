//! One program: its compiler, its files, and what has been worked out since it last changed.

use std::cell::{Cell, OnceCell};
use std::path::{Path, PathBuf};
use std::time::Duration;

use finita_db::{Compiler, Preprocessor, Property, Verdict};
use finita_syntax::TextRange;

use crate::index::{Index, Occurrence};
use crate::text::{Text, Unit, normal};

pub(crate) struct Program {
    root: PathBuf,
    preprocessor: Preprocessor,
    unit: Unit,
    pub(crate) compiler: Compiler,
    /// The main one first, and in the order of the compiler's expansion.
    pub(crate) files: Vec<(PathBuf, Text)>,
    pub(crate) stage: Stage,
    index: OnceCell<Index>,
    verdicts: OnceCell<Vec<Verdict>>,
    /// The longest that its diagnostics have taken, which is a guide to what its verdicts will.
    pub(crate) slowest: Cell<Duration>,
}

/// How far the editor has been told of the present text.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Stage {
    /// The compiler has an older one.
    Outdated,
    Read,
    Diagnosed,
    Judged,
}

/// Some bytes of the file with an index.
pub(crate) type Place = (usize, TextRange);

impl Program {
    pub(crate) fn new(root: PathBuf, preprocessor: Preprocessor, unit: Unit) -> Self {
        let mut compiler = Compiler::new();
        compiler.set_preprocessor(preprocessor.clone());
        let (files, index, verdicts) = Default::default();
        Program {
            root,
            preprocessor,
            unit,
            compiler,
            files,
            stage: Stage::Outdated,
            index,
            verdicts,
            slowest: Cell::default(),
        }
    }

    pub(crate) fn outdate(&mut self) {
        self.stage = Stage::Outdated;
    }

    pub(crate) fn refresh(&mut self) {
        if self.stage != Stage::Outdated {
            return;
        }
        let loaded = self.preprocessor.loader.as_ref().and_then(|load| load(&self.root).ok());
        let text = loaded.map(|(_, text)| text).unwrap_or_default();
        self.compiler.set_source(self.root.to_string_lossy(), &text);
        let included = self.compiler.expansion().into_iter().flat_map(|it| &it.files()[1..]);
        let included = included.map(|file| (normal(file.name.as_ref()), file.text.clone()));
        let files = std::iter::once((self.root.clone(), text)).chain(included);
        self.files = files.map(|(path, text)| (path, Text::new(text, self.unit))).collect();
        (self.index, self.verdicts, self.stage) = (OnceCell::new(), OnceCell::new(), Stage::Read);
    }

    pub(crate) fn has_file(&self, path: &Path) -> bool {
        self.file(path).is_some()
    }

    pub(crate) fn file(&self, path: &Path) -> Option<usize> {
        self.files.iter().position(|file| file.0 == path)
    }

    pub(crate) fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::new(&self.compiler.parse().root()))
    }

    pub(crate) fn verdicts(&self) -> &[Verdict] {
        self.verdicts.get_or_init(|| self.compiler.verdicts(Property::ALL))
    }

    /// Where `range` of the tree is spelled, which may be in the body of a macro.
    pub(crate) fn place(&self, range: TextRange) -> Place {
        let Some(trace) = self.compiler.expansion().map(|it| it.trace(range)) else {
            return (0, range);
        };
        let stretch = trace.spelled.unwrap_or(trace.written);
        (stretch.file as usize, stretch.range)
    }

    /// Where `occurrence` is spelled, unless a macro pastes it together or a flag defines it.
    pub(crate) fn spelling(&self, occurrence: &Occurrence) -> Option<Place> {
        let (file, range) = self.place(occurrence.range);
        let (path, text) = &self.files[file];
        let is_own =
            text.text.get(std::ops::Range::<usize>::from(range)) == Some(&occurrence.symbol.name);
        (is_own && !is_made_up(path)).then_some((file, range))
    }

    /// The name that `offset` of the file at `path` touches.
    pub(crate) fn occurrence_at(&self, path: &Path, offset: usize) -> Option<&Occurrence> {
        let (file, offset) = (self.file(path)?, offset.try_into().ok()?);
        self.index().occurrences.iter().find(|occurrence| {
            let place = self.place(occurrence.range);
            place.0 == file
                && place.1.contains_inclusive(offset)
                && self.spelling(occurrence).is_some()
        })
    }
}

/// Whether it names the text that holds the predefined macros.
pub(crate) fn is_made_up(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().starts_with(b"<")
}
