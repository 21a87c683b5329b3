//! Makes the literals of a theory's formula one conjunction, so that they are typed as a rule's are.

use rustc_hash::{FxHashMap, FxHashSet};

use super::alternatives::Conjunct;
use super::scoping::Level;
use super::{Block, Flat, Flattened, Flattener, Goal, Node, Timing, Wildcards};
use crate::surface::{Descend, Formula, Literal, Sketch};
use crate::{FormulaProblem, Problem};

impl<'c> Flattener<'c, '_> {
    /// Each quantifier gets variables of its own. `leaves` are the literals of `sketch`.
    pub(super) fn axiom(
        &mut self,
        sketch: &'c Sketch,
        leaves: &'c [Formula],
    ) -> Flattened<Flat<'c>> {
        let level = Level { conjuncts: &[], outputs: &[], parameters: FxHashSet::default() };
        let mut block = Block::new(level, FxHashMap::default(), Wildcards::Distinguish);
        self.sketch(&mut block, sketch, &mut leaves.iter())?;
        self.rule.body = block.goals;
        Ok(std::mem::take(&mut self.rule))
    }

    fn sketch(
        &mut self,
        block: &mut Block<'c, '_>,
        sketch: &'c Sketch,
        leaves: &mut std::slice::Iter<'c, Formula>,
    ) -> Flattened<()> {
        let parts = match sketch {
            Sketch::Leaf => {
                let Some(Formula::Literal(literal)) = leaves.next() else {
                    unreachable!("each leaf has its literal")
                };
                return self.leaf(block, literal);
            }
            Sketch::Quantified(_, names, body) => {
                let outer = block.names.clone();
                for name in names {
                    let variable = self.variable(Some(&name.text), name.site);
                    block.names.insert(&name.text, variable);
                    let node = self.node(Node::Variable(variable), name.site);
                    self.rule.binders.push(node);
                }
                self.sketch(block, body, leaves)?;
                block.names = outer;
                return Ok(());
            }
            Sketch::Not(part) => std::slice::from_ref(&**part),
            Sketch::Junction(_, parts) => parts,
            Sketch::Implies(sides) | Sketch::Iff(sides) => &sides[..],
        };
        parts.iter().try_for_each(|part| self.sketch(block, part, leaves))
    }

    fn leaf(&mut self, block: &mut Block<'c, '_>, literal: &'c Literal) -> Flattened<()> {
        let refuse = |problem, site| Err(Problem::Formula(problem).at(site));
        if let Literal::Atom(atom) = literal
            && block.names.contains_key(atom.relation.text.as_str())
        {
            return refuse(FormulaProblem::SecondOrder, atom.relation.site);
        }
        let mut free = None;
        for term in literal.terms() {
            term.variables(Descend::ThisScope, |name, site| {
                free = free.or((!block.names.contains_key(name)).then_some(site));
            });
        }
        if let Some(site) = free {
            return refuse(FormulaProblem::Free, site);
        }
        let first = block.goals.len();
        self.conjuncts(block, &[Conjunct { literal, negated: false }])?;
        for goal in &block.goals[first..] {
            if let Goal::Aggregate { result, .. } | Goal::Range { result, .. } = goal {
                return refuse(FormulaProblem::ManyValues, self.rule.site(*result));
            } else if let Goal::Timing { timing: Timing::Instant, times, .. } = goal {
                return refuse(FormulaProblem::ManyValues, self.rule.site(times[1]));
            }
        }
        self.rule.leaves.push(block.goals.len() - first);
        Ok(())
    }
}
