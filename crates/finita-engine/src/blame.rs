//! Finds the rules that gave a key two values, by asking each of them for those rows again.

use finita_ir::{
    Atom, Column, Comparator, Literal, Output, Program, Rule, Sink, Term, TypeId, Value,
};

use crate::{Error, Model, Options};

/// The rules of the relations whose keys are tested.
pub(crate) struct Suspects(Program);

impl Suspects {
    pub(crate) fn new(program: &Program) -> Self {
        let mut suspects = Program::default();
        if program.checked_keys().next().is_some() {
            suspects.schema = program.schema.clone();
            let mut is_checked = vec![false; program.schema.relations().len()];
            program.checked_keys().for_each(|key| is_checked[key.relation.index()] = true);
            let rules = program.rules.iter().filter(|rule| is_checked[rule.head.relation.index()]);
            suspects.rules = rules.cloned().collect();
        }
        Suspects(suspects)
    }

    /// Fills in the sources of `error`, if it is a contradiction. All that its stratum reads must
    /// still be in `model`.
    pub(crate) fn blame(self, error: &mut Error, model: &mut Model, options: &Options) {
        let Error::Contradiction(found) = error else { return };
        if found.message.is_some() {
            return;
        }
        let Suspects(mut program) = self;
        let mut rules = std::mem::take(&mut program.rules);
        // A recursive rule may only be repeating a row, so it is the last to be asked.
        let reads_itself = |rule: &Rule| {
            rule.body
                .iter()
                .filter_map(Literal::positive)
                .any(|atom| atom.relation == rule.head.relation)
        };
        rules.sort_by_key(reads_itself);
        let options = Options { max_tuples: None, profile: false, ..options.clone() };
        for (relation, row) in &found.rows {
            let row: Vec<_> = row.iter().flatten().collect();
            let givers = program.schema.add_relation("givers ", Column::numbered([TypeId::NUMBER]));
            let own = rules.iter().enumerate().filter(|(_, rule)| rule.head.relation == *relation);
            let question = |(index, rule): (usize, &Rule)| {
                let arguments = vec![Term::Constant((index as i64).into())];
                Some(Rule::new(
                    Atom { relation: givers, arguments },
                    deriving(rule, &row)?,
                    rule.variables.clone(),
                    rule.origin,
                ))
            };
            program.rules = own.filter_map(question).collect();
            program.outputs = vec![Output::new(givers, Sink::Answer)];
            // After an error there are no givers, and the row is shown without its source.
            _ = model.extend(&program, &options);
            let first = model.rows(givers).iter().map(|row| row[0] as usize).min();
            found.sources.push(first.map(|index| rules[index].origin));
        }
    }
}

/// A body that holds just if `rule` derives `row`, unless the head plainly differs.
fn deriving(rule: &Rule, row: &[&Value]) -> Option<Vec<Literal>> {
    let equation = |(term, &value): (&Term, &&Value)| {
        let (kind, left, right) = (value.kind(), term.clone(), Term::Constant(value.clone()));
        let differs = matches!(term, Term::Constant(own) if own != value);
        (!differs).then_some(Literal::Compare { comparator: Comparator::Equal, kind, left, right })
    };
    let equations = rule.head.arguments.iter().zip(row).map(equation);
    equations.chain(rule.body.iter().cloned().map(Some)).collect()
}
