//! Factors a recursion that is asked for constants (Naughton, Ramakrishnan, Sagiv and Ullman,
//! "Argument Reduction by Factoring").
//!
//! Under `path(x, z) :- edge(x, y), path(y, z).` each answer for `y` is one for `x`. So answers need
//! not say which value they are for, and `path(0, z)` becomes a search from 0:
//! `m(y) :- m(x), edge(x, y).` and `c(0, z) :- m(x), edge(x, z).`

use finita_analysis::check_safety;
use finita_ir::{Atom, Literal, RelationId, Rule, Term};

use super::{Answer, Attempt, guarded, pick};

impl Attempt<'_> {
    /// Whether every rule of `relation` can be factored where `columns` are known.
    pub(super) fn can_factor(&self, relation: RelationId, columns: &[usize]) -> bool {
        let (survey, answer) = (self.survey, Answer { copy: relation, magic: relation });
        let constants = vec![Term::Constant(0.into()); columns.len()];
        let is_safe = |rule: Rule| check_safety(&rule).is_empty();
        survey.recursion[relation.index()] == 1
            && survey.rules[relation.index()]
                .iter()
                .all(|rule| factor(rule, columns, &constants, answer).is_some_and(is_safe))
    }
}

/// The rule of the copy or of the magic relation that takes the place of `rule`, if there is one.
///
/// A recursive atom must be *left*, and get the head's known columns, or be the one *right* atom,
/// which gives the head its other columns. Nothing else may look at what is so passed on.
pub(super) fn factor(
    rule: &Rule,
    columns: &[usize],
    constants: &[Term],
    answer: Answer,
) -> Option<Rule> {
    let head = &rule.head;
    let is_own =
        |literal: &Literal| literal.positive().is_some_and(|it| it.relation == head.relation);
    if !rule.body.iter().any(is_own) {
        let mut exit = guarded(rule.clone(), columns, answer);
        fix_head(&mut exit.head, columns, constants);
        return Some(exit);
    }
    let others: Vec<_> =
        (0..head.arguments.len()).filter(|column| !columns.contains(column)).collect();
    let passes = |atom: &Atom, columns: &[usize]| {
        pick(&atom.arguments, columns) == pick(&head.arguments, columns)
    };
    let (mut result, mut lefts, mut right) = (rule.clone(), 0, None);
    result.body.retain_mut(|literal| {
        let (true, Literal::Positive(atom)) = (is_own(literal), literal) else { return true };
        if passes(atom, columns) {
            lefts += 1;
            atom.relation = answer.copy;
            fix_head(atom, columns, constants);
        } else if right.is_none() && passes(atom, &others) {
            right = Some(pick(&atom.arguments, columns));
            return false;
        }
        true
    });
    let own = rule.body.iter().filter(|literal| is_own(literal)).count();
    (own == lefts + usize::from(right.is_some())).then_some(())?;
    (lefts == 0 || occur(rule, columns, lefts + 1)).then_some(())?;
    let Some(arguments) = right else {
        result.head.relation = answer.copy;
        fix_head(&mut result.head, columns, constants);
        return Some(result);
    };
    // The rest of the body now runs even where the right atom has no row, so it must not fail.
    let aggregates = rule.body.iter().any(|literal| matches!(literal, Literal::Aggregate(_)));
    let builds = arguments.iter().any(|term| !term.arguments().is_empty())
        || rule.body.iter().any(is_generator);
    (occur(rule, &others, 2) && !aggregates && !builds && !rule.calls(|_| true)).then_some(())?;
    if lefts == 0 {
        result = guarded(result, columns, answer);
    }
    result.head = Atom { relation: answer.magic, arguments };
    Some(result)
}

/// Puts `constants`, if there are any, in the `columns` of `atom`.
pub(super) fn fix_head(atom: &mut Atom, columns: &[usize], constants: &[Term]) {
    columns.iter().zip(constants).for_each(|(&column, it)| atom.arguments[column] = it.clone());
}

/// Whether `literal` could give a variable a value that no relation holds.
fn is_generator(literal: &Literal) -> bool {
    let builds = |sides: [&Term; 2]| sides.iter().any(|side| !side.arguments().is_empty());
    matches!(literal, Literal::Range { .. }) || literal.equation().is_some_and(builds)
}

/// Whether each of the head's `columns` has a variable that `rule` has just so many `times`.
fn occur(rule: &Rule, columns: &[usize], times: usize) -> bool {
    let mut counts = vec![0; rule.variables.len()];
    let mut count = |variable: finita_ir::VariableId| counts[variable.index()] += 1;
    rule.head.arguments.iter().for_each(|term| term.for_each_variable(&mut count));
    rule.body.iter().for_each(|literal| literal.for_each_variable(&mut count));
    let variable = |&column: &usize| rule.head.arguments[column].variable();
    columns.iter().map(variable).all(|found| found.is_some_and(|it| counts[it.index()] == times))
}
