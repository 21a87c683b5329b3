//! What a source is allowed to leave out changes no output, on seeded random programs.

use finita_analysis::{Condition, Demand, demands};
use finita_db::Compiler;
use finita_ir::{Comparator, Value};
use finita_testkit::{Row, Settings, evaluate, generate, seeds};

fn meets(row: &Row, condition: &Condition) -> bool {
    condition.values.iter().any(|value| match condition.comparator {
        Comparator::Equal => row[condition.column] == *value,
        Comparator::NotEqual => row[condition.column] != *value,
        Comparator::Less => row[condition.column] < *value,
        Comparator::LessOrEqual => row[condition.column] <= *value,
        Comparator::Greater => row[condition.column] > *value,
        _ => row[condition.column] >= *value,
    })
}

/// The least that a source may send: only the rows that matter, and one value in unread columns.
fn reduced(rows: &[Row], demand: &Demand) -> Vec<Row> {
    let kept =
        rows.iter().filter(|row| demand.rows.iter().any(|all| all.iter().all(|it| meets(row, it))));
    let value = |row: &Row, at: usize| {
        Value::clone(if demand.columns[at] { &row[at] } else { &rows[0][at] })
    };
    kept.map(|row| (0..row.len()).map(|at| value(row, at)).collect()).collect()
}

#[test]
fn the_demanded_part_gives_the_same_outputs() {
    let (mut narrowed, mut filtered) = (0, 0);
    for seed in seeds(0..250) {
        let (mut case, mut compiler) = (generate(seed), Compiler::new());
        case.thin();
        compiler.set_source("p.dl", &case.text);
        let mut program = compiler.program().unwrap();
        let id = |name: &str| program.schema.find(name).unwrap();
        let inputs = Vec::from_iter(case.inputs.iter().map(|(name, rows)| (id(name), rows)));
        program.inputs =
            inputs.iter().map(|it| finita_ir::Input::new(it.0, Default::default())).collect();
        program.outputs.retain(|output| inputs.iter().all(|it| it.0 != output.relation));
        let (demands, settings) =
            (demands(&program), Settings { wrap: case.wrap, budget: 200_000 });
        let outputs = |part: &dyn Fn(&[Row], &Demand) -> Vec<Row>| {
            let rows = inputs.iter().flat_map(|&(id, rows)| {
                part(rows, &demands[id.index()]).into_iter().map(move |row| (id, row))
            });
            let found = evaluate(&program, rows, settings).ok()?;
            let relations = Vec::from_iter(
                program.outputs.iter().map(|it| found.relations[&it.relation].clone()),
            );
            Some((relations, found.undefined))
        };
        let Some(whole) = outputs(&|rows, _| rows.to_vec()) else { continue };
        assert!(outputs(&reduced) == Some(whole), "seed {seed}\n{case}");
        for demand in
            inputs.iter().map(|it| &demands[it.0.index()]).filter(|it| !it.rows.is_empty())
        {
            narrowed += usize::from(demand.columns.contains(&false));
            filtered += usize::from(!demand.rows[0].is_empty());
        }
    }
    assert!(narrowed >= 10 && filtered >= 10, "{narrowed} narrowed, {filtered} filtered");
}
