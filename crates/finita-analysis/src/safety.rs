//! Checks that a rule's answer depends only on the data, and not on what other values exist.

use finita_ir::{Comparator, Literal, Rule, Term, VariableId, unknown_variant};

use crate::Bindings;

/// A reason why a rule cannot be evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SafetyFinding {
    /// Nothing binds this variable. Those that it would bind in turn are not reported.
    Unbound {
        /// The variable.
        variable: VariableId,
        /// The nearest that it comes to being bound.
        usage: Usage,
    },
    /// A wildcard stands where a value is needed.
    MisplacedWildcard,
}

/// A use of a variable that does not bind it. The later ones look more as if they would.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Usage {
    /// In the head, or in the value of an aggregate.
    Result,
    /// In an aggregate that shares it with the rest of the rule.
    Parameter,
    /// In a comparison or another test.
    Test,
    /// In a negated atom.
    Negation,
    /// In an `=` whose other side is not known.
    Equation,
    /// Under a functor, in a positive atom, an `=` or a range.
    Operand,
}

/// What keeps `rule` from being safe: every variable must be [bound](Bindings), an aggregate's
/// given its parameters, and wildcards may stand only in patterns.
pub fn check_safety(rule: &Rule) -> Vec<SafetyFinding> {
    let mut findings = Vec::new();
    let mut misplaced = rule.head.arguments.iter().any(Term::has_wildcard);
    if !rule.variables.is_empty() {
        check_body(rule, &rule.body, &rule.head.arguments, Vec::new(), &mut findings);
    }
    rule.for_each_literal(&mut |literal| {
        misplaced |= has_misplaced_wildcard(literal);
        if let Literal::Aggregate(aggregate) = literal {
            let (value, parameters) = (aggregate.value.as_slice(), rule.parameters(aggregate));
            check_body(rule, &aggregate.body, value, parameters, &mut findings);
        }
    });
    findings.extend(misplaced.then_some(SafetyFinding::MisplacedWildcard));
    findings
}

fn check_body(
    rule: &Rule,
    body: &[Literal],
    results: &[Term],
    parameters: Vec<VariableId>,
    findings: &mut Vec<SafetyFinding>,
) {
    let mut bindings = Bindings::new(rule, body);
    bindings.assume(parameters);
    let usages = usages(rule, body, results).into_iter().enumerate();
    let mut unbound: Vec<_> = usages
        .filter_map(|(index, usage)| Some((VariableId::new(index), usage?)))
        .filter(|(variable, _)| !bindings.contains(*variable))
        .collect();
    // Causes go before their effects, and the user's variables before the compiler's.
    unbound.sort_by_key(|&(variable, usage)| {
        let is_anonymous = rule.variables[variable.index()].name.is_none();
        (bindings.could_bind(variable), is_anonymous, usage != Usage::Operand)
    });
    for (variable, usage) in unbound {
        if !bindings.contains(variable) {
            findings.push(SafetyFinding::Unbound { variable, usage });
            bindings.assume([variable]);
        }
    }
}

/// The greatest usage of each variable that `body` has to bind.
fn usages(rule: &Rule, body: &[Literal], results: &[Term]) -> Vec<Option<Usage>> {
    let mut usages = vec![None; rule.variables.len()];
    let mut note = |variable: VariableId, usage| {
        usages[variable.index()] = usages[variable.index()].max(Some(usage));
    };
    results.iter().for_each(|term| term.for_each_variable(&mut |each| note(each, Usage::Result)));
    for literal in body {
        let (direct, under_call) = match literal {
            Literal::Positive(_) | Literal::Compare { comparator: Comparator::Equal, .. } => {
                (Usage::Equation, Usage::Operand)
            }
            Literal::Negative(_) | Literal::Member { negated: true, .. } => {
                (Usage::Negation, Usage::Negation)
            }
            Literal::Compare { .. }
            | Literal::Text { .. }
            | Literal::Member { .. }
            | Literal::False => (Usage::Test, Usage::Test),
            Literal::Range { result, .. } => {
                note(*result, Usage::Equation);
                (Usage::Operand, Usage::Operand)
            }
            Literal::Aggregate(aggregate) => {
                note(aggregate.result, Usage::Equation);
                rule.parameters(aggregate)
                    .into_iter()
                    .for_each(|each| note(each, Usage::Parameter));
                continue;
            }
            other => unknown_variant(other),
        };
        literal.for_each_term(&mut |term| {
            term.for_each_variable(&mut |each| note(each, direct));
            for_each_call(term, &mut |call| {
                call.for_each_variable(&mut |each| note(each, under_call))
            });
        });
    }
    usages
}

fn has_misplaced_wildcard(literal: &Literal) -> bool {
    let mut misplaced = false;
    match literal {
        Literal::Compare { comparator: Comparator::Equal, left, right, .. }
            if left.has_wildcard() && right.has_wildcard() =>
        {
            misplaced = true;
        }
        Literal::Positive(_)
        | Literal::Negative(_)
        | Literal::Compare { comparator: Comparator::Equal, .. } => {
            literal.for_each_term(&mut |term| {
                for_each_call(term, &mut |call| misplaced |= call.has_wildcard())
            });
        }
        Literal::Member { member, set, .. } => {
            misplaced = set.has_wildcard();
            for_each_call(member, &mut |call| misplaced |= call.has_wildcard());
        }
        Literal::Compare { .. }
        | Literal::Text { .. }
        | Literal::Range { .. }
        | Literal::Aggregate(_)
        | Literal::False => {
            literal.for_each_term(&mut |term| misplaced |= term.has_wildcard());
        }
        other => unknown_variant(other),
    }
    misplaced
}

/// Calls `visit` on the outermost calls of `term`.
fn for_each_call(term: &Term, visit: &mut impl FnMut(&Term)) {
    if matches!(term, Term::Call(..)) {
        visit(term);
    } else {
        term.arguments().iter().for_each(|argument| for_each_call(argument, visit));
    }
}
