//! A rule as goals in which no pattern holds a call.
//!
//! `p(x + 1) :- q(x, x * 2).` becomes `p(t) :- q(x, u), u = x * 2` and then `t = x + 1`.

use finita_ir::{
    Aggregator, Atom, Comparator, Kind, Literal, Rule, Term, VariableId, unknown_variant,
};

use super::graph::Test;

#[derive(Clone, Debug)]
pub(super) enum Goal {
    Absent(Atom),
    /// Only the right side can be a call.
    Equal([Term; 2]),
    Test(Test, [Term; 2]),
    /// `in` or a range, as [`Step::Among`](super::graph::Step::Among) has it.
    Among {
        negated: bool,
        kind: Kind,
        pattern: Term,
        operands: Vec<Term>,
    },
    Aggregate(Aggregate),
}

#[derive(Clone, Debug)]
pub(super) struct Aggregate {
    pub(super) result: VariableId,
    pub(super) aggregator: Aggregator,
    pub(super) value: Option<VariableId>,
    pub(super) parameters: Vec<VariableId>,
    /// The variables whose assignments it ranges over.
    pub(super) locals: Vec<VariableId>,
    pub(super) body: Conjunction,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Conjunction {
    pub(super) atoms: Vec<Atom>,
    pub(super) goals: Vec<Goal>,
}

/// A flat rule.
pub(super) struct Clause {
    pub(super) body: Conjunction,
    /// A variable for each column of the head, and the goals that give those their values.
    pub(super) head: (Vec<VariableId>, Vec<Goal>),
    /// The kind of each variable.
    pub(super) kinds: Vec<Kind>,
}

pub(super) fn flatten(rule: &Rule) -> Clause {
    let kinds = rule.variables.iter().map(|variable| variable.kind).collect();
    let (mut flattener, mut goals) = (Flattener { rule, kinds }, Vec::new());
    let body = flattener.conjunction(&rule.body);
    let head = rule.head.arguments.iter().map(|term| flattener.name(term, &mut goals)).collect();
    Clause { body, head: (head, goals), kinds: flattener.kinds }
}

struct Flattener<'a> {
    rule: &'a Rule,
    kinds: Vec<Kind>,
}

impl Flattener<'_> {
    fn conjunction(&mut self, literals: &[Literal]) -> Conjunction {
        let Conjunction { mut atoms, mut goals } = Conjunction::default();
        for literal in literals {
            let out = &mut goals;
            let goal = match literal {
                Literal::Positive(atom) => {
                    atoms.push(self.atom(atom, out));
                    continue;
                }
                Literal::Negative(atom) => Goal::Absent(self.atom(atom, out)),
                Literal::Compare { comparator: Comparator::Equal, left, right, .. } => {
                    let is_call = |term: &Term| matches!(term, Term::Call(..));
                    let [left, right] = if is_call(left) { [right, left] } else { [left, right] };
                    let right = if is_call(right) { right.clone() } else { self.plain(right, out) };
                    Goal::Equal([self.plain(left, out), right])
                }
                Literal::Compare { comparator, kind, left, right } => {
                    Goal::Test(Test::Compare(*comparator, *kind), [left.clone(), right.clone()])
                }
                &Literal::Text { test, negated, ref pattern, ref text } => {
                    let test = Test::Text { test, negated, origin: self.rule.origin };
                    Goal::Test(test, [pattern.clone(), text.clone()])
                }
                &Literal::Member { negated, kind, ref member, ref set } => {
                    let (pattern, operands) = (self.plain(member, out), vec![self.plain(set, out)]);
                    Goal::Among { negated, kind, pattern, operands }
                }
                Literal::Range { result, from, to, step } => Goal::Among {
                    negated: false,
                    kind: self.kinds[result.index()],
                    pattern: Term::Variable(*result),
                    operands: [from, to]
                        .into_iter()
                        .chain(step)
                        .map(|it| self.plain(it, out))
                        .collect(),
                },
                Literal::Aggregate(aggregate) => Goal::Aggregate(self.aggregate(aggregate)),
                Literal::False => Goal::Equal([0, 1].map(|it| Term::Constant(it.into()))),
                other => unknown_variant(other),
            };
            goals.push(goal);
        }
        Conjunction { atoms, goals }
    }

    fn aggregate(&mut self, aggregate: &finita_ir::Aggregate) -> Aggregate {
        let (parameters, mut body) =
            (self.rule.parameters(aggregate), self.conjunction(&aggregate.body));
        let mut locals = Vec::from_iter(body.atoms.iter().flat_map(|it| variables(&it.arguments)));
        locals.extend(body.goals.iter().flat_map(Goal::variables));
        locals.retain(|variable| !parameters.contains(variable));
        let value = aggregate.value.as_ref().map(|value| self.name(value, &mut body.goals));
        let (result, aggregator) = (aggregate.result, aggregate.aggregator);
        Aggregate { result, aggregator, value, parameters, locals, body }
    }

    fn atom(&mut self, atom: &Atom, goals: &mut Vec<Goal>) -> Atom {
        let arguments = atom.arguments.iter().map(|term| self.plain(term, goals)).collect();
        Atom { relation: atom.relation, arguments }
    }

    /// `term` with a variable for each call.
    fn plain(&mut self, term: &Term, goals: &mut Vec<Goal>) -> Term {
        match term {
            Term::Call(..) => Term::Variable(self.name(term, goals)),
            Term::Construct(constructor, fields) => Term::Construct(
                *constructor,
                fields.iter().map(|it| self.plain(it, goals)).collect(),
            ),
            Term::Variable(_) | Term::Wildcard | Term::Constant(_) => term.clone(),
            other => unknown_variant(other),
        }
    }

    /// A variable that has the value of `term`.
    fn name(&mut self, term: &Term, goals: &mut Vec<Goal>) -> VariableId {
        term.variable().unwrap_or_else(|| {
            self.kinds.push(term.kind(&self.rule.variables).expect("a value is no wildcard"));
            let fresh = VariableId::new(self.kinds.len() - 1);
            goals.push(Goal::Equal([Term::Variable(fresh), term.clone()]));
            fresh
        })
    }
}

impl Goal {
    /// All that it shares with other goals. One may come twice.
    pub(super) fn variables(&self) -> Vec<VariableId> {
        match self {
            Goal::Absent(atom) => variables(&atom.arguments),
            Goal::Equal(sides) | Goal::Test(_, sides) => variables(sides),
            Goal::Among { pattern, operands, .. } => variables(operands.iter().chain([pattern])),
            Goal::Aggregate(aggregate) => [&aggregate.parameters[..], &[aggregate.result]].concat(),
        }
    }

    /// Whether it can run on rows that have the variables that are `known`.
    pub(super) fn is_ready(&self, known: &impl Fn(VariableId) -> bool) -> bool {
        match self {
            Goal::Equal(sides) => orient(sides, known).is_some(),
            Goal::Among { negated: false, operands, .. } => {
                variables(operands).into_iter().all(known)
            }
            Goal::Aggregate(aggregate) => aggregate.parameters.iter().copied().all(known),
            Goal::Absent(_) | Goal::Test(..) | Goal::Among { .. } => {
                self.variables().into_iter().all(known)
            }
        }
    }

    /// Whether it is an equation or a test with a side that may be undefined.
    pub(super) fn is_partial(&self, wraps: bool) -> bool {
        let (Goal::Equal(sides) | Goal::Test(_, sides)) = self else { return false };
        let mut found = false;
        for side in sides {
            side.walk(&mut |term| {
                found |= matches!(term, Term::Call(it, kind, _) if it.is_partial(*kind, wraps))
            });
        }
        found
    }
}

/// The pattern and the value of an equation, if one side has a value.
pub(super) fn orient<'a>(
    [left, right]: &'a [Term; 2],
    known: &impl Fn(VariableId) -> bool,
) -> Option<[&'a Term; 2]> {
    let has_value = |term: &Term| !term.has_wildcard() && !term.has_variable(&|it| !known(it));
    // Taking a term apart is better than building one, which would be interned for good.
    let may_flip = has_value(left) && !matches!(right, Term::Call(..));
    if may_flip && !(has_value(right) && matches!(left, Term::Construct(..))) {
        Some([right, left])
    } else {
        has_value(right).then_some([left, right])
    }
}

pub(super) fn variables<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<VariableId> {
    let mut found = Vec::new();
    terms.into_iter().for_each(|term| term.for_each_variable(&mut |each| found.push(each)));
    found
}
