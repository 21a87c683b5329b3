//! Resolves the names of a flat rule and gives each of its terms a type.
//!
//! Checking a rule against a scope and inferring a scope from rules are the same walk: they differ
//! only in where the types of an undeclared name's arguments come from. Subtypes decide nothing
//! about representation, so [`subtypes`] checks them afterwards.

pub(crate) mod subtypes;
mod times;
mod unifier;

use std::collections::BTreeMap;

use finita_ir::{Aggregator, Comparator, ConstructorId, Function, TimeFunction, unknown_variant};

pub(crate) use self::unifier::{Shape, TypeVar, Unifier};
use crate::flatten::{Atom, Flat, Goal, Node, NodeId, Timing};
use crate::surface::{Constant, Name, Operator};
use crate::{Cause, Entity, Finding, Namespace, Problem, Scope, Site, Sorts};

/// The undeclared relations and constructors met so far. Their order does not depend on the rules'.
#[derive(Default)]
pub(crate) struct Undeclared {
    pub(crate) relations: BTreeMap<String, Usage>,
    pub(crate) branches: BTreeMap<String, Usage>,
}

/// The first use of an undeclared name.
pub(crate) struct Usage {
    pub(crate) arguments: Vec<TypeVar>,
    /// The type of a constructor's terms.
    pub(crate) result: TypeVar,
    pub(crate) clause: usize,
    pub(crate) site: Site,
}

pub(crate) struct Typer<'s> {
    pub(crate) scope: &'s Scope,
    pub(crate) unifier: Unifier<'s>,
    /// Present while inferring.
    pub(crate) undeclared: Option<Undeclared>,
    /// Pairs to be made equal at the end, each if its first is then still free of any demand.
    hints: Vec<(TypeVar, TypeVar)>,
    /// The values of `mean`, which are floats if they can be.
    averaged: Vec<TypeVar>,
    /// The sums whose meaning is open, and the strings, if the scope has times.
    sums: Vec<times::Sum>,
    texts: Vec<(TypeVar, String)>,
    /// The unknown of each node of the current rule.
    pub(crate) nodes: Vec<TypeVar>,
    pub(crate) findings: Vec<Finding>,
    /// Whether the current rule has a mistake, or rests on one that is reported elsewhere.
    pub(crate) failed: bool,
}

impl<'s> Typer<'s> {
    pub(crate) fn new(scope: &'s Scope, undeclared: Option<Undeclared>) -> Self {
        Typer {
            scope,
            unifier: Unifier::new(&scope.schema.types),
            undeclared,
            hints: Vec::new(),
            averaged: Vec::new(),
            sums: Vec::new(),
            texts: Vec::new(),
            nodes: Vec::new(),
            findings: Vec::new(),
            failed: false,
        }
    }

    /// Follows the flow of values (atoms, terms, constraints, the head), so that the second side
    /// of a conflict is the use and the first is the source.
    pub(crate) fn constrain(&mut self, rule: &Flat) {
        let variables: Vec<_> = rule.variables.iter().map(|(_, site)| self.free(*site)).collect();
        self.nodes.clear();
        for (node, site) in &rule.nodes {
            let var =
                if let Node::Variable(id) = node { variables[id.0] } else { self.free(*site) };
            self.nodes.push(var);
        }
        self.forms(rule, |node| matches!(node, Node::Constant(_)));
        let goals = rule.goals();
        for goal in &goals {
            if let Goal::Atom { negated: false, atom } = goal {
                self.atom(rule, atom);
            }
        }
        self.forms(rule, |node| matches!(node, Node::Apply(..)));
        goals.into_iter().for_each(|goal| self.goal(rule, goal));
        rule.head.iter().for_each(|head| self.atom(rule, head));
        if self.undeclared.is_none() {
            self.settle_sums();
        }
    }

    /// Applies the preferences that must give way to every real demand.
    pub(crate) fn settle(&mut self) {
        self.time_columns();
        self.settle_sums();
        for (operand, cast) in std::mem::take(&mut self.hints) {
            if self.unifier.class(operand).sorts == Sorts::ANY {
                let _ = self.unifier.unify(operand, cast);
            }
        }
        // A script's column of integers stays one even if it is averaged.
        for value in
            std::mem::take(&mut self.averaged).into_iter().filter(|_| self.undeclared.is_none())
        {
            let float = self.unifier.fresh(Sorts::FLOAT, Cause::Form, Site::WHOLE);
            let _ = self.unifier.unify(value, float);
        }
        if !self.scope.calendars.is_empty() {
            self.settle_calendars();
        }
        // A record in a set cannot be taken apart at compile time, so it needs some type.
        if self.undeclared.is_none() {
            self.unifier.unnamed_members().into_iter().for_each(|it| self.unifier.name_record(it));
        }
    }

    /// The constructor that `node` applies, unless it is a record of no named type.
    pub(crate) fn constructor(&self, operator: &Operator, node: NodeId) -> Option<ConstructorId> {
        match (operator, &self.unifier.class(self.nodes[node.0]).shape) {
            (Operator::Branch(name), _) => Some(self.scope.branches[&name.text]),
            (Operator::Record, Shape::Named(ty)) => match self.scope.schema.types[*ty].shape {
                finita_ir::Shape::Record(constructor) => Some(constructor),
                _ => None,
            },
            _ => None,
        }
    }

    fn forms(&mut self, rule: &Flat, wanted: fn(&Node) -> bool) {
        for (index, (node, site)) in
            rule.nodes.iter().enumerate().filter(|(_, (node, _))| wanted(node))
        {
            let own = match node {
                Node::Constant(constant) => {
                    if let (Constant::Symbol(text), [_, ..]) = (constant, &self.scope.calendars[..])
                    {
                        self.texts.push((self.nodes[index], text.clone()));
                    }
                    let sorts = sorts(constant)
                        & if self.scope.calendars.is_empty() {
                            Sorts::TIMELESS
                        } else {
                            Sorts::ANY
                        };
                    Some(self.unifier.fresh(sorts, Cause::Form, *site))
                }
                Node::Apply(operator, arguments) => self.apply(rule, operator, arguments, *site),
                Node::Variable(_) | Node::Wildcard => None,
            };
            own.into_iter().for_each(|own| self.unify(own, self.nodes[index]));
        }
    }

    fn apply(
        &mut self,
        rule: &Flat,
        operator: &Operator,
        arguments: &[NodeId],
        site: Site,
    ) -> Option<TypeVar> {
        match operator {
            Operator::Call(Function::Set) => {
                let member = self.free(site);
                arguments.iter().for_each(|each| self.unify(member, self.nodes[each.0]));
                Some(self.unifier.set(member, Cause::Form, site))
            }
            Operator::Lookup(_) | Operator::Collect(_) | Operator::Members | Operator::Interval => {
                unreachable!("flattening leaves no data function and no interval")
            }
            Operator::Time(name) => self.build(rule, name, arguments, site),
            Operator::Call(function @ (Function::Add | Function::Subtract))
                if !self.scope.calendars.is_empty() =>
            {
                Some(self.sum(rule, *function, arguments, site))
            }
            Operator::Call(function) => Some(self.call(rule, *function, arguments, site)),
            Operator::User(name) => match self.scope.functors.get(&name.text) {
                Some(&id) => {
                    self.fill(rule, Entity::Functor(id), name, arguments);
                    Some(self.unifier.known(self.scope.schema.types[id].result, Cause::Form, site))
                }
                None => self.undeclared(Namespace::UserFunctor, name, arguments),
            },
            Operator::Record => {
                let fields = arguments.iter().map(|argument| self.nodes[argument.0]).collect();
                Some(self.unifier.record(fields, site))
            }
            Operator::Branch(name) => match self.scope.branches.get(&name.text) {
                Some(&id) => {
                    self.fill(rule, Entity::Constructor(id), name, arguments);
                    Some(self.unifier.known(self.scope.schema.types[id].result, Cause::Form, site))
                }
                None => self.undeclared(Namespace::Constructor, name, arguments),
            },
            Operator::Cast(name) => {
                let Some(&ty) = self.scope.types.get(&name.text) else {
                    return self.undeclared(Namespace::Type, name, arguments);
                };
                let (operand, cast) = (arguments[0], self.unifier.known(ty, Cause::Form, site));
                match rule.nodes[operand.0].0 {
                    Node::Constant(_) | Node::Apply(Operator::Record, _) => {
                        self.unify(self.nodes[operand.0], cast)
                    }
                    _ if self.scope.schema.types.member(ty).is_some() => {
                        self.unify(self.nodes[operand.0], cast)
                    }
                    _ => self.hints.push((self.nodes[operand.0], cast)),
                }
                Some(cast)
            }
        }
    }

    fn call(
        &mut self,
        rule: &Flat,
        function: Function,
        arguments: &[NodeId],
        site: Site,
    ) -> TypeVar {
        let (name, first) = (function.name(), self.nodes[arguments[0].0]);
        let (operands, result) = signature(function);
        let Some(result) = result else {
            self.alike(rule, name, operands, arguments);
            if function == Function::Add {
                self.unifier.mark_added(first);
            }
            return first;
        };
        self.alike(rule, name, operands, &arguments[..1]);
        // Only `substr` has further arguments.
        self.alike(rule, name, Sorts::NUMBER, &arguments[1..]);
        self.unifier.fresh(result, Cause::Form, site)
    }

    fn goal(&mut self, rule: &Flat, goal: &Goal) {
        match goal {
            Goal::Atom { negated: true, atom } => self.atom(rule, atom),
            Goal::Atom { negated: false, .. } | Goal::False => {}
            Goal::Compare(Comparator::Equal | Comparator::NotEqual, [left, right]) => {
                self.unify(self.nodes[left.0], self.nodes[right.0]);
            }
            Goal::Compare(order, sides) => {
                self.alike(rule, order.name(), Sorts::PRIMITIVE | Sorts::TIME, sides)
            }
            Goal::Timing { timing, times, .. } => {
                let name = if let Timing::Test(_, test) = timing { test.name() } else { ".." };
                self.alike(rule, name, Sorts::TIME, times);
            }
            Goal::Text { test, sides, .. } => self.alike(rule, test.name(), Sorts::SYMBOL, sides),
            Goal::Member { sides: [member, set], .. } => {
                let holder =
                    self.unifier.set(self.nodes[member.0], Cause::Operand("in"), rule.site(*set));
                self.unify(self.nodes[set.0], holder);
            }
            Goal::Subset { sides, .. } => self.alike(rule, "subset", Sorts::SET, sides),
            Goal::Aggregate { result, aggregator: Aggregator::Set, value: Some(value), .. } => {
                let set = self.unifier.set(self.nodes[value.0], Cause::Form, rule.site(*result));
                self.unify(set, self.nodes[result.0]);
            }
            Goal::Range { result, operands } => {
                self.alike(rule, "range", Sorts::NUMERIC, operands);
                self.unify(self.nodes[result.0], self.nodes[operands[0].0]);
            }
            Goal::Aggregate { result, aggregator, value, .. } => {
                let selects = matches!(aggregator, Aggregator::Min | Aggregator::Max);
                let sorts = if selects { Sorts::NUMERIC | Sorts::TIME } else { Sorts::NUMERIC };
                self.alike(rule, aggregator.name(), sorts, value.as_slice());
                let site = rule.site(*result);
                let own = match value.map(|value| self.nodes[value.0]) {
                    None => self.unifier.fresh(Sorts::NUMBER, Cause::Form, site),
                    Some(value) if *aggregator == Aggregator::Mean => {
                        self.averaged.push(value);
                        self.unifier.fresh(Sorts::FLOAT, Cause::Form, site)
                    }
                    Some(value) => value,
                };
                self.unify(self.nodes[result.0], own);
            }
        }
    }

    fn atom(&mut self, rule: &Flat, Atom { relation, arguments }: &Atom) {
        match self.scope.relations.get(&relation.text) {
            Some(&id) => self.fill(rule, Entity::Relation(id), relation, arguments),
            None => _ = self.undeclared(Namespace::Relation, relation, arguments),
        }
    }

    /// Demands that `arguments` fit the columns or fields of `owner`.
    fn fill(&mut self, rule: &Flat, owner: Entity, name: &Name, arguments: &[NodeId]) {
        let slots = self.scope.slots(owner);
        if slots.len() != arguments.len() {
            self.failed = true;
            return self.findings.push(Problem::Arity(owner, arguments.len()).at(name.site));
        }
        for (index, (slot, argument)) in slots.iter().zip(arguments).enumerate() {
            let cause = Cause::Slot(owner.slot(index));
            let declared = self.unifier.known(slot.ty, cause, rule.site(*argument));
            self.unify(self.nodes[argument.0], declared);
        }
    }

    /// Ties the use of a name that the scope lacks to its other uses, or else reports it.
    fn undeclared(
        &mut self,
        namespace: Namespace,
        name: &Name,
        arguments: &[NodeId],
    ) -> Option<TypeVar> {
        let problem = self.scope.undefined(namespace, &name.text);
        let (is_script, is_query) = (self.scope.is_script, name.site == Site::WHOLE);
        let table = match (&mut self.undeclared, namespace) {
            (Some(all), Namespace::Relation) if is_script || is_query => &mut all.relations,
            (Some(all), Namespace::Constructor) if is_script && problem.is_some() => {
                &mut all.branches
            }
            _ => {
                self.failed = true;
                self.findings.extend(problem.map(|problem| problem.at(name.site)));
                return None;
            }
        };
        let arguments = arguments.iter().map(|argument| self.nodes[argument.0]);
        let Some(usage) = table.get(&name.text) else {
            let result = self.unifier.fresh(Sorts::ALGEBRAIC, Cause::Form, name.site);
            let (arguments, clause) = (arguments.collect(), self.unifier.clause);
            table.insert(name.text.clone(), Usage { arguments, result, clause, site: name.site });
            return Some(result);
        };
        // The first use wins. The others' conflicts are found again when their rules are checked.
        if usage.arguments.len() == arguments.len() {
            for (first, argument) in usage.arguments.iter().zip(arguments) {
                let _ = self.unifier.unify(*first, argument);
            }
        }
        Some(usage.result)
    }

    /// Demands that the `operands` of a built-in have one type, of one of the `sorts`.
    fn alike(&mut self, rule: &Flat, name: &'static str, sorts: Sorts, operands: &[NodeId]) {
        for operand in operands {
            let allowed = self.unifier.fresh(sorts, Cause::Operand(name), rule.site(*operand));
            self.unify(self.nodes[operand.0], allowed);
            self.unify(self.nodes[operands[0].0], self.nodes[operand.0]);
        }
    }

    fn free(&mut self, site: Site) -> TypeVar {
        self.unifier.fresh(Sorts::ANY, Cause::Form, site)
    }

    /// Only a rule's first conflict is reported, since others tend to follow from it.
    fn unify(&mut self, first: TypeVar, second: TypeVar) {
        if let Err(sides) = self.unifier.unify(first, second)
            && !std::mem::replace(&mut self.failed, true)
        {
            self.findings.push(Problem::Mismatch(Box::new(sides)).at(sides[1].site));
        }
    }
}

fn sorts(constant: &Constant) -> Sorts {
    match constant {
        Constant::Integer(_) => Sorts::NUMERIC,
        Constant::Unsigned(_) => Sorts::UNSIGNED,
        Constant::Float(_) => Sorts::FLOAT,
        Constant::Symbol(_) => Sorts::TEXT,
        Constant::Nil => Sorts::RECORD,
    }
}

/// The sorts of a functor's first argument, and of its result. With none for the result, that and
/// all the arguments have one type.
fn signature(function: Function) -> (Sorts, Option<Sorts>) {
    use Function::*;
    match function {
        Negate => (Sorts::NUMBER | Sorts::FLOAT, None),
        Add => (Sorts::PRIMITIVE, None),
        Min | Max => (Sorts::PRIMITIVE | Sorts::TIME, None),
        Subtract | Multiply | Divide | Power => (Sorts::NUMERIC, None),
        Remainder | Not | And | Or | Xor => (Sorts::INTEGRAL, None),
        BitNot | BitAnd | BitOr | BitXor => (Sorts::INTEGRAL, None),
        ShiftLeft | ShiftRight | ShiftRightUnsigned => (Sorts::INTEGRAL, None),
        Concatenate => (Sorts::SYMBOL, None),
        Length => (Sorts::SYMBOL, Some(Sorts::NUMBER)),
        Substring => (Sorts::SYMBOL, Some(Sorts::SYMBOL)),
        Ordinal => (Sorts::ANY, Some(Sorts::NUMBER)),
        ToNumber => (Sorts::PRIMITIVE, Some(Sorts::NUMBER)),
        ToUnsigned => (Sorts::PRIMITIVE, Some(Sorts::UNSIGNED)),
        ToFloat => (Sorts::PRIMITIVE, Some(Sorts::FLOAT)),
        ToString => (Sorts::PRIMITIVE | Sorts::TIME, Some(Sorts::SYMBOL)),
        Union | Intersection => (Sorts::SET, None),
        Cardinality => (Sorts::SET, Some(Sorts::NUMBER)),
        Counter => (Sorts::NUMBER, Some(Sorts::NUMBER)),
        Round => (Sorts::NUMBER, Some(Sorts::UNSIGNED)),
        Time(TimeFunction::Name(_)) => (Sorts::TIME, Some(Sorts::SYMBOL)),
        Time(TimeFunction::Ticks | TimeFunction::Field(_) | TimeFunction::Knows(_)) => {
            (Sorts::TIME, Some(Sorts::NUMBER))
        }
        Time(_) => (Sorts::TIME, None),
        other => unknown_variant(&other),
    }
}
