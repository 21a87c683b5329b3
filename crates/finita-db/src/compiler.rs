//! The facade: set the text, then ask for what follows from it.

use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use finita_ir::{Origin, Program};
use finita_lower::{Clock, Place, Pragmas, Site, Span};
use finita_syntax::preprocess::{Settings, preprocess};
use salsa::{Database, Setter};

use crate::diagnostic::Draft;
use crate::queries::{self, File, Sources};
use crate::render::Texts;
use crate::report::Report;
use crate::{Code, Diagnostic, Location};

/// Compiles one program, and again after each change to it.
pub struct Compiler {
    pub(crate) db: Db,
    pub(crate) sources: Sources,
    preprocessor: Settings,
}

#[salsa::db]
#[derive(Clone, Default)]
pub(crate) struct Db {
    storage: salsa::Storage<Self>,
}

#[salsa::db]
impl Database for Db {}

impl Default for Compiler {
    fn default() -> Self {
        Compiler::new()
    }
}

impl Compiler {
    /// A compiler whose program is empty.
    pub fn new() -> Self {
        Compiler::over(Db::default())
    }

    /// A compiler that notes each query that runs, and a function that takes their names so far.
    pub fn with_log() -> (Self, impl Fn(&Compiler) -> Vec<String>) {
        const HELD: &str = "nothing panics while it holds the log";
        let log = Arc::new(Mutex::new(Vec::new()));
        let writer = Arc::clone(&log);
        let storage = salsa::Storage::new(Some(Box::new(move |event: salsa::Event| {
            if let salsa::EventKind::WillExecute { database_key } = event.kind {
                writer.lock().expect(HELD).push(database_key.ingredient_index());
            }
        })));
        let take = move |compiler: &Compiler| {
            let ran = std::mem::take(&mut *log.lock().expect(HELD)).into_iter();
            ran.map(|query| compiler.db.ingredient_debug_name(query).into_owned()).collect()
        };
        (Compiler::over(Db { storage }), take)
    }

    fn over(db: Db) -> Self {
        let program = File::new(&db, String::new(), String::new(), false);
        Compiler {
            sources: Sources::new(&db, vec![program], Clock::at(SystemTime::now())),
            db,
            preprocessor: Settings::default(),
        }
    }

    /// Sets the program's text, and the name by which diagnostics refer to it.
    pub fn set_source(&mut self, name: impl Into<String>, text: impl Into<String>) {
        let program = self.sources.files(&self.db)[0];
        let (name, text) = (name.into(), text.into());
        let expansion = preprocess(&name, &text, &self.preprocessor).map(Arc::new);
        program.set_name(&mut self.db).to(name);
        program.set_text(&mut self.db).to(expansion.as_ref().map_or(text, |it| it.text().into()));
        program.set_expansion(&mut self.db).to(expansion);
    }

    /// Sets the macros and the files that the next [`set_source`](Self::set_source) can use. It
    /// looks for those files beside the path that it is given as a name.
    pub fn set_preprocessor(&mut self, settings: Settings) {
        self.preprocessor = settings;
    }

    /// Sets the pragmas that override the program's own.
    pub fn set_pragmas(&mut self, pragmas: Pragmas) {
        self.sources.set_pragmas(&mut self.db).to(pragmas);
    }

    /// The pragmas that hold, be they the program's or not.
    pub fn pragmas(&self) -> &Pragmas {
        &queries::outline(&self.db, self.sources).pragmas
    }

    /// Sets the bodies of queries that, unless there are none, replace the program's own queries,
    /// `.output` and `.printsize`.
    pub fn set_queries(&mut self, bodies: &[String]) {
        let mut files = self.sources.files(&self.db)[..1].to_vec();
        for (body, number) in bodies.iter().zip(1..) {
            let name =
                if bodies.len() == 1 { "<query>".into() } else { format!("<query {number}>") };
            files.push(File::new(&self.db, name, body.clone(), true));
        }
        self.sources.set_files(&mut self.db).to(files);
    }

    /// Leaves out of the program every input that reads none of these
    /// [sources](finita_ir::Schema::source_of).
    pub fn restrict_to(&mut self, sources: Vec<String>) {
        self.sources.set_readable(&mut self.db).to(Some(sources));
    }

    /// The times that the program is compiled for. At first it is the time when the compiler was made.
    pub fn clock(&self) -> &Clock {
        self.sources.clock(&self.db)
    }

    /// Sets them.
    pub fn set_clock(&mut self, clock: Clock) {
        self.sources.set_clock(&mut self.db).to(clock);
    }

    /// Fails unless `text` is a `datetime`, or a time of one of the program's own types.
    pub fn check_time(&self, text: &str) -> Result<(), finita_time::Error> {
        let types = &queries::declared(&self.db, self.sources).scope.schema().types;
        let own = types.iter().filter_map(|(_, ty)| match &ty.shape {
            finita_ir::Shape::Time(calendar) if !calendar.is_gregorian() => {
                Some(calendar.parse(text))
            }
            _ => None,
        });
        own.fold(finita_time::Calendar::datetime().parse(text), Result::or).map(drop)
    }

    /// The errors in the order of the text or, if there are none, the warnings.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let drafts = Report::new(&self.db, self.sources).drafts();
        drafts.into_iter().map(|draft| self.finish(draft)).chain(self.view_warnings()).collect()
    }

    /// The program, unless it has an error. Its rules are typed, safe and stratifiable, and any
    /// views and dependencies are translated into further rules.
    pub fn program(&self) -> Option<Program> {
        self.shared_program().map(Arc::unwrap_or_clone)
    }

    /// The same as [`program`](Self::program), without a copy.
    pub fn shared_program(&self) -> Option<Arc<Program>> {
        Some(crate::views::core(&self.db, self.sources)?.program)
    }

    /// The program's syntax tree, as indented text.
    pub fn syntax_tree(&self) -> String {
        queries::parse(&self.db, self.sources.files(&self.db)[0]).dump()
    }

    /// A diagnostic as a terminal shows it, with the lines that it points at. The text must not
    /// have been set since the diagnostic was made.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        self.texts().render(diagnostic, colour)
    }

    /// Where the clause that `origin` names starts, and its text.
    pub fn locate(&self, origin: Origin) -> Option<(Location, &str)> {
        let span = self.span(origin)?;
        Some((self.texts().location(span), self.texts().slice(span)))
    }

    /// A diagnostic about the clause that `origin` names, for what is found while it runs.
    pub fn diagnostic_at(
        &self,
        origin: Origin,
        code: Code,
        message: impl Into<String>,
    ) -> Option<Diagnostic> {
        Some(self.finish(Draft::new(code, self.span(origin)?, message)))
    }

    pub(crate) fn span(&self, origin: Origin) -> Option<Span> {
        let clauses = queries::head_clauses(&self.db, self.sources);
        let clause = *clauses.get(origin.relation.index())?.get(origin.rank as usize)?;
        Some(queries::outline(&self.db, self.sources).map.span(Place::Clause(clause, Site::WHOLE)))
    }

    pub(crate) fn finish(&self, draft: Draft) -> Diagnostic {
        let location = self.texts().location(draft.labels[0].0);
        draft.finish(location)
    }

    pub(crate) fn texts(&self) -> Texts<'_> {
        Texts { db: &self.db, files: self.sources.files(&self.db) }
    }
}
