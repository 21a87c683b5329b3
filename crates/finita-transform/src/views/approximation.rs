//! Stands in for a program with dependencies where the analyses of rules need one without.

use finita_ir::{Atom, Column, Literal, Program, Rule, Term};
use rustc_hash::FxHashMap;

/// `program` with a rule for each atom that a dependency concludes, in which an existential
/// variable ranges over a new base relation. Equalities are left out.
///
/// If only finitely many values are invented, some input makes it derive all that `program` does.
/// So it can prove that a relation is finite, but not that one is infinite.
pub fn over_approximation(program: &Program) -> Program {
    let mut plain = program.clone();
    plain.functional_dependencies.clear();
    let (mut pools, mut rules) = (FxHashMap::default(), Vec::new());
    for dependency in std::mem::take(&mut plain.dependencies) {
        let existential = dependency.existentials();
        let is_invented =
            |term: &Term| term.variable().is_some_and(|each| existential[each.index()]);
        for atom in dependency.atoms() {
            let mut body = dependency.premise.clone();
            let columns = atom.arguments.iter().zip(&program.schema[atom.relation].columns);
            for (term, column) in columns.filter(|(term, _)| is_invented(term)) {
                let ty = program.schema.types.root(column.ty);
                let relation = *pools.entry(ty).or_insert_with(|| {
                    let name = format!("unknown {}", program.schema.types[ty].name);
                    plain.schema.add_relation(name, Column::numbered([ty]))
                });
                body.push(Literal::Positive(Atom { relation, arguments: vec![term.clone()] }));
            }
            let mut rule = Rule::new(atom.clone(), body, Vec::new(), dependency.origin);
            rule.renumber_from(&dependency.variables);
            rules.push(rule);
        }
    }
    plain.rules.splice(0..0, rules);
    plain.rules.extend(Vec::from_iter(crate::history::coalescing_rules(&plain)));
    plain
}
