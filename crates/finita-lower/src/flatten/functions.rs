//! Puts a variable in place of each data function: the flat normal form of Abiteboul and Hull.
//!
//! `!r(f(x))` becomes `f(x, v), !r(v)`, which fails where `f(x)` is undefined. A set-valued function
//! is total: `p(x, s(x)) :- q(x).` becomes `p(x, v) :- q(x), v = set m : { s(x, m) }.` Only that
//! aggregate needs all of `s`, which gives the paper's stratification.

use finita_ir::{Aggregator, Function};

use super::{Atom, Block, Flattened, Flattener, Goal, Node, NodeId, Wildcards};
use crate::Site;
use crate::surface::{Form, Name, Operator, Term};

/// Names that only set-valued functions bind. They range over the arguments for which any of those
/// has members, so `s(x) union t(x)` takes a rule for `s` and one for `t`.
pub(super) struct Domain<'c> {
    names: Vec<&'c str>,
    calls: Vec<Atom<'c>>,
}

impl Domain<'_> {
    /// Whether one conjunction can range over it.
    pub(super) fn is_conjunctive(&self) -> bool {
        self.calls.iter().all(|call| call.relation.text == self.calls[0].relation.text)
    }
}

fn row(mut call: Atom<'_>, member: NodeId) -> Goal<'_> {
    call.arguments.push(member);
    Goal::Atom { negated: false, atom: call }
}

/// Whether a literal must give the value of this term.
pub(super) fn is_hoisted(operator: &Operator, arguments: &[Term]) -> bool {
    match operator {
        Operator::Lookup(_) | Operator::Collect(_) | Operator::Members => true,
        Operator::Call(Function::Cardinality) => {
            matches!(arguments[0].form, Form::Apply(Operator::Collect(_), _))
        }
        Operator::Call(_)
        | Operator::User(_)
        | Operator::Interval
        | Operator::Time(_)
        | Operator::Record
        | Operator::Branch(_)
        | Operator::Cast(_) => false,
    }
}

impl<'c> Flattener<'c, '_> {
    /// A variable for the value of `term`, which [is hoisted](is_hoisted).
    pub(super) fn hoist_function(
        &mut self,
        block: &mut Block<'c, '_>,
        term: &'c Term,
        wildcards: Wildcards,
    ) -> Flattened<NodeId> {
        let result = self.anonymous(term.site);
        let Form::Apply(operator, operands) = &term.form else { unreachable!("it is a call") };
        let goal = match (operator, operands.first().map(|first| &first.form)) {
            (Operator::Lookup(relation), _) => {
                let mut arguments = self.terms(block, operands, wildcards)?;
                arguments.push(result);
                Goal::Atom { negated: false, atom: Atom { relation, arguments } }
            }
            (Operator::Collect(function), _) => {
                let (member, body) = self.members(block, function, operands)?;
                Goal::Aggregate { result, aggregator: Aggregator::Set, value: Some(member), body }
            }
            (Operator::Call(_), Some(Form::Apply(Operator::Collect(function), operands))) => {
                let (_, body) = self.members(block, function, operands)?;
                Goal::Aggregate { result, aggregator: Aggregator::Count, value: None, body }
            }
            _ => {
                let set = self.term(block, &operands[0], Wildcards::Forbidden)?;
                Goal::Member { negated: false, sides: [result, set] }
            }
        };
        block.goals.push(goal);
        Ok(result)
    }

    /// A variable, and the rows in which it takes each member of `relation(operands)`.
    ///
    /// An argument that nothing else binds ranges over those whose set is not empty: see [`Domain`].
    fn members(
        &mut self,
        block: &mut Block<'c, '_>,
        relation: &'c Name,
        operands: &'c [Term],
    ) -> Flattened<(NodeId, Vec<Goal<'c>>)> {
        let arguments = self.terms(block, operands, Wildcards::Forbidden)?;
        let unbound = block.level.unbound(operands);
        if !unbound.is_empty() {
            let call = Atom { relation, arguments: arguments.clone() };
            match block.domains.iter_mut().find(|domain| domain.names == unbound) {
                Some(domain) => domain.calls.push(call),
                None => block.domains.push(Domain { names: unbound, calls: vec![call] }),
            }
        }
        let member = self.anonymous(relation.site);
        Ok((member, vec![row(Atom { relation, arguments }, member)]))
    }

    /// Binds the names of each domain by one of its calls. Returns how many such choices there are,
    /// of which this was number `choice`.
    pub(super) fn bind_domains(&mut self, block: &mut Block<'c, '_>, choice: usize) -> usize {
        let mut choices: usize = 1;
        for Domain { mut calls, .. } in block.domains.drain(..) {
            let count = calls.len();
            let call = calls.swap_remove(choice / choices % count);
            let member = self.node(Node::Wildcard, call.relation.site);
            block.goals.push(row(call, member));
            choices = choices.saturating_mul(count);
        }
        choices
    }

    pub(super) fn anonymous(&mut self, site: Site) -> NodeId {
        let variable = self.variable(None, site);
        self.node(Node::Variable(variable), site)
    }
}
