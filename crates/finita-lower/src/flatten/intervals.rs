//! Takes intervals apart, since they are no values: each becomes its start and its end.
//!
//! `f..t = a..b intersection c..d` becomes `a..b possibly concurrent c..d`,
//! `f = later_start(a, c)` and `t = earlier_end(b, d)`.

use finita_ir::{Comparator, Function, TimeFunction};
use finita_time::{Certainty, Test};

use super::{Block, Flattened, Flattener, Goal, Node, NodeId, Wildcards};
use crate::surface::{Form, Literal, Operator, Term};
use crate::{Problem, TimeProblem};

/// What a goal says of times that are all of one type.
#[derive(Clone, Copy)]
pub(crate) enum Timing {
    /// Of two intervals, that they pass a test.
    Test(Certainty, Test),
    /// Of two intervals, that they are the same.
    Same,
    /// Of a variable and an interval, that it is one of the instants of that.
    Instant,
}

static INTERSECTION: [Operator; 2] = selectors(TimeFunction::LaterStart, TimeFunction::EarlierEnd);
static UNION: [Operator; 2] = selectors(TimeFunction::EarlierStart, TimeFunction::LaterEnd);

const fn selectors(from: TimeFunction, to: TimeFunction) -> [Operator; 2] {
    [Operator::Call(Function::Time(from)), Operator::Call(Function::Time(to))]
}

impl<'c> Flattener<'c, '_> {
    /// Adds the goals of `literal` if it is about intervals, and says whether it is.
    pub(super) fn timing(
        &mut self,
        block: &mut Block<'c, '_>,
        literal: &'c Literal,
        mut negated: bool,
    ) -> Flattened<bool> {
        let (timing, times) = match literal {
            Literal::During(certainty, test, sides) => (
                Timing::Test(*certainty, *test),
                self.all_ends(block, sides, Wildcards::Forbidden)?,
            ),
            Literal::Member(sides) if is_interval(&sides[1]) => {
                let instant = self.instant(block, &sides[0], negated)?;
                let [from, to] = self.ends(block, &sides[1], Wildcards::Forbidden)?;
                (Timing::Instant, vec![instant, from, to])
            }
            Literal::Compare(comparator @ (Comparator::Equal | Comparator::NotEqual), sides) => {
                // Between two operators `=` compares sets, unless one of them has a `..`.
                let is_operator = |side: &Term| operands(side).is_some();
                if !sides.iter().any(is_interval) {
                    return Ok(false);
                } else if let Some(side) =
                    sides.iter().find(|side| !is_interval(side) && !is_operator(side))
                {
                    return Err(Problem::from(TimeProblem::NoInterval).at(side.site));
                }
                negated ^= *comparator == Comparator::NotEqual;
                let wildcards = if negated { Wildcards::Forbidden } else { Wildcards::Match };
                (Timing::Same, self.all_ends(block, sides, wildcards)?)
            }
            _ => return Ok(false),
        };
        block.goals.push(Goal::Timing { timing, negated, times });
        Ok(true)
    }

    fn all_ends(
        &mut self,
        block: &mut Block<'c, '_>,
        [one, other]: &'c [Term; 2],
        wildcards: Wildcards,
    ) -> Flattened<Vec<NodeId>> {
        Ok([self.ends(block, one, wildcards)?, self.ends(block, other, wildcards)?].concat())
    }

    /// The start and the end of `term`. A lone time is both.
    fn ends(
        &mut self,
        block: &mut Block<'c, '_>,
        term: &'c Term,
        wildcards: Wildcards,
    ) -> Flattened<[NodeId; 2]> {
        if let Form::Apply(Operator::Interval, ends) = &term.form {
            return Ok([
                self.term(block, &ends[0], wildcards)?,
                self.term(block, &ends[1], wildcards)?,
            ]);
        }
        let Some((selectors, sides)) = operands(term) else {
            return Ok([self.term(block, term, wildcards)?; 2]);
        };
        // Each level repeats the terms of all those below it.
        let times = self.all_ends(block, sides, Wildcards::Forbidden)?;
        (0..self.rule.nodes.len()).try_for_each(|_| self.spend())?;
        let ends = [0, 1].map(|end| {
            self.node(Node::Apply(&selectors[end], vec![times[end], times[end + 2]]), term.site)
        });
        let timing = Timing::Test(Certainty::Possibly, Test::Concurrent);
        block.goals.push(Goal::Timing { timing, negated: false, times });
        Ok(ends)
    }

    /// A variable that is equal to `term`.
    fn instant(
        &mut self,
        block: &mut Block<'c, '_>,
        term: &'c Term,
        negated: bool,
    ) -> Flattened<NodeId> {
        let wildcards = match term.form {
            _ if negated => Wildcards::Forbidden,
            Form::Wildcard => Wildcards::Distinguish,
            _ => Wildcards::Match,
        };
        let node = self.term(block, term, wildcards)?;
        if matches!(self.rule.nodes[node.0].0, Node::Variable(_)) {
            return Ok(node);
        }
        let variable = self.anonymous(term.site);
        block.goals.push(Goal::Compare(Comparator::Equal, [variable, node]));
        Ok(variable)
    }
}

/// Whether the form of `term` shows that it is an interval, and not a set.
fn is_interval(term: &Term) -> bool {
    matches!(term.form, Form::Apply(Operator::Interval, _))
        || operands(term).is_some_and(|(_, sides)| sides.iter().any(is_interval))
}

/// For an `intersection` or a `union`, what chooses its two ends, and its operands.
fn operands(term: &Term) -> Option<(&'static [Operator; 2], &[Term; 2])> {
    let (selectors, sides) = match &term.form {
        Form::Apply(Operator::Call(Function::Intersection), sides) => (&INTERSECTION, sides),
        Form::Apply(Operator::Call(Function::Union), sides) => (&UNION, sides),
        _ => return None,
    };
    Some((selectors, sides.as_slice().try_into().ok()?))
}
