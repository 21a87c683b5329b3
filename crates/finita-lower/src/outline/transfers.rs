//! Reads `.source`, `.input`, `.output` and `.printsize`.

use finita_ir::{Delimited, Encoding, Sink, Source};
use finita_syntax::ast::{self, Item, Node};

use super::Reader;
use super::options::set_option;
use crate::{Namespace, Problem, Span};

/// A request to read or write a relation whose name is not resolved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Transfer {
    pub(crate) relation: String,
    pub(crate) span: Span,
    pub(crate) direction: Direction,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    In(Delimited),
    Out(Sink),
}

impl Reader {
    pub(super) fn read_sources(&mut self, items: &[Item]) {
        for item in items {
            let Item::Source(source) = item else { continue };
            let Some(name) = source.name() else { continue };
            let location = source.location().unwrap_or_default();
            if location.is_empty() && !item.is_broken() {
                self.report(item.range(), Problem::OptionValue(".source", "given an address"));
            }
            if self.sources.insert(name.text(), location).is_some() {
                self.report(name.range(), Problem::Repeated(format!(".source {}", name.text())));
            }
        }
    }

    pub(super) fn directive(&mut self, directive: &ast::Directive) -> Option<()> {
        let word = directive.token()?;
        if word.text() == ".limitsize" {
            return self.size_limit(directive);
        }
        let is_input = word.text() == ".input";
        let prints_size = |option: ast::Parameter| {
            option.key().is_some_and(|key| key.text() == "IO")
                && option.value().is_some_and(|value| value == "stdoutprintsize")
        };
        let format = match word.text() {
            ".printsize" => None,
            ".output" if directive.parameters().any(prints_size) => None,
            _ => Some(self.format(directive, is_input)?),
        };
        for name in directive.relations() {
            let relation = self.relation_text(name.text());
            let mut format = format.clone();
            if let Some(Encoding::Source { table, .. }) = format.as_mut().map(|it| &mut it.encoding)
                && table.is_empty()
            {
                table.clone_from(&relation);
            }
            match format {
                Some(format) if is_input => {
                    self.transfer(relation, name.range(), Direction::In(format));
                }
                format => {
                    self.output(relation, name.range(), format.map_or(Sink::Size, Sink::Rows))
                }
            }
        }
        Some(())
    }

    fn format(&mut self, directive: &ast::Directive, is_input: bool) -> Option<Delimited> {
        let options =
            directive.parameters().map(|each| Some((each.key()?.text(), each.value()?, each)));
        let mut options: Vec<_> = options.collect::<Option<_>>()?;
        // `IO` says what the others mean, and some of the others depend on each other.
        options.sort_by_key(|(key, ..)| {
            ["IO", "rfc4180", "compress", "name", "dbname"].map(|first| key != first)
        });
        let mut format = Delimited::default();
        for (key, value, parameter) in options {
            let outcome = match &mut format.encoding {
                Encoding::Source { source, .. } | Encoding::Cells { source, .. }
                    if key == "source" =>
                {
                    self.source(value).map(|found| *source = found)
                }
                _ => set_option(&mut format, &key, value, is_input),
            };
            if let Err(problem) = outcome {
                let goes_on = problem.is_warning();
                self.report(parameter.range(), problem);
                goes_on.then_some(())?;
            }
        }
        if format.encoding.source().is_some_and(|source| source.name.is_empty()) {
            let problem = Problem::OptionValue("source", "given, as the name of a `.source`");
            self.report(directive.range(), problem);
            return None;
        }
        Some(format)
    }

    fn source(&self, name: String) -> Result<Source, Problem> {
        match self.sources.get(&name) {
            Some(location) => Ok(Source::new(name, location)),
            None => Err(Problem::Undefined(Namespace::Source, name)),
        }
    }
}
