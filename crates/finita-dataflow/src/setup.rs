//! A dataflow before it starts: it has been checked, has met its peers, and is loading rows.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use finita_analysis::{Size, needed};
use finita_engine::{Interner, Rows};
use finita_ir::{Program, RelationId};
use rustc_hash::FxBuildHasher;

use crate::cluster::Peers;
use crate::shared::Shared;
use crate::wire::Digests;
use crate::{Changes, Dataflow, Error, Settings, plan, support};

/// How many of a column's least digests are kept, from which its number of values is estimated.
const SKETCH: usize = 512;

/// An input that starts empty is planned as if it had this many rows.
const UNKNOWN_ROWS: f64 = 1000.0;

/// A program that takes its first rows, and then starts.
pub struct Setup<'a> {
    program: &'a Program,
    settings: Settings,
    shared: Arc<Shared>,
    peers: Option<Peers>,
    /// The inputs that an output depends on.
    surveys: BTreeMap<RelationId, Survey>,
    /// This process's share of them.
    share: Vec<(RelationId, Rows)>,
}

/// What is known of all the rows of an input, whatever their order.
struct Survey {
    rows: u64,
    checksum: u64,
    least: Vec<BTreeSet<u64>>,
}

impl<'a> Setup<'a> {
    /// Checks that `program`, which is in the core language, can be evaluated. In a cluster it then
    /// waits for the other processes.
    ///
    /// # Panics
    /// This or [`start`](Self::start) may, if the program is ill typed or unsafe.
    pub fn new(program: &'a Program, mut settings: Settings) -> Result<Self, Error> {
        let is_cluster = settings.cluster.as_ref().is_some_and(|it| it.hosts.len() != 1);
        support::check(program, is_cluster)?;
        if settings.threads == 0 {
            settings.threads = std::thread::available_parallelism().map_or(1, usize::from);
        }
        let shared = Arc::new(Shared::new(&program.schema.types, settings.options.clone()));
        let mut peers = None;
        if let Some(cluster) = settings.cluster.as_ref().filter(|_| is_cluster) {
            let identity =
                digest((program.to_string(), settings.options.wrap, settings.counts_only));
            let met = peers.insert(Peers::meet(cluster, identity, settings.threads, &shared)?);
            settings.threads = met.threads();
        }
        let (is_needed, inputs) = (needed(program), program.inputs.iter().map(|it| it.relation));
        let survey = |relation: RelationId| {
            let least = vec![BTreeSet::new(); program.schema[relation].columns.len()];
            (relation, Survey { rows: 0, checksum: 0, least })
        };
        let surveys = inputs.filter(|it| is_needed[it.index()]).map(survey).collect();
        Ok(Setup { program, settings, shared, peers, surveys, share: Vec::new() })
    }

    /// Whether `relation` has an `.input` that an output depends on. Rows for another are ignored.
    pub fn needs(&self, relation: RelationId) -> bool {
        self.surveys.contains_key(&relation)
    }

    /// Adds `rows`, whose cells are those of `interner`. They may repeat.
    ///
    /// Every process of a cluster must be given the same rows, in any order, and keeps its share.
    /// This fails if one of the others has.
    pub fn load(
        &mut self,
        relation: RelationId,
        rows: &Rows,
        interner: &Interner,
    ) -> Result<(), Error> {
        let Some(survey) = self.surveys.get_mut(&relation) else { return Ok(()) };
        let (kinds, mut digests) = (self.program.schema.kinds(relation), Digests::default());
        let cluster = self.settings.cluster.as_ref().filter(|_| self.peers.is_some());
        let mut own = Rows::new(kinds.len());
        for row in rows.iter() {
            for ((&kind, &cell), least) in kinds.iter().zip(row).zip(&mut survey.least) {
                let digest = digests.value(kind, cell, interner);
                if (least.len() < SKETCH || least.last() > Some(&digest)) && least.insert(digest) {
                    (least.len() > SKETCH).then(|| least.pop_last());
                }
            }
            let digest = digests.row(&kinds, row, interner);
            (survey.rows, survey.checksum) =
                (survey.rows + 1, survey.checksum.wrapping_add(digest));
            if cluster.is_none_or(|it| digest % it.hosts.len() as u64 == it.process as u64) {
                own.push(row);
            }
        }
        self.shared.interner.adopt(interner, &kinds, &mut own);
        self.share.push((relation, own));
        self.shared.check()
    }

    /// Evaluates the program, and gives the rows of its outputs.
    ///
    /// Any process but the first gets no rows, and gets them at once. It should then
    /// [`serve`](Dataflow::serve).
    pub fn start(self) -> Result<(Dataflow, Changes), Error> {
        let Setup { program, settings, shared, mut peers, surveys, share } = self;
        let size = |input: &finita_ir::Input| match surveys.get(&input.relation) {
            Some(survey) => survey.size(),
            None => Size::new(0.0, vec![0.0; program.schema[input.relation].columns.len()]),
        };
        let plan = plan::plan(program, &Vec::from_iter(program.inputs.iter().map(size)), &settings);
        if let Some(peers) = &mut peers {
            let input = |(&relation, survey): (&RelationId, &Survey)| {
                let what = format!("other rows for `{}`", program.schema[relation].written_name());
                (what, digest((survey.rows, survey.checksum)))
            };
            let nodes = digest(Vec::from_iter(plan.graph.iter()));
            peers.agree(
                surveys.iter().map(input).chain([("another plan".into(), nodes)]).collect(),
            )?;
        }
        Dataflow::start(program, plan, share, &settings, shared, peers)
    }
}

impl Survey {
    fn size(&self) -> Size {
        if self.rows == 0 {
            return Size::new(UNKNOWN_ROWS, vec![UNKNOWN_ROWS / 10.0; self.least.len()]);
        }
        let values = |least: &BTreeSet<u64>| match least.last() {
            Some(&last) if least.len() == SKETCH => SKETCH as f64 * u64::MAX as f64 / last as f64,
            _ => least.len() as f64,
        };
        Size::new(self.rows as f64, self.least.iter().map(values).collect())
    }
}

fn digest(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}
