//! Keeps the dependencies between crates pointing one way.

use anyhow::{Result, ensure};

use crate::packages::{self, Package};

/// A crate may depend only on those in earlier rows.
const LAYERS: &[&[&str]] = &[
    &["finita-syntax", "finita-time"],
    &["finita-ir"],
    &["finita-lower", "finita-analysis"],
    &["finita-transform", "finita-engine"],
    &["finita-db", "finita-spec", "finita-io", "finita-dataflow"],
    &["finita-proof", "finita-lsp", "finita-web"],
    &["finita"],
];

/// These know text. The others work on the IR, and so can serve another language.
const FRONT_END: &[&str] =
    &["finita-syntax", "finita-lower", "finita-db", "finita-lsp", "finita-web"];

/// These evaluate. Whoever only parses or analyses must not have to build them.
const BACK_END: &[&str] =
    &["finita-engine", "finita-spec", "finita-io", "finita-dataflow", "finita-proof"];

/// Databases, servers and thread pools, which only the crates beside them may depend on.
const HEAVY: &[(&str, &[&str])] = &[
    ("finita-io", &["calamine", "parquet", "postgres", "rusqlite"]),
    ("finita-dataflow", &["differential-dataflow", "timely"]),
    ("finita-lsp", &["lsp-server"]),
    ("finita-web", &["axum", "tokio"]),
];

pub(crate) fn run() -> Result<()> {
    let faults = Vec::from_iter(packages::published()?.iter().flat_map(faults));
    ensure!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(())
}

fn faults(Package { name, dependencies, .. }: &Package) -> Vec<String> {
    let layer = |name: &str| LAYERS.iter().position(|layer| layer.contains(&name));
    let Some(own) = layer(name) else { return vec![format!("{name} is in no layer")] };
    let objection = |used: &str| {
        let crosses =
            |side: &[&str]| side.contains(&used) && !side.contains(&&**name) && name != "finita";
        if used.starts_with("finita") && layer(used).is_none_or(|layer| layer >= own) {
            Some("which is in no earlier layer")
        } else if crosses(FRONT_END) {
            Some("which is part of the front end")
        } else if crosses(BACK_END) {
            Some("which is part of the back end")
        } else {
            let is_foreign =
                HEAVY.iter().any(|(owner, heavy)| heavy.contains(&used) && owner != name);
            is_foreign.then_some("which belongs to another crate")
        }
    };
    let fault = |used: &String| Some(format!("{name} depends on {used}, {}", objection(used)?));
    dependencies.iter().filter_map(fault).collect()
}

#[test]
fn the_workspace_is_in_layers() {
    run().unwrap();
}

#[test]
fn each_kind_of_wrong_arrow_is_named() {
    let faults = |name: &str, used: &str| {
        let dependencies = vec!["finita-ir".into(), used.into()];
        faults(&Package { name: name.into(), library: "".into(), dependencies }).concat()
    };
    assert_eq!(faults("finita-io", "postgres"), "");
    assert!(faults("finita-lower", "finita-db").ends_with("no earlier layer"));
    assert!(faults("finita-engine", "finita-syntax").ends_with("front end"));
    assert!(faults("finita-db", "finita-engine").ends_with("back end"));
    assert!(faults("finita-db", "tokio").ends_with("another crate"));
    assert_eq!(faults("finita-new", "rayon"), "finita-new is in no layer");
}
