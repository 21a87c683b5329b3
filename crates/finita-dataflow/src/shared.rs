//! What all the threads of one process hold in common.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use finita_engine::{Calculator, Interner, Options};
use finita_ir::{Origin, Types};

use crate::Error;

pub(crate) struct Shared {
    pub(crate) types: Arc<Types>,
    pub(crate) interner: Arc<Interner>,
    pub(crate) options: Options,
    /// The least text that each rule has met in place of a regular expression.
    pub(crate) invalid_patterns: Mutex<BTreeMap<Origin, String>>,
    /// What has been sent to other processes.
    pub(crate) rows_sent: AtomicU64,
    pub(crate) bytes_sent: AtomicU64,
    derived: AtomicI64,
    outcome: OnceLock<Result<(), Error>>,
}

impl Shared {
    pub(crate) fn new(types: &Types, options: Options) -> Self {
        Shared {
            types: Arc::new(types.clone()),
            interner: Arc::new(Interner::new(types)),
            options,
            invalid_patterns: Mutex::default(),
            rows_sent: AtomicU64::default(),
            bytes_sent: AtomicU64::default(),
            derived: AtomicI64::default(),
            outcome: OnceLock::new(),
        }
    }

    pub(crate) fn calculator(&self) -> Calculator {
        Calculator::new(self.types.clone(), self.interner.clone(), self.options.clone())
    }

    /// Ends the dataflow, unless it has ended. Every thread notices soon.
    pub(crate) fn end(&self, outcome: Result<(), Error>) {
        _ = self.outcome.set(outcome);
    }

    /// How the dataflow has ended, if it has.
    pub(crate) fn outcome(&self) -> Option<&Result<(), Error>> {
        let control = &self.options.control;
        if control.is_stopped() {
            self.end(Err(finita_engine::Error::Stopped { origin: control.progress().rule }.into()));
        }
        self.outcome.get()
    }

    /// Fails once the dataflow has ended, in whatever way.
    pub(crate) fn check(&self) -> Result<(), Error> {
        match self.outcome() {
            None => Ok(()),
            Some(Ok(())) => Err(finita_engine::Error::Stopped { origin: None }.into()),
            Some(Err(error)) => Err(error.clone()),
        }
    }

    /// Notes that the relation of the rule at `origin` has gained so many `rows`, or lost some.
    pub(crate) fn count(&self, origin: Origin, rows: i64) {
        let total = self.derived.fetch_add(rows, Relaxed) + rows;
        if rows > 0 {
            self.options.control.enter_rule(origin);
            if self.options.max_tuples.is_some_and(|most| total.max(0) as u64 > most) {
                self.end(Err(finita_engine::Error::TupleLimit { origin }.into()));
            }
        }
    }
}
