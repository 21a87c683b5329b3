//! Keeps the relations of one run for the next.
//!
//! A stratum's *fingerprint* covers the types, its declarations, rules and input files, and the
//! fingerprints of all that it reads. While that stays the same, so do its rows. A stratum has none if
//! it reads a database, calls a user's functor, merges terms or may be infinite, and neither has
//! any in a program that numbers its values.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use finita_analysis::functional::growing_functionally;
use finita_analysis::{dependencies, prove_finite, strata};
use finita_engine::{Interner, Model, Rows};
use finita_ir::{Function, Input, Output, Policy, Program, RelationId, Rule, Sink, Term};
use finita_spec::Evaluation;

/// By the relation's name: its fingerprint, its rows, and what their cells mean.
#[derive(Default)]
pub(super) struct Store(HashMap<String, (u64, Rows, Arc<Interner>)>);

pub(super) struct Plan {
    /// The program without what derives the relations that are kept, and asking for all others.
    pub(super) program: Program,
    /// How many strata it runs, and how many the outputs need.
    pub(super) strata: (usize, usize),
    reused: Vec<RelationId>,
    fresh: Vec<(RelationId, u64)>,
}

impl Store {
    /// `stamp` gives what changes whenever the rows of an input do, if there is such a thing.
    pub(super) fn plan<S: Hash>(
        &mut self,
        whole: &Program,
        stamp: impl Fn(&Input) -> Option<S>,
    ) -> Plan {
        let (schema, mut program) = (&whole.schema, whole.clone());
        let is_needed = finita_transform::needed(whole, whole.outputs.iter().map(|it| it.relation));
        let mut all = fingerprints(whole, stamp);
        all.retain(|(members, _)| is_needed[members[0].index()]);
        let (mut reused, mut fresh, mut counts) = (Vec::new(), Vec::new(), (all.len(), all.len()));
        for (members, print) in
            all.into_iter().filter_map(|(members, print)| Some((members, print?)))
        {
            if members
                .iter()
                .all(|&it| self.0.get(&schema[it].name).is_some_and(|it| it.0 == print))
            {
                reused.extend(members);
                counts.0 -= 1;
            } else {
                fresh.extend(members.into_iter().map(|it| (it, print)));
            }
        }
        reused.sort_unstable();
        let is_reused = |relation: RelationId| reused.binary_search(&relation).is_ok();
        let still = reused.iter().filter_map(|&it| self.0.remove_entry(&schema[it].name));
        self.0 = Vec::from_iter(still).into_iter().collect();
        program.rules.retain(|rule| !is_reused(rule.head.relation));
        program.inputs.retain(|input| !is_reused(input.relation));
        reused.iter().for_each(|&it| program.schema[it].policy = Policy::default());
        program.outputs.extend(fresh.iter().map(|it| Output::new(it.0, Sink::Answer)));
        Plan { program, strata: counts, reused, fresh }
    }

    pub(super) fn supply(&self, Plan { program, reused, .. }: &Plan, evaluation: &mut Evaluation) {
        for &relation in reused {
            if evaluation.needs(relation) {
                let (_, rows, interner) = &self.0[&program.schema[relation].name];
                let mut rows = rows.clone();
                evaluation.interner().adopt(interner, &program.schema.kinds(relation), &mut rows);
                evaluation.insert(relation, &[rows]);
            }
        }
    }

    pub(super) fn keep(&mut self, Plan { program, fresh, .. }: &Plan, model: &Model) {
        let (schema, interner) = (&program.schema, Arc::new(Interner::new(&program.schema.types)));
        for &(relation, print) in fresh {
            let mut rows = model.rows(relation);
            interner.adopt(model.interner(), &schema.kinds(relation), &mut rows);
            self.0.insert(schema[relation].name.clone(), (print, rows, Arc::clone(&interner)));
        }
    }
}

/// The members and the fingerprint of each stratum.
fn fingerprints<S: Hash>(
    program: &Program,
    stamp: impl Fn(&Input) -> Option<S>,
) -> Vec<(Vec<RelationId>, Option<u64>)> {
    let (schema, count) = (&program.schema, program.schema.relations().len());
    let (mut hashers, mut reads) =
        (vec![Some(DefaultHasher::new()); count], vec![Vec::new(); count]);
    for rule in &program.rules {
        let own = &mut hashers[rule.head.relation.index()];
        own.take_if(|_| calls(rule, |it| matches!(it, Function::User(..))));
        let kinds = Vec::from_iter(rule.variables.iter().map(|it| it.kind));
        own.iter_mut()
            .for_each(|it| (schema.display_rule(rule).to_string(), rule.role, &kinds).hash(it));
        reads[rule.head.relation.index()].extend(dependencies(rule));
    }
    for input in &program.inputs {
        let (own, stamp) = (&mut hashers[input.relation.index()], stamp(input));
        own.take_if(|_| stamp.is_none());
        own.iter_mut().for_each(|it| (&input.source, &stamp).hash(it));
    }
    let growing = growing_functionally(program, &prove_finite(program));
    let has_numbering = program
        .rules
        .iter()
        .any(|rule| calls(rule, |it| matches!(it, Function::Ordinal | Function::Counter)));
    for (own, _) in hashers.iter_mut().zip(growing).filter(|it| has_numbering || it.1.is_some()) {
        *own = None;
    }
    program.merging.relations().for_each(|it| hashers[it.index()] = None);

    let (mut prints, mut start) = (vec![None; count], DefaultHasher::new());
    schema.types.hash(&mut start);
    let stratum = |members: Vec<RelationId>| {
        let print = members.iter().try_fold(start.clone(), |mut hasher, member| {
            (&schema[*member], hashers[member.index()].as_ref()?.finish()).hash(&mut hasher);
            for read in
                reads[member.index()].iter().filter(|it| members.binary_search(&it.body).is_err())
            {
                hasher.write_u64(prints[read.body.index()]?);
            }
            Some(hasher)
        });
        let print = print.map(|it| it.finish());
        members.iter().for_each(|it| prints[it.index()] = print);
        (members, print)
    };
    strata(count, &reads.concat()).strata.into_iter().map(|it| it.relations).map(stratum).collect()
}

fn calls(rule: &Rule, is_wanted: fn(&Function) -> bool) -> bool {
    let mut found = false;
    let mut visit = |term: &Term| {
        term.walk(&mut |it| found |= matches!(it, Term::Call(function, ..) if is_wanted(function)))
    };
    rule.head.arguments.iter().for_each(&mut visit);
    rule.for_each_literal(&mut |literal| literal.for_each_term(&mut visit));
    found
}
