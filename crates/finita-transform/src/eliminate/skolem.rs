//! Unskolemising: `exists f: forall x: a(x, f(x))` is `forall x: exists y: a(x, y)`.

use finita_ir::{
    ConstructorId, Formula, Junction, Kind, Quantifier, Term, TypeId, Variable, VariableId,
};

use crate::logic::{Logic, and, negated, open, or};

/// `exists functions: formula` without them, if each can be brought to one list of arguments.
pub(super) fn remove(
    logic: &mut Logic,
    formula: Formula,
    functions: &[ConstructorId],
) -> Option<Formula> {
    let (mut formula, mut left) = (logic.simplify(formula), functions.to_vec());
    // A function with more arguments must end up further in, so it goes first.
    left.sort_by_key(|&function| applications(&formula, function).first().map(Vec::len));
    while !left.is_empty() {
        logic.within_budget().ok()?;
        let mut attempts = left.iter().enumerate().rev();
        let (at, result) =
            attempts.find_map(|(at, &function)| Some((at, without(logic, &formula, function)?)))?;
        left.remove(at);
        formula = logic.simplify(result);
    }
    Some(formula)
}

fn without(logic: &mut Logic, formula: &Formula, function: ConstructorId) -> Option<Formula> {
    let Some(arity) = applications(formula, function).first().map(Vec::len) else {
        return Some(formula.clone());
    };
    logic.budget = logic.budget.checked_sub(crate::logic::size(formula))?;
    let (bound, mut parts) = open(Quantifier::Exists, formula.clone());
    let own: Vec<_> =
        parts.extract_if(.., |part| !applications(part, function).is_empty()).collect();
    parts.push(match &own[..] {
        // Each case may have a function of its own.
        [Formula::Junction(Junction::Or, cases)] => or(cases
            .iter()
            .map(|case| without(logic, case, function))
            .collect::<Option<Vec<_>>>()?),
        _ => {
            let mut fresh = || logic.add(Variable::anonymous(Kind::Symbol), TypeId::SYMBOL);
            let (value, parameters) = (fresh(), Vec::from_iter((0..arity).map(|_| fresh())));
            let lifter = Lifter { logic, function, parameters: &parameters, value };
            let body = lifter.lift(&and(own))?;
            Quantifier::Forall.over(parameters, Quantifier::Exists.over(vec![value], body))
        }
    });
    Some(Quantifier::Exists.over(bound, and(parts)))
}

struct Lifter<'a> {
    logic: &'a Logic,
    function: ConstructorId,
    parameters: &'a [VariableId],
    value: VariableId,
}

impl Lifter<'_> {
    /// A formula `g` such that `formula` is `forall parameters: g`, with the function's value at
    /// those parameters for `value`.
    fn lift(&self, formula: &Formula) -> Option<Formula> {
        let (found, free) = (applications(formula, self.function), formula.free_variables());
        let is_free = |term: &Term| !term.has_variable(&|each| !free.contains(&each));
        match (&found[..], formula) {
            ([], _) => Some(formula.clone()),
            ([arguments], _) if arguments.iter().all(is_free) => {
                let mut body = formula.clone();
                body.for_each_term_mut(&mut |term| self.replace(term));
                let row = self.parameters.iter().zip(arguments);
                let is_here = and(row.map(|(&parameter, term)| self.logic.equal(parameter, term)));
                Some(or([negated(is_here), body]))
            }
            (_, Formula::Quantified(Quantifier::Forall, bound, body)) => {
                Some(Quantifier::Forall.over(bound.clone(), self.lift(body)?))
            }
            (_, Formula::Junction(junction, parts)) => {
                let users = parts.iter().filter(|it| !applications(it, self.function).is_empty());
                (*junction == Junction::And || users.count() == 1).then_some(())?;
                Some(
                    junction.of(parts
                        .iter()
                        .map(|part| self.lift(part))
                        .collect::<Option<Vec<_>>>()?),
                )
            }
            _ => None,
        }
    }

    fn replace(&self, term: &mut Term) {
        if matches!(term, Term::Construct(id, _) if *id == self.function) {
            *term = Term::Variable(self.value);
        } else if let Term::Construct(_, arguments) | Term::Call(_, _, arguments) = term {
            arguments.iter_mut().for_each(|argument| self.replace(argument));
        }
    }
}

/// The different arguments that `function` has.
fn applications(formula: &Formula, function: ConstructorId) -> Vec<Vec<Term>> {
    let mut found = Vec::new();
    formula.for_each_term(&mut |term| {
        term.walk(&mut |term| {
            if let Term::Construct(id, arguments) = term
                && *id == function
                && !found.contains(arguments)
            {
                found.push(arguments.clone());
            }
        });
    });
    found
}
