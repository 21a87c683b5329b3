//! The atoms that keep a variable within its domain, and where other atoms make them needless.
//!
//! Until a rule needs it, a domain has no relation. A guard names it by an id from the top of the range.

use finita_ir::{Atom, Formula, Literal, Quantifier, RelationId, Term, TypeId, Types, VariableId};
use rustc_hash::FxHashMap;

use super::rules::Writer;
use crate::logic::{Logic, and, negated, or, take};

const LAST: usize = u32::MAX as usize;

/// That `variable` has a value that occurs.
pub(super) fn guard(logic: &Logic, variable: VariableId) -> Formula {
    let relation = RelationId::new(LAST - logic.types[variable.index()].index());
    Formula::Atom(Atom { relation, arguments: vec![Term::Variable(variable)] })
}

/// The type whose domain `relation` stands for, if it is a guard's.
pub(super) fn guarded_type(relation: RelationId) -> Option<TypeId> {
    (relation.index() > LAST / 2).then(|| TypeId::new(LAST - relation.index()))
}

/// The atom of `formula`, unless it is a guard or no atom.
pub(super) fn proper_atom(formula: &Formula) -> Option<&Atom> {
    let Formula::Atom(atom) = formula else { return None };
    guarded_type(atom.relation).is_none().then_some(atom)
}

/// `formula` with each quantifier held to the domains.
pub(super) fn relativised(logic: &Logic, mut formula: Formula) -> Formula {
    formula.parts_mut().iter_mut().for_each(|part| *part = relativised(logic, take(part)));
    let Formula::Quantified(quantifier, bound, body) = formula else { return formula };
    let guards = and(bound.iter().map(|&variable| guard(logic, variable)));
    let is_universal = quantifier == Quantifier::Forall;
    quantifier
        .over(bound, if is_universal { or([*body, negated(guards)]) } else { and([*body, guards]) })
}

/// Simplifies `formula`, knowing that each of its constants occurs.
pub(super) fn simplify(logic: &mut Logic, types: &Types, formula: Formula) -> Formula {
    let (formula, mut is_changed) = (logic.simplify(formula), false);
    let formula = logic.replace(formula, &mut |_, atom, _| {
        let occurs = is_constant_of(types, atom.arguments.first()?, guarded_type(atom.relation)?);
        is_changed |= occurs;
        occurs.then(|| Formula::truth(true))
    });
    if is_changed { logic.simplify(formula) } else { formula }
}

/// Whether `term` is written out, and counts for the domain of `ty` wherever it stands.
fn is_constant_of(types: &Types, term: &Term, ty: TypeId) -> bool {
    is_ground(term) && types.is_within(types.root(ty), ty)
}

pub(super) fn is_ground(term: &Term) -> bool {
    !term.has_call() && !term.has_wildcard() && !term.has_variable(&|_| true)
}

impl Writer<'_> {
    /// The conjuncts `parts` with just the guards that they need. The variables `outside` are
    /// bound already, and those that are `wanted` must be.
    pub(super) fn guarded(
        &self,
        mut parts: Vec<Formula>,
        outside: &[VariableId],
        wanted: &[VariableId],
    ) -> Vec<Formula> {
        let types = &self.program.schema.types;
        let mut cover = Cover { types, known: FxHashMap::default() };
        outside.iter().for_each(|&it| cover.add(&Term::Variable(it), self.logic.types[it.index()]));
        for atom in parts.iter().filter_map(proper_atom) {
            let columns = atom.arguments.iter().zip(&self.program.schema[atom.relation].columns);
            for (at, (term, column)) in columns.enumerate() {
                if !self.unbounded.contains(&(atom.relation, at)) {
                    cover.add(term, column.ty);
                }
            }
        }
        cover.spread(&parts, &self.logic);

        // A fact about a variable may have removed its guard, so all of them are put back.
        let is_bare = |part: &Formula| matches!(part, Formula::Atom(atom) if proper_atom(part).is_none() && atom.arguments[0].variable().is_some());
        let mut used = and(parts.iter().filter(|part| !is_bare(part)).cloned()).free_variables();
        used.extend(wanted);
        parts.extend(used.iter().map(|&variable| guard(&self.logic, variable)));
        // Any other variable only asks that its domain is not empty, which these show of theirs.
        let is_inhabited = |ty| {
            used.iter().chain(outside).any(|it| types.is_within(self.logic.types[it.index()], ty))
        };
        let guards =
            |variable| parts.iter().filter(|part| part.has_variable(&|it| it == variable)).count();
        let idle =
            and(parts.iter().filter(|part| is_bare(part)).cloned()).free_variables().into_iter();
        let idle =
            idle.filter(|it| !used.contains(it) && !outside.contains(it) && guards(*it) == 1);
        let idle = Vec::from_iter(
            idle.filter(|it| is_inhabited(self.logic.types[it.index()]))
                .map(|it| guard(&self.logic, it)),
        );
        parts.retain(|part| !idle.contains(part));
        let tests: Vec<_> =
            parts.iter().filter(|it| matches!(it, Formula::Test(_))).cloned().collect();
        parts.retain(|part| {
            let Formula::Atom(Atom { relation, arguments }) = part else { return true };
            let Some(ty) = guarded_type(*relation) else { return true };
            let is_needed = !cover.has(&arguments[0], ty);
            if is_needed {
                cover.add(&arguments[0], ty);
                cover.spread(&tests, &self.logic);
            }
            is_needed
        });
        parts
    }
}

/// For each variable that is bound, the domains that its value is known to lie in.
struct Cover<'a> {
    types: &'a Types,
    known: FxHashMap<VariableId, Vec<TypeId>>,
}

impl Cover<'_> {
    /// Notes that `pattern` is matched against a value that occurs, as its fields then do.
    fn add(&mut self, pattern: &Term, ty: TypeId) {
        if let Term::Construct(id, arguments) = pattern {
            let fields = arguments.iter().zip(&self.types[*id].fields);
            fields.for_each(|(argument, field)| self.add(argument, field.ty));
        } else if let Some(variable) = pattern.variable().filter(|_| !self.has(pattern, ty)) {
            self.known.entry(variable).or_default().push(ty);
        }
    }

    fn has(&self, term: &Term, ty: TypeId) -> bool {
        self.of(term).iter().any(|&own| self.types.is_within(own, ty))
    }

    fn of(&self, term: &Term) -> Vec<TypeId> {
        term.variable().and_then(|it| self.known.get(&it)).cloned().unwrap_or_default()
    }

    /// Follows the equations and memberships among `parts`.
    fn spread(&mut self, parts: &[Formula], logic: &Logic) {
        let count = |this: &Self| this.known.values().map(Vec::len).sum::<usize>();
        loop {
            let before = count(self);
            for part in parts {
                if let Formula::Test(Literal::Member { member, set, .. }) = part {
                    let members = self.of(set).into_iter().filter_map(|it| self.types.member(it));
                    Vec::from_iter(members).into_iter().for_each(|ty| self.add(member, ty));
                }
                let sides = part.equation().into_iter().flat_map(|[a, b]| [[a, b], [b, a]]);
                for [pattern, value] in sides {
                    let own = pattern.variable().map(|variable| logic.types[variable.index()]);
                    let constant = own.filter(|&ty| is_constant_of(self.types, value, ty));
                    self.of(value).into_iter().chain(constant).for_each(|ty| self.add(pattern, ty));
                }
            }
            if count(self) == before {
                return;
            }
        }
    }
}
