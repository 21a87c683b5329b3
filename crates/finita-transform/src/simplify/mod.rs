//! Tidies a flattened program: unfolds the relations that flattening made, and drops the atoms and
//! rules that add nothing.
//!
//! A program without recursion whose helpers are all unfolded is a union of conjunctive queries over
//! its sources: the closed form of Huyn's section 3.

mod subsume;
mod unfold;

use finita_analysis::{dependencies, strata};
use finita_ir::{Literal, Program, RelationId, Rule, Term};

use self::unfold::Unfolder;
use crate::flatten::Request;
use crate::prune::needed;
use crate::views::coalesced;

/// Whom a program is rewritten for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The engine, which must never compute a join twice.
    Run,
    /// A reader, who would rather see a few more rules than any helper.
    Display,
}

/// The relations from the index `first_helper` on may disappear, unless `request` names them.
pub(crate) fn simplify(
    program: &mut Program,
    request: &Request,
    first_helper: usize,
    purpose: Purpose,
) {
    let count = program.schema.relations().len();
    let mut is_helper: Vec<_> = (0..count).map(|index| index >= first_helper).collect();
    let named =
        request.wanted.iter().copied().chain(program.merging.relations()).chain(coalesced(program));
    named.for_each(|relation| is_helper[relation.index()] = false);
    rename_copies(program, request, &mut is_helper);

    let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let mut unfolder = Unfolder::new(&program.rules, count, purpose);
    let mut rules = vec![Vec::new(); count];
    let mut order = Vec::new();
    for rule in std::mem::take(&mut program.rules) {
        let own = &mut rules[rule.head.relation.index()];
        order.extend(own.is_empty().then_some(rule.head.relation));
        own.push(rule);
    }
    for stratum in strata(count, &edges).strata {
        for &relation in &stratum.relations {
            let (mut kept, mut tidied) = (Vec::new(), Vec::new());
            for rule in std::mem::take(&mut rules[relation.index()]) {
                if rule.body.is_empty() || !is_simple(&rule) || program.merging.covers(&rule) {
                    kept.push(rule);
                } else {
                    tidied.extend(
                        unfolder.unfold(rule, &rules).into_iter().filter_map(subsume::minimise),
                    );
                }
            }
            let can_unfold = is_helper[relation.index()] && !stratum.recursive;
            kept.extend(subsume::drop_subsumed(tidied));
            if can_unfold {
                unfolder.offer(relation, &kept);
            }
            rules[relation.index()] = kept;
        }
    }
    program.rules =
        order.iter().flat_map(|each| std::mem::take(&mut rules[each.index()])).collect();
    let is_needed = needed(program, request.wanted.iter().copied());
    program.rules.retain(|rule| is_needed[rule.head.relation.index()]);
}

/// Whether the body has only atoms and comparisons, in which any term may replace a variable.
fn is_simple(rule: &Rule) -> bool {
    rule.body.iter().all(|literal| {
        matches!(literal, Literal::Positive(_) | Literal::Negative(_) | Literal::Compare { .. })
    })
}

/// Gives a helper the name of a relation that has just the same rows.
fn rename_copies(program: &mut Program, request: &Request, is_helper: &mut [bool]) {
    let mut rules = vec![0_usize; is_helper.len()];
    program.rules.iter().for_each(|rule| rules[rule.head.relation.index()] += 1);
    let copies: rustc_hash::FxHashSet<_> = program.rules.iter().filter_map(copied).collect();
    let mut names: Vec<_> = (0..is_helper.len()).map(RelationId::new).collect();
    for (target, helper) in program.rules.iter().filter_map(copied) {
        let has_no_more = rules[target.index()] == 1 && !request.is_stored(target);
        if is_helper[helper.index()]
            && !is_helper[target.index()]
            && names[target.index()] == target
            && program.schema.interval(target).is_none()
            && !program.merging.relations().any(|each| each == target)
            && (has_no_more || copies.contains(&(helper, target)))
        {
            (names[helper.index()], is_helper[helper.index()]) = (target, false);
        }
    }
    for rule in &mut program.rules {
        rule.for_each_atom_mut(&mut |atom| atom.relation = names[atom.relation.index()]);
    }
    program.rules.retain(|rule| copied(rule).is_none_or(|(head, body)| head != body));
}

/// The two relations of `p(x, y) :- q(x, y).`
fn copied(rule: &Rule) -> Option<(RelationId, RelationId)> {
    let [Literal::Positive(atom)] = &rule.body[..] else { return None };
    let is_own =
        |(index, term): (usize, &Term)| term.variable().is_some_and(|each| each.index() == index);
    let is_copy =
        atom.arguments == rule.head.arguments && atom.arguments.iter().enumerate().all(is_own);
    is_copy.then_some((rule.head.relation, atom.relation))
}
