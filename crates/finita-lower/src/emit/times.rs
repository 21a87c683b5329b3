//! Writes the terms and goals that are about times.

use finita_ir::{
    Comparator, Function, Intervals, Kind, Literal, Term, TimeFunction, TypeId, Value,
};

use super::{Emitted, Emitter};
use crate::flatten::{Node, NodeId, Timing};
use crate::surface::{Constant, Operator};
use crate::{Problem, TimeProblem};

impl Emitter<'_> {
    pub(super) fn timing(
        &mut self,
        timing: Timing,
        negated: bool,
        times: &[NodeId],
        body: &mut Vec<Literal>,
    ) -> Emitted<()> {
        let ty = self.time_type(times[0]).expect("the goal is typed");
        let (types, site) = (&self.typer.scope.schema.types, self.rule.site(times[0]));
        let mut terms = self.terms(times)?;
        let literals = match timing {
            Timing::Test(certainty, test) => {
                let intervals =
                    Intervals { types, ty, ends: terms.try_into().expect("there are four ends") };
                if negated {
                    body.push(intervals.refute(certainty, test));
                } else {
                    body.extend(intervals.satisfy(certainty, test));
                }
                return Ok(());
            }
            Timing::Same => {
                let others = terms.split_off(2);
                let pairs = terms
                    .into_iter()
                    .zip(others)
                    .filter(|(a, b)| ![a, b].contains(&&Term::Wildcard));
                let (comparator, kind) = (Comparator::Equal, Kind::Time(ty));
                pairs
                    .map(|(left, right)| Literal::Compare { comparator, kind, left, right })
                    .collect()
            }
            Timing::Instant => {
                let [instant, from, to] = terms.try_into().expect("there are three times");
                let result = instant.variable().expect("flattening gave it a variable");
                vec![Literal::Range { result, from, to, step: None }]
            }
        };
        if negated {
            self.refute_all(literals, site, body);
        } else {
            body.extend(literals);
        }
        Ok(())
    }

    /// The term of `id`, if that is the text of a time or an operation on times.
    pub(super) fn time_term(&mut self, id: NodeId) -> Emitted<Option<Term>> {
        let ((node, site), types) = (&self.rule.nodes[id.0], &self.typer.scope.schema.types);
        let fail = |problem: TimeProblem| Problem::from(problem).at(*site);
        let (function, ty, operands) = match node {
            Node::Constant(Constant::Symbol(text)) if let Some(ty) = self.time_type(id) => {
                let time = types
                    .calendar(ty)
                    .parse(text)
                    .map_err(|cause| fail(TimeProblem::NoSuchTime(ty, cause)))?;
                return Ok(Some(Term::Constant(Value::Time(ty, time))));
            }
            Node::Apply(Operator::Time(_), fields) => {
                let ty = self.time_type(id).expect("it has its own type");
                let fields = self.terms(fields)?;
                self.check_fields(ty, &fields)
                    .map_err(|cause| fail(TimeProblem::NoSuchTime(ty, cause)))?;
                (TimeFunction::Build, ty, fields)
            }
            Node::Apply(Operator::Call(Function::Time(function)), operands) => {
                let ty = self.time_type(operands[0]).expect("the call is typed");
                let calendar = types.calendar(ty);
                if function.field().is_some_and(|index| index >= calendar.fields().len()) {
                    return Err(fail(TimeProblem::NoField(ty)));
                }
                if let TimeFunction::Name(index) = *function
                    && calendar.name(index.into(), 1).is_none()
                {
                    return Err(fail(TimeProblem::NoNames(ty)));
                }
                (*function, ty, self.terms(operands)?)
            }
            Node::Apply(Operator::Call(function @ (Function::Add | Function::Subtract)), sides) => {
                let [left, right] = [0, 1].map(|side| self.time_type(sides[side]));
                let Some(ty) = left.or(right) else { return Ok(None) };
                let mut terms = self.terms(sides)?;
                if left.is_none() {
                    terms.reverse();
                } else if right.is_none() && *function == Function::Subtract {
                    terms[1] = negated(terms[1].clone());
                }
                (
                    if left == right { TimeFunction::Distance } else { TimeFunction::Shift },
                    ty,
                    terms,
                )
            }
            _ => return Ok(None),
        };
        let term = function.folded(types, ty, operands);
        term.map(Some).map_err(|cause| fail(TimeProblem::NoSuchTime(ty, cause)))
    }

    /// Finds a constant that no time has, as in `date(y, 13, d)`.
    fn check_fields(&self, ty: TypeId, fields: &[Term]) -> Result<(), finita_time::Error> {
        let calendar = self.typer.scope.schema.types.calendar(ty);
        let value = |(index, field): (usize, &Term)| match field {
            Term::Constant(Value::Number(number)) => Ok(Some(*number)),
            Term::Constant(Value::Symbol(name)) => calendar.value(index, name).map(Some),
            _ => Ok(None),
        };
        let known: Vec<_> = fields.iter().enumerate().map(value).collect::<Result<_, _>>()?;
        calendar.time(&known).map(drop)
    }

    fn time_type(&self, node: NodeId) -> Option<TypeId> {
        if let Kind::Time(ty) = self.kind(self.typer.nodes[node.0]) { Some(ty) } else { None }
    }
}

fn negated(term: Term) -> Term {
    match term {
        Term::Constant(Value::Number(number)) => Term::Constant(number.saturating_neg().into()),
        _ => Term::Call(Function::Negate, Kind::Number, vec![term]),
    }
}
