//! Lets `date(y, m, d)` match a time, where it cannot or need not build one.

use finita_analysis::Bindings;
use finita_analysis::functional::{add_variable, equal};
use finita_ir::{
    Aggregate, Aggregator, Function, Kind, Literal, Rule, Term, TimeFunction, TypeId, Types,
    VariableId,
};

/// `p(y) :- q(date(y, _)).` becomes
/// `p(y) :- q(t), time_knows(t, 1) = 1, time_field(t, 1) = y, time_knows(t, 3) = -1.`
///
/// A pattern matches in a positive atom, and beside a time that is known without it. In a negated
/// atom it matches if it has a `_`. The rule need not be safe.
pub fn solve_time_patterns(types: &Types, rule: &mut Rule) {
    let mut has_pattern = false;
    rule.for_each_literal(&mut |literal| {
        literal.for_each_term(&mut |term| has_pattern |= has_build(term))
    });
    if has_pattern {
        let (original, mut body) = (rule.clone(), std::mem::take(&mut rule.body));
        Solver { types, original: &original, rule }.body(&mut body, &[]);
        rule.body = body;
    }
}

struct Solver<'a> {
    types: &'a Types,
    original: &'a Rule,
    /// Gets the new variables.
    rule: &'a mut Rule,
}

impl Solver<'_> {
    /// `body` is that of the rule or of an aggregate with these `parameters`.
    fn body(&mut self, body: &mut Vec<Literal>, parameters: &[VariableId]) {
        let mut added = Vec::new();
        for literal in body.iter_mut() {
            if let Literal::Positive(atom) = literal {
                atom.arguments.iter_mut().for_each(|term| self.pattern(term, &mut added));
            } else if let Literal::Member { negated: false, member, .. } = literal {
                self.pattern(member, &mut added);
            }
        }
        body.append(&mut added);
        while let Some((index, side)) = self.next_match(body, parameters) {
            let Literal::Compare { left, right, .. } = &mut body[index] else {
                unreachable!("it is an equation")
            };
            self.pattern([left, right][side], &mut added);
            body.append(&mut added);
        }
        for literal in body.iter_mut() {
            if let Literal::Aggregate(aggregate) = literal {
                let parameters = self.original.parameters(aggregate);
                self.body(&mut aggregate.body, &parameters);
            } else if let Literal::Negative(atom) = literal
                && atom.arguments.iter().any(has_open_build)
            {
                let mut rows = vec![Literal::Positive(atom.clone())];
                self.body(&mut rows, &[]);
                let result = add_variable(self.rule, Kind::Number);
                *literal = Literal::Aggregate(Aggregate {
                    result,
                    aggregator: Aggregator::Count,
                    value: None,
                    body: rows,
                });
                added.push(equal(Kind::Number, Term::Variable(result), Term::Constant(0.into())));
            }
        }
        body.append(&mut added);
    }

    /// An equation, and the side of it that has a pattern, whose other side is known without it.
    fn next_match(&self, body: &[Literal], parameters: &[VariableId]) -> Option<(usize, usize)> {
        let mut whole = self.original.clone();
        whole.variables.clone_from(&self.rule.variables);
        body.iter().enumerate().find_map(|(index, literal)| {
            let sides =
                literal.equation().filter(|sides| sides.iter().any(|side| is_pattern(side)))?;
            let mut bindings =
                Bindings::new(&whole, &[&body[..index], &body[index + 1..]].concat());
            bindings.assume(parameters.iter().copied());
            let is_known = |term: &Term| {
                !term.has_wildcard() && !term.has_variable(&|each| !bindings.contains(each))
            };
            (0..2)
                .find(|&side| is_pattern(sides[side]) && is_known(sides[1 - side]))
                .map(|side| (index, side))
        })
    }

    /// Puts a variable for each time that `term` spells out, and adds what must hold of that.
    fn pattern(&mut self, term: &mut Term, added: &mut Vec<Literal>) {
        if let Term::Construct(_, arguments) = term {
            arguments.iter_mut().for_each(|argument| self.pattern(argument, added));
        }
        let Some(ty) = built_type(term) else { return };
        let time = Term::Variable(add_variable(self.rule, Kind::Time(ty)));
        let (pattern, calendar) = (std::mem::replace(term, time.clone()), self.types.calendar(ty));
        let read = |function: TimeFunction| function.call(ty, [time.clone()]);
        let knows = |index: usize, state: i64| {
            equal(
                Kind::Number,
                read(TimeFunction::Knows(index as u8)),
                Term::Constant(state.into()),
            )
        };
        for (index, field) in
            pattern.arguments().iter().enumerate().filter(|each| *each.1 != Term::Wildcard)
        {
            let kind = TimeFunction::Build.operand(index, ty, calendar);
            let function =
                if kind == Kind::Symbol { TimeFunction::Name } else { TimeFunction::Field };
            added
                .extend([knows(index, 1), equal(kind, read(function(index as u8)), field.clone())]);
        }
        let count = pattern.arguments().len();
        added.extend((count < calendar.fields().len()).then(|| knows(count, -1)));
    }
}

fn built_type(term: &Term) -> Option<TypeId> {
    let Term::Call(Function::Time(TimeFunction::Build), Kind::Time(ty), _) = term else {
        return None;
    };
    Some(*ty)
}

/// Whether `term` spells out a time where a match could reach it.
fn is_pattern(term: &Term) -> bool {
    built_type(term).is_some()
        || matches!(term, Term::Construct(_, fields) if fields.iter().any(is_pattern))
}

fn has_build(term: &Term) -> bool {
    built_type(term).is_some() || term.arguments().iter().any(has_build)
}

fn has_open_build(term: &Term) -> bool {
    built_type(term).is_some() && term.has_wildcard() || term.arguments().iter().any(has_open_build)
}
