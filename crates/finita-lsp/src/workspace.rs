//! The files that are open, and the program that each is a part of.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use finita_db::Preprocessor;
use finita_syntax::preprocess::preprocess;

use crate::program::Program;
use crate::text::{Span, Text, Unit, normal, path_of, uri_of};

pub(crate) struct Workspace {
    pub(crate) unit: Unit,
    /// No search for the file that includes another leaves these.
    folders: Vec<PathBuf>,
    /// Its loader prefers an open file to the one on disk.
    pub(crate) preprocessor: Preprocessor,
    documents: Documents,
    /// By the path of their main file.
    pub(crate) programs: BTreeMap<PathBuf, Program>,
}

#[derive(Clone, Default)]
struct Documents(Arc<Mutex<BTreeMap<PathBuf, Document>>>);

struct Document {
    uri: String,
    version: i64,
    text: Text,
    /// The main file of its program.
    root: PathBuf,
}

impl Documents {
    fn lock(&self) -> MutexGuard<'_, BTreeMap<PathBuf, Document>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Workspace {
    pub(crate) fn new(unit: Unit, folders: Vec<PathBuf>, mut preprocessor: Preprocessor) -> Self {
        let (documents, disk) = (Documents::default(), preprocessor.loader.take());
        let open = documents.clone();
        preprocessor.loader = Some(Arc::new(move |path| {
            let path = normal(path);
            let text = open.lock().get(&path).map(|it| it.text.text.clone());
            match (text, &disk) {
                (Some(text), _) => Ok((path, text)),
                (None, Some(load)) => load(&path).map(|(_, text)| (path, text)),
                (None, None) => Err(io::ErrorKind::NotFound.into()),
            }
        }));
        Workspace { unit, folders, preprocessor, documents, programs: BTreeMap::new() }
    }

    pub(crate) fn open(&mut self, uri: &str, version: i64, text: String) {
        let (root, text) = (path_of(uri), Text::new(text, self.unit));
        self.documents
            .lock()
            .insert(root.clone(), Document { uri: uri.into(), version, text, root });
        self.survey();
    }

    pub(crate) fn change(&mut self, uri: &str, version: i64, span: Option<Span>, new: &str) {
        let path = path_of(uri);
        if let Some(document) = self.documents.lock().get_mut(&path) {
            document.text.edit(span, new);
            document.version = version;
        }
        self.programs.values_mut().filter(|it| it.has_file(&path)).for_each(Program::outdate);
    }

    pub(crate) fn close(&mut self, uri: &str) {
        self.documents.lock().remove(&path_of(uri));
        self.survey();
    }

    /// Works out anew which programs there are, since files on disk may have changed.
    pub(crate) fn survey(&mut self) {
        let open = Vec::from_iter(self.documents.lock().keys().cloned());
        let roots = Vec::from_iter(open.iter().map(|path| self.root_of(path, &open)));
        self.programs.retain(|root, _| roots.contains(root));
        for (document, root) in self.documents.lock().values_mut().zip(roots) {
            let new = || Program::new(root.clone(), self.preprocessor.clone(), self.unit);
            self.programs.entry(root.clone()).or_insert_with(new).outdate();
            document.root = root;
        }
    }

    /// Gives every program the present text of its files.
    pub(crate) fn refresh(&mut self) {
        self.programs.values_mut().for_each(Program::refresh);
    }

    /// The program that the open file at `path` is a part of.
    pub(crate) fn program(&self, path: &Path) -> Option<&Program> {
        self.programs.get(&self.documents.lock().get(path)?.root)
    }

    /// The text of an open file.
    pub(crate) fn text(&self, path: &Path) -> Option<Text> {
        self.documents.lock().get(path).map(|it| Text::new(it.text.text.clone(), self.unit))
    }

    /// What the editor calls the file at `path`.
    pub(crate) fn uri(&self, path: &Path) -> String {
        self.documents.lock().get(path).map_or_else(|| uri_of(path), |it| it.uri.clone())
    }

    pub(crate) fn version(&self, path: &Path) -> Option<i64> {
        self.documents.lock().get(path).map(|it| it.version)
    }

    /// The outermost file that includes `path`, among those that are `open` or in a folder above it.
    fn root_of(&self, path: &Path, open: &[PathBuf]) -> PathBuf {
        let mut chain = vec![path.to_owned()];
        while let Some(outer) = self.includer(&chain, open) {
            chain.push(outer);
        }
        chain.pop().expect("it starts with one")
    }

    fn includer(&self, chain: &[PathBuf], open: &[PathBuf]) -> Option<PathBuf> {
        let (inner, load) = (chain.last()?, self.preprocessor.loader.as_ref()?);
        let (name, home) = (inner.file_name()?.to_str()?, inner.parent()?);
        let is_searched =
            |it: &&Path| *it == home || self.folders.iter().any(|top| it.starts_with(top));
        let near = home.ancestors().take_while(is_searched).flat_map(programs_in);
        open.iter().cloned().chain(near).filter(|it| !chain.contains(it)).find(|outer| {
            let Ok((_, text)) = load(outer) else { return false };
            text.lines().any(|line| line.contains("include") && line.contains(name))
                && preprocess(&outer.to_string_lossy(), &text, &self.preprocessor).is_some_and(
                    |all| all.files().iter().any(|file| normal(file.name.as_ref()) == chain[0]),
                )
        })
    }
}

fn programs_in(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut paths =
        Vec::from_iter(entries.filter(|it| it.extension().is_some_and(|it| it == "dl")));
    paths.sort();
    paths
}
