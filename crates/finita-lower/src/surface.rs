//! What the user wrote, as plain data with no offsets, so that it compares equal after an edit
//! elsewhere. Names are not resolved and nothing is typed.

use std::sync::Arc;

use finita_ir::{
    Aggregator, Comparator, DependencyKind, Function, Junction, Quantifier, Role, TextTest,
};
use finita_time::{Calendar, Certainty, Test};
use rustc_hash::FxHashSet;

use crate::Site;

/// A program's `.type`, `.decl`, `.function`, `.functor` and `.lattice` statements.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Declarations {
    pub(crate) types: Vec<TypeDecl>,
    pub(crate) relations: Vec<Signature>,
    /// The names of the relations that are the tables of functions.
    pub(crate) functions: FxHashSet<String>,
    /// The relation of each `.valid` and `.recorded`, and the positions that it names, from 1.
    pub(crate) timed: Vec<(String, Vec<usize>)>,
    /// Whether there is any `.decl`, even a broken one.
    pub(crate) has_decl: bool,
    /// The names in statements that could not be read. Those may have been meant to declare them.
    pub(crate) doubtful: FxHashSet<String>,
    pub(crate) functors: Vec<Functor>,
    pub(crate) lattices: Vec<Lattice>,
    /// What is said of relations besides their columns.
    pub(crate) qualities: Vec<(Name, Quality)>,
    /// Whether some rule has `autoinc()` or `recursive_iteration_cnt()`.
    pub(crate) has_counter: bool,
    /// Whether the pragma `legacy` is set.
    pub(crate) is_legacy: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Functor {
    pub(crate) signature: Signature,
    pub(crate) result: Name,
    pub(crate) is_stateful: bool,
}

/// A type and the functors that order it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Lattice {
    pub(crate) ty: Name,
    pub(crate) join: Name,
    /// With the name of the relation that holds the bottom.
    pub(crate) meet: Option<(Name, String)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Quality {
    Equivalence,
    /// The columns of one key of `choice-domain`.
    Choice(Vec<Name>),
    Subsumed,
    /// The types of its last columns, which are lattices.
    Lattices(Vec<Name>),
    SizeLimit(u64),
    Inline,
    Magic(bool),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Name {
    pub(crate) text: String,
    pub(crate) site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TypeDecl {
    pub(crate) name: Name,
    pub(crate) definition: Definition,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Definition {
    Subtype(Name),
    Union(Vec<Name>),
    Record(Vec<Field>),
    Algebraic(Vec<Signature>),
    /// `{T}`, which is declared by being written.
    Set(Name),
    Time(Arc<Calendar>),
}

/// A relation or a branch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Signature {
    pub(crate) name: Name,
    pub(crate) fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub(crate) name: Name,
    pub(crate) ty: Name,
}

/// A fact, a rule, a query or a dependency.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clause {
    /// A query's head is made for it, unless other queries replace this one.
    pub(crate) heads: Vec<Head>,
    pub(crate) body: Option<Formula>,
    pub(crate) plan: Vec<PlanOrder>,
    pub(crate) is_query: bool,
    pub(crate) dependency: Option<Box<Dependency>>,
    pub(crate) theory: Option<Box<TheoryRole>>,
}

/// What a clause is to a theory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TheoryRole {
    /// A formula of the theory that `defines` these relations, with a rank among the origins of the
    /// first. The clause has no head, and its body is the conjunction of the formula's literals.
    Axiom { defines: Vec<String>, rank: u32, sketch: Sketch },
    /// An `.unknown`.
    Unknown,
}

/// A formula of a theory, apart from its literals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Sketch {
    Leaf,
    Not(Box<Sketch>),
    Junction(Junction, Vec<Sketch>),
    Implies(Box<[Sketch; 2]>),
    Iff(Box<[Sketch; 2]>),
    Quantified(Quantifier, Vec<Name>, Box<Sketch>),
}

/// What makes a clause without heads a dependency. Its body is then the literals of its conclusion
/// followed by its premise, so that they are typed together. An `.fd` or a `.function` has
/// no body.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Dependency {
    pub(crate) kind: DependencyKind,
    /// The relation and rank of its origin.
    pub(crate) origin: (String, u32),
    /// How many literals its conclusion has.
    pub(crate) concluded: usize,
    /// That of a `.constraint`.
    pub(crate) message: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Head {
    pub(crate) atom: Atom,
    pub(crate) rank: u32,
    pub(crate) role: Role,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PlanOrder {
    pub(crate) version: usize,
    pub(crate) atoms: Vec<usize>,
    pub(crate) site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Formula {
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Not(Box<Formula>),
    Literal(Literal),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Literal {
    Atom(Atom),
    Compare(Comparator, Box<[Term; 2]>),
    Text(TextTest, Box<[Term; 2]>),
    Member(Box<[Term; 2]>),
    Subset(Box<[Term; 2]>),
    During(Certainty, Test, Box<[Term; 2]>),
    Truth(bool),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Atom {
    pub(crate) relation: Name,
    pub(crate) arguments: Vec<Term>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Term {
    pub(crate) form: Form,
    pub(crate) site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Variable(String),
    Wildcard,
    Constant(Constant),
    Apply(Operator, Vec<Term>),
    Range(Vec<Term>),
    Aggregate(Box<Aggregate>),
}

/// Numerals keep their text, with any `-`, until their type is known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Constant {
    Integer(String),
    Unsigned(String),
    Float(String),
    Symbol(String),
    Nil,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Record,
    Branch(Box<Name>),
    Cast(Box<Name>),
    Call(Function),
    /// `@functor`
    User(Box<Name>),
    /// A single-valued data function.
    Lookup(Box<Name>),
    /// A set-valued data function.
    Collect(Box<Name>),
    /// Each member of a set in turn.
    Members,
    /// `from..to`
    Interval,
    /// `date(y, m, d)` and the like.
    Time(Box<Name>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Aggregate {
    pub(crate) aggregator: Aggregator,
    pub(crate) value: Option<Term>,
    pub(crate) rows: Formula,
}

impl Clause {
    /// The relation and the [rank](finita_ir::Origin::rank) of each head, or of a dependency.
    pub fn heads(&self) -> impl Iterator<Item = (&str, u32)> {
        let heads = self.heads.iter().map(|head| (head.atom.relation.text.as_str(), head.rank));
        let axiom = self.axiom().map(|(defines, rank, _)| (defines[0].as_str(), rank));
        let dependency = self.dependency.iter().map(|each| (each.origin.0.as_str(), each.origin.1));
        heads.chain(dependency).chain(axiom)
    }

    /// The parts of its [`TheoryRole::Axiom`].
    pub(crate) fn axiom(&self) -> Option<(&[String], u32, &Sketch)> {
        let TheoryRole::Axiom { defines, rank, sketch } = self.theory.as_deref()? else {
            return None;
        };
        Some((defines, *rank, sketch))
    }

    /// The relations that it may add rows to.
    pub(crate) fn fills(&self) -> impl Iterator<Item = &str> {
        let concluded = self.conclusion().iter().filter_map(Formula::atom);
        let atoms = self.heads.iter().map(|head| &head.atom).chain(concluded);
        atoms.map(|atom| atom.relation.text.as_str())
    }

    /// The literals that a dependency concludes.
    pub(crate) fn conclusion(&self) -> &[Formula] {
        match (&self.dependency, &self.body) {
            (Some(dependency), Some(Formula::And(parts))) => &parts[..dependency.concluded],
            _ => &[],
        }
    }

    /// Whether it has no body and applies no data function.
    pub fn is_fact(&self) -> bool {
        let mut reads = false;
        self.for_each_term(&mut |term| {
            term.walk(Descend::ThisScope, &mut |term| reads |= term.function().is_some());
        });
        self.body.is_none() && !reads
    }

    /// Whether it has a `.plan`.
    pub fn has_plan(&self) -> bool {
        !self.plan.is_empty()
    }

    /// The first atom of `relation` outside aggregates that is `negated`, or that is not.
    pub fn find_atom(&self, relation: &str, negated: bool) -> Option<Site> {
        self.body.as_ref()?.find_atom(relation, Some(negated))
    }

    /// The first atom of `relation` inside an aggregate, or its first use as a function.
    pub fn find_aggregated_atom(&self, relation: &str) -> Option<Site> {
        let mut found = None;
        self.for_each_term(&mut |term| {
            term.walk(Descend::Everywhere, &mut |term| {
                if let (None, Form::Aggregate(aggregate)) = (found, &term.form) {
                    found = aggregate.rows.find_atom(relation, None);
                } else if term.function().is_some_and(|name| name.text == relation) {
                    found.get_or_insert(term.site);
                }
            });
        });
        found
    }

    /// Its first `autoinc()`.
    pub fn find_counter(&self) -> Option<Site> {
        let mut found = None;
        self.for_each_term(&mut |term| {
            term.walk(Descend::ThisScope, &mut |term| {
                if matches!(term.form, Form::Apply(Operator::Call(Function::Counter), _)) {
                    found.get_or_insert(term.site);
                }
            });
        });
        found
    }

    /// Calls `visit` on the outermost terms of the heads and the body.
    pub(crate) fn for_each_term<'c>(&'c self, visit: &mut dyn FnMut(&'c Term)) {
        self.heads.iter().flat_map(|head| &head.atom.arguments).for_each(&mut *visit);
        self.body.iter().for_each(|body| body.for_each_term(visit));
    }
}

impl Formula {
    pub(crate) fn atom(&self) -> Option<&Atom> {
        if let Formula::Literal(Literal::Atom(atom)) = self { Some(atom) } else { None }
    }

    /// Its first atom outside aggregates, negated or not.
    pub(crate) fn first_atom(&self) -> Option<&Atom> {
        let mut found = None;
        self.for_each_literal(false, &mut |literal, _| {
            if let Literal::Atom(atom) = literal {
                found.get_or_insert(atom);
            }
        });
        found
    }

    fn find_atom(&self, relation: &str, negated: Option<bool>) -> Option<Site> {
        let mut found = None;
        self.for_each_literal(false, &mut |literal, is_negated| {
            if let Literal::Atom(atom) = literal
                && atom.relation.text == relation
                && negated.is_none_or(|negated| negated == is_negated)
            {
                found.get_or_insert(atom.relation.site);
            }
        });
        found
    }

    /// Calls `visit` on each literal outside aggregates, with whether it is negated.
    fn for_each_literal<'c>(&'c self, negated: bool, visit: &mut dyn FnMut(&'c Literal, bool)) {
        match self {
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().for_each(|part| part.for_each_literal(negated, visit));
            }
            Formula::Not(operand) => operand.for_each_literal(!negated, visit),
            Formula::Literal(literal) => visit(literal, negated),
        }
    }

    pub(crate) fn for_each_term<'c>(&'c self, visit: &mut dyn FnMut(&'c Term)) {
        self.for_each_literal(false, &mut |literal, _| {
            literal.terms().iter().for_each(&mut *visit)
        });
    }
}

impl Literal {
    pub(crate) fn terms(&self) -> &[Term] {
        match self {
            Literal::Atom(atom) => &atom.arguments,
            Literal::Compare(_, sides)
            | Literal::Text(_, sides)
            | Literal::During(_, _, sides)
            | Literal::Member(sides)
            | Literal::Subset(sides) => &sides[..],
            Literal::Truth(_) => &[],
        }
    }
}

/// Which terms a walk looks inside.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Descend {
    /// Those that a match can take apart.
    Patterns,
    /// All but aggregates.
    ThisScope,
    Everywhere,
}

impl Term {
    /// The data function that it applies, if it is such a call.
    pub(crate) fn function(&self) -> Option<&Name> {
        match &self.form {
            Form::Apply(Operator::Lookup(name) | Operator::Collect(name), _) => Some(name),
            _ => None,
        }
    }

    /// Calls `visit` on this term and on those inside it, in the order written.
    pub(crate) fn walk<'c>(&'c self, descend: Descend, visit: &mut dyn FnMut(&'c Term)) {
        visit(self);
        match &self.form {
            Form::Apply(
                Operator::Call(_) | Operator::User(_) | Operator::Collect(_) | Operator::Members,
                _,
            )
            | Form::Range(_)
                if descend == Descend::Patterns => {}
            Form::Apply(_, arguments) | Form::Range(arguments) => {
                arguments.iter().for_each(|argument| argument.walk(descend, visit));
            }
            Form::Aggregate(aggregate) if descend == Descend::Everywhere => {
                aggregate.value.iter().for_each(|value| value.walk(descend, visit));
                aggregate.rows.for_each_term(&mut |term| term.walk(descend, visit));
            }
            Form::Aggregate(_) | Form::Variable(_) | Form::Wildcard | Form::Constant(_) => {}
        }
    }

    /// Calls `visit` on each occurrence of a variable.
    pub(crate) fn variables<'c>(&'c self, descend: Descend, mut visit: impl FnMut(&'c str, Site)) {
        self.walk(descend, &mut |term| {
            if let Form::Variable(name) = &term.form {
                visit(name, term.site);
            }
        });
    }
}
