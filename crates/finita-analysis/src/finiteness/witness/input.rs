//! Guesses small inputs that make many rules fire.
//!
//! Each atom that reads input becomes a row. The first guesses give one value to all the variables
//! that are computed on and one to the rest, so that every join succeeds and every graph has a
//! loop. Later ones mix values and leave atoms out.

use std::collections::BTreeMap;

use finita_ir::{
    Comparator, Kind, Literal, Rule, Shape, Term, TypeId, Types, Value, VariableId, unknown_variant,
};
use rustc_hash::FxHashSet;

use super::super::linear::Fuel;
use super::super::survey::Survey;
use super::symbolic::holds;
use super::{Input, Row, for_each_subterm};

/// How many values there are to choose from.
const CHOICES: usize = 6;

/// How to fill the atoms.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    /// The choices for a variable that is only joined, and for one that is computed on.
    choices: [usize; 2],
    /// Which of the constants in heads a joined variable takes instead, where a derivation starts.
    anchor: Option<usize>,
    /// The seed, if each variable is to have a choice of its own.
    mixed: Option<usize>,
}

/// The plans, the likeliest first.
pub(super) fn plans() -> impl Iterator<Item = Plan> {
    let plan = |choices, anchor, mixed| Plan { choices, anchor, mixed };
    let anchored =
        (0..3).flat_map(move |anchor| [0, 2].map(|step| plan([0, step], Some(anchor), None)));
    let pairs = [[1, 0], [0, 2], [1, 1], [2, 2], [3, 3], [4, 4], [5, 5]];
    let mixed =
        (0..16).map(move |seed| plan([0, 0], (seed % 2 == 1).then_some(seed / 2), Some(seed)));
    let uniform = pairs.into_iter().map(move |choices| plan(choices, None, None));
    [plan([0, 0], None, None)].into_iter().chain(anchored).chain(uniform).chain(mixed)
}

/// The input that `plan` gives for the rules of `strata`.
pub(super) fn guess(survey: &Survey, strata: &[usize], plan: Plan, fuel: &Fuel) -> Input {
    let (schema, mut input) = (&survey.program.schema, Vec::new());
    let rules = || strata.iter().flat_map(|&stratum| survey.rules(stratum));
    let far = rules().map(|(_, rule)| greatest_constant(rule)).fold(2, i64::max).saturating_add(1);
    let (palette, is_mixed) = (Palette { types: &schema.types, far }, plan.mixed.is_some());
    let anchors = plan.anchor.map(|nth| anchors(survey, strata, nth)).unwrap_or_default();
    let mirrored = |rule| (0..=usize::from(is_mixed)).map(move |mirror| (rule, mirror));
    for ((salt, rule), mirror) in rules().flat_map(mirrored) {
        let chooser = Chooser { palette, anchors: &anchors, rule, plan, salt, mirror };
        let mut position = 0;
        rule.for_each_literal(&mut |literal| {
            position += 1;
            if let Literal::Positive(atom) = literal
                && survey[atom.relation].takes_input()
                && !(is_mixed && chooser.mix(usize::MAX - position).is_multiple_of(5))
                && fuel.spend(1 + atom.arguments.len())
            {
                let columns = atom.arguments.iter().zip(&schema[atom.relation].columns);
                let row: Option<Row> =
                    columns.map(|(term, column)| chooser.value(term, column.ty)).collect();
                input.extend(row.map(|row| (atom.relation, row)));
            }
        });
    }
    let mut seen = FxHashSet::default();
    input.retain(|row| seen.insert(row.clone()));
    input
}

/// Some small value of `ty`, if it has any.
pub(super) fn inhabitant(types: &Types, ty: TypeId) -> Option<Value> {
    Palette { types, far: 0 }.pick(ty, 0)
}

/// For each kind, the `nth` of the constants that derived relations start from.
fn anchors(survey: &Survey, strata: &[usize], nth: usize) -> Vec<Value> {
    let mut by_kind = BTreeMap::<Kind, Vec<&Value>>::new();
    for &relation in strata.iter().rev().flat_map(|&stratum| &survey.strata[stratum].relations) {
        let entry = &survey[relation];
        let rules = entry.rules.iter().map(|&index| &survey.program.rules[index]);
        let facts = entry.facts.iter().copied().take(if entry.rules.is_empty() { 0 } else { 2 });
        for term in facts.chain(rules).flat_map(|rule| &rule.head.arguments) {
            if let Term::Constant(value) = term
                && value.kind() != Kind::Term
            {
                let known = by_kind.entry(value.kind()).or_default();
                known.extend((known.len() <= nth && !known.contains(&value)).then_some(value));
            }
        }
    }
    by_kind.into_values().map(|values| values[nth % values.len()].clone()).collect()
}

fn is_computed_on(rule: &Rule, variable: VariableId) -> bool {
    let mut found = false;
    for_each_subterm(rule, &mut |term| {
        found |= matches!(term, Term::Call(_, _, operands) if operands.contains(&Term::Variable(variable)));
    });
    found
}

/// The greatest magnitude of a number that `rule` compares with.
fn greatest_constant(rule: &Rule) -> i64 {
    let mut greatest = 0;
    for literal in rule.body.iter().filter(|each| matches!(each, Literal::Compare { .. })) {
        literal.for_each_term(&mut |term| {
            if let Term::Constant(Value::Number(number)) = term {
                greatest = number.saturating_abs().max(greatest);
            }
        });
    }
    greatest
}

/// A few values of each type.
#[derive(Clone, Copy)]
struct Palette<'a> {
    types: &'a Types,
    /// A number beyond those that guards name.
    far: i64,
}

impl Palette<'_> {
    fn pick(self, ty: TypeId, choice: usize) -> Option<Value> {
        (1 + choice % 2..5).find_map(|depth| self.pick_within(ty, choice, depth))
    }

    fn pick_within(self, ty: TypeId, choice: usize, depth: usize) -> Option<Value> {
        let types = self.types;
        let build = |&constructor: &finita_ir::ConstructorId| {
            let (fields, depth) = (types[constructor].fields.iter(), depth.checked_sub(1)?);
            let fields = fields.map(|field| self.pick_within(field.ty, choice, depth));
            Some(Value::Term(constructor, fields.collect::<Option<_>>()?))
        };
        let numbers: [i64; CHOICES] = [1, 0, -1, 2, self.far, -self.far];
        match (types[ty].kind, &types[types.root(ty)].shape) {
            (Kind::Number, _) => Some(numbers[choice].into()),
            (Kind::Unsigned, _) => Some(Value::Unsigned(numbers[choice].unsigned_abs())),
            (Kind::Float, _) => Some((numbers[choice] as f64).into()),
            (Kind::Symbol, _) => Some(["a", "b"][choice % 2].into()),
            (Kind::Time(ty), Shape::Time(calendar)) => {
                Some(Value::Time(ty, calendar.at_tick(numbers[choice]).unwrap_or(calendar.start())))
            }
            (_, Shape::Set(member)) => {
                let member =
                    depth.checked_sub(1).and_then(|at| self.pick_within(*member, choice, at));
                Some(Value::set(member))
            }
            (_, Shape::Record(constructor)) => build(constructor).or(Some(Value::Nil)),
            (_, Shape::Algebraic(branches)) => {
                branches.iter().cycle().skip(choice).take(branches.len().min(8)).find_map(build)
            }
            other => unknown_variant(&other),
        }
    }
}

struct Chooser<'a> {
    palette: Palette<'a>,
    rule: &'a Rule,
    anchors: &'a [Value],
    plan: Plan,
    salt: usize,
    /// 1 to swap each value with its neighbour, which gives an edge its way back.
    mirror: usize,
}

impl Chooser<'_> {
    fn value(&self, term: &Term, ty: TypeId) -> Option<Value> {
        match term {
            Term::Constant(value) => Some(value.clone()),
            Term::Variable(variable) => {
                Some(self.guarded(*variable, self.pick(ty, Some(*variable))?))
            }
            Term::Construct(constructor, arguments) => {
                let fields = arguments.iter().zip(&self.palette.types[*constructor].fields);
                let fields = fields.map(|(term, field)| self.value(term, field.ty));
                Some(Value::Term(*constructor, fields.collect::<Option<_>>()?))
            }
            Term::Wildcard | Term::Call(..) => self.pick(ty, None),
            other => unknown_variant(other),
        }
    }

    fn pick(&self, ty: TypeId, variable: Option<VariableId>) -> Option<Value> {
        let is_computed = variable.is_some_and(|variable| is_computed_on(self.rule, variable));
        let key = variable.map_or(usize::MAX, VariableId::index);
        let choice = match self.plan.mixed {
            Some(_) if is_computed => self.mix(key) % CHOICES,
            Some(_) => self.mix(key) % 2,
            None => self.plan.choices[usize::from(is_computed)],
        } ^ self.mirror;
        let anchor = self.anchors.iter().find(|each| each.kind() == self.palette.types[ty].kind);
        anchor
            .filter(|_| choice == 0 && !is_computed)
            .cloned()
            .or_else(|| self.palette.pick(ty, choice))
    }

    /// A number that looks random, and is the same on every machine.
    fn mix(&self, key: usize) -> usize {
        let stir = |state: u32, part: usize| {
            (state ^ (state >> 15) ^ part as u32).wrapping_mul(0x9e37_79b1)
        };
        ([self.plan.mixed.unwrap_or(0), self.salt, key, 0].into_iter().fold(0, stir) >> 16) as usize
    }

    /// `value`, or one nearby that passes the comparisons of `variable` with constants.
    fn guarded(&self, variable: VariableId, mut value: Value) -> Value {
        for literal in &self.rule.body {
            let Literal::Compare { comparator, left, right, .. } = literal else { continue };
            let (comparator, bound) = match (left, right) {
                (Term::Variable(own), Term::Constant(bound)) if *own == variable => {
                    (*comparator, bound)
                }
                (Term::Constant(bound), Term::Variable(own)) if *own == variable => {
                    (comparator.flipped(), bound)
                }
                _ => continue,
            };
            if !holds(comparator, &value, bound) {
                let step = match comparator {
                    Comparator::Less => -1,
                    Comparator::Greater | Comparator::NotEqual => 1,
                    Comparator::Equal | Comparator::LessOrEqual | Comparator::GreaterOrEqual => 0,
                    other => unknown_variant(&other),
                };
                value = if let Value::Number(bound) = bound {
                    bound.saturating_add(step).into()
                } else {
                    bound.clone()
                };
            }
        }
        value
    }
}
