//! Rules that find the rows which contradict a dependency.
//!
//! They run after all equalities are drawn, so a contradiction always shows as two known values.
//! For a run they keep whole rows. For display they keep only known values, which can be flattened.

use finita_analysis::ColumnRef;
use finita_ir::{
    Aggregate, Aggregator, Atom, Check, Comparator, Dependency, DependencyKind,
    FunctionalDependency, Kind, Literal, Origin, Output, RelationId, Rule, Sink, Term, Variable,
    VariableId, Violation,
};

use super::inverter::{Inverse, variable};
use super::lift::compare;
use crate::simplify::Purpose;

impl Inverse<'_> {
    /// Finds the rows whose key has several values in `groups`, without pairing them.
    pub(super) fn check_key_rows(&mut self, key: &FunctionalDependency, groups: RelationId) {
        let (relation, origin, last) = (key.relation, key.origin, key.left.len());
        let right = ColumnRef { relation, index: key.right };
        let name = &self.source.schema[relation].name;
        let types = self.program.schema[groups].columns.iter().map(|column| column.ty);
        let ambiguous = self.add_relation(format!("{name} ambiguous"), types.take(last).collect());

        let (mut group, mut variables) = self.general_atom(groups);
        let mut counted = group.clone();
        if let Some(wrapper) = self.wrapper(right) {
            counted.arguments[last] = Term::Construct(wrapper.known, vec![variable(last)]);
            variables[last].kind = right.kind(&self.source.schema);
        }
        group.arguments[last] = Term::Wildcard;
        let (result, rows) = (VariableId::new(last + 1), vec![Literal::Positive(counted)]);
        variables.push(Variable::named("values", Kind::Number));
        let count = Aggregate { result, aggregator: Aggregator::Count, value: None, body: rows };
        let (values, one) = (Term::Variable(result), Term::Constant(1.into()));
        let several = compare(Comparator::Greater, Kind::Number, values, one);
        let head = Atom { relation: ambiguous, arguments: (0..last).map(variable).collect() };
        let body = vec![Literal::Positive(group), Literal::Aggregate(count), several];
        self.program.rules.push(Rule::new(head, body, variables, origin));

        let (row, variables) = self.general_atom(self.twins[relation.index()]);
        let types = self.program.schema[row.relation].columns.iter().map(|column| column.ty);
        let check = self.add_check((origin, None), types.collect(), Violation::Key(key.clone()));
        let head = Atom { relation: check, arguments: row.arguments.clone() };
        let arguments = key.left.iter().copied().map(variable).collect();
        let body = [row, Atom { relation: ambiguous, arguments }].map(Literal::Positive).into();
        self.program.rules.push(Rule::new(head, body, variables, origin));
    }

    /// Checks `key` as the `.egd` that it abbreviates.
    pub(super) fn check_key_values(&mut self, key: &FunctionalDependency) {
        let (mut one, mut variables) = self.general_atom(key.relation);
        let is_idle = |index: &usize| *index != key.right && !key.left.contains(index);
        (0..variables.len()).filter(is_idle).for_each(|at| one.arguments[at] = Term::Wildcard);
        let (mut other, kind) = (one.clone(), variables[key.right].kind);
        other.arguments[key.right] = variable(variables.len());
        let demand =
            compare(Comparator::Equal, kind, variable(key.right), variable(variables.len()));
        variables.push(Variable::named("other", kind));
        let premise = [one, other].map(Literal::Positive).into();
        let egd =
            Dependency::new(DependencyKind::Equality, premise, Vec::new(), variables, key.origin);
        self.check_match(&egd, &demand, Purpose::Display);
    }

    /// Finds the matches of the premise on which the comparison `demand` fails.
    pub(super) fn check_match(
        &mut self,
        dependency: &Dependency,
        demand: &Literal,
        purpose: Purpose,
    ) {
        let (mut body, mut variables) = (dependency.premise.clone(), dependency.variables.clone());
        let Literal::Compare { comparator, kind, left, right } = demand else {
            unreachable!("a conclusion has only atoms and comparisons")
        };
        let mut tests = vec![compare(comparator.negated(), *kind, left.clone(), right.clone())];
        let mut atoms = Vec::new();
        for literal in &mut body {
            let Literal::Positive(atom) = literal else { continue };
            for (index, term) in atom.arguments.iter_mut().enumerate() {
                if matches!(term, Term::Variable(_) | Term::Constant(_))
                    || purpose == Purpose::Display
                {
                    continue;
                }
                let kind = ColumnRef { relation: atom.relation, index }.kind(&self.source.schema);
                let written = std::mem::replace(term, variable(variables.len()));
                variables.push(Variable::anonymous(kind));
                let is_test = written != Term::Wildcard;
                tests.extend(
                    is_test.then(|| compare(Comparator::Equal, kind, term.clone(), written)),
                );
            }
            atoms.push(atom.clone());
        }
        body.extend(tests);

        let lifted = self.lift(&body, [].iter(), &variables);
        let (mut kept, mut types) = (Vec::new(), Vec::new());
        for Atom { relation, arguments } in &mut atoms {
            let terms = arguments.iter_mut().enumerate();
            for (index, term) in terms.filter(|(_, term)| !matches!(term, Term::Constant(_))) {
                let is_unknown = lifted.is_unknown(term);
                if term.variable().is_none() || is_unknown && purpose == Purpose::Display {
                    *term = Term::Wildcard;
                    continue;
                }
                let at = kept.iter().position(|each| each == term).unwrap_or_else(|| {
                    let plain = self.source.schema[*relation].columns[index].ty;
                    let wide = self.wide_type(ColumnRef { relation: *relation, index });
                    types.push(if is_unknown { wide } else { plain });
                    kept.push(term.clone());
                    kept.len() - 1
                });
                *term = variable(at);
            }
        }
        let check = self.add_check(
            (dependency.origin, dependency.message.clone()),
            types,
            Violation::Match(atoms),
        );
        let head = Atom { relation: check, arguments: kept };
        self.program.rules.push(lifted.rule(head, dependency.origin));
    }

    fn add_check(
        &mut self,
        (origin, message): (Origin, Option<String>),
        types: Vec<finita_ir::TypeId>,
        violation: Violation,
    ) -> RelationId {
        let stem = format!("{} clash", self.source.schema[origin.relation].name);
        let relation = self.add_relation(stem, types);
        let sink = Sink::Check(Box::new(Check { origin, violation, message }));
        self.program.outputs.push(Output::new(relation, sink));
        relation
    }
}
