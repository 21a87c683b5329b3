//! Definitions, references and renaming.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use finita_syntax::preprocess::Expansion;
use serde_json::{Value, json};

use super::{Answer, Question, refusal};
use crate::index::{Occurrence, Role, Sort};
use crate::program::Program;
use crate::text::Position;

pub(super) fn definition(question: &Question) -> Answer {
    let program = question.program;
    let Some(occurrence) = question.occurrence()? else { return included(question) };
    let found = program.index().definition(&occurrence.symbol);
    Ok(found.map_or(Value::Null, |it| question.location(program, program.place(it.range))))
}

/// The file that the line under the cursor includes.
fn included(question: &Question) -> Answer {
    let (text, program) = (&question.text, question.program);
    let line = text.position(question.offset()?).line;
    let [start, end] = [0, usize::MAX].map(|character| text.offset(Position { line, character }));
    let name = text.text[start..end]
        .split_once("include")
        .and_then(|it| it.1.split(['"', '<', '>']).nth(1));
    let files = program.compiler.expansion().map_or(&[][..], Expansion::files);
    let file =
        name.and_then(|name| files.iter().position(|it| Path::new(&it.name).ends_with(name)));
    Ok(file.map_or(Value::Null, |file| question.location(program, (file, Default::default()))))
}

pub(super) fn references(question: &Question) -> Answer {
    let wants_all = question.params["context"]["includeDeclaration"] != false;
    let found =
        everywhere(question)?.into_iter().filter(|it| wants_all || it.1.role != Role::Declaration);
    let mut seen = BTreeSet::new();
    let locations = found.map(|(program, it)| question.location(program, program.place(it.range)));
    Ok(locations.filter(|it| seen.insert(it.to_string())).collect())
}

pub(super) fn highlights(question: &Question) -> Answer {
    let (program, Some(occurrence)) = (question.program, question.occurrence()?) else {
        return Ok(Value::Null);
    };
    let places = program.index().uses(&occurrence.symbol).filter_map(|it| program.spelling(it));
    let own = places.filter(|place| program.files[place.0].0 == question.path);
    Ok(own.map(|place| json!({ "range": question.text.span(place.1) })).collect())
}

pub(super) fn prepare_rename(question: &Question) -> Answer {
    let place = question.occurrence()?.map(|it| question.program.place(it.range));
    Ok(place.map_or(Value::Null, |place| json!(question.text.span(place.1))))
}

pub(super) fn rename(question: &Question) -> Answer {
    let new = question.params["newName"].as_str().unwrap_or_default();
    if !finita_syntax::is_identifier(new) {
        return Err(refusal(format!("`{new}` is not a name")));
    }
    let (found, mut edits) = (everywhere(question)?, BTreeMap::<_, BTreeMap<_, _>>::new());
    let mut checked = None;
    for (program, occurrence) in found {
        if checked.replace(std::ptr::from_ref(program)) != Some(program) {
            check_renaming(program, occurrence, new).map_err(refusal)?;
        }
        let Some((file, range)) = program.spelling(occurrence) else {
            return Err(refusal(format!("a macro puts `{}` together", occurrence.symbol.name)));
        };
        let (path, text) = &program.files[file];
        let edit = json!({ "range": text.span(range), "newText": new });
        edits.entry(question.workspace.uri(path)).or_default().insert(range.start(), edit);
    }
    let changes =
        edits.into_iter().map(|(uri, edits)| (uri, Value::from_iter(edits.into_values())));
    Ok(json!({ "changes": Value::from_iter(changes) }))
}

/// Fails if the program could mean something else afterwards.
fn check_renaming(
    program: &Program,
    Occurrence { symbol, .. }: &Occurrence,
    new: &str,
) -> Result<(), String> {
    let (index, name) = (program.index(), &symbol.name);
    let is_local = matches!(symbol.sort, Sort::Variable | Sort::Column);
    let mut rivals = index.occurrences.iter().map(|it| &it.symbol);
    if new != name
        && rivals.any(|it| {
            it.sort == symbol.sort && it.name == new && (!is_local || it.owner == symbol.owner)
        })
    {
        return Err(format!("the name `{new}` is taken"));
    }
    let has_table = || program.compiler.schema().find(name).is_some();
    if index.definition(symbol).is_none() && symbol.sort != Sort::Constructor && !has_table() {
        return Err(format!("`{name}` is built in, or is not declared"));
    }
    let own = BTreeSet::from_iter(
        index.uses(symbol).map(|it| program.place(it.range)).map(|it| (it.0, it.1.start())),
    );
    let mut others =
        index.occurrences.iter().filter(|it| it.symbol != *symbol && it.symbol.name == *name);
    if others
        .any(|it| own.contains(&(program.place(it.range).0, program.place(it.range).1.start())))
    {
        return Err(format!("a macro uses this `{name}` for several things"));
    }
    Ok(())
}

/// The occurrences of the name under the cursor, in every program that has its file.
fn everywhere<'a>(
    question: &Question<'a>,
) -> Result<Vec<(&'a Program, &'a Occurrence)>, (lsp_server::ErrorCode, String)> {
    let (own, Some(occurrence)) = (question.program, question.occurrence()?) else {
        return Ok(Vec::new());
    };
    let anchor = own.index().definition(&occurrence.symbol).filter(|it| own.spelling(it).is_some());
    let (file, range) = own.place(anchor.unwrap_or(occurrence).range);
    let uses = |program: &'a Program| {
        let same = program.occurrence_at(&own.files[file].0, range.start().into());
        let same = if std::ptr::eq(program, own) { Some(occurrence) } else { same };
        same.into_iter()
            .flat_map(|it| program.index().uses(&it.symbol))
            .map(move |it| (program, it))
    };
    Ok(question.workspace.programs.values().flat_map(uses).collect())
}
