//! Finds the patterns that are asked for and can occur, by tabled resolution over shapes.
//!
//! A *goal* asks a relation for rows of some pattern, which may have open parts. Its *answers* are
//! flat relations: patterns without open parts. A rule is tried once for each goal that its head
//! fits, and waits at each atom for the answers of that atom's goal.

use std::collections::VecDeque;

use finita_ir::{Atom, ConstructorId, Literal, Program, RelationId};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::prepare::Prepared;
use super::shape::{Pattern, Shape, Shapes};
use super::{Request, TooLarge};

/// The most nodes in the pattern of one column.
const LARGEST_SHAPE: usize = 200;

/// The index of a flat relation in [`Search::flats`].
pub(super) type FlatId = usize;

pub(super) struct Search<'a> {
    pub(super) program: &'a Program,
    request: &'a Request,
    pub(super) shapes: Shapes<'a>,
    /// By relation, whether its terms are taken apart.
    is_split: Vec<bool>,
    /// By relation, the indices of its rules, until it is first asked for.
    unread: Vec<Vec<usize>>,
    definitions: FxHashMap<RelationId, Definition>,
    pub(super) rules: Vec<Prepared<'a>>,
    /// By relation, the facts that need no flattening.
    pub(super) facts: Vec<Vec<usize>>,
    goals: IndexMap<(RelationId, Pattern), Goal, FxBuildHasher>,
    /// The flat relations, each with the instances of rules that derive it.
    pub(super) flats: IndexMap<(RelationId, Pattern), Vec<Instance>, FxBuildHasher>,
    /// The instances that wait at an atom: each with the goal that it serves, and that atom's position.
    waiting: Vec<(Instance, usize, usize)>,
    tasks: VecDeque<Task>,
    steps: usize,
    budget: usize,
}

/// A rule, specialised so far.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Instance {
    /// Its index in [`Search::rules`].
    pub(super) rule: usize,
    pub(super) variables: Pattern,
    /// For each literal that is an atom, the flat relation that it reads, once that is chosen.
    pub(super) reads: SmallVec<[Option<u32>; 4]>,
}

/// A relation's rules, indexed so that a goal meets few whose heads cannot fit it.
#[derive(Default)]
struct Definition {
    all: Vec<usize>,
    /// By a column and the constructor that their heads have there, if any.
    by_symbol: FxHashMap<(usize, Option<ConstructorId>), Vec<usize>>,
}

#[derive(Default)]
struct Goal {
    answers: IndexSet<FlatId, FxBuildHasher>,
    /// Indices in [`Search::waiting`].
    consumers: Vec<usize>,
}

enum Task {
    /// Tries the rules of a goal.
    Start(usize),
    /// Gives an answer to an instance that waits.
    Resume(usize, FlatId),
}

impl<'a> Search<'a> {
    pub(super) fn new(program: &'a Program, request: &'a Request, budget: usize) -> Self {
        let shapes = Shapes::new(&program.schema.types, &request.splits);
        let is_split: Vec<_> = (program.schema.relations())
            .map(|(id, relation)| {
                !request.whole[id.index()]
                    && relation.columns.iter().any(|each| shapes.splits(each.ty))
            })
            .collect();
        let (mut unread, mut facts) =
            (vec![Vec::new(); is_split.len()], vec![Vec::new(); is_split.len()]);
        for (index, rule) in program.rules.iter().enumerate() {
            let relation = rule.head.relation.index();
            let is_plain = rule.body.is_empty() && !is_split[relation];
            (if is_plain { &mut facts } else { &mut unread })[relation].push(index);
        }
        Search {
            program,
            request,
            shapes,
            is_split,
            unread,
            facts,
            definitions: FxHashMap::default(),
            rules: Vec::new(),
            goals: IndexMap::default(),
            flats: IndexMap::default(),
            waiting: Vec::new(),
            tasks: VecDeque::new(),
            steps: 0,
            budget,
        }
    }

    /// Asks for all the rows of `relation` as they are, and gives the flat relation that has them.
    pub(super) fn want(&mut self, relation: RelationId) -> FlatId {
        self.ask_exactly(relation, self.leaves(relation))
    }

    pub(super) fn run(&mut self) -> Result<(), TooLarge> {
        while let Some(task) = self.tasks.pop_front() {
            match task {
                Task::Start(goal) => self.start(goal)?,
                Task::Resume(waiter, flat) => self.resume(waiter, flat)?,
            }
        }
        Ok(())
    }

    pub(super) fn has_rows(&self, flat: FlatId) -> bool {
        let ((relation, pattern), instances) = self.flats.get_index(flat).expect("it is an index");
        !instances.is_empty() || is_whole(pattern) && self.has_base_rows(*relation)
    }

    /// The flat relation that is `relation` itself, which must have been asked for.
    pub(super) fn itself(&self, relation: RelationId) -> FlatId {
        self.flats.get_index_of(&(relation, self.leaves(relation))).expect("it was asked for")
    }

    fn has_base_rows(&self, relation: RelationId) -> bool {
        self.request.is_stored(relation) || !self.facts[relation.index()].is_empty()
    }

    fn leaves(&self, relation: RelationId) -> Pattern {
        Pattern::from_elem(Shape::LEAF, self.program.schema[relation].columns.len())
    }

    fn ask(&mut self, relation: RelationId, pattern: Pattern) -> usize {
        let entry = self.goals.entry((relation, pattern));
        let goal = entry.index();
        entry.or_insert_with(|| {
            self.tasks.push_back(Task::Start(goal));
            Goal::default()
        });
        goal
    }

    fn ask_exactly(&mut self, relation: RelationId, pattern: Pattern) -> FlatId {
        self.ask(relation, pattern.clone());
        self.flat(relation, pattern)
    }

    fn flat(&mut self, relation: RelationId, pattern: Pattern) -> FlatId {
        let entry = self.flats.entry((relation, pattern));
        let flat = entry.index();
        entry.or_default();
        flat
    }

    fn start(&mut self, goal: usize) -> Result<(), TooLarge> {
        let (relation, pattern) = self.goals.get_index(goal).expect("it is an index").0.clone();
        if !self.is_split[relation.index()] && self.has_base_rows(relation) {
            let flat = self.flat(relation, pattern.clone());
            self.answer(goal, flat);
        }
        for rule in self.candidates(relation, &pattern) {
            let Prepared { rule: written, variables, .. } = &self.rules[rule];
            let mut variables = variables.clone();
            self.steps += 1;
            let mut head = written.head.arguments.iter().zip(&pattern);
            if head.all(|(term, &shape)| self.shapes.impose(term, shape, &mut variables).is_some())
                && !written.body.contains(&Literal::False)
            {
                let reads = SmallVec::from_elem(None, written.body.len());
                self.advance(Instance { rule, variables, reads }, goal)?;
            }
        }
        Ok(())
    }

    /// The rules of `relation` whose heads may fit `pattern`.
    fn candidates(&mut self, relation: RelationId, pattern: &Pattern) -> Vec<usize> {
        if !self.definitions.contains_key(&relation) {
            self.define(relation);
        }
        let definition = &self.definitions[&relation];
        let list = |key| definition.by_symbol.get(&key).map_or(&[][..], Vec::as_slice);
        let narrowed = pattern.iter().enumerate().filter_map(|(column, &shape)| {
            Some([list((column, Some(self.shapes.parts(shape)?.0))), list((column, None))])
        });
        let choices = narrowed.chain([[&definition.all[..], &[]]]);
        let fewest = choices.min_by_key(|[own, any]| own.len() + any.len()).unwrap_or_default();
        let mut rules = fewest.concat();
        rules.sort_unstable();
        rules
    }

    fn define(&mut self, relation: RelationId) {
        let (first, is_split) = (self.rules.len(), |id: RelationId| self.is_split[id.index()]);
        let rules = self.unread[relation.index()].drain(..).map(|at| &self.program.rules[at]);
        self.rules.extend(rules.map(|rule| Prepared::new(rule, &self.shapes, is_split)));
        if is_split(relation) && self.request.is_stored(relation) {
            self.rules.push(Prepared::loader(relation, self.program.schema.kinds(relation)));
        }
        let mut definition =
            Definition { all: (first..self.rules.len()).collect(), ..Default::default() };
        for &rule in definition.all.iter().filter(|_| is_split(relation)) {
            for (column, term) in self.rules[rule].rule.head.arguments.iter().enumerate() {
                let symbol = self.shapes.split(term).map(|(id, _)| id);
                definition.by_symbol.entry((column, symbol)).or_default().push(rule);
            }
        }
        self.definitions.insert(relation, definition);
    }

    fn resume(&mut self, waiter: usize, flat: FlatId) -> Result<(), TooLarge> {
        let (mut instance, goal, at) = self.waiting[waiter].clone();
        let atom =
            self.rules[instance.rule].rule.body[at].positive().expect("instances wait at atoms");
        let ((_, pattern), _) = self.flats.get_index(flat).expect("it is an index");
        let mut columns = atom.arguments.iter().zip(pattern);
        self.steps += 1;
        if columns.all(|(term, &shape)| {
            self.shapes.impose(term, shape, &mut instance.variables).is_some()
        }) {
            instance.reads[at] = Some(flat as u32);
            self.advance(instance, goal)?;
        }
        Ok(())
    }

    /// Makes `instance` wait at the atom that is likely to have the fewest answers, or else finishes it.
    fn advance(&mut self, mut instance: Instance, goal: usize) -> Result<(), TooLarge> {
        let prepared = &self.rules[instance.rule];
        let is_large = |&shape: &Shape| self.shapes.size(shape) > LARGEST_SHAPE;
        if self.steps + self.tasks.len() > self.budget || instance.variables.iter().any(is_large) {
            return Err(TooLarge { origin: prepared.rule.origin });
        }
        if prepared.is_loader {
            let relation = prepared.rule.head.relation;
            instance.reads[0] = Some(self.flat(relation, self.leaves(relation)) as u32);
            self.finish(instance, goal);
            return Ok(());
        }

        let mut best: Option<(_, usize, RelationId, Pattern)> = None;
        for (at, literal) in prepared.rule.body.iter().enumerate() {
            let (Some(atom), None) = (literal.positive(), instance.reads[at]) else { continue };
            let pattern =
                pattern(self.program, &mut self.shapes, &self.is_split, atom, &instance.variables);
            let open = pattern.iter().filter(|&&shape| self.shapes.is_open(shape)).count();
            let is_anchored = pattern.iter().any(|&shape| self.shapes.parts(shape).is_some());
            let cost = (open > 0 && !is_anchored, open);
            if best.as_ref().is_none_or(|best| cost < best.0) {
                best = Some((cost, at, atom.relation, pattern));
            }
            if open == 0 {
                break;
            }
        }
        let Some((_, at, relation, pattern)) = best else {
            self.finish(instance, goal);
            return Ok(());
        };
        let (asked, waiter) = (self.ask(relation, pattern), self.waiting.len());
        self.waiting.push((instance, goal, at));
        let asked = &mut self.goals[asked];
        asked.consumers.push(waiter);
        self.tasks.extend(asked.answers.iter().map(|&flat| Task::Resume(waiter, flat)));
        Ok(())
    }

    /// With all its variables' shapes settled, an instance's negations and aggregates can be asked.
    fn finish(&mut self, mut instance: Instance, goal: usize) {
        let rule = &self.rules[instance.rule].rule;
        let (relation, asked) = self.goals.get_index(goal).expect("it is an index").0;
        let mut column = |(term, &asked)| {
            if !self.shapes.is_open(asked) {
                return asked;
            }
            let found = self.shapes.of_term(term, &instance.variables);
            self.shapes.answer(asked, found)
        };
        let head = (*relation, rule.head.arguments.iter().zip(asked).map(&mut column).collect());

        let (mut negated, mut aggregated) = (Vec::new(), Vec::new());
        for (at, literal) in rule.body.iter().enumerate() {
            if let Literal::Negative(atom) = literal {
                let pattern = pattern(
                    self.program,
                    &mut self.shapes,
                    &self.is_split,
                    atom,
                    &instance.variables,
                );
                negated.push((at, atom.relation, pattern));
            }
            aggregated.extend(aggregated_relations(literal));
        }
        for (at, relation, pattern) in negated {
            instance.reads[at] = Some(self.ask_exactly(relation, pattern) as u32);
        }
        aggregated.into_iter().for_each(|relation| _ = self.want(relation));

        let flat = self.flat(head.0, head.1);
        self.flats[flat].push(instance);
        self.answer(goal, flat);
    }

    fn answer(&mut self, goal: usize, flat: FlatId) {
        let goal = &mut self.goals[goal];
        if goal.answers.insert(flat) {
            self.tasks.extend(goal.consumers.iter().map(|&waiter| Task::Resume(waiter, flat)));
        }
    }
}

/// Whether the flat relation of this pattern is the original relation.
pub(super) fn is_whole(pattern: &[Shape]) -> bool {
    pattern.iter().all(|&shape| shape == Shape::LEAF)
}

/// The relations that `literal` reads, if it is an aggregate.
pub(super) fn aggregated_relations(literal: &Literal) -> Vec<RelationId> {
    let mut relations = Vec::new();
    if matches!(literal, Literal::Aggregate(_)) {
        literal.walk(&mut |inner| {
            if let Literal::Positive(atom) | Literal::Negative(atom) = inner {
                relations.push(atom.relation);
            }
        });
    }
    relations
}

/// What `atom` asks of its relation.
fn pattern(
    program: &Program,
    shapes: &mut Shapes,
    is_split: &[bool],
    atom: &Atom,
    variables: &[Shape],
) -> Pattern {
    if !is_split[atom.relation.index()] {
        return Pattern::from_elem(Shape::LEAF, atom.arguments.len());
    }
    let columns = atom.arguments.iter().zip(&program.schema[atom.relation].columns);
    let shape = |(term, column): (_, &finita_ir::Column)| {
        let shape = shapes.of_term(term, variables);
        shapes.of_type(shape, column.ty)
    };
    columns.map(shape).collect()
}
