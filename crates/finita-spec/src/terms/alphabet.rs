//! The letters that terms are spelled with.

use finita_analysis::functional::Signature;
use finita_engine::{Cell, Interner};
use finita_ir::{ConstructorId, Kind, Types};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::description::{with, without};
use crate::{Key, Show};

/// A position in the [`Alphabet`].
pub(crate) type LetterId = u32;

/// A constructor with all its arguments but its spine. `nil` has no constructor.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Letter {
    pub(crate) constructor: Option<ConstructorId>,
    pub(crate) arguments: Key,
}

/// The letters met so far, which all automata share.
pub(crate) struct Alphabet {
    /// For each constructor, its spine and the kinds of its other arguments.
    constructors: Vec<(Option<usize>, Vec<Kind>)>,
    pub(crate) letters: IndexSet<Letter, FxBuildHasher>,
}

impl Alphabet {
    pub(crate) fn new(types: &Types, signature: &Signature) -> Self {
        let constructors = types.constructors().map(|(id, constructor)| {
            let fields = constructor.fields.iter().enumerate();
            let others = fields.filter(|each| Some(each.0) != signature.spine(id));
            (signature.spine(id), others.map(|each| types[each.1.ty].kind).collect())
        });
        Alphabet { constructors: constructors.collect(), letters: IndexSet::default() }
    }

    pub(crate) fn intern(&mut self, letter: Letter) -> LetterId {
        self.letters.insert_full(letter).0 as LetterId
    }

    pub(crate) fn letter(&self, id: LetterId) -> &Letter {
        &self.letters[id as usize]
    }

    pub(crate) fn spine(&self, constructor: Option<ConstructorId>) -> Option<usize> {
        self.constructors[constructor?.index()].0
    }

    /// The kinds of a letter's arguments.
    pub(crate) fn kinds(&self, constructor: Option<ConstructorId>) -> &[Kind] {
        constructor.map_or(&[], |each| &self.constructors[each.index()].1)
    }

    /// The outermost letter of `term`, and what that wraps.
    pub(crate) fn peel(&self, term: Cell, interner: &Interner) -> (Letter, Option<Cell>) {
        let (constructor, cells) = interner.term_of(term).unzip();
        let (cells, spine) = (cells.unwrap_or_default(), self.spine(constructor));
        let arguments = spine.map_or_else(|| cells.into(), |spine| without(cells, spine));
        (Letter { constructor, arguments }, spine.map(|spine| cells[spine]))
    }

    /// `letter` around `inner`, which is ignored if the letter starts a word.
    pub(crate) fn wrap(&self, letter: LetterId, inner: Cell, interner: &Interner) -> Cell {
        let Letter { constructor, arguments } = self.letter(letter);
        match (*constructor, self.spine(*constructor)) {
            (None, _) => Interner::NIL,
            (Some(id), None) => interner.term(id, arguments),
            (Some(id), Some(spine)) => interner.term(id, &with(arguments, spine, inner)),
        }
    }

    /// A letter as its terms print, with `_` for its spine.
    pub(crate) fn spell(&self, letter: LetterId, types: &Types, show: Show) -> String {
        let Letter { constructor, arguments } = self.letter(letter);
        let Some(id) = *constructor else { return "nil".into() };
        let cells = self.kinds(*constructor).iter().zip(arguments);
        let mut texts: Vec<_> = cells.map(|(&kind, &cell)| show(kind, cell)).collect();
        self.spine(*constructor).into_iter().for_each(|spine| texts.insert(spine, "_".into()));
        match &types[id].name {
            Some(name) if texts.is_empty() => format!("${name}"),
            Some(name) => format!("${name}({})", texts.join(", ")),
            None => format!("[{}]", texts.join(", ")),
        }
    }

    /// Puts the letters in the order of their values, and gives the new id for each old one.
    pub(crate) fn sort(&mut self, interner: &Interner) -> Vec<LetterId> {
        let mut sorted = self.letters.clone();
        sorted.sort_unstable_by(|a, b| {
            let by_arguments =
                || interner.compare_rows(self.kinds(a.constructor), &a.arguments, &b.arguments);
            a.constructor.cmp(&b.constructor).then_with(by_arguments)
        });
        let old = std::mem::replace(&mut self.letters, sorted);
        old.into_iter().map(|letter| self.intern(letter)).collect()
    }
}
