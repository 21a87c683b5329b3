//! Restates a rule so that no pattern holds a call, and notes what each literal waits for.
//!
//! `p(x) :- q(x, x + 1).` becomes `p(x) :- q(x, t), t = x + 1.`

use finita_ir::{
    Aggregate, Atom, Comparator, Kind, Literal, Origin, Rule, Term, Variable, VariableId,
    unknown_variant,
};

/// A rule, ready to be searched.
pub(super) struct Clause {
    pub(super) head: Atom,
    pub(super) goals: Vec<Goal>,
    pub(super) variables: usize,
    pub(super) origin: Origin,
}

/// A literal of a [`Clause`].
pub(super) struct Goal {
    pub(super) literal: Literal,
    /// The variables that must have values first. An equality instead waits for either side.
    pub(super) needs: Vec<VariableId>,
    /// The body of an aggregate.
    pub(super) inner: Vec<Goal>,
    /// The kind of an aggregate's result, which decides the sum of no rows.
    pub(super) kind: Kind,
}

impl Clause {
    pub(super) fn new(rule: &Rule) -> Self {
        let mut rule = rule.clone();
        rule.body = hoist_calls(std::mem::take(&mut rule.body), &mut rule.variables);
        let goals = goals(&rule, &rule.body);
        Clause { goals, variables: rule.variables.len(), origin: rule.origin, head: rule.head }
    }
}

fn goals(rule: &Rule, body: &[Literal]) -> Vec<Goal> {
    let goal = |literal: &Literal| {
        let (mut needs, mut inner, mut kind) = (Vec::new(), Vec::new(), Kind::Number);
        if let Literal::Aggregate(aggregate) = literal {
            (needs, inner) = (rule.parameters(aggregate), goals(rule, &aggregate.body));
            kind = rule.variables[aggregate.result.index()].kind;
        } else if let Literal::Member { negated: false, set, .. } = literal {
            set.for_each_variable(&mut |each| needs.push(each));
        } else {
            literal.for_each_term(&mut |term| term.for_each_variable(&mut |each| needs.push(each)));
        }
        Goal { literal: literal.clone(), needs, inner, kind }
    };
    body.iter().map(goal).collect()
}

fn hoist_calls(body: Vec<Literal>, variables: &mut Vec<Variable>) -> Vec<Literal> {
    let mut result = Vec::new();
    for mut literal in body {
        let mut hoist = |term: &mut Term| hoist(term, variables, &mut result);
        match &mut literal {
            Literal::Positive(atom) => atom.arguments.iter_mut().for_each(hoist),
            Literal::Member { negated: false, member, .. } => hoist(member),
            Literal::Compare { comparator: Comparator::Equal, kind: Kind::Term, left, right } => {
                hoist(left);
                hoist(right);
            }
            Literal::Aggregate(Aggregate { body, .. }) => {
                *body = hoist_calls(std::mem::take(body), variables);
            }
            Literal::Negative(_)
            | Literal::Compare { .. }
            | Literal::Text { .. }
            | Literal::Member { .. }
            | Literal::Range { .. }
            | Literal::False => {}
            other => unknown_variant(other),
        }
        result.push(literal);
    }
    result
}

fn hoist(term: &mut Term, variables: &mut Vec<Variable>, equalities: &mut Vec<Literal>) {
    match term {
        Term::Call(function, operand, _) => {
            let kind = function.result(*operand);
            let left = Term::Variable(VariableId::new(variables.len()));
            variables.push(Variable::anonymous(kind));
            let right = std::mem::replace(term, left.clone());
            equalities.push(Literal::Compare { comparator: Comparator::Equal, kind, left, right });
        }
        Term::Construct(_, arguments) => {
            arguments.iter_mut().for_each(|argument| hoist(argument, variables, equalities));
        }
        Term::Variable(_) | Term::Wildcard | Term::Constant(_) => {}
        other => unknown_variant(other),
    }
}
