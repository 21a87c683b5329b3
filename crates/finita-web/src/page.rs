//! The files of the page and its examples, which are all inside the binary.

use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde_json::Value;

use crate::{Cause, Refusal};

macro_rules! files {
    ($folder:literal: $($name:literal)*) => { &[$(($name, include_str!(concat!($folder, $name)))),*] };
}

const FILES: &[(&str, &str)] = files!("../page/":
    "index.html" "style.css" "icon.svg" "answers.js" "api.js" "charts.js" "definitions.js" "dom.js"
    "forms.js" "main.js" "problems.js" "program.js" "proof.js" "state.js" "statements.js");

const EXAMPLES: &[(&str, &str)] = files!("../examples/":
    "company.dl" "flights.dl" "ferries.dl" "courses.dl" "airlines.dl" "packages.dl");

/// Whether `path` is that of one of the files.
pub(crate) fn has(path: &str) -> bool {
    path == "/" || FILES.iter().any(|file| path.strip_prefix('/') == Some(file.0))
}

pub(crate) fn file(name: &str) -> Result<Response, Refusal> {
    let file = FILES.iter().find(|file| file.0 == name);
    let (_, text) =
        file.ok_or_else(|| Refusal::new(Cause::NotFound, "the page has no such file"))?;
    let media = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Ok(([(header::CONTENT_TYPE, media)], *text).into_response())
}

/// A title and a workbook for each example. In the list, a workbook's text is the name of its file.
pub(crate) fn examples() -> Vec<Value> {
    let listed = serde_json::from_str(include_str!("../examples/list.json"));
    let mut examples: Vec<Value> = listed.expect("the list is JSON");
    for text in examples.iter_mut().map(|example| &mut example["workbook"]["text"]) {
        *text = EXAMPLES.iter().find(|file| *text == file.0).expect("it is listed").1.into();
    }
    examples
}
