//! Words for what is wrong with components, qualifiers, lattices and counters.

use finita_ir::{Origin, unknown_variant};
use finita_lower::{ComponentProblem, Entity, Misuse, Span};
use finita_transform::{Obstacle, Refusal};

use super::{Wording, counted, did_you_mean};
use crate::Code;
use crate::diagnostic::Draft;

const WITHOUT_INLINE: &str = "without `inline`, its rows are stored and can be used anywhere";

impl Wording<'_> {
    pub(super) fn component(&self, problem: &ComponentProblem) -> Draft {
        let (new, name) =
            (|code, message| Draft::new(code, self.span, message), self.quote(self.span));
        match problem {
            ComponentProblem::Undefined(name, meant) => {
                new(Code::Undefined, format!("unknown component `{name}`{}", did_you_mean(meant.as_ref())))
                    .correct(meant.as_ref())
            }
            ComponentProblem::Arity(declaration, taken, given) => {
                let (name, taken) = (self.quote(*declaration), counted(*taken, "parameter"));
                new(Code::Arity, format!("{name} has {taken}, but is given {}", counted(*given, "argument")))
                    .there(*declaration, "declared here")
            }
            ComponentProblem::Clash(other) => {
                new(Code::Redefined, format!("{name} is declared twice")).there(*other, "also declared here")
            }
            ComponentProblem::Cycle => new(Code::BadComponent, format!("{name} inherits from itself")),
            ComponentProblem::Override(relation) => {
                new(Code::BadComponent, format!("{name} cannot override {}", self.quote(*relation)))
                    .there(*relation, "declared here")
                    .note("a component overrides only what a base of it declares `overridable`")
            }
            ComponentProblem::TooLarge => new(Code::TooLarge, format!("the instances of {name} have no end"))
                .note("a component cannot hold an instance of itself, and all instances may have a million statements"),
            other => unknown_variant(other),
        }
    }

    pub(super) fn misuse(&self, misuse: Misuse) -> Draft {
        let new = |message: &str| Draft::new(Code::BadQualifier, self.span, message);
        let text = self.quote(self.span);
        match misuse {
            Misuse::Equivalence => new("an `eqrel` must have two columns of one type"),
            Misuse::TwoStructures => new("a relation can be only one of `btree`, `brie` and `eqrel`"),
            Misuse::TwoPolicies => new(&format!("{text} chooses its rows in two ways that exclude each other"))
                .note("an `eqrel` or a relation with a lattice can have no `choice-domain` or subsumption, nor be the other"),
            Misuse::Subsumption => new("a subsumption must compare two rows of one relation that has columns"),
            Misuse::SizeLimit => new("`.limitsize` needs a number of rows").note("it is written `.limitsize path(n=1000)`"),
            Misuse::LatticeColumn => new("only the last columns of a `.decl` can be lattices"),
            Misuse::NoLattice => new(&format!("type {text} has no `.lattice`")),
            Misuse::LatticeOperator => new("a lattice needs `Lub`, and may have `Glb`, `Bottom` and `Top`")
                .note("the first two are functors, as in `Lub -> @join(_, _)`, and the others are values"),
            Misuse::LatticeSignature => new(&format!("{text} must take two values of the lattice's type, and give one")),
            Misuse::Counter => {
                Draft::new(Code::BadCounter, self.span, format!("{text} cannot stand in an aggregate, a subsumption or a dependency"))
                    .note("it counts the matches of a rule's own body")
            }
            Misuse::CountedFact => Draft::new(Code::BadCounter, self.span, format!("{text} cannot stand in a fact"))
                .note("it counts the matches of a rule's body, which may be `true`"),
            Misuse::InlineTransfer(directive) => {
                Draft::new(Code::BadInline, self.span, format!("{text} is read or written, so it cannot be `inline`"))
                    .there(directive, "this needs its rows")
            }
            other => unknown_variant(&other),
        }
    }

    /// `clause` finds the text of a rule.
    pub(crate) fn refusal(&self, refusal: &Refusal, clause: impl Fn(Origin) -> Span) -> Draft {
        let entity = Entity::Relation(refusal.relation);
        let (name, declaration) = (self.entity(entity), self.origin(entity).0);
        let inline = |code, message: String| {
            Draft::new(code, self.span, message).there(declaration, "declared `inline` here")
        };
        let refused = |message| inline(Code::BadInline, message).note(WITHOUT_INLINE);
        match &refusal.obstacle {
            Obstacle::Cycle(members) => {
                let names: Vec<_> =
                    members.iter().map(|&it| self.entity(Entity::Relation(it))).collect();
                Draft::new(Code::BadInline, self.span, format!("inlining {name} would never end"))
                    .note(format!("a cycle of rules goes through nothing but {}", names.join(", ")))
                    .note("one relation on each cycle must be stored")
            }
            Obstacle::Counter => {
                refused(format!("{name} is inline, so it cannot have `autoinc()`"))
            }
            Obstacle::NegatedLocal(rule, variable) => refused(format!(
                "{name} is inline and has a variable of its own, so it cannot be negated"
            ))
            .there(clause(*rule), format!("`{variable}` is not in this head")),
            Obstacle::NegatedWildcard => {
                refused(format!("{name} is inline, so it cannot be negated with `_`"))
            }
            Obstacle::Aggregated => {
                refused(format!("{name} is inline, so it cannot be aggregated"))
            }
            Obstacle::NeedsRows => inline(
                Code::BadInline,
                format!(
                    "this needs the rows of {name}, whose rules do not bind their own variables"
                ),
            ),
            Obstacle::Unbound(variable) => {
                let variable =
                    variable.as_ref().map_or("an argument".into(), |name| format!("`{name}`"));
                inline(Code::Unbound, format!("nothing binds {variable} once {name} is inlined"))
                    .note("what an inline rule does not bind itself, the rule that uses it must")
            }
            Obstacle::TooLarge => {
                inline(Code::TooLarge, format!("inlining {name} gives too many rules"))
            }
            Obstacle::RecursiveCounter => Draft::new(
                Code::BadCounter,
                self.span,
                format!("`autoinc()` stands in a recursive rule of {name}"),
            )
            .note("each new number would make a new row, without end"),
            other => unknown_variant(other),
        }
    }
}
