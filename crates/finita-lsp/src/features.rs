//! What the server can do, and which module does each.

mod colours;
mod completion;
mod diagnostics;
mod fixes;
mod hover;
mod navigation;
mod outline;

use std::path::PathBuf;

use finita_syntax::Unformatted;
use lsp_server::ErrorCode;
use serde::Deserialize;
use serde_json::{Value, json};

pub(crate) use self::diagnostics::{Findings, findings};
use crate::index::Occurrence;
use crate::program::{Place, Program};
use crate::text::{Position, Text, Unit, path_of};
use crate::workspace::Workspace;

type Answer = Result<Value, (ErrorCode, String)>;

/// A request about an open file.
struct Question<'a> {
    workspace: &'a Workspace,
    program: &'a Program,
    path: PathBuf,
    text: Text,
    params: &'a Value,
}

pub(crate) fn capabilities(unit: Unit) -> Value {
    json!({
        "positionEncoding": unit.name(),
        "textDocumentSync": { "openClose": true, "change": 2, "save": true },
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "documentHighlightProvider": true,
        "renameProvider": { "prepareProvider": true },
        "completionProvider": { "triggerCharacters": [".", "$", "@"] },
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
        "codeActionProvider": { "codeActionKinds": ["quickfix"] },
        "semanticTokensProvider": { "legend": colours::legend(), "full": true },
    })
}

pub(crate) fn answer(workspace: &Workspace, method: &str, params: &Value) -> Answer {
    let feature: fn(&Question) -> Answer = match method.strip_prefix("textDocument/").unwrap_or("")
    {
        "hover" => hover::hover,
        "definition" => navigation::definition,
        "references" => navigation::references,
        "documentHighlight" => navigation::highlights,
        "prepareRename" => navigation::prepare_rename,
        "rename" => navigation::rename,
        "completion" => completion::complete,
        "documentSymbol" => outline::outline,
        "formatting" => format,
        "codeAction" => fixes::fixes,
        "semanticTokens/full" => colours::colours,
        _ => return Err((ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
    };
    let path = path_of(params["textDocument"]["uri"].as_str().unwrap_or_default());
    let (Some(program), Some(text)) = (workspace.program(&path), workspace.text(&path)) else {
        return Err((ErrorCode::InvalidParams, format!("{} is not open", path.display())));
    };
    feature(&Question { workspace, program, path, text, params })
}

fn format(Question { workspace, path, text, .. }: &Question) -> Answer {
    match finita_syntax::format(&path.to_string_lossy(), &text.text, &workspace.preprocessor) {
        Ok(new) if new == text.text => Ok(json!([])),
        Ok(new) => Ok(json!([{ "range": text.span(0..text.text.len()), "newText": new }])),
        Err(Unformatted::Mistake) => Ok(Value::Null),
        Err(_) => Err(refusal("a macro's result depends on the layout of this file")),
    }
}

fn refusal(message: impl Into<String>) -> (ErrorCode, String) {
    (ErrorCode::RequestFailed, message.into())
}

impl<'a> Question<'a> {
    fn offset_of(&self, position: &Value) -> Result<usize, (ErrorCode, String)> {
        let position = Position::deserialize(position)
            .map_err(|it| (ErrorCode::InvalidParams, it.to_string()))?;
        Ok(self.text.offset(position))
    }

    fn offset(&self) -> Result<usize, (ErrorCode, String)> {
        self.offset_of(&self.params["position"])
    }

    /// The name under the cursor.
    fn occurrence(&self) -> Result<Option<&'a Occurrence>, (ErrorCode, String)> {
        Ok(self.program.occurrence_at(&self.path, self.offset()?))
    }

    fn location(&self, program: &Program, (file, range): Place) -> Value {
        let (path, text) = &program.files[file];
        json!({ "uri": self.workspace.uri(path), "range": text.span(range) })
    }
}
