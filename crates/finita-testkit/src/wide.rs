//! Linear programs of any arity and size, on which deduction of finiteness constraints is slow.

use std::fmt::Write;

/// A kind of program. Each defines `p`, and needs an arity of 4 or more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// A compositional program with three tracks of columns, along which finiteness moves towards
    /// the first as rules are unfolded. Every rule feeds the first track, by steps of its own, and
    /// one of the other two, so the partial constraint doubles with each pair of columns.
    ///
    /// Column 1 is finite, and so is column 2, which follows from the end of either of those two
    /// tracks, though pebbling cannot see it. The last column is not finite.
    Tracks,
    /// Rules that each permute the columns and constrain one by another, so that every state of the
    /// automaton is reached. Only `1 -> 2` is asked, and it fails.
    Shuffle,
    /// One recursive rule that rotates the columns and constrains one by another; the other rules
    /// are exits. `1 -> 2` holds once the rotation has come round, and `-> 1` fails.
    Sirup,
}

/// The text of a program of `family`, with its questions.
pub fn wide_program(family: Family, arity: usize, rules: usize) -> String {
    let mut random = fastrand::Rng::with_seed(0);
    let atom = |name, variable, order: &[usize]| {
        let arguments: Vec<_> = order.iter().map(|column| format!("{variable}{column}")).collect();
        format!("{name}({})", arguments.join(", "))
    };
    let mut order: Vec<_> = (0..arity).collect();
    let head = atom("p", 'x', &order);
    let mut text = String::from(".infinite b\n.fc b: 1 -> 2\n");
    for rule in 0..rules {
        let mut body = Vec::new();
        match family {
            Family::Tracks => {
                body.push(atom("p", 'y', &order));
                body.extend(tracks(arity, rule % 2, &mut random));
            }
            Family::Shuffle => {
                random.shuffle(&mut order);
                body.push(atom("p", 'x', &order));
                body.push(format!("b(x{}, x{})", random.usize(2..arity), random.usize(..arity)));
            }
            Family::Sirup if rule == 0 => {
                order.rotate_left(1);
                body.extend([atom("p", 'x', &order), "b(x1, x2)".into()]);
            }
            Family::Sirup => {
                random.shuffle(&mut order);
                let next = order.iter().cycle().skip(1);
                body.extend(order.iter().zip(next).map(|(from, to)| format!("b(x{from}, x{to})")));
            }
        }
        _ = writeln!(text, "{head} :- {}.", body.join(", "));
    }
    text + &match family {
        Family::Tracks => format!(".infinite any\n.fc p: -> 1, 2, {arity}\n"),
        Family::Shuffle => ".fc p: 1 -> 2\n".into(),
        Family::Sirup => ".fc p: 1 -> 2\n.fc p: -> 1\n".into(),
    }
}

/// Column 0 and those from 2 up to a third of the way are the first track. The other two take turns
/// in the rest, and `fed` says which of them gets a finite value.
fn tracks(arity: usize, fed: usize, random: &mut fastrand::Rng) -> Vec<String> {
    let split = arity - (arity / 3) * 2;
    let source = |column: usize| match column {
        1 => format!("b(y{split}, x1), b(y{}, x1)", split + 1),
        _ if column < split => match column.max(1) + random.usize(1..=2) {
            from if from < split => format!("b(y{from}, x{column})"),
            _ => format!("c(x{column})"),
        },
        _ if column + 2 < arity => format!("b(y{}, x{column})", column + 2),
        _ if column + 2 == arity + fed => format!("c(x{column})"),
        _ => format!("any(x{column})"),
    };
    (0..arity).map(source).collect()
}
