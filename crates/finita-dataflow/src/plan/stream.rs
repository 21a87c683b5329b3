//! The rows that match part of a body, as a node and the steps that are still to be put after it.

use finita_ir::{Kind, Term, VariableId, unknown_variant};

use super::graph::{Graph, Mapping, Node, NodeId, Pattern, Step};

#[derive(Clone, Debug)]
pub(super) struct Stream {
    pub(super) node: NodeId,
    steps: Vec<Step>,
    slots: Vec<Slot>,
    /// How often it has dropped something that told its rows apart. With none it is a set.
    pub(super) losses: u32,
    /// An estimate.
    pub(super) rows: f64,
}

#[derive(Clone, Copy, Debug)]
struct Slot {
    variable: Option<VariableId>,
    /// Whether the other slots determine it.
    is_implied: bool,
    /// An estimate of how many it takes.
    values: f64,
}

impl Stream {
    /// `node`, a set of about so many `rows`, with a variable and a number of values for each column.
    pub(super) fn new(
        node: NodeId,
        rows: f64,
        columns: impl IntoIterator<Item = (VariableId, f64)>,
    ) -> Self {
        let slot = |(it, values)| Slot { variable: Some(it), is_implied: false, values };
        let slots = columns.into_iter().map(slot).collect();
        Stream { node, steps: Vec::new(), slots, losses: 0, rows }
    }

    /// The rows of such a node that match `arguments`.
    pub(super) fn scan(node: NodeId, rows: f64, values: &[f64], arguments: &[Term]) -> Self {
        let mut stream = Stream::new(node, rows, []);
        for (term, &values) in arguments.iter().zip(values) {
            let variable = term.variable().filter(|&it| !stream.has(it));
            stream.slots.push(Slot { variable, is_implied: false, values });
        }
        for (at, term) in arguments.iter().enumerate() {
            if stream.slots[at].variable.is_none() && *term != Term::Wildcard {
                let pattern = stream.pattern(term, false);
                stream.rows /= if pattern.is_fixed() { values[at].max(1.0) } else { 1.0 };
                stream.slots[at].is_implied = !term.has_wildcard();
                stream.steps.push(Step::Match(pattern, Term::Variable(VariableId::new(at))));
            }
        }
        stream
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = VariableId> + Clone {
        self.slots.iter().filter_map(|slot| slot.variable)
    }

    pub(super) fn has(&self, variable: VariableId) -> bool {
        self.variables().any(|each| each == variable)
    }

    /// About how many values `variable` takes.
    pub(super) fn values(&self, variable: VariableId) -> f64 {
        self.slots[self.slot(variable)].values.min(self.rows).max(1.0)
    }

    /// Whether it is its node as that stands.
    pub(super) fn is_settled(&self) -> bool {
        self.steps.is_empty()
    }

    pub(super) fn push(&mut self, step: Step) {
        self.steps.push(step);
    }

    /// Adds the step `pattern = value`.
    pub(super) fn equate(&mut self, pattern: &Term, value: &Term) {
        let value = self.term(value);
        let pattern = self.pattern(pattern, true);
        self.push(Step::Match(pattern, value));
    }

    /// `term`, whose variables it has, over its slots.
    pub(super) fn term(&self, term: &Term) -> Term {
        let mut term = term.clone();
        term.substitute(&mut |it| Some(Term::Variable(VariableId::new(self.slot(it)))));
        term
    }

    /// The pattern for the next step. The new variables of `term` get their slots.
    pub(super) fn pattern(&mut self, term: &Term, is_implied: bool) -> Pattern {
        match term {
            Term::Wildcard => Pattern::Any,
            Term::Variable(variable) if self.has(*variable) => Pattern::Slot(self.slot(*variable)),
            Term::Variable(variable) => {
                self.slots.push(Slot { variable: Some(*variable), is_implied, values: self.rows });
                Pattern::Bind
            }
            Term::Constant(value) => Pattern::Constant(value.clone()),
            Term::Construct(constructor, fields) => {
                let fields = fields.iter().map(|field| self.pattern(field, is_implied));
                Pattern::Term(*constructor, fields.collect())
            }
            Term::Call(..) => unreachable!("a goal has no call in a pattern"),
            other => unknown_variant(other),
        }
    }

    /// The same rows as a node with just these `columns`. `kinds` are those of all variables.
    pub(super) fn project(
        &self,
        columns: &[VariableId],
        graph: &mut Graph,
        kinds: &[Kind],
    ) -> Self {
        let output = Vec::from_iter(columns.iter().map(|&it| self.slot(it)));
        let mut dropped = self.slots.iter().enumerate().filter(|(at, _)| !output.contains(at));
        let losses = self.losses + u32::from(dropped.any(|(_, slot)| !slot.is_implied));
        let node = if self.is_settled() && output.iter().copied().eq(0..self.slots.len()) {
            self.node
        } else {
            let mapping = Mapping { steps: self.steps.clone(), output };
            let kinds = columns.iter().map(|it| kinds[it.index()]).collect();
            graph.add(Node::Map(self.node, mapping), kinds)
        };
        let values = columns.iter().map(|&it| (it, self.values(it)));
        let rows = self.rows.min(values.clone().map(|it| it.1).product());
        Stream { losses, ..Stream::new(node, rows, values) }
    }

    /// The same for a settled stream, with each row once.
    pub(super) fn distinct(mut self, graph: &mut Graph) -> Self {
        assert!(self.is_settled(), "its steps would come too late");
        if std::mem::take(&mut self.losses) > 0 {
            self.node = graph.add_alike(Node::Distinct(self.node, None));
        }
        self
    }

    /// The same, and none of its changes cancel each other.
    pub(super) fn consolidated(mut self, graph: &mut Graph) -> Self {
        let node = graph.node(self.node);
        self.losses +=
            u32::from(!matches!(node, Node::Given(_) | Node::Facts(_) | Node::Distinct(..)));
        self.distinct(graph)
    }

    fn slot(&self, variable: VariableId) -> usize {
        let slot = self.slots.iter().position(|slot| slot.variable == Some(variable));
        slot.expect("a goal waits for its variables")
    }
}
