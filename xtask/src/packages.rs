//! The workspace's published crates, as Cargo describes them.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

pub(crate) struct Package {
    pub(crate) name: String,
    pub(crate) library: PathBuf,
    /// All but those that only its tests have.
    pub(crate) dependencies: Vec<String>,
}

pub(crate) fn published() -> Result<Vec<Package>> {
    let output = crate::cargo().args(["metadata", "--no-deps", "--format-version=1"]).output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let metadata: Value = serde_json::from_slice(&output.stdout)?;
    let all = items(&metadata["packages"]).filter(|package| package["publish"].is_null());
    all.map(|it| package(it).context("Cargo's metadata has an unknown form")).collect()
}

fn package(described: &Value) -> Option<Package> {
    let library = items(&described["targets"]).find(|target| target["kind"][0] == "lib")?;
    let dependencies = items(&described["dependencies"]).filter(|it| it["kind"] != "dev");
    Some(Package {
        name: described["name"].as_str()?.into(),
        library: library["src_path"].as_str()?.into(),
        dependencies: dependencies
            .map(|it| Some(it["name"].as_str()?.into()))
            .collect::<Option<_>>()?,
    })
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}
