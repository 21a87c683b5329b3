//! Keeps an operation that may be undefined away from the instances that hold nowhere.
//!
//! The skeleton of `r(t, 10 / x) :- a(t, x), b(t).` divides by every `x` of `a`, but a zero is an
//! error only if `b` holds at the same time. So the rule gains the atom `h(t, x)`, where
//! `h(t, x) :- a(t, x), b(t).`, and is grounded from the keys that `h` really has.

use finita_analysis::functional::{OpenRule, mentions};
use finita_ir::{Function, Literal, Term, VariableId};
use finita_transform::functional::add_helper;

use super::Evaluator;

impl Evaluator {
    pub(super) fn guarded(&mut self, mut rules: Vec<OpenRule>) -> Vec<OpenRule> {
        for index in 0..rules.len() {
            let Some((mut guard, columns)) = self.guard(&rules[index]) else { continue };
            guard.rule.head = add_helper(&mut self.scratch.schema, &guard.rule, &columns);
            self.signature.set_column(guard.rule.head.relation, Some(0));
            rules[index].rule.body.push(Literal::Positive(guard.rule.head.clone()));
            rules.push(guard);
        }
        rules
    }

    /// The part of a rule that needs no risky operation, and its variables, the open one first.
    fn guard(&self, open: &OpenRule) -> Option<(OpenRule, Vec<VariableId>)> {
        let (variable, mut guard) = (*open.open.first()?, open.clone());
        guard.rule.body.retain(|literal| !is_risky(literal, variable));
        loop {
            let read = self.signature.read(&guard).ok()?;
            let mut bindings = read.bindings(&self.signature);
            bindings.assume([variable]);
            let before = guard.rule.body.len();
            guard.rule.body.retain(|literal| bindings.covers(&open.rule, literal));
            if guard.rule.body.len() == before {
                let all = (0..guard.rule.variables.len()).map(VariableId::new);
                let mut columns: Vec<_> = all.filter(|&each| bindings.contains(each)).collect();
                columns.sort_by_key(|&each| each != variable);
                return (!read.positive.is_empty()).then_some((guard, columns));
            }
        }
    }
}

/// Whether `literal` computes with finite values in a way that often has no result.
fn is_risky(literal: &Literal, open: VariableId) -> bool {
    let mut found = matches!(literal, Literal::Aggregate(_));
    literal.for_each_term(&mut |term| {
        term.walk(&mut |term| {
            let is_sum = matches!(term, Term::Call(Function::Add | Function::Subtract, ..));
            found |= matches!(term, Term::Call(..)) && !is_sum && !mentions(term, &[open]);
        });
    });
    found
}
