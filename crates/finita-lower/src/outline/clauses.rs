//! Reads facts, rules and queries.

use std::ops::RangeInclusive;
use std::sync::Arc;

use finita_ir::{
    Aggregator, Comparator, Function, Role, Sink, TextTest, TimeFunction, unknown_variant,
};
use finita_syntax::ast::{self, Node};
use finita_syntax::{SyntaxKind, TextRange};
use finita_time::{Certainty, Test};
use rustc_hash::FxHashSet;

use super::functions::{as_atom, as_head};
use super::runs::Summary;
use super::{Reader, TIME_FUNCTORS};
use crate::source_map::Sites;
use crate::surface::{
    Aggregate, Atom, Clause, Constant, Descend, Form, Formula, Head, Literal, Name, Operator,
    PlanOrder, Term,
};
use crate::{Feature, Misuse, Namespace, Problem, Site, TimeProblem};

/// The functors that are written as calls, and how many arguments each takes.
pub(crate) const FUNCTORS: &[(Function, RangeInclusive<usize>)] = &[
    (Function::Cardinality, 1..=1),
    (Function::Concatenate, 0..=usize::MAX),
    (Function::Intersection, 2..=2),
    (Function::Length, 1..=1),
    (Function::Max, 2..=usize::MAX),
    (Function::Min, 2..=usize::MAX),
    (Function::Ordinal, 1..=1),
    (Function::Substring, 3..=3),
    (Function::ToFloat, 1..=1),
    (Function::ToNumber, 1..=1),
    (Function::ToString, 1..=1),
    (Function::ToUnsigned, 1..=1),
    (Function::Union, 2..=2),
];

impl Reader {
    pub(super) fn clause(&mut self, clause: &ast::Clause) -> Option<()> {
        let is_kept = |head: &ast::Literal| !matches!(head, ast::Literal::Atom(atom) if self.is_overridden(atom));
        let heads: Vec<_> = clause.heads().filter(is_kept).collect();
        if heads.is_empty() {
            return Some(());
        }
        let mut reader = ClauseReader::new(self, clause.range());
        let atoms: Vec<_> =
            heads.iter().map(|head| reader.head_atom(head)).collect::<Option<_>>()?;
        let (mut body, mut plan) = (None, Vec::new());
        if let Some(written) = clause.body() {
            body = Some(reader.disjunction(&written)?);
            plan = reader.plan(clause.plan())?;
        }
        let heads = atoms.into_iter().map(|atom| reader.head(atom, Role::Derives)).collect();
        reader.finish(Clause {
            heads,
            body,
            plan,
            is_query: false,
            dependency: None,
            theory: None,
        });
        Some(())
    }

    /// A query is a rule for a relation of its own, under a name that no program can write.
    pub(super) fn query(&mut self, query: &ast::Query) -> Option<()> {
        let mut reader = ClauseReader::new(self, query.range());
        let body = reader.disjunction(&query.body()?)?;
        let mut heads = Vec::new();
        if reader.outer.keeps_outputs {
            reader.outer.queries += 1;
            let text = format!("query {}", reader.outer.queries);
            reader.outer.output(text.clone(), query.range(), Sink::Answer);
            let relation = Name { text, site: Site::WHOLE };
            heads.push(
                reader.head(Atom { relation, arguments: answer_columns(&body) }, Role::Derives),
            );
        }
        reader.finish(Clause {
            heads,
            body: Some(body),
            plan: Vec::new(),
            is_query: true,
            dependency: None,
            theory: None,
        });
        Some(())
    }
}

/// The variables that occur outside aggregates, in order of first appearance anywhere.
fn answer_columns(body: &Formula) -> Vec<Term> {
    let (mut pending, mut columns) = (FxHashSet::default(), Vec::new());
    body.for_each_term(&mut |term| {
        term.variables(Descend::ThisScope, |name, _| _ = pending.insert(name))
    });
    body.for_each_term(&mut |term| {
        term.variables(Descend::Everywhere, |name, site| {
            if pending.remove(name) {
                columns.push(Term { form: Form::Variable(name.to_owned()), site });
            }
        });
    });
    columns
}

pub(super) struct ClauseReader<'r> {
    pub(super) outer: &'r mut Reader,
    sites: Sites,
    /// Whether an odd number of negations enclose what is being read.
    negated: bool,
}

impl<'r> ClauseReader<'r> {
    pub(super) fn new(outer: &'r mut Reader, whole: TextRange) -> Self {
        let mut reader = ClauseReader { outer, sites: Sites::default(), negated: false };
        reader.site(whole);
        reader
    }

    pub(super) fn finish(self, mut clause: Clause) {
        clause.heads.shrink_to_fit();
        let outline = &mut self.outer.outline;
        outline.summaries.push(Summary::new(&clause, self.outer.statement));
        outline.clauses.push(Arc::new(clause));
        outline.map.add_clause(self.sites);
    }

    fn head_atom(&mut self, head: &ast::Literal) -> Option<Atom> {
        let atom = as_head(self.literal(head)?);
        if atom.is_none() {
            self.outer.report(head.range(), Problem::NoFunctionHead);
        }
        atom
    }

    pub(super) fn head(&mut self, atom: Atom, role: Role) -> Head {
        self.outer.fill(&atom.relation.text);
        Head { rank: self.outer.rank(&atom.relation.text), atom, role }
    }

    pub(super) fn plan(&mut self, plan: Option<ast::Plan>) -> Option<Vec<PlanOrder>> {
        plan.iter().flat_map(ast::Plan::orders).map(|order| self.plan_order(&order)).collect()
    }

    fn plan_order(&mut self, order: &ast::PlanOrder) -> Option<PlanOrder> {
        let mut numbers = order.numbers().map(|token| token.text().parse().unwrap_or(usize::MAX));
        let site = self.site(order.range());
        Some(PlanOrder { version: numbers.next()?, atoms: numbers.collect(), site })
    }

    pub(super) fn disjunction(&mut self, disjunction: &ast::Disjunction) -> Option<Formula> {
        let mut alternatives = Vec::new();
        for conjunction in disjunction.alternatives() {
            let mut parts = Vec::new();
            for literal in conjunction.literals() {
                parts.push(self.formula(&literal)?);
            }
            alternatives.push(Formula::And(parts));
        }
        if alternatives.len() == 1 { alternatives.pop() } else { Some(Formula::Or(alternatives)) }
    }

    pub(super) fn formula(&mut self, literal: &ast::Literal) -> Option<Formula> {
        match literal {
            ast::Literal::Disjunction(disjunction) => self.disjunction(disjunction),
            ast::Literal::Negation(negation) => {
                self.negated = !self.negated;
                let operand = self.formula(&negation.operand()?)?;
                self.negated = !self.negated;
                Some(Formula::Not(Box::new(operand)))
            }
            _ => Some(Formula::Literal(as_atom(self.literal(literal)?, self.negated))),
        }
    }

    pub(super) fn literal(&mut self, literal: &ast::Literal) -> Option<Literal> {
        Some(match literal {
            ast::Literal::Atom(atom) => Literal::Atom(self.atom(atom)?),
            ast::Literal::Comparison(comparison) => {
                let sides = self.pair([comparison.left()?, comparison.right()?])?;
                match comparison.token()?.text() {
                    "in" => Literal::Member(sides),
                    "subset" => Literal::Subset(sides),
                    _ => Literal::Compare(comparator(comparison)?, sides),
                }
            }
            ast::Literal::IntervalTest(written) => {
                self.outer.use_time(written.range());
                let word = written.test()?;
                let test = Test::ALL.into_iter().find(|test| test.name() == word.text());
                let certainty =
                    if written.is_possible() { Certainty::Possibly } else { Certainty::Surely };
                let sides = self.pair([written.left()?, written.right()?])?;
                Literal::During(certainty, test.expect("the grammar allows only those"), sides)
            }
            ast::Literal::TextTest(call) => {
                let test = written(literal, [TextTest::Match, TextTest::Contains], TextTest::name)?;
                Literal::Text(test, self.pair([call.pattern()?, call.text()?])?)
            }
            ast::Literal::Truth(truth) => Literal::Truth(truth.token()?.text() == "true"),
            other => unknown_variant(other),
        })
    }

    pub(super) fn atom(&mut self, atom: &ast::Atom) -> Option<Atom> {
        let relation = self.name(&atom.relation()?, Reader::relation_text);
        Some(Atom { relation, arguments: self.terms(atom.arguments())? })
    }

    fn pair(&mut self, terms: [ast::Term; 2]) -> Option<Box<[Term; 2]>> {
        self.terms(terms)?.try_into().ok()
    }

    pub(super) fn terms(
        &mut self,
        written: impl IntoIterator<Item = ast::Term>,
    ) -> Option<Vec<Term>> {
        let mut terms = Vec::new();
        for term in written {
            terms.push(Term { site: self.site(term.range()), form: self.form(&term)? });
        }
        Some(terms)
    }

    fn form(&mut self, term: &ast::Term) -> Option<Form> {
        match term {
            ast::Term::Constant(literal) => constant(literal).map(Form::Constant),
            ast::Term::Variable(variable) => self.variable(variable),
            ast::Term::Wildcard(_) => Some(Form::Wildcard),
            ast::Term::Parenthesized(parenthesized) => self.form(&parenthesized.inner()?),
            ast::Term::Record(record) => self.apply(Operator::Record, record.arguments()),
            ast::Term::Set(set) => self.apply(Operator::Call(Function::Set), set.members()),
            ast::Term::Construct(construct) => {
                let branch = Box::new(self.name(&construct.branch()?, Reader::type_text));
                self.apply(Operator::Branch(branch), construct.arguments())
            }
            ast::Term::Cast(cast) => {
                self.outer.use_type(&cast.ty()?);
                let ty = Box::new(self.name(&cast.ty()?, Reader::type_text));
                self.apply(Operator::Cast(ty), cast.operand())
            }
            ast::Term::Prefix(prefix) => self.prefix(prefix),
            ast::Term::Infix(infix) if infix.token()?.kind() == SyntaxKind::DoubleDot => {
                self.outer.use_time(infix.range());
                self.apply(Operator::Interval, [infix.left()?, infix.right()?])
            }
            ast::Term::Infix(infix) => {
                self.apply(Operator::Call(infix_function(infix)?), [infix.left()?, infix.right()?])
            }
            ast::Term::Call(call) => self.call(call),
            ast::Term::Aggregate(aggregate) => self.aggregate(aggregate),
            ast::Term::Counter(counter) => self.counter(counter),
            ast::Term::UserCall(call) => {
                let functor = Box::new(self.name(&call.functor()?, |_, text| text));
                self.apply(Operator::User(functor), call.arguments())
            }
            ast::Term::UserAggregate(_) => {
                self.fail(term.range(), Problem::Unsupported(Feature::UserAggregates))
            }
            other => unknown_variant(other),
        }
    }

    fn apply(
        &mut self,
        operator: Operator,
        arguments: impl IntoIterator<Item = ast::Term>,
    ) -> Option<Form> {
        Some(Form::Apply(operator, self.terms(arguments)?))
    }

    fn variable(&mut self, variable: &ast::Variable) -> Option<Form> {
        match variable.token()?.text() {
            "RAM_DOMAIN_SIZE" => Some(Form::Constant(Constant::Integer(i64::BITS.to_string()))),
            "__FILE__" | "__LINE__" | "__INCL__" => {
                self.fail(variable.range(), Problem::Unsupported(Feature::Preprocessor))
            }
            name => Some(Form::Variable(name.to_owned())),
        }
    }

    fn counter(&mut self, written: &ast::Counter) -> Option<Form> {
        let word = written.token()?;
        let is_round = word.text() == Function::Round.name();
        let is_scope = |kind| {
            use SyntaxKind::*;
            matches!(kind, Aggregate | Clause | Query | Component | File)
        };
        let scope = written.syntax().ancestors().find(|node| is_scope(node.kind()))?;
        match ast::Item::cast(scope) {
            Some(ast::Item::Clause(clause)) if clause.body().is_none() => {
                return self.fail(written.range(), Problem::Misuse(Misuse::CountedFact));
            }
            Some(ast::Item::Clause(_) | ast::Item::Query(_)) => {}
            _ => return self.fail(written.range(), Problem::Misuse(Misuse::Counter)),
        }
        if word.text() == "$" {
            self.outer.deprecate(written.range(), "autoinc()".into());
        }
        self.outer.declarations.has_counter = true;
        let function = if is_round { Function::Round } else { Function::Counter };
        Some(counter(function, self.site(written.range())))
    }

    /// A `-` joins the numeral after it, or the least number could not be written.
    fn prefix(&mut self, prefix: &ast::Prefix) -> Option<Form> {
        let all = [Function::Negate, Function::BitNot, Function::Not];
        let function = written(prefix, all, Function::name)?;
        let mut operands = self.terms(prefix.operand())?;
        if let Form::Constant(constant) = &mut operands.first_mut()?.form
            && let Constant::Integer(text) | Constant::Unsigned(text) | Constant::Float(text) =
                constant
            && function == Function::Negate
            && !text.starts_with('-')
        {
            text.insert(0, '-');
            return Some(operands.pop()?.form);
        }
        Some(Form::Apply(Operator::Call(function), operands))
    }

    fn call(&mut self, call: &ast::Call) -> Option<Form> {
        let token = call.token()?;
        if let Some(&is_set_valued) = self.outer.functions.get(token.text()) {
            let text = self.outer.relation_text(token.text().into());
            let name = Name { text, site: self.site(token.text_range()) };
            let operator = if is_set_valued { Operator::Collect } else { Operator::Lookup };
            return self.apply(operator(Box::new(name)), call.arguments());
        }
        if self.outer.calendars.contains(token.text()) {
            self.outer.use_time(call.range());
            let name = Name { text: token.text().into(), site: self.site(token.text_range()) };
            return self.apply(Operator::Time(Box::new(name)), call.arguments());
        } else if let Some(&functor) =
            TIME_FUNCTORS.iter().find(|each| each.0.name() == token.text())
        {
            return self.time_call(call, functor);
        }
        let (function, name, arity) = match FUNCTORS.iter().find(|(f, _)| f.name() == token.text())
        {
            Some((function, arity)) => (Some(*function), function.name(), arity.clone()),
            None if token.text() == "range" => (None, "range", 2..=3),
            None => {
                let problem = Problem::Undefined(Namespace::Functor, token.text().into());
                return self.fail(token.text_range(), problem);
            }
        };
        let arguments = self.terms(call.arguments())?;
        if !arity.contains(&arguments.len()) {
            return self.fail(call.range(), Problem::FunctorArity(name, arity, arguments.len()));
        }
        Some(match function {
            None => Form::Range(arguments),
            Some(_) if arguments.is_empty() => Form::Constant(Constant::Symbol(String::new())),
            Some(function) => Form::Apply(Operator::Call(function), arguments),
        })
    }

    fn time_call(
        &mut self,
        call: &ast::Call,
        (function, times): (TimeFunction, usize),
    ) -> Option<Form> {
        self.outer.use_time(call.range());
        let (mut arguments, arity) =
            (self.terms(call.arguments())?, times + function.field().iter().len());
        if arguments.len() != arity {
            return self.fail(
                call.range(),
                Problem::FunctorArity(function.name(), arity..=arity, arguments.len()),
            );
        }
        let index = match arguments.split_off(times).pop().map(|position| position.form) {
            Some(Form::Constant(Constant::Integer(text))) => {
                text.parse::<u8>().ok().and_then(|each| each.checked_sub(1))
            }
            _ => None,
        };
        let function = match (function, index) {
            (TimeFunction::Field(_), Some(index)) => TimeFunction::Field(index),
            (TimeFunction::Name(_), Some(index)) => TimeFunction::Name(index),
            (TimeFunction::Knows(_), Some(index)) => TimeFunction::Knows(index),
            _ if arity > times => {
                return self.fail(call.range(), TimeProblem::FieldPosition.into());
            }
            _ => function,
        };
        Some(Form::Apply(Operator::Call(Function::Time(function)), arguments))
    }

    fn aggregate(&mut self, aggregate: &ast::Aggregate) -> Option<Form> {
        use Aggregator::*;
        let aggregator = written(aggregate, [Count, Sum, Min, Max, Mean, Set], Aggregator::name)?;
        let mut values = self.terms(aggregate.values())?;
        if values.len() != usize::from(aggregator != Count) {
            return self.fail(aggregate.token()?.text_range(), Problem::AggregateValue(aggregator));
        }
        let outside = std::mem::take(&mut self.negated);
        let rows = self.formula(&aggregate.rows()?)?;
        self.negated = outside;
        Some(Form::Aggregate(Box::new(Aggregate { aggregator, value: values.pop(), rows })))
    }

    /// `full` gives the name that it has in the present instance.
    pub(super) fn name(&mut self, name: &ast::Name, full: fn(&Reader, String) -> String) -> Name {
        Name { text: full(self.outer, name.text()), site: self.site(name.range()) }
    }

    pub(super) fn site(&mut self, range: TextRange) -> Site {
        self.sites.add(self.outer.span(range))
    }

    fn fail(&mut self, range: TextRange, problem: Problem) -> Option<Form> {
        self.outer.report(range, problem);
        None
    }
}

/// A call of `autoinc` or `recursive_iteration_cnt`, whose argument is a stand-in.
pub(super) fn counter(function: Function, site: Site) -> Form {
    let zero = Term { form: Form::Constant(Constant::Integer("0".into())), site };
    Form::Apply(Operator::Call(function), vec![zero])
}

pub(crate) fn constant(constant: &ast::Constant) -> Option<Constant> {
    let value = constant.value()?;
    Some(match constant.token()?.kind() {
        SyntaxKind::String => Constant::Symbol(value),
        SyntaxKind::Float => Constant::Float(value),
        SyntaxKind::Unsigned => Constant::Unsigned(value.trim_end_matches('u').to_owned()),
        SyntaxKind::NilWord => Constant::Nil,
        _ => Constant::Integer(value),
    })
}

/// The operator of `comparison`, unless it is one on sets.
pub(crate) fn comparator(comparison: &ast::Comparison) -> Option<Comparator> {
    use Comparator::*;
    let token = comparison.token()?;
    let mut all = [Equal, Less, LessOrEqual, Greater, GreaterOrEqual].into_iter();
    let differs = token.kind() == SyntaxKind::NotEqual;
    all.find(|each| each.name() == token.text()).or(differs.then_some(NotEqual))
}

pub(crate) fn infix_function(infix: &ast::Infix) -> Option<Function> {
    use Function::*;
    let arithmetic = [Add, Subtract, Multiply, Divide, Remainder, Power, Union, Intersection];
    let bits = [BitAnd, BitOr, BitXor, ShiftLeft, ShiftRight, ShiftRightUnsigned, And, Or, Xor];
    written(infix, arithmetic.into_iter().chain(bits), Function::name)
}

/// The built-in among `all` whose name is the token of `node`.
fn written<T: Copy>(
    node: &impl Node,
    all: impl IntoIterator<Item = T>,
    name: fn(T) -> &'static str,
) -> Option<T> {
    let token = node.token()?;
    let found = all.into_iter().find(|each| name(*each) == token.text());
    Some(found.expect("the grammar allows only the IR's built-ins"))
}
