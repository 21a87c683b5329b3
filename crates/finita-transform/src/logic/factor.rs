//! Joins parts that have something in common, and finds `<->` again. This undoes some of what
//! [simplifying](Logic::simplify) does, so it comes last.

use finita_ir::{Formula, Junction, Quantifier, Term};

use super::alike::Matcher;
use super::{Logic, negated, open, size, take};

impl Logic {
    /// `(forall x: !a(x) | b(x)) & (forall y: !a(y) | c(y))` becomes `forall x: !a(x) | b(x) & c(x)`.
    pub(crate) fn factor(&mut self, mut formula: Formula) -> Formula {
        formula.parts_mut().iter_mut().for_each(|part| *part = self.factor(take(part)));
        let Formula::Junction(junction, parts) = formula else { return formula };
        // The parts so far, of which no two can be joined, and whether each was made by joining.
        let mut kept: Vec<(Formula, bool)> = Vec::new();
        for part in parts {
            let mut last = kept.len();
            kept.push((part, false));
            while self.afford(1)
                && let Some((other, joined)) =
                    (0..kept.len()).filter(|&it| it != last).find_map(|other| {
                        Some((
                            other,
                            self.join(
                                junction,
                                [&kept[other.min(last)].0, &kept[other.max(last)].0],
                            )?,
                        ))
                    })
            {
                kept.remove(other.max(last));
                last = other.min(last);
                kept[last] = (joined, true);
            }
        }
        junction.of(kept
            .into_iter()
            .map(|(part, is_new)| if is_new { self.factor(part) } else { part }))
    }

    /// One formula for the `junction` of two, if it is shorter.
    fn join(&mut self, junction: Junction, pair: [&Formula; 2]) -> Option<Formula> {
        let sizes = pair.map(size);
        self.afford(sizes[0] * sizes[1]).then_some(())?;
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
        (size(&joined) < sizes[0] + sizes[1]).then_some(joined)
    }
}
