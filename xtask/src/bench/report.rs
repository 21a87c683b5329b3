//! Prints results as Markdown, a line as soon as it is known.

/// Starts a table.
pub(super) fn header(title: &str, columns: &[String]) {
    println!("\n## {title}\n");
    row(columns);
    row(&vec!["-".repeat(WIDTH); columns.len()]);
}

pub(super) fn row(cells: &[String]) {
    let cells: Vec<_> = cells.iter().map(|cell| format!("{cell:WIDTH$}")).collect();
    println!("| {} |", cells.join(" | "));
}

/// Says whether a target is met, with the figures that decide it.
pub(super) fn target(met: bool, wanted: &str, measured: &str) {
    println!("- {}: {wanted} ({measured})", if met { "pass" } else { "MISS" });
}

pub(super) fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

const WIDTH: usize = 28;
