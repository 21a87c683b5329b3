//! Words for the findings of safety and stratification.

use finita_analysis::{Dependency, Polarity, SafetyFinding, Usage};
use finita_ir::unknown_variant;
use finita_lower::{Entity, Span};

use super::Wording;
use crate::Code;
use crate::diagnostic::Draft;

/// How many steps of a cycle are spelled out.
const LONGEST_CYCLE: usize = 12;

impl Wording<'_> {
    pub(crate) fn safety(&self, finding: SafetyFinding) -> Draft {
        let usage = match finding {
            SafetyFinding::Unbound { usage, .. } => usage,
            SafetyFinding::MisplacedWildcard => return self.misplaced_wildcard(),
            other => unknown_variant(&other),
        };
        let (name, quoted) = (self.texts.slice(self.span), self.quote(self.span));
        let why = match usage {
            Usage::Result => &format!("no literal has {quoted}; a symbol is written \"{name}\""),
            Usage::Parameter => "an aggregate cannot bind it for the rest of the rule",
            Usage::Test => "a test only rules values out",
            Usage::Negation => "a negated atom only rules values out; there, `_` means any value",
            Usage::Equation => "`=` binds it only once the other side is known",
            Usage::Operand => {
                "a functor needs its arguments first; only `t + k` in a positive atom is solved for `t`"
            }
            other => unknown_variant(&other),
        };
        Draft::new(Code::Unbound, self.span, format!("nothing binds {quoted}"))
            .here("this could be any of infinitely many values")
            .note(why)
            .note(
                "a variable needs a positive atom, or `=` with a known value, in each alternative",
            )
    }

    pub(super) fn misplaced_wildcard(&self) -> Draft {
        Draft::new(Code::MisplacedWildcard, self.span, "`_` stands where a value is needed")
            .note("it can be an argument of a body atom, or a field of a pattern that `=` matches")
    }

    /// `atom` finds the text that makes a step of the cycle.
    pub(crate) fn cycle(&self, cycle: &[Dependency], atom: impl Fn(&Dependency) -> Span) -> Draft {
        let name = |relation| self.entity(Entity::Relation(relation));
        let describe = |step: &Dependency| {
            let verb = match step.polarity {
                Polarity::Positive => "reads",
                Polarity::Negated => "negates",
                Polarity::Aggregated | Polarity::Counted => "aggregates",
                Polarity::Constrained => "has a theory that reads",
                other => unknown_variant(&other),
            };
            format!("{} {verb} {}", name(step.head), name(step.body))
        };
        let (first, shown) = (&cycle[0], &cycle[..cycle.len().min(LONGEST_CYCLE)]);
        let (what, done) = match first.polarity {
            Polarity::Negated => ("its own negation", "negated"),
            Polarity::Constrained => ("itself through its theory", "read by a theory"),
            _ => ("an aggregate of itself", "aggregated"),
        };
        let mut path: Vec<_> = shown.iter().map(|step| name(step.head)).collect();
        path.extend((shown.len() < cycle.len()).then(|| "…".to_owned()));
        let message = format!("{} depends on {what}", name(first.head));
        let draft = Draft::new(Code::Unstratifiable, self.span, message)
            .here(describe(first))
            .note(format!("the cycle is {} → {}", path.join(" → "), name(first.head)))
            .note(format!(
                "a relation must be complete before it is {done}, so no order of evaluation works"
            ));
        let draft = if first.polarity == Polarity::Negated {
            draft.note(
                "unless time advances on every such cycle, as in `on(t + 1) :- tick(t), !on(t).`",
            )
        } else if first.polarity == Polarity::Constrained {
            draft.note("one theory can define several relations together")
        } else if self.declared.scope.is_function(first.body) {
            draft.note(
                "a function's whole set is an aggregate; `y in f(x)` reads members as they come",
            )
        } else {
            draft
        };
        shown[1..].iter().fold(draft, |draft, step| draft.there(atom(step), describe(step)))
    }
}
