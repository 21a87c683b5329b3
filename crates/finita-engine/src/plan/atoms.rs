//! The operators for an atom, under each layout that could serve it.

use super::cost::{self, Estimator};
use super::search::Planner;
use super::state::{Holds, State};
use super::{Access, Keep, Lookup, Op, Source};
use crate::clause::{Arg, Atom, Var};
use crate::storage::{Columns, IndexKey};

/// A relation this small may be joined before anything connects it to the rest of the body.
const SMALL: f64 = 16.0;

/// An atom under one layout, seen from one state.
struct Reading<'a> {
    args: &'a [Arg],
    estimator: Estimator<'a>,
    lookup: Lookup,
    /// The columns of the relation that the lookup's key gives.
    columns: Columns,
}

impl Planner<'_> {
    pub(super) fn is_small(&self, at: usize) -> bool {
        self.request.delta == Some(self.goals[at].id) || self.tuples(at) <= SMALL
    }

    /// The size of what the atom that is goal `at` reads.
    pub(super) fn tuples(&self, at: usize) -> f64 {
        let atom = self.goals[at].positive().expect("the goal is an atom");
        self.estimator(self.source(at, atom)).tuples
    }

    /// Offers each way to join the positive atom that is goal `at`.
    pub(super) fn join(&self, state: &State, at: usize, offer: &mut impl FnMut(State)) {
        let atom = self.goals[at].positive().expect("the goal is an atom");
        let estimator = self.estimator(self.source(at, atom));
        self.span_join(state, at, (self.source(at, atom), estimator))
            .into_iter()
            .for_each(&mut *offer);
        for (set_column, &last) in atom.args.iter().enumerate() {
            if state.is_cell(last) && !estimator.has_layout(set_column) {
                continue;
            }
            let sets = self.sets_in_key(state, atom, set_column);
            let is_last_use = |var: Var| state.slots[var.0].uses == 1 && !self.is_exact();
            let reading = self.reading(state, at, atom, set_column);
            let result = last.var().filter(|&var| {
                reading.lookup.is_whole
                    && !state.is_cell(last)
                    && !is_last_use(var)
                    && !sets.contains(&var)
            });
            let over = sets.iter().copied().filter(|&var| is_last_use(var));
            let mut images = over.filter_map(|over| Some((over, result?))).peekable();
            let plain = images.peek().is_none().then_some(None);
            for image in images.map(Some).chain(plain) {
                let mut next = state.clone();
                sets.iter()
                    .filter(|&&var| image.is_none_or(|(over, _)| over != var))
                    .for_each(|&var| next.expand(var));
                if !sets.is_empty() {
                    self.run_tests(&mut next);
                }
                self.complete(&mut next, at);
                match image {
                    Some((over, result)) => reading.image(&mut next, over, result),
                    None => self.look_up(&mut next, at, &reading),
                }
                offer(next);
            }
        }
    }

    /// The cheapest way to run the negated atom that is goal `at`, whose variables are bound.
    ///
    /// Unless `may_expand`, only a way that expands no set will do.
    pub(super) fn refute(
        &self,
        state: &State,
        at: usize,
        atom: &Atom,
        may_expand: bool,
    ) -> Option<State> {
        let estimator = self.estimator(self.source(at, atom));
        let has_wildcard = atom.args.contains(&Arg::Any);
        // With a wildcard, any match will do, so the set column has to be one of the wildcards.
        let is_candidate = |&column: &usize| match atom.args[column] {
            Arg::Any => true,
            arg @ (Arg::Var(_) | Arg::Const(_)) => {
                !has_wildcard && (!state.is_cell(arg) || estimator.has_layout(column))
            }
        };
        let way = |set_column: usize| {
            let mut next = state.clone();
            let sets = self.sets_in_key(state, atom, set_column);
            let is_costly = !estimator.has_layout(set_column) && !has_wildcard;
            if !may_expand && (!sets.is_empty() || is_costly) {
                return None;
            }
            sets.into_iter().for_each(|var| next.expand(var));
            self.complete(&mut next, at);
            self.reading(state, at, atom, set_column).refute(&mut next);
            Some(next)
        };
        (0..atom.args.len())
            .filter(is_candidate)
            .filter_map(way)
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    fn look_up(&self, state: &mut State, at: usize, reading: &Reading<'_>) {
        let Reading { args, estimator, lookup, .. } = reading;
        let set_column = lookup.access.set_column;
        let last = args[set_column];
        let is_needed = |state: &State, arg: Arg| {
            let is_repeated = args.iter().filter(|&&other| other == arg).count() > 1;
            arg.var()
                .is_some_and(|var| state.slots[var.0].uses > 0 || is_repeated || self.is_exact())
        };
        let key_columns = || (0..args.len()).filter(|&column| column != set_column).enumerate();
        let mut binds = Vec::new();
        for (position, column) in key_columns() {
            if !state.is_bound(args[column]) && is_needed(state, args[column]) {
                binds.push((position, state.receiver(args[column], &binds)));
            }
        }
        let set =
            (state.is_bound(last) || is_needed(state, last)).then(|| state.receiver(last, &binds));

        let (hit, tuples) = reading.selectivity(state);
        let mean_set = estimator.tuples / estimator.groups(set_column);
        let groups = if lookup.is_whole { 1.0 } else { (tuples / mean_set).max(1.0) };
        let (lookup, probe) = (lookup.clone(), reading.prepare(state));
        if lookup.is_whole || binds.is_empty() && set.is_none() {
            state.push(Op::Probe { lookup, set, keep: Keep::Found }, probe, hit);
        } else {
            let found = self.request.experience.fan_out(&lookup).unwrap_or(0.0).max(hit * groups);
            let join = Op::Join { lookup, binds: binds.clone(), set };
            state.push(join, probe + found * cost::ROW, found);
        }

        for (position, column) in key_columns() {
            let domain = estimator.distinct(column);
            if let Some(&(_, var)) = binds.iter().find(|bind| bind.0 == position) {
                state.receive(args[column], var, domain, self.goals[at].id, self.request.interner);
            } else if let Some(var) = args[column].var() {
                state.slots[var.0].domain = state.slots[var.0].domain.min(domain);
            }
        }
        if let Some(set) = set {
            self.run_tests(state);
            meet(state, last, set, (tuples / groups).max(1.0), estimator.distinct(set_column));
        }
    }

    /// The variables in the key columns of `atom` that hold sets.
    fn sets_in_key(&self, state: &State, atom: &Atom, set_column: usize) -> Vec<Var> {
        let key = atom.args.iter().enumerate().filter(|&(column, _)| column != set_column);
        key.filter_map(|(_, arg)| arg.var()).filter(|&var| state.set_size(var).is_some()).collect()
    }

    fn reading<'r>(
        &'r self,
        state: &State,
        at: usize,
        atom: &'r Atom,
        set_column: usize,
    ) -> Reading<'r> {
        let (source, args) = (self.source(at, atom), &atom.args[..]);
        let columns: Columns =
            (0..args.len()).filter(|&c| c != set_column && state.is_bound(args[c])).collect();
        let lookup = Lookup::new(Access { source, set_column }, args, &columns);
        Reading { args, estimator: self.estimator(source), lookup, columns }
    }

    fn source(&self, at: usize, atom: &Atom) -> Source {
        Source { relation: atom.relation, delta: self.request.delta == Some(self.goals[at].id) }
    }

    fn estimator(&self, source: Source) -> Estimator<'_> {
        Estimator::new(self.request.catalog, source, self.request.runs)
    }
}

impl Lookup {
    /// The lookup of an atom with `args` by the ascending key columns `known`.
    pub(super) fn new(access: Access, args: &[Arg], known: &[usize]) -> Self {
        let positions: Columns = known.iter().map(|&column| access.position(column)).collect();
        let is_whole = known.len() + 1 == args.len();
        let index = (!is_whole && !known.is_empty())
            .then(|| IndexKey { positions: positions.clone(), projection: None });
        Lookup {
            access,
            positions,
            key: known.iter().map(|&column| args[column]).collect(),
            is_whole,
            index,
        }
    }
}

impl Reading<'_> {
    /// Charges for the layout and index, and returns the cost of one lookup.
    fn prepare(&self, state: &mut State) -> f64 {
        let lookup = &self.lookup;
        state.cost += self.estimator.upkeep(lookup.access, lookup.index.as_ref());
        self.estimator.probe(lookup.access.set_column)
    }

    /// The chance that a row finds any tuple, and how many it then finds.
    fn selectivity(&self, state: &State) -> (f64, f64) {
        let (mut hit, mut combinations) = (1.0_f64, 1.0);
        for &column in self.columns.iter().filter(|&&column| self.args[column].var().is_some()) {
            let distinct = self.estimator.distinct(column);
            hit = hit.min(distinct / state.domain(self.args[column]));
            combinations *= distinct;
        }
        if self.columns.len() > 1 {
            hit *= cost::membership(self.estimator.spread(&self.columns).distinct, combinations);
        }
        (hit, self.estimator.fan_out(&self.columns, self.args))
    }

    fn image(&self, state: &mut State, over: Var, result: Var) {
        let size = state.set_size(over).expect("an image is taken of a set");
        let domain = self.estimator.distinct(self.lookup.access.set_column);
        let (hit, tuples) = self.selectivity(state);
        let mut lookup = self.lookup.clone();
        let mut probe = self.prepare(state) * 0.5;
        if let Some(varying) = lookup
            .key
            .iter()
            .position(|&arg| arg == Arg::Var(over))
            .filter(|_| lookup.key.len() > 1)
        {
            // An intersection costs about as much as its smaller side, however skewed the other.
            let positions = (0..lookup.key.len()).filter(|&position| position != varying).collect();
            let index = IndexKey { positions, projection: Some(varying) };
            let others =
                self.columns.iter().copied().filter(|&column| self.args[column] != Arg::Var(over));
            let partners = self.estimator.fan_out(&others.collect(), self.args);
            state.cost += self.estimator.upkeep(lookup.access, Some(&index))
                - self.estimator.upkeep(lookup.access, None);
            lookup.index = Some(index);
            probe = (2.0 * probe + cost::MEMBER * partners.min(size)) / size + 2.0 * probe * hit;
        }
        let found = (size * hit * tuples).max(1.0);
        let image = cost::coverage(found.powf(0.9).max(tuples), domain);
        let work = size * (probe + hit * cost::touch(tuples, domain)) + cost::touch(image, domain);
        let set = state.receiver(Arg::Var(result), &[]);
        let op = Op::Image { lookup, over, set };
        state.push(op, cost::SET + work, (size * hit).min(1.0));
        meet(state, Arg::Var(result), set, image, domain);
    }

    fn refute(&self, state: &mut State) {
        let (lookup, probe) = (self.lookup.clone(), self.prepare(state));
        let last = self.args[lookup.access.set_column];
        if last == Arg::Any {
            return state.push(Op::Probe { lookup, set: None, keep: Keep::Missing }, probe, 0.6);
        }
        let other = state.fresh();
        state.push(Op::Probe { lookup, set: Some(other), keep: Keep::All }, probe, 1.0);
        match last.var().filter(|&var| state.set_size(var).is_some()) {
            Some(set) => {
                let size = self.estimator.fan_out(&self.columns, self.args);
                state.narrow(Op::Subtract { set, other }, set, 0.6, size);
            }
            None => {
                state.push(Op::Member { set: other, value: last, wanted: false }, cost::MEMBER, 0.6)
            }
        }
    }
}

/// Makes `arg` agree with the set of `size` cells, out of `domain`, that was just put in `found`.
fn meet(state: &mut State, arg: Arg, found: Var, size: f64, domain: f64) {
    if arg == Arg::Var(found) {
        return state.assign(found, Holds::Set(size), domain);
    }
    let kept = cost::membership(size, domain) * (domain / state.domain(arg)).min(1.0);
    match arg.var().filter(|&var| state.set_size(var).is_some()) {
        Some(set) => {
            let own = state.set_size(set).expect("it holds a set");
            // Sets that one row leads to overlap far more still, and a plan that expands an
            // intersection which it took for small is much worse than one that overrates it.
            state.narrow(
                Op::Intersect { set, other: found },
                set,
                kept.sqrt().min(size / own),
                size,
            );
        }
        None => state.push(Op::Member { set: found, value: arg, wanted: true }, cost::MEMBER, kept),
    }
    if let Some(var) = arg.var() {
        state.slots[var.0].domain = state.slots[var.0].domain.min(domain);
    }
}
