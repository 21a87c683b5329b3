//! Whether two formulas are the same but for the order of their parts and the names that they bind.

use finita_ir::{Formula, Literal, Term, VariableId};

/// A correspondence between the bound variables of two formulas. It never undoes a match of two
/// parts, so it may miss that they are alike.
#[derive(Default)]
pub(super) struct Matcher<'f> {
    pub(super) pairs: Vec<(VariableId, VariableId)>,
    /// The variables of two quantifiers, which may be paired.
    pub(super) blocks: Vec<[&'f [VariableId]; 2]>,
}

/// Whether `left` is `right`, or its negation if they are to be `opposite`.
pub(super) fn alike(left: &Formula, right: &Formula, opposite: bool) -> bool {
    Matcher::default().formulas(left, right, opposite)
}

impl<'f> Matcher<'f> {
    /// As [`alike`]. A failure pairs no variables.
    pub(super) fn formulas(
        &mut self,
        left: &'f Formula,
        right: &'f Formula,
        opposite: bool,
    ) -> bool {
        self.attempt(|this| match (left, right) {
            (Formula::Not(left), _) => this.formulas(left, right, !opposite),
            (_, Formula::Not(right)) => this.formulas(left, right, !opposite),
            (Formula::Junction(one, left), Formula::Junction(other, right)) => {
                (one != other) == opposite && this.parts(left.iter(), right, opposite)
            }
            (Formula::Quantified(one, xs, left), Formula::Quantified(other, ys, right)) => {
                this.blocks.push([xs, ys]);
                (one != other) == opposite && this.formulas(left, right, opposite)
            }
            (Formula::Iff(left), Formula::Iff(right)) => [0, 1].into_iter().any(|first| {
                [false, true].into_iter().any(|flip| {
                    this.attempt(|this| {
                        this.formulas(&left[0], &right[first], flip)
                            && this.formulas(&left[1], &right[1 - first], flip != opposite)
                    })
                })
            }),
            _ if opposite => false,
            (Formula::Atom(left), Formula::Atom(right)) => {
                left.relation == right.relation && this.terms(&left.arguments, &right.arguments)
            }
            (Formula::Test(left), Formula::Test(right)) => this.tests(left, right),
            (Formula::Fixpoint(left), Formula::Fixpoint(right)) => {
                let parameters = left.parameters.iter().zip(&right.parameters);
                this.pairs.extend(parameters.map(|(&left, &right)| (left, right)));
                (left.extreme, left.relation) == (right.extreme, right.relation)
                    && this.terms(&left.arguments, &right.arguments)
                    && this.formulas(&left.body, &right.body, false)
            }
            _ => false,
        })
    }

    /// Whether each of `left` is alike to one of `right`, and none is left over.
    pub(super) fn parts(
        &mut self,
        mut left: impl Iterator<Item = &'f Formula> + Clone,
        right: &'f [Formula],
        opposite: bool,
    ) -> bool {
        let mut unused: Vec<_> = right.iter().collect();
        left.clone().count() == right.len()
            && left.all(|left| {
                let found = unused.iter().position(|right| self.formulas(left, right, opposite));
                found.map(|at| unused.remove(at)).is_some()
            })
    }

    pub(super) fn attempt(&mut self, test: impl FnOnce(&mut Self) -> bool) -> bool {
        let (pairs, blocks) = (self.pairs.len(), self.blocks.len());
        let holds = test(self);
        self.blocks.truncate(blocks);
        if !holds {
            self.pairs.truncate(pairs);
        }
        holds
    }

    fn tests(&mut self, left: &Literal, right: &Literal) -> bool {
        match (left, right) {
            (
                Literal::Compare { comparator: one, left: a, right: b, .. },
                Literal::Compare { comparator: other, left: c, right: d, .. },
            ) => {
                let mut sides = |c, d| self.attempt(|this| this.term(a, c) && this.term(b, d));
                one == other && (sides(c, d) || left.equation().is_some() && sides(d, c))
            }
            _ => {
                let mut is_same = left == right;
                left.for_each_variable(&mut |each| is_same = is_same && self.variables(each, each));
                is_same
            }
        }
    }

    fn terms(&mut self, left: &[Term], right: &[Term]) -> bool {
        left.len() == right.len() && left.iter().zip(right).all(|(a, b)| self.term(a, b))
    }

    fn term(&mut self, left: &Term, right: &Term) -> bool {
        match (left, right) {
            (Term::Variable(left), Term::Variable(right)) => self.variables(*left, *right),
            (Term::Construct(f, xs), Term::Construct(g, ys)) => f == g && self.terms(xs, ys),
            (Term::Call(f, _, xs), Term::Call(g, _, ys)) => f == g && self.terms(xs, ys),
            _ => left == right,
        }
    }

    fn variables(&mut self, left: VariableId, right: VariableId) -> bool {
        if let Some(&pair) = self.pairs.iter().find(|pair| pair.0 == left || pair.1 == right) {
            return pair == (left, right);
        }
        match self.blocks.iter().find(|[xs, ys]| xs.contains(&left) || ys.contains(&right)) {
            Some([xs, ys]) => {
                let fits = xs.contains(&left) && ys.contains(&right);
                self.pairs.extend(fits.then_some((left, right)));
                fits
            }
            None => left == right,
        }
    }
}
