//! Which variables a conjunction binds.

use finita_ir::{Comparator, Literal, Rule, Term, VariableId, unknown_variant};

/// The variables that some literals of a rule bind, whatever their order.
///
/// - A positive atom binds its variables that are not under a call.
/// - `=` does the same for one side, once the other is known. A side with a wildcard never is.
/// - `in` does the same for its member, once the set is known.
/// - A range or an aggregate binds its result once its operands or parameters are bound.
///
/// Nothing else binds, and arithmetic is not inverted.
#[derive(Clone, Debug)]
pub struct Bindings {
    bound: Vec<bool>,
    bindable: Vec<bool>,
    steps: Vec<Step>,
    /// For each variable, the steps that wait for it, once for each occurrence.
    waiting: Vec<Vec<usize>>,
}

#[derive(Clone, Debug)]
struct Step {
    missing: usize,
    binds: Vec<VariableId>,
}

impl Bindings {
    /// What `body`, which is that of `rule` or of one of its aggregates, binds by itself.
    pub fn new(rule: &Rule, body: &[Literal]) -> Self {
        let count = rule.variables.len();
        let mut bindings = Bindings {
            bound: vec![false; count],
            bindable: vec![false; count],
            steps: Vec::new(),
            waiting: vec![Vec::new(); count],
        };
        let mut ready = Vec::new();
        for (needs, binds) in body.iter().flat_map(|literal| steps(rule, literal)) {
            needs.iter().for_each(|need| bindings.waiting[need.index()].push(bindings.steps.len()));
            binds.iter().for_each(|variable| bindings.bindable[variable.index()] = true);
            if needs.is_empty() {
                ready.extend(&binds);
            }
            bindings.steps.push(Step { missing: needs.len(), binds });
        }
        bindings.assume(ready);
        bindings
    }

    /// Takes `variables` as bound, along with all that follows.
    pub fn assume(&mut self, variables: impl IntoIterator<Item = VariableId>) {
        let mut pending: Vec<_> = variables.into_iter().collect();
        while let Some(variable) = pending.pop() {
            self.bound[variable.index()] = true;
            for step in std::mem::take(&mut self.waiting[variable.index()]) {
                let step = &mut self.steps[step];
                step.missing -= 1;
                if step.missing == 0 {
                    pending.append(&mut step.binds);
                }
            }
        }
    }

    /// Takes as bound what matching values against `patterns` binds, along with all that follows.
    pub fn assume_matched(&mut self, patterns: &[Term]) {
        self.assume(matched(patterns));
    }

    /// Whether `literal`, one of `rule`, has no variable that it needs and that is not bound.
    pub fn covers(&self, rule: &Rule, literal: &Literal) -> bool {
        if let Literal::Aggregate(aggregate) = literal {
            return rule.parameters(aggregate).into_iter().all(|each| self.contains(each));
        }
        let mut is_covered = true;
        literal.for_each_variable(&mut |each| is_covered &= self.contains(each));
        is_covered
    }

    /// Whether `variable` is bound.
    pub fn contains(&self, variable: VariableId) -> bool {
        self.bound[variable.index()]
    }

    /// Whether some literal would bind `variable` if the others were bound.
    pub(crate) fn could_bind(&self, variable: VariableId) -> bool {
        self.bindable[variable.index()]
    }
}

/// The ways in which `literal` binds: the variables that each needs, and those that it gives.
fn steps(rule: &Rule, literal: &Literal) -> Vec<(Vec<VariableId>, Vec<VariableId>)> {
    match literal {
        Literal::Positive(atom) => vec![(Vec::new(), matched(&atom.arguments))],
        Literal::Compare { comparator: Comparator::Equal, left, right, .. } => {
            let directions = [(left, right), (right, left)].into_iter();
            let known = directions.filter(|(_, value)| !value.has_wildcard());
            known.map(|(pattern, value)| (needed([value]), matched([pattern]))).collect()
        }
        Literal::Member { negated: false, member, set, .. } => {
            vec![(needed([set]), matched([member]))]
        }
        Literal::Range { result, from, to, step } => {
            vec![(needed([from, to].into_iter().chain(step)), vec![*result])]
        }
        Literal::Aggregate(aggregate) => vec![(rule.parameters(aggregate), vec![aggregate.result])],
        Literal::Negative(_)
        | Literal::Compare { .. }
        | Literal::Text { .. }
        | Literal::Member { .. }
        | Literal::False => Vec::new(),
        other => unknown_variant(other),
    }
}

fn needed<'r>(terms: impl IntoIterator<Item = &'r Term>) -> Vec<VariableId> {
    let mut variables = Vec::new();
    terms.into_iter().for_each(|term| term.for_each_variable(&mut |each| variables.push(each)));
    variables
}

/// The variables that matching a value against `patterns` binds.
fn matched<'r>(patterns: impl IntoIterator<Item = &'r Term>) -> Vec<VariableId> {
    let (mut variables, mut pending) = (Vec::new(), Vec::from_iter(patterns));
    while let Some(pattern) = pending.pop() {
        match pattern {
            Term::Variable(variable) => variables.push(*variable),
            Term::Construct(_, arguments) => pending.extend(arguments),
            Term::Wildcard | Term::Constant(_) | Term::Call(..) => {}
            other => unknown_variant(other),
        }
    }
    variables
}
