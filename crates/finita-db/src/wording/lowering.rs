//! Words for lowering's findings.

use finita_ir::{Aggregator, Kind, RelationId, unknown_variant};
use finita_lower::{
    ALTERNATIVE_LIMIT, Entity, Feature, Namespace, Place, Problem, Site, TERM_LIMIT, suggest,
};

use super::types::kind_name;
use super::{Wording, counted, did_you_mean};
use crate::Code;
use crate::diagnostic::Draft;

impl Wording<'_> {
    pub(crate) fn lowering(&self, problem: &Problem) -> Draft {
        let new = |code, message: &str| Draft::new(code, self.span, message);
        match problem {
            Problem::Unsupported(feature) => self.unsupported(feature),
            Problem::Undefined(namespace, name) => self.undefined(*namespace, name),
            Problem::Redefined(name, None) => {
                new(Code::Redefined, &format!("`{name}` is a built-in type"))
            }
            Problem::Redefined(name, Some(first)) => {
                new(Code::Redefined, &format!("`{name}` is declared twice"))
                    .there(self.site(*first), "also declared here")
            }
            Problem::Repeated(words) => new(Code::Redefined, &format!("`{words}` is given twice")),
            Problem::Arity(entity, given) => self.arity(*entity, *given),
            Problem::FunctorArity(name, arity, given) => {
                let most = counted(*arity.end(), "argument");
                let takes = match (*arity.start(), *arity.end()) {
                    (least, usize::MAX) => format!("at least {least} arguments"),
                    (least, end) if least < end => format!("{least} or {most}"),
                    _ => most,
                };
                new(Code::Arity, &format!("`{name}` takes {takes}, but is given {given}"))
            }
            Problem::AggregateValue(Aggregator::Count) => {
                new(Code::Arity, "`count` takes no value").note("it is written `count : { body }`")
            }
            Problem::AggregateValue(aggregator) => {
                new(Code::Arity, &format!("`{}` takes one value", aggregator.name()))
                    .note(format!("it is written `{} x : {{ body }}`", aggregator.name()))
            }
            Problem::CyclicType(name) => {
                new(Code::BadType, &format!("type `{name}` is defined in terms of itself"))
                    .note("only records and algebraic types may be recursive")
            }
            Problem::MixedUnion(first) => {
                new(Code::BadType, "the members of a union must come from one primitive type")
                    .there(self.site(*first), "this comes from another")
                    .note("an algebraic type, `A { x: number } | B { s: symbol }`, can hold either")
            }
            Problem::UnionMember(name) => {
                new(Code::BadType, &format!("`{name}` cannot be a member of a union"))
                    .note("a union is made of primitive types, their subtypes and other unions")
            }
            Problem::SubtypeBase(name) => {
                new(Code::BadType, &format!("`{name}` cannot have a subtype"))
                    .note("a subtype narrows a primitive type or another subtype")
            }
            Problem::Mismatch(sides) => self.mismatch(sides),
            Problem::NotSubtype(sides) => self.not_subtype(sides),
            Problem::AmbiguousRecord => {
                new(Code::AmbiguousRecord, "nothing says which type this record has")
                    .note("name its type with `as(record, Type)`")
            }
            Problem::NoFunctionHead => new(Code::Syntax, "this head gives no function a value")
                .note("a head is an atom, `f(x) = y` for a `.function f`, or `y in f(x)` if its values are sets"),
Problem::Misuse(misuse) => self.misuse(*misuse),
Problem::Component(problem) => self.component(problem),
            Problem::Formula(problem) => self.formula(problem),
            Problem::OutOfRange(kind) => self.out_of_range(*kind),
            Problem::MisplacedWildcard => self.misplaced_wildcard(),
            Problem::TooLarge => new(Code::TooLarge, "this clause expands to too many rules")
                .note(format!(
                    "a clause may have {ALTERNATIVE_LIMIT} alternatives and \
                     {TERM_LIMIT} terms once `;` is multiplied out"
                ))
                .note("move some of the alternatives into a relation of their own"),
            Problem::DisjunctiveAggregate => {
                new(Code::DisjunctiveAggregate, "an aggregate's body cannot have alternatives")
                    .note("define a relation with a rule for each, and aggregate over that")
            }
            Problem::Witness(name, aggregator) => {
                let aggregator = aggregator.name();
                new(
                    Code::Witness,
                    &format!(
                        "`{name}` is used outside this `{aggregator}`, but bound only inside it"
                    ),
                )
                .note(format!(
                    "for one `{aggregator}` for each `{name}`, also bind \
                     `{name}` by an atom outside the braces"
                ))
            }
            Problem::OptionValue(option, allowed) => {
                new(Code::BadOption, &format!("`{option}` must be {allowed}"))
            }
            Problem::PlanOrder(atoms) => new(
                Code::BadPlan,
                &format!("this order must list each number from 1 to {atoms} once"),
            )
            .note(format!("the rule has {}", counted(*atoms, "positive atom"))),
            Problem::PlanVersion(0) => new(Code::BadPlan, "only a recursive rule can have a plan"),
            Problem::PlanVersion(versions) => new(
                Code::BadPlan,
                &format!("a plan's versions must differ and be below {versions}"),
            )
            .note("a rule has one version for each of its recursive atoms, counted from 0"),
            Problem::NoColumn(relation, column) => self.no_column(*relation, column),
            Problem::DerivedInfinite(relation, clause) => {
                let name = self.entity(Entity::Relation(*relation));
                let message = format!("{name} has rules, so it cannot be `.infinite`");
                new(Code::DerivedInfinite, &message)
                    .there(self.map.span(Place::Clause(*clause, Site::WHOLE)), "derived here")
                    .note("`finita check` works out whether a derived relation is finite")
            }
            Problem::Time(problem) => self.time(problem),
            _ => self.dependency(problem).unwrap_or_else(|| self.warning(problem)),
        }
    }

    fn warning(&self, problem: &Problem) -> Draft {
        let new = |code, message: &str| Draft::new(code, self.span, message);
        let scope = &self.declared.scope;
        let similar = |name| {
            did_you_mean(scope.suggest(Namespace::Relation, name).filter(|_| scope.is_script()))
        };
        match problem {
            Problem::UnknownOption(name, meant) => new(
                Code::UnknownOption,
                &format!("unknown option `{name}` has no effect{}", did_you_mean(*meant)),
            )
            .correct(meant.filter(|_| self.texts.slice(self.span) == name)),
            Problem::IgnoredPragma(key) => {
                new(Code::IgnoredPragma, &format!("the pragma {key:?} has no effect"))
            }
            Problem::LegacyForm(instead) => {
                new(Code::LegacyForm, "this form is deprecated").here(format!("write `{instead}`"))
            }
            Problem::Empty(relation) => {
                let name = &scope.schema()[*relation].name;
                new(
                    Code::Empty,
                    &format!("`{name}` has no facts or rules, so it is empty{}", similar(name)),
                )
                .note(format!("`.input {name}` would load it from `{name}.facts`"))
            }
            Problem::UnusedInput(name) => new(
                Code::UnusedInput,
                &format!("no atom uses `{name}`, so it is not loaded{}", similar(name)),
            )
            .note("without a `.decl`, a relation's columns are inferred from its atoms"),
            Problem::UsedOnce(name) => {
                new(Code::UsedOnce, &format!("variable `{name}` occurs only once")).note(format!(
                    "if any value will do, write `_` or `_{name}`; a symbol is written \"{name}\""
                ))
            }
            Problem::Shadowed(name) => new(
                Code::Shadowed,
                &format!("this `{name}` is not the `{name}` outside the aggregate"),
            )
            .note(
                "the variables in an aggregate's value are its \
                 own; rename this one to make that plain",
            ),
            Problem::WildcardRows(aggregator) => new(
                Code::WildcardRows,
                &format!(
                    "rows that differ only under this `_` count once in the `{}`",
                    aggregator.name()
                ),
            )
            .note(
                "that holds where an aggregate has two atoms or \
                 more; name the column to count every row",
            ),
            other => unknown_variant(other),
        }
    }

    fn unsupported(&self, feature: &Feature) -> Draft {
        let subject = match feature {
            Feature::Preprocessor => "the preprocessor in this place is",
            Feature::InComponent(word) => &format!("`{word}` inside a component is"),
            Feature::UserAggregates => "user-defined aggregates are",
            Feature::Word(word) => &format!("`{word}` is"),
            Feature::Reinterpretation(Kind::Term, Kind::Term) => {
                "an `as` between two record or algebraic types is"
            }
            Feature::Reinterpretation(Kind::Time(_), _)
            | Feature::Reinterpretation(_, Kind::Time(_)) => {
                "an `as` between a time and another type is"
            }
            Feature::Reinterpretation(from, to) => {
                &format!("reading `{}` bits as `{}` is", kind_name(*from), kind_name(*to))
            }
            other => unknown_variant(other),
        };
        let draft =
            Draft::new(Code::Unsupported, self.span, format!("{subject} not supported yet"));
        match feature {
            Feature::Reinterpretation(Kind::Term, Kind::Term) => {
                draft.note("match the value's fields, and build the other from them")
            }
            Feature::Reinterpretation(Kind::Time(_), _)
            | Feature::Reinterpretation(_, Kind::Time(_)) => draft.note(
                "match and build fields: `t = datetime(y, m, d, _, _, _), day = date(y, m, d)`",
            ),
            Feature::Reinterpretation(..) => {
                draft.note("build the term from its fields, or look it up by its `ord` in a relation that holds it")
            }
            _ => draft,
        }
    }

    fn undefined(&self, namespace: Namespace, name: &str) -> Draft {
        let scope = &self.declared.scope;
        let (noun, sigil, advice) = match namespace {
            Namespace::Relation if scope.is_script() => ("relation", "", "no atom uses it"),
            Namespace::Relation => {
                ("relation", "", "a program with any `.decl` needs one for each relation")
            }
            Namespace::Type => (
                "type",
                "",
                "the built-in types are `number`, `unsigned`, `float`, `symbol`, `date` and `datetime`",
            ),
            Namespace::Constructor => ("constructor", "$", "it must be a branch of a `.type`"),
            Namespace::Functor => (
                "functor",
                "",
                "an atom cannot be an argument; `.function` declares a function, and a constructor starts with `$`",
            ),
            Namespace::UserFunctor => {
                ("functor", "@", "`.functor` declares its parameters and its result")
            }
            Namespace::Directive => {
                ("directive", ".", "the usual ones are `.decl`, `.type`, `.input` and `.output`")
            }
            Namespace::Channel => (
                "`IO`",
                "",
                "it can be `file`, `table`, `stdin`, `stdout`, `json`, `jsonfile`, `jsonl`, `parquet`, `sqlite`, `source` or `cells`",
            ),
            Namespace::Source => ("source", "", "declare it as in `.source hr \"sqlite:hr.db\"`"),
            other => unknown_variant(&other),
        };
        let meant = scope.suggest(namespace, name).map(|meant| format!("{sigil}{meant}"));
        let message = format!("unknown {noun} `{sigil}{name}`{}", did_you_mean(meant.as_ref()));
        // The text may be a whole call or option, and in a component it lacks the instance's name.
        let corrected = scope.suggest(namespace, name).and_then(|meant| {
            let (before, after) = self.texts.slice(self.span).split_once(name)?;
            Some([before, meant, after].concat())
        });
        let draft = Draft::new(Code::Undefined, self.span, message).correct(corrected);
        if meant.is_some() { draft } else { draft.note(advice) }
    }

    fn no_column(&self, relation: RelationId, column: &str) -> Draft {
        let (scope, entity) = (&self.declared.scope, Entity::Relation(relation));
        let columns = scope.slots(entity);
        let names = columns.iter().map(|each| each.name.as_str());
        let meant = suggest(column, names).filter(|_| !scope.is_script());
        let message = format!(
            "{} has no column {}{}",
            self.entity(entity),
            self.quote(self.span),
            did_you_mean(meant)
        );
        let (origin, how) = self.origin(entity);
        Draft::new(Code::BadColumn, self.span, message)
            .correct(meant)
            .there(origin, format!("{how} here with {}", counted(columns.len(), "column")))
            .note(if scope.is_script() {
                "without a `.decl`, a column is given by its position, from 1"
            } else {
                "a column is given by its name or by its position, from 1"
            })
    }

    fn arity(&self, entity: Entity, given: usize) -> Draft {
        if let Entity::Relation(table) = entity
            && self.declared.scope.is_function(table)
        {
            let (name, taken) = (self.entity(entity), self.declared.scope.slots(entity).len() - 1);
            let message = format!("{name} is a function of {}", counted(taken, "argument"));
            return Draft::new(Code::Arity, self.span, message)
                .there(self.origin(entity).0, "declared here")
                .note("its value is a term, as in `f(x) = y`; as an atom it has one more argument, for that value");
        }
        let noun = match entity {
            Entity::Relation(_) => "column",
            Entity::Functor(_) => "parameter",
            _ => "field",
        };
        let slots = counted(self.declared.scope.slots(entity).len(), noun);
        let message = format!(
            "{} has {slots}, but is given {}",
            self.entity(entity),
            counted(given, "argument")
        );
        let (origin, how) = self.origin(entity);
        Draft::new(Code::Arity, self.span, message)
            .there(origin, format!("{how} here with {slots}"))
    }
}
