//! Passes the values that are known sideways through a body, from atom to atom.

use finita_analysis::functional::variables;
use finita_ir::{Atom, Comparator, Literal, Rule, Term};

use super::Attempt;

/// Literals that hold wherever the body does, and that can never be undefined.
#[derive(Clone)]
struct Prefix {
    literals: Vec<Literal>,
    /// Whether they bind each variable.
    known: Vec<bool>,
}

impl Attempt<'_> {
    /// Adds `rule` with copies in place of its relations, and the magic rules that those need.
    pub(super) fn pass_bindings(&mut self, mut rule: Rule, context: usize) {
        let mut body = std::mem::take(&mut rule.body);
        let prefix = Prefix { literals: Vec::new(), known: vec![false; rule.variables.len()] };
        self.pass(&rule, &mut body, prefix, context);
        rule.body = body;
        rule.renumber();
        self.rules.push(rule);
    }

    fn pass(&mut self, rule: &Rule, body: &mut [Literal], mut prefix: Prefix, context: usize) {
        let mut is_done = vec![false; body.len()];
        loop {
            while let Some(at) =
                (0..body.len()).find(|&at| !is_done[at] && prefix.can_take(&body[at]))
            {
                is_done[at] = true;
                prefix.take(body[at].clone());
            }
            let open = (0..body.len()).rev().filter(|&at| !is_done[at]);
            let ranks = open.filter_map(|at| Some((self.rank(body[at].positive()?, &prefix), at)));
            let Some((rank, at)) = ranks.max_by_key(|&(rank, _)| rank) else { break };
            let Literal::Positive(atom) = &mut body[at] else {
                unreachable!("only atoms are ranked")
            };
            is_done[at] = true;
            let source = atom.relation;
            self.ask_after(rule, atom, &prefix, context);
            // An atom that is asked nothing would only pass on all the values that there are.
            if rank.is_some() && (self.is_finite)(source) {
                let pattern =
                    |term: &Term| if term.has_call() { Term::Wildcard } else { term.clone() };
                let arguments = atom.arguments.iter().map(pattern).collect();
                prefix.take(Literal::Positive(Atom { relation: atom.relation, arguments }));
            }
        }
        for literal in body {
            self.contexts += 1;
            if let Literal::Negative(atom) = literal {
                self.ask_after(rule, atom, &prefix, self.contexts);
            } else if let Literal::Aggregate(aggregate) = literal {
                self.pass(rule, &mut aggregate.body, prefix.clone(), self.contexts);
            }
        }
    }

    /// How soon to read `atom`: guards first, then what is joined to the prefix, then stored rows.
    fn rank(&self, atom: &Atom, prefix: &Prefix) -> Option<(bool, bool, bool, usize)> {
        let is_guard = atom.relation.index() >= self.needs.len();
        let known = super::pick(&atom.arguments, &prefix.columns(atom));
        let is_joined = known.iter().any(|term| term.variable().is_some());
        let is_stored = !self.survey.is_derived(atom.relation);
        (is_guard || !known.is_empty()).then_some((is_guard, is_joined, is_stored, known.len()))
    }

    fn ask_after(&mut self, rule: &Rule, atom: &mut Atom, prefix: &Prefix, context: usize) {
        let Some(head) = self.ask(atom, prefix.columns(atom), context) else { return };
        if prefix.literals.iter().all(|literal| literal.positive() != Some(&head)) {
            let is_constant = variables(&head.arguments).is_empty();
            let body = if is_constant { Vec::new() } else { prefix.literals.clone() };
            let mut magic = Rule::new(head, body, Vec::new(), rule.origin);
            magic.renumber_from(&rule.variables);
            self.rules.push(magic);
        }
    }
}

impl Prefix {
    /// The columns of `atom` that are known. A term that is built from known values is not
    /// among them, since asking for ever larger ones might not end.
    fn columns(&self, atom: &Atom) -> Vec<usize> {
        (0..atom.arguments.len()).filter(|&at| self.knows(&atom.arguments[at])).collect()
    }

    fn knows(&self, term: &Term) -> bool {
        match term.variable() {
            Some(variable) => self.known[variable.index()],
            None => !term.has_call() && !term.has_wildcard() && !term.has_variable(&|_| true),
        }
    }

    /// Whether `literal` compares known values, or matches one against a pattern.
    fn can_take(&self, literal: &Literal) -> bool {
        let Literal::Compare { comparator, left, right, .. } = literal else { return false };
        let matches = |value, pattern: &Term| self.knows(value) && !pattern.has_call();
        match *comparator == Comparator::Equal {
            true => matches(left, right) || matches(right, left),
            false => self.knows(left) && self.knows(right),
        }
    }

    fn take(&mut self, literal: Literal) {
        literal.for_each_variable(&mut |variable| self.known[variable.index()] = true);
        self.literals.push(literal);
    }
}
