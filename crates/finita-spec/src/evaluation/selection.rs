//! Runs a stratum that chooses among its rows, and that reads an infinite relation.

use finita_analysis::functional::{Blame, Departure, variables};
use finita_ir::{Literal, Rule};
use finita_transform::functional::{add_helper, safe_part};

use super::Evaluator;
use super::narrow::reads;
use super::strata::heads;
use crate::Error;

impl Evaluator {
    /// What a rule reads of earlier strata is listed first, as a helper. It is an error if that
    /// is infinite, or if an infinite relation is read together with the stratum's own rows.
    pub(super) fn select(&mut self, mut rules: Vec<Rule>) -> Result<(), Error> {
        let members = heads(&rules);
        for rule in &mut rules {
            if !self.reads_described(std::slice::from_ref(rule)) {
                continue;
            }
            let blame = Blame { origin: rule.origin, departure: Departure::Selection };
            let earlier = rule.body.iter().filter(|literal| !reads(literal, &members));
            let (earlier, bindings) = safe_part(rule, earlier.cloned().collect());
            let mut helper =
                Rule::new(rule.head.clone(), earlier, rule.variables.clone(), rule.origin);
            rule.body.retain(|literal| !helper.body.contains(literal));
            let mut columns = variables(&rule.head.arguments);
            rule.body
                .iter()
                .for_each(|literal| literal.for_each_variable(&mut |it| columns.push(it)));
            columns.retain(|&variable| bindings.contains(variable));
            columns.sort_unstable();
            columns.dedup();
            helper.head = add_helper(&mut self.scratch.schema, &helper, &columns);
            let (head, helper) = (helper.head.clone(), vec![helper]);
            self.evaluate_again(helper.clone())?;
            let is_endless =
                self.descriptions.get(&head.relation).is_some_and(|it| it.len().is_none());
            if is_endless || self.reads_described(std::slice::from_ref(rule)) {
                return Err(blame.into());
            }
            self.list(head.relation, &helper)?;
            rule.body.push(Literal::Positive(head));
        }
        self.run_plainly(rules)
    }
}
