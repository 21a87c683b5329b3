//! Prints the IR as Datalog. A printed program is valid input, and means the same.

mod format;
mod formula;
mod policy;
mod rule;
mod time;
mod tptp;

use std::fmt::{self, Display, Formatter, Write, from_fn};

pub use self::formula::Notation;
use self::rule::RulePrinter;
use crate::{
    Axiom, Column, ConstructorId, Extreme, FinitenessConstraint, FunctionalDependency, Literal,
    Program, RelationId, Rule, Schema, Shape, Sink, Term, TypeId, Types, Value,
};

impl Display for Program {
    /// Casts are gone from the IR, so subtypes and unions print as other names for their roots.
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let types = &self.schema.types;
        for (id, ty) in types.iter() {
            match &ty.shape {
                Shape::Primitive | Shape::Set(_) => {}
                Shape::Time(calendar) if calendar.is_gregorian() => {}
                Shape::Subtype(_) | Shape::Union(_) => {
                    writeln!(f, ".type {} = {}", ty.name, types[types.root(id)].name)?;
                }
                Shape::Record(_) | Shape::Algebraic(_) | Shape::Time(_) => {
                    writeln!(f, "{}", types.display_definition(id))?
                }
            }
        }

        policy::functors_and_lattices(f, &self.schema)?;
        let queries = self.plain_queries();
        let names = self.writable_names();
        let name = |relation: RelationId| names[relation.index()].as_str();
        let printer = |rule| RulePrinter::new(types, &name, rule);
        let is_declared = |id: &RelationId| {
            queries[id.index()].is_none()
                && !self.theories.iter().any(|it| it.relations.contains(id))
        };
        for (id, relation) in self.schema.relations().filter(|(id, _)| is_declared(id)) {
            match self.function(id).zip(relation.columns.split_last()) {
                Some((function, (value, arguments))) => {
                    let (arguments, ty) = (columns(types, arguments), &types[value.ty].name);
                    let ty = if function.is_set_valued { &format!("{{{ty}}}") } else { ty };
                    writeln!(f, ".function {}({arguments}): {ty}", name(id))?
                }
                None => policy::declaration(f, types, name(id), relation)?,
            }
        }
        for (id, period) in
            self.schema.relations().filter_map(|(id, each)| Some((id, each.period?)))
        {
            writeln!(f, ".valid {}: {}", name(id), time::columns(period))?;
        }
        for recorded in &self.recorded {
            writeln!(
                f,
                ".recorded {}: {}",
                name(recorded.relation),
                time::columns(recorded.period)
            )?;
        }
        format::sources(f, self)?;
        for input in &self.inputs {
            writeln!(
                f,
                ".input {}{}",
                name(input.relation),
                format::options(&input.source, "stdin")
            )?;
        }
        for &relation in &self.infinite {
            writeln!(f, ".infinite {}", name(relation))?;
        }
        for FinitenessConstraint { relation, left, right } in &self.constraints {
            writeln!(f, ".fc {}: {}", name(*relation), arrow(left, *right))?;
        }
        for FunctionalDependency { relation, left, right, .. } in &self.functional_dependencies {
            writeln!(f, ".fd {}: {}", name(*relation), arrow(left, *right))?;
        }
        for dependency in &self.dependencies {
            let rule = dependency.as_conjunction();
            let printer = RulePrinter::new(types, &name, &rule);
            writeln!(f, "{}", from_fn(|f| printer.dependency(f, dependency)))?;
        }
        let is_shown = |rule: &&Rule| {
            queries[rule.head.relation.index()].is_none() && !policy::is_implied(&self.schema, rule)
        };
        for rule in self.rules.iter().filter(is_shown) {
            writeln!(f, "{}", from_fn(|f| printer(rule).rule(f)))?;
        }
        for rule in &self.unknown_rows {
            writeln!(f, ".unknown {}", from_fn(|f| printer(rule).rule(f)))?;
        }
        for theory in &self.theories {
            let extreme = if theory.extreme == Extreme::Least { "minimal" } else { "maximal" };
            let relations = commas(&theory.relations, |f, &id| {
                write!(f, "{}({})", name(id), columns(types, &self.schema[id].columns))
            });
            let varying = commas(&theory.varying, |f, &id| f.write_str(name(id)));
            let word = if theory.varying.is_empty() { "" } else { " varying " };
            writeln!(f, ".theory {extreme} {relations}{word}{varying} {{")?;
            for Axiom { variables, formula, .. } in &theory.axioms {
                writeln!(
                    f,
                    "  {}.",
                    from_fn(|f| formula::print(f, types, &name, variables, formula))
                )?;
            }
            writeln!(f, "}}")?;
        }
        for output in &self.outputs {
            let (name, relation) = (name(output.relation), &self.schema[output.relation]);
            match (&output.sink, queries[output.relation.index()]) {
                (Sink::Rows(format), _) => {
                    writeln!(f, ".output {name}{}", format::options(format, "stdout"))?
                }
                (Sink::Size, _) => writeln!(f, ".printsize {name}")?,
                (Sink::Check(check), _) => {
                    let anything = commas(&relation.columns, |f, _| f.write_str("_"));
                    match &check.message {
                        Some(text) => {
                            writeln!(f, ".constraint {} :- {name}({anything}).", quoted(text))?
                        }
                        None => writeln!(f, ".egd {name}({anything}) -> 0 = 1.")?,
                    }
                }
                (Sink::Answer, Some(rule)) => {
                    writeln!(f, "?- {}.", from_fn(|f| printer(rule).body(f)))?
                }
                (Sink::Answer, None) => {
                    writeln!(
                        f,
                        "?- {name}({}).",
                        commas(&relation.columns, |f, each| f.write_str(&each.name))
                    )?;
                }
            }
        }
        Ok(())
    }
}

impl Program {
    /// `p(1, 2)`, `f(1) = 2` or `2 in s(1)`: a row as a fact states it.
    pub fn display_row<'a>(&'a self, relation: RelationId, row: &'a [Value]) -> impl Display + 'a {
        let (types, name) = (&self.schema.types, self.schema[relation].written_name());
        let list = |values| commas(values, |f, value| types.value(f, value));
        from_fn(move |f| match self.function(relation).zip(row.split_last()) {
            Some((function, (member, arguments))) if function.is_set_valued => {
                write!(f, "{} in {name}({})", types.display_value(member), list(arguments))
            }
            Some((_, (value, arguments))) => {
                write!(f, "{name}({}) = {}", list(arguments), types.display_value(value))
            }
            None => write!(f, "{name}({})", list(row)),
        })
    }

    /// For each relation, its one rule if `?-` and that rule's body say all there is to it. Other
    /// queries print as a relation and a `?-` that reads it.
    fn plain_queries(&self) -> Vec<Option<&Rule>> {
        let count = self.schema.relations().len();
        let (mut queries, mut mentions) = (vec![None; count], vec![0_usize; count]);
        for rule in &self.rules {
            mentions[rule.head.relation.index()] += 1;
            queries[rule.head.relation.index()] = Some(rule);
            rule.for_each_literal(&mut |literal| {
                if let Literal::Positive(atom) | Literal::Negative(atom) = literal {
                    mentions[atom.relation.index()] += 1;
                }
            });
        }
        self.inputs.iter().for_each(|input| mentions[input.relation.index()] += 1);
        self.outputs.iter().for_each(|output| mentions[output.relation.index()] += 1);
        let mut plain = vec![None; count];
        for output in self.outputs.iter().filter(|output| output.sink == Sink::Answer) {
            let index = output.relation.index();
            plain[index] =
                queries[index].filter(|rule| mentions[index] == 2 && rule::is_query(rule));
        }
        plain
    }

    /// The schema under the names that the printed program has.
    pub fn printed_schema(&self) -> Schema {
        let names = self.writable_names();
        self.schema.renamed(|id| names[id.index()].clone())
    }

    /// The relations' names, with `_` for the spaces that mark those the compiler made.
    fn writable_names(&self) -> Vec<String> {
        let relations = || self.schema.relations().map(|(_, relation)| &relation.name);
        let types = self.schema.types.iter().map(|(_, ty)| &ty.name);
        let mut taken: std::collections::HashSet<_> = relations().chain(types).cloned().collect();
        let writable = |name: &String| {
            let mut fresh = name.replace(' ', "_");
            while fresh != *name && !taken.insert(fresh.clone()) {
                fresh.push('_');
            }
            fresh
        };
        relations().map(writable).collect()
    }
}

impl Schema {
    /// `head :- body.`
    pub fn display_rule<'a>(&'a self, rule: &'a Rule) -> impl Display + 'a {
        self.display_part(rule, |printer, f| printer.rule(f))
    }

    /// A literal of `rule`.
    pub fn display_literal<'a>(
        &'a self,
        rule: &'a Rule,
        literal: &'a Literal,
    ) -> impl Display + 'a {
        self.display_part(rule, |printer, f| printer.literal(f, literal))
    }

    /// A term of `rule`.
    pub fn display_term<'a>(&'a self, rule: &'a Rule, term: &'a Term) -> impl Display + 'a {
        self.display_part(rule, |printer, f| printer.term(f, term))
    }

    /// `p:1,2->3`, which is valid after `.fc`.
    pub fn display_constraint<'a>(
        &'a self,
        constraint: &'a FinitenessConstraint,
    ) -> impl Display + 'a {
        let FinitenessConstraint { relation, left, right } = constraint;
        let left = joined(left, ",", |f, column| write!(f, "{}", column + 1));
        from_fn(move |f| write!(f, "{}:{left}->{}", self[*relation].name, right + 1))
    }

    fn display_part<'a>(
        &'a self,
        rule: &'a Rule,
        part: impl Fn(&RulePrinter, &mut Formatter) -> fmt::Result + 'a,
    ) -> impl Display + 'a {
        from_fn(move |f| part(&RulePrinter::new(&self.types, &|id| &self[id].name, rule), f))
    }
}

impl Types {
    /// The `.type` statement of `ty`, or the name of a primitive or set type.
    pub fn display_definition(&self, ty: TypeId) -> impl Display {
        from_fn(move |f| {
            let name = &self[ty].name;
            match &self[ty].shape {
                Shape::Primitive | Shape::Set(_) => f.write_str(name),
                Shape::Time(calendar) if calendar.is_gregorian() => f.write_str(name),
                Shape::Time(calendar) => time::definition(f, name, calendar),
                Shape::Subtype(base) => write!(f, ".type {name} <: {}", self[*base].name),
                Shape::Union(members) => {
                    write!(
                        f,
                        ".type {name} = {}",
                        joined(members, " | ", |f, id| f.write_str(&self[*id].name))
                    )
                }
                Shape::Record(id) => {
                    write!(f, ".type {name} = [{}]", columns(self, &self[*id].fields))
                }
                Shape::Algebraic(ids) => {
                    let branches = joined(ids, " | ", |f, id| {
                        let name = self[*id].name.as_deref().unwrap_or_default();
                        write!(f, "{name} {{{}}}", columns(self, &self[*id].fields))
                    });
                    write!(f, ".type {name} = {branches}")
                }
            }
        })
    }

    /// `value` as a program writes it.
    pub fn display_value<'a>(&'a self, value: &'a Value) -> impl Display + 'a {
        from_fn(move |f| self.value(f, value))
    }

    fn value(&self, f: &mut Formatter, value: &Value) -> fmt::Result {
        match value {
            Value::Number(number) => write!(f, "{number}"),
            Value::Unsigned(number) => write!(f, "{number}u"),
            // The language has no exponents, and no names for the floats that are not finite.
            Value::Float(float) => match float.get() {
                float if float.is_nan() => f.write_str("(0.0 / 0.0)"),
                float if float.is_infinite() => write!(f, "({:.1} / 0.0)", float.signum()),
                float => write!(f, "{float}{}", if float.fract() == 0.0 { ".0" } else { "" }),
            },
            Value::Symbol(text) => quoted(text).fmt(f),
            Value::Time(ty, time) => quoted(&self.calendar(*ty).display(*time).to_string()).fmt(f),
            Value::Nil => f.write_str("nil"),
            Value::Set(members) => {
                write!(f, "{{{}}}", commas(members, |f, each| self.value(f, each)))
            }
            Value::Term(id, fields) => {
                self.construct(f, *id, &commas(fields, |f, each| self.value(f, each)))
            }
        }
    }

    fn construct(
        &self,
        f: &mut Formatter,
        id: ConstructorId,
        arguments: &dyn Display,
    ) -> fmt::Result {
        match &self[id].name {
            Some(name) => write!(f, "${name}({arguments})"),
            None => write!(f, "[{arguments}]"),
        }
    }
}

/// `1, 2 -> 3`
fn arrow(left: &[usize], right: usize) -> impl Display {
    let space = if left.is_empty() { "" } else { " " };
    let left = commas(left, |f, column| write!(f, "{}", column + 1));
    from_fn(move |f| write!(f, "{left}{space}-> {}", right + 1))
}

fn columns(types: &Types, columns: &[Column]) -> impl Display {
    commas(columns, |f, column| write!(f, "{}: {}", column.name, types[column.ty].name))
}

fn quoted(text: &str) -> impl Display {
    from_fn(move |f| {
        f.write_char('"')?;
        text.chars().try_for_each(|character| match character {
            '"' | '\\' | '\n' | '\r' | '\t' => character.escape_default().fmt(f),
            _ => f.write_char(character),
        })?;
        f.write_char('"')
    })
}

fn commas<T>(items: &[T], item: impl Fn(&mut Formatter, &T) -> fmt::Result) -> impl Display {
    joined(items, ", ", item)
}

fn joined<T>(
    items: &[T],
    separator: &str,
    item: impl Fn(&mut Formatter, &T) -> fmt::Result,
) -> impl Display {
    from_fn(move |f| {
        for (index, each) in items.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { separator })?;
            item(f, each)?;
        }
        Ok(())
    })
}
