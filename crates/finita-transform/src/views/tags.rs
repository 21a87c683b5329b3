//! Makes one Skolem function of many, so that a flat program needs few patterns.
//!
//! `$f(x, y)` and `$g(x)` become `$unknown(1, x, y)` and `$unknown(2, x, 0)`. A recursive query over
//! n views then flattens to n rules and a few more, where it would take up to n³. The price is that
//! flattening can no longer see which views cannot join.

use finita_ir::{Column, ConstructorId, Kind, Program, Shape, Term, TypeId, Types, Value};
use rustc_hash::FxHashMap;

use super::inverter::Inverse;

/// The rules of `inverse`, with a tagged function in place of each wrapper's Skolem functions whose
/// arguments are numbers and symbols. There are none if no wrapper has two of those.
pub(super) fn with_tags(inverse: &Inverse) -> Option<Program> {
    let (types, mut program) = (&inverse.program.schema.types, inverse.program.clone());
    let mut tagged = FxHashMap::default();
    for (ty, wrapper) in types.iter().filter(|(ty, _)| inverse.is_wrapper(*ty)) {
        let Shape::Algebraic(branches) = &wrapper.shape else { continue };
        let is_plain = |id: &&ConstructorId| {
            types[**id].fields.iter().all(|each| types[each.ty].kind != Kind::Term)
        };
        let functions: Vec<_> = branches[1..].iter().filter(is_plain).collect();
        if functions.len() < 2 {
            continue;
        }
        let mut fields = vec![TypeId::NUMBER];
        let slots: Vec<_> = functions.iter().map(|&&id| slots(types, id, &mut fields)).collect();
        let name = format!("{}_tagged", wrapper.name);
        let merged = program.schema.types.add_branch(name, ty, Column::numbered(fields));
        tagged.extend(
            functions
                .into_iter()
                .zip(slots)
                .zip(1_i64..)
                .map(|((&id, slots), tag)| (id, (merged, tag, slots))),
        );
    }

    let types = &program.schema.types;
    for term in program.rules.iter_mut().flat_map(|rule| &mut rule.head.arguments) {
        let Term::Construct(id, arguments) = term else { continue };
        let Some((merged, tag, slots)) = tagged.get(id) else { continue };
        let mut all: Vec<_> =
            types[*merged].fields.iter().map(|field| Term::Constant(padding(field.ty))).collect();
        all[0] = Term::Constant(Value::Number(*tag));
        slots.iter().zip(arguments.drain(..)).for_each(|(&slot, argument)| all[slot] = argument);
        *term = Term::Construct(*merged, all);
    }
    (!tagged.is_empty()).then_some(program)
}

/// A place among `fields`, after the tag, for each argument of `function`. Missing ones are added.
fn slots(types: &Types, function: ConstructorId, fields: &mut Vec<TypeId>) -> Vec<usize> {
    let mut slots = Vec::new();
    for ty in types[function].fields.iter().map(|field| types.root(field.ty)) {
        let free = (1..fields.len()).find(|slot| fields[*slot] == ty && !slots.contains(slot));
        slots.push(free.unwrap_or(fields.len()));
        fields.extend(free.is_none().then_some(ty));
    }
    slots
}

fn padding(ty: TypeId) -> Value {
    match ty {
        TypeId::NUMBER => Value::Number(0),
        TypeId::UNSIGNED => Value::Unsigned(0),
        TypeId::FLOAT => 0.0.into(),
        _ => "".into(),
    }
}
