//! Joins parts that have something in common, and finds `<->` again. This undoes some of what
//! [simplifying](Logic::simplify) does, so it comes last.

use finita_ir::{Formula, Junction, Quantifier, Term};

use super::alike::Matcher;
use super::{Logic, negated, open, size, take};

impl Logic {
    /// `(forall x: !a(x) | b(x)) & (forall y: !a(y) | c(y))` becomes `forall x: !a(x) | b(x) & c(x)`.
    pub(crate) fn factor(&mut self, mut formula: Formula) -> Formula {
        formula.parts_mut().iter_mut().for_each(|part| *part = self.factor(take(part)));
        let Formula::Junction(junction, mut parts) = formula else { return formula };
        let (mut first, mut second) = (0, 1);
        while second < parts.len() && self.afford(size(&parts[first]) * size(&parts[second])) {
            if let Some(joined) = self.join(junction, [&parts[first], &parts[second]]) {
                parts[first] = self.factor(joined);
                parts.remove(second);
                (first, second) = (0, 1);
            } else if first + 1 < second {
                first += 1;
            } else {
                (first, second) = (0, second + 1);
            }
        }
        junction.of(parts)
    }

    /// One formula for the `junction` of two, if it is shorter.
    fn join(&mut self, junction: Junction, pair: [&Formula; 2]) -> Option<Formula> {
        let quantifier =
            if junction == Junction::And { Quantifier::Forall } else { Quantifier::Exists };
        let [(mut xs, left), (ys, right)] = pair.map(|part| open(quantifier, part.clone()));
        let mut matcher = Matcher { pairs: Vec::new(), blocks: vec![[&xs, &ys]] };
        let (mut common, mut ours, mut theirs) = (Vec::new(), Vec::new(), Vec::from_iter(&right));
        for part in &left {
            match theirs.iter().position(|other| matcher.formulas(part, other, false)) {
                Some(at) => {
                    theirs.remove(at);
                    common.push(part.clone());
                }
                None => ours.push(part),
            }
        }
        let inner = junction.dual();
        let whole = |parts: &[&Formula]| inner.of(parts.iter().copied().cloned());
        // Each way to see what is left of one as `a | b`, where `a` is a single part.
        let halves = |parts: &[&Formula]| {
            let rest = |at| [&parts[..at], &parts[at + 1..]].concat();
            let each = (0..parts.len()).map(|at| [parts[at].clone(), whole(&rest(at))]);
            Vec::from_iter(each.filter(|_| parts.len() > 1))
        };
        let (our_halves, their_halves) = (halves(&ours), halves(&theirs));
        let converse = our_halves.iter().find(|[a, b]| {
            their_halves.iter().flat_map(|[c, d]| [[c, d], [d, c]]).any(|[c, d]| {
                matcher.attempt(|this| this.formulas(a, c, true) && this.formulas(b, d, true))
            })
        });
        let pairs = matcher.pairs;
        let rest = match converse.cloned() {
            Some([a, b]) if junction == Junction::And => Formula::Iff(Box::new([negated(a), b])),
            Some([a, b]) => Formula::Iff(Box::new([a, b])),
            None if common.is_empty() => return None,
            None => {
                let mut theirs = whole(&theirs);
                theirs.substitute(&mut |y| {
                    Some(Term::Variable(pairs.iter().find(|it| it.1 == y)?.0))
                });
                junction.of([whole(&ours), theirs])
            }
        };
        xs.extend(ys.iter().filter(|&&y| pairs.iter().all(|pair| pair.1 != y)));
        common.push(rest);
        let joined = self.scope(quantifier, &xs, common);
        (size(&joined) < size(pair[0]) + size(pair[1])).then_some(joined)
    }
}
