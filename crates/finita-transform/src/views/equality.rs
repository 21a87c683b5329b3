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

use super::checks::Detail;
use super::inverter::{Inverse, Wrapper, unwritten, variable};
use super::lift::compare;

/// The equalities found so far.
#[derive(Default)]
struct Equated {
    /// The columns whose unknown values are equated.
    seeds: Vec<ColumnRef>,
    /// The relation `same` of each wrapper.
    same: Vec<(Wrapper, RelationId)>,
}

impl Inverse<'_> {
    pub(super) fn add_equalities(&mut self, detail: Detail) {
        let (source, mut equated) = (self.source, Equated::default());
        for key in
            source.functional_dependencies.iter().filter(|key| !key.left.contains(&key.right))
        {
            self.add_key(key, detail, &mut equated);
        }
        for dependency in &source.dependencies {
            for demand in dependency.conclusion.iter().filter(|each| each.positive().is_none()) {
                if let Some(key) = as_key(dependency, demand) {
                    self.add_key(&key, detail, &mut equated);
                } else {
                    self.add_pairs(dependency, demand, &mut equated);
                    self.check_match(dependency, demand, detail);
                }
            }
        }
        if equated.seeds.is_empty() {
            return;
        }
        self.orders_terms = self.nests;
        for column in self.unknowns.sharing(&equated.seeds) {
            if let Some(wrapper) = self.wrapper(column) {
                let same = self.same(wrapper, &mut equated);
                self.add_replacement(column, wrapper, same);
            }
        }
        self.program.merging.columns.sort_unstable();
    }

    /// Rows with one key are many, and their pairs far more, so the values are grouped instead.
    fn add_key(&mut self, key: &FunctionalDependency, detail: Detail, equated: &mut Equated) {
        let (relation, origin) = (key.relation, key.origin);
        let right = ColumnRef { relation, index: key.right };
        let wrapper = self.wrapper(right);
        if wrapper.is_none() && detail == Detail::Values {
            return self.check_key_values(key);
        }
        let indices = || key.left.iter().chain([&key.right]).copied();
        let types = indices().map(|index| self.wide_type(ColumnRef { relation, index })).collect();
        let groups =
            self.add_relation(format!("{} by key", self.source.schema[relation].name), types);
        let (row, variables) = self.general_atom(self.twins[relation.index()]);
        let head = Atom { relation: groups, arguments: indices().map(variable).collect() };
        self.program.rules.push(Rule::new(head, vec![Literal::Positive(row)], variables, origin));
        match detail {
            Detail::Rows => self.check_key_rows(key, groups),
            Detail::Values => self.check_key_values(key),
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
