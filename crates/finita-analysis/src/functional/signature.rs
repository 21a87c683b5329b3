//! Which column of each relation, and which argument of each constructor, may be infinite.

use finita_ir::{ConstructorId, Kind, Literal, Program, RelationId, Shape, Term, TypeId, Types};
use rustc_hash::FxHashMap;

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
        let constructors = program.schema.types.constructors();
        Signature::with_spines(constructors.map(|(id, _)| choose_spine(program, id)).collect())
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

/// Types settle most constructors. Between the branches of a tree, the rules' recursion decides.
fn choose_spine(program: &Program, id: ConstructorId) -> Option<usize> {
    let (types, constructor) = (&program.schema.types, &program.schema.types[id]);
    let fields = constructor.fields.iter().map(|field| field.ty).enumerate();
    let candidates: Vec<_> = fields.filter(|&(_, ty)| types[ty].kind == Kind::Term).collect();
    if candidates.len() < 2 {
        return candidates.first().map(|each| each.0);
    }
    let merit = |&(index, ty): &(usize, TypeId)| {
        let is_recursive =
            types.root(ty) == constructor.result || contains(types, ty, constructor.result);
        (is_recursive, recurs_through(program, id, index), contains(types, ty, types.root(ty)))
    };
    candidates.into_iter().rev().max_by_key(merit).map(|each| each.0)
}

/// Whether a value of `outer` can have one of the root type `inner` strictly inside it.
fn contains(types: &Types, outer: TypeId, inner: TypeId) -> bool {
    let (mut seen, mut pending) = (Vec::new(), vec![types.root(outer)]);
    while let Some(ty) = pending.pop() {
        let constructors = match &types[ty].shape {
            Shape::Record(id) => std::slice::from_ref(id),
            Shape::Algebraic(ids) => ids,
            Shape::Primitive | Shape::Subtype(_) | Shape::Union(_) => &[],
            other => finita_ir::unknown_variant(other),
        };
        for field in constructors.iter().flat_map(|&id| &types[id].fields) {
            let root = types.root(field.ty);
            if !seen.contains(&root) {
                seen.push(root);
                pending.push(root);
            }
        }
    }
    seen.contains(&inner)
}

/// Whether some rule puts a value of its own relation in this argument of `constructor`.
fn recurs_through(program: &Program, constructor: ConstructorId, index: usize) -> bool {
    program.rules.iter().filter(|rule| !rule.body.is_empty()).any(|rule| {
        let own = rule.body.iter().filter_map(|literal| match literal {
            Literal::Positive(atom) if atom.relation == rule.head.relation => Some(&atom.arguments),
            Literal::Positive(_) | _ => None,
        });
        let (own, mut found) = (variables(own.flatten()), false);
        for argument in &rule.head.arguments {
            argument.walk(&mut |term| {
                found |= matches!(term, Term::Construct(id, arguments)
                    if *id == constructor && mentions(&arguments[index], &own));
            });
        }
        found
    })
}
