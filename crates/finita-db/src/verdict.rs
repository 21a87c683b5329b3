//! What an analysis concludes, in words.

use crate::{Diagnostic, Location};

/// The answer to one question about a program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verdict {
    /// The question.
    pub property: Property,
    /// What it is asked of: a relation's name, or a constraint written as `p:1,2->3`.
    pub subject: String,
    /// The answer.
    pub answer: Answer,
    /// The method that gave the answer.
    pub method: &'static str,
    /// The clause or directive that the answer turns on.
    pub location: Location,
    /// The reasons, a sentence each. The first stands by itself.
    pub evidence: Vec<String>,
    /// For some answers of no, facts that show it when added to the program. For
    /// [`Property::PairwiseConsistent`] they are an interpretation.
    pub witness: Option<Vec<String>>,
    /// The same as a warning that shows the rules, where that says more than the evidence.
    pub diagnostic: Option<Diagnostic>,
}

/// A question that `finita check` answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Property {
    /// Is the relation finite on every input?
    Finite,
    /// Does the depth of the relation's terms have a bound on every input?
    TermBounded,
    /// Has a relation that may be infinite a finite description?
    Representable,
    /// Does no path in the relation's AVF graph alternate twice?
    Compositional,
    /// Does the `.fc` hold in every fixpoint model?
    Fc,
    /// Does the `.fd` hold on every input that meets the base dependencies?
    Fd,
    /// Do each two rules of the function agree in every interpretation?
    PairwiseConsistent,
    /// Has the function one value at most, on every input that meets the base dependencies?
    Consistent,
    /// Does the theory compile?
    SemiHorn,
    /// Does it compile without a fixpoint?
    FirstOrder,
}

/// What is known of a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(clippy::exhaustive_enums, reason = "there is no fourth answer")]
pub enum Answer {
    /// It is proved.
    Yes,
    /// It is refuted.
    No,
    /// It is neither.
    Unknown,
}

impl Verdict {
    pub(crate) fn new(
        property: Property,
        subject: String,
        (answer, method): (Answer, &'static str),
        location: Location,
        evidence: Vec<String>,
    ) -> Self {
        let (witness, diagnostic) = (None, None);
        Verdict { property, subject, answer, method, location, evidence, witness, diagnostic }
    }
}

impl Property {
    /// Every property.
    pub const ALL: &[Property] = &[
        Property::Finite,
        Property::TermBounded,
        Property::Representable,
        Property::Compositional,
        Property::Fc,
        Property::Fd,
        Property::PairwiseConsistent,
        Property::Consistent,
        Property::SemiHorn,
        Property::FirstOrder,
    ];

    /// Its name on the command line and in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Property::Finite => "finite",
            Property::TermBounded => "term-bounded",
            Property::Representable => "representable",
            Property::Compositional => "compositional",
            Property::Fc => "fc",
            Property::Fd => "fd",
            Property::PairwiseConsistent => "pairwise-consistent",
            Property::Consistent => "consistent",
            Property::SemiHorn => "semi-horn",
            Property::FirstOrder => "first-order",
        }
    }
}

impl Answer {
    /// `yes`, `no` or `unknown`.
    pub fn as_str(self) -> &'static str {
        match self {
            Answer::Yes => "yes",
            Answer::No => "no",
            Answer::Unknown => "unknown",
        }
    }
}
