//! New relations that hold part of a rule.

use finita_analysis::Bindings;
use finita_analysis::functional::add_variable;
use finita_ir::{
    Atom, Column, Comparator, Kind, Literal, Rule, Schema, Term, TypeId, Value, VariableId,
    unknown_variant,
};

/// Adds a relation with a column for each of these `variables` of `rule`, and gives its atom.
pub fn add_helper(schema: &mut Schema, rule: &Rule, variables: &[VariableId]) -> Atom {
    let types = variable_types(schema, rule);
    let column =
        |(at, each): (usize, &VariableId)| Column::new(format!("x{}", at + 1), types[each.index()]);
    let name = format!("{} {}", schema[rule.origin.relation].name, schema.relations().len());
    let relation = schema.add_relation(name, variables.iter().enumerate().map(column).collect());
    Atom { relation, arguments: variables.iter().copied().map(Term::Variable).collect() }
}

/// Those of `literals`, which come from `rule`, that can be evaluated without the others, and what
/// they bind. A positive atom is kept, with `_` for what it cannot compute.
pub fn safe_part(rule: &Rule, mut literals: Vec<Literal>) -> (Vec<Literal>, Bindings) {
    let bindings = Bindings::new(rule, &literals);
    for literal in &mut literals {
        let Literal::Positive(atom) = literal else { continue };
        for argument in &mut atom.arguments {
            blank_calls(argument, &|variable| !bindings.contains(variable));
        }
    }
    literals.retain(|literal| bindings.covers(rule, literal));
    (literals, bindings)
}

/// Puts `_` for each call in `pattern` that has an `is_unknown` variable.
pub(super) fn blank_calls(pattern: &mut Term, is_unknown: &dyn Fn(VariableId) -> bool) {
    finita_analysis::functional::replace(pattern, &mut |term| {
        let is_blank = term.has_variable(&is_unknown);
        matches!(term, Term::Call(..)).then(|| if is_blank { Term::Wildcard } else { term.clone() })
    });
}

/// Collects the terms that a helper takes as arguments, and gives its rule a variable for each.
pub(super) struct Abstraction {
    pub(super) rule: Rule,
    pub(super) variables: Vec<VariableId>,
    pub(super) arguments: Vec<Term>,
}

impl Abstraction {
    pub(super) fn new(rule: &Rule) -> Self {
        Abstraction { rule: rule.clone(), variables: Vec::new(), arguments: Vec::new() }
    }

    /// Replaces by new variables the largest parts of `pattern` that have a variable and no `_`.
    pub(super) fn take(&mut self, pattern: &mut Term) {
        if let (true, Term::Construct(_, arguments)) = (pattern.has_wildcard(), &mut *pattern) {
            arguments.iter_mut().for_each(|argument| self.take(argument));
        } else if !finita_analysis::functional::variables([&*pattern]).is_empty() {
            let kind = pattern.kind(&self.rule.variables).expect("it is no wildcard");
            let variable = add_variable(&mut self.rule, kind);
            self.variables.push(variable);
            self.arguments.push(std::mem::replace(pattern, Term::Variable(variable)));
        }
    }

    /// The helper's rule, whose body is `atom`, and the atom that stands for `atom` elsewhere.
    pub(super) fn finish(mut self, schema: &mut Schema, atom: Atom) -> (Rule, Atom) {
        self.rule.body = vec![Literal::Positive(atom)];
        self.rule.head = add_helper(schema, &self.rule, &self.variables);
        let relation = self.rule.head.relation;
        (self.rule, Atom { relation, arguments: self.arguments })
    }
}

/// A type for each variable. The IR records only its kind, which says too little of a term.
fn variable_types(schema: &Schema, rule: &Rule) -> Vec<TypeId> {
    let mut types = vec![None; rule.variables.len()];
    let mut atoms = vec![&rule.head];
    let mut equations = Vec::new();
    rule.for_each_literal(&mut |literal| {
        if let Literal::Positive(atom) | Literal::Negative(atom) = literal {
            atoms.push(atom);
        } else if let Literal::Compare { comparator: Comparator::Equal, left, right, .. } = literal
        {
            equations.extend([(left, right), (right, left)]);
        }
    });
    for atom in atoms {
        let columns = atom.arguments.iter().zip(&schema[atom.relation].columns);
        columns.for_each(|(term, column)| note(schema, term, column.ty, &mut types));
    }
    for (left, right) in equations.iter().cycle().take(equations.len().pow(2)) {
        let ty = match right {
            Term::Variable(variable) => types[variable.index()],
            Term::Construct(id, _) | Term::Constant(Value::Term(id, _)) => {
                Some(schema.types[*id].result)
            }
            Term::Wildcard | Term::Constant(_) | Term::Call(..) => None,
            other => unknown_variant(other),
        };
        ty.into_iter().for_each(|ty| {
            [left, right].iter().for_each(|side| note(schema, side, ty, &mut types))
        });
    }
    let any_term = schema.types.iter().find(|each| each.1.kind == Kind::Term).map(|each| each.0);
    let settle = |(variable, ty): (&finita_ir::Variable, Option<TypeId>)| match variable.kind {
        Kind::Number => TypeId::NUMBER,
        Kind::Unsigned => TypeId::UNSIGNED,
        Kind::Float => TypeId::FLOAT,
        Kind::Symbol => TypeId::SYMBOL,
        Kind::Time(ty) => ty,
        Kind::Term => ty.or(any_term).expect("a term has a type"),
        other => unknown_variant(&other),
    };
    rule.variables.iter().zip(types).map(settle).collect()
}

fn note(schema: &Schema, term: &Term, ty: TypeId, types: &mut [Option<TypeId>]) {
    if let Term::Variable(variable) = term {
        types[variable.index()] = Some(ty);
    } else if let Term::Construct(id, arguments) = term {
        let fields = arguments.iter().zip(&schema.types[*id].fields);
        fields.for_each(|(argument, field)| note(schema, argument, field.ty, types));
    }
}
