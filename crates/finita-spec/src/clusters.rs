//! The graph specification of a relation, as text to draw.

use finita_ir::{Kind, RelationId};

use crate::description::Description;
use crate::instants::{Instant, Instants};
use crate::meter::{Halt, Meter};
use crate::time::{Lasso, Timeline};
use crate::{Error, Key, Show, Specification};

/// Values of a functional column that no fact tells apart, whatever is built on them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cluster {
    /// The least of them. A run of instants with the same facts is one cluster here, `first..last`.
    pub representative: String,
    /// The facts about them, with `_` in the functional column.
    pub slice: Vec<String>,
}

/// The clusters of a relation, but for the one in which nothing ever holds.
///
/// Over time, keys with different periods get clusters of their own.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Clusters {
    /// The clusters.
    pub clusters: Vec<Cluster>,
    /// From which cluster to which a letter, or `+ 1`, leads, in order.
    pub successors: Vec<(usize, usize, String)>,
}

impl Specification<'_> {
    /// The clusters of `relation`, of which there are none if it is listed.
    pub fn clusters(&self, relation: RelationId, show: Show) -> Result<Clusters, Error> {
        let mut graph = Clusters::default();
        let Some(description) = self.descriptions.get(&relation) else { return Ok(graph) };
        let (schema, column) = (&self.program.schema, description.column());
        let mut kinds = schema.kinds(relation);
        kinds.remove(column);
        let fact = |key: &Key| {
            let mut texts: Vec<_> =
                kinds.iter().zip(key).map(|(&kind, &cell)| show(kind, cell)).collect();
            texts.insert(column, "_".into());
            format!("{}({})", schema[relation].name, texts.join(", "))
        };
        match description {
            Description::Time(timeline) => {
                let (meter, halted) = (self.meter(description), self.halted(relation));
                for (form, own) in timeline.by_form() {
                    let (facts, text) = (Vec::from_iter(own.sets.keys().map(fact)), |position| {
                        timeline.scale.text(timeline.scale.at(form, position))
                    });
                    let lassos = own.lassos(&meter).map_err(&halted)?;
                    for lasso in
                        lassos.ok_or(Error::NoBeginning { origin: self.origin(relation) })?
                    {
                        add_lasso(&mut graph, &own, &lasso, (&facts, &text), &meter)
                            .map_err(&halted)?;
                    }
                }
            }
            Description::Terms(machine) => {
                let facts: Vec<_> = description.keys().map(fact).collect();
                let terms = machine.representatives(&self.alphabet, self.model.interner());
                let meter = self.meter(description);
                for (index, (state, &term)) in machine.states.iter().zip(&terms).skip(1).enumerate()
                {
                    let slice =
                        state.facts.iter().map(|&key| facts[key as usize].clone()).collect();
                    let representative = show(Kind::Term, term);
                    meter.spend(representative.len()).map_err(self.halted(relation))?;
                    graph.clusters.push(Cluster { representative, slice });
                    let mut edges = state.edges.clone();
                    edges.sort_by_key(|edge| edge.1);
                    graph.successors.extend(edges.into_iter().map(|(letter, next)| {
                        (index, next as usize - 1, self.alphabet.spell(letter, &schema.types, show))
                    }));
                }
            }
        }
        Ok(graph)
    }
}

fn add_lasso(
    graph: &mut Clusters,
    timeline: &Timeline,
    lasso: &Lasso,
    (facts, text): (&[String], &dyn Fn(Instant) -> Result<String, Halt>),
    meter: &Meter,
) -> Result<(), Halt> {
    let end = lasso.threshold + lasso.period;
    let mut cuts = vec![lasso.start, lasso.threshold, end];
    for &key in &lasso.keys {
        for (start, end) in
            timeline.sets[key].and(&Instants::between(lasso.start, end), 0, meter)?.runs()
        {
            cuts.extend([start, end]);
            meter.hold(cuts.len())?;
        }
    }
    cuts.sort_unstable();
    cuts.dedup();
    let first = graph.clusters.len();
    let turn = first + cuts.partition_point(|&cut| cut < lasso.threshold);
    for (index, pair) in (first..).zip(cuts.windows(2)) {
        meter.spend(lasso.keys.len())?;
        let (start, last) = (pair[0], pair[1] - 1);
        let keys = lasso.keys.iter().filter(|&&key| timeline.sets[key].contains(start));
        let representative =
            if start == last { text(start)? } else { format!("{}..{}", text(start)?, text(last)?) };
        graph
            .clusters
            .push(Cluster { representative, slice: keys.map(|&key| facts[key].clone()).collect() });
        graph.successors.push((index, if pair[1] == end { turn } else { index + 1 }, "+ 1".into()));
    }
    Ok(())
}
