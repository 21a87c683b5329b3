//! Puts the rules of inline relations in place of their atoms.
//!
//! With `near(x, y) :- x < y, y < x + 3.`, the rule `p(a) :- q(a, b), near(a, b), !near(b, 9).`
//! becomes `p(a) :- q(a, b), a < b, b < a + 3, 0 = count : { b < 9, 9 < b + 3 }.`

use finita_analysis::functional::{equal, variables};
use finita_analysis::{SafetyFinding, check_safety, dependencies, strata};
use finita_ir::{
    Aggregate, Atom, Comparator, Function, Kind, Literal, Origin, Program, RelationId, Rule,
    Schema, Term, VariableId,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Obstacle, Refusal, all_variables, forbid};
use crate::solve_offsets;

/// A relation that can be stored is stored, rather than turn one rule into more than this many.
const MANY_RULES: usize = 256;

/// The most literals that the rules from one rule may have in all.
const LITERAL_LIMIT: usize = 200_000;

/// An inline relation whose own rules are safe keeps them, for queries and the library to read.
pub(super) fn inline_relations(program: &mut Program) -> Result<(), Vec<Refusal>> {
    let schema = &program.schema;
    if schema.relations().all(|(_, relation)| !relation.hints.is_inline) {
        return Ok(());
    }
    let mut inliner = Inliner { schema, definitions: FxHashMap::default(), refusals: Vec::new() };
    let mut written: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for rule in program.rules.iter().filter(|rule| inliner.is_inline(rule.head.relation)) {
        written.entry(rule.head.relation).or_default().push(rule);
    }
    program.rules.iter().for_each(|rule| inliner.check(rule, &written));
    inliner.define(&program.rules, &written);
    for dependency in &program.dependencies {
        let literals = dependency.premise.iter().chain(&dependency.conclusion);
        literals.for_each(|literal| inliner.check_stored(dependency.origin, literal));
    }
    for axiom in program.theories.iter().flat_map(|theory| &theory.axioms) {
        let mut check =
            |atom: &Atom, _| inliner.check_stored(axiom.origin, &Literal::Positive(atom.clone()));
        axiom.formula.for_each_atom(&mut check);
    }
    for rule in &program.unknown_rows {
        rule.body.iter().for_each(|literal| inliner.check_stored(rule.origin, literal));
    }
    let (mut rules, mut is_placed) = (Vec::new(), FxHashSet::default());
    for rule in program.rules.iter().take(if inliner.refusals.is_empty() { usize::MAX } else { 0 })
    {
        match inliner.definitions.get(&rule.head.relation) {
            Some(own) if is_placed.insert(rule.head.relation) => {
                rules.extend(own.stored.iter().flatten().cloned())
            }
            Some(_) => {}
            None => rules.extend(inliner.finished(rule)),
        }
    }
    if !inliner.refusals.is_empty() {
        return Err(inliner.refusals);
    }
    program.rules = rules;
    Ok(())
}

struct Inliner<'a> {
    schema: &'a Schema,
    definitions: FxHashMap<RelationId, Definition>,
    refusals: Vec<Refusal>,
}

#[derive(Default)]
struct Definition {
    /// Its rules, with those of other inline relations in place.
    rules: Vec<Rule>,
    /// The same as rules that can run, if all are safe.
    stored: Option<Vec<Rule>>,
}

type Written<'a> = FxHashMap<RelationId, Vec<&'a Rule>>;

impl Inliner<'_> {
    fn is_inline(&self, relation: RelationId) -> bool {
        self.schema[relation].hints.is_inline
    }

    /// Makes Soufflé's refusals. A query is Finita's own, and is spared them.
    fn check(&mut self, rule: &Rule, written: &Written) {
        let (head, origin) = (rule.head.relation, rule.origin);
        if self.is_inline(head) && rule.calls(|function| function == Function::Counter) {
            self.refuse(origin, head, Obstacle::Counter);
        }
        for outer in rule.body.iter().filter(|_| !self.schema[head].name.contains(' ')) {
            outer.walk(&mut |literal| {
                let (Literal::Positive(atom) | Literal::Negative(atom)) = literal else { return };
                let obstacle = match outer {
                    _ if !self.is_inline(atom.relation) => None,
                    Literal::Aggregate(_) => Some(Obstacle::Aggregated),
                    _ if atom.arguments.iter().any(has_counter) => Some(Obstacle::Counter),
                    Literal::Negative(_) if atom.arguments.iter().any(Term::has_wildcard) => {
                        Some(Obstacle::NegatedWildcard)
                    }
                    Literal::Negative(_) => {
                        written.get(&atom.relation).into_iter().flatten().find_map(|it| local(it))
                    }
                    Literal::Positive(_) | _ => None,
                };
                obstacle
                    .into_iter()
                    .for_each(|obstacle| self.refuse(origin, atom.relation, obstacle));
            });
        }
    }

    /// Refuses the atoms in `literal` of relations that cannot be stored.
    fn check_stored(&mut self, origin: Origin, literal: &Literal) {
        literal.walk(&mut |literal| {
            if let Literal::Positive(atom) | Literal::Negative(atom) = literal
                && self.definitions.get(&atom.relation).is_some_and(|it| it.stored.is_none())
            {
                self.refuse(origin, atom.relation, Obstacle::NeedsRows);
            }
        });
    }

    /// Defines each inline relation after those that it reads.
    fn define(&mut self, rules: &[Rule], written: &Written) {
        let own = rules.iter().filter(|rule| self.is_inline(rule.head.relation));
        let edges: Vec<_> =
            own.flat_map(dependencies).filter(|it| self.is_inline(it.body)).collect();
        for stratum in strata(self.schema.relations().len(), &edges).strata {
            let relation = stratum.relations[0];
            let Some(own) = written.get(&relation) else { continue };
            if stratum.recursive {
                self.refuse(own[0].origin, relation, Obstacle::Cycle(stratum.relations));
                continue;
            }
            let rules: Vec<_> = own.iter().flat_map(|rule| self.expanded(rule)).collect();
            let mut stored = rules.clone();
            stored.iter_mut().for_each(solve_offsets);
            let stored = stored.iter().all(|rule| check_safety(rule).is_empty()).then_some(stored);
            self.definitions.insert(relation, Definition { rules, stored });
        }
    }

    /// What becomes of a safe rule of a relation that is not inline.
    fn finished(&mut self, rule: &Rule) -> Vec<Rule> {
        let mut reads = dependencies(rule).into_iter().map(|read| read.body);
        let Some(first) = reads.find(|read| self.definitions.contains_key(read)) else {
            return vec![rule.clone()];
        };
        let mut rules = self.expanded(rule);
        rules.iter_mut().for_each(solve_offsets);
        let unsafe_part = rules.iter().find_map(|rule| Some((rule, *check_safety(rule).first()?)));
        if let Some((own, finding)) = unsafe_part {
            let name = match finding {
                SafetyFinding::Unbound { variable, .. } => {
                    own.variables[variable.index()].name.clone()
                }
                SafetyFinding::MisplacedWildcard | _ => None,
            };
            let is_unsafe = |read: &RelationId| {
                self.definitions.get(read).is_some_and(|it| it.stored.is_none())
            };
            let blamed = std::iter::once(first).chain(reads).find(is_unsafe).unwrap_or(first);
            self.refuse(rule.origin, blamed, Obstacle::Unbound(name));
        }
        rules
    }

    fn expanded(&mut self, rule: &Rule) -> Vec<Rule> {
        let mut rules = vec![rule.clone()];
        rules[0].body.clear();
        for literal in &rule.body {
            let atom = if let Literal::Positive(atom) | Literal::Negative(atom) = literal {
                Some(atom)
            } else {
                None
            };
            let definition = atom.and_then(|atom| self.definitions.get(&atom.relation));
            let Some((atom, definition)) =
                atom.zip(definition).filter(|it| it.1.is_worth(rules.len()))
            else {
                self.check_stored(rule.origin, literal);
                rules.iter_mut().for_each(|rule| rule.body.push(literal.clone()));
                continue;
            };
            let copies = if literal.positive().is_some() { definition.rules.len() } else { 1 };
            if size(&rules) * copies + size(&definition.rules) * rules.len() > LITERAL_LIMIT {
                self.refuse(rule.origin, atom.relation, Obstacle::TooLarge);
                return Vec::new();
            }
            for mut host in std::mem::take(&mut rules) {
                if literal.positive().is_none() {
                    definition
                        .rules
                        .iter()
                        .for_each(|own| negate(self.schema, &mut host, own, atom));
                    rules.push(host);
                    continue;
                }
                rules.extend(definition.rules.iter().map(|own| {
                    let mut host = host.clone();
                    let body = instance(self.schema, &mut host, own, atom);
                    host.body.extend(body);
                    host
                }));
            }
        }
        rules.iter_mut().for_each(Rule::renumber);
        rules
    }

    fn refuse(&mut self, origin: Origin, relation: RelationId, obstacle: Obstacle) {
        self.refusals.push(Refusal { origin, relation, obstacle });
    }
}

impl Definition {
    /// Whether to put it into so many `hosts`. A table of facts is better looked up.
    fn is_worth(&self, hosts: usize) -> bool {
        let is_table = self.rules.iter().all(|rule| rule.body.is_empty());
        self.stored.is_none() || !is_table && hosts * self.rules.len() <= MANY_RULES
    }
}

fn size(rules: &[Rule]) -> usize {
    let mut size = rules.len();
    rules.iter().for_each(|rule| rule.for_each_literal(&mut |_| size += 1));
    size
}

fn has_counter(term: &Term) -> bool {
    matches!(term, Term::Call(Function::Counter, ..)) || term.arguments().iter().any(has_counter)
}

/// A named variable of `rule` that is not in its head.
fn local(rule: &Rule) -> Option<Obstacle> {
    let in_head = variables(&rule.head.arguments);
    let mut locals = all_variables(rule).filter(|variable| !in_head.contains(variable));
    let name = locals.find_map(|variable| rule.variables[variable.index()].name.clone())?;
    Some(Obstacle::NegatedLocal(rule.origin, name))
}

/// Adds to `host` that `rule` does not derive `atom`.
fn negate(schema: &Schema, host: &mut Rule, rule: &Rule, atom: &Atom) {
    let before = host.variables.len();
    let body = instance(schema, host, rule, atom);
    let opposite = match &body[..] {
        [] => Literal::False,
        _ if host.variables.len() > before => return forbid(host, body),
        [Literal::Positive(atom)] => Literal::Negative(atom.clone()),
        [Literal::Negative(atom)] => Literal::Positive(atom.clone()),
        [Literal::Compare { comparator, kind, left, right }]
            if *kind != Kind::Float && !left.has_wildcard() && !right.has_wildcard() =>
        {
            let comparator: Comparator = comparator.negated();
            Literal::Compare { comparator, kind: *kind, left: left.clone(), right: right.clone() }
        }
        _ => return forbid(host, body),
    };
    host.body.push(opposite);
}

/// The literals under which `rule` derives `atom`, over the variables of `host` and new ones.
fn instance(schema: &Schema, host: &mut Rule, rule: &Rule, atom: &Atom) -> Vec<Literal> {
    let mut is_result = vec![false; rule.variables.len()];
    rule.for_each_literal(&mut |literal| {
        if let Literal::Range { result, .. } | Literal::Aggregate(Aggregate { result, .. }) =
            literal
        {
            is_result[result.index()] = true;
        }
    });
    let (mut values, mut equations) = (vec![None; rule.variables.len()], Vec::new());
    let columns = rule.head.arguments.iter().zip(&atom.arguments).zip(schema.kinds(atom.relation));
    let mut pending: Vec<_> = columns.rev().collect();
    while let Some(((own, given), kind)) = pending.pop() {
        let is_plain = !given.has_call() && !given.has_wildcard();
        match (own, given) {
            (_, Term::Wildcard) => {}
            (Term::Variable(id), _)
                if values[id.index()].is_none()
                    && (given.variable().is_some() || is_plain && !is_result[id.index()]) =>
            {
                values[id.index()] = Some(given.clone());
            }
            (Term::Construct(id, _), Term::Construct(other, _)) if id != other => {
                return vec![Literal::False];
            }
            (Term::Construct(id, own), Term::Construct(_, given)) => {
                let kinds =
                    schema.types[*id].fields.iter().map(|field| schema.types[field.ty].kind);
                pending.extend(own.iter().zip(given).zip(kinds).rev());
            }
            _ => equations.push((kind, own.clone(), given.clone())),
        }
    }
    let mut value = |id: VariableId| {
        let value = values[id.index()].get_or_insert_with(|| {
            host.variables.push(rule.variables[id.index()].clone());
            Term::Variable(VariableId::new(host.variables.len() - 1))
        });
        Some(value.clone())
    };
    let mut body = rule.body.clone();
    body.iter_mut().for_each(|literal| literal.substitute(&mut value));
    for (kind, mut own, given) in equations {
        own.substitute(&mut value);
        body.push(equal(kind, given, own));
    }
    body
}
