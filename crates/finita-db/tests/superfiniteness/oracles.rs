//! Slow and plain answers for small programs whose atoms hold only variables.

use std::collections::{BTreeSet, HashSet};

use finita_analysis::superfiniteness::Counterexample;
use finita_ir::{Atom, FinitenessConstraint, Literal, Program, RelationId, Term};

/// How deep trees are unfolded, and how many rules a search may try.
const DEPTH: usize = 14;
const MOST_RULES: usize = 60;

type Constraint = (Vec<usize>, usize);

pub(crate) struct Oracle<'p> {
    program: &'p Program,
    rules: Vec<Rule>,
    /// Each relation with the sets of columns that are fixed in some row of a two-valued model.
    patterns: HashSet<(RelationId, Vec<bool>)>,
}

struct Rule {
    relation: RelationId,
    variables: usize,
    head: Vec<usize>,
    subgoals: Vec<(RelationId, Vec<usize>)>,
    constraints: Vec<Constraint>,
}

/// A part of a rule/goal tree with one rule at each goal, over variables numbered from 0.
#[derive(Clone)]
struct Unfolding {
    variables: usize,
    constraints: Vec<Constraint>,
}

impl<'p> Oracle<'p> {
    pub(crate) fn new(program: &'p Program) -> Self {
        let rules = program.rules.iter().map(|rule| Rule::new(program, rule)).collect();
        let mut oracle = Oracle { program, rules, patterns: HashSet::new() };
        oracle.patterns = oracle.supported(|_| true);
        loop {
            let supported = oracle.supported(|pattern| oracle.patterns.contains(pattern));
            if supported == oracle.patterns {
                return oracle;
            }
            oracle.patterns = supported;
        }
    }

    /// By the greatest fixpoint over two values, one fixed and one that stands for all the others.
    pub(crate) fn holds_in_two_valued_models(&self, question: &FinitenessConstraint) -> bool {
        let mut rows = self.patterns.iter().filter(|(relation, _)| *relation == question.relation);
        rows.all(|(_, fixed)| {
            fixed[question.right] || question.left.iter().any(|&each| !fixed[each])
        })
    }

    fn supported(
        &self,
        has: impl Fn(&(RelationId, Vec<bool>)) -> bool,
    ) -> HashSet<(RelationId, Vec<bool>)> {
        let mut supported = HashSet::new();
        for rule in &self.rules {
            for fixed in 0..1_u32 << rule.variables {
                let is_fixed = |variable: &usize| fixed >> variable & 1 == 1;
                let pattern =
                    |relation, row: &[usize]| (relation, row.iter().map(is_fixed).collect());
                if rule
                    .constraints
                    .iter()
                    .all(|(left, right)| is_fixed(right) || !left.iter().all(is_fixed))
                    && rule.subgoals.iter().all(|(relation, row)| has(&pattern(*relation, row)))
                {
                    supported.insert(pattern(rule.relation, &rule.head));
                }
            }
        }
        supported
    }

    /// Unfolds the shallowest goal in every way until the chase succeeds. It has no answer if a
    /// tree gets too deep or there are too many.
    pub(crate) fn has_witness_tree(&self, question: &FinitenessConstraint) -> Option<bool> {
        let (root, row) = self.root(question);
        let mut trees = vec![(root, vec![(question.relation, row, 0)])];
        let (mut is_cut, mut tried) = (false, 0);
        while let Some((tree, goals)) = trees.pop() {
            if tree.chases(question.right) {
                continue;
            }
            let Some(((relation, row, depth), rest)) = goals.split_first() else {
                return Some(false);
            };
            if *depth == DEPTH || tried > MOST_RULES {
                is_cut = true;
                continue;
            }
            for rule in self.rules.iter().filter(|rule| rule.relation == *relation) {
                let mut tree = tree.clone();
                let subgoals =
                    tree.unfold(rule, row).into_iter().map(|(id, row)| (id, row, depth + 1));
                trees.push((tree, rest.iter().cloned().chain(subgoals).collect()));
                tried += 1;
            }
        }
        (!is_cut).then_some(true)
    }

    /// Whether `tree` is well formed, and the chase fails in as much of it as is unfolded.
    pub(crate) fn is_counterexample(
        &self,
        question: &FinitenessConstraint,
        tree: &Counterexample,
    ) -> bool {
        let (mut unfolding, row) = self.root(question);
        let mut goals = std::collections::VecDeque::from([(0, (question.relation, row))]);
        for _ in 0..DEPTH * 2 {
            let Some((step, (relation, row))) = goals.pop_front() else { break };
            let (step, rule) = (&tree.steps[step], &self.rules[tree.steps[step].rule]);
            if rule.relation != relation || rule.subgoals.len() != step.subgoals.len() {
                return false;
            }
            goals.extend(step.subgoals.iter().copied().zip(unfolding.unfold(rule, &row)));
        }
        !unfolding.chases(question.right)
    }

    fn root(&self, question: &FinitenessConstraint) -> (Unfolding, Vec<usize>) {
        let variables = self.program.schema[question.relation].columns.len();
        let constraints = question.left.iter().map(|&column| (Vec::new(), column)).collect();
        (Unfolding { variables, constraints }, (0..variables).collect())
    }

    /// For one linear relation with distinct head variables, from the moves that a path can make
    /// between two unification edges. A position is a column, and whether the path is going down.
    pub(crate) fn is_compositional(&self) -> bool {
        let moves: BTreeSet<_> = self.rules.iter().flat_map(Rule::moves).collect();
        let turns = || moves.iter().filter(|(from, to)| from.1 != to.1);
        let mut after_turn: BTreeSet<_> = turns().map(|(_, to)| *to).collect();
        for _ in 0..moves.len() {
            let next =
                moves.iter().filter(|(from, _)| after_turn.contains(from)).map(|(_, to)| *to);
            after_turn.extend(next.collect::<Vec<_>>());
        }
        !turns().any(|(from, _)| after_turn.contains(from))
    }
}

impl Rule {
    fn new(program: &Program, rule: &finita_ir::Rule) -> Self {
        let row = |atom: &Atom| -> Vec<_> {
            let index =
                |term: &Term| if let Term::Variable(id) = term { id.index() } else { panic!() };
            atom.arguments.iter().map(index).collect()
        };
        let (mut subgoals, mut constraints) = (Vec::new(), Vec::new());
        for literal in &rule.body {
            let Literal::Positive(atom) = literal else { panic!("only atoms are generated") };
            let (relation, row) = (atom.relation, row(atom));
            if program.rules.iter().any(|rule| rule.head.relation == relation) {
                subgoals.push((relation, row));
            } else if program.infinite.contains(&relation) {
                for each in program.constraints.iter().filter(|each| each.relation == relation) {
                    constraints.push((
                        each.left.iter().map(|&column| row[column]).collect(),
                        row[each.right],
                    ));
                }
            } else {
                constraints.extend(row.into_iter().map(|variable| (Vec::new(), variable)));
            }
        }
        let (relation, head) = (rule.head.relation, row(&rule.head));
        Rule { relation, variables: rule.variables.len(), head, subgoals, constraints }
    }

    /// A path may leave where it came in only after it has been through a constraint.
    fn moves(&self) -> Vec<((usize, bool), (usize, bool))> {
        let below = self.subgoals.first().map_or(&[][..], |(_, row)| row);
        let ends = |row: &[usize], is_head| {
            Vec::from_iter(row.iter().enumerate().map(|(column, &at)| (column, is_head, at)))
        };
        let ends = [ends(&self.head, true), ends(below, false)].concat();
        let mut moves = Vec::new();
        for &(column, is_head, start) in &ends {
            let mut reached = BTreeSet::new();
            for _ in 0..self.variables {
                for (left, right) in &self.constraints {
                    if left.iter().any(|each| *each == start || reached.contains(each)) {
                        reached.insert(*right);
                    }
                }
            }
            for &(other, is_other_head, end) in &ends {
                if reached.contains(&end)
                    || end == start && (column, is_head) != (other, is_other_head)
                {
                    moves.push(((column, is_head), (other, !is_other_head)));
                }
            }
        }
        moves
    }
}

impl Unfolding {
    /// Adds a fresh copy of `rule` whose head equals `row`, and gives its subgoals.
    fn unfold(&mut self, rule: &Rule, row: &[usize]) -> Vec<(RelationId, Vec<usize>)> {
        let first = self.variables;
        let copy = |variables: &[usize]| Vec::from_iter(variables.iter().map(|each| first + each));
        self.variables += rule.variables;
        for (&outer, inner) in row.iter().zip(copy(&rule.head)) {
            self.constraints.extend([(vec![outer], inner), (vec![inner], outer)]);
        }
        self.constraints
            .extend(rule.constraints.iter().map(|(left, right)| (copy(left), first + right)));
        rule.subgoals.iter().map(|(relation, row)| (*relation, copy(row))).collect()
    }

    fn chases(&self, wanted: usize) -> bool {
        let mut is_chased = vec![false; self.variables];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (left, right) in &self.constraints {
                if !is_chased[*right] && left.iter().all(|&each| is_chased[each]) {
                    (is_chased[*right], has_changed) = (true, true);
                }
            }
        }
        is_chased[wanted]
    }
}
