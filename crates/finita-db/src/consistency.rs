//! The `pairwise-consistent`, `consistent` and `fd` verdicts, and their words.

use finita_analysis::consistency::{Clash, Consistency, Decision, Doubt, Effort, Method};
use finita_ir::{
    Dependency, FinitenessConstraint, FunctionalDependency, Origin, Program, RelationId, Value,
    unknown_variant,
};
use rustc_hash::FxHashSet;
use salsa::Database as Db;

use crate::diagnostic::Draft;
use crate::queries::{self, Sources};
use crate::{Answer, Code, Compiler, Property, Verdict};

/// The over-approximation of `written`, in which its keys are constraints too.
pub(crate) fn analysed(written: &Program) -> Program {
    let mut program = finita_transform::over_approximation(written);
    program.functional_dependencies.clone_from(&written.functional_dependencies);
    let derived = derived(&program);
    for FunctionalDependency { relation, left, right, .. } in written.keys() {
        let constraint = FinitenessConstraint { relation, left, right };
        if !derived.contains(&relation) && !program.constraints.contains(&constraint) {
            program.constraints.push(constraint);
        }
    }
    program
}

/// The dependencies that a run need not check.
pub(crate) fn proved(db: &dyn Db, sources: Sources) -> Vec<FunctionalDependency> {
    let decisions = Subject::new(db, sources).map(|it| it.consistency.decide(Effort::Quick));
    let proved = decisions.into_iter().flatten().filter(|it| matches!(it.1, Decision::Yes(_)));
    proved.map(|(key, _)| key).collect()
}

#[salsa::tracked(returns(deref))]
fn decisions(db: &dyn Db, sources: Sources) -> Vec<(FunctionalDependency, Decision)> {
    let Some(subject) = Subject::new(db, sources) else { return Vec::new() };
    let mut decisions = subject.consistency.decide(Effort::Thorough);
    let loses_rows = queries::program(db, sources)
        .as_deref()
        .map(crate::history::loses_rows)
        .unwrap_or_default();
    for (key, decision) in &mut decisions {
        if matches!(decision, Decision::No(..))
            && (loses_rows[key.relation.index()] || subject.is_approximate(key.relation))
        {
            *decision = Decision::Unknown(Doubt::Inexact);
        }
    }
    decisions.sort_by_key(|(key, _)| key.origin);
    decisions
}

fn derived(program: &Program) -> FxHashSet<RelationId> {
    let rules = program.rules.iter().filter(|rule| !rule.body.is_empty());
    rules.map(|rule| rule.head.relation).collect()
}

/// A program that has a key.
struct Subject<'db> {
    written: &'db Program,
    /// The relations that have a rule, other than by a dependency.
    derived: FxHashSet<RelationId>,
    consistency: Consistency<'db>,
}

impl<'db> Subject<'db> {
    /// A global relation that has no rules may hold anything, as a base relation may.
    fn new(db: &'db dyn Db, sources: Sources) -> Option<Self> {
        let written = queries::written(db, sources).as_deref()?;
        written.keys().next()?;
        let mut consistency = Consistency::new(queries::program(db, sources).as_deref()?);
        let derived = derived(written);
        let atoms = written.dependencies.iter().flat_map(|dependency| dependency.atoms());
        let global: FxHashSet<_> = atoms.map(|atom| atom.relation).collect();
        global.difference(&derived).for_each(|&relation| consistency.take_as_base(relation));
        Some(Subject { written, derived, consistency })
    }

    /// Whether a refutation for `relation` may need an unknown value, or contradict a dependency.
    fn is_approximate(&self, relation: RelationId) -> bool {
        let (cone, dependencies) = (self.consistency.cone(relation), &self.written.dependencies);
        let is_harmless = |dependency: &Dependency| {
            let mut relations =
                dependency.conclusion.iter().map(|it| Some(it.positive()?.relation));
            relations.all(|relation| match relation {
                Some(relation) if self.derived.contains(&relation) => {
                    !dependency.existentials().contains(&true)
                }
                Some(relation) => self.written.keys().all(|key| key.relation != relation),
                None => false,
            })
        };
        let literals =
            dependencies.iter().flat_map(|each| each.premise.iter().chain(&each.conclusion));
        literals.filter_map(|literal| literal.positive()).any(|atom| cone.contains(&atom.relation))
            && !dependencies.iter().all(is_harmless)
    }
}

impl Compiler {
    pub(crate) fn consistency_verdicts(&self, property: Property) -> Vec<Verdict> {
        let Some(subject) = Subject::new(&self.db, self.sources) else { return Vec::new() };
        let words = Words { compiler: self, program: subject.written, property };
        let is_asked = |key: &FunctionalDependency| {
            subject.written.functional_dependencies.contains(key) == (property == Property::Fd)
        };
        let asked = decisions(&self.db, self.sources).iter().filter(|(key, _)| is_asked(key));
        let verdict = |(key, decision): &(FunctionalDependency, Decision)| match property {
            Property::PairwiseConsistent => match subject.consistency.pairwise(key) {
                Decision::No(_, clash) if words.invents(&clash) => {
                    words.verdict(key, &Decision::Unknown(Doubt::Inexact))
                }
                pairwise => words.verdict(key, &pairwise),
            },
            _ => words.verdict(key, decision),
        };
        let mut verdicts: Vec<_> = asked.filter_map(verdict).collect();
        verdicts.sort_by_key(|verdict| verdict.location.line);
        verdicts
    }
}

struct Words<'a> {
    compiler: &'a Compiler,
    program: &'a Program,
    property: Property,
}

impl Words<'_> {
    fn verdict(&self, key: &FunctionalDependency, decision: &Decision) -> Option<Verdict> {
        let FunctionalDependency { relation, left, right, origin } = key.clone();
        let subject = if self.property == Property::Fd {
            self.program
                .schema
                .display_constraint(&FinitenessConstraint { relation, left, right })
                .to_string()
        } else {
            self.program.schema[relation].name.clone()
        };
        let (answer, evidence) = match decision {
            Decision::Yes(method) => {
                ((Answer::Yes, name(*method)), vec![self.proof(*method).into()])
            }
            Decision::No(method, clash) => {
                ((Answer::No, name(*method)), self.refutation(relation, clash))
            }
            Decision::Unknown(doubt) => {
                let (method, reason) = self.doubt(*doubt);
                ((Answer::Unknown, method), vec![reason.into()])
            }
        };
        let place = self.compiler.locate(origin)?.0;
        let mut verdict = Verdict::new(self.property, subject, answer, place, evidence);
        if let Decision::No(_, clash) = decision {
            let first = clash.rules.iter().flatten().next().copied().unwrap_or(origin);
            verdict.witness = Some(self.facts(clash));
            if self.property != Property::Fd {
                verdict.location = self.compiler.locate(first)?.0;
            }
            if self.property != Property::PairwiseConsistent {
                verdict.diagnostic = Some(self.compiler.finish(self.warning(key, first, clash)?));
            }
        }
        Some(verdict)
    }

    fn proof(&self, method: Method) -> &'static str {
        match method {
            _ if self.property == Property::PairwiseConsistent => {
                "no interpretation lets two of its rules give different values"
            }
            Method::Pairwise => {
                "each two of its rules agree, given the keys that are proved or assumed"
            }
            Method::Unfolding => {
                "each two unfoldings of its rules agree, given the base dependencies"
            }
            Method::Product => "it holds even on the input that has every row",
            other => unknown_variant(&other),
        }
    }

    fn doubt(&self, doubt: Doubt) -> (&'static str, &'static str) {
        match doubt {
            Doubt::Inexact => (
                "inexact",
                "whether two rules clash turns on negation, a built-in, a type or a dependency",
            ),
            Doubt::Recursive => (
                "undecidable",
                "no input that breaks it was found, and with both recursion and base dependencies no method is complete",
            ),
            Doubt::Budget => ("budget", "the search for a proof or a clash ran out of steps"),
            other => unknown_variant(&other),
        }
    }

    fn refutation(&self, relation: RelationId, clash: &Clash) -> Vec<String> {
        let [one, other] = [0, 1].map(|side| {
            let line = clash.rules[side].and_then(|origin| self.compiler.locate(origin));
            let source = line.map_or("the input".into(), |(at, _)| format!("line {}", at.line));
            format!("{source} gives {}", self.program.display_row(relation, &clash.rows[side]))
        });
        let facts = self.facts(clash).join(" ");
        let given = match self.property {
            Property::PairwiseConsistent if facts.is_empty() => "both bodies always hold".into(),
            Property::PairwiseConsistent => {
                format!("both bodies hold in the interpretation {facts}")
            }
            _ if facts.is_empty() => "that is so on every input".into(),
            _ => format!("that is so on the input {facts}"),
        };
        vec![format!("{one}, and {other}"), given]
    }

    fn warning(&self, key: &FunctionalDependency, first: Origin, clash: &Clash) -> Option<Draft> {
        let name = &self.program.schema[key.relation].name;
        let message = match self.property {
            Property::Fd => format!("some input makes `{name}` contradict its `.fd`"),
            _ => format!("some input gives `{name}` two values"),
        };
        let row = |side: usize| self.program.display_row(key.relation, &clash.rows[side]);
        let draft = Draft::new(Code::TwoValues, self.compiler.span(first)?, message);
        let draft = match clash.rules {
            [Some(one), Some(other)] if one != other => draft
                .here(format!("this gives {}", row(0)))
                .there(self.compiler.span(other), format!("this gives {}", row(1))),
            _ => draft.here(format!("{} and {} would both hold", row(0), row(1))),
        };
        Some(
            draft
                .note(self.refutation(key.relation, clash).pop()?)
                .note("a run on it ends with exit code 3"),
        )
    }

    /// Whether `clash` needs a row of a relation that only stands in for unknown values.
    fn invents(&self, clash: &Clash) -> bool {
        clash
            .facts
            .iter()
            .any(|(relation, _)| relation.index() >= self.program.schema.relations().len())
    }

    fn facts(&self, clash: &Clash) -> Vec<String> {
        let fact = |(relation, row): &(RelationId, Vec<Value>)| {
            format!("{}.", self.program.display_row(*relation, row))
        };
        clash.facts.iter().map(fact).collect()
    }
}

fn name(method: Method) -> &'static str {
    match method {
        Method::Pairwise => "pairwise-chase",
        Method::Unfolding => "unfolding",
        Method::Product => "product-instance",
        other => unknown_variant(&other),
    }
}
