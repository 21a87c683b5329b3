//! `--cost`: the likely size of each relation and the work for it, from samples of the inputs.

use std::collections::HashMap;
use std::path::Path;

use finita_analysis::{Size, costs, demands, needed};
use finita_engine::{Control, Interner, Rows};
use finita_io::{Error, Inputs, Store};
use finita_ir::Program;

/// So many rows of an input are read, if the rest can be counted without reading them.
const SAMPLE: usize = 100_000;

/// The first rows of an input.
struct Sample {
    interner: Interner,
    /// How often each value of each column has come.
    counts: Vec<HashMap<u32, usize>>,
    rows: usize,
    is_partial: bool,
}

/// The name, the rows and the work of each relation that the outputs need.
pub(crate) struct Estimates(pub(crate) Vec<(String, [f64; 2])>);

pub(super) fn estimate(
    program: &Program,
    folder: &Path,
    control: &Control,
) -> Result<Estimates, Error> {
    let (mut inputs, demands) = (Inputs::new(&program.schema, folder, control), demands(program));
    let (is_needed, mut sizes) = (needed(program), Vec::new());
    for input in &program.inputs {
        let demand = &demands[input.relation.index()];
        let (interner, counts) =
            (Interner::new(&program.schema.types), vec![HashMap::new(); demand.columns.len()]);
        let (mut sample, mut total) =
            (Sample { interner, counts, rows: 0, is_partial: false }, None);
        if is_needed[input.relation.index()] {
            total = inputs.estimate(input, demand)?;
            sample.is_partial = total.is_some();
            inputs.read(input, demand, &mut sample)?;
        }
        sizes.push(sample.size(total.filter(|_| sample.is_full()).unwrap_or(0.0)));
    }
    let all = program.schema.relations().zip(costs(program, &sizes));
    let needed = all.filter(|((id, _), _)| is_needed[id.index()]);
    Ok(Estimates(
        needed.map(|((_, it), cost)| (it.name.clone(), [cost.size.rows, cost.work])).collect(),
    ))
}

impl Estimates {
    pub(crate) fn total(&self) -> [f64; 2] {
        [0, 1].map(|at| self.0.iter().fold(0.0, |total, each| total + each.1[at]))
    }

    /// A line for each relation, and one for the total.
    pub(super) fn table(&self) -> String {
        let line = |name: &str, [rows, work]: [f64; 2]| {
            format!("{name}\t{}\t{}\n", figure(rows), figure(work))
        };
        let lines = self.0.iter().map(|(name, figures)| line(name, *figures));
        format!("relation\trows\twork\n{}{}", String::from_iter(lines), line("total", self.total()))
    }
}

fn figure(estimate: f64) -> String {
    if estimate < 1e15 {
        format!("{:.0}", estimate.ceil())
    } else {
        format!("{:.0e}", estimate.min(f64::MAX))
    }
}

impl Sample {
    /// The size of an input of `total` rows. Values that came once suggest others that have not come yet.
    fn size(&self, total: f64) -> Size {
        let (seen, total) = (self.rows as f64, total.max(self.rows as f64));
        let values = |counts: &HashMap<u32, usize>| {
            let once = counts.values().filter(|&&count| count == 1).count() as f64;
            if seen == 0.0 {
                0.0
            } else {
                counts.len() as f64 * seen / (seen - once + once * seen / total)
            }
        };
        Size::new(total, self.counts.iter().map(values).collect())
    }
}

impl Store for Sample {
    fn interner(&mut self) -> &mut Interner {
        &mut self.interner
    }

    fn add(&mut self, rows: Vec<Rows>) {
        for row in rows.iter().flat_map(Rows::iter) {
            self.counts
                .iter_mut()
                .zip(row)
                .for_each(|(counts, &cell)| *counts.entry(cell).or_default() += 1);
            self.rows += 1;
        }
    }

    fn is_full(&self) -> bool {
        self.is_partial && self.rows >= SAMPLE
    }
}
