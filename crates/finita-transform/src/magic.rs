//! Magic sets (Bancilhon, Maier, Sagiv and Ullman): derives only the rows that a query can use.
//!
//! A relation that is asked with some columns known gets a *copy* for that pattern, and a *magic*
//! relation of the values asked for. `?- path(0, y).` with `path(x, z) :- edge(x, y), path(y, z).`
//! would give `m(0).`, `m(y) :- m(x), edge(x, y).` and `c(x, z) :- m(x), edge(x, y), c(y, z).`,
//! which [`factoring`] improves on.
//!
//! A magic rule only passes on values that atoms hold, so it neither fails nor grows. What is
//! negated or aggregated gets copies of its own. If that still leaves a cycle through a negation,
//! the negated relation is evaluated whole.

mod factoring;
mod passing;

use std::cell::LazyCell;
use std::collections::VecDeque;

use finita_analysis::functional::add_variable;
use finita_analysis::{Finiteness, dependencies, prove_finite, selective_strata, strata};
use finita_ir::{Atom, Comparator, Literal, Origin, Program, RelationId, Rule, Schema, Sink, Term};
use rustc_hash::FxHashMap;

/// The result may have so many rules, and so many more for each of the program's.
const MOST_RULES: (usize, usize) = (1000, 10);

/// Each attempt finds further relations that are needed whole.
const MOST_ATTEMPTS: usize = 32;

/// A program in the core language with the same outputs, unless no constant restricts anything.
///
/// It starts from the constants that queries reach. Those of other outputs restrict only relations
/// that are marked `magic`.
pub fn magic_sets(program: &Program) -> Option<Program> {
    let has_query = program.outputs.iter().any(|output| output.sink == Sink::Answer);
    let has_hint = program.schema.relations().any(|(_, it)| it.hints.magic == Some(true));
    let survey = (has_query || has_hint).then(|| Survey::new(program, has_query))??;
    let verdicts = LazyCell::new(|| prove_finite(program));
    let is_finite = |relation: RelationId| {
        matches!(verdicts.get(relation.index()), None | Some(None | Some(Finiteness::Finite(_))))
    };
    let mut needs = vec![Need::Some; survey.rules.len()];
    for _ in 0..MOST_ATTEMPTS {
        let mut attempt = Attempt {
            survey: &survey,
            is_finite: &is_finite,
            needs: needs.clone(),
            is_begun: vec![false; needs.len()],
            schema: program.schema.clone(),
            rules: Vec::new(),
            copies: FxHashMap::default(),
            sources: FxHashMap::default(),
            pending: VecDeque::new(),
            contexts: 0,
        };
        for output in &program.outputs {
            let is_start = output.sink == Sink::Answer || has_hint && output.sink.check().is_none();
            attempt.need(output.relation, if is_start { Need::All } else { Need::Unchanged });
        }
        program.checked_keys().for_each(|key| attempt.need(key.relation, Need::Unchanged));
        attempt.run()?;
        attempt.sources.keys().next()?;
        if attempt.is_settled() {
            return Some(attempt.finish());
        }
        needs = attempt.needs;
    }
    None
}

/// How much of a relation is needed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    /// What its copies hold.
    Some,
    /// All its rows, though its rules may read copies.
    All,
    /// All its rows, by its own rules.
    Unchanged,
}

/// What is known of the program's relations, by id.
struct Survey<'p> {
    program: &'p Program,
    /// Those with a body.
    rules: Vec<Vec<&'p Rule>>,
    /// Whether it has facts or an input.
    has_rows: Vec<bool>,
    /// The size of its stratum if that is recursive, and else zero.
    recursion: Vec<usize>,
    /// Whether it means more than its rules, or is marked `no_magic`.
    is_fixed: Vec<bool>,
    has_query: bool,
}

/// A relation, the columns that are known, and who is asking.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Question {
    relation: RelationId,
    columns: Vec<usize>,
    /// Each negation and aggregate starts a new one.
    context: usize,
    /// The values of those columns, if the copy is factored for them.
    constants: Option<Vec<Term>>,
}

/// The relations that answer a question.
#[derive(Clone, Copy)]
struct Answer {
    copy: RelationId,
    magic: RelationId,
}

struct Attempt<'a> {
    survey: &'a Survey<'a>,
    is_finite: &'a dyn Fn(RelationId) -> bool,
    needs: Vec<Need>,
    /// Whether the rules for all its rows have been rewritten, or are pending.
    is_begun: Vec<bool>,
    schema: Schema,
    rules: Vec<Rule>,
    copies: FxHashMap<Question, Answer>,
    /// The relation that each copy is of.
    sources: FxHashMap<RelationId, RelationId>,
    /// Rules that have their guards, and whose atoms have not been asked; each with its context.
    pending: VecDeque<(Rule, usize)>,
    contexts: usize,
}

impl<'p> Survey<'p> {
    /// None if negation passes through recursion, which only the program's own rules can order.
    fn new(program: &'p Program, has_query: bool) -> Option<Self> {
        let count = program.schema.relations().len();
        let (mut rules, mut has_rows) = (vec![Vec::new(); count], vec![false; count]);
        for rule in &program.rules {
            let head = rule.head.relation.index();
            if rule.body.is_empty() { has_rows[head] = true } else { rules[head].push(rule) }
        }
        program.inputs.iter().for_each(|input| has_rows[input.relation.index()] = true);
        let edges: Vec<_> = rules.iter().flatten().copied().flat_map(dependencies).collect();
        let (strata, mut recursion) = (strata(count, &edges), vec![0; count]);
        for stratum in strata.strata.iter().filter(|stratum| stratum.recursive) {
            stratum.relations.iter().for_each(|it| recursion[it.index()] = stratum.relations.len());
        }
        let mut is_fixed = selective_strata(program);
        program.merging.relations().for_each(|relation| is_fixed[relation.index()] = true);
        let counts =
            |it: &RelationId| rules[it.index()].iter().any(|rule| rule.as_every().is_some());
        for stratum in strata.strata.iter().filter(|stratum| stratum.relations.iter().any(counts)) {
            stratum.relations.iter().for_each(|relation| is_fixed[relation.index()] = true);
        }
        for (id, relation) in program.schema.relations() {
            is_fixed[id.index()] |= relation.policy != Default::default()
                || relation.hints.magic == Some(false)
                || program.schema.interval(id).is_some();
        }
        strata.cycles.is_empty().then_some(Survey {
            program,
            rules,
            has_rows,
            recursion,
            is_fixed,
            has_query,
        })
    }

    /// Whether `relation` is not recursive and some rule computes that column. Each value asked
    /// for might then cost as much as all its rows.
    fn computes(&self, relation: RelationId, column: usize) -> bool {
        let is_computed = |rule: &&Rule| {
            let term = &rule.head.arguments[column];
            let is_assigned = |literal: &Literal| {
                matches!(literal, Literal::Compare { comparator: Comparator::Equal, left, right, .. }
                    if left == term && right.has_call() || right == term && left.has_call())
                    || matches!(literal, Literal::Range { result, .. } if term.variable() == Some(*result))
            };
            let mut atoms = rule.body.iter().filter_map(Literal::positive);
            term.has_call()
                || term.variable().is_some()
                    && !atoms.any(|atom| atom.arguments.contains(term))
                    && rule.body.iter().any(is_assigned)
        };
        self.recursion[relation.index()] == 0
            && self.rules[relation.index()].iter().any(is_computed)
    }

    fn is_derived(&self, relation: RelationId) -> bool {
        self.rules.get(relation.index()).is_some_and(|rules| !rules.is_empty())
    }
}

impl Attempt<'_> {
    /// None if the result would be too large.
    fn run(&mut self) -> Option<()> {
        let most =
            MOST_RULES.0 + MOST_RULES.1 * self.survey.rules.iter().map(Vec::len).sum::<usize>();
        while let Some((rule, context)) = self.pending.pop_front() {
            self.pass_bindings(rule, context);
            (self.rules.len() + self.pending.len() <= most).then_some(())?;
        }
        Some(())
    }

    fn need(&mut self, relation: RelationId, need: Need) {
        let (survey, at) = (self.survey, relation.index());
        let is_plain = !survey.is_fixed[at] && survey.recursion[at] == 0;
        if need == Need::All && is_plain && self.needs[at] != Need::Unchanged {
            self.needs[at] = Need::All;
            if !std::mem::replace(&mut self.is_begun[at], true) {
                self.pending.extend(survey.rules[at].iter().map(|&rule| (rule.clone(), 0)));
            }
            return;
        }
        let mut pending = vec![relation];
        while let Some(next) = pending.pop() {
            if std::mem::replace(&mut self.needs[next.index()], Need::Unchanged) != Need::Unchanged
            {
                let reads = survey.rules[next.index()].iter().copied().flat_map(dependencies);
                pending.extend(reads.map(|read| read.body));
            }
        }
    }

    /// Makes `atom`, whose `columns` are known, read a copy. The result is an atom of the magic
    /// relation that has to be derived for it, if one has to.
    fn ask(&mut self, atom: &mut Atom, mut columns: Vec<usize>, context: usize) -> Option<Atom> {
        let (survey, relation) = (self.survey, atom.relation);
        survey.is_derived(relation).then_some(())?;
        columns.retain(|&column| {
            atom.arguments[column].variable().is_none() || !survey.computes(relation, column)
        });
        let is_wanted = survey.has_query || self.schema[relation].hints.magic == Some(true);
        if columns.is_empty()
            || !is_wanted
            || survey.is_fixed[relation.index()]
            || self.needs[relation.index()] != Need::Some
            || !(self.is_finite)(relation)
        {
            self.need(relation, Need::All);
            return None;
        }
        let arguments = pick(&atom.arguments, &columns);
        let is_constant = arguments.iter().all(|term| !term.has_variable(&|_| true));
        let is_factored = is_constant && self.can_factor(relation, &columns);
        let question = Question {
            relation,
            columns,
            context,
            constants: is_factored.then(|| arguments.clone()),
        };
        let answer = self.copies.get(&question).copied().unwrap_or_else(|| self.add_copy(question));
        atom.relation = answer.copy;
        Some(Atom { relation: answer.magic, arguments })
    }

    fn add_copy(&mut self, question: Question) -> Answer {
        let (survey, source) = (self.survey, &self.survey.program.schema[question.relation]);
        let letter = |column| if question.columns.contains(&column) { 'b' } else { 'f' };
        let mut name = format!(
            "{} {}",
            source.name,
            (0..source.columns.len()).map(letter).collect::<String>()
        );
        let is_alike = |other: &&Question| {
            (other.relation, &other.columns) == (question.relation, &question.columns)
        };
        if let earlier @ 1.. = self.copies.keys().filter(is_alike).count() {
            name += &(earlier + 1).to_string();
        }
        let magic = self
            .schema
            .add_relation(format!("{name} magic"), pick(&source.columns, &question.columns));
        let answer = Answer { copy: self.schema.add_relation(name, source.columns.clone()), magic };
        let own = survey.rules[question.relation.index()].iter().map(|&rule| rule.clone());
        for rule in own {
            let rule = match &question.constants {
                Some(constants) => factoring::factor(&rule, &question.columns, constants, answer),
                None => Some(guarded(rule, &question.columns, answer)),
            };
            self.pending.extend(rule.map(|rule| (rule, question.context)));
        }
        if survey.has_rows[question.relation.index()] {
            let origin = survey.rules[question.relation.index()][0].origin;
            let mut rule = guarded(
                copying(&self.schema, question.relation, origin),
                &question.columns,
                answer,
            );
            factoring::fix_head(
                &mut rule.head,
                &question.columns,
                question.constants.as_deref().unwrap_or_default(),
            );
            self.rules.push(rule);
        }
        self.sources.insert(answer.copy, question.relation);
        self.copies.insert(question, answer);
        answer
    }

    /// Whether the attempt stands. If it does not, it has raised some need.
    fn is_settled(&mut self) -> bool {
        let is_kept = |source: &RelationId| self.needs[source.index()] == Need::Some;
        let is_changed = |at: usize| self.is_begun[at] && self.needs[at] == Need::Unchanged;
        if !self.sources.values().all(is_kept) || (0..self.needs.len()).any(is_changed) {
            return false;
        }
        let edges: Vec<_> = self.rules.iter().flat_map(dependencies).collect();
        let cycles = strata(self.schema.relations().len(), &edges).cycles;
        for negated in cycles.iter().map(|cycle| cycle[0].body) {
            self.need(self.sources.get(&negated).copied().unwrap_or(negated), Need::Unchanged);
        }
        cycles.is_empty()
    }

    fn finish(self) -> Program {
        let mut result = self.survey.program.clone();
        let is_kept = |rule: &Rule| {
            rule.body.is_empty() || self.needs[rule.head.relation.index()] == Need::Unchanged
        };
        result.rules.retain(is_kept);
        result.rules.extend(self.rules);
        result.schema = self.schema;
        result
    }
}

/// `rule` as one of the copy, for the values of the magic relation.
fn guarded(mut rule: Rule, columns: &[usize], answer: Answer) -> Rule {
    let guard = Atom { relation: answer.magic, arguments: pick(&rule.head.arguments, columns) };
    rule.head.relation = answer.copy;
    rule.body.insert(0, Literal::Positive(guard));
    rule
}

/// `p(x, y) :- p(x, y).`
fn copying(schema: &Schema, relation: RelationId, origin: Origin) -> Rule {
    let mut rule =
        Rule::new(Atom { relation, arguments: Vec::new() }, Vec::new(), Vec::new(), origin);
    let variables = schema.kinds(relation).into_iter().map(|kind| add_variable(&mut rule, kind));
    rule.head.arguments = variables.map(Term::Variable).collect();
    rule.body.push(Literal::Positive(rule.head.clone()));
    rule
}

fn pick<T: Clone>(items: &[T], columns: &[usize]) -> Vec<T> {
    columns.iter().map(|&column| items[column].clone()).collect()
}
