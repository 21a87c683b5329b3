//! How and where a dataflow runs.

use std::time::Duration;

use finita_engine::Options;

/// How a dataflow runs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Arithmetic, functors and limits. `max_tuples` counts the derived rows that a process holds.
    pub options: Options,
    /// The threads of this process; zero is one for each core. A cluster takes the least of its
    /// processes' numbers.
    pub threads: usize,
    /// Whether just the sizes of the outputs are wanted, as they always are of a `.printsize`.
    pub counts_only: bool,
    /// The processes that share the work, if there are others.
    pub cluster: Option<Cluster>,
    /// Is called first on each thread that evaluates.
    pub on_thread_start: Option<fn()>,
}

/// Processes that evaluate one program on one input.
///
/// Their traffic is neither authenticated nor encrypted, so it is for a trusted network only.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cluster {
    /// Where each process listens, as `host:port`.
    pub hosts: Vec<String>,
    /// Which of them this one is. Process 0 makes the commits and gets their results.
    pub process: usize,
    /// How long to wait for a process that has not come, or has fallen silent.
    pub patience: Duration,
}

impl Cluster {
    /// A cluster that waits for 15 seconds.
    pub fn new(hosts: Vec<String>, process: usize) -> Self {
        Cluster { hosts, process, patience: Duration::from_secs(15) }
    }

    /// What messages call a process.
    pub(crate) fn name(&self, process: usize) -> String {
        format!("process {process} ({})", self.hosts[process])
    }
}
