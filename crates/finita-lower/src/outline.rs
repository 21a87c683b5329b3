//! Copies syntax trees into [`surface`](crate::surface) form, and refuses what cannot be evaluated.

mod clauses;
mod components;
mod constraints;
mod declarations;
mod dependencies;
mod functions;
mod names;
mod options;
mod patch;
mod policies;
mod pragmas;
mod runs;
mod theories;
mod times;
mod transfers;

use std::rc::Rc;
use std::sync::Arc;

use finita_ir::Sink;
use finita_syntax::ast::{Item, Node};
use finita_syntax::{Parse, SyntaxKind, TextRange, TextSize};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::clauses::{FUNCTORS, comparator, constant, infix_function};
use self::components::{Components, Context};
pub(crate) use self::constraints::{Constraint, Word};
use self::names::Members;
pub(crate) use self::options::CHANNELS;
use self::patch::Memory;
pub use self::pragmas::Pragmas;
use self::runs::Summary;
pub(crate) use self::times::{Role, TIME_FUNCTORS, TimeColumns};
pub(crate) use self::transfers::{Direction, Transfer};
use crate::surface::{Clause, Declarations, Name};
use crate::{Feature, FileId, Finding, Namespace, Problem, SourceMap, Span};

/// A program's statements, apart from their positions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outline {
    /// Its declarations.
    pub declarations: Arc<Declarations>,
    /// The clauses that have no mistake of form, in the order written.
    pub clauses: Vec<Arc<Clause>>,
    /// Where those are.
    pub map: SourceMap,
    /// What is wrong with single statements.
    pub findings: Vec<Finding<Span>>,
    /// Whether an unsupported statement may have declared names, so that none can be checked.
    pub hides_names: bool,
    /// Whether an unsupported statement may extend the grammar, so that syntax errors are moot.
    pub hides_syntax: bool,
    /// Its pragmas, and those that it was given.
    pub pragmas: Pragmas,
    pub(crate) transfers: Vec<Transfer>,
    pub(crate) infinite: Vec<Word>,
    pub(crate) constraints: Vec<Constraint>,
    /// Each `.fd`, and the rank of its origin.
    pub(crate) keys: Vec<(Constraint, u32)>,
    /// Each `.function`: its name, whether it is set-valued, and the rank of its origin.
    pub(crate) functions: Vec<(String, bool, u32)>,
    /// Each `.valid`, `.recorded` and `.key`.
    pub(crate) time_columns: Vec<TimeColumns>,
    pub(crate) theories: Vec<theories::Header>,
    /// The relations that a head or the conclusion of a dependency names.
    pub(crate) filled: FxHashSet<String>,
    /// How many origins each relation has.
    ranks: FxHashMap<String, u32>,
    /// The source of each view, and the index of its clause.
    views: FxHashMap<String, usize>,
    /// One for each clause.
    summaries: Vec<Summary>,
    memory: Memory,
}

impl Outline {
    /// Whether it has a `.theory`.
    pub fn has_theories(&self) -> bool {
        !self.theories.is_empty()
    }

    /// Whether it may have a view, a dependency or a key.
    pub fn has_dependencies(&self) -> bool {
        !self.time_columns.is_empty() || self.summaries.iter().any(|it| it.is_dependency)
    }

    /// The clauses that [`infer`](crate::infer) needs, with their indices: all those of a script,
    /// and otherwise the queries.
    pub fn undeclared_clauses(&self) -> Vec<(usize, Arc<Clause>)> {
        let is_needed =
            |&index: &usize| self.summaries[index].is_query || !self.declarations.has_decl;
        (0..self.clauses.len())
            .filter(is_needed)
            .map(|index| (index, Arc::clone(&self.clauses[index])))
            .collect()
    }
}

/// Reads a program. Any `queries` replace its own, and its `.output` and `.printsize`. The `given`
/// pragmas override its own.
pub fn outline(
    program: (FileId, &Parse),
    queries: &[(FileId, &Parse)],
    given: &Pragmas,
) -> Outline {
    // What a statement means may depend on these, wherever they stand.
    let is_far_reaching = |item: &Item| {
        matches!(item, Item::Pragma(_) | Item::Component(_) | Item::Init(_) | Item::Source(_))
            || matches!(item, Item::FunctionDecl(_) | Item::RelationDecl(_) | Item::TypeDecl(_))
            || matches!(item, Item::TimeDecl(_))
    };
    let surveyed: Vec<_> = program.1.items().filter(is_far_reaching).collect();
    let setting = Setting {
        calendars: times::declared(&surveyed),
        is_script: !surveyed.iter().any(|item| matches!(item, Item::RelationDecl(_))),
        ..Setting::default()
    };
    let mut reader = Reader::new(program.0, setting);
    reader.keeps_outputs = queries.is_empty();
    reader.read_pragmas(&surveyed, given);
    reader.read_sources(&surveyed);
    let instances = Components::instantiate(&mut reader, &surveyed);
    reader.survey(&surveyed, &instances);
    let mut instances = instances.into_iter();
    for (file, parse) in std::iter::once(&program).chain(queries) {
        reader.file = *file;
        if let Some(line) = parse.preprocessor_lines().first() {
            reader.hide_names(*line, Feature::Preprocessor);
            reader.outline.hides_syntax = true;
        }
        for item in parse.items() {
            reader.statement = item.range().start();
            if matches!(item, Item::Init(_)) {
                reader.instance(instances.next().unwrap_or_default());
            } else if reader.item(&item).is_none() {
                reader.doubt(&item);
            }
        }
        reader.keeps_outputs = true;
    }
    reader.declare_deltas();
    reader.declare_built_in_times();
    let Reader { mut outline, declarations, calendars, functions, is_script, .. } = reader;
    let setting = Arc::new(Setting { calendars, functions, is_script });
    outline.declarations = Arc::new(declarations);
    outline.memory = Memory(queries.is_empty().then(|| (program.0, program.1.clone(), setting)));
    outline
}

/// What the whole program tells the reader of one clause outside a component.
#[derive(Clone, Default)]
struct Setting {
    calendars: FxHashSet<String>,
    functions: FxHashMap<String, bool>,
    is_script: bool,
}

struct Reader {
    outline: Outline,
    /// The outline gets them at the end.
    declarations: Declarations,
    file: FileId,
    keeps_outputs: bool,
    /// Whether there is no `.decl` outside a component.
    is_script: bool,
    queries: usize,
    /// Whether each function that can be named here is set-valued. A rule may stand before the declaration.
    functions: FxHashMap<String, bool>,
    /// The set types that have been written so far.
    set_types: FxHashSet<String>,
    /// The instance whose statements are being read.
    context: Rc<Context>,
    members: Members,
    /// Each `debug_delta` relation, the one that it records, and its declaration.
    deltas: Vec<(Name, Name, TextRange)>,
    /// The names of the types of time.
    calendars: FxHashSet<String>,
    /// The first text that has to do with time.
    first_time: Option<Span>,
    /// The address of each `.source`.
    sources: FxHashMap<String, String>,
    /// Where the top-level statement that is being read starts.
    statement: TextSize,
}

impl Reader {
    fn new(file: FileId, Setting { calendars, functions, is_script }: Setting) -> Self {
        Reader {
            outline: Outline::default(),
            declarations: Declarations::default(),
            file,
            keeps_outputs: true,
            is_script,
            queries: 0,
            functions,
            set_types: FxHashSet::default(),
            calendars,
            first_time: None,
            context: Rc::default(),
            members: Members::default(),
            deltas: Vec::new(),
            sources: FxHashMap::default(),
            statement: TextSize::default(),
        }
    }

    /// Readers give `None` to drop a statement, after a finding of theirs or the parser's.
    fn item(&mut self, item: &Item) -> Option<()> {
        self.declarations.has_decl |= matches!(item, Item::RelationDecl(_));
        if item.is_broken() && !matches!(item, Item::Component(_)) {
            return None;
        }
        match item {
            Item::Clause(clause) => self.clause(clause)?,
            Item::Query(query) => self.query(query)?,
            Item::RelationDecl(relation) => self.relation(relation)?,
            Item::FunctionDecl(function) => self.function(function)?,
            Item::TypeDecl(ty) => self.type_definition(ty)?,
            Item::Directive(directive) => self.directive(directive)?,
            Item::Infinite(infinite) => self.infinite(infinite),
            Item::FinitenessConstraint(fc) => {
                let constraint = self.constraint(fc.relation()?, [fc.left()?, fc.right()?])?;
                self.outline.constraints.push(constraint);
            }
            Item::FunctionalDependency(fd) => self.functional_dependency(fd)?,
            Item::TimeDecl(time) => self.time_definition(time)?,
            Item::TimeColumns(directive) => self.time_columns(directive)?,
            Item::IntegrityConstraint(constraint) => self.integrity_constraint(constraint)?,
            Item::View(view) => self.view(view)?,
            Item::Dependency(dependency) => self.dependency(dependency)?,
            Item::Theory(theory) => self.theory(theory)?,
            Item::Unknown(unknown) => self.unknown_rows(unknown)?,
            Item::Subsumption(subsumption) => self.subsumption(subsumption)?,
            Item::FunctorDecl(functor) => self.functor(functor)?,
            Item::LatticeDecl(lattice) => self.lattice(lattice)?,
            Item::Source(_) if !self.context.prefix.is_empty() => {
                self.refuse(item.range(), Feature::InComponent(".source".into()));
            }
            Item::Pragma(_) | Item::Component(_) | Item::Source(_) => {}
            _ => self.unsupported_directive(item)?,
        }
        Some(())
    }

    fn unsupported_directive(&mut self, item: &Item) -> Option<()> {
        let token = item.token()?;
        let (word, range) = (token.text(), token.text_range());
        if matches!(item, Item::UnknownDirective(_)) {
            self.report(range, Problem::Undefined(Namespace::Directive, word[1..].to_owned()));
            return None;
        }
        let is_early = matches!(item, Item::Include(_) | Item::Once(_));
        let feature = if is_early { Feature::Preprocessor } else { Feature::Word(word.to_owned()) };
        self.hide_names(range, feature);
        Some(())
    }

    fn doubt(&mut self, item: &Item) {
        let tokens = item.syntax().descendants_with_tokens().filter_map(|each| each.into_token());
        let tokens = Vec::from_iter(tokens);
        // A rule that is being typed should not change the scope of all the others.
        let is_rule =
            matches!(item, Item::Clause(_)) && tokens.iter().any(|it| it.kind() == SyntaxKind::If);
        if is_rule && !self.is_script {
            return;
        }
        let names = tokens.iter().filter(|token| token.kind() == SyntaxKind::Identifier);
        let prefix = &self.context.prefix;
        let names = names.flat_map(|name| [name.text().to_owned(), format!("{prefix}{name}")]);
        self.declarations.doubtful.extend(names);
    }

    /// The rank of the next origin of `relation`.
    fn rank(&mut self, relation: &str) -> u32 {
        if let Some(count) = self.outline.ranks.get_mut(relation) {
            *count += 1;
            return *count - 1;
        }
        self.outline.ranks.insert(relation.to_owned(), 1);
        0
    }

    fn fill(&mut self, relation: &str) {
        if !self.outline.filled.contains(relation) {
            self.outline.filled.insert(relation.to_owned());
        }
    }

    fn hide_names(&mut self, range: TextRange, feature: Feature) {
        self.outline.hides_names = true;
        self.refuse(range, feature);
    }

    fn refuse(&mut self, range: TextRange, feature: Feature) {
        self.report(range, Problem::Unsupported(feature));
    }

    fn report(&mut self, range: TextRange, problem: Problem) {
        self.outline.findings.push(problem.at(self.span(range)));
    }

    fn span(&self, range: TextRange) -> Span {
        Span { file: self.file, range }
    }

    fn output(&mut self, relation: String, range: TextRange, sink: Sink) {
        if self.keeps_outputs {
            self.transfer(relation, range, Direction::Out(sink));
        }
    }

    fn transfer(&mut self, relation: String, range: TextRange, direction: Direction) {
        self.outline.transfers.push(Transfer { relation, span: self.span(range), direction });
    }
}
