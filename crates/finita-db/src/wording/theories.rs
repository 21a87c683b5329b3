//! Words for what is found about formulas and theories, and the verdicts on them.

use finita_ir::{Extreme, Sentence, Theory, unknown_variant};
use finita_lower::{FileId, FormulaProblem, Span};
use finita_transform::{Rejection, Summary};

use super::{Wording, counted};
use crate::diagnostic::Draft;
use crate::report::Report;
use crate::{Answer, Code, Compiler, Diagnostic, Property, Verdict, queries, theories};

impl Wording<'_> {
    pub(super) fn formula(&self, problem: &FormulaProblem) -> Draft {
        let (new, text) =
            (|code, message: &str| Draft::new(code, self.span, message), self.quote(self.span));
        let bad = |message: &str| new(Code::BadFormula, message);
        match problem {
            FormulaProblem::Free => {
                let name = self.texts.slice(self.span);
                new(Code::Unbound, &format!("no quantifier binds {text}"))
                    .note(format!("write `forall {name}:` or `exists {name}:`; a symbol is written \"{name}\""))
                    .note("a quantifier ends at the `)` or `.` that closes its formula")
            }
            FormulaProblem::SecondOrder => bad(&format!("{text} is quantified, so it cannot be a relation here"))
                .note("a theory is first-order; `finita eliminate` removes a quantifier over a predicate"),
            FormulaProblem::Fixpoint => bad("a theory cannot have a fixpoint")
                .note("name it by a `.theory minimal` or `.theory maximal` of its own"),
            FormulaProblem::ManyValues => bad("a formula cannot have an aggregate, a range or a function's whole set")
                .note("derive a relation with it by a rule, and use that"),
            FormulaProblem::Defined(name, header) => bad(&format!("`{name}` is defined by a theory, so nothing else can add or drop its rows"))
                .there(Some(*header).filter(|header| *header != self.span), "defined here")
                .note("put the rows in another relation, and say in the theory that they belong"),
            FormulaProblem::TwoUses => bad(&format!("{text} is used both as a predicate and as a value")),
            FormulaProblem::QuantifiedFunction => bad(&format!("{text} is quantified, so it cannot be a function"))
                .note("only values and predicates can be quantified"),
            FormulaProblem::Arity(before, given) => {
                new(Code::Arity, &format!("{text} has {} elsewhere, but is given {given}", counted(*before, "argument")))
            }
            FormulaProblem::NotPositive => bad(&format!("the body of this fixpoint negates {text}"))
                .note("then there need be no least or greatest one; a premise and each side of `<->` count as negated"),
            FormulaProblem::NeedsProgram => bad(&format!("{text} has no meaning outside a program"))
                .note("a formula here has predicates, comparisons, functions, arithmetic and constants"),
            other => unknown_variant(other),
        }
    }

    /// `other` is the second atom that it is about.
    pub(crate) fn rejection(
        &self,
        rejection: Rejection,
        extreme: Extreme,
        other: Option<Span>,
    ) -> Draft {
        let (verb, best) = if extreme == Extreme::Least {
            ("adding", "least")
        } else {
            ("leaving out", "greatest")
        };
        let draft = Draft::new(Code::NotSemiHorn, self.span, "this theory is not semi-Horn");
        let why = format!("a formula that leaves such a choice need have no {best} solution");
        match rejection {
            Rejection::Alternatives(_) => draft
                .there(other, format!("the formula can be met by {verb} this row"))
                .here(format!("or by {verb} this one"))
                .note(why),
            Rejection::Existential(_) => draft
                .here(format!("the formula can be met by {verb} any one of these rows"))
                .note(why),
            Rejection::BothWays(_) => {
                let message = format!(
                    "{} cannot vary, since it stands both negated and not",
                    self.quote(self.span)
                );
                Draft::new(Code::NotSemiHorn, self.span, message)
                    .here("here its unknown rows would best be false")
                    .there(other.filter(|other| *other != self.span), "and here true")
                    .note("leave it out of `varying`; a premise counts as negated, and a side of `<->` as both")
            }
            Rejection::TooLarge(_) => Draft::new(
                Code::Limit,
                self.span,
                "the normal form of this would be too large",
            )
            .note(
                "each `<->` inside another doubles it; name some parts by relations of their own",
            ),
            other => unknown_variant(&other),
        }
    }
}

impl Compiler {
    /// Reads the text that was set as one formula, and not as a program.
    #[expect(clippy::result_large_err, reason = "it is called once")]
    pub fn sentence(&self) -> Result<Sentence, Diagnostic> {
        let (db, sources) = (&self.db, self.sources);
        let parse = finita_syntax::parse_formula(sources.files(db)[0].text(db));
        let wording = |range| Wording {
            span: Span { file: FileId(0), range },
            clause: None,
            texts: self.texts(),
            map: &queries::outline(db, sources).map,
            declared: queries::declared(db, sources),
        };
        let draft = match parse.findings().first() {
            Some(finding) => wording(finding.range).syntax(&finding.problem),
            None => match finita_lower::sentence(&parse) {
                Ok(sentence) => return Ok(sentence),
                Err(finding) => wording(finding.at).lowering(&finding.problem),
            },
        };
        Err(self.finish(draft))
    }

    /// They are given even if a theory is refused, so long as nothing else is wrong.
    pub(crate) fn theory_verdicts(&self, property: Property) -> Vec<Verdict> {
        if queries::outline(&self.db, self.sources).has_theories() {
            let outcomes = Report::new(&self.db, self.sources).into_theories();
            outcomes
                .iter()
                .map(|(theory, outcome)| self.theory_verdict(property, theory, outcome))
                .collect()
        } else {
            Vec::new()
        }
    }

    fn theory_verdict(
        &self,
        property: Property,
        theory: &Theory,
        outcome: &Result<Summary, Rejection>,
    ) -> Verdict {
        let (db, sources) = (&self.db, self.sources);
        let name = |relation| &queries::scope(db, sources).schema()[relation].name;
        let mut span = theories::span(db, sources, theory.origin, None);
        let (answer, method, reason) = match outcome {
            Ok(summary) if summary.recursive().is_empty() => (
                Answer::Yes,
                "ackermann",
                "each of its relations has a definition without recursion".into(),
            ),
            Ok(summary) => {
                let answer = if property == Property::SemiHorn { Answer::Yes } else { Answer::No };
                (
                    answer,
                    "fixpoint-theorem",
                    format!("`{}` is defined by a fixpoint", name(summary.recursive()[0])),
                )
            }
            Err(rejection) => {
                span = theories::spans(db, sources, *rejection).0;
                let (answer, reason) = match rejection {
                    Rejection::TooLarge(_) => {
                        (Answer::Unknown, "its normal form would be too large")
                    }
                    Rejection::BothWays(_) => {
                        (Answer::No, "a varying relation stands both negated and not")
                    }
                    _ => (Answer::No, "a formula leaves a choice among its rows"),
                };
                (answer, "normal-form", reason.into())
            }
        };
        let subject = name(theory.origin.relation).clone();
        Verdict::new(property, subject, (answer, method), self.texts().location(span), vec![reason])
    }
}
