//! What a name is: its declaration or type, its comment, and the verdicts on it.

use finita_syntax::{SyntaxKind as Kind, SyntaxNode};
use serde_json::{Value, json};

use super::diagnostics::in_words;
use super::{Answer, Question};
use crate::index::{Occurrence, Role, Sort, Symbol, statement};
use crate::program::Program;

pub(super) fn hover(question: &Question) -> Answer {
    let (program, Some(occurrence)) = (question.program, question.occurrence()?) else {
        return Ok(Value::Null);
    };
    let Some(signature) = signature(program, occurrence) else { return Ok(Value::Null) };
    let (symbol, mut parts) = (&occurrence.symbol, vec![format!("```datalog\n{signature}\n```")]);
    let declaration = program.index().definition(symbol).filter(|it| it.role == Role::Declaration);
    if !matches!(symbol.sort, Sort::Column | Sort::Variable) {
        parts.extend(declaration.and_then(|it| comment_above(&statement(&it.node))));
    }
    if symbol.sort == Sort::Relation {
        let is_own =
            |subject: &str| is_instance_of(subject.split(':').next().unwrap_or(subject), symbol);
        let verdicts = program.verdicts().iter().filter(|it| is_own(&it.subject));
        let lines =
            Vec::from_iter(verdicts.map(|it| format!("- `{}` {}", it.subject, in_words(it))));
        parts.extend((!lines.is_empty()).then(|| lines.join("\n")));
    }
    let value = finita_ir::hide_passwords(&parts.join("\n\n"));
    let range = question.text.span(program.place(occurrence.range).1);
    Ok(json!({ "contents": { "kind": "markdown", "value": value }, "range": range }))
}

/// The declaration as it is written or, in a script, as it is inferred.
pub(super) fn signature(program: &Program, occurrence: &Occurrence) -> Option<String> {
    let (symbol, compiler) = (&occurrence.symbol, &program.compiler);
    if symbol.sort == Sort::Variable {
        let ty = compiler.variable_type(occurrence.range.start(), &symbol.name)?;
        return Some(format!("{}: {ty}", symbol.name));
    }
    let declaration = Some(occurrence).filter(|it| it.role == Role::Declaration);
    let declaration = declaration.or_else(|| program.index().definition(symbol));
    if let Some(Occurrence { node, role: Role::Declaration, .. }) = declaration {
        let word = if symbol.sort == Sort::Component { ".comp " } else { "" };
        return Some(format!("{word}{}", node.to_string().trim_end()));
    }
    let schema = compiler.schema();
    let mut relations = schema.relations().filter(|_| symbol.sort == Sort::Relation);
    let (_, relation) = relations.find(|(_, it)| is_instance_of(&it.name, symbol))?;
    let columns =
        relation.columns.iter().map(|it| format!("{}: {}", it.name, schema.types[it.ty].name));
    Some(format!(".decl {}({})", symbol.name, Vec::from_iter(columns).join(", ")))
}

/// Whether the compiler's `full` name may be that of `symbol`, in some instance of its component.
fn is_instance_of(full: &str, symbol: &Symbol) -> bool {
    let prefix = full.strip_suffix(&symbol.name);
    prefix.is_some_and(|it| if symbol.owner.is_some() { it.ends_with('.') } else { it.is_empty() })
}

/// The comments on the lines right above `statement`, without their marks.
fn comment_above(statement: &SyntaxNode) -> Option<String> {
    let (mut lines, mut next) = (Vec::new(), statement.first_token()?.prev_token());
    while let Some(gap) =
        next.filter(|it| it.kind() == Kind::Whitespace && it.text().matches('\n').count() == 1)
        && let Some(comment) =
            gap.prev_token().filter(|it| matches!(it.kind(), Kind::Comment | Kind::DocComment))
        && comment.prev_token().is_none_or(|it| it.text().contains('\n'))
    {
        let text = comment.text().strip_suffix("*/").unwrap_or(comment.text());
        lines.extend(
            text.lines()
                .rev()
                .map(|it| it.trim().trim_start_matches(['/', '*', '!']).trim().to_owned()),
        );
        next = comment.prev_token();
    }
    lines.reverse();
    Some(lines.join("\n").trim().to_owned()).filter(|it| !it.is_empty())
}
