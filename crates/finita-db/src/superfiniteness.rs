//! The `fc` and `compositional` verdicts, and their words.

use finita_analysis::Finiteness;
use finita_analysis::superfiniteness::{
    AvfGraph, AvfNode, Budget, Counterexample, Crossing, Decision, Doubt, EdgeKind, Method, Prover,
};
use finita_ir::{FinitenessConstraint, Program, RelationId, unknown_variant};
use rustc_hash::FxHashSet;

use crate::queries::{self, Sources};
use crate::{Answer, Compiler, Location, Property, Verdict};

/// How many goals of a counterexample are spelled out.
const MOST_GOALS: usize = 40;

/// What is known of an `.fc` on a derived relation.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Outcome {
    /// Its index among the program's.
    index: usize,
    decision: Decision,
    /// Whether, with no decision, the witness against `finite` refutes it. It does if the right
    /// column is infinite there, since the least model is a fixpoint model, and the left is finite.
    is_refuted: bool,
}

#[salsa::tracked(returns(deref))]
fn fc_outcomes(db: &dyn salsa::Database, sources: Sources) -> Vec<Outcome> {
    let Some(program) = questioned(db, sources) else { return Vec::new() };
    let mut prover = Prover::new(program, Budget::default());
    let mut questions: Vec<_> = program.constraints.iter().enumerate().collect();
    questions.retain(|(_, question)| prover.is_derived(question.relation));
    questions.sort_by_key(|(_, question)| question.relation);
    let decide = |(index, question): (usize, &FinitenessConstraint)| {
        let (relation, decision) = (question.relation, prover.decide(question));
        let grows = || match &queries::finiteness(db, sources)[relation.index()] {
            Some(Finiteness::Infinite(witness, _)) => witness.column.index == question.right,
            _ => false,
        };
        let is_finite = |&right: &usize| {
            let column = FinitenessConstraint { relation, left: Vec::new(), right };
            matches!(prover.decide(&column), Decision::Yes(_))
        };
        let is_refuted = matches!(decision, Decision::Unknown(_))
            && grows()
            && question.left.iter().all(is_finite);
        Outcome { index, decision, is_refuted }
    };
    let mut outcomes: Vec<_> = questions.into_iter().map(decide).collect();
    outcomes.sort_by_key(|outcome| outcome.index);
    outcomes
}

/// The program, if it has no error and any `.fc`.
fn questioned(db: &dyn salsa::Database, sources: Sources) -> Option<&Program> {
    queries::program(db, sources).as_deref().filter(|program| !program.constraints.is_empty())
}

impl Compiler {
    pub(crate) fn fc_verdicts(&self) -> Vec<Verdict> {
        let Some(words) = Words::new(self) else { return Vec::new() };
        fc_outcomes(&self.db, self.sources).iter().map(|outcome| words.fc(outcome)).collect()
    }

    pub(crate) fn compositional_verdicts(&self) -> Vec<Verdict> {
        let Some(words) = Words::new(self) else { return Vec::new() };
        let (prover, mut seen) =
            (Prover::new(words.program, Budget::default()), FxHashSet::default());
        let constraints = words.program.constraints.iter().enumerate();
        let firsts = constraints.filter(|(_, each)| seen.insert(each.relation));
        let verdict = |(index, each): (usize, &FinitenessConstraint)| {
            Some(words.compositional(index, each.relation, &prover.avf_graph(each.relation)?))
        };
        firsts.filter_map(verdict).collect()
    }

    /// What a node of an AVF graph of the program is called, such as `X1` or `father.2`.
    pub fn avf_label(&self, node: &AvfNode) -> String {
        let Some(program) = queries::program(&self.db, self.sources) else { return String::new() };
        let schema = &program.schema;
        match node {
            AvfNode::Output(_, column) => format!("X{}", column + 1),
            AvfNode::Recursive(relation, column) | AvfNode::Argument { relation, column, .. } => {
                format!("{}.{}", schema[*relation].name, column + 1)
            }
            AvfNode::Local { rule, term: Some(term), .. } => {
                schema.display_term(&program.rules[*rule], term).to_string()
            }
            AvfNode::Local { term: None, .. } => "_".into(),
            AvfNode::Constraint(..) => "fc".into(),
            other => unknown_variant(other),
        }
    }
}

struct Words<'a> {
    compiler: &'a Compiler,
    program: &'a Program,
    /// Where each of the program's constraints has its right-hand column.
    places: Vec<Location>,
}

impl<'a> Words<'a> {
    fn new(compiler: &'a Compiler) -> Option<Self> {
        let (db, sources) = (&compiler.db, compiler.sources);
        let program = questioned(db, sources)?;
        let linked =
            finita_lower::link(queries::outline(db, sources), queries::inferred(db, sources));
        let places = linked.constraints.iter().map(|(_, span)| compiler.texts().location(*span));
        Some(Words { compiler, program, places: places.collect() })
    }

    fn fc(&self, &Outcome { index, ref decision, is_refuted }: &Outcome) -> Verdict {
        let constraint = &self.program.constraints[index];
        let claim = claim(constraint);
        let (answer, evidence) = match decision {
            Decision::Yes(method) => {
                let holds = format!("in every fixpoint model there are finitely many {claim}");
                ((Answer::Yes, method.name()), vec![holds, proof(*method).into()])
            }
            Decision::No(method, tree) => {
                let fails = format!("some fixpoint model has infinitely many {claim}");
                ((Answer::No, method.name()), self.refutation(fails, tree))
            }
            Decision::Unknown(_) if is_refuted => {
                let fails = format!("on some input there are infinitely many {claim}");
                let input = "the relation's `finite` verdict has that input".into();
                ((Answer::No, "witness"), vec![fails, input])
            }
            Decision::Unknown(Doubt::Inexact { rule }) => {
                let line = self.line(*rule);
                let evidence = vec![
                    format!("only the built-ins, constants or negation at line {line} could make it hold"),
                    "of a built-in this analysis sees only what is finite if its other arguments are".into(),
                ];
                ((Answer::Unknown, "inexact"), evidence)
            }
            Decision::Unknown(_) => {
                let spent = format!("the budget of {} steps ran out", Budget::default().steps());
                let advice =
                    "fewer columns, or fewer derived atoms in a rule, make the question easier";
                ((Answer::Unknown, "budget"), vec![spent, advice.into()])
            }
        };
        let subject = self.program.schema.display_constraint(constraint).to_string();
        Verdict::new(Property::Fc, subject, answer, self.places[index].clone(), evidence)
    }

    fn refutation(&self, claim: String, tree: &Counterexample) -> Vec<String> {
        let mut evidence =
            vec![claim, "no constraints lead to that column in this rule/goal tree:".into()];
        for (index, step) in tree.steps.iter().enumerate().take(MOST_GOALS) {
            let name = &self.program.schema[self.program.rules[step.rule].head.relation].name;
            let subgoal = |&goal: &usize| {
                format!("goal {}{}", goal + 1, if goal <= index { " again" } else { "" })
            };
            let subgoals: Vec<_> = step.subgoals.iter().map(subgoal).collect();
            let from = if subgoals.is_empty() { "" } else { " from " };
            let (line, subgoals) = (self.line(step.rule), subgoals.join(" and "));
            evidence.push(format!("goal {}: `{name}` by line {line}{from}{subgoals}", index + 1));
        }
        let more = tree.steps.len().saturating_sub(MOST_GOALS);
        evidence.extend((more > 0).then(|| format!("and {more} more")));
        evidence
    }

    fn compositional(&self, index: usize, relation: RelationId, graph: &AvfGraph) -> Verdict {
        let (answer, evidence) = match graph.alternating_path() {
            None => (Answer::Yes, vec!["no path in its AVF graph alternates twice".into()]),
            Some(path) => {
                let first = "a path in its AVF graph alternates twice".into();
                (Answer::No, vec![first, self.path(graph, &path)])
            }
        };
        let (subject, place) =
            (self.program.schema[relation].name.clone(), self.places[index].clone());
        Verdict::new(Property::Compositional, subject, (answer, "avf-graph"), place, evidence)
    }

    /// `X4 <= p.4 - u - c.1 -> fc -> c.2 - X1`, where `=>` is a unification edge.
    fn path(&self, graph: &AvfGraph, path: &[Crossing]) -> String {
        let link = |crossing: &Crossing| match graph.edges[crossing.edge].kind {
            EdgeKind::Identity(_) => " - ",
            EdgeKind::Constraint(_) => " -> ",
            EdgeKind::Unification if crossing.is_forward => " => ",
            EdgeKind::Unification => " <= ",
            other => unknown_variant(&other),
        };
        let steps = graph.nodes_of(path).into_iter().zip(path.iter().map(link).chain([""]));
        steps.map(|(node, link)| self.compiler.avf_label(&graph.nodes[node]) + link).collect()
    }

    fn line(&self, rule: usize) -> usize {
        self.compiler.locate(self.program.rules[rule].origin).map_or(0, |(place, _)| place.line)
    }
}

/// `values in column 3 for given values in columns 1, 2`
fn claim(FinitenessConstraint { left, right, .. }: &FinitenessConstraint) -> String {
    let numbers: Vec<_> = left.iter().map(|column| (column + 1).to_string()).collect();
    let given = match &numbers[..] {
        [] => String::new(),
        [one] => format!(" for a given value in column {one}"),
        several => format!(" for given values in columns {}", several.join(", ")),
    };
    format!("values in column {}{given}", right + 1)
}

fn proof(method: Method) -> &'static str {
    match method {
        Method::Axioms => "that is so of any relation with these columns",
        Method::Sirup => "the one recursive rule shows it, repeated for ever or ended by any exit",
        Method::Pebbling => "the start of the automaton gets the pebble of every rule",
        Method::Automaton => "the automaton accepts a prefix of every endless sequence of rules",
        Method::Deduction => "each component of the relation's partial constraint implies it",
        other => unknown_variant(&other),
    }
}
