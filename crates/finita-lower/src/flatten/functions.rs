//! Puts a variable in place of each data function: the flat normal form of Abiteboul and Hull.
//!
//! `!r(f(x))` becomes `f(x, v), !r(v)`, which fails where `f(x)` is undefined. A set-valued function
//! is total: `p(x, s(x)) :- q(x).` becomes `p(x, v) :- q(x), v = set m : { s(x, m) }.` Only that
//! aggregate needs all of `s`, which gives the paper's stratification.

use finita_ir::{Aggregator, Function};

use super::{Atom, Block, Flattened, Flattener, Goal, Node, NodeId, Wildcards};
use crate::Site;
use crate::surface::{Form, Name, Operator, Term};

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
    /// An argument that nothing else binds ranges over those whose set is not empty.
    fn members(
        &mut self,
        block: &mut Block<'c, '_>,
        relation: &'c Name,
        operands: &'c [Term],
    ) -> Flattened<(NodeId, Vec<Goal<'c>>)> {
        let arguments = self.terms(block, operands, Wildcards::Forbidden)?;
        let row = |member| {
            let arguments = arguments.iter().copied().chain([member]).collect();
            Goal::Atom { negated: false, atom: Atom { relation, arguments } }
        };
        if !block.level.binds(operands) {
            block.goals.push(row(self.node(Node::Wildcard, relation.site)));
        }
        let member = self.anonymous(relation.site);
        Ok((member, vec![row(member)]))
    }

    pub(super) fn anonymous(&mut self, site: Site) -> NodeId {
        let variable = self.variable(None, site);
        self.node(Node::Variable(variable), site)
    }
}
