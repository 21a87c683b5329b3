//! A small connection prover (model elimination), which looks only for short proofs.
//!
//! It knows of equality just that it is reflexive and symmetric, and nothing of fixpoints. What it
//! leaves out of a formula only weakens that, so a refutation is always right.

use finita_ir::{Formula, Junction, Literal, Quantifier, Term, VariableId};
use indexmap::IndexSet;

/// A disjunction gives at most so many clauses.
const MOST_CLAUSES: usize = 64;
const DEEPEST_PROOF: usize = 4;
/// The steps for one search, or for the clauses of one formula.
const FUEL: usize = 2_000;
/// The number of the symbol `=`.
const EQUAL: usize = 0;

#[derive(Clone)]
enum Node {
    Variable(usize),
    Apply(usize, Vec<Node>),
}

#[derive(Clone)]
struct Clause {
    /// Each is an application, and whether it is positive.
    literals: Vec<(Node, bool)>,
    variables: usize,
}

/// The clauses of what has been assumed.
pub(super) struct Prover {
    clauses: Vec<Clause>,
    /// Each symbol, described.
    symbols: IndexSet<String>,
    /// The steps taken so far.
    pub(super) steps: usize,
}

/// The state of turning one formula into clauses.
#[derive(Default)]
struct Scope {
    values: Vec<(VariableId, Node)>,
    variables: usize,
    steps: usize,
}

impl Prover {
    pub(super) fn new() -> Self {
        Prover { clauses: Vec::new(), symbols: IndexSet::from(["=".to_owned()]), steps: 0 }
    }

    /// A mark to [`forget`](Self::forget) back to.
    pub(super) fn mark(&self) -> usize {
        self.clauses.len()
    }

    pub(super) fn forget(&mut self, mark: usize) {
        self.clauses.truncate(mark);
    }

    /// Takes `formula` to have this `value`. Its free variables are constants.
    pub(super) fn assume(&mut self, formula: &Formula, value: bool) {
        let mut scope = Scope::default();
        let clauses = self.clausify(formula, value, &mut scope).into_iter();
        self.clauses
            .extend(clauses.map(|literals| Clause { literals, variables: scope.variables }));
        self.steps += 10 * scope.steps;
    }

    /// Whether `formula` is found to have this `value` wherever the assumptions hold.
    pub(super) fn proves(&mut self, formula: &Formula, value: bool) -> bool {
        let mark = self.mark();
        self.assume(formula, !value);
        let (clauses, values, trail) = (&self.clauses[..], Vec::new(), Vec::new());
        let mut search = Search { clauses, values, trail, paths: Vec::new(), fuel: FUEL };
        let is_refuted = (1..=DEEPEST_PROOF).any(|depth| {
            clauses[mark..].iter().any(|start| {
                search.values = vec![None; start.variables];
                let goal = |literal| Goal { literal, frame: 0, path: None, depth };
                search.solve(&mut start.literals.iter().map(goal).collect())
            })
        });
        self.steps += FUEL - search.fuel;
        self.forget(mark);
        is_refuted
    }

    fn clausify(
        &mut self,
        formula: &Formula,
        value: bool,
        scope: &mut Scope,
    ) -> Vec<Vec<(Node, bool)>> {
        scope.steps += 1;
        let literal = |node| vec![vec![(node, value)]];
        match formula {
            _ if scope.steps > FUEL => Vec::new(),
            Formula::Atom(atom) => {
                literal(self.apply(format!("{:?}", atom.relation), &atom.arguments, scope))
            }
            Formula::Test(Literal::Compare { comparator, left, right, .. }) => {
                literal(self.apply(comparator.name().into(), [left, right], scope))
            }
            Formula::Not(part) => self.clausify(part, !value, scope),
            Formula::Junction(junction, parts) => {
                let parts = parts.iter().map(|part| self.clausify(part, value, scope));
                match (*junction == Junction::And) == value {
                    true => parts.flatten().collect(),
                    false => parts.fold(vec![Vec::new()], |all, part| product(&all, &part)),
                }
            }
            Formula::Iff(sides) => {
                let implication = |first: bool| {
                    let left = self.clausify(&sides[0], first, scope);
                    product(&left, &self.clausify(&sides[1], first != value, scope))
                };
                [false, true].map(implication).concat()
            }
            Formula::Quantified(quantifier, bound, body) => {
                let outer = scope.values.len();
                for &variable in bound {
                    let node = if (*quantifier == Quantifier::Forall) == value {
                        scope.variables += 1;
                        Node::Variable(scope.variables - 1)
                    } else {
                        let nodes = scope.values.iter().map(|each| each.1.clone());
                        let universal = nodes.filter(|node| matches!(node, Node::Variable(_)));
                        let name = format!("skolem {}", self.symbols.len());
                        Node::Apply(self.symbols.insert_full(name).0, universal.collect())
                    };
                    scope.values.push((variable, node));
                }
                let clauses = self.clausify(body, value, scope);
                scope.values.truncate(outer);
                clauses
            }
            _ => Vec::new(),
        }
    }

    fn apply<'t>(
        &mut self,
        name: String,
        terms: impl IntoIterator<Item = &'t Term>,
        scope: &Scope,
    ) -> Node {
        let arguments = terms.into_iter().map(|term| self.node(term, scope)).collect();
        Node::Apply(self.symbols.insert_full(name).0, arguments)
    }

    fn node(&mut self, term: &Term, scope: &Scope) -> Node {
        let name = match term {
            Term::Variable(id)
                if let Some((_, node)) = scope.values.iter().rfind(|it| it.0 == *id) =>
            {
                return node.clone();
            }
            Term::Construct(id, _) => format!("{id:?}"),
            Term::Call(function, ..) => format!("{function:?}"),
            constant => format!("{constant:?}"),
        };
        self.apply(name, term.arguments(), scope)
    }
}

fn product<T: Clone>(left: &[Vec<T>], right: &[Vec<T>]) -> Vec<Vec<T>> {
    let pairs =
        left.iter().flat_map(|left| right.iter().map(move |right| [&left[..], right].concat()));
    pairs.take(MOST_CLAUSES).collect()
}

/// A node of one use of its clause, whose variables start at this place among the values.
type Instance<'c> = (&'c Node, usize);

/// A literal that must be refuted.
#[derive(Clone, Copy)]
struct Goal<'c> {
    literal: &'c (Node, bool),
    frame: usize,
    /// The goal that it serves, by its place among the paths.
    path: Option<usize>,
    /// How many more clauses may be chained from it.
    depth: usize,
}

struct Search<'c> {
    clauses: &'c [Clause],
    values: Vec<Option<Instance<'c>>>,
    /// The variables that have been given values, in order.
    trail: Vec<usize>,
    paths: Vec<Goal<'c>>,
    fuel: usize,
}

impl<'c> Search<'c> {
    /// Whether all `goals` can be refuted at once. If not, everything is as it was.
    fn solve(&mut self, goals: &mut Vec<Goal<'c>>) -> bool {
        let Some(goal) = goals.pop() else { return true };
        let is_solved = self.fuel > 0 && (self.close(goal, goals) || self.extend(goal, goals));
        goals.push(goal);
        is_solved
    }

    /// Refutes `goal` as `t != t`, or by its opposite on the way to it.
    fn close(&mut self, goal: Goal<'c>, others: &mut Vec<Goal<'c>>) -> bool {
        if let (Node::Apply(EQUAL, sides), false) = goal.literal
            && self.attempt(|this| {
                this.unify((&sides[0], goal.frame), (&sides[1], goal.frame)) && this.solve(others)
            })
        {
            return true;
        }
        let mut path = goal.path;
        while let Some(above) = path.map(|at| self.paths[at]) {
            if self.connect(goal, above.literal, above.frame, others) {
                return true;
            }
            path = above.path;
        }
        false
    }

    /// Refutes `goal` by a clause that has its opposite, whose other literals become goals.
    fn extend(&mut self, goal: Goal<'c>, others: &mut Vec<Goal<'c>>) -> bool {
        let (frame, waiting, path) = (self.values.len(), others.len(), self.paths.len());
        self.paths.push(goal);
        let is_solved = self.clauses.iter().any(|clause| {
            let fits = goal.depth > 1 || clause.literals.len() == 1;
            let mut literals = clause.literals.iter().enumerate();
            fits && literals.any(|(at, literal)| {
                if !opposes(goal.literal, literal) || self.fuel == 0 {
                    return false;
                }
                self.values.resize(frame + clause.variables, None);
                let rest = clause.literals.iter().enumerate().filter(|each| each.0 != at);
                let (path, depth) = (Some(path), goal.depth - 1);
                others.extend(rest.map(|(_, literal)| Goal { literal, frame, path, depth }));
                let is_solved = self.connect(goal, literal, frame, others);
                others.truncate(waiting);
                self.values.truncate(frame);
                is_solved
            })
        });
        self.paths.truncate(path);
        is_solved
    }

    fn connect(
        &mut self,
        goal: Goal<'c>,
        literal: &'c (Node, bool),
        frame: usize,
        others: &mut Vec<Goal<'c>>,
    ) -> bool {
        let own = (&goal.literal.0, goal.frame);
        if !opposes(goal.literal, literal) {
            return false;
        } else if self.attempt(|this| this.unify(own, (&literal.0, frame)) && this.solve(others)) {
            return true;
        }
        let (Node::Apply(EQUAL, left), Node::Apply(_, right)) = (own.0, &literal.0) else {
            return false;
        };
        self.attempt(|this| {
            (0..2).all(|at| this.unify((&left[at], goal.frame), (&right[1 - at], frame)))
                && this.solve(others)
        })
    }

    fn attempt(&mut self, step: impl FnOnce(&mut Self) -> bool) -> bool {
        let mark = self.trail.len();
        self.fuel = self.fuel.saturating_sub(1);
        let holds = step(self);
        self.trail.drain(mark..).for_each(|variable| self.values[variable] = None);
        holds
    }

    fn unify(&mut self, left: Instance<'c>, right: Instance<'c>) -> bool {
        match [self.resolve(left), self.resolve(right)] {
            [(Node::Apply(f, xs), left), (Node::Apply(g, ys), right)] => {
                let mut pairs = xs.iter().zip(ys);
                f == g
                    && xs.len() == ys.len()
                    && pairs.all(|(x, y)| self.unify((x, left), (y, right)))
            }
            [(Node::Variable(x), left), (Node::Variable(y), right)] if x + left == y + right => {
                true
            }
            [(Node::Variable(x), frame), value] | [value, (Node::Variable(x), frame)] => {
                let is_apart = !self.occurs(x + frame, value, &mut { FUEL });
                if is_apart {
                    self.values[x + frame] = Some(value);
                    self.trail.push(x + frame);
                }
                is_apart
            }
        }
    }

    /// A term that is too large to look through counts as having the variable.
    fn occurs(&self, variable: usize, instance: Instance<'c>, steps: &mut usize) -> bool {
        *steps = steps.saturating_sub(1);
        match self.resolve(instance) {
            (Node::Variable(x), frame) => x + frame == variable,
            (Node::Apply(_, nodes), frame) => {
                *steps == 0 || nodes.iter().any(|node| self.occurs(variable, (node, frame), steps))
            }
        }
    }

    fn resolve(&self, mut instance: Instance<'c>) -> Instance<'c> {
        while let (Node::Variable(x), frame) = instance
            && let Some(value) = self.values[x + frame]
        {
            instance = value;
        }
        instance
    }
}

fn opposes(left: &(Node, bool), right: &(Node, bool)) -> bool {
    matches!((&left.0, &right.0), (Node::Apply(f, _), Node::Apply(g, _)) if f == g)
        && left.1 != right.1
}
