//! The codes of diagnostics. Once released, a code keeps its meaning and is never used again.

use crate::Severity;

macro_rules! codes {
    ($($id:ident $name:ident $summary:literal)*) => {
        /// A kind of diagnostic.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Code { $(#[doc = $summary] $name,)* }

        impl Code {
            /// Every code.
            pub const ALL: &[Code] = &[$(Code::$name,)*];

            /// The code as it is printed, such as `E0201`.
            pub fn as_str(self) -> &'static str {
                match self { $(Code::$name => stringify!($id),)* }
            }

            /// What it means, in a sentence.
            pub fn summary(self) -> &'static str {
                match self { $(Code::$name => $summary,)* }
            }
        }
    };
}

codes! {
    E0101 Syntax "The grammar does not allow this here."
    E0102 MissingDot "A clause lacks its final `.`."
    E0103 ReservedWord "A reserved word is used as a name."
    E0104 Unclosed "A string or a comment is not closed."
    E0105 BadLiteral "A literal has an unknown escape or does not fit its type."
    E0106 TooLarge "A statement is beyond a limit on nesting or size."
    E0107 Unsupported "The construct is recognised, but Finita cannot evaluate it yet."
    E0201 Undefined "No relation, type, constructor, functor, component, directive or `IO` has this name."
    E0202 Redefined "A name is declared twice."
    E0203 Arity "A relation, constructor, functor, component or aggregate has the wrong number of arguments."
    E0204 BadOption "An option of `.input` or `.output` has a value that it does not allow."
    E0205 BadPlan "A `.plan` does not fit its rule."
    E0206 BadColumn "A directive names a column that its relation does not have."
    E0207 DerivedInfinite "A relation that has rules is declared `.infinite`."
    E0301 BadType "A subtype or union is cyclic, or is made of types that it cannot be made of."
    E0302 TypeMismatch "A term would need two types that have no value in common."
    E0303 NotSubtype "A head's column is narrower than the value put in it."
    E0304 AmbiguousRecord "Nothing says which type a record has."
    E0401 Unbound "Nothing in the body gives a variable its values."
    E0402 MisplacedWildcard "`_` stands where a value is needed."
    E0403 Witness "A variable of a `count`, `sum` or `mean` is used outside it."
    E0404 DisjunctiveAggregate "The body of an aggregate has alternatives."
    E0501 Unstratifiable "A relation depends on its own negation, or on an aggregate of itself."
    E0601 Evaluation "An operation has no result, as in an overflow or a division by zero."
    E0602 Limit "A run reached a limit on memory, tuples or time, or a normal form would be too large."
    E0603 NoDescription "An answer is infinite and has no finite description, or was to be counted."
    E0604 NoDataflow "A program needs something that only the native engine has."
    E0701 BadDependency "A view or dependency concludes something that it cannot, or a source has two views."
    E0702 OpenWorld "A relation that is only partly known is negated, aggregated or selected from."
    E0703 Contradiction "A function has two values, or the data contradict an `.fd`, an `.egd` or a view."
    E0801 BadFormula "A formula has something that it cannot, or a theory's relation gets rows in another way."
    E0802 NotSemiHorn "A theory leaves a choice among its rows, or varies a relation of both signs."
    E0803 Incoherent "No relations satisfy a theory on this data."
    E0804 NoSql "SQL cannot express a rule, a theory or a type."
    E0901 NoSuchTime "A text or a term gives no time of its type, or reads a field that the type lacks."
    E0902 BadCalendar "The fields or the start of a `.time` make no calendar."
    E0903 MisplacedInterval "An interval stands where a value is needed, or is equated with one."
    E0904 BadPeriod "A `.valid`, `.recorded` or `.key` names columns that it cannot."
    E0905 Violation "The data violate a `.key` or a `.constraint`, or a `.valid` row ends before it starts."
    E1001 Preprocessor "A `#` line is malformed or is `#error`, or a macro is used wrongly."
    E1002 Include "An included file cannot be found or read."
    E1003 BadComponent "A component inherits from itself, or overrides what it may not."
    E1004 BadInline "A relation cannot be `inline`, given how it is defined or used."
    E1005 BadQualifier "An `eqrel`, a subsumption, a lattice or a `.limitsize` does not fit its relation."
    E1006 BadCounter "`autoinc()` or `recursive_iteration_cnt()` stands where it cannot count."
    E1007 NoFunctor "A run needs a functor that no library has, or that cannot be called as a C function."
    W0101 LegacyForm "Soufflé has deprecated this form."
    W0201 Empty "A relation has no facts, rules or input."
    W0202 UnusedInput "A script has an `.input` for a relation that it never uses."
    W0203 UnknownOption "An option of `.input` or `.output` is unknown, and has no effect."
    W0401 UsedOnce "A variable occurs only once."
    W0402 Shadowed "A variable in an aggregate's value hides one outside."
    W0403 WildcardRows "In an aggregate over several atoms, rows that differ only under `_` count once."
    W0501 Runaway "A relation is, or may be, infinite on some input."
    W0601 EvaluationWarning "A run met something doubtful, such as a pattern that is no regular expression."
    W0701 NoSource "No source can contribute to a query or an output."
    W0702 HiddenComparison "A view compares a value that its source does not hold, which answers cannot use."
    W0703 TwoValues "Some input gives a function two values, or makes a derived relation contradict its `.fd`."
    W1001 PreprocessorWarning "The program has a `#warning`."
    W1002 IgnoredPragma "A pragma asks for a report or for generated code, which Finita does not make."
}

impl Code {
    /// Whether it stops the program.
    pub fn severity(self) -> Severity {
        if self.as_str().starts_with('W') { Severity::Warning } else { Severity::Error }
    }
}
