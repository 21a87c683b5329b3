//! AVF graphs, automata and rule/goal trees.

use std::collections::{BTreeMap, HashSet};

use finita_analysis::superfiniteness::{
    Automaton, AvfGraph, AvfNode, Budget, Counterexample, Decision, EdgeKind, Ending, Prover,
    RuleGoalTree, State,
};
use finita_analysis::{dependencies, strata};
use finita_db::Compiler;
use finita_ir::{FinitenessConstraint, Program, RelationId, unknown_variant};

use super::drawing::{Arrow, Drawing, Shape, Tone};

/// How much of an automaton or a tree is drawn.
const MOST_TRANSITIONS: usize = 200;
const MOST_RULE_NODES: usize = 40;
/// How many questions are made up for a program that asks none.
const MOST_QUESTIONS: usize = 24;

pub(super) struct Pictures<'a> {
    compiler: &'a Compiler,
    program: &'a Program,
    prover: Prover<'a>,
    drawing: Drawing,
}

impl<'a> Pictures<'a> {
    pub(super) fn new(compiler: &'a Compiler, program: &'a Program) -> Self {
        let prover = Prover::new(program, Budget::default());
        Pictures { compiler, program, prover, drawing: Drawing::default() }
    }

    /// One for each group of linear recursive relations, with any path that alternates twice.
    pub(super) fn avf_graphs(mut self) -> Drawing {
        for group in self.recursive_groups() {
            let names: Vec<_> = group.iter().map(|&relation| self.name(relation)).collect();
            match self.prover.avf_graph(group[0]) {
                Some(graph) => self.avf_graph(&names.join(", "), &graph, group.len() > 1),
                None => _ = self.note(&format!("{}: not linear", names.join(", "))),
            }
        }
        self.drawing
    }

    pub(super) fn automata(mut self) -> Drawing {
        for question in self.questions() {
            let subject = self.program.schema.display_constraint(&question).to_string();
            match self.prover.automaton(&question, MOST_TRANSITIONS) {
                Some(automaton) => self.automaton(&subject, &automaton),
                None => {
                    _ = self.note(&format!("{subject}\nno automaton: not linear, or too large"))
                }
            }
        }
        self.drawing
    }

    /// For a question that fails the tree that shows it, and for others the top of the whole tree.
    pub(super) fn rule_goal_trees(mut self) -> Drawing {
        for question in self.questions() {
            let subject = self.program.schema.display_constraint(&question).to_string();
            let title = match self.prover.decide(&question) {
                Decision::No(_, tree) => {
                    self.counterexample(&format!("{subject} fails"), &tree);
                    continue;
                }
                Decision::Yes(_) => format!("{subject} holds"),
                Decision::Unknown(_) => subject,
            };
            self.tree(&title, &self.prover.rule_goal_tree(&question, MOST_RULE_NODES));
        }
        self.drawing
    }

    fn avf_graph(&mut self, names: &str, graph: &AvfGraph, is_mutual: bool) {
        let path = graph.alternating_path().unwrap_or_default();
        let verdict = if path.is_empty() { "compositional" } else { "not compositional" };
        let title = self.note(&format!("{names}: {verdict}"));
        let first = self.drawing.nodes.len();
        for node in &graph.nodes {
            let mut label = self.compiler.avf_label(node);
            let (shape, tone) = match node {
                AvfNode::Output(relation, _) if is_mutual => {
                    label += &format!(" of {}", self.name(*relation));
                    (Shape::Round, Tone::Accent)
                }
                AvfNode::Output(..) => (Shape::Round, Tone::Accent),
                AvfNode::Recursive(..) => (Shape::Box, Tone::Accent),
                AvfNode::Local { .. } => (Shape::Round, Tone::Plain),
                AvfNode::Argument { .. } => (Shape::Box, Tone::Plain),
                AvfNode::Constraint(..) => (Shape::Text, Tone::Plain),
                other => unknown_variant(other),
            };
            let drawn = self.drawing.node(&label, shape, tone);
            if matches!(node, AvfNode::Output(..)) {
                self.drawing.anchor(title, drawn);
            }
        }

        let on_path: HashSet<_> = path.iter().map(|crossing| crossing.edge).collect();
        let rules: HashSet<_> = graph.edges.iter().filter_map(|edge| edge.kind.rule()).collect();
        for (index, edge) in graph.edges.iter().enumerate() {
            // Variables stand above the arguments that hold them.
            let (from, to, arrow) = match edge.kind {
                EdgeKind::Identity(_) => (edge.to, edge.from, Arrow::None),
                EdgeKind::Constraint(_) => (edge.from, edge.to, Arrow::Forward),
                EdgeKind::Unification => (edge.to, edge.from, Arrow::Back),
                other => unknown_variant(&other),
            };
            let rule = edge.kind.rule().filter(|_| arrow == Arrow::None && rules.len() > 1);
            let label = rule.map(|rule| self.lines(&[rule])).unwrap_or_default();
            let drawn = self.drawing.edge(first + from, first + to, &label);
            drawn.arrow = arrow;
            drawn.dash_if(edge.kind == EdgeKind::Unification);
            drawn.tone = if on_path.contains(&index) { Tone::Bad } else { Tone::Plain };
        }
    }

    fn automaton(&mut self, subject: &str, automaton: &Automaton) {
        let title = self
            .note(&format!("{subject}{}", if automaton.is_complete { "" } else { " (in part)" }));
        let first = self.drawing.nodes.len();
        for &State { relation, known, wanted, is_start, is_pebbled, .. } in &automaton.states {
            let column = |index: usize| format!("{}.{}", self.name(relation), index + 1);
            let label = format!("({}, {})", known.map_or("∅".into(), column), column(wanted));
            let node = self.drawing.node(
                &label,
                Shape::Round,
                if is_pebbled { Tone::Good } else { Tone::Plain },
            );
            if is_start {
                self.drawing.edge(title, node, "");
            }
        }
        let mut rules = BTreeMap::<_, Vec<_>>::new();
        for transition in &automaton.transitions {
            rules.entry((transition.from, transition.to)).or_default().push(transition.rule);
        }
        let mut accepting = None;
        for ((from, to), rules) in rules {
            let accept = || self.drawing.node("accept", Shape::Box, Tone::Good);
            let to =
                to.map_or_else(|| *accepting.get_or_insert_with(accept), |state| first + state);
            self.drawing.edge(first + from, to, &self.lines(&rules));
        }
    }

    fn counterexample(&mut self, title: &str, tree: &Counterexample) {
        let title = self.note(title);
        let (first, shown) = (title + 1, &tree.steps[..tree.steps.len().min(MOST_RULE_NODES)]);
        for step in shown {
            self.goal(self.program.rules[step.rule].head.relation, "");
        }
        self.drawing.edge(title, first, "");
        for (index, step) in shown.iter().enumerate() {
            let rule = self.rule(first + index, step.rule, "", Tone::Bad);
            for &goal in &step.subgoals {
                let is_again = goal <= index;
                let to = if goal < shown.len() { first + goal } else { self.note("…") };
                self.drawing.edge(rule, to, if is_again { "again" } else { "" }).dash_if(is_again);
            }
        }
    }

    fn tree(&mut self, title: &str, tree: &RuleGoalTree) {
        let title = self.note(title);
        let unfolded: HashSet<_> = tree.rules.iter().map(|node| node.goal).collect();
        for (index, &(relation, _)) in tree.goals.iter().enumerate() {
            self.goal(relation, if unfolded.contains(&index) { "" } else { " …" });
        }
        let first = self.drawing.nodes.len();
        for node in &tree.rules {
            let (note, tone) = match node.ending {
                None => ("", Tone::Plain),
                Some(Ending::Witness) => (": witness", Tone::Good),
                Some(Ending::Exit) => (": exit", Tone::Plain),
                Some(other) => unknown_variant(&other),
            };
            self.rule(title + 1 + node.goal, node.rule, note, tone);
        }
        for (index, (_, above)) in tree.goals.iter().enumerate() {
            self.drawing.edge(above.map_or(title, |rule| first + rule), title + 1 + index, "");
        }
    }

    fn goal(&mut self, relation: RelationId, note: &str) {
        self.drawing.node(&format!("{}{note}", self.name(relation)), Shape::Round, Tone::Accent);
    }

    /// Adds a node for a rule, under that of its `goal`.
    fn rule(&mut self, goal: usize, rule: usize, note: &str, tone: Tone) -> usize {
        let (schema, written) = (&self.program.schema, &self.program.rules[rule]);
        let text = schema.display_rule(written).to_string().replacen(" :- ", " :-\n", 1);
        let node =
            self.drawing.node(&format!("{}{note}\n{text}", self.lines(&[rule])), Shape::Box, tone);
        self.drawing.edge(goal, node, "");
        node
    }

    fn note(&mut self, text: &str) -> usize {
        self.drawing.node(text, Shape::Text, Tone::Plain)
    }

    /// The program's own or, if it has none, whether each recursive column is finite.
    fn questions(&self) -> Vec<FinitenessConstraint> {
        let asked =
            self.program.constraints.iter().filter(|each| self.prover.is_derived(each.relation));
        let asked: Vec<_> = asked.cloned().collect();
        if !asked.is_empty() {
            return asked;
        }
        let columns = |relation: RelationId| {
            let arity = self.program.schema[relation].columns.len();
            (0..arity).map(move |right| FinitenessConstraint { relation, left: Vec::new(), right })
        };
        self.recursive_groups()
            .into_iter()
            .flatten()
            .flat_map(columns)
            .take(MOST_QUESTIONS)
            .collect()
    }

    fn recursive_groups(&self) -> Vec<Vec<RelationId>> {
        let reads: Vec<_> = self.program.rules.iter().flat_map(dependencies).collect();
        let strata = strata(self.program.schema.relations().len(), &reads).strata.into_iter();
        strata.filter(|stratum| stratum.recursive).map(|stratum| stratum.relations).collect()
    }

    /// `line 3` or `lines 3, 4`
    fn lines(&self, rules: &[usize]) -> String {
        let places =
            rules.iter().filter_map(|&rule| self.compiler.locate(self.program.rules[rule].origin));
        let mut lines: Vec<_> = places.map(|(place, _)| place.line.to_string()).collect();
        lines.dedup();
        format!("line{} {}", if lines.len() == 1 { "" } else { "s" }, lines.join(", "))
    }

    fn name(&self, relation: RelationId) -> &'a str {
        &self.program.schema[relation].name
    }
}
