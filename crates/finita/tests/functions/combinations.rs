//! Functions beside the other features of the language.

use crate::check;

#[test]
fn a_key_may_be_broken_by_rows_that_are_then_subsumed() {
    let text = ".decl d(x: number, c: number)  .fd d: x -> c
        d(1, 2). d(1, 3).  d(x, a) <= d(x, b) :- b < a.";
    check(text, "d(x, c)", "1, 2");
}

#[test]
fn a_function_of_a_component_is_named_through_its_instance() {
    let text =
        ".comp C { .function g(x: number): number  .function s(x: number): {number}  g(1) = 5. }
        .init c = C
        c.g(2) = 6.  7 in c.s(1).";
    check(text, "y = c.g(1), c.g(2) > y, z in c.s(1), c.g(2, _)", "5, 7");
}
