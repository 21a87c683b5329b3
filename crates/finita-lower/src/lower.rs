//! The passes that take one clause to IR, in order.

use finita_ir::{Axiom, Dependency, DependencyKind, RelationId, Rule, VariableId};
use rustc_hash::FxHashMap;

use crate::dependency::settle;
use crate::emit::{emit, emit_axiom, emit_dependency};
use crate::flatten::flatten;
use crate::surface::{Descend, Form};
use crate::typing::{Typer, subtypes};
use crate::{Clause, Finding, Problem, Scope, Site};

/// What one clause comes to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lowered {
    /// A rule for each head and each alternative of the body; none if there is a mistake.
    pub rules: Vec<Rule>,
    /// In place of rules, a dependency for each alternative of a premise.
    pub dependencies: Vec<Dependency>,
    /// In place of rules, those of an `.unknown`.
    pub unknown_rows: Vec<Rule>,
    /// In place of rules, a formula of a theory.
    pub axiom: Option<Box<LoweredAxiom>>,
    /// The mistakes and warnings.
    pub findings: Vec<Finding>,
    variable_sites: Vec<Vec<Site>>,
}

/// A formula of a theory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoweredAxiom {
    /// The formula.
    pub axiom: Axiom,
    /// The relations of its theory.
    pub defines: Vec<RelationId>,
    /// Where its atoms are, in the order of [`finita_ir::Formula::for_each_atom`].
    pub atoms: Vec<Site>,
}

impl Lowered {
    /// The first occurrence of a variable of the rule or dependency with this index.
    pub fn variable_site(&self, rule: usize, variable: VariableId) -> Site {
        self.variable_sites[rule].get(variable.index()).copied().unwrap_or(Site::WHOLE)
    }
}

/// Lowers a clause, in a scope that [`infer`](crate::infer) has completed.
pub fn lower(clause: &Clause, scope: &Scope) -> Lowered {
    let mut lowered = Lowered::default();
    // A query that others replace has no head, and serves only as evidence for inference.
    // An `.fd` or `.function` has no body either, and is resolved by `link`.
    if clause.heads.is_empty() && clause.conclusion().is_empty() && clause.theory.is_none() {
        return lowered;
    }
    match add_rules(&mut lowered, clause, scope) {
        Ok(()) => {
            if clause.axiom().is_none() {
                lowered.findings.extend(used_once(clause));
            }
            if clause.theory.is_some() {
                lowered.unknown_rows = std::mem::take(&mut lowered.rules);
            }
            lowered
        }
        Err(findings) => Lowered { findings, ..Lowered::default() },
    }
}

fn add_rules(lowered: &mut Lowered, clause: &Clause, scope: &Scope) -> Result<(), Vec<Finding>> {
    let alone = |finding| vec![finding];
    let rules = flatten(clause, &mut lowered.findings).map_err(alone)?;
    // Most clauses are facts, and spare capacity would be most of their memory.
    lowered.rules.reserve_exact(rules.len());
    lowered.variable_sites.reserve_exact(rules.len());
    for rule in rules {
        let mut typer = Typer::new(scope, None);
        typer.constrain(&rule);
        if typer.failed {
            return Err(typer.findings);
        }
        typer.settle();
        // Its literals do not all hold at once, so their subtypes need not meet.
        if let Some((defines, rank, sketch)) = clause.axiom() {
            let defines: Option<Vec<_>> = defines.iter().map(|name| scope.relation(name)).collect();
            let defines = defines.ok_or(Vec::new())?;
            let (axiom, atoms) =
                emit_axiom(&rule, sketch, (&defines, rank), &typer).map_err(alone)?;
            lowered.axiom = Some(Box::new(LoweredAxiom { axiom, defines, atoms }));
            continue;
        }
        if scope.has_subtypes {
            subtypes::check(&rule, &typer).map_err(alone)?;
        }
        if let Some(written) = &clause.dependency {
            let (mut dependency, mut sites) =
                emit_dependency(&rule, written, &typer).map_err(alone)?;
            settle(&mut dependency, &scope.schema, &mut sites, &mut lowered.findings)
                .map_err(alone)?;
            lowered.dependencies.push(dependency);
            lowered.variable_sites.push(sites);
            continue;
        }
        let head = rule.head.as_ref().expect("a clause with no head is not lowered");
        let (rule, sites) = emit(&rule, head, &typer).map_err(alone)?;
        lowered.rules.push(rule);
        lowered.variable_sites.push(sites);
    }
    Ok(())
}

/// The variables that could be `_`. In a `count`, `sum` or `mean` that could merge rows.
fn used_once(clause: &Clause) -> Vec<Finding> {
    let mut only_use = FxHashMap::default();
    clause.for_each_term(&mut |term| {
        term.walk(Descend::Everywhere, &mut |term| match &term.form {
            Form::Variable(name) if !name.starts_with('_') => {
                only_use
                    .entry(name.as_str())
                    .and_modify(|site| *site = None)
                    .or_insert(Some(term.site));
            }
            Form::Aggregate(inner) if inner.aggregator.counts_rows() => {
                term.variables(Descend::Everywhere, |name, _| _ = only_use.insert(name, None));
            }
            _ => {}
        });
    });
    // Dependencies are usually written with a name for every existential or compared column.
    for part in clause.conclusion() {
        part.for_each_term(&mut |term| {
            term.variables(Descend::Everywhere, |name, _| _ = only_use.remove(name));
        });
    }
    if clause.dependency.as_ref().is_some_and(|each| each.kind == DependencyKind::Equality) {
        only_use.clear();
    }
    let once = only_use
        .into_iter()
        .filter_map(|(name, site)| Some(Problem::UsedOnce(name.into()).at(site?)));
    let mut findings: Vec<_> = once.collect();
    findings.sort_unstable_by_key(|finding| finding.at);
    findings
}
