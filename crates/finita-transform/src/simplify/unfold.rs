//! Replaces an atom by the bodies of its relation's rules.
//!
//! Given `h(x, x, y) :- v(x, y).`, the rule `q(a, b) :- h(a, b, _).` becomes `q(a, a) :- v(a, y).`

use finita_ir::{Atom, Literal, RelationId, Rule, Term, VariableId};

use super::{Purpose, is_simple};

/// For display, one rule may become this many.
const MOST_RULES: usize = 256;
/// A body is not made longer than this.
const LONGEST_BODY: usize = 32;

pub(super) struct Unfolder {
    purpose: Purpose,
    /// By relation, how many atoms read it.
    uses: Vec<usize>,
    /// For each relation that may be unfolded, the length of its longest body.
    offered: Vec<Option<usize>>,
}

impl Unfolder {
    pub(super) fn new(rules: &[Rule], relations: usize, purpose: Purpose) -> Self {
        let mut uses = vec![0; relations];
        let atoms = rules.iter().flat_map(|rule| &rule.body).filter_map(Literal::positive);
        atoms.for_each(|atom| uses[atom.relation.index()] += 1);
        Unfolder { purpose, uses, offered: vec![None; relations] }
    }

    /// Lets later rules unfold `relation`, which is not recursive and has just these `rules`.
    pub(super) fn offer(&mut self, relation: RelationId, rules: &[Rule]) {
        let fits = |rule: &Rule| is_simple(rule) && is_flat(&rule.head);
        let longest = rules.iter().map(|rule| rule.body.len()).max().unwrap_or(0);
        self.offered[relation.index()] = rules.iter().all(fits).then_some(longest);
    }

    /// The rules that `rule` becomes, given those of each relation.
    pub(super) fn unfold(&self, rule: Rule, rules: &[Vec<Rule>]) -> Vec<Rule> {
        let offer = |literal: &Literal| {
            let relation = literal.positive().filter(|atom| is_flat(atom))?.relation.index();
            Some((relation, self.offered[relation]?))
        };
        let offers = || rule.body.iter().filter_map(offer);
        let product = offers().fold(1_usize, |all, (at, _)| all.saturating_mul(rules[at].len()));
        let length = rule.body.len() + offers().map(|each| each.1.saturating_sub(1)).sum::<usize>();
        let is_small =
            self.purpose == Purpose::Display && product <= MOST_RULES && length <= LONGEST_BODY;
        let is_chosen = |(relation, longest): (usize, usize)| {
            let only_renames = rules[relation].len() <= 1 && longest <= 1;
            is_small || only_renames || rule.body.len() == 1 && self.uses[relation] == 1
        };
        let chosen: Vec<_> = (0..rule.body.len())
            .filter(|&at| offer(&rule.body[at]).is_some_and(is_chosen))
            .collect();

        let mut unfolded = vec![rule];
        // From the last atom, so that the positions of the others stay as they are.
        for &at in chosen.iter().rev() {
            let each = |rule: &Rule| {
                let atom = rule.body[at].positive().expect("an atom was chosen");
                let definitions = rules[atom.relation.index()].iter();
                definitions
                    .filter_map(|definition| resolve(rule, at, definition))
                    .collect::<Vec<_>>()
            };
            unfolded = unfolded.iter().flat_map(each).collect();
        }
        unfolded
    }
}

fn is_flat(atom: &Atom) -> bool {
    atom.arguments
        .iter()
        .all(|term| matches!(term, Term::Variable(_) | Term::Constant(_) | Term::Wildcard))
}

/// `rule` with the body of `definition` in place of its atom `at`, unless their constants differ.
fn resolve(rule: &Rule, at: usize, definition: &Rule) -> Option<Rule> {
    let offset = rule.variables.len();
    let mut inner =
        Rule::new(definition.head.clone(), definition.body.clone(), Vec::new(), rule.origin);
    inner.substitute(&mut |each| Some(Term::Variable(VariableId::new(each.index() + offset))));

    let mut values: Vec<Option<Term>> = vec![None; offset + definition.variables.len()];
    let value = |values: &[Option<Term>], term: &Term| {
        let mut term = term;
        while let Some(next) = term.variable().and_then(|each| values[each.index()].as_ref()) {
            term = next;
        }
        term.clone()
    };
    let atom = rule.body[at].positive()?;
    for (given, defined) in atom.arguments.iter().zip(&inner.head.arguments) {
        match (value(&values, given), value(&values, defined)) {
            (Term::Wildcard, _) => {}
            (one, other) if one == other => {}
            // The earlier variable stays, which keeps the names of the head.
            (Term::Variable(one), Term::Variable(other)) => {
                values[one.max(other).index()] = Some(Term::Variable(one.min(other)));
            }
            (term, Term::Variable(variable)) | (Term::Variable(variable), term) => {
                values[variable.index()] = Some(term);
            }
            _ => return None,
        }
    }
    let body = rule.body[..at]
        .iter()
        .cloned()
        .chain(inner.body)
        .chain(rule.body[at + 1..].iter().cloned());
    // The rule that does the joining is the one to blame for its cost.
    let origin = if rule.body.len() == 1 { definition.origin } else { rule.origin };
    let variables = [&rule.variables[..], &definition.variables].concat();
    let mut resolved = Rule::new(rule.head.clone(), body.collect(), variables, origin);
    resolved.substitute(&mut |variable| Some(value(&values, &Term::Variable(variable))));
    Some(resolved)
}
