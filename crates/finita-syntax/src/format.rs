//! The formatter. It changes only white space, and checks that the result reads as the text did.

mod gaps;
mod printer;

use crate::preprocess::{Settings, preprocess};
use crate::{Parse, SyntaxKind, parse};

/// Why a text is left as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unformatted {
    /// It has a syntax error.
    Mistake,
    /// Its meaning depends on its layout, as with `__LINE__` or a macro that makes a string.
    Fragile,
}

/// The program `text` in the standard layout. `name` and `settings` are for its preprocessor.
///
/// ```
/// let text = finita_syntax::format("p.dl", "p(x):-q(x,_),x>1 .", &Default::default());
/// assert_eq!(text.unwrap(), "p(x) :- q(x, _), x > 1.\n");
/// ```
pub fn format(name: &str, text: &str, settings: &Settings) -> Result<String, Unformatted> {
    let expanded = |text| preprocess(name, text, settings).map(|it| parse(it.text()));
    let (written, meant) = (parse(text), expanded(text));
    // The statements that only macros make whole are copied.
    let is_plain = written.findings().is_empty();
    if !is_plain && meant.as_ref().is_none_or(|it| !it.findings().is_empty()) {
        return Err(Unformatted::Mistake);
    }
    let formatted = printer::print(&written, text);
    let again = parse(&formatted);
    let is_same = if is_plain {
        shape(&written) == shape(&again)
    } else {
        printer::print(&again, &formatted) == formatted
    };
    let means_same = meant.as_ref().map(shape) == expanded(&formatted).as_ref().map(shape);
    if is_same && means_same { Ok(formatted) } else { Err(Unformatted::Fragile) }
}

/// The tree without its trivia.
fn shape(parse: &Parse) -> Vec<Option<(SyntaxKind, String)>> {
    let step = |event| match event {
        rowan::WalkEvent::Enter(element) => {
            let element: rowan::SyntaxElement<crate::Datalog> = element;
            let text = element.as_token().map_or("", |it| it.text()).to_owned();
            (!element.kind().is_trivia()).then(|| Some((element.kind(), text)))
        }
        rowan::WalkEvent::Leave(element) => element.as_node().map(|_| None),
    };
    parse.root().preorder_with_tokens().filter_map(step).collect()
}
