//! Finds the open variables of a rule, and solves for those that only stand for others.

use finita_ir::{Atom, Function, Kind, Literal, Rule, Schema, Term, Types, Value, VariableId};

use super::affine::{Affine, ZERO, call, difference, moved, sum};
use super::edit::{equal, name_wildcards, replace, replace_in_rule, sides};
use super::read::Clock;
use super::{OpenRule, Signature, add_variable, mentions};
use crate::Bindings;

impl Signature {
    /// An equivalent of the safe `rule` with as few open variables as its equations allow.
    ///
    /// | This | Becomes |
    /// |---|---|
    /// | `q(u) :- p(t), u = t + 1.` | `q(t + 1) :- p(t).` |
    /// | `q(u) :- p(t), u = range(t, t + 9).` | `q(t + k) :- p(t), k = range(0, 9).` |
    /// | `q(t, t % 7) :- p(t).` | `q(t, r) :- p(t), r = range(-6, 7), t % 7 = r.` |
    pub fn isolate(&self, schema: &Schema, rule: &Rule) -> OpenRule {
        let mut draft = OpenRule { rule: rule.clone(), open: Vec::new() };
        name_all_wildcards(schema, &mut draft.rule, |atom| self.column(atom.relation).is_some());
        loop {
            draft.open = self.open_variables(&draft.rule);
            let is_changed = !draft.open.is_empty()
                && (draft.cancel()
                    || (0..draft.rule.body.len()).any(|at| draft.solve(at, &schema.types))
                    || draft.enumerate_clock());
            if !is_changed {
                let has_open =
                    |atom: &Atom| atom.arguments.iter().any(|each| mentions(each, &draft.open));
                name_all_wildcards(schema, &mut draft.rule, has_open);
                return draft;
            }
        }
    }

    /// The variables of `rule`, outside its aggregates, that nothing finite binds.
    pub fn open_variables(&self, rule: &Rule) -> Vec<VariableId> {
        let (mut patterns, mut others, mut results) = (Vec::new(), Vec::new(), Vec::new());
        for literal in &rule.body {
            if let Literal::Positive(atom) = literal
                && let Some(column) = self.column(atom.relation)
            {
                let mut key = atom.arguments.clone();
                let position = key.remove(column);
                let (word, start) = self.word(&position);
                patterns.extend(
                    key.into_iter().chain(word.into_iter().flat_map(|each| each.arguments)),
                );
                patterns.extend(matches!(start, Term::Construct(..)).then(|| start.clone()));
            } else if let Literal::Aggregate(aggregate) = literal {
                results.push(aggregate.result);
            } else {
                others.push(literal.clone());
            }
        }
        let mut bindings = Bindings::new(rule, &others);
        bindings.assume(results);
        bindings.assume_matched(&patterns);
        let mut open = Vec::new();
        for literal in rule.body.iter().filter(|each| !matches!(each, Literal::Aggregate(_))) {
            literal.for_each_variable(&mut |each| {
                open.extend((!bindings.contains(each) && !open.contains(&each)).then_some(each));
            });
        }
        open
    }
}

/// An instance has to say which row it reads, so the `chosen` positive atoms keep no wildcard.
fn name_all_wildcards(schema: &Schema, rule: &mut Rule, chosen: impl Fn(&Atom) -> bool) {
    for literal in &mut rule.body {
        if let Literal::Positive(atom) = literal
            && chosen(atom)
        {
            for (argument, kind) in atom.arguments.iter_mut().zip(schema.kinds(atom.relation)) {
                name_wildcards(argument, kind, &schema.types, &mut rule.variables);
            }
        }
    }
}

impl OpenRule {
    /// Drops the open variables from sums and comparisons in which they cancel out.
    fn cancel(&mut self) -> bool {
        let (open, mut is_changed) = (&self.open, false);
        replace_in_rule(&mut self.rule, &mut |term| {
            let affine = Affine::exactly(term, open).filter(|_| mentions(term, open))?;
            is_changed |= affine.factors.is_empty();
            affine.factors.is_empty().then_some(affine.rest)
        });
        for literal in &mut self.rule.body {
            if let Literal::Compare { kind: Kind::Number, left, right, .. } = literal
                && let Some((a, b)) = Affine::exactly(left, open).zip(Affine::exactly(right, open))
                && !a.factors.is_empty()
                && a.clone().plus(-1, &b).is_some_and(|gap| gap.factors.is_empty())
            {
                (*left, *right, is_changed) = (a.rest, b.rest, true);
            }
        }
        is_changed
    }

    /// Uses up the literal at `index`, if it defines an open variable or takes two terms apart.
    fn solve(&mut self, index: usize, types: &Types) -> bool {
        let literal = self.rule.body[index].clone();
        let (variable, mut value, added) = if let Some(parts) = self.unify(&literal, types) {
            self.rule.body.splice(index..=index, parts);
            return true;
        } else if let Some((variable, value)) = self.definition(&literal) {
            (variable, value, None)
        } else if let Literal::Range { result, from, to, step } = literal
            && self.is_replaceable(result, Some(index))
            && let Some((base, from)) = self.shift(&from)
            && let Some((_, to)) = self.shift(&to).filter(|each| each.0 == base && base != result)
        {
            let distance = add_variable(&mut self.rule, Kind::Number);
            let kind = self.rule.variables[result.index()].kind;
            let value = moved(kind, Term::Variable(base), Term::Variable(distance));
            // An interval includes its end, and is empty if it runs backwards.
            let one = Term::Constant(Value::Number(1));
            let (to, step) =
                if kind == Kind::Number { (to, step) } else { (sum(to, one.clone()), Some(one)) };
            (result, value, Some(Literal::Range { result: distance, from, to, step }))
        } else {
            return false;
        };
        self.rule.body.splice(index..=index, added);
        let kind = self.rule.variables[variable.index()].kind;
        name_wildcards(&mut value, kind, types, &mut self.rule.variables);
        self.rule.substitute(&mut |each| (each == variable).then(|| value.clone()));
        true
    }

    /// What an equation with an open variable comes to, if neither side is a variable or a value.
    fn unify(&self, literal: &Literal, types: &Types) -> Option<Vec<Literal>> {
        let (left, right) = sides(literal).find(|(left, _)| mentions(left, &self.open))?;
        match (left, right) {
            (_, Term::Wildcard) => Some(Vec::new()),
            _ if left == right && left.kind(&self.rule.variables) == Some(Kind::Term) => {
                Some(Vec::new())
            }
            (Term::Construct(a, _), Term::Construct(b, _)) if a != b => Some(vec![Literal::False]),
            (Term::Construct(id, left), Term::Construct(_, right)) => {
                let fields = types[*id].fields.iter().zip(left.iter().zip(right));
                let kept = fields.filter(|(_, (a, b))| ![a, b].contains(&&&Term::Wildcard));
                let part = |(field, (a, b)): (&finita_ir::Column, (&Term, &Term))| {
                    equal(types[field.ty].kind, a.clone(), b.clone())
                };
                Some(kept.map(part).collect())
            }
            _ => None,
        }
    }

    /// The open variable that the equation `literal` gives, and its value.
    fn definition(&self, literal: &Literal) -> Option<(VariableId, Term)> {
        let direct = sides(literal).find_map(|(left, right)| {
            let Term::Variable(variable) = *left else { return None };
            (self.is_replaceable(variable, None) && !mentions(right, &[variable]))
                .then(|| (variable, right.clone()))
        });
        direct.or_else(|| {
            let (left, right) = sides(literal).next()?;
            let ((variable, ahead), (base, offset)) = (self.shift(left)?, self.shift(right)?);
            let kind = self.rule.variables[variable.index()].kind;
            let value = moved(kind, Term::Variable(base), difference(offset, ahead));
            (variable != base && self.is_replaceable(variable, None)).then_some((variable, value))
        })
    }

    /// Whether `variable` is open and stands only in terms, the literal at `except` aside.
    fn is_replaceable(&self, variable: VariableId, except: Option<usize>) -> bool {
        let mut is_result = false;
        for (_, literal) in self.rule.body.iter().enumerate().filter(|each| Some(each.0) != except)
        {
            literal.walk(&mut |inner| {
                is_result |= matches!(inner, Literal::Range { result, .. } if *result == variable)
                    || matches!(inner, Literal::Aggregate(each) if each.result == variable);
            });
        }
        self.open.contains(&variable) && !is_result
    }

    fn shift(&self, term: &Term) -> Option<(VariableId, Term)> {
        let counts = matches!(term.kind(&self.rule.variables), Some(Kind::Number | Kind::Time(_)));
        Affine::exactly(term, &self.open).filter(|_| counts)?.into_shift()
    }

    /// Gives a finite variable to one remainder that is not just compared with a finite value.
    fn enumerate_clock(&mut self) -> bool {
        let (open, mut found) = (self.open.clone(), None::<(Term, Term)>);
        let fresh = VariableId::new(self.rule.variables.len());
        let mut visit = |term: &mut Term| {
            replace(term, &mut |term| {
                if found.is_none() {
                    found = Some((term.clone(), Clock::of(term, &open)?.modulus?));
                }
                (found.as_ref()?.0 == *term).then_some(Term::Variable(fresh))
            });
        };
        self.rule.head.arguments.iter_mut().for_each(&mut visit);
        for literal in &mut self.rule.body {
            let is_test = |a: &Term, b: &Term| Clock::of(a, &open).is_some() && !mentions(b, &open);
            let is_kept = matches!(literal, Literal::Aggregate(_))
                || matches!(literal, Literal::Compare { left, right, .. }
                    if is_test(left, right) || is_test(right, left));
            if !is_kept {
                literal.for_each_term_mut(&mut visit);
            }
        }
        let Some((clock, modulus)) = found else { return false };
        let result = add_variable(&mut self.rule, Kind::Number);
        let one = Term::Constant(Value::Number(1));
        let to = if matches!(modulus, Term::Constant(Value::Number(1..))) {
            modulus
        } else {
            call(Function::Max, difference(ZERO, modulus.clone()), modulus)
        };
        let from = difference(one, to.clone());
        self.rule.body.push(Literal::Range { result, from, to, step: None });
        self.rule.body.push(equal(Kind::Number, clock, Term::Variable(result)));
        true
    }
}
