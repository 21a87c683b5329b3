//! Keeps offsets, which move with every keystroke, apart from what was written.

use std::ops::Range;

use finita_syntax::TextRange;

/// One of the texts that make up a program. The caller numbers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// A stretch of one text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    /// The text.
    pub file: FileId,
    /// The bytes.
    pub range: TextRange,
}

/// A piece of one clause, or of the declarations, by its rank there. Layout does not change it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site(u32);

impl Site {
    /// In a clause, all of it.
    pub const WHOLE: Site = Site(0);
}

/// A site together with what it is a piece of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// In the declarations.
    Declaration(Site),
    /// In the clause with this index in the [`Outline`](crate::Outline).
    Clause(usize, Site),
}

/// Where each [`Place`] is.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceMap {
    pub(crate) declarations: Sites,
    /// The sites of all clauses, and where those of each start.
    clauses: Vec<Span>,
    starts: Vec<usize>,
}

impl SourceMap {
    /// The text at `place`.
    pub fn span(&self, place: Place) -> Span {
        match place {
            Place::Declaration(site) => self.declarations.0[site.0 as usize],
            Place::Clause(clause, site) => self.clauses[self.starts[clause] + site.0 as usize],
        }
    }

    pub(crate) fn add_clause(&mut self, sites: Sites) {
        self.starts.push(self.clauses.len());
        self.clauses.extend(sites.0);
    }

    pub(crate) fn spans_mut(&mut self) -> impl Iterator<Item = &mut Span> {
        self.declarations.0.iter_mut().chain(&mut self.clauses)
    }

    /// Puts the clauses of `new` in place of those with these indices.
    pub(crate) fn replace(&mut self, clauses: Range<usize>, new: SourceMap) {
        let [from, to] = [clauses.start, clauses.end]
            .map(|it| *self.starts.get(it).unwrap_or(&self.clauses.len()));
        self.starts[clauses.end..]
            .iter_mut()
            .for_each(|it| *it = *it - to + from + new.clauses.len());
        self.starts.splice(clauses, new.starts.into_iter().map(|start| from + start));
        self.clauses.splice(from..to, new.clauses);
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sites(Vec<Span>);

impl Sites {
    pub(crate) fn add(&mut self, span: Span) -> Site {
        self.0.push(span);
        Site(self.0.len() as u32 - 1)
    }
}
