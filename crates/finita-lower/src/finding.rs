//! What lowering can find wrong or doubtful.

use std::ops::{BitAnd, BitOr};

use finita_ir::{Aggregator, DependencyKind, Kind, RelationId, TypeId};

use crate::{Entity, Site, Span};

/// A problem and where it is: at a [`Site`], or at a [`Span`](crate::Span).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding<At = Site> {
    /// The text that it is about.
    pub at: At,
    /// What is the matter.
    pub problem: Problem,
}

impl Problem {
    pub(crate) fn at<At>(self, at: At) -> Finding<At> {
        Finding { at, problem: self }
    }

    /// Whether the program has a meaning all the same.
    pub fn is_warning(&self) -> bool {
        use Problem::*;
        matches!(self, UnknownOption(..) | LegacyForm(_) | Empty(_) | UnusedInput(_))
            || matches!(self, IgnoredPragma(_))
            || matches!(self, UsedOnce(_) | Shadowed(_) | WildcardRows(_) | HiddenComparison)
    }
}

/// A kind of problem. A site inside one belongs to the same clause, or to the declarations, as
/// the finding's own.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Problem {
    /// Valid, but Finita cannot evaluate it.
    Unsupported(Feature),
    /// A name that means nothing.
    Undefined(Namespace, String),
    /// A name that is taken already: at this site, or by a primitive type.
    Redefined(String, Option<Site>),
    /// A qualifier or directive, as written, that a relation has already.
    Repeated(String),
    /// A relation or constructor is given this many arguments, which is wrong.
    Arity(Entity, usize),
    /// A built-in functor, the number of arguments that it takes, and the number given.
    FunctorArity(&'static str, std::ops::RangeInclusive<usize>, usize),
    /// `count` with a value, or another aggregate with none or several.
    AggregateValue(Aggregator),
    /// A subtype or union that is defined by itself.
    CyclicType(String),
    /// A union whose members at this site and at the finding's have different primitive types.
    MixedUnion(Site),
    /// A record or algebraic type as a member of a union.
    UnionMember(String),
    /// A union, record or algebraic type as the base of a subtype.
    SubtypeBase(String),
    /// Two demands on a term that no type meets.
    Mismatch(Box<[Evidence; 2]>),
    /// A value whose type, the first, is wider than that of the head's column, the second.
    NotSubtype(Box<[Evidence; 2]>),
    /// A record whose type is needed, and that nothing gives one.
    AmbiguousRecord,
    /// A literal that does not fit its kind.
    OutOfRange(Kind),
    /// `_` where a value is needed.
    MisplacedWildcard,
    /// A clause that expands beyond [`ALTERNATIVE_LIMIT`](crate::ALTERNATIVE_LIMIT) or
    /// [`TERM_LIMIT`](crate::TERM_LIMIT).
    TooLarge,
    /// Alternatives in the body of an aggregate.
    DisjunctiveAggregate,
    /// A variable that only the rows of this `count`, `sum` or `mean` could bind.
    Witness(String, Aggregator),
    /// An option of `.input` or `.output`, and the values that it allows.
    OptionValue(&'static str, &'static str),
    /// A `.plan` order that is no permutation of this many atoms.
    PlanOrder(usize),
    /// A `.plan` version that repeats, or is not below this number of recursive atoms.
    PlanVersion(usize),
    /// A name or position that is no column of this relation.
    NoColumn(RelationId, String),
    /// `.infinite` of a relation that has a rule, in the clause with this index.
    DerivedInfinite(RelationId, usize),
    /// Something that a dependency of this kind cannot conclude.
    Conclusion(DependencyKind),
    /// A dependency of this kind has no atom where it needs one.
    NoAtom(DependencyKind),
    /// A second view of a source, whose first is the clause with this index.
    SecondView(String, usize),
    /// A dependency concludes a term that is made from an unknown value.
    MadeFromUnknown,
    /// A head with `=` or `in` that gives no function a value.
    NoFunctionHead,
    /// A qualifier, a lattice or a counter that cannot be used so.
    Misuse(Misuse),
    /// A component that cannot be declared or instantiated so.
    Component(ComponentProblem),
    /// A mistake in a formula or a theory.
    Formula(FormulaProblem),

    /// A mistake that has to do with time.
    Time(Box<TimeProblem>),
    /// An option that has no effect, and the one that was probably meant.
    UnknownOption(String, Option<&'static str>),
    /// A form that Soufflé has deprecated, and what to write instead.
    LegacyForm(String),
    /// A relation with no facts, rules or input.
    Empty(RelationId),
    /// In a script, an input that no atom gives any columns.
    UnusedInput(String),
    /// A variable that occurs once.
    UsedOnce(String),
    /// A variable in an aggregate's value that hides one of the same name outside.
    Shadowed(String),
    /// `_` in an aggregate over several atoms, where it merges rows.
    WildcardRows(Aggregator),
    /// A pragma that asks for what Finita does not do.
    IgnoredPragma(String),
    /// A view compares a variable that its source does not hold.
    HiddenComparison,
}

/// What is wrong with a qualifier, a lattice or a counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Misuse {
    /// `eqrel` on anything but two columns of one type.
    Equivalence,
    /// A second one of `btree`, `brie` and `eqrel`.
    TwoStructures,
    /// Two ways of choosing a relation's rows that exclude each other.
    TwoPolicies,
    /// A subsumption between two relations, or of one with no columns.
    Subsumption,
    /// `.limitsize` without a number `n`.
    SizeLimit,
    /// A lattice column before one that is none, or outside a `.decl`.
    LatticeColumn,
    /// A lattice column whose type has no `.lattice`.
    NoLattice,
    /// A `.lattice` without `Lub`, or with an entry that is unknown or of the wrong form.
    LatticeOperator,
    /// A lattice's functor that does not take two of its values to a third.
    LatticeSignature,
    /// A counter in an aggregate, a subsumption or a dependency.
    Counter,
    /// `autoinc()` in a fact.
    CountedFact,
    /// An inline relation that is read or written by the directive at this place.
    InlineTransfer(Span),
}

/// What is wrong with a component or an instance.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ComponentProblem {
    /// No component has this name; and one that it may be a slip for.
    Undefined(String, Option<String>),
    /// The component at this place takes this many parameters, and is given that many.
    Arity(Span, usize, usize),
    /// Its name is also that of what stands at this place.
    Clash(Span),
    /// It inherits from itself.
    Cycle,
    /// It overrides the relation that is declared at this place: in itself, or not as `overridable`.
    Override(Span),
    /// Instances nest or multiply beyond the limits.
    TooLarge,
}

/// A kind of mistake with times.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeProblem {
    /// A text or a constant term that gives no time of this type.
    NoSuchTime(TypeId, finita_time::Error),
    /// A `.time` that makes no calendar.
    Flaw(finita_time::Flaw),
    /// A time of this type is built from this many fields, which is wrong.
    Fields(TypeId, usize),
    /// A functor reads a field that this type does not have.
    NoField(TypeId),
    /// It asks for a name from a field of this type that has only numbers.
    NoNames(TypeId),
    /// It is given something else than a field's position.
    FieldPosition,
    /// `..` where a value is needed.
    MisplacedInterval,
    /// One value, which is equated with an interval.
    NoInterval,
    /// A `.valid`, or else a `.recorded`, with the wrong number of columns.
    ColumnCount {
        /// Whether it is a `.valid`.
        is_valid: bool,
    },
    /// A column of a period that holds no times, or not those of the period's first column.
    NoTimeColumn {
        /// The relation.
        relation: RelationId,
        /// The column.
        column: usize,
        /// The first column of the period.
        first: usize,
    },
    /// A column of this relation that is named twice, or is part of another period.
    TakenColumn(RelationId, usize),
    /// A `.recorded` for which the [clock](crate::Clock) has no time of this type.
    AsOf(TypeId, finita_time::Error),
    /// A relation that keeps no rows, or chooses among them, and so cannot have this directive.
    Qualified,
    /// A `.constraint` that reads no relation.
    IdleConstraint,
}

impl From<TimeProblem> for Problem {
    fn from(problem: TimeProblem) -> Self {
        Problem::Time(Box::new(problem))
    }
}

/// A mistake in a formula or a theory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FormulaProblem {
    /// In a theory, a variable that no quantifier binds.
    Free,
    /// In a theory, a quantified name that is applied to arguments.
    SecondOrder,
    /// In a theory, a fixpoint.
    Fixpoint,
    /// In a theory, an aggregate, a range or a function's whole set.
    ManyValues,
    /// Rows for this relation, which the theory at that place defines.
    Defined(String, crate::Span),
    /// A bound name that is used both as a predicate and as a term.
    TwoUses,
    /// A bound name that is applied in a term.
    QuantifiedFunction,
    /// A name that had the first number of arguments, and here has the second.
    Arity(usize, usize),
    /// The predicate of a fixpoint whose body negates it.
    NotPositive,
    /// A literal or a term that has no meaning without types.
    NeedsProgram,
}

/// What a name is looked up among.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Namespace {
    /// Relations.
    Relation,
    /// Types.
    Type,
    /// Branches of algebraic types.
    Constructor,
    /// Built-in functors and data functions.
    Functor,
    /// The functors of `.functor`.
    UserFunctor,
    /// The words of directives, without their dot.
    Directive,
    /// The values of the option `IO`.
    Channel,
    /// The names of `.source`.
    Source,
}

/// Something that is parsed but not evaluated.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// `#` lines, includes and predefined macros, in a text that the preprocessor has not read.
    Preprocessor,
    /// A statement with this directive inside a component.
    InComponent(String),
    /// `@@f x : ...`
    UserAggregates,
    /// A directive, qualifier, functor, option or pragma, as written.
    Word(String),
    /// An `as` that reads the bits of one kind as another.
    Reinterpretation(Kind, Kind),
}

/// One side of a type error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evidence {
    /// What the term has to be.
    pub demand: Demand,
    /// Why.
    pub cause: Cause,
    /// The term.
    pub site: Site,
}

/// What a term has to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Demand {
    /// A value of this type.
    Type(TypeId),
    /// A value of one of these sorts.
    Sorts(Sorts),
    /// A record with this many fields.
    Record(usize),
}

/// Why a term has to be something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// That is what its own form makes it.
    Form,
    /// It fills this column or field.
    Slot(Entity),
    /// It is an operand of this built-in.
    Operand(&'static str),
    /// It is the field with this index in a time of this type.
    TimeField(TypeId, usize),
}

/// A set of the eight sorts of values: the primitive types, records, algebraic types, sets and times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sorts(u8);

impl Sorts {
    pub(crate) const NUMBER: Sorts = Sorts(1);
    pub(crate) const UNSIGNED: Sorts = Sorts(2);
    pub(crate) const FLOAT: Sorts = Sorts(4);
    pub(crate) const SYMBOL: Sorts = Sorts(8);
    pub(crate) const RECORD: Sorts = Sorts(16);
    pub(crate) const ALGEBRAIC: Sorts = Sorts(32);
    pub(crate) const SET: Sorts = Sorts(64);
    pub(crate) const TIME: Sorts = Sorts(128);
    /// What a string may be.
    pub(crate) const TEXT: Sorts = Sorts(136);
    pub(crate) const INTEGRAL: Sorts = Sorts(3);
    pub(crate) const NUMERIC: Sorts = Sorts(7);
    pub(crate) const PRIMITIVE: Sorts = Sorts(15);
    pub(crate) const TIMELESS: Sorts = Sorts(127);
    pub(crate) const ANY: Sorts = Sorts(255);

    /// The name of each member. Times are left out unless they are the only one, since where a
    /// string or a number would do, few programs mean one.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let names =
            ["number", "unsigned", "float", "symbol", "record", "constructor term", "set", "time"];
        let shown = self.shown();
        (0..names.len()).filter(move |bit| shown >> bit & 1 == 1).map(move |bit| names[bit])
    }

    pub(crate) fn len(self) -> u32 {
        self.shown().count_ones()
    }

    fn shown(self) -> u8 {
        if self == Sorts::TIME { self.0 } else { self.0 & !Sorts::TIME.0 }
    }

    pub(crate) fn meets(self, other: Sorts) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitAnd for Sorts {
    type Output = Sorts;

    fn bitand(self, other: Sorts) -> Sorts {
        Sorts(self.0 & other.0)
    }
}

impl BitOr for Sorts {
    type Output = Sorts;

    fn bitor(self, other: Sorts) -> Sorts {
        Sorts(self.0 | other.0)
    }
}
