//! Narrows a search that has grown large to the rows that a proof of the goal could use.
//!
//! These are magic sets, but they only give a filter, which leaves the heights as they are. For
//! `p(x, z) :- p(x, y), e(y, z).` and a goal that binds `x`, the rules are:
//!
//! ```text
//! useful(x, z) :- asked(x), useful(x, y), e(y, z).
//! asked(x) :- asked(x).
//! ```

use std::collections::BTreeMap;

use finita_ir::{Atom, Literal, RelationId, Rule, Schema, Term, VariableId};
use finita_spec::Error;
use rustc_hash::FxHashMap;

use super::Search;
use super::plan::{Clause, Plan};
use crate::rules::{add_relation, copy, like};

/// A relation, and the columns whose values are known when it is asked.
type Question = (RelationId, Vec<usize>);

struct Demand<'a> {
    plan: &'a Plan,
    schema: &'a mut Schema,
    rules: Vec<Rule>,
    useful: FxHashMap<RelationId, RelationId>,
    asked: BTreeMap<Question, RelationId>,
    pending: Vec<Question>,
}

impl Search<'_, '_> {
    /// For each relation of the goal's proofs, one with the rows that they could use.
    pub(super) fn useful_rows(&mut self) -> Result<FxHashMap<RelationId, RelationId>, Error> {
        let (rules, useful, asked, pending) = Default::default();
        let mut demand = Demand {
            plan: self.plan,
            schema: &mut self.scratch.schema,
            rules,
            useful,
            asked,
            pending,
        };
        let start = demand.ask(self.plan.goal, Vec::new());
        while let Some(question) = demand.pending.pop() {
            demand.answer(question);
        }
        let Demand { rules, useful, asked, .. } = demand;
        if asked.keys().all(|(_, columns)| columns.is_empty()) {
            return Ok(FxHashMap::default());
        }
        self.evaluate(rules, [(start, &[][..])], useful.values().copied())?;
        Ok(useful)
    }
}

impl Demand<'_> {
    /// The relation that has the values with which `relation` is asked for these `columns`.
    fn ask(&mut self, relation: RelationId, columns: Vec<usize>) -> RelationId {
        let kinds = self.schema.kinds(relation);
        self.useful
            .entry(relation)
            .or_insert_with(|| add_relation(self.schema, "useful", kinds.clone()));
        *self.asked.entry((relation, columns)).or_insert_with_key(|question| {
            self.pending.push(question.clone());
            add_relation(self.schema, "asked", question.1.iter().map(|&column| kinds[column]))
        })
    }

    fn answer(&mut self, question: Question) {
        let ((relation, columns), plan) = (&question, self.plan);
        let (asked, own) = (self.asked[&question], &plan.relations[relation.index()]);
        let guard = |head: &Atom| {
            Literal::Positive(Atom {
                relation: asked,
                arguments: columns.iter().map(|&at| pattern(&head.arguments[at])).collect(),
            })
        };
        let clauses = plan.clauses.iter().filter(|clause| clause.rule.head.relation == *relation);
        let origin = finita_ir::Origin { relation: *relation, rank: 0 };
        if let Some(settled) = if own.selects { Some(*relation) } else { own.given } {
            let rule =
                self.rules.push_mut(copy(self.schema, self.useful[relation], &[settled], origin));
            rule.body.push(guard(&rule.head));
        }
        for Clause { rule, body } in clauses {
            let head = Atom { relation: self.useful[relation], ..rule.head.clone() };
            let mut whole = vec![guard(&rule.head)];
            if let Some([scope, _, member]) = rule.as_every() {
                // Any row of the scope may be of use, and any member.
                whole.push(Literal::Positive(scope.clone()));
                if plan.is_derived(member.relation) {
                    let all = Atom {
                        relation: self.ask(member.relation, Vec::new()),
                        arguments: Vec::new(),
                    };
                    self.rules.push(like(rule, all, Vec::new()));
                }
            } else {
                self.pass_on(rule, body, whole[0].clone());
                whole.extend(body.iter().map(|literal| self.on_useful(literal)));
            }
            self.rules.extend((!own.selects).then(|| like(rule, head, whole)));
        }
    }

    /// Asks each derived atom of `body` with what the `guard` and the atoms before it bind. The atom
    /// that is bound most comes next, and a settled one before a derived one.
    fn pass_on(&mut self, rule: &Rule, body: &[Literal], guard: Literal) {
        let (mut rest, mut before) =
            (Vec::from_iter(body.iter().filter_map(Literal::positive)), vec![guard]);
        while !rest.is_empty() {
            let mut bound = Vec::<VariableId>::new();
            before.iter().for_each(|literal| literal.for_each_variable(&mut |it| bound.push(it)));
            let is_known = |term: &Term| {
                crate::words::ground(term).is_some()
                    || term.variable().is_some_and(|it| bound.contains(&it))
            };
            let known = |atom: &Atom| {
                Vec::from_iter(
                    (0..atom.arguments.len()).filter(|&at| is_known(&atom.arguments[at])),
                )
            };
            let rank = |&at: &usize| {
                (
                    known(rest[at]).is_empty(),
                    self.plan.is_derived(rest[at].relation),
                    usize::MAX - known(rest[at]).len(),
                )
            };
            let atom = rest.remove((0..rest.len()).min_by_key(rank).unwrap_or(0));
            if self.plan.is_derived(atom.relation) {
                let arguments =
                    known(atom).into_iter().map(|at| atom.arguments[at].clone()).collect();
                let head = Atom { relation: self.ask(atom.relation, known(atom)), arguments };
                self.rules.push(like(rule, head, before.clone()));
            }
            let loose = Atom {
                relation: atom.relation,
                arguments: atom.arguments.iter().map(pattern).collect(),
            };
            before.push(self.on_useful(&Literal::Positive(loose)));
        }
    }

    fn on_useful(&self, literal: &Literal) -> Literal {
        let useful = |atom: &Atom| {
            Some(Atom { relation: *self.useful.get(&atom.relation)?, ..atom.clone() })
        };
        literal.positive().and_then(useful).map_or_else(|| literal.clone(), Literal::Positive)
    }
}

/// `term` with a wildcard for each call, whose variables may not be bound yet.
fn pattern(term: &Term) -> Term {
    match term {
        Term::Call(..) => Term::Wildcard,
        Term::Construct(id, fields) => Term::Construct(*id, fields.iter().map(pattern).collect()),
        _ => term.clone(),
    }
}
