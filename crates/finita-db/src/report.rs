//! Gathers the findings of all passes, and chooses those that are worth a message.

use finita_analysis::{ClosedUse, Dependency, Polarity, SafetyFinding};
use finita_ir::{Extreme, Theory};
use finita_lower::{Entity, FileId, Linked, Place, Problem, Site, Span};
use finita_syntax::preprocess;
use finita_transform::{Obstacle, Refusal, Rejection, Summary, needed};
use rustc_hash::FxHashSet;

use crate::diagnostic::Draft;
use crate::queries::{self, Sources, Unit};
use crate::render::{Texts, in_source};
use crate::wording::Wording;

/// Messages after this many are counted, not worded.
const MOST_SHOWN: usize = 100;

pub(crate) struct Report<'db> {
    db: &'db dyn salsa::Database,
    sources: Sources,
    entries: Vec<(Span, Entry<'db>)>,
    linked: Linked,
    /// What becomes of each theory, unless there is another error.
    theories: Vec<(Theory, Result<Summary, Rejection>)>,
}

enum Entry<'db> {
    Preprocessor(&'db preprocess::Problem),
    Syntax(&'db finita_syntax::Problem),
    /// A problem, and the clause that its sites belong to if they are not the declarations'.
    Lowering(Problem, Option<usize>),
    Safety(SafetyFinding),
    Refusal(&'db Refusal),
    Cycle(&'db [Dependency]),
    ClosedUse(ClosedUse),
    /// Why a theory with this aim does not compile, and any second place.
    Rejection(Rejection, Extreme, Option<Span>),
}

impl<'db> Report<'db> {
    pub(crate) fn new(db: &'db dyn salsa::Database, sources: Sources) -> Self {
        let mut report = Report {
            db,
            sources,
            entries: Vec::new(),
            linked: Linked::default(),
            theories: Vec::new(),
        };
        for finding in sources.files(db)[0].expansion(db).iter().flat_map(|it| it.findings()) {
            report.entries.push((in_source(finding.at), Entry::Preprocessor(&finding.problem)));
        }
        // Whatever the preprocessor left out would cause false errors.
        if report.has_error() {
            return report;
        }
        let outline = queries::outline(db, sources);
        for finding in &outline.findings {
            if !outline.hides_syntax || matches!(finding.problem, Problem::Unsupported(_)) {
                report.entries.push((finding.at, Entry::Lowering(finding.problem.clone(), None)));
            }
        }
        if !outline.hides_syntax {
            report.add_syntax();
        }
        if !outline.hides_names {
            report.add_names();
            report.add_clauses();
            report.add_cycles();
        }
        if !report.has_error() {
            report.add_theories();
        }
        if !report.has_error() {
            for found in crate::views::closed_uses(db, sources, &report.linked) {
                report.entries.push((report.atom(&found.reading), Entry::ClosedUse(found)));
            }
        }
        if !report.has_error() && queries::scope(db, sources).has_shorthand() {
            for refusal in queries::spelled_out(db, sources).as_ref().err().into_iter().flatten() {
                report.entries.push((report.refused(refusal), Entry::Refusal(refusal)));
            }
        }
        report
    }

    /// The inputs and outputs, unless there is an error.
    pub(crate) fn into_linked(self) -> Option<Linked> {
        (!self.has_error()).then_some(self.linked)
    }

    pub(crate) fn into_theories(self) -> Vec<(Theory, Result<Summary, Rejection>)> {
        self.theories
    }

    /// Warnings wait until there is no error, since a statement that was dropped causes false ones.
    pub(crate) fn drafts(mut self) -> Vec<Draft> {
        let has_error = self.has_error();
        let mut entries = std::mem::take(&mut self.entries);
        entries.retain(|(_, entry)| entry.is_error() == has_error);
        entries.sort_by_key(|(span, _)| (span.file, span.range.start()));
        let (mut places, mut names) = (FxHashSet::default(), FxHashSet::default());
        entries.retain(|(span, entry)| match entry {
            Entry::Lowering(Problem::Undefined(namespace, name), _) => {
                names.insert((*namespace, name.clone()))
            }
            Entry::Lowering(problem, _) => {
                places.insert((*span, Some(std::mem::discriminant(problem))))
            }
            _ => places.insert((*span, None)),
        });

        let shown = entries.iter().take(MOST_SHOWN);
        let mut drafts: Vec<_> = shown.map(|(span, entry)| self.word(*span, entry)).collect();
        if let Some(last) = drafts.pop_if(|_| entries.len() > MOST_SHOWN) {
            drafts.push(
                last.note(format!("{} more after this are not shown", entries.len() - MOST_SHOWN)),
            );
        }
        drafts
    }

    fn has_error(&self) -> bool {
        self.entries.iter().any(|(_, entry)| entry.is_error())
    }

    fn add_syntax(&mut self) {
        for (file, id) in self.sources.files(self.db).iter().zip(0..) {
            for finding in queries::parse(self.db, *file).findings() {
                let span = Span { file: FileId(id), range: finding.range };
                self.entries.push((span, Entry::Syntax(&finding.problem)));
            }
        }
    }

    fn add_names(&mut self) {
        let declared = queries::inferred(self.db, self.sources);
        for finding in &declared.findings {
            self.add(
                Place::Declaration(finding.at),
                Entry::Lowering(finding.problem.clone(), None),
            );
        }
        self.linked = finita_lower::link(queries::outline(self.db, self.sources), declared);
        let findings = self.linked.findings.drain(..);
        self.entries.extend(findings.map(|each| (each.at, Entry::Lowering(each.problem, None))));
    }

    fn add_clauses(&mut self) {
        let (db, mut first) = (self.db, 0);
        let units = queries::items(db, self.sources).units(db);
        let mut plans = Vec::new();
        for &unit in units {
            let lowered = queries::lowered(db, unit);
            for (clause, index) in lowered.iter().zip(first..) {
                clause.findings.iter().for_each(|finding| self.add_in_clause(index, finding));
            }
            for &(clause, rule, finding) in queries::safety(db, unit) {
                let site = match finding {
                    SafetyFinding::Unbound { variable, .. } => {
                        lowered[clause].variable_site(rule, variable)
                    }
                    _ => Site::WHOLE,
                };
                let index = first + clause;
                self.add(Place::Clause(index, site), Entry::Safety(finding));
            }
            plans.extend(unit.clauses(db)[0].has_plan().then_some((first, unit)));
            first += lowered.len();
        }
        // A rule that was dropped may be the one that makes another recursive.
        if !self.has_error() {
            self.add_plans(plans);
        }
    }

    /// Soufflé checks a plan once its optimiser has dropped what it can. So one is a mistake only
    /// if it fits no instance of its component, and an output needs its rule.
    fn add_plans(&mut self, plans: Vec<(usize, Unit<'db>)>) {
        let (db, sources) = (self.db, self.sources);
        let span =
            |index| queries::outline(db, sources).map.span(Place::Clause(index, Site::WHOLE));
        let (fitting, mut misfits): (Vec<_>, Vec<_>) =
            plans.into_iter().partition(|(_, unit)| queries::plan_misfit(db, *unit).is_none());
        misfits.retain(|(index, _)| fitting.iter().all(|(other, _)| span(*other) != span(*index)));
        if !misfits.is_empty() && !self.linked.outputs.is_empty() {
            let program = queries::assemble(db, sources, Default::default());
            let is_needed = needed(&program, self.linked.outputs.iter().map(|it| it.relation));
            misfits.retain(|(_, unit)| {
                queries::lowered(db, *unit)[0]
                    .rules
                    .iter()
                    .any(|it| is_needed[it.head.relation.index()])
            });
        }
        for (index, unit) in misfits {
            queries::plan_misfit(db, unit).iter().for_each(|each| self.add_in_clause(index, each));
        }
    }

    fn add_cycles(&mut self) {
        for cycle in queries::vicious_cycles(self.db, self.sources) {
            self.entries.push((self.atom(&cycle[0]), Entry::Cycle(cycle)));
        }
    }

    fn add_theories(&mut self) {
        self.theories = crate::theories::outcomes(self.db, self.sources, &self.linked);
        for (theory, outcome) in &self.theories {
            if let Err(rejection) = *outcome {
                let (span, other) = crate::theories::spans(self.db, self.sources, rejection);
                self.entries.push((span, Entry::Rejection(rejection, theory.extreme, other)));
            }
        }
    }

    fn add_in_clause(&mut self, clause: usize, finding: &finita_lower::Finding) {
        let entry = Entry::Lowering(finding.problem.clone(), Some(clause));
        self.add(Place::Clause(clause, finding.at), entry);
    }

    fn add(&mut self, place: Place, entry: Entry<'db>) {
        self.entries.push((queries::outline(self.db, self.sources).map.span(place), entry));
    }

    /// The atom that makes `dependency`.
    fn atom(&self, dependency: &Dependency) -> Span {
        let (outline, origin) = (queries::outline(self.db, self.sources), dependency.origin);
        let index = self.clause(origin);
        let name = &queries::scope(self.db, self.sources).schema()[dependency.body].name;
        let site = match dependency.polarity {
            Polarity::Aggregated => None,
            polarity => outline.clauses[index].find_atom(name, polarity == Polarity::Negated),
        };
        let site = site.or_else(|| outline.clauses[index].find_aggregated_atom(name));
        // The literals of a formula are kept apart from its negations.
        let site = site.or_else(|| outline.clauses[index].find_atom(name, false));
        outline.map.span(Place::Clause(index, site.unwrap_or(Site::WHOLE)))
    }

    /// The declaration, the atom or else the clause that `refusal` is about.
    fn refused(&self, refusal: &Refusal) -> Span {
        let (outline, index) =
            (queries::outline(self.db, self.sources), self.clause(refusal.origin));
        let declared = queries::inferred(self.db, self.sources);
        let (clause, name) =
            (&outline.clauses[index], &declared.scope.schema()[refusal.relation].name);
        let site = match refusal.obstacle {
            Obstacle::Cycle(_) => {
                return outline.map.span(declared.places[&Entity::Relation(refusal.relation)]);
            }
            Obstacle::NegatedLocal(..) | Obstacle::NegatedWildcard => clause.find_atom(name, true),
            Obstacle::Aggregated | Obstacle::NeedsRows => clause.find_aggregated_atom(name),
            Obstacle::RecursiveCounter | Obstacle::Counter => clause.find_counter(),
            _ => clause.find_atom(name, false),
        };
        outline.map.span(Place::Clause(index, site.unwrap_or(Site::WHOLE)))
    }

    fn clause(&self, origin: finita_ir::Origin) -> usize {
        queries::head_clauses(self.db, self.sources)[origin.relation.index()][origin.rank as usize]
    }

    fn word(&self, span: Span, entry: &Entry) -> Draft {
        let (db, sources) = (self.db, self.sources);
        let outline = queries::outline(db, sources);
        let wording = Wording {
            span,
            clause: if let Entry::Lowering(_, clause) = entry { *clause } else { None },
            texts: Texts { db, files: sources.files(db) },
            map: &outline.map,
            declared: queries::inferred(db, sources),
        };
        match entry {
            Entry::Syntax(problem) => wording.syntax(problem),
            Entry::Lowering(problem, _) => wording.lowering(problem),
            Entry::Safety(finding) => wording.safety(*finding),
            Entry::Preprocessor(problem) => wording.preprocessor(problem),
            Entry::Refusal(refusal) => wording.refusal(refusal, |origin| {
                outline.map.span(Place::Clause(self.clause(origin), Site::WHOLE))
            }),
            Entry::Cycle(cycle) => wording.cycle(cycle, |step| self.atom(step)),
            Entry::Rejection(rejection, extreme, other) => {
                wording.rejection(*rejection, *extreme, *other)
            }
            Entry::ClosedUse(found) => {
                let opener = Place::Clause(self.clause(found.opener), Site::WHOLE);
                wording.closed_use(found, outline.map.span(opener))
            }
        }
    }
}

impl Entry<'_> {
    fn is_error(&self) -> bool {
        !matches!(self, Entry::Lowering(problem, _) if problem.is_warning())
            && !matches!(self, Entry::Preprocessor(preprocess::Problem::Warning(_)))
    }
}
