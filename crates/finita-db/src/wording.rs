//! Every sentence that the compiler says about a program, by the pass that found the matter.

mod analysis;
pub(crate) mod departures;
mod finiteness;
mod lowering;
mod preprocessor;
mod qualifiers;
mod syntax;
mod theories;
mod times;
mod types;
mod views;

use finita_lower::{Declared, Entity, Place, Site, SourceMap, Span};

use crate::render::Texts;

/// What wording one finding may consult.
pub(crate) struct Wording<'db> {
    /// The text that the finding is about.
    pub(crate) span: Span,
    /// The clause that the finding's sites belong to, unless they are the declarations'.
    pub(crate) clause: Option<usize>,
    pub(crate) texts: Texts<'db>,
    pub(crate) map: &'db SourceMap,
    pub(crate) declared: &'db Declared,
}

impl Wording<'_> {
    fn site(&self, site: Site) -> Span {
        self.map
            .span(self.clause.map_or(Place::Declaration(site), |each| Place::Clause(each, site)))
    }

    /// The start of the text at `span`, in backticks.
    fn quote(&self, span: Span) -> String {
        const LONGEST: usize = 40;
        let text = self.texts.slice(span);
        let line = text.lines().next().unwrap_or_default().chars().take(LONGEST);
        let shown: String = line.map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
        format!(
            "`{shown}{}`",
            if text.chars().nth(shown.chars().count()).is_some() { "…" } else { "" }
        )
    }

    /// Where `entity` comes from, and whether it is `declared` or `inferred` there.
    fn origin(&self, entity: Entity) -> (Option<Span>, &'static str) {
        let place = self.declared.places.get(&entity).copied();
        let how =
            if matches!(place, Some(Place::Declaration(_))) { "declared" } else { "inferred" };
        (place.map(|place| self.map.span(place)), how)
    }

    fn entity(&self, entity: Entity) -> String {
        let (scope, schema) = (&self.declared.scope, self.declared.scope.schema());
        let slot = |noun, index: usize, owner| match self.origin(entity).1 {
            "declared" => {
                format!("{noun} `{}` of {}", scope.slots(entity)[index].name, self.entity(owner))
            }
            _ => format!("{noun} {} of {}", index + 1, self.entity(owner)),
        };
        match entity {
            Entity::Relation(id) => format!("`{}`", schema[id].name),
            Entity::Constructor(id) => match &schema.types[id].name {
                Some(name) => format!("`${name}`"),
                None => format!("`{}`", schema.types[schema.types[id].result].name),
            },
            Entity::Functor(id) => format!("`@{}`", schema.types[id].name),
            Entity::Parameter(id, index) => slot("parameter", index, Entity::Functor(id)),
            Entity::Column(id, index) => slot("column", index, Entity::Relation(id)),
            Entity::Field(id, index) => slot("field", index, Entity::Constructor(id)),
            other => finita_ir::unknown_variant(&other),
        }
    }
}

/// `a`, `a or b`, `a, b or c`
fn either(choices: impl IntoIterator<Item = impl Into<String>>) -> String {
    let mut choices: Vec<String> = choices.into_iter().map(Into::into).collect();
    let last = choices.pop().unwrap_or_default();
    if choices.is_empty() { last } else { format!("{} or {last}", choices.join(", ")) }
}

/// `1 column`, `2 columns`
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn did_you_mean(suggestion: Option<impl std::fmt::Display>) -> String {
    suggestion.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default()
}
