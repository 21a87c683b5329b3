//! Words for why a rule has no finite description.

use finita_analysis::functional::Departure;
use finita_ir::unknown_variant;

/// What a rule does that leaves the class of functional rules, to follow "this rule".
pub fn departure_reason(departure: Departure) -> &'static str {
    match departure {
        Departure::SecondColumn => {
            "lets a second column of its relation take infinitely many values"
        }
        Departure::TwoVariables => "combines two variables that each take infinitely many values",
        Departure::Operation => {
            "does more with infinitely many values than add to them, wrap them in a constructor or compare them with a finite one"
        }
        Departure::Aggregate => "aggregates over infinitely many rows or values",
        Departure::Negation => {
            "negates its own recursion where time is not sure to advance from a first instant"
        }
        Departure::InfiniteBase => "reads a relation that is declared `.infinite`",
        Departure::Selection => {
            "is part of an `eqrel`, a choice, a subsumption, a lattice, a counter or a `.limitsize`, which need rows that can be listed"
        }
        other => unknown_variant(&other),
    }
}
