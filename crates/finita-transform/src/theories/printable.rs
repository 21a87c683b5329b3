//! States the rules that the language cannot write as a theory again.

use finita_analysis::{dependencies, strata};
use finita_ir::{
    Aggregator, Atom, Axiom, Extreme, Formula, Literal, Program, Quantifier, Rule, Term, Theory,
    TypeId, VariableId,
};

use crate::logic::{Logic, and, negated, present};

/// `program` with a one-formula minimal theory for each stratum that [counts](Aggregator::Every).
/// It means the same, and prints as a program that can be read back.
pub fn with_theories(program: &Program) -> Program {
    let mut result = program.clone();
    let counting: Vec<_> = program.rules.iter().filter(|rule| rule.as_every().is_some()).collect();
    if counting.is_empty() {
        return result;
    }
    let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    for stratum in strata(program.schema.relations().len(), &edges).strata {
        let is_own = |rule: &Rule| stratum.relations.contains(&rule.head.relation);
        let Some(origin) = counting.iter().find(|rule| is_own(rule)).map(|rule| rule.origin) else {
            continue;
        };
        let mut logic = Logic::new(0, 0);
        let rules: Vec<_> = result.rules.extract_if(.., |rule| is_own(rule)).collect();
        let formula = and(rules.into_iter().map(|rule| implication(&mut logic, rule)));
        let axiom = Axiom::new(formula, logic.variables, logic.types, origin);
        result.theories.push(Theory::new(
            Extreme::Least,
            stratum.relations,
            Vec::new(),
            vec![axiom],
            origin,
        ));
    }
    result
}

/// Only the names of its variables are printed, so their types are left as they come.
fn implication(logic: &mut Logic, mut rule: Rule) -> Formula {
    let ids: Vec<_> =
        rule.variables.iter().map(|it| logic.add(it.clone(), TypeId::SYMBOL)).collect();
    rule.substitute(&mut |variable| Some(Term::Variable(ids[variable.index()])));
    let (variables, body) = conjunction(logic, &rule.body, &[]);
    let head = Formula::Atom(rule.head);
    let whole = if body.as_truth() == Some(true) {
        head
    } else {
        Formula::Implies(Box::new([present(body), head]))
    };
    Quantifier::Forall.over(variables, whole)
}

/// The variables of `literals` that are not bound `outside`, and what they say. An aggregate of a
/// theory's rule always says that it has no rows.
fn conjunction(
    logic: &mut Logic,
    literals: &[Literal],
    outside: &[VariableId],
) -> (Vec<VariableId>, Formula) {
    let result =
        |it: &Literal| if let Literal::Aggregate(it) = it { Some(it.result) } else { None };
    let counts: Vec<_> = literals.iter().filter_map(result).collect();
    let tests_count = |it: &Literal| {
        it.equation().and_then(|it| it[0].variable()).is_some_and(|it| counts.contains(&it))
    };
    let mut bound = outside.to_vec();
    for literal in literals.iter().filter(|it| result(it).is_none() && !tests_count(it)) {
        literal.for_each_variable(&mut |it| bound.extend((!bound.contains(&it)).then_some(it)));
    }
    let parts = literals.iter().filter(|it| !tests_count(it)).map(|literal| {
        if let Literal::Positive(own) = literal {
            atom(logic, own)
        } else if let Literal::Negative(own) = literal {
            negated(atom(logic, own))
        } else if let Literal::Aggregate(aggregate) = literal {
            assert!(
                matches!(aggregate.aggregator, Aggregator::Count | Aggregator::Every),
                "it is a theory's"
            );
            let (own, rows) = conjunction(logic, &aggregate.body, &bound);
            negated(Quantifier::Exists.over(own, rows))
        } else if *literal == Literal::False {
            Formula::truth(false)
        } else {
            Formula::Test(literal.clone())
        }
    });
    let formula = and(Vec::from_iter(parts));
    (bound.split_off(outside.len()), formula)
}

fn atom(logic: &mut Logic, atom: &Atom) -> Formula {
    fn name(logic: &mut Logic, term: &mut Term, own: &mut Vec<VariableId>) {
        if *term == Term::Wildcard {
            own.push(
                logic.add(finita_ir::Variable::anonymous(finita_ir::Kind::Symbol), TypeId::SYMBOL),
            );
            *term = Term::Variable(own[own.len() - 1]);
        } else if let Term::Construct(_, arguments) = term {
            arguments.iter_mut().for_each(|argument| name(logic, argument, own));
        }
    }
    let (mut atom, mut own) = (atom.clone(), Vec::new());
    atom.arguments.iter_mut().for_each(|term| name(logic, term, &mut own));
    Quantifier::Exists.over(own, Formula::Atom(atom))
}
