//! A machine as a regular expression, by eliminating one state at a time.

use std::collections::{BTreeMap, BTreeSet};

use super::{LetterId, Machine};
use crate::meter::{Halt, Meter};

/// So many bytes of an expression count as one piece of a description.
const BYTES_PER_PIECE: usize = 4;

impl Machine {
    /// The words that lead to a fact, with `spell` for each letter. There must be some.
    pub(crate) fn expression(
        &self,
        spell: &dyn Fn(LetterId) -> String,
        meter: &Meter,
    ) -> Result<String, Halt> {
        let end = self.states.len();
        let mut graph = Graph {
            outgoing: vec![BTreeMap::new(); end + 1],
            incoming: vec![BTreeSet::new(); end + 1],
        };
        for (from, state) in self.states.iter().enumerate() {
            for &(letter, to) in &state.edges {
                graph.add(
                    from,
                    to as usize,
                    Expression { text: spell(letter), form: Form::Unit, is_optional: false },
                );
            }
            if !state.facts.is_empty() {
                graph.add(from, end, Expression::NOTHING);
            }
        }
        let mut order: BTreeSet<_> = (1..end).map(|state| graph.priority(state)).collect();
        while let Some((.., state)) = order.pop_first() {
            let mut neighbours = graph.incoming[state].clone();
            neighbours.extend(graph.outgoing[state].keys());
            neighbours.retain(|&each| order.remove(&graph.priority(each)));
            graph.eliminate(state, meter)?;
            order.extend(neighbours.into_iter().map(|each| graph.priority(each)));
        }
        Ok(graph.outgoing[0].remove(&end).expect("some word leads to a fact").text)
    }
}

struct Graph {
    outgoing: Vec<BTreeMap<usize, Expression>>,
    incoming: Vec<BTreeSet<usize>>,
}

impl Graph {
    fn add(&mut self, from: usize, to: usize, new: Expression) {
        let old = self.outgoing[from].remove(&to);
        self.outgoing[from].insert(to, if let Some(old) = old { old.or(new) } else { new });
        self.incoming[to].insert(from);
    }

    /// States that make few new edges go first, then those with short ones, then the deepest.
    fn priority(&self, state: usize) -> (usize, usize, std::cmp::Reverse<usize>, usize) {
        let (outgoing, loops) =
            (&self.outgoing[state], usize::from(self.incoming[state].contains(&state)));
        let edges = (self.incoming[state].len() - loops) * (outgoing.len() - loops);
        let length = outgoing.values().map(|each| each.text.len()).sum::<usize>();
        (edges, length / 1024, std::cmp::Reverse(state), state)
    }

    fn eliminate(&mut self, state: usize, meter: &Meter) -> Result<(), Halt> {
        let mut outgoing = std::mem::take(&mut self.outgoing[state]);
        let cycle = outgoing.remove(&state);
        outgoing.keys().for_each(|&to| _ = self.incoming[to].remove(&state));
        for from in
            std::mem::take(&mut self.incoming[state]).into_iter().filter(|&each| each != state)
        {
            let first = self.outgoing[from].remove(&state).expect("the edge is listed");
            let first = if let Some(cycle) = &cycle { first.then_repeat(cycle) } else { first };
            for (&to, last) in &outgoing {
                self.add(from, to, first.then(last));
                let pieces = self.outgoing[from][&to].text.len() / BYTES_PER_PIECE;
                meter.hold(pieces).and(meter.spend(8 + pieces))?;
            }
        }
        Ok(())
    }
}

#[derive(Clone, PartialEq)]
struct Expression {
    text: String,
    form: Form,
    /// Whether it also matches the empty word, which `text` does not show yet.
    is_optional: bool,
}

/// The loosest operator in a text.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Form {
    Unit,
    Sequence,
    Choice,
}

impl Expression {
    /// The empty word.
    const NOTHING: Expression =
        Expression { text: String::new(), form: Form::Unit, is_optional: true };

    fn or(self, other: Expression) -> Expression {
        let is_optional = self.is_optional || other.is_optional;
        match (self.text.is_empty(), other.text.is_empty()) {
            (true, _) => Expression { is_optional, ..other },
            (_, true) => Expression { is_optional, ..self },
            _ => Expression {
                text: format!("{} | {}", self.text, other.text),
                form: Form::Choice,
                is_optional,
            },
        }
    }

    fn then(&self, other: &Expression) -> Expression {
        if self.text.is_empty() || other.text.is_empty() {
            return if self.text.is_empty() { other.clone() } else { self.clone() };
        }
        Expression::sequence(format!("{} {}", self.factor(), other.factor()))
    }

    /// This, and then `cycle` any number of times.
    fn then_repeat(&self, cycle: &Expression) -> Expression {
        if self == cycle {
            Expression::sequence(format!("{}+", cycle.within(Form::Unit)))
        } else {
            self.then(&Expression::sequence(format!("{}*", cycle.within(Form::Unit))))
        }
    }

    fn sequence(text: String) -> Expression {
        Expression { text, form: Form::Sequence, is_optional: false }
    }

    fn factor(&self) -> String {
        if self.is_optional { self.within(Form::Unit) + "?" } else { self.within(Form::Sequence) }
    }

    fn within(&self, form: Form) -> String {
        if self.form > form { format!("({})", self.text) } else { self.text.clone() }
    }
}
