//! Gives the nodes of a chased tableau values under which all of it holds.
//!
//! New and different values always do, unless there is arithmetic, order or a type with few values.
//! Then a few further choices are tried. Each is checked in full.

use finita_ir::{Comparator, Kind, Origin, RelationId, Shape, Term, TypeId, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::tableau::{Definition, Node, Operation, Tableau};
use super::{Clash, Consistency, Keys};
use crate::finiteness::compute;

/// How many choices of values are tried.
const ATTEMPTS: usize = 200;
/// How deep a made-up term may be.
const DEPTH: usize = 6;

/// What the atoms that no rule derives are taken for.
#[derive(Clone, Copy)]
pub(super) enum Reading<'k> {
    /// Rows that are added to the program's own facts.
    Input,
    /// All the rows of all relations, which must meet these dependencies.
    Interpretation(&'k Keys),
}

type Values = Vec<Option<Value>>;

impl<'p> Consistency<'p> {
    /// The clash of `rows`, which the rules of `origins` give, if values can be found.
    pub(super) fn instance(
        &self,
        tableau: &Tableau<'p>,
        rows: &[Vec<Node>; 2],
        origins: [Option<Origin>; 2],
        reading: Reading,
    ) -> Option<Box<Clash>> {
        let negates_rules = tableau.absent.iter().any(|it| !self.rules[it.0.index()].is_empty());
        if !tableau.is_exact || negates_rules && matches!(reading, Reading::Input) {
            return None;
        }
        let mut near: Vec<_> = tableau.constants().into_values().collect();
        near.sort_unstable();
        (0..ATTEMPTS).take_while(|_| self.spend(tableau.size())).find_map(|attempt| {
            let mut palette = Palette { consistency: self, near: &near, attempt, drawn: 0 };
            let values = palette.assign(tableau)?;
            let row = |nodes: &[Node]| -> Vec<Value> {
                nodes.iter().filter_map(|&node| values[tableau.root(node)].clone()).collect()
            };
            let given = tableau.atoms.iter().filter(|atom| !atom.is_derived);
            let mut facts: Vec<_> = given.map(|atom| (atom.relation, row(&atom.nodes))).collect();
            facts.sort_unstable();
            facts.dedup();
            (passes_tests(tableau, &values)? && self.admits(tableau, &values, &facts, reading))
                .then(|| {
                    Box::new(Clash { rows: [row(&rows[0]), row(&rows[1])], rules: origins, facts })
                })
        })
    }

    /// Whether `facts` meet their dependencies, and none is one that `tableau` negates.
    fn admits(
        &self,
        tableau: &Tableau,
        values: &Values,
        facts: &[(RelationId, Vec<Value>)],
        reading: Reading,
    ) -> bool {
        let keys = if let Reading::Interpretation(keys) = reading { keys } else { &self.assumed };
        let mut determined = FxHashMap::default();
        let meets_keys = facts.iter().all(|(relation, row)| {
            keys.of(*relation).iter().all(|key| {
                let left: Vec<_> = key.left.iter().map(|&column| &row[column]).collect();
                *determined.entry((key, left)).or_insert(&row[key.right]) == &row[key.right]
            })
        });
        let is_present = |(relation, pattern): &(RelationId, Vec<Option<Node>>)| {
            let wanted = || pattern.iter().map(|node| values[tableau.root((*node)?)].as_ref());
            let mut given = facts.iter().filter(|fact| fact.0 == *relation);
            let mut stated = self.program.rules.iter().filter(|it| it.head.relation == *relation);
            let may_be = |(wanted, term): (Option<&Value>, &Term)| !matches!((wanted, term), (Some(wanted), Term::Constant(own)) if wanted != own);
            given.any(|(_, row)| {
                wanted().zip(row).all(|(wanted, own)| wanted.is_none_or(|it| it == own))
            }) || matches!(reading, Reading::Input)
                && stated.any(|fact| wanted().zip(&fact.head.arguments).all(may_be))
        };
        meets_keys && !tableau.absent.iter().any(is_present)
    }

    /// Whether the program has `value` anywhere.
    fn mentions(&self, value: &Value) -> bool {
        let constants = self.constants.get_or_init(|| {
            let mut found = FxHashSet::default();
            let mut note = |term: &'p Term| {
                term.walk(&mut |term| {
                    if let Term::Constant(value) = term {
                        found.insert(value);
                    }
                });
            };
            for rule in &self.program.rules {
                rule.head.arguments.iter().for_each(&mut note);
                rule.for_each_literal(&mut |literal| literal.for_each_term(&mut note));
            }
            found
        });
        constants.contains(value)
    }
}

fn passes_tests(tableau: &Tableau, values: &Values) -> Option<bool> {
    let value = |node: Node| values[tableau.root(node)].as_ref();
    let is_nan = |value: &Value| matches!(value, Value::Float(float) if float.get().is_nan());
    let mut passes = !values.iter().flatten().any(is_nan);
    for &(left, comparator, right) in &tableau.tests {
        let order = value(left)?.cmp(value(right)?);
        passes &= if comparator == Comparator::NotEqual {
            order.is_ne()
        } else {
            order.is_lt() || order.is_eq() && comparator == Comparator::LessOrEqual
        };
    }
    for &(holds, member, set) in &tableau.members {
        let Value::Set(members) = value(set)? else { return None };
        passes &= members.contains(value(member)?) == holds;
    }
    Some(passes && tableau.distinct.iter().all(|&(one, other)| value(one) != value(other)))
}

/// Makes up values: new ones at the first attempt, and then any that lie near the constants.
struct Palette<'a, 'p> {
    consistency: &'a Consistency<'p>,
    near: &'a [&'p Value],
    attempt: usize,
    drawn: usize,
}

impl Palette<'_, '_> {
    /// A value for each root, such that every definition holds.
    fn assign(&mut self, tableau: &Tableau) -> Option<Values> {
        let count = tableau.kinds.len();
        let (mut values, mut types, mut ranks) =
            (vec![None; count], vec![None; count], vec![0; count]);
        for (node, ty) in tableau.types.iter().enumerate().filter(|(_, ty)| ty.is_some()) {
            types[tableau.root(node)] = *ty;
        }
        tableau.members.iter().for_each(|&(_, _, set)| ranks[tableau.root(set)] = 1);
        tableau.definitions.iter().for_each(|each| ranks[tableau.root(each.result)] = 2);
        // What is free goes first, then the sets that hold it, and last what only a cycle defines.
        let mut order: Vec<_> = (0..count).map(|node| tableau.root(node)).collect();
        order.sort_by_key(|&root| ranks[root]);
        for root in order {
            while ranks[root] > 0 && values[root].is_none() && evaluate(tableau, &mut values)? {}
            if values[root].is_some() {
                continue;
            }
            let own = tableau.members.iter().filter(|it| it.0 && tableau.root(it.2) == root);
            let members: Vec<_> = own.filter_map(|it| values[tableau.root(it.1)].clone()).collect();
            values[root] = Some(match types[root] {
                _ if !members.is_empty() => Value::set(members),
                Some(ty) => self.of_type(ty, DEPTH)?,
                None => self.of_kind(tableau.kinds[root])?,
            });
        }
        evaluate(tableau, &mut values)?;
        Some(values)
    }

    fn of_type(&mut self, ty: TypeId, depth: usize) -> Option<Value> {
        let types = &self.consistency.program.schema.types;
        let shape = &types[types.root(ty)].shape;
        let build = |this: &mut Self, id: finita_ir::ConstructorId| {
            let (fields, depth) = (types[id].fields.iter(), depth.checked_sub(1)?);
            this.consistency.spend(fields.len()).then_some(())?;
            let fields = fields.map(|field| this.of_type(field.ty, depth));
            Some(Value::Term(id, fields.collect::<Option<_>>()?))
        };
        if let Shape::Set(member) = shape {
            Some(Value::set(depth.checked_sub(1).and_then(|depth| self.of_type(*member, depth))))
        } else if let Shape::Record(id) = shape {
            let is_inner = depth < DEPTH
                && types[*id].fields.iter().any(|it| types.root(it.ty) == types.root(ty));
            (!is_inner).then(|| build(self, *id)).flatten().or(Some(Value::Nil))
        } else if let Shape::Algebraic(branches) = shape {
            let first = self.draw() % branches.len().max(1);
            branches[first..].iter().chain(&branches[..first]).find_map(|&id| build(self, id))
        } else {
            self.of_kind(types[ty].kind)
        }
    }

    fn of_kind(&mut self, kind: Kind) -> Option<Value> {
        let near = self.near.iter().filter(|value| value.kind() == kind);
        let centre = near.clone().nth(self.draw_if_random() % (near.count() + 1));
        loop {
            let drawn = self.draw();
            let number = if self.attempt == 0 { drawn as i64 } else { (drawn % 9) as i64 - 4 };
            let value = match (kind, centre.filter(|_| self.attempt > 0)) {
                (_, Some(Value::Number(centre))) => Value::Number(centre.saturating_add(number)),
                (_, Some(Value::Unsigned(centre))) => {
                    Value::Unsigned(centre.saturating_add_signed(number))
                }
                (_, Some(Value::Float(centre))) => (centre.get() + number as f64 / 2.0).into(),
                (_, Some(Value::Symbol(centre))) if number > 0 => {
                    format!("{centre}{number}").as_str().into()
                }
                (Kind::Time(ty), _) => {
                    let calendar = self.consistency.program.schema.types.calendar(ty);
                    Value::Time(ty, calendar.at_tick(number).or(calendar.at_tick(-number))?)
                }
                (Kind::Number, _) => Value::Number(number),
                (Kind::Unsigned, _) => Value::Unsigned(number.unsigned_abs()),
                (Kind::Float, _) => (number as f64).into(),
                (Kind::Symbol, _) => letters(number.unsigned_abs().max(1)).as_str().into(),
                (_, _) => return None,
            };
            if self.attempt > 0 || !self.consistency.mentions(&value) {
                return Some(value);
            }
        }
    }

    /// 1, 2, 3 and so on at the first attempt, and after that a fixed scrambling of them.
    fn draw(&mut self) -> usize {
        self.drawn += 1;
        if self.attempt == 0 {
            return self.drawn;
        }
        let mixed =
            ((self.attempt as u64) << 32 | self.drawn as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        ((mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 40) as usize
    }

    fn draw_if_random(&mut self) -> usize {
        if self.attempt == 0 { 0 } else { self.draw() }
    }
}

/// Computes each definition whose operands have values. True if that gave a new value, and no
/// result if one cannot be computed or comes out differently.
fn evaluate(tableau: &Tableau, values: &mut Values) -> Option<bool> {
    let mut changed = false;
    for Definition { result, operation, operands } in &tableau.definitions {
        let operands = operands.iter().map(|&node| values[tableau.root(node)].clone());
        let Some(operands) = operands.collect::<Option<Vec<_>>>() else { continue };
        let value = match *operation {
            Operation::Constant(value) => value.clone(),
            Operation::Construct(constructor) => Value::Term(constructor, operands.into()),
            Operation::Call(function, _) if divides_by_zero(function, &operands) => return None,
            Operation::Call(function, _) => compute(function, &operands)?.ok()?,
            Operation::Aggregate(_) => return None,
        };
        let slot = &mut values[tableau.root(*result)];
        changed |= slot.is_none();
        (*slot.get_or_insert_with(|| value.clone()) == value).then_some(())?;
    }
    Some(changed)
}

fn divides_by_zero(function: finita_ir::Function, operands: &[Value]) -> bool {
    use finita_ir::Function::{Divide, Remainder};
    matches!((function, operands), (Divide | Remainder, [_, Value::Number(0)]))
}

/// `a` for 1, `z` for 26, `aa` for 27.
fn letters(number: u64) -> String {
    let (rest, last) = ((number - 1) / 26, char::from(b'a' + ((number - 1) % 26) as u8));
    if rest == 0 { last.into() } else { format!("{}{last}", letters(rest)) }
}
