//! Readies a rule for flattening: solves its equations between terms, and sees what it needs of
//! each variable.

use std::borrow::Cow;

use finita_ir::{Atom, Comparator, Kind, Literal, RelationId, Rule, Term, Variable, VariableId};

use super::differences;
use super::shape::{Pattern, Shape, Shapes};

/// Solving stops at terms of this size, since each equation may double one.
const LARGEST_TERM: usize = 256;

pub(super) struct Prepared<'a> {
    pub(super) rule: Cow<'a, Rule>,
    /// What the body alone asks of each variable.
    pub(super) variables: Pattern,
    /// Whether its one atom reads the stored rows of its own relation.
    pub(super) is_loader: bool,
}

impl<'a> Prepared<'a> {
    /// `is_split` says whether a relation's terms are taken apart.
    pub(super) fn new(
        rule: &'a Rule,
        shapes: &Shapes,
        is_split: impl Fn(RelationId) -> bool,
    ) -> Self {
        let mut rule = Cow::Borrowed(rule);
        if rule.body.iter().any(is_term_equation) {
            solve(rule.to_mut(), shapes);
        }
        let (mut variables, mut seen) = (Pattern::new(), vec![false; rule.variables.len()]);
        variables.resize(seen.len(), Shape::IGNORED);
        let mut kept = Vec::new();
        for literal in &rule.body {
            let (mut pending, can_split) =
                if let Literal::Positive(atom) | Literal::Negative(atom) = literal {
                    (Vec::from_iter(&atom.arguments), is_split(atom.relation))
                } else if let Some(sides) = differences::sides(literal) {
                    (sides.into(), true)
                } else {
                    literal.for_each_variable(&mut |variable| kept.push(variable));
                    continue;
                };
            while let Some(term) = pending.pop() {
                match (term.variable(), shapes.split(term)) {
                    (Some(variable), _) if can_split => {
                        if std::mem::replace(&mut seen[variable.index()], true) {
                            variables[variable.index()] = Shape::OPEN;
                        }
                    }
                    (_, Some((_, arguments))) => pending.extend(arguments),
                    _ => term.for_each_variable(&mut |variable| kept.push(variable)),
                }
            }
        }
        kept.into_iter().for_each(|variable| variables[variable.index()] = Shape::LEAF);
        Prepared { rule, variables, is_loader: false }
    }

    /// `p(x, y) :- p(x, y).`, which takes apart the rows that are stored in `p`.
    pub(super) fn loader(relation: RelationId, kinds: Vec<Kind>) -> Self {
        let variables = Pattern::from_elem(Shape::LEAF, kinds.len());
        let arguments = (0..kinds.len()).map(VariableId::new).map(Term::Variable).collect();
        let (head, origin) =
            (Atom { relation, arguments }, finita_ir::Origin { relation, rank: u32::MAX });
        let body = vec![Literal::Positive(head.clone())];
        let rule =
            Rule::new(head, body, kinds.into_iter().map(Variable::anonymous).collect(), origin);
        Prepared { rule: Cow::Owned(rule), variables, is_loader: true }
    }
}

fn is_term_equation(literal: &Literal) -> bool {
    matches!(literal, Literal::Compare { comparator: Comparator::Equal, kind: Kind::Term, .. })
}

/// `p(x), x = $f(y, _)` becomes `p($f(y, z))`, and `$f(a, b) = $f(c, d)` becomes `a = c, b = d`.
fn solve(rule: &mut Rule, shapes: &Shapes) {
    let mut unsolved = Vec::new();
    while let Some(at) = rule.body.iter().position(is_term_equation) {
        let equation = rule.body.remove(at);
        let [left, right] = equation.equation().expect("it was found to be one");
        if left == right && left.variable().is_some() {
            continue;
        } else if let (Some((id, a)), Some((other, b))) = (shapes.split(left), shapes.split(right))
        {
            if id != other {
                rule.body.push(Literal::False);
                continue;
            }
            let fields = a.iter().zip(b).zip(&shapes.types[id].fields);
            for ((left, right), field) in
                fields.filter(|((a, b), _)| ![*a, *b].contains(&&Term::Wildcard))
            {
                let (comparator, kind) = (Comparator::Equal, shapes.types[field.ty].kind);
                rule.body.push(Literal::Compare {
                    comparator,
                    kind,
                    left: left.clone(),
                    right: right.clone(),
                });
            }
            continue;
        }
        let definition = [(left, right), (right, left)].into_iter().find_map(|(side, value)| {
            let (variable, mut size) = (side.variable()?, 0);
            value.walk(&mut |_| size += 1);
            let is_pattern = value.variable().is_some() || shapes.split(value).is_some();
            let is_cyclic = value.has_variable(&|each| each == variable);
            (is_pattern && !is_cyclic && !value.has_call() && size <= LARGEST_TERM)
                .then(|| (variable, value.clone()))
        });
        let Some((variable, mut value)) = definition else {
            unsolved.push(equation);
            continue;
        };
        name_wildcards(&mut value, shapes, &mut rule.variables);
        let mut value = |each| (each == variable).then(|| value.clone());
        rule.substitute(&mut value);
        unsolved.iter_mut().for_each(|literal| literal.substitute(&mut value));
    }
    rule.body.append(&mut unsolved);
}

fn name_wildcards(term: &mut Term, shapes: &Shapes, variables: &mut Vec<Variable>) {
    let Term::Construct(id, arguments) = term else { return };
    for (argument, field) in arguments.iter_mut().zip(&shapes.types[*id].fields) {
        if *argument == Term::Wildcard {
            *argument = Term::Variable(VariableId::new(variables.len()));
            variables.push(Variable::anonymous(shapes.types[field.ty].kind));
        }
        name_wildcards(argument, shapes, variables);
    }
}
