//! Equates unknown values, as `.egd` and `.fd` demand.
//!
//! The rules derive `same(a, b)` for each forced equality, and `p(b) :- p(a), same(a, b).` for each
//! column that may hold `a`. They define the result, and a [`Merging`](finita_ir::Merging) lets the
//! engine reach it with a union-find.

use finita_analysis::ColumnRef;
use finita_ir::{
    Atom, Comparator, Dependency, Function, FunctionalDependency, Kind, Literal, Origin,
    RelationId, Rule, Term, Variable,
};

use super::inverter::{Inverse, Wrapper, unwritten, variable};
use super::lift::compare;
use crate::prune::needed;
use crate::simplify::Purpose;

/// The equalities found so far.
#[derive(Default)]
struct Equated {
    /// The columns whose unknown values are equated.
    seeds: Vec<ColumnRef>,
    /// The relation `same` of each wrapper.
    same: Vec<(Wrapper, RelationId)>,
}

impl Inverse<'_> {
    pub(super) fn add_equalities(&mut self, purpose: Purpose) {
        let (source, mut equated) = (self.source, Equated::default());
        let mut keys = source.functional_dependencies.clone();
        keys.retain(|key| !key.left.contains(&key.right));
        for dependency in &source.dependencies {
            for demand in dependency.conclusion.iter().filter(|each| each.positive().is_none()) {
                if let Some(key) = as_key(dependency, demand) {
                    keys.push(key);
                } else {
                    self.add_pairs(dependency, demand, &mut equated);
                    self.check_match(dependency, demand, purpose);
                }
            }
        }
        if purpose == Purpose::Display {
            keys = self.add_local_keys(keys, &equated.seeds);
        }
        keys.iter().for_each(|key| self.add_key(key, purpose, &mut equated));
        if equated.seeds.is_empty() {
            return;
        }
        self.orders_terms = self.nests;
        // A relation that rules derive once the equalities are drawn reads only current terms.
        let mut is_early = needed(&self.program, equated.same.iter().map(|each| each.1));
        let concluded = source.dependencies.iter().flat_map(Dependency::atoms);
        concluded.for_each(|atom| is_early[self.twins[atom.relation.index()].index()] = true);
        for column in self.unknowns.sharing(&equated.seeds) {
            let twin = self.twins[column.relation.index()];
            if let Some(wrapper) = self.wrapper(column).filter(|_| is_early[twin.index()]) {
                let same = self.same(wrapper, &mut equated);
                self.add_replacement(column, wrapper, same);
            }
        }
        self.program.merging.columns.sort_unstable();
    }

    /// Where no other column can hold the unknown values that a key equates, its rows need only
    /// share theirs, as in the paper's section 6: `p(k, b, r) :- p(k, _, r), p(k, b, _).` That is
    /// short when flattened, but quadratic when run. Gives the keys that are left.
    fn add_local_keys(
        &mut self,
        keys: Vec<FunctionalDependency>,
        seeds: &[ColumnRef],
    ) -> Vec<FunctionalDependency> {
        let right =
            |key: &FunctionalDependency| ColumnRef { relation: key.relation, index: key.right };
        let confined = self.unknowns.confined();
        let mut seeds = seeds.to_vec();
        seeds.extend(
            keys.iter().map(right).filter(|column| confined.binary_search(column).is_err()),
        );
        let shared = self.unknowns.sharing(&seeds);
        let (rest, local): (Vec<_>, Vec<_>) =
            keys.into_iter().partition(|key| shared.binary_search(&right(key)).is_ok());
        for key in &local {
            let (mut row, variables) = self.general_atom(self.twins[key.relation.index()]);
            let (head, mut donor) = (row.clone(), row.clone());
            let is_idle = |index: &usize| *index != key.right && !key.left.contains(index);
            (0..variables.len())
                .filter(is_idle)
                .for_each(|at| donor.arguments[at] = Term::Wildcard);
            row.arguments[key.right] = Term::Wildcard;
            let body = [row, donor].map(Literal::Positive).into();
            self.program.rules.push(Rule::new(head, body, variables, key.origin));
            self.check_key_values(key);
        }
        rest
    }

    /// Rows with one key are many, and their pairs far more, so the values are grouped instead.
    fn add_key(&mut self, key: &FunctionalDependency, purpose: Purpose, equated: &mut Equated) {
        let (relation, origin) = (key.relation, key.origin);
        let right = ColumnRef { relation, index: key.right };
        let wrapper = self.wrapper(right);
        if wrapper.is_none() && purpose == Purpose::Display {
            return self.check_key_values(key);
        }
        let indices = || key.left.iter().chain([&key.right]).copied();
        let types = indices().map(|index| self.wide_type(ColumnRef { relation, index })).collect();
        let groups =
            self.add_relation(format!("{} by key", self.source.schema[relation].name), types);
        let (row, variables) = self.general_atom(self.twins[relation.index()]);
        let head = Atom { relation: groups, arguments: indices().map(variable).collect() };
        self.program.rules.push(Rule::new(head, vec![Literal::Positive(row)], variables, origin));
        match purpose {
            Purpose::Run => self.check_key_rows(key, groups),
            Purpose::Display => self.check_key_values(key),
        }

        let Some(wrapper) = wrapper else { return };
        let (one, mut variables) = self.general_atom(groups);
        let (mut other, last) = (one.clone(), key.left.len());
        other.arguments[last] = variable(last + 1);
        variables.push(Variable::named("other", Kind::Term));
        let arguments = vec![variable(last), variable(last + 1)];
        let head = Atom { relation: self.same(wrapper, equated), arguments };
        let body = [one, other].map(Literal::Positive).into();
        self.program.rules.push(Rule::new(head, body, variables, origin));
        self.program.merging.keys.push(groups);
        equated.seeds.push(right);
    }

    fn add_pairs(&mut self, dependency: &Dependency, demand: &Literal, equated: &mut Equated) {
        let Some(sides) = demand.equation() else { return };
        let lifted = self.lift(&dependency.premise, sides.into_iter(), &dependency.variables);
        let columns: Vec<_> = sides.iter().flat_map(|side| lifted.columns(side)).copied().collect();
        let Some(wrapper) = columns.first().and_then(|&column| self.wrapper(column)) else {
            return;
        };
        equated.seeds.extend(columns);
        let origin = dependency.origin;
        let stem = format!("{} equates", self.source.schema[origin.relation].name);
        let pairs = self.add_relation(stem, vec![wrapper.ty; 2]);
        let arguments = sides.map(|side| lifted.wrap(side, Some(wrapper))).into();
        self.program.rules.push(lifted.rule(Atom { relation: pairs, arguments }, origin));
        self.program.merging.pairs.push(pairs);

        let (same, (pair, variables)) = (self.same(wrapper, equated), self.general_atom(pairs));
        for order in [[0, 1], [1, 0]] {
            let head = Atom { relation: same, arguments: order.map(variable).into() };
            let body = vec![Literal::Positive(pair.clone())];
            self.program.rules.push(Rule::new(head, body, variables.clone(), origin));
        }
    }

    /// If Skolem functions nest, putting `f(x)` for `x` would go on for ever. Then a term is
    /// replaced only by a known one or by one that was built earlier.
    fn add_replacement(&mut self, column: ColumnRef, wrapper: Wrapper, same: RelationId) {
        let twin = self.twins[column.relation.index()];
        let (row, mut variables) = self.general_atom(twin);
        let (old, new) = (variable(column.index), variable(variables.len()));
        variables.push(Variable::named("other", Kind::Term));
        let rule = |new: Term, variables: Vec<Variable>, guard: Option<Literal>, origin: Origin| {
            let equal = Atom { relation: same, arguments: vec![old.clone(), new.clone()] };
            let mut head = row.clone();
            head.arguments[column.index] = new;
            let body = [row.clone(), equal].map(Literal::Positive).into_iter().chain(guard);
            Rule::new(head, body.collect(), variables, origin)
        };
        let origin = unwritten(column.relation);
        let age = |term: &Term| Term::Call(Function::Ordinal, Kind::Term, vec![term.clone()]);
        let is_older = compare(Comparator::Less, Kind::Number, age(&new), age(&old));
        let guard = self.orders_terms.then_some(is_older);
        self.program.rules.push(rule(new.clone(), variables.clone(), guard, origin));
        if self.orders_terms {
            variables[row.arguments.len()].kind = column.kind(&self.source.schema);
            let known = Term::Construct(wrapper.known, vec![new]);
            self.program.rules.push(rule(known, variables, None, origin));
        }
        self.program.merging.columns.push((twin, column.index));
    }

    fn same(&mut self, wrapper: Wrapper, equated: &mut Equated) -> RelationId {
        if let Some(&(_, same)) = equated.same.iter().find(|each| each.0 == wrapper) {
            return same;
        }
        let stem = format!("same {}", self.program.schema.types[wrapper.ty].name);
        let same = self.add_relation(stem, vec![wrapper.ty; 2]);
        equated.same.push((wrapper, same));
        self.program.merging.same.push(same);
        self.program.merging.known.push(wrapper.known);
        same
    }
}

/// `p(k, a, _), p(k, b, _) -> a = b` as `p: 1 -> 2`, if `demand` and its premise are of that form.
fn as_key(dependency: &Dependency, demand: &Literal) -> Option<FunctionalDependency> {
    let [Literal::Positive(one), Literal::Positive(other)] = &dependency.premise[..] else {
        return None;
    };
    let (mut left, mut seen) = (Vec::new(), vec![false; dependency.variables.len()]);
    let columns = || one.arguments.iter().zip(&other.arguments);
    for (index, (a, b)) in columns().enumerate() {
        let is_shared = a == b && *a != Term::Wildcard;
        left.extend(is_shared.then_some(index));
        for term in
            [a, b].into_iter().skip(is_shared.into()).filter(|each| **each != Term::Wildcard)
        {
            (!std::mem::replace(&mut seen[term.variable()?.index()], true)).then_some(())?;
        }
    }
    let [x, y] = demand.equation()?;
    let right = columns().position(|(a, b)| a != b && ((a, b) == (x, y) || (a, b) == (y, x)))?;
    let (relation, origin) = (one.relation, dependency.origin);
    (relation == other.relation).then_some(FunctionalDependency { relation, left, right, origin })
}
