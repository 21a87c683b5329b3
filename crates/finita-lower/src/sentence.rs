//! Reads a formula that stands alone. It has no types, and names that nothing binds are free.

use finita_ir::{
    Atom, Column, Comparator, ConstructorId, Extreme, Fixpoint, Formula, Function, Junction, Kind,
    Literal, Quantifier, RelationId, Schema, Sentence, Shape, Term, TypeId, Variable, VariableId,
    unknown_variant,
};
use finita_syntax::ast::{self, Node};
use finita_syntax::{Parse, SyntaxKind, TextRange};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::outline::{comparator, constant, infix_function};
use crate::surface::Constant;
use crate::{Finding, FormulaProblem, Problem};

type Read<T> = Result<T, Finding<TextRange>>;

const WHOLE: &str = "a formula without findings has all its parts";

/// The formula of `parse`, or its first mistake.
///
/// # Panics
/// If `parse` is not from [`finita_syntax::parse_formula`], or has a finding.
pub fn sentence(parse: &Parse) -> Read<Sentence> {
    let axiom = parse.root().children().find_map(ast::Axiom::cast).expect(WHOLE);
    let words = parse.root().descendants_with_tokens().filter_map(|each| each.into_token());
    let mut reader =
        Reader { words: words.map(|it| it.text().into()).collect(), ..Reader::default() };
    let formula = reader.formula(axiom.formula())?;

    // A bound predicate may be moved past another of its name, so those must differ.
    let mut names: FxHashSet<_> = reader.free_predicates.keys().cloned().collect();
    names.extend(reader.functions.keys().chain(reader.free_variables.keys()).cloned());
    for (index, (name, arity)) in reader.predicates.into_iter().enumerate() {
        let mut own = name.clone();
        if reader.free_predicates.get(&name) != Some(&RelationId::new(index)) {
            for number in 1.. {
                if (own == name || !reader.words.contains(&own)) && names.insert(own.clone()) {
                    break;
                }
                own = format!("{name}{number}");
            }
        }
        reader.schema.add_relation(own, Column::numbered(vec![TypeId::SYMBOL; arity]));
    }
    Ok(Sentence::new(reader.schema, reader.variables, formula))
}

#[derive(Default)]
struct Reader {
    /// It has the function symbols.
    schema: Schema,
    variables: Vec<Variable>,
    /// The name and the arity of each predicate, by its id.
    predicates: Vec<(String, usize)>,
    /// The bound names, innermost last, with what their first use made of them.
    scope: Vec<(String, Option<Meaning>)>,
    free_variables: FxHashMap<String, VariableId>,
    free_predicates: FxHashMap<String, RelationId>,
    functions: FxHashMap<String, ConstructorId>,
    words: FxHashSet<String>,
}

#[derive(Clone, Copy)]
enum Meaning {
    Variable(VariableId),
    Predicate(RelationId),
}

impl Reader {
    fn formula(&mut self, formula: Option<ast::Formula>) -> Read<Formula> {
        Ok(match formula.expect(WHOLE) {
            ast::Formula::Group(group) => self.formula(group.inner())?,
            ast::Formula::Not(not) => Formula::Not(Box::new(self.formula(not.operand())?)),
            ast::Formula::Connective(connective) => {
                let parts = connective.operands().map(|each| self.formula(Some(each)));
                let parts: Vec<_> = parts.collect::<Read<_>>()?;
                match connective.token().expect(WHOLE).kind() {
                    SyntaxKind::Ampersand => Formula::Junction(Junction::And, parts),
                    SyntaxKind::Pipe => Formula::Junction(Junction::Or, parts),
                    SyntaxKind::Arrow => Formula::Implies(parts.try_into().expect(WHOLE)),
                    _ => Formula::Iff(parts.try_into().expect(WHOLE)),
                }
            }
            ast::Formula::Quantified(quantified) => self.quantified(&quantified)?,
            ast::Formula::Fixpoint(fixpoint) => self.fixpoint(&fixpoint)?,
            ast::Formula::Proposition(proposition) => self.atom(proposition.relation(), [])?,
            ast::Formula::Leaf(leaf) => self.literal(&leaf.literal().expect(WHOLE))?,
            other => unknown_variant(&other),
        })
    }

    fn quantified(&mut self, written: &ast::Quantified) -> Read<Formula> {
        let quantifier =
            if written.is_universal() { Quantifier::Forall } else { Quantifier::Exists };
        let outer = self.scope.len();
        self.scope.extend(written.names().map(|name| (name.text(), None)));
        let body = self.formula(written.body())?;
        Ok(self.scope.drain(outer..).rev().fold(body, |body, (_, meaning)| match meaning {
            Some(Meaning::Variable(variable)) => quantifier.over(vec![variable], body),
            Some(Meaning::Predicate(id)) => Formula::SecondOrder(quantifier, id, Box::new(body)),
            None => body,
        }))
    }

    fn fixpoint(&mut self, written: &ast::Fixpoint) -> Read<Formula> {
        let (outer, names) = (self.scope.len(), Vec::from_iter(written.names()));
        let (name, arity) = (&names[0], names.len() - 1);
        let relation = self.add_predicate(name.text(), arity);
        let arguments = self.terms(written.arguments())?;
        same_arity(name, arity, arguments.len())?;
        self.scope.push((name.text(), Some(Meaning::Predicate(relation))));
        let parameters: Vec<_> = names[1..].iter().map(|it| self.add_variable(it.text())).collect();
        let bound = names[1..].iter().zip(&parameters);
        self.scope.extend(bound.map(|(name, &id)| (name.text(), Some(Meaning::Variable(id)))));
        let body = self.formula(written.body())?;
        self.scope.truncate(outer);
        if body.has_atom(&|each| each == relation, false) {
            return refuse(FormulaProblem::NotPositive, name.range());
        }
        let extreme = if written.is_least() { Extreme::Least } else { Extreme::Greatest };
        Ok(Formula::Fixpoint(Box::new(Fixpoint { extreme, relation, parameters, body, arguments })))
    }

    fn literal(&mut self, literal: &ast::Literal) -> Read<Formula> {
        match literal {
            ast::Literal::Atom(atom) => self.atom(atom.relation(), atom.arguments()),
            ast::Literal::Truth(truth) => Ok(Formula::truth(truth.syntax().text() == "true")),
            ast::Literal::Comparison(written) if let Some(comparator) = comparator(written) => {
                let (left, right) = (self.term(written.left())?, self.term(written.right())?);
                let test = |comparator| {
                    Formula::Test(Literal::Compare { comparator, kind: Kind::Symbol, left, right })
                };
                Ok(match comparator {
                    Comparator::NotEqual => Formula::Not(Box::new(test(Comparator::Equal))),
                    comparator => test(comparator),
                })
            }
            other => refuse(FormulaProblem::NeedsProgram, other.range()),
        }
    }

    fn atom(
        &mut self,
        name: Option<ast::Name>,
        arguments: impl IntoIterator<Item = ast::Term>,
    ) -> Read<Formula> {
        let (name, arguments) = (name.expect(WHOLE), self.terms(arguments)?);
        let (text, binder) = (name.text(), self.binder(&name.text()));
        let known = match binder.map(|at| self.scope[at].1) {
            Some(Some(Meaning::Variable(_))) => {
                return refuse(FormulaProblem::TwoUses, name.range());
            }
            Some(Some(Meaning::Predicate(relation))) => Some(relation),
            Some(None) => None,
            None => self.free_predicates.get(&text).copied(),
        };
        let relation = known.unwrap_or_else(|| self.add_predicate(text.clone(), arguments.len()));
        match binder {
            Some(at) => self.scope[at].1 = Some(Meaning::Predicate(relation)),
            None => _ = self.free_predicates.insert(text, relation),
        }
        same_arity(&name, self.predicates[relation.index()].1, arguments.len())?;
        Ok(Formula::Atom(Atom { relation, arguments }))
    }

    fn terms(&mut self, terms: impl IntoIterator<Item = ast::Term>) -> Read<Vec<Term>> {
        terms.into_iter().map(|term| self.term(Some(term))).collect()
    }

    fn term(&mut self, term: Option<ast::Term>) -> Read<Term> {
        let term = term.expect(WHOLE);
        let call = |function, operands| Ok(Term::Call(function, Kind::Number, operands));
        match &term {
            ast::Term::Variable(_) => self.variable(&term).map(Term::Variable),
            ast::Term::Parenthesized(parenthesized) => self.term(parenthesized.inner()),
            ast::Term::Call(call) => {
                self.apply(call.token().expect(WHOLE).text().into(), &term, call.arguments())
            }
            ast::Term::Construct(construct) => {
                let name = format!("${}", construct.branch().expect(WHOLE).text());
                self.apply(name, &term, construct.arguments())
            }
            ast::Term::Infix(infix) if let Some(function) = infix_function(infix) => {
                call(function, vec![self.term(infix.left())?, self.term(infix.right())?])
            }
            ast::Term::Prefix(prefix) if prefix.token().expect(WHOLE).text() == "-" => {
                call(Function::Negate, vec![self.term(prefix.operand())?])
            }
            ast::Term::Constant(written) => {
                let constant = constant(written).expect(WHOLE);
                let kind = match constant {
                    Constant::Unsigned(_) => Kind::Unsigned,
                    Constant::Float(_) => Kind::Float,
                    _ => Kind::Number,
                };
                let value = crate::emit::value(&constant, kind).map(Term::Constant);
                value.ok_or(Problem::OutOfRange(kind).at(term.range()))
            }
            _ => refuse(FormulaProblem::NeedsProgram, term.range()),
        }
    }

    fn variable(&mut self, term: &ast::Term) -> Read<VariableId> {
        let name = term.syntax().to_string();
        let binder = self.binder(&name);
        let known = match binder.map(|at| self.scope[at].1) {
            Some(Some(Meaning::Predicate(_))) => {
                return refuse(FormulaProblem::TwoUses, term.range());
            }
            Some(Some(Meaning::Variable(variable))) => Some(variable),
            Some(None) => None,
            None => self.free_variables.get(&name).copied(),
        };
        let variable = known.unwrap_or_else(|| self.add_variable(name.clone()));
        match binder {
            Some(at) => self.scope[at].1 = Some(Meaning::Variable(variable)),
            None => _ = self.free_variables.insert(name, variable),
        }
        Ok(variable)
    }

    fn apply(
        &mut self,
        name: String,
        term: &ast::Term,
        arguments: impl Iterator<Item = ast::Term>,
    ) -> Read<Term> {
        let word = TextRange::at(term.range().start(), finita_syntax::TextSize::of(&name));
        if self.binder(&name).is_some() {
            return refuse(FormulaProblem::QuantifiedFunction, word);
        }
        let (arguments, types) = (self.terms(arguments)?, &mut self.schema.types);
        let id = *self.functions.entry(name.clone()).or_insert_with(|| {
            let ty = types.add(&name, Kind::Term, Shape::Algebraic(Vec::new()));
            types.add_branch(name, ty, Column::numbered(vec![TypeId::SYMBOL; arguments.len()]))
        });
        match types[id].fields.len() {
            arity if arity == arguments.len() => Ok(Term::Construct(id, arguments)),
            arity => refuse(FormulaProblem::Arity(arity, arguments.len()), word),
        }
    }

    /// Where in the scope `name` is bound.
    fn binder(&self, name: &str) -> Option<usize> {
        self.scope.iter().rposition(|(bound, _)| bound == name)
    }

    fn add_variable(&mut self, name: String) -> VariableId {
        self.variables.push(Variable::named(name, Kind::Symbol));
        VariableId::new(self.variables.len() - 1)
    }

    fn add_predicate(&mut self, name: String, arity: usize) -> RelationId {
        self.predicates.push((name, arity));
        RelationId::new(self.predicates.len() - 1)
    }
}

fn same_arity(name: &ast::Name, arity: usize, given: usize) -> Read<()> {
    if arity == given { Ok(()) } else { refuse(FormulaProblem::Arity(arity, given), name.range()) }
}

fn refuse<T>(problem: FormulaProblem, range: TextRange) -> Read<T> {
    Err(Problem::Formula(problem).at(range))
}
