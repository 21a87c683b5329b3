//! Turns a clause into conjunctive rules whose variables are resolved and whose terms are plain.
//!
//! `a(x), b(x) :- c(y), (x = y ; x = 1 + count : d(_)).` gives four rules, the last being
//! `b(x) :- c(y), n = count : { d(v) }, x = 1 + n.` No declaration is consulted.

mod alternatives;
mod axioms;
mod functions;
mod intervals;
mod scoping;

use finita_ir::{Aggregator, Comparator, Role, TextTest};
use rustc_hash::{FxHashMap, FxHashSet};

use self::alternatives::{Conjunct, alternatives};
use self::functions::Domain;
pub(crate) use self::intervals::Timing;
use self::scoping::{Level, Sharing, nested};
use crate::surface::{self, Aggregate, Constant, Form, Head, Literal, Name, Operator, Term};
use crate::{Clause, Finding, Problem, Site, TimeProblem};

/// How many alternatives a body may have once its disjunctions are multiplied out.
pub const ALTERNATIVE_LIMIT: usize = 4096;

/// How many terms and literals the rules that come from one clause may have in all.
pub const TERM_LIMIT: usize = 1_000_000;

/// A conjunctive rule. Its terms are nodes of one arena, so that passes can annotate them.
#[derive(Default)]
pub(crate) struct Flat<'c> {
    pub(crate) head: Option<Atom<'c>>,
    pub(crate) rank: u32,
    pub(crate) role: Role,
    pub(crate) body: Vec<Goal<'c>>,
    /// How many of the goals, which come first, a dependency concludes.
    pub(crate) concluded: usize,
    /// In a formula of a theory, how many goals each literal gave, and the quantified variables.
    pub(crate) leaves: Vec<usize>,
    pub(crate) binders: Vec<NodeId>,
    /// Each node comes after its arguments.
    pub(crate) nodes: Vec<(Node<'c>, Site)>,
    /// The name, if any, and the first occurrence of each variable.
    pub(crate) variables: Vec<(Option<&'c str>, Site)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct NodeId(pub(crate) usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct LocalId(pub(crate) usize);

pub(crate) enum Node<'c> {
    Variable(LocalId),
    Wildcard,
    Constant(&'c Constant),
    Apply(&'c Operator, Vec<NodeId>),
}

pub(crate) struct Atom<'c> {
    pub(crate) relation: &'c Name,
    pub(crate) arguments: Vec<NodeId>,
}

/// A literal. The `result` of a range or an aggregate is a variable.
pub(crate) enum Goal<'c> {
    Atom { negated: bool, atom: Atom<'c> },
    Compare(Comparator, [NodeId; 2]),
    Text { test: TextTest, negated: bool, sides: [NodeId; 2] },
    Member { negated: bool, sides: [NodeId; 2] },
    Subset { negated: bool, sides: [NodeId; 2] },
    Range { result: NodeId, operands: Vec<NodeId> },
    Aggregate { result: NodeId, aggregator: Aggregator, value: Option<NodeId>, body: Vec<Self> },
    Timing { timing: Timing, negated: bool, times: Vec<NodeId> },
    False,
}

/// One rule for each head and alternative. Warnings are added to `warnings`.
pub(crate) fn flatten<'c>(
    clause: &'c Clause,
    warnings: &mut Vec<Finding>,
) -> Result<Vec<Flat<'c>>, Finding> {
    let bodies = match &clause.body {
        Some(body) => alternatives(body).ok_or(Problem::TooLarge.at(Site::WHOLE))?,
        None => vec![Vec::new()],
    };
    let mut flattener = Flattener {
        rule: Flat::default(),
        budget: TERM_LIMIT,
        concluded: clause.conclusion().len(),
        warnings,
    };
    if let (Some((.., sketch)), Some(surface::Formula::And(leaves))) =
        (clause.axiom(), &clause.body)
    {
        return Ok(vec![flattener.axiom(sketch, leaves)?]);
    }
    let heads = clause.heads.iter().map(Some).chain(clause.heads.is_empty().then_some(None));
    let pairs = heads.flat_map(|head| bodies.iter().map(move |body| (head, body)));
    let mut rules = Vec::new();
    for (head, body) in pairs {
        let choices = flattener.rule(head, body, 0)?;
        rules.push(std::mem::take(&mut flattener.rule));
        for choice in 1..choices {
            flattener.rule(head, body, choice)?;
            rules.push(std::mem::take(&mut flattener.rule));
        }
    }
    Ok(rules)
}

struct Flattener<'c, 'w> {
    rule: Flat<'c>,
    budget: usize,
    /// How many literals, which come first in each alternative, a dependency concludes.
    concluded: usize,
    warnings: &'w mut Vec<Finding>,
}

/// The body of the rule, or of an aggregate, as it is being built.
struct Block<'c, 'b> {
    level: Level<'c, 'b>,
    names: FxHashMap<&'c str, LocalId>,
    goals: Vec<Goal<'c>>,
    domains: Vec<Domain<'c>>,
    wildcards: Wildcards,
}

impl<'c, 'b> Block<'c, 'b> {
    fn new(level: Level<'c, 'b>, names: FxHashMap<&'c str, LocalId>, wildcards: Wildcards) -> Self {
        Block { level, names, goals: Vec::new(), domains: Vec::new(), wildcards }
    }
}

/// What `_` means at some position.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wildcards {
    Forbidden,
    Match,
    /// It is a variable of its own, so that an aggregate tells its rows apart.
    Distinguish,
    /// It matches, in an aggregate where a user may expect it to distinguish.
    Merge(Aggregator),
}

type Flattened<T> = Result<T, Finding>;

impl<'c> Flattener<'c, '_> {
    /// Builds the rule for one `choice` of [domains](Self::bind_domains), and counts the choices.
    fn rule(
        &mut self,
        head: Option<&'c Head>,
        body: &[Conjunct<'c>],
        choice: usize,
    ) -> Flattened<usize> {
        let outputs = head.map_or(&[][..], |head| &head.atom.arguments);
        let level = Level { conjuncts: body, outputs, parameters: FxHashSet::default() };
        let mut block = Block::new(level, FxHashMap::default(), Wildcards::Match);
        let atom = head.map(|head| self.atom(&mut block, &head.atom, Wildcards::Forbidden));
        self.rule.head = atom.transpose()?;
        (self.rule.rank, self.rule.role) = head.map(|it| (it.rank, it.role)).unwrap_or_default();
        let (conclusion, premise) = body.split_at(self.concluded);
        self.conjuncts(&mut block, conclusion)?;
        self.rule.concluded = block.goals.len();
        self.conjuncts(&mut block, premise)?;
        let choices = self.bind_domains(&mut block, choice);
        self.rule.body = block.goals;
        Ok(choices)
    }

    fn conjuncts(
        &mut self,
        block: &mut Block<'c, '_>,
        conjuncts: &[Conjunct<'c>],
    ) -> Flattened<()> {
        for &Conjunct { literal, negated } in conjuncts {
            self.spend()?;
            if self.timing(block, literal, negated)? {
                continue;
            }
            let goal = match literal {
                Literal::Atom(atom) => {
                    let wildcards = if negated { Wildcards::Match } else { block.wildcards };
                    Goal::Atom { negated, atom: self.atom(block, atom, wildcards)? }
                }
                Literal::Compare(comparator, sides) => {
                    let comparator = if negated { comparator.negated() } else { *comparator };
                    self.comparison(block, comparator, sides)?;
                    continue;
                }
                Literal::Text(test, sides) => {
                    let sides = self.terms(block, &sides[..], Wildcards::Forbidden)?;
                    Goal::Text { test: *test, negated, sides: [sides[0], sides[1]] }
                }
                Literal::Member(sides) => {
                    let wildcards = if negated { Wildcards::Match } else { Wildcards::Distinguish };
                    let member = self.term(block, &sides[0], wildcards)?;
                    let set = self.term(block, &sides[1], Wildcards::Forbidden)?;
                    Goal::Member { negated, sides: [member, set] }
                }
                Literal::Subset(sides) => {
                    let sides = self.terms(block, &sides[..], Wildcards::Forbidden)?;
                    Goal::Subset { negated, sides: [sides[0], sides[1]] }
                }
                Literal::During(..) => unreachable!("it is about intervals"),
                Literal::Truth(truth) if *truth != negated => continue,
                Literal::Truth(_) => Goal::False,
            };
            block.goals.push(goal);
        }
        Ok(())
    }

    fn comparison(
        &mut self,
        block: &mut Block<'c, '_>,
        comparator: Comparator,
        [left, right]: &'c [Term; 2],
    ) -> Flattened<()> {
        let mut wildcards = Wildcards::Forbidden;
        if comparator == Comparator::Equal {
            wildcards = Wildcards::Match;
            for (one, other) in [(left, right), (right, left)] {
                match (&one.form, &other.form) {
                    (Form::Variable(name), Form::Aggregate(_) | Form::Range(_)) => {
                        let result = self.named(block, name, one.site);
                        return self.hoist(block, other, result);
                    }
                    (_, Form::Aggregate(_) | Form::Apply(Operator::Record, _)) => {}
                    (Form::Wildcard, _) => return Err(Problem::MisplacedWildcard.at(one.site)),
                    _ => {}
                }
            }
        }
        let sides = [self.term(block, left, wildcards)?, self.term(block, right, wildcards)?];
        block.goals.push(Goal::Compare(comparator, sides));
        Ok(())
    }

    fn atom(
        &mut self,
        block: &mut Block<'c, '_>,
        atom: &'c surface::Atom,
        wildcards: Wildcards,
    ) -> Flattened<Atom<'c>> {
        let arguments = self.terms(block, &atom.arguments, wildcards)?;
        Ok(Atom { relation: &atom.relation, arguments })
    }

    fn terms(
        &mut self,
        block: &mut Block<'c, '_>,
        terms: &'c [Term],
        wildcards: Wildcards,
    ) -> Flattened<Vec<NodeId>> {
        let mut nodes = Vec::with_capacity(terms.len());
        for term in terms {
            nodes.push(self.term(block, term, wildcards)?);
        }
        Ok(nodes)
    }

    fn term(
        &mut self,
        block: &mut Block<'c, '_>,
        term: &'c Term,
        wildcards: Wildcards,
    ) -> Flattened<NodeId> {
        self.spend()?;
        let node = match &term.form {
            Form::Variable(name) => Node::Variable(self.named(block, name, term.site)),
            Form::Wildcard => self.wildcard(term.site, wildcards)?,
            Form::Constant(constant) => Node::Constant(constant),
            Form::Apply(operator, arguments) if functions::is_hoisted(operator, arguments) => {
                return self.hoist_function(block, term, wildcards);
            }
            Form::Apply(Operator::Interval, _) => {
                return Err(Problem::from(TimeProblem::MisplacedInterval).at(term.site));
            }
            // Such a `_` also matches a field that is not known, which no variable could.
            Form::Apply(operator @ Operator::Time(_), fields)
                if wildcards != Wildcards::Forbidden =>
            {
                Node::Apply(operator, self.terms(block, fields, Wildcards::Match)?)
            }
            Form::Apply(operator, arguments) => {
                let is_call = matches!(operator, Operator::Call(_) | Operator::User(_));
                let wildcards = if is_call { Wildcards::Forbidden } else { wildcards };
                Node::Apply(operator, self.terms(block, arguments, wildcards)?)
            }
            Form::Range(_) | Form::Aggregate(_) => {
                let result = self.variable(None, term.site);
                self.hoist(block, term, result)?;
                Node::Variable(result)
            }
        };
        Ok(self.node(node, term.site))
    }

    fn wildcard(&mut self, site: Site, wildcards: Wildcards) -> Flattened<Node<'c>> {
        match wildcards {
            Wildcards::Forbidden => return Err(Problem::MisplacedWildcard.at(site)),
            Wildcards::Distinguish => return Ok(Node::Variable(self.variable(None, site))),
            Wildcards::Merge(aggregator) => {
                self.warnings.push(Problem::WildcardRows(aggregator).at(site))
            }
            Wildcards::Match => {}
        }
        Ok(Node::Wildcard)
    }

    /// Adds the literal `result = term`, for a range or an aggregate.
    fn hoist(
        &mut self,
        block: &mut Block<'c, '_>,
        term: &'c Term,
        result: LocalId,
    ) -> Flattened<()> {
        let node = self.node(Node::Variable(result), term.site);
        match &term.form {
            Form::Aggregate(aggregate) => self.aggregate(block, term, aggregate, node),
            Form::Range(operands) => {
                let operands = self.terms(block, operands, Wildcards::Forbidden)?;
                block.goals.push(Goal::Range { result: node, operands });
                Ok(())
            }
            _ => unreachable!("only ranges and aggregates are hoisted"),
        }
    }

    /// Witnesses come from a second copy of the rows: `y = min x : p(x, w)`, with `w` used
    /// outside, becomes `y = min a : { p(a, b) }, p(x, w), x = y`. A nested aggregate whose
    /// witness is used out here is evaluated out here as well.
    fn aggregate(
        &mut self,
        outer: &mut Block<'c, '_>,
        term: &'c Term,
        aggregate: &'c Aggregate,
        result: NodeId,
    ) -> Flattened<()> {
        let aggregator = aggregate.aggregator;
        let Some([rows]) =
            alternatives(&aggregate.rows).and_then(|all| <[_; 1]>::try_from(all).ok())
        else {
            return Err(Problem::DisjunctiveAggregate.at(term.site));
        };
        let Sharing { mut parameters, witnesses, shadowed, nested_sources } =
            outer.level.sharing(term, aggregate, &rows);
        let shadowed =
            shadowed.into_iter().map(|(name, site)| Problem::Shadowed(name.into()).at(site));
        self.warnings.extend(shadowed);

        let selects = matches!(aggregator, Aggregator::Min | Aggregator::Max);
        let atoms =
            rows.iter().filter(|row| !row.negated && matches!(row.literal, Literal::Atom(_)));
        let wildcards = match atoms.count() {
            _ if !aggregator.counts_rows() => Wildcards::Match,
            1 if nested(aggregate).is_empty() => Wildcards::Distinguish,
            _ => Wildcards::Merge(aggregator),
        };
        let (value, body) = self.rows(outer, aggregate, &rows, &parameters, wildcards)?;
        outer.goals.push(Goal::Aggregate { result, aggregator, value, body });
        for source in nested_sources {
            let extreme = self.variable(None, source.site);
            self.hoist(outer, source, extreme)?;
        }

        let Some(&(name, site)) = witnesses.first() else { return Ok(()) };
        if !selects {
            return Err(Problem::Witness(name.into(), aggregator).at(site));
        }
        parameters.extend(witnesses);
        let (value, body) = self.rows(outer, aggregate, &rows, &parameters, wildcards)?;
        outer.goals.extend(body);
        outer.goals.extend(value.map(|value| Goal::Compare(Comparator::Equal, [value, result])));
        Ok(())
    }

    /// An aggregate's value and body, with new variables for all names but the `shared` ones.
    fn rows(
        &mut self,
        outer: &mut Block<'c, '_>,
        aggregate: &'c Aggregate,
        conjuncts: &[Conjunct<'c>],
        shared: &[(&'c str, Site)],
        wildcards: Wildcards,
    ) -> Flattened<(Option<NodeId>, Vec<Goal<'c>>)> {
        let names =
            shared.iter().map(|&(name, site)| (name, self.named(outer, name, site))).collect();
        let parameters = shared.iter().map(|(name, _)| *name).collect();
        let level = Level { conjuncts, outputs: aggregate.value.as_slice(), parameters };
        let mut block = Block::new(level, names, wildcards);
        let value = self.terms(&mut block, aggregate.value.as_slice(), Wildcards::Forbidden)?.pop();
        self.conjuncts(&mut block, conjuncts)?;
        // Rows have no alternatives, so any other name stays unbound, which is reported.
        block.domains.retain(Domain::is_conjunctive);
        self.bind_domains(&mut block, 0);
        Ok((value, block.goals))
    }

    fn named(&mut self, block: &mut Block<'c, '_>, name: &'c str, site: Site) -> LocalId {
        *block.names.entry(name).or_insert_with(|| self.variable(Some(name), site))
    }

    fn variable(&mut self, name: Option<&'c str>, site: Site) -> LocalId {
        self.rule.variables.push((name, site));
        LocalId(self.rule.variables.len() - 1)
    }

    fn node(&mut self, node: Node<'c>, site: Site) -> NodeId {
        self.rule.nodes.push((node, site));
        NodeId(self.rule.nodes.len() - 1)
    }

    fn spend(&mut self) -> Flattened<()> {
        self.budget = self.budget.checked_sub(1).ok_or(Problem::TooLarge.at(Site::WHOLE))?;
        Ok(())
    }
}

impl<'c> Flat<'c> {
    pub(crate) fn site(&self, node: NodeId) -> Site {
        self.nodes[node.0].1
    }

    /// Every goal, those inside aggregates included.
    pub(crate) fn goals(&self) -> Vec<&Goal<'c>> {
        let mut goals: Vec<_> = self.body.iter().collect();
        let mut next = 0;
        while let Some(&goal) = goals.get(next) {
            if let Goal::Aggregate { body, .. } = goal {
                goals.extend(body);
            }
            next += 1;
        }
        goals
    }
}
