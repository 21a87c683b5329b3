//! The rules that explanations are about.

use finita_ir::{Output, Program, RelationId, Sink};
use finita_transform::{
    compile_theories, inverse, needed, reduce_functions, reduce_recorded, with_set_files,
};

/// The rules that the last query of `written` needs, in the core language, and that query.
///
/// Unlike those of a run they are neither flattened nor optimised, so each still stands for one
/// clause of the user's. They check no dependency.
pub(crate) fn core(written: &Program) -> (Program, RelationId) {
    let query = written.outputs.iter().rfind(|output| output.sink == Sink::Answer);
    let goal = query.expect("a program that is explained has a query").relation;
    let mut program = reduce_recorded(&with_set_files(written));
    if !program.theories.is_empty() {
        program = compile_theories(&program).program;
    }
    program = reduce_functions(&program);
    if !program.dependencies.is_empty() {
        program = inverse(&program);
    }
    program.functional_dependencies.clear();
    program.outputs = vec![Output::new(goal, Sink::Answer)];
    let is_needed = needed(&program, [goal].into_iter());
    program.rules.retain(|rule| is_needed[rule.head.relation.index()]);
    program.inputs.retain(|input| is_needed[input.relation.index()]);
    (program, goal)
}
