//! Reads `.time`, `.valid`, `.recorded`, `.key` and `.constraint`, and declares the built-in times.

use finita_ir::{Comparator, DependencyKind, TimeFunction};
use finita_syntax::ast::{self, Item, Node};
use finita_syntax::{SyntaxKind, TextRange};
use finita_time::{Calendar, Direction, Domain, Field, Flaw};
use rustc_hash::FxHashSet;

use super::clauses::ClauseReader;
use super::{Reader, Word};
use crate::surface::{
    Clause, Constant, Definition, Dependency, Form, Formula, Literal, Name, Term, TypeDecl,
};
use crate::{Problem, Site, TimeProblem};

type Maker = fn() -> Calendar;

const BUILT_IN: [(&str, Maker); 2] = [("date", Calendar::date), ("datetime", Calendar::datetime)];

/// The functors on times that are written as calls, and how many times each takes. One that reads a
/// field takes its position too.
pub(crate) const TIME_FUNCTORS: &[(TimeFunction, usize)] = &[
    (TimeFunction::EarlierEnd, 2),
    (TimeFunction::EarlierStart, 2),
    (TimeFunction::Earliest, 1),
    (TimeFunction::Field(0), 1),
    (TimeFunction::Knows(0), 1),
    (TimeFunction::LaterEnd, 2),
    (TimeFunction::LaterStart, 2),
    (TimeFunction::Latest, 1),
    (TimeFunction::Name(0), 1),
    (TimeFunction::Ticks, 1),
];

/// A `.valid`, `.recorded` or `.key` whose relation and columns are not resolved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TimeColumns {
    pub(crate) role: Role,
    pub(crate) relation: Word,
    pub(crate) columns: Vec<Word>,
    /// That of its origin.
    pub(crate) rank: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    Valid,
    Recorded,
    Key,
}

/// The names of the types of time in `program`. Its own types hide the built-in ones.
pub(super) fn declared(items: &[Item]) -> FxHashSet<String> {
    let mut names: FxHashSet<_> = BUILT_IN.iter().map(|each| each.0.to_owned()).collect();
    for item in items {
        match item {
            Item::TimeDecl(time) => names.extend(time.name().map(|name| name.text())),
            Item::TypeDecl(ty) => _ = ty.name().map(|name| names.remove(&name.text())),
            _ => {}
        }
    }
    names
}

impl Reader {
    pub(super) fn time_definition(&mut self, time: &ast::TimeDecl) -> Option<()> {
        self.use_time(time.range());
        let (name, written) = (self.declared_name(&time.name()?), Vec::from_iter(time.fields()));
        let fields: Vec<_> = written.iter().map(field).collect::<Option<_>>()?;
        let mut seen = FxHashSet::default();
        if let Some(index) = fields.iter().position(|field| !seen.insert(&field.name)) {
            self.report(written[index].range(), Problem::Repeated(fields[index].name.clone()));
            return None;
        }
        let start = time.start().and_then(|start| start.value());
        let direction = time.direction().map(|word| match word.text() {
            "forward" => Direction::Forward,
            _ => Direction::Backward,
        });
        match Calendar::new(fields, start.as_deref(), direction) {
            Ok(calendar) => {
                let definition = Definition::Time(calendar.into());
                self.declarations.types.push(TypeDecl { name, definition });
                Some(())
            }
            Err(flaw) => {
                let range = match flaw {
                    Flaw::Unbounded(at) | Flaw::Empty(at) | Flaw::Name(at, _) => {
                        written[at].range()
                    }
                    Flaw::Start(_) => time.start()?.range(),
                    _ => time.name()?.range(),
                };
                self.report(range, TimeProblem::Flaw(flaw).into());
                None
            }
        }
    }

    pub(super) fn time_columns(&mut self, directive: &ast::TimeColumns) -> Option<()> {
        let (name, columns) = (directive.relation()?, self.columns(&directive.columns()?)?);
        let (role, counts) = match directive.token()?.text() {
            ".valid" => (Role::Valid, 1..=2),
            ".recorded" => (Role::Recorded, 2..=2),
            _ => (Role::Key, 0..=usize::MAX),
        };
        if !counts.contains(&columns.len()) {
            let is_valid = role == Role::Valid;
            self.report(directive.range(), TimeProblem::ColumnCount { is_valid }.into());
            return None;
        }
        let text = self.relation_text(name.text());
        if role != Role::Key {
            self.use_time(directive.range());
            let positions = columns.iter().filter_map(|each| each.text.parse().ok()).collect();
            self.declarations.timed.push((text.clone(), positions));
        }
        let rank = self.bodiless_clause(&text, directive.range());
        let relation = self.word(text, &name);
        self.outline.time_columns.push(TimeColumns { role, relation, columns, rank });
        Some(())
    }

    /// `.constraint "text" :- body.` is `.egd body -> 0 = 1.` with a message.
    pub(super) fn integrity_constraint(
        &mut self,
        written: &ast::IntegrityConstraint,
    ) -> Option<()> {
        let (message, body) = (written.message()?.value(), written.body()?);
        let is_function = |call: &ast::Call| {
            call.token().is_some_and(|name| self.functions.contains_key(name.text()))
        };
        let subject = body.syntax().descendants().find_map(|node| match node.kind() {
            SyntaxKind::Atom => Some(ast::Atom::cast(node)?.relation()?.text()),
            _ => Some(ast::Call::cast(node).filter(is_function)?.token()?.text().to_owned()),
        });
        let Some(relation) = subject.map(|name| self.relation_text(name)) else {
            self.report(body.range(), TimeProblem::IdleConstraint.into());
            return None;
        };
        let mut reader = ClauseReader::new(self, written.range());
        let premise = reader.disjunction(&body)?;
        let number = |text: &str| Term {
            form: Form::Constant(Constant::Integer(text.into())),
            site: Site::WHOLE,
        };
        let never =
            Formula::Literal(Literal::Compare(Comparator::Equal, ["0", "1"].map(number).into()));
        let rank = reader.outer.rank(&relation);
        let (kind, origin) = (DependencyKind::Equality, (relation, rank));
        reader.finish(Clause {
            heads: Vec::new(),
            body: Some(Formula::And(vec![never, premise])),
            plan: Vec::new(),
            is_query: false,
            dependency: Some(Box::new(Dependency { kind, origin, concluded: 1, message })),
            theory: None,
        });
        Some(())
    }

    /// Notes that the text at `range` has to do with time.
    pub(super) fn use_time(&mut self, range: TextRange) {
        self.first_time = self.first_time.or(Some(self.span(range)));
    }

    /// The same, if the type that is written there is one of time, or of sets of times.
    pub(super) fn use_type(&mut self, ty: &ast::Name) {
        if self.calendars.contains(ty.text().trim_matches(['{', '}'])) {
            self.use_time(ty.range());
        }
    }

    /// Only a program that has to do with time gets `date` and `datetime`, after its own types.
    pub(super) fn declare_built_in_times(&mut self) {
        let Some(span) = self.first_time else { return };
        let site = self.outline.map.declarations.add(span);
        let types = &mut self.declarations.types;
        let mut wanted = BUILT_IN.to_vec();
        wanted.retain(|(name, _)| types.iter().all(|ty| ty.name.text != *name));
        // A text that is only known to be a time needs some type.
        wanted.extend(wanted.is_empty().then_some(("built-in date", BUILT_IN[0].1)));
        types.extend(wanted.into_iter().map(|(name, calendar)| TypeDecl {
            name: Name { text: name.into(), site },
            definition: Definition::Time(calendar().into()),
        }));
    }
}

fn field(field: &ast::TimeField) -> Option<Field> {
    let text = |term: ast::Term| match term {
        ast::Term::Constant(constant) => constant.value(),
        negative => {
            Some(format!("-{}", ast::Constant::cast(negative.syntax().first_child()?)?.value()?))
        }
    };
    let bounds: Vec<_> = field.bounds().map(text).collect::<Option<_>>()?;
    // What does not fit is refused as too large a calendar.
    let number = |text: &str| {
        crate::emit::integer(text)
            .map_or(i64::MAX, |whole| whole.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    };
    let domain = match &bounds[..] {
        _ if field.has_names() => Domain::Names(bounds),
        [first, last] => Domain::Range(number(first), number(last)),
        _ => Domain::Number,
    };
    Some(Field { name: field.name()?.text(), domain })
}
