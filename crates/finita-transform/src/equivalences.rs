//! Stores an equivalence as a link from each member to its class, and not as all its pairs.
//!
//! `same(x, y)` in a body becomes `links(x, c), links(y, c)`, and in a head it unites two classes.
//! The pairs themselves are derived only for an output.

use finita_analysis::functional::add_variable;
use finita_ir::{Atom, Literal, Program, RelationId, Role, Rule, Schema, Sink, Term};
use rustc_hash::FxHashMap;

use crate::shorthand::forbid;

/// `program` with a relation `NAME links` for each `eqrel`, if it has any. That takes the rows of
/// the relation's inputs, and gives its size.
pub fn link_equivalences(program: &Program) -> Option<Program> {
    let is_linked = |id: RelationId| {
        let policy = &program.schema[id].policy;
        policy.is_equivalence
            && !policy.is_selective()
            && program.checked_keys().all(|key| key.relation != id)
            && program.merging.relations().all(|merged| merged != id)
    };
    let linked: Vec<_> = program.schema.relations().filter(|(id, _)| is_linked(*id)).collect();
    linked.first()?;
    let (mut result, mut links) = (program.clone(), FxHashMap::default());
    for (id, relation) in linked {
        let own = result
            .schema
            .add_relation(format!("{} links", relation.name), relation.columns.clone());
        result.schema[own].policy.links_classes = true;
        result.schema[id].policy.is_equivalence = false;
        links.insert(id, own);
    }
    let (schema, mut origins) = (&result.schema, std::collections::BTreeMap::new());
    result.rules.retain_mut(|rule| {
        if let Some(&own) = links.get(&rule.head.relation) {
            origins.entry(rule.head.relation).or_insert(rule.origin);
            if rule.role == Role::Closes {
                return false;
            }
            rule.head.relation = own;
        }
        let body = std::mem::take(&mut rule.body);
        rule.body = Reader { schema, links: &links, rule }.body(body);
        true
    });
    for (relation, origin) in origins {
        let mut rule =
            Rule::new(Atom { relation, arguments: Vec::new() }, Vec::new(), Vec::new(), origin);
        let members = schema.kinds(relation).into_iter().map(|kind| add_variable(&mut rule, kind));
        rule.head.arguments = members.map(Term::Variable).collect();
        let pair = Literal::Positive(rule.head.clone());
        rule.body = Reader { schema, links: &links, rule: &mut rule }.body(vec![pair]);
        result.rules.push(rule);
    }
    let sizes = result.outputs.iter_mut().filter(|output| output.sink == Sink::Size);
    let inputs = result.inputs.iter_mut().map(|input| &mut input.relation);
    for relation in inputs.chain(sizes.map(|output| &mut output.relation)) {
        *relation = links.get(relation).copied().unwrap_or(*relation);
    }
    Some(result)
}

struct Reader<'a> {
    schema: &'a Schema,
    links: &'a FxHashMap<RelationId, RelationId>,
    /// Takes the new variables. Its body is empty meanwhile.
    rule: &'a mut Rule,
}

impl Reader<'_> {
    fn body(&mut self, literals: Vec<Literal>) -> Vec<Literal> {
        let mut body = Vec::with_capacity(literals.len());
        for mut literal in literals {
            if let Literal::Aggregate(aggregate) = &mut literal {
                aggregate.body = self.body(std::mem::take(&mut aggregate.body));
            } else if let Literal::Positive(atom) | Literal::Negative(atom) = &literal
                && let Some(&links) = self.links.get(&atom.relation)
            {
                match (self.atoms(links, &atom.arguments), literal.positive()) {
                    (atoms, Some(_)) => body.extend(atoms.into_iter().map(Literal::Positive)),
                    (mut atoms, None) if atoms.len() == 1 => {
                        body.extend(atoms.pop().map(Literal::Negative))
                    }
                    (atoms, None) => {
                        forbid(self.rule, atoms.into_iter().map(Literal::Positive).collect());
                        body.append(&mut self.rule.body);
                    }
                }
                continue;
            }
            body.push(literal);
        }
        body
    }

    /// The atoms of `links` that say that `pair` is equivalent.
    fn atoms(&mut self, relation: RelationId, pair: &[Term]) -> Vec<Atom> {
        let link =
            |member: &Term, class: Term| Atom { relation, arguments: vec![member.clone(), class] };
        if let [member, Term::Wildcard] | [Term::Wildcard, member] = pair {
            return vec![link(member, Term::Wildcard)];
        }
        let class = Term::Variable(add_variable(self.rule, self.schema.kinds(relation)[0]));
        pair.iter().map(|member| link(member, class.clone())).collect()
    }
}
