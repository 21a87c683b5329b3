//! Keeps the rules of selective strata out of a transform that knows only least models.

use finita_analysis::{dependencies, selective_strata, strata};
use finita_ir::{Input, Output, Program, RelationId, Rule, Sink};

/// The rules that were taken out of a program, and what was put in their place.
pub(crate) struct Shelter {
    rules: Vec<Rule>,
    /// The relations that those rules name.
    pub(crate) relations: Vec<RelationId>,
    /// How many inputs and outputs the program has of its own.
    own: (usize, usize),
}

impl Shelter {
    /// `program` with the selective strata as inputs and what they read as outputs, if it has any.
    pub(crate) fn of(program: &Program) -> Option<(Program, Shelter)> {
        let is_selective = selective_strata(program);
        // Only where values may be unknown is an equivalence better off as plain rules.
        let is_sheltered = |rule: &Rule| {
            is_selective[rule.head.relation.index()]
                || program.dependencies.is_empty()
                    && program.schema[rule.head.relation].policy.is_equivalence
        };
        program.rules.iter().any(is_sheltered).then_some(())?;
        let mut plain = program.clone();
        let rules: Vec<_> = plain.rules.extract_if(.., |rule| is_sheltered(rule)).collect();
        let mut heads: Vec<_> = rules.iter().map(|rule| rule.head.relation).collect();
        let mut relations: Vec<_> = rules.iter().flat_map(dependencies).map(|it| it.body).collect();
        relations.extend(&heads);
        for list in [&mut heads, &mut relations] {
            list.sort_unstable();
            list.dedup();
        }
        plain.inputs.extend(heads.into_iter().map(|head| Input::new(head, Default::default())));
        plain.outputs.extend(relations.iter().map(|&read| Output::new(read, Sink::Answer)));
        let own = (program.inputs.len(), program.outputs.len());
        Some((plain, Shelter { rules, relations, own }))
    }

    /// Puts the rules back into a translation that has kept the ids, the inputs and the outputs.
    pub(crate) fn restore(self, translated: &mut Program) {
        translated.inputs.truncate(self.own.0);
        translated.outputs.drain(self.own.1..self.own.1 + self.relations.len());
        translated.rules.extend(self.rules);
    }
}

/// For each relation, whether its stratum is just the least model of its rules. Then it does not
/// matter in which round a row is derived, or by way of which other relations.
pub(crate) fn is_plain(program: &Program) -> Vec<bool> {
    let mut is_plain = Vec::from_iter(selective_strata(program).into_iter().map(|it| !it));
    let counted = program.rules.iter().filter(|rule| rule.as_every().is_some());
    let special = counted
        .map(|rule| rule.head.relation)
        .chain(program.checked_keys().map(|key| key.relation))
        .chain(program.merging.relations());
    special.for_each(|relation| is_plain[relation.index()] = false);
    for (id, relation) in program.schema.relations() {
        is_plain[id.index()] &= relation.period.is_none() && !relation.policy.is_equivalence;
    }
    let edges = Vec::from_iter(program.rules.iter().flat_map(dependencies));
    for stratum in strata(is_plain.len(), &edges).strata {
        let all = stratum.relations.iter().all(|member| is_plain[member.index()]);
        stratum.relations.iter().for_each(|member| is_plain[member.index()] = all);
    }
    is_plain
}
