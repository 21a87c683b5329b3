//! Words for what is found about views and dependencies, and their effect on the verdicts.

use std::cell::OnceCell;

use finita_analysis::{
    Acyclicity, ClosedUse, ColumnRef, Polarity, Unknowns, dependencies, prove_finite, representable,
};
use finita_ir::{DependencyKind, Origin, Program, RelationId};
use finita_lower::{Entity, Place, Problem, Site, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Wording;
use crate::diagnostic::Draft;
use crate::{Answer, Code, Compiler, Diagnostic, Property, Verdict, queries, views};

const CYCLIC: &str = "this dependency may invent values from its own without end";

impl Wording<'_> {
    /// The words for `problem`, if it is about a dependency.
    pub(super) fn dependency(&self, problem: &Problem) -> Option<Draft> {
        let new = |message: &str| Draft::new(Code::BadDependency, self.span, message);
        Some(match problem {
            Problem::Conclusion(DependencyKind::View) => {
                new("the body of a view must be a conjunction of atoms and comparisons").note(
                    "from alternatives, negation or an aggregate, no row of a global relation follows for certain",
                )
            }
            Problem::Conclusion(DependencyKind::Tuple) => new("a `.tgd` concludes only atoms")
                .note("equalities go in an `.egd`; tests, ranges and aggregates go before the `->`"),
            Problem::Conclusion(_) => new("an `.egd` concludes only equalities, such as `a = b`")
                .note("atoms go in a `.tgd`; tests, ranges and aggregates go before the `->`"),
            Problem::NoAtom(DependencyKind::Equality) => new("this `.egd` has no atom before its `->`"),
            Problem::NoAtom(_) => new("the body of this view has no atom"),
            Problem::SecondView(name, first) => new(&format!("`{name}` has a `.view` already"))
                .there(self.map.span(Place::Clause(*first, Site::WHOLE)), "the first is here")
                .note("a row of a union may come from either part, so neither is certain")
                .note("if each row meets both bodies, write them as one"),
            Problem::MadeFromUnknown => new("a term cannot be made from a value that is not known")
                .note("a variable that the source or premise lacks must be a whole argument"),
            Problem::HiddenComparison => {
                let message = "this view compares a value that its source does not hold";
                Draft::new(Code::HiddenComparison, self.span, message)
                    .note("answers stay certain, but those that rest on the comparison are missed")
            }
            _ => return None,
        })
    }

    /// `opener` is the dependency that makes the relation open.
    pub(crate) fn closed_use(&self, found: &ClosedUse, opener: Span) -> Draft {
        let name = self.entity(Entity::Relation(found.reading.body));
        let (done, doubt) = match found.reading.polarity {
            Polarity::Negated => ("negated", "a row that is not known to hold may still hold"),
            Polarity::Positive => {
                ("selected from", "further rows could change which are kept, or their numbers")
            }
            _ => ("aggregated", "further rows, or unknown values, could change the result"),
        };
        let message = format!("{name} cannot be {done}, since its rows are only partly known");
        Draft::new(Code::OpenWorld, self.span, message)
            .here(doubt)
            .there(opener, "this gives only some of the rows that it rests on")
            .note(
                "no answer would be certain; the sources themselves can be negated and aggregated",
            )
    }
}

impl Compiler {
    /// The outputs that no source contributes to, and a dependency that may keep a run from ending.
    pub(crate) fn view_warnings(&self) -> Vec<Diagnostic> {
        let has_any = queries::outline(&self.db, self.sources).has_dependencies();
        let core = has_any.then(|| views::core(&self.db, self.sources));
        let Some(core) = core.flatten() else { return Vec::new() };
        let unanswerable = core.unanswerable.iter().map(|&relation| {
            let place =
                queries::inferred(&self.db, self.sources).places[&Entity::Relation(relation)];
            let span = queries::outline(&self.db, self.sources).map.span(place);
            let name = &core.program.schema[relation].name;
            let subject =
                if name.contains(' ') { "this query".into() } else { format!("`{name}`") };
            Draft::new(Code::NoSource, span, format!("no source can contribute to {subject}"))
                .here("each way to derive it lacks a source, or needs a value that is unknown")
                .note("a value that a view leaves out is unknown: it can be joined, but not shown")
        });
        let runaway = core.runaway.and_then(|origin| self.span(origin)).map(|span| {
            Draft::new(Code::Runaway, span, "the dependencies may have no finite chase")
                .here(CYCLIC)
                .note("they are neither weakly nor jointly acyclic; `--max-tuples` bounds a run")
        });
        unanswerable.chain(runaway).map(|draft| self.finish(draft)).collect()
    }

    /// Corrects `verdicts` on `property`, which took the invented values to be finitely many.
    pub(crate) fn with_dependencies(
        &self,
        property: Property,
        verdicts: Vec<Verdict>,
    ) -> Vec<Verdict> {
        let written = self.written_program().filter(|each| !each.dependencies.is_empty());
        let Some(program) = written.map(crate::theories::compiled) else { return verdicts };
        let judge = Judge::new(self, &program);
        if !judge.invents {
            return verdicts;
        }
        let restated = |answer, reason: &str, verdict: Verdict| {
            Verdict::new(property, verdict.subject, answer, verdict.location, vec![reason.into()])
        };
        let finite = || self.finite_verdicts().into_iter();
        let mut verdicts = verdicts;
        if property == Property::TermBounded && verdicts.is_empty() {
            let reason = "no cycle of rules deepens its terms";
            verdicts
                .extend(finite().map(|each| restated((Answer::Yes, "term-graph"), reason, each)));
        } else if property == Property::Representable {
            let doubted =
                finite().filter(|each| each.answer == Answer::Yes).map(|each| judge.correct(each));
            let reason = "no finite description is known for the values that dependencies invent";
            let doubted = doubted.filter(|each| each.answer != Answer::Yes);
            verdicts.extend(
                doubted.map(|each| restated((Answer::Unknown, "acyclicity"), reason, each)),
            );
        }
        verdicts.into_iter().map(|verdict| judge.correct(verdict)).collect()
    }
}

struct Judge<'a> {
    compiler: &'a Compiler,
    program: &'a Program,
    unknowns: Unknowns,
    acyclicity: Vec<Acyclicity>,
    by_name: FxHashMap<&'a str, RelationId>,
    /// Whether any value is unknown.
    invents: bool,
    /// The relations that rest on a global one which may be infinite for other reasons.
    flooded: FxHashSet<RelationId>,
    keeps_terms: OnceCell<bool>,
}

impl<'a> Judge<'a> {
    fn new(compiler: &'a Compiler, program: &'a Program) -> Self {
        let (db, sources) = (&compiler.db, compiler.sources);
        let finiteness = queries::finiteness(db, sources);
        let global =
            program.dependencies.iter().flat_map(|each| each.atoms()).map(|atom| atom.relation);
        let is_doubted = |relation: &RelationId| {
            !matches!(
                finiteness[relation.index()],
                None | Some(finita_analysis::Finiteness::Finite(_))
            )
        };
        let (mut pending, mut flooded) =
            (Vec::from_iter(global.filter(is_doubted)), FxHashSet::default());
        let mut readers = FxHashMap::<_, Vec<_>>::default();
        let rules = queries::program(db, sources).iter().flat_map(|each| &each.rules);
        rules
            .flat_map(dependencies)
            .for_each(|each| readers.entry(each.body).or_default().push(each.head));
        while let Some(relation) = pending.pop() {
            flooded.insert(relation);
            pending.extend(readers.remove(&relation).unwrap_or_default());
        }

        let unknowns = Unknowns::new(program);
        let by_name =
            program.schema.relations().map(|(id, each)| (each.name.as_str(), id)).collect();
        let acyclicity = unknowns.acyclicity();
        let mut judge = Judge {
            compiler,
            program,
            unknowns,
            acyclicity,
            by_name,
            invents: false,
            flooded,
            keeps_terms: OnceCell::new(),
        };
        judge.invents = program.schema.relations().any(|(id, _)| judge.holds_unknowns(id));
        judge
    }

    fn correct(&self, verdict: Verdict) -> Verdict {
        let name = verdict.subject.split(':').next().unwrap_or_default();
        let Some(&relation) = self.by_name.get(name).filter(|&&id| self.unknowns.is_open(id))
        else {
            return verdict;
        };
        let restated = |answer, origin: Option<Origin>, reason: &str| {
            let place = origin.and_then(|origin| self.compiler.locate(origin));
            let location = place.map_or(verdict.location.clone(), |(location, _)| location);
            Verdict::new(
                verdict.property,
                verdict.subject.clone(),
                answer,
                location,
                vec![reason.into()],
            )
        };
        let doubted = (Answer::Unknown, "acyclicity");
        let is_representable = verdict.property == Property::Representable;
        match (self.acyclicity[relation.index()], verdict.answer) {
            _ if verdict.property == Property::Compositional => verdict,
            (_, Answer::Yes)
                if is_representable && self.flooded.contains(&relation) && self.keeps_terms() =>
            {
                let reason = "a run would need an unknown value for each of infinitely many rows";
                restated((Answer::Unknown, "functional"), None, reason)
            }
            _ if is_representable => verdict,
            (Acyclicity::Cyclic(origin), _) => restated(doubted, Some(origin), CYCLIC),
            (_, Answer::No) => {
                let reason =
                    format!("if unknown values are taken for known ones, {}", verdict.evidence[0]);
                restated((Answer::Unknown, "growth"), None, &reason)
            }
            (_, Answer::Unknown) => verdict,
            _ if !self.holds_unknowns(relation) || verdict.property == Property::Fc => verdict,
            _ if verdict.property == Property::Finite && self.flooded.contains(&relation) => {
                restated(
                    doubted,
                    None,
                    "its values are invented from rows that may be infinitely many",
                )
            }
            (Acyclicity::Joint, _) => {
                let reason =
                    "no invented value can reach all the columns that would invent it again";
                restated((Answer::Yes, "joint-acyclicity"), None, reason)
            }
            _ => restated(
                (Answer::Yes, "weak-acyclicity"),
                None,
                "no cycle of columns invents a value",
            ),
        }
    }

    /// Whether the rules that a run evaluates are not all functional.
    fn keeps_terms(&self) -> bool {
        *self.keeps_terms.get_or_init(|| {
            self.compiler.shared_program().is_some_and(|core| {
                representable(&core, &prove_finite(&core)).iter().flatten().any(Result::is_err)
            })
        })
    }

    fn holds_unknowns(&self, relation: RelationId) -> bool {
        let mut indices = 0..self.program.schema[relation].columns.len();
        indices.any(|index| self.unknowns.may_hold(ColumnRef { relation, index }))
    }
}
