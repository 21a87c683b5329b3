//! Semi-Horn form (Doherty, Łukaszewicz and Szałas, section 5.1), and phase 2 of DLS.
//!
//! A *head* is a literal of one sign on some relations. A formula in this form is a conjunction of
//! clauses `forall x: head | side`, and of a rest. Neither a side nor the rest has a head.

use finita_ir::{
    Atom, ConstructorId, Formula, FunctionalDependency, Junction, Quantifier, RelationId, Term,
    TypeId, Variable, VariableId,
};

use super::alike::alike;
use super::{Exploded, Logic, and, negated, open, or, terms};

/// What counts as a head, and what may be used to free one from an `exists`.
#[derive(Clone, Copy)]
pub(crate) struct Heads<'a> {
    pub(crate) relations: &'a [RelationId],
    pub(crate) positive: bool,
    /// A value that one of these determines is the only one that could exist.
    pub(crate) keys: &'a [FunctionalDependency],
    /// Whether a new function may name what exists.
    pub(crate) skolemise: bool,
}

/// `forall variables: head | side`, where the head has the sign that was asked for.
pub(crate) struct Clause {
    pub(crate) variables: Vec<VariableId>,
    pub(crate) head: Atom,
    pub(crate) side: Formula,
}

/// A formula in semi-Horn form, for some values of its Skolem functions.
#[derive(Default)]
pub(crate) struct Split {
    pub(crate) clauses: Vec<Clause>,
    pub(crate) rest: Vec<Formula>,
    pub(crate) functions: Vec<ConstructorId>,
}

/// Why a formula has no such form.
pub(crate) enum Obstacle {
    /// It leaves a choice between two heads.
    Alternatives([Atom; 2]),
    /// It leaves a choice among the instances of a head, or has it in a fixpoint.
    Existential(Atom),
    Exploded,
}

impl From<Exploded> for Obstacle {
    fn from(Exploded: Exploded) -> Self {
        Obstacle::Exploded
    }
}

impl Logic {
    /// No `<->` of `formula` may have one of the relations.
    pub(crate) fn split(&mut self, formula: Formula, heads: Heads) -> Result<Split, Obstacle> {
        let mut splitter = Splitter { logic: self, heads, split: Split::default() };
        let mut pending = vec![formula];
        while let Some(formula) = pending.pop() {
            pending.extend(splitter.step(formula)?.into_iter().rev());
            splitter.logic.within_budget()?;
        }
        Ok(splitter.split)
    }

    /// What the `clauses` of one relation force its row `parameters` to be: where it must hold if
    /// their heads are `positive`, and otherwise where it may.
    pub(crate) fn definition<'c>(
        &mut self,
        clauses: impl IntoIterator<Item = &'c Clause>,
        parameters: &[VariableId],
        positive: bool,
    ) -> Formula {
        let reason = |Clause { variables, head, side }: &Clause| {
            let row = parameters.iter().zip(&head.arguments).map(|(&x, term)| self.equal(x, term));
            let reason = and(row.chain([negated(side.clone())]));
            self.copy(&Quantifier::Exists.over(variables.clone(), reason))
        };
        let forced = or(clauses.into_iter().map(reason));
        if positive { forced } else { negated(forced) }
    }
}

struct Splitter<'a> {
    logic: &'a mut Logic,
    heads: Heads<'a>,
    split: Split,
}

impl Splitter<'_> {
    /// Files `formula`, or gives formulas nearer to that whose conjunction it is.
    fn step(&mut self, formula: Formula) -> Result<Vec<Formula>, Obstacle> {
        if !self.has_head(&formula) {
            self.split.rest.extend((formula.as_truth() != Some(true)).then_some(formula));
            return Ok(Vec::new());
        } else if let Formula::Junction(Junction::And, parts) = formula {
            return Ok(parts);
        }
        let (variables, parts) = open(Quantifier::Forall, formula);
        let (mut heads, side): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|it| self.has_head(it));
        if let [only] = &heads[..]
            && let Some(head) = self.head(only).cloned()
        {
            self.split.clauses.push(Clause { variables, head, side: or(side) });
            return Ok(Vec::new());
        }

        let choice = or(heads.iter().cloned());
        let pivot = self.free_heads(&choice).pop().filter(|pivot| {
            let mut is_only = heads.len() > 1;
            self.for_each_head(&choice, &mut |head| is_only &= alike(head, pivot, false));
            is_only
        });
        let conjuncts = match (pivot.cloned(), heads.iter().position(|it| self.head(it).is_none()))
        {
            (Some(pivot), _) => {
                heads.clear();
                self.by_truth_of(&pivot, choice)
            }
            (None, Some(at)) => match heads.remove(at) {
                Formula::Junction(_, conjuncts) => conjuncts,
                Formula::Quantified(_, bound, body) => {
                    self.without_exists(&variables, bound, *body)?
                }
                fixpoint => return Err(self.existential(&fixpoint)),
            },
            (None, None) => self.choose(&variables, &std::mem::take(&mut heads))?,
        };
        // The clauses with most heads come first, so that a failure is found before an explosion.
        let (with, without): (Vec<_>, Vec<_>) =
            conjuncts.into_iter().partition(|it| self.has_head(it));
        let is_wide = !heads.is_empty();
        let mut clauses = Vec::new();
        for conjunct in with.into_iter().chain([and(without)]) {
            let parts = or(side.iter().chain(&heads).cloned().chain([conjunct]));
            let (variables, mut parts) = self.logic.copy_under(&variables, &parts);
            if is_wide {
                parts = self.logic.simplify(parts);
            }
            self.logic.within_budget()?;
            clauses.extend(
                (parts.as_truth() != Some(true)).then(|| Quantifier::Forall.over(variables, parts)),
            );
        }
        Ok(clauses)
    }

    /// A formula that grows with `head` is `f[true] & (head | f[false])`.
    fn by_truth_of(&mut self, head: &Formula, formula: Formula) -> Vec<Formula> {
        let [with, without] = [true, false].map(|value| {
            let mut copy = self.logic.copy(&formula);
            set(&mut copy, head, value);
            self.logic.simplify(copy)
        });
        vec![with, or([head.clone(), without])]
    }

    /// The conjuncts of `exists bound: body`, whose free variables include the `universal` ones.
    fn without_exists(
        &mut self,
        universal: &[VariableId],
        bound: Vec<VariableId>,
        body: Formula,
    ) -> Result<Vec<Formula>, Obstacle> {
        let whole = Quantifier::Exists.over(bound, body);
        let (mut bound, mut parts) = open(Quantifier::Exists, whole.clone());
        if let Some((at, value)) = parts
            .iter()
            .enumerate()
            .find_map(|(at, part)| Some((at, self.determined(part, &bound)?)))
        {
            let lookup = parts.remove(at);
            bound.retain(|&each| each != value);
            let is_defined = self.logic.copy(&Quantifier::Exists.over(vec![value], lookup.clone()));
            let holds = or([negated(lookup), Quantifier::Exists.over(bound, and(parts))]);
            return Ok(vec![is_defined, Quantifier::Forall.over(vec![value], holds)]);
        } else if let Some(pivot) = self.free_heads(&whole).first().copied().cloned() {
            return Ok(self.by_truth_of(&pivot, whole));
        } else if !self.heads.skolemise {
            return Err(self.existential(&whole));
        }
        let Formula::Quantified(_, bound, body) = whole else { unreachable!("it was made so") };
        Ok(vec![self.skolemise(universal, &bound, *body)])
    }

    /// The one of `bound` that `part` looks up in a function, by arguments that have none of them.
    fn determined(&self, part: &Formula, bound: &[VariableId]) -> Option<VariableId> {
        let Formula::Atom(Atom { relation, arguments }) = part else { return None };
        let is_open = |term: &Term| term.has_variable(&|each| bound.contains(&each));
        let keys = self.heads.keys.iter().filter(|_| !self.heads.relations.contains(relation));
        let mut keys =
            keys.filter(|key| key.relation == *relation && !key.left.contains(&key.right));
        keys.find_map(|key| {
            let mut columns = arguments.iter().enumerate();
            let is_closed = columns.all(|(at, term)| is_open(term) == (at == key.right));
            arguments[key.right].variable().filter(|_| is_closed)
        })
    }

    /// `p(s) | p(t)` is `exists z: p(z) & (z = s | z = t)`.
    fn choose(
        &mut self,
        universal: &[VariableId],
        heads: &[Formula],
    ) -> Result<Vec<Formula>, Obstacle> {
        let atoms: Vec<_> = heads.iter().filter_map(|head| self.head(head)).collect();
        if !self.heads.skolemise {
            return Err(Obstacle::Alternatives([atoms[0].clone(), atoms[1].clone()]));
        }
        let (mut chosen, mut bound) = (atoms[0].clone(), Vec::new());
        let mut rows = vec![Vec::new(); atoms.len()];
        for (column, term) in chosen.arguments.iter_mut().enumerate() {
            if atoms.iter().any(|atom| atom.arguments[column] != *term) {
                let variable =
                    self.logic.add(Variable::anonymous(finita_ir::Kind::Symbol), TypeId::SYMBOL);
                for (row, atom) in rows.iter_mut().zip(&atoms) {
                    row.push(self.logic.equal(variable, &atom.arguments[column]));
                }
                bound.push(variable);
                *term = Term::Variable(variable);
            }
        }
        let head = Formula::Atom(chosen);
        let head = if self.heads.positive { head } else { negated(head) };
        Ok(vec![self.skolemise(universal, &bound, and([head, or(rows.into_iter().map(and))]))])
    }

    fn skolemise(
        &mut self,
        universal: &[VariableId],
        bound: &[VariableId],
        mut body: Formula,
    ) -> Formula {
        let mut arguments = body.free_variables();
        arguments.retain(|variable| universal.contains(variable));
        let functions: Vec<_> = bound.iter().map(|_| self.logic.new_function()).collect();
        body.substitute(&mut |variable| {
            let function = functions[bound.iter().position(|&each| each == variable)?];
            Some(Term::Construct(function, terms(&arguments)))
        });
        self.split.functions.extend(functions);
        body
    }

    fn existential(&self, formula: &Formula) -> Obstacle {
        let mut found = None;
        formula.for_each_atom(&mut |atom, sign| {
            if sign == Some(self.heads.positive) && self.heads.relations.contains(&atom.relation) {
                found.get_or_insert(atom);
            }
        });
        Obstacle::Existential(found.expect("the formula has a head").clone())
    }

    fn has_head(&self, formula: &Formula) -> bool {
        formula.has_atom(&|relation| self.heads.relations.contains(&relation), self.heads.positive)
    }

    /// The atom of `formula`, if that is a head.
    fn head<'f>(&self, formula: &'f Formula) -> Option<&'f Atom> {
        match (formula, formula.parts(), self.heads.positive) {
            (Formula::Atom(atom), _, true) | (Formula::Not(_), [Formula::Atom(atom)], false) => {
                Some(atom).filter(|atom| self.heads.relations.contains(&atom.relation))
            }
            _ => None,
        }
    }

    /// The heads of `formula` that have none of the variables that it binds.
    fn free_heads<'f>(&self, formula: &'f Formula) -> Vec<&'f Formula> {
        let (free, mut found) = (formula.free_variables(), Vec::new());
        self.for_each_head(formula, &mut |head| {
            let is_free =
                self.head(head).is_some() && !head.has_variable(&|it| !free.contains(&it));
            found.extend(is_free.then_some(head));
        });
        found
    }

    /// Calls `visit` on each head, and on each fixpoint that has one.
    fn for_each_head<'f>(&self, formula: &'f Formula, visit: &mut impl FnMut(&'f Formula)) {
        if matches!(formula, Formula::Junction(..) | Formula::Quantified(..)) {
            formula.parts().iter().for_each(|part| self.for_each_head(part, visit));
        } else if self.has_head(formula) {
            visit(formula);
        }
    }
}

/// Puts `value` for each occurrence of `literal` that is not inside a fixpoint.
fn set(formula: &mut Formula, literal: &Formula, value: bool) {
    if matches!(formula, Formula::Junction(..) | Formula::Quantified(..)) {
        formula.parts_mut().iter_mut().for_each(|part| set(part, literal, value));
    } else if formula == literal {
        *formula = Formula::truth(value);
    }
}
