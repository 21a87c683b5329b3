//! Writes a typed flat rule as IR.
//!
//! A record that no declaration gives a type never leaves its rule, so it is taken apart:
//! `r = [a, 1], r != [b, c]` becomes `r1 = a, r2 = 1, 0 = count : { r1 = b, r2 = c }`.

mod axioms;
mod times;

use finita_ir::{
    self as ir, Aggregator, Comparator, Function, Kind, Literal, Origin, Term, Value, Variable,
    VariableId, unknown_variant,
};
use finita_syntax::NESTING_LIMIT;

pub(crate) use self::axioms::emit_axiom;
use crate::flatten::{Atom, Flat, Goal, LocalId, Node, NodeId};
use crate::surface::{Constant, Dependency, Operator};
use crate::typing::{Shape, TypeVar, Typer};
use crate::{Feature, Finding, Problem, Site, TERM_LIMIT};

type Emitted<T> = Result<T, Finding>;

/// The rule with this `head`, and the first occurrence of each of its variables.
pub(crate) fn emit(rule: &Flat, head: &Atom, typer: &Typer) -> Emitted<(ir::Rule, Vec<Site>)> {
    let mut emitter = Emitter::new(rule, typer);
    let head = emitter.atom(head)?;
    let body = emitter.body(&rule.body)?;
    let origin = Origin { relation: head.relation, rank: rule.rank };
    let mut emitted = ir::Rule::new(head, body, emitter.variables, origin);
    emitted.role = rule.role;
    Ok((emitted, emitter.sites))
}

/// The dependency whose conclusion is the first goals of `rule`, and its variables' first occurrences.
pub(crate) fn emit_dependency(
    rule: &Flat,
    written: &Dependency,
    typer: &Typer,
) -> Emitted<(ir::Dependency, Vec<Site>)> {
    let mut emitter = Emitter::new(rule, typer);
    let (conclusion, premise) = rule.body.split_at(rule.concluded);
    let (premise, conclusion) = (emitter.body(premise)?, emitter.body(conclusion)?);
    let (relation, rank) = &written.origin;
    let origin = Origin { relation: typer.scope.relations[relation], rank: *rank };
    let mut dependency =
        ir::Dependency::new(written.kind, premise, conclusion, emitter.variables, origin);
    dependency.message.clone_from(&written.message);
    Ok((dependency, emitter.sites))
}

struct Emitter<'a> {
    rule: &'a Flat<'a>,
    typer: &'a Typer<'a>,
    /// The first of the consecutive variables that each local has become.
    ids: Vec<Option<VariableId>>,
    variables: Vec<Variable>,
    sites: Vec<Site>,
    /// How much has been spent on taking records apart.
    parts: usize,
}

impl<'a> Emitter<'a> {
    fn new(rule: &'a Flat, typer: &'a Typer) -> Self {
        let ids = vec![None; rule.variables.len()];
        Emitter { rule, typer, ids, variables: Vec::new(), sites: Vec::new(), parts: 0 }
    }

    fn body(&mut self, goals: &[Goal]) -> Emitted<Vec<Literal>> {
        let mut body = Vec::with_capacity(goals.len());
        for goal in goals {
            match goal {
                Goal::Aggregate { result, aggregator, value, body: rows } => {
                    let (result, aggregator) = (self.result(*result)?, *aggregator);
                    let value = self.terms(value.as_slice())?.pop();
                    let aggregate =
                        ir::Aggregate { result, aggregator, value, body: self.body(rows)? };
                    body.push(Literal::Aggregate(aggregate));
                }
                _ => self.plain_goal(goal, &mut body)?,
            }
        }
        Ok(body)
    }

    fn plain_goal(&mut self, goal: &Goal, body: &mut Vec<Literal>) -> Emitted<()> {
        body.push(match *goal {
            Goal::Atom { negated: false, ref atom } => Literal::Positive(self.atom(atom)?),
            Goal::Atom { negated: true, ref atom } => Literal::Negative(self.atom(atom)?),
            Goal::Compare(comparator, sides) if self.is_unnamed_record(sides[0]) => {
                return self.compare_parts(comparator, sides, body);
            }
            Goal::Compare(comparator, [left, right]) => {
                let kind = self.kind(self.typer.nodes[left.0]);
                Literal::Compare {
                    comparator,
                    kind,
                    left: self.term(left)?,
                    right: self.term(right)?,
                }
            }
            Goal::Text { test, negated, sides: [pattern, text] } => Literal::Text {
                test,
                negated,
                pattern: self.term(pattern)?,
                text: self.term(text)?,
            },
            Goal::Member { negated, sides: [member, set] } => Literal::Member {
                negated,
                kind: self.kind(self.typer.nodes[member.0]),
                member: self.term(member)?,
                set: self.term(set)?,
            },
            Goal::Subset { negated, sides } => {
                let sides = self.terms(&sides)?;
                Literal::Compare {
                    comparator: if negated { Comparator::NotEqual } else { Comparator::Equal },
                    kind: Kind::Term,
                    right: sides[0].clone(),
                    left: Term::Call(Function::Intersection, Kind::Term, sides),
                }
            }
            Goal::Range { result, ref operands } => Literal::Range {
                result: self.result(result)?,
                from: self.term(operands[0])?,
                to: self.term(operands[1])?,
                step: self.terms(&operands[2..])?.pop(),
            },
            Goal::Timing { timing, negated, ref times } => {
                return self.timing(timing, negated, times, body);
            }
            Goal::False => Literal::False,
            Goal::Aggregate { .. } => unreachable!("`body` emits aggregates"),
        });
        Ok(())
    }

    fn atom(&mut self, atom: &Atom) -> Emitted<ir::Atom> {
        let relation = self.typer.scope.relations[&atom.relation.text];
        Ok(ir::Atom { relation, arguments: self.terms(&atom.arguments)? })
    }

    fn terms(&mut self, nodes: &[NodeId]) -> Emitted<Vec<Term>> {
        let mut terms = Vec::with_capacity(nodes.len());
        for node in nodes {
            terms.push(self.term(*node)?);
        }
        Ok(terms)
    }

    fn term(&mut self, id: NodeId) -> Emitted<Term> {
        let (node, site) = &self.rule.nodes[id.0];
        if self.is_unnamed_record(id) {
            return Err(Problem::AmbiguousRecord.at(*site));
        }
        if let Some(term) = self.time_term(id)? {
            return Ok(term);
        }
        let kind = self.kind(self.typer.nodes[id.0]);
        Ok(match node {
            Node::Variable(local) => Term::Variable(self.variable(*local, &[kind])),
            Node::Wildcard => Term::Wildcard,
            Node::Constant(constant) => {
                Term::Constant(value(constant, kind).ok_or(Problem::OutOfRange(kind).at(*site))?)
            }
            Node::Apply(Operator::Call(Function::Set), members) => self.set(members)?,
            Node::Apply(Operator::Call(Function::Ordinal), operands) => {
                self.ordinal(operands[0])?
            }
            Node::Apply(Operator::User(name), arguments) => {
                let scope = self.typer.scope;
                scope.schema.types.call(scope.functors[&name.text], self.terms(arguments)?)
            }
            Node::Apply(Operator::Call(function), arguments) => {
                let operand = self.kind(self.typer.nodes[arguments[0].0]);
                let joins = *function == Function::Add && operand == Kind::Symbol;
                let function = if joins { Function::Concatenate } else { *function };
                Term::Call(function, operand, self.terms(arguments)?)
            }
            Node::Apply(Operator::Cast(_), arguments) => self.cast(arguments[0], id)?,
            Node::Apply(operator, arguments) => {
                let constructor =
                    self.typer.constructor(operator, id).expect("its type has a name");
                Term::Construct(constructor, self.terms(arguments)?)
            }
        })
    }

    fn set(&mut self, members: &[NodeId]) -> Emitted<Term> {
        let terms = self.terms(members)?;
        Ok(match terms.iter().map(ground).collect::<Option<Vec<_>>>() {
            Some(values) => Term::Constant(Value::set(values)),
            None => Term::Call(Function::Set, self.kind(self.typer.nodes[members[0].0]), terms),
        })
    }

    /// In Soufflé a cast keeps the bits. A term knows its type, so no bits can be made one.
    fn cast(&mut self, operand: NodeId, cast: NodeId) -> Emitted<Term> {
        let [from, to] = [operand, cast].map(|node| self.typer.nodes[node.0]);
        let shapes = [from, to].map(|var| &self.typer.unifier.class(var).shape);
        let retypes = match shapes {
            [Shape::Named(one), Shape::Named(other)] => one != other,
            [Shape::Set(_), _] | [_, Shape::Set(_)] => {
                self.typer.unifier.root(from) != self.typer.unifier.root(to)
            }
            _ => false,
        };
        let (from, to) = (self.kind(from), self.kind(to));
        match (from, to) {
            _ if from == to && !retypes => self.term(operand),
            (Kind::Time(_), _) | (_, Kind::Time(_) | Kind::Term) => {
                Err(Problem::Unsupported(Feature::Reinterpretation(from, to))
                    .at(self.rule.site(cast)))
            }
            (Kind::Number, Kind::Unsigned) => {
                Ok(Term::Call(Function::ToUnsigned, from, vec![self.value(operand)?]))
            }
            (_, Kind::Number) => self.ordinal(operand),
            (_, Kind::Unsigned) => {
                Ok(Term::Call(Function::ToUnsigned, Kind::Number, vec![self.ordinal(operand)?]))
            }
            (Kind::Number, _) => {
                Ok(Term::Call(Function::Reinterpret(to), from, vec![self.value(operand)?]))
            }
            _ => Ok(Term::Call(
                Function::Reinterpret(to),
                Kind::Number,
                vec![self.ordinal(operand)?],
            )),
        }
    }

    /// `ord(operand)`. Soufflé numbers the branches of an enumeration in the order of their names.
    fn ordinal(&mut self, operand: NodeId) -> Emitted<Term> {
        let (var, types) = (self.typer.nodes[operand.0], &self.typer.scope.schema.types);
        let mut arguments = vec![self.value(operand)?];
        if let Shape::Named(ty) = self.typer.unifier.class(var).shape
            && let ir::Shape::Algebraic(branches) = &types[ty].shape
            && branches.iter().all(|&branch| types[branch].fields.is_empty())
        {
            let mut branches = branches.clone();
            branches.sort_by_key(|&branch| &types[branch].name);
            arguments.extend(branches.into_iter().map(|id| Term::Construct(id, Vec::new())));
            return Ok(Term::Call(Function::Position, Kind::Term, arguments));
        }
        Ok(Term::Call(Function::Ordinal, self.kind(var), arguments))
    }

    /// A term that is no pattern.
    fn value(&mut self, node: NodeId) -> Emitted<Term> {
        let term = Some(self.term(node)?).filter(|term| !term.has_wildcard());
        term.ok_or(Problem::MisplacedWildcard.at(self.rule.site(node)))
    }

    fn result(&mut self, node: NodeId) -> Emitted<VariableId> {
        match self.term(node)? {
            Term::Variable(variable) => Ok(variable),
            other => unreachable!("a result is a variable, not {other:?}"),
        }
    }

    /// The first of the variables that `local` becomes, one for each of `kinds`.
    fn variable(&mut self, local: LocalId, kinds: &[Kind]) -> VariableId {
        let (name, site) = self.rule.variables[local.0];
        *self.ids[local.0].get_or_insert_with(|| {
            let first = VariableId::new(self.variables.len());
            for &kind in kinds {
                let anonymous = Variable::anonymous(kind);
                self.variables.push(name.map_or(anonymous, |name| Variable::named(name, kind)));
                self.sites.push(site);
            }
            first
        })
    }

    fn kind(&self, var: TypeVar) -> Kind {
        let class = self.typer.unifier.class(var);
        let ty = if let Shape::Named(ty) = class.shape { Some(ty) } else { class.primitive() };
        ty.map_or(Kind::Term, |ty| self.typer.scope.schema.types[ty].kind)
    }
}

/// Records of no named type.
impl Emitter<'_> {
    fn is_unnamed_record(&self, node: NodeId) -> bool {
        matches!(self.typer.unifier.class(self.typer.nodes[node.0]).shape, Shape::Record(_))
    }

    fn compare_parts(
        &mut self,
        comparator: Comparator,
        sides: [NodeId; 2],
        body: &mut Vec<Literal>,
    ) -> Emitted<()> {
        let (site, kinds) = (self.rule.site(sides[0]), self.part_kinds(sides[0])?);
        let pairs = self.parts(sides[0])?.into_iter().zip(self.parts(sides[1])?);
        let needed = pairs.zip(kinds).filter(|(pair, _)| *pair != (Term::Wildcard, Term::Wildcard));
        let equal = |kind, left, right| Literal::Compare {
            comparator: Comparator::Equal,
            kind,
            left,
            right,
        };
        let equations = needed.map(|((left, right), kind)| equal(kind, left, right));
        if comparator == Comparator::Equal {
            body.extend(equations);
        } else {
            self.refute_all(equations.collect(), site, body);
        }
        Ok(())
    }

    /// Adds `0 = count : { rows }` to `body`.
    fn refute_all(&mut self, rows: Vec<Literal>, site: Site, body: &mut Vec<Literal>) {
        let result = VariableId::new(self.variables.len());
        self.variables.push(Variable::anonymous(Kind::Number));
        self.sites.push(site);
        let aggregator = Aggregator::Count;
        body.push(Literal::Aggregate(ir::Aggregate {
            result,
            aggregator,
            value: None,
            body: rows,
        }));
        let (left, right) = (Term::Variable(result), Term::Constant(Value::Number(0)));
        body.push(Literal::Compare {
            comparator: Comparator::Equal,
            kind: Kind::Number,
            left,
            right,
        });
    }

    fn parts(&mut self, id: NodeId) -> Emitted<Vec<Term>> {
        match &self.rule.nodes[id.0].0 {
            _ if !self.is_unnamed_record(id) => self.terms(&[id]),
            Node::Wildcard => Ok(vec![Term::Wildcard; self.part_kinds(id)?.len()]),
            Node::Variable(local) => {
                let kinds = self.part_kinds(id)?;
                let first = self.variable(*local, &kinds).index();
                Ok((first..first + kinds.len()).map(VariableId::new).map(Term::Variable).collect())
            }
            Node::Apply(Operator::Record, fields) => {
                let mut parts = Vec::new();
                for field in fields {
                    parts.extend(self.parts(*field)?);
                }
                Ok(parts)
            }
            Node::Apply(..) | Node::Constant(_) => {
                Err(Problem::AmbiguousRecord.at(self.rule.site(id)))
            }
        }
    }

    /// The kinds of the parts, of which a record that holds itself has no end.
    fn part_kinds(&mut self, node: NodeId) -> Emitted<Vec<Kind>> {
        let (mut kinds, mut pending) = (Vec::new(), vec![(self.typer.nodes[node.0], 0)]);
        while let Some((var, depth)) = pending.pop() {
            self.parts += 1;
            if depth > NESTING_LIMIT || self.parts > TERM_LIMIT {
                return Err(Problem::AmbiguousRecord.at(self.rule.site(node)));
            }
            match &self.typer.unifier.class(var).shape {
                Shape::Record(fields) => {
                    pending.extend(fields.iter().rev().map(|var| (*var, depth + 1)))
                }
                Shape::Open | Shape::Named(_) | Shape::Set(_) => kinds.push(self.kind(var)),
            }
        }
        Ok(kinds)
    }
}

/// The value of a term that has only constants and constructors.
fn ground(term: &Term) -> Option<Value> {
    match term {
        Term::Constant(value) => Some(value.clone()),
        Term::Construct(id, fields) => {
            Some(Value::Term(*id, fields.iter().map(ground).collect::<Option<_>>()?))
        }
        _ => None,
    }
}

/// What `constant` is as a value of `kind`, if it fits.
pub(crate) fn value(constant: &Constant, kind: Kind) -> Option<Value> {
    let numeral = match constant {
        Constant::Symbol(text) => return Some(text.as_str().into()),
        Constant::Nil => return Some(Value::Nil),
        Constant::Integer(text) | Constant::Unsigned(text) | Constant::Float(text) => text,
    };
    match kind {
        Kind::Number => integer(numeral)?.try_into().ok().map(Value::Number),
        Kind::Unsigned => integer(numeral)?.try_into().ok().map(Value::Unsigned),
        Kind::Float => {
            let float = numeral.parse().ok().or_else(|| Some(integer(numeral)? as f64))?;
            f64::is_finite(float).then(|| float.into())
        }
        Kind::Symbol | Kind::Term | Kind::Time(_) => None,
        other => unknown_variant(&other),
    }
}

pub(crate) fn integer(numeral: &str) -> Option<i128> {
    let (sign, digits) = numeral.strip_prefix('-').map_or((1, numeral), |digits| (-1, digits));
    let magnitude = match digits.split_at_checked(2) {
        Some(("0x", digits)) => i128::from_str_radix(digits, 16),
        Some(("0b", digits)) => i128::from_str_radix(digits, 2),
        _ => digits.parse(),
    };
    Some(sign * magnitude.ok()?)
}
