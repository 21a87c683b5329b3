//! Which column of each relation, and which argument of each constructor, may be infinite.

use std::cell::LazyCell;

use finita_ir::{
    Constructor, ConstructorId, Kind, Literal, Program, RelationId, Shape, Term, TypeId, Types,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Letter, mentions, variables};

/// The functional columns that are known so far, and the spine of each constructor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    columns: FxHashMap<RelationId, usize>,
    spines: Vec<Option<usize>>,
}

impl Signature {
    /// A signature for `program` in which no relation has a functional column yet.
    pub fn new(program: &Program) -> Self {
        let (types, mut parts) = (&program.schema.types, FxHashMap::default());
        let recurring = LazyCell::new(|| recurring_arguments(program));
        // Types settle most constructors. Between the branches of a tree, the recursion decides.
        let choose = |(id, constructor): (ConstructorId, &Constructor)| {
            let fields = constructor.fields.iter().map(|field| types.root(field.ty)).enumerate();
            let candidates: Vec<_> = fields
                .filter(|&(_, ty)| types[ty].kind == Kind::Term && types.member(ty).is_none())
                .collect();
            let is_contested = candidates.len() > 1;
            let merit = |&(index, ty): &(usize, TypeId)| {
                let parts = parts.entry(ty).or_insert_with(|| parts_of(types, ty));
                let is_recursive = ty == constructor.result || parts.contains(&constructor.result);
                (
                    is_recursive,
                    is_contested && recurring.contains(&(id, index)),
                    parts.contains(&ty),
                )
            };
            candidates.into_iter().rev().max_by_key(merit).map(|each| each.0)
        };
        Signature::with_spines(types.constructors().map(choose).collect())
    }

    /// The same, with the [spine](Self::spine) of each constructor given.
    pub fn with_spines(spines: Vec<Option<usize>>) -> Self {
        Signature { columns: FxHashMap::default(), spines }
    }

    /// The functional column of `relation`. A finite relation has none.
    pub fn column(&self, relation: RelationId) -> Option<usize> {
        self.columns.get(&relation).copied()
    }

    /// Gives `relation` a functional column, or takes it away.
    pub fn set_column(&mut self, relation: RelationId, column: Option<usize>) {
        match column {
            Some(column) => self.columns.insert(relation, column),
            None => self.columns.remove(&relation),
        };
    }

    /// The argument through which terms of `constructor` grow. Without one, it starts a term.
    pub fn spine(&self, constructor: ConstructorId) -> Option<usize> {
        self.spines[constructor.index()]
    }

    /// The outermost letter of `term` and what it wraps, unless `term` is ground or starts a word.
    pub fn peel<'t>(&self, term: &'t Term) -> Option<(Letter, &'t Term)> {
        let Term::Construct(constructor, arguments) = term else { return None };
        let is_ground = variables([term]).is_empty() && !term.has_wildcard();
        let spine = self.spine(*constructor).filter(|_| !is_ground)?;
        let mut others = arguments.clone();
        others.remove(spine);
        Some((Letter { constructor: *constructor, arguments: others }, &arguments[spine]))
    }

    /// The term that [`peel`](Self::peel) takes apart as `letter` and `inner`.
    pub fn wrap(&self, letter: &Letter, inner: Term) -> Term {
        let mut arguments = letter.arguments.clone();
        arguments.insert(self.spine(letter.constructor).expect("it was peeled"), inner);
        Term::Construct(letter.constructor, arguments)
    }

    /// All the letters of `term`, innermost first, and what they wrap.
    pub(super) fn word<'t>(&self, mut term: &'t Term) -> (Vec<Letter>, &'t Term) {
        let mut word = Vec::new();
        while let Some((letter, inner)) = self.peel(term) {
            word.push(letter);
            term = inner;
        }
        word.reverse();
        (word, term)
    }

    pub(super) fn spell(&self, word: &[Letter], inner: Term) -> Term {
        word.iter().fold(inner, |inner, letter| self.wrap(letter, inner))
    }

    /// Whether `literal`, or one inside it, reads a relation that has a functional column.
    pub fn is_read_by(&self, literal: &Literal) -> bool {
        let mut found = false;
        literal.walk(&mut |inner| {
            if let Literal::Positive(atom) | Literal::Negative(atom) = inner {
                found |= self.column(atom.relation).is_some();
            }
        });
        found
    }
}

/// The root types of what a value of the root type `outer` can have strictly inside it.
fn parts_of(types: &Types, outer: TypeId) -> FxHashSet<TypeId> {
    let (mut seen, mut pending) = (FxHashSet::default(), vec![outer]);
    while let Some(ty) = pending.pop() {
        let constructors = match &types[ty].shape {
            Shape::Record(id) => std::slice::from_ref(id),
            Shape::Algebraic(ids) => ids,
            Shape::Primitive
            | Shape::Subtype(_)
            | Shape::Union(_)
            | Shape::Set(_)
            | Shape::Time(_) => &[],
            other => finita_ir::unknown_variant(other),
        };
        let fields = constructors.iter().flat_map(|&id| &types[id].fields);
        pending.extend(fields.map(|field| types.root(field.ty)).filter(|&root| seen.insert(root)));
    }
    seen
}

/// The arguments of constructors in which some rule puts a value of its own relation.
fn recurring_arguments(program: &Program) -> FxHashSet<(ConstructorId, usize)> {
    let mut found = FxHashSet::default();
    for rule in &program.rules {
        let atoms = rule.body.iter().filter_map(Literal::positive);
        let own = atoms.filter(|atom| atom.relation == rule.head.relation);
        let own = variables(own.flat_map(|atom| &atom.arguments));
        for argument in &rule.head.arguments {
            argument.walk(&mut |term| {
                if let Term::Construct(id, arguments) = term {
                    let positions =
                        (0..arguments.len()).filter(|&at| mentions(&arguments[at], &own));
                    found.extend(positions.map(|at| (*id, at)));
                }
            });
        }
    }
    found
}
