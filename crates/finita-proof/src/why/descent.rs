//! Chooses the premises of each row that a proof needs, by rules that the engine runs.
//!
//! For `p(x, z) :- p(x, y), e(y, z).` they are these, where `by` and `pick` keep one row for each
//! value of their first three columns:
//!
//! ```text
//! by(h, x, z, 0)         :- need(h, x, z), ranked(g, x, y), e(y, z), g = h - 1.
//! pick(h, x, z, y, g)    :- by(h, x, z, 0), ranked(g, x, y), e(y, z), g = h - 1.
//! need(g, x, y)          :- pick(_, x, _, y, g).
//! ```
//!
//! A longer body has a `pick` for each atom, so that its matches are never all listed.

use std::collections::BTreeMap;

use finita_analysis::functional::{add_variable, equal};
use finita_engine::Cell;
use finita_ir::{
    Atom, Comparator, Function, Kind, Literal, RelationId, Rule, Schema, Term, Value, Variable,
    VariableId,
};
use finita_spec::Error;

use super::Search;
use super::derivation::{Basis, Derivation};
use crate::rules::{add_atom, add_relation, like, outer_variables, terms};

struct Descent<'s, 'a, 'p> {
    search: &'s Search<'a, 'p>,
    schema: Schema,
    rules: Vec<Rule>,
    /// The relations `need` and `by` of each derived relation that has rows.
    tables: BTreeMap<RelationId, [RelationId; 2]>,
    /// The relations that hold the choices, each after its clause. A row has a height, the head, the
    /// clause's outer variables, and its premises. For a `forall` it has the head and one member.
    choices: Vec<(usize, RelationId)>,
}

impl Search<'_, '_> {
    /// A derivation of some rows, each of the ranked form of its relation, and their steps.
    pub(super) fn descend(
        &mut self,
        rows: &[(RelationId, Vec<Cell>)],
    ) -> Result<(Derivation, Vec<usize>), Error> {
        let schema = std::mem::take(&mut self.scratch.schema);
        let Descent { schema, rules, tables, choices, .. } = Descent::new(self, schema);
        self.scratch.schema = schema;
        let every = self.plan.clauses.iter().filter(|clause| clause.rule.as_every().is_some());
        let every = every
            .filter_map(|it| Some((it.rule.head.relation, tables.get(&it.rule.head.relation)?[0])));
        let every = Vec::from_iter(every);
        let wanted = choices.iter().map(|it| it.1).chain(every.iter().map(|it| it.1));
        let seeds = rows.iter().map(|(relation, row)| (tables[relation][0], &row[..]));
        self.evaluate(rules, seeds, wanted)?;

        let mut derivation = Derivation::default();
        for (relation, need) in every {
            for row in self.rows(need) {
                let step = derivation.step(relation, &row[1..]);
                derivation.steps[step].basis = Basis::Every;
            }
        }
        for (clause, choices) in choices {
            self.read(clause, choices, &mut derivation);
        }
        let roots =
            rows.iter().map(|(relation, row)| derivation.step(*relation, &row[1..])).collect();
        Ok((derivation, roots))
    }

    fn read(&self, clause: usize, choices: RelationId, derivation: &mut Derivation) {
        let rule = &self.plan.clauses[clause].rule;
        let variables = outer_variables(rule, &rule.body);
        for row in self.rows(choices) {
            let mut rest = &row[1..];
            let mut take =
                |count: usize| rest.split_off(..count).expect("the row has these columns");
            let step = derivation.step(rule.head.relation, take(rule.head.arguments.len()));
            if let Some([.., member]) = rule.as_every() {
                let premise = derivation.step(member.relation, take(member.arguments.len()));
                derivation.steps[step].premises.push(premise);
                continue;
            }
            let mut cells = vec![0; rule.variables.len()];
            variables
                .iter()
                .zip(take(variables.len()))
                .for_each(|(it, &cell)| cells[it.index()] = cell);
            let atoms = rule.body.iter().filter_map(Literal::positive);
            let premises =
                atoms.map(|it| derivation.step(it.relation, take(it.arguments.len()))).collect();
            let step = &mut derivation.steps[step];
            (step.basis, step.premises) = (Basis::Clause(clause, cells), premises);
        }
    }
}

impl<'s, 'a, 'p> Descent<'s, 'a, 'p> {
    fn new(search: &'s Search<'a, 'p>, mut schema: Schema) -> Self {
        let mut tables = BTreeMap::new();
        for (&id, &ranked) in search.ranked.iter().filter(|it| search.model().len(*it.1) > 0) {
            let kinds = schema.kinds(ranked);
            let need = add_relation(&mut schema, "need", kinds.clone());
            let by = add_relation(&mut schema, "by", kinds.iter().copied().chain([Kind::Number]));
            schema[by].policy.choices = vec![Vec::from_iter(0..kinds.len())];
            tables.insert(id, [need, by]);
        }
        let mut descent =
            Descent { search, schema, rules: Vec::new(), tables, choices: Vec::new() };
        for (number, clause) in search.plan.clauses.iter().enumerate() {
            let mut atoms = clause.body.iter().filter_map(Literal::positive);
            let has_rows = |atom: &Atom| descent.tables.contains_key(&atom.relation);
            if !has_rows(&clause.rule.head) {
                continue;
            } else if clause.rule.as_every().is_some() {
                descent.add_every(number);
            } else if atoms.all(|atom| !search.plan.is_derived(atom.relation) || has_rows(atom)) {
                descent.add_clause(number);
            }
        }
        descent
    }

    fn add_clause(&mut self, number: usize) {
        let clause = &self.search.plan.clauses[number];
        let (mut rule, mut body, mut premises) =
            (clause.rule.clone(), clause.body.clone(), Vec::new());
        let height = Term::Variable(add_variable(&mut rule, Kind::Number));
        for literal in &mut body {
            if let Literal::Positive(atom) = literal
                && let Some(&ranked) = self.search.ranked.get(&atom.relation)
            {
                let lower = Term::Variable(add_variable(&mut rule, Kind::Number));
                premises.push(after(&lower, self.tables[&atom.relation][0], &atom.arguments));
                *atom = after(&lower, ranked, &atom.arguments);
            }
        }
        let less = |left: &Term| Literal::Compare {
            comparator: Comparator::Less,
            kind: Kind::Number,
            left: left.clone(),
            right: height.clone(),
        };
        body.extend(premises.iter().map(|premise| less(&premise.arguments[0])));
        body.push(less(&number_term(0)));
        // Some premise is just one lower. Saying which spares a search for what arithmetic was done on.
        let below =
            Term::Call(Function::Subtract, Kind::Number, vec![height.clone(), number_term(1)]);
        let is_exact = premises.len() == 1 || !premises.is_empty() && rule.calls(|_| true);
        let exact =
            |premise: &Atom| Some(equal(Kind::Number, premise.arguments[0].clone(), below.clone()));
        let cases = if is_exact { premises.iter().map(exact).collect() } else { vec![None] };
        for case in cases {
            rule.body = body.iter().cloned().chain(case).collect();
            self.add_picks(number, &rule, &height, &premises);
        }
    }

    /// `rule` has the ranked body of clause `number`, and `needs` are the atoms that ask for its premises.
    fn add_picks(&mut self, number: usize, rule: &Rule, height: &Term, needs: &[Atom]) {
        let ([need, by], written) =
            (self.tables[&rule.head.relation], &self.search.plan.clauses[number].rule);
        let asked = after(height, need, &rule.head.arguments);
        let mut last = Atom { relation: by, ..asked.clone() };
        last.arguments.push(number_term(self.choices.len()));
        self.add_rule(rule, &last, &asked);

        let atoms = || written.body.iter().filter_map(Literal::positive);
        let (mut columns, mut known, mut stages) =
            (asked.arguments.clone(), Vec::new(), Vec::new());
        known.extend(rule.head.arguments.iter().filter_map(Term::variable));
        for atom in atoms() {
            let mut new = outer_variables(written, [&Literal::Positive(atom.clone())]);
            new.retain(|variable| !known.contains(variable));
            known.extend(&new);
            columns.extend(terms(new.iter().copied()));
            stages.extend((!new.is_empty()).then(|| columns.clone()));
        }
        stages.pop();
        let mut columns =
            [asked.arguments.clone(), terms(outer_variables(written, &written.body))].concat();
        columns.extend(atoms().flat_map(|atom| &atom.arguments).cloned());
        columns.extend(needs.iter().map(|need| need.arguments[0].clone()));
        for columns in stages.into_iter().chain([columns]) {
            let pick = add_atom(&mut self.schema, "pick", columns, &rule.variables);
            self.schema[pick.relation].policy.choices =
                vec![Vec::from_iter(0..asked.arguments.len())];
            self.add_rule(rule, &pick, &last);
            last = pick;
        }
        self.choices.push((number, last.relation));
        needs.iter().for_each(|need| self.add_projection(need, &last, rule));
    }

    /// `head :- first, body.` for the body of `rule`.
    fn add_rule(&mut self, rule: &Rule, head: &Atom, first: &Atom) {
        let body = [Literal::Positive(first.clone())].into_iter().chain(rule.body.iter().cloned());
        self.rules.push(like(rule, head.clone(), body.collect()));
    }

    /// `head :- atom.`, where each argument of `head` is one of `atom`.
    fn add_projection(&mut self, head: &Atom, atom: &Atom, rule: &Rule) {
        let column =
            |term: &Term| atom.arguments.iter().position(|it| it == term).map(VariableId::new);
        let arguments =
            terms(head.arguments.iter().map(|term| column(term).expect("it is a column")));
        let variables =
            Vec::from_iter(self.schema.kinds(atom.relation).into_iter().map(Variable::anonymous));
        let read = Atom {
            relation: atom.relation,
            arguments: terms((0..variables.len()).map(VariableId::new)),
        };
        let head = Atom { relation: head.relation, arguments };
        self.rules.push(Rule::new(head, vec![Literal::Positive(read)], variables, rule.origin));
    }

    /// A `forall` needs the member of each of its instances.
    fn add_every(&mut self, number: usize) {
        let mut rule = self.search.plan.clauses[number].rule.clone();
        let Some([_, instance, member]) = rule.as_every().map(|it| it.map(Atom::clone)) else {
            return;
        };
        let [height, lower] =
            [(); 2].map(|()| Term::Variable(add_variable(&mut rule, Kind::Number)));
        let asked = after(&height, self.tables[&rule.head.relation][0], &rule.head.arguments);
        let columns = [&asked.arguments[..], &member.arguments].concat();
        let each = add_atom(&mut self.schema, "each", columns, &rule.variables);
        rule.body = vec![Literal::Positive(instance)];
        self.add_rule(&rule, &each, &asked);
        self.choices.push((number, each.relation));
        if let Some(&[need, _]) = self.tables.get(&member.relation) {
            let ranked = self.search.ranked[&member.relation];
            rule.body = vec![Literal::Positive(after(&lower, ranked, &member.arguments))];
            self.add_rule(&rule, &after(&lower, need, &member.arguments), &each);
        }
    }
}

/// `relation(height, arguments)`
fn after(height: &Term, relation: RelationId, arguments: &[Term]) -> Atom {
    Atom { relation, arguments: [height].into_iter().chain(arguments).cloned().collect() }
}

fn number_term(number: usize) -> Term {
    Term::Constant(Value::Number(number as i64))
}
