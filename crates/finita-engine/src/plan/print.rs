//! Plans as text.

use std::fmt::Write;

use finita_ir::{Comparator, Kind, Program, Rule};

use super::{Bound, Gathered, Keep, Lookup, Op, Output, Plan, SpanJoin};
use crate::Interner;
use crate::clause::{Arg, Expr, Range, Test, Var};
use crate::storage::Measure;

/// One line for each step of `plan`, which runs `rule` into a table with `set_column`.
///
/// A variable in braces holds a set, and `Δ` marks the tuples that the last round added.
pub(crate) fn print(
    plan: &Plan,
    rule: &Rule,
    set_column: usize,
    program: &Program,
    interner: &Interner,
) -> String {
    let mut out = String::new();
    Printer { rule, set_column, program, interner }.plan(plan, 4, &mut out);
    out
}

struct Printer<'a> {
    rule: &'a Rule,
    set_column: usize,
    program: &'a Program,
    interner: &'a Interner,
}

impl Printer<'_> {
    fn plan(&self, plan: &Plan, indent: usize, out: &mut String) {
        let line = |text: String, out: &mut String| _ = writeln!(out, "{:indent$}{text}", "");
        for step in &plan.steps {
            line(self.op(&step.op), out);
            if let Op::Aggregate { plan, .. } = &step.op {
                self.plan(plan, indent + 2, out);
            }
        }
        line(self.output(&plan.output), out);
    }

    fn op(&self, op: &Op) -> String {
        match op {
            Op::Join { lookup, binds, set } => {
                let verb = if lookup.index.is_some() { "join" } else { "scan" };
                format!("{verb} {}", self.lookup(lookup, binds, *set))
            }
            Op::Probe { lookup, set, keep } => {
                let verb = match keep {
                    Keep::Found => "probe",
                    Keep::Missing => "exclude",
                    Keep::All => "fetch",
                };
                format!("{verb} {}", self.lookup(lookup, &[], *set))
            }
            Op::Image { lookup, over, set } => {
                format!(
                    "union over {} of {}",
                    self.set(*over),
                    self.lookup(lookup, &[], Some(*set))
                )
            }
            Op::Reach { lookup, over, set } => {
                format!("close {} under {}", self.set(*over), self.lookup(lookup, &[], Some(*set)))
            }
            Op::Span(join) => self.span_join(join),
            Op::Expand { set } => format!("expand {}", self.set(*set)),
            Op::Member { set, value, wanted } => {
                let relation = if *wanted { "in" } else { "not in" };
                format!("test {} {relation} {}", self.arg(*value, Kind::Number), self.set(*set))
            }
            Op::Intersect { set, other } => {
                format!("intersect {} with {}", self.set(*set), self.set(*other))
            }
            Op::Subtract { set, other } => {
                format!("subtract {} from {}", self.set(*other), self.set(*set))
            }
            Op::Restrict { set, kind, bounds } => {
                let bound = |each: &Bound| {
                    format!("{} {}", each.comparator.name(), self.expr(&each.value, *kind))
                };
                format!("restrict {} {}", self.set(*set), list(bounds.iter().map(bound)))
            }
            Op::Extreme { set, comparator, .. } => {
                let which = if *comparator == Comparator::Less { "least" } else { "greatest" };
                format!("take the {which} of {}", self.set(*set))
            }
            Op::Regroup { key, var } => {
                let set = var.and_then(Gathered::var).map(|var| self.set(var));
                format!("regroup ({})", list(key.iter().map(|&var| self.var(var)).chain(set)))
            }
            Op::Test { test: Test::Compare { comparator, kind, left, right }, .. } => {
                format!(
                    "test {} {} {}",
                    self.expr(left, *kind),
                    comparator.name(),
                    self.expr(right, *kind)
                )
            }
            Op::Test { test: Test::Text { test, negated, pattern, text }, .. } => {
                let operands = list([pattern, text].map(|side| self.expr(side, Kind::Symbol)));
                format!("test {}{}({operands})", if *negated { "!" } else { "" }, test.name())
            }
            Op::Test { test: Test::Undefined(..), .. } => "test undefined".to_owned(),
            Op::Define { var, value, .. } => {
                format!("let {} = {}", self.var(*var), self.expr(value, Kind::Number))
            }
            Op::Build { var, constructor, fields, must_exist } => {
                let fields = fields.iter().zip(self.interner.fields(*constructor));
                let term =
                    self.term(*constructor, fields.map(|(&field, &kind)| self.arg(field, kind)));
                format!("{} {} = {term}", if *must_exist { "find" } else { "let" }, self.var(*var))
            }
            Op::Unpack { term, constructor, binds } => {
                let fields =
                    (0..self.interner.fields(*constructor).len()).map(|at| self.bound(binds, at));
                format!(
                    "match {} with {}",
                    self.arg(*term, Kind::Term),
                    self.term(*constructor, fields)
                )
            }
            Op::Range { range, var } => format!("for {} in {}", self.var(*var), self.range(range)),
            Op::InRange { range, value } => {
                format!("test {} in {}", self.arg(*value, range.kind), self.range(range))
            }
            Op::Aggregate { var, parameters, .. } => {
                format!(
                    "let {} = for each ({})",
                    self.var(*var),
                    list(parameters.iter().map(|&var| self.var(var)))
                )
            }
        }
    }

    /// `search q(k, f, t) where f <= x, t > y`
    fn span_join(&self, join: &SpanJoin) -> String {
        let (relation, kinds) = (
            &self.program.schema[join.source.relation],
            self.program.schema.kinds(join.source.relation),
        );
        let args = kinds.iter().enumerate().map(|(column, &kind)| {
            match join.index.columns.iter().position(|&each| each == column) {
                Some(at) => self.arg(join.key[at], kind),
                None => self.bound(&join.binds, column),
            }
        });
        let limits =
            join.index.measures.iter().zip(&join.limits).map(|((measure, is_ceiling), limit)| {
                let comparator = [[">=", ">"], ["<=", "<"]][usize::from(*is_ceiling)]
                    [usize::from(limit.is_strict)];
                format!(
                    "{} {comparator} {}",
                    measure_text(measure, &relation.columns),
                    self.expr(&limit.value, Kind::Number)
                )
            });
        let filters = join.index.filters.iter().map(|sides| {
            sides.each_ref().map(|side| measure_text(side, &relation.columns)).join(" <= ")
        });
        let limits = limits.chain(filters);
        let delta = if join.source.delta { "Δ" } else { "" };
        format!("search {delta}{}({}) where {}", relation.name, list(args), list(limits))
    }

    fn output(&self, output: &Output) -> String {
        match output {
            Output::Tuples { key, value } => {
                let relation = self.rule.head.relation;
                let kinds = self.program.schema.kinds(relation);
                let mut key = key.iter();
                let args = kinds.iter().enumerate().map(|(column, &kind)| match *value {
                    Gathered::Set(var) if column == self.set_column => self.set(var),
                    Gathered::Cell(arg) if column == self.set_column => self.arg(arg, kind),
                    Gathered::Set(_) | Gathered::Cell(_) => {
                        self.arg(key.next().copied().unwrap_or(Arg::Any), kind)
                    }
                });
                format!("emit {}({})", self.program.schema[relation].name, list(args))
            }
            Output::Fold(fold) => {
                let mut words = vec![fold.aggregator.name().to_owned()];
                words.extend(fold.value.map(|(value, kind)| self.arg(value, kind)));
                words.extend(fold.weights.iter().map(|&var| format!("times |{}|", self.set(var))));
                let distinct =
                    fold.distinct.as_ref().map(|vars| list(vars.iter().map(|&var| self.var(var))));
                words.extend(distinct.map(|vars| format!("once for each ({vars})")));
                words.join(" ")
            }
            Output::Nowhere => "discard".to_owned(),
        }
    }

    fn lookup(&self, lookup: &Lookup, binds: &[(usize, Var)], set: Option<Var>) -> String {
        let (source, set_column) = (lookup.access.source, lookup.access.set_column);
        let args = self.program.schema.kinds(source.relation).into_iter().enumerate().map(
            |(column, kind)| {
                let position = lookup.access.position(column);
                match lookup.positions.iter().position(|&known| known == position) {
                    _ if column == set_column => {
                        set.map_or_else(|| "_".to_owned(), |set| self.set(set))
                    }
                    Some(known) => self.arg(lookup.key[known], kind),
                    None => self.bound(binds, position),
                }
            },
        );
        let delta = if source.delta { "Δ" } else { "" };
        format!("{delta}{}({})", self.program.schema[source.relation].name, list(args))
    }

    fn bound(&self, binds: &[(usize, Var)], position: usize) -> String {
        binds
            .iter()
            .find(|bind| bind.0 == position)
            .map_or_else(|| "_".to_owned(), |bind| self.var(bind.1))
    }

    fn term(
        &self,
        constructor: finita_ir::ConstructorId,
        fields: impl Iterator<Item = String>,
    ) -> String {
        match &self.program.schema.types[constructor].name {
            Some(name) => format!("${name}({})", list(fields)),
            None => format!("[{}]", list(fields)),
        }
    }

    fn range(&self, range: &Range) -> String {
        let Some(to) = range.to else {
            return format!("members({})", self.arg(range.from, Kind::Term));
        };
        let args = [range.from, to].into_iter().chain(range.step);
        format!("range({})", list(args.map(|arg| self.arg(arg, range.kind))))
    }

    fn expr(&self, expr: &Expr, kind: Kind) -> String {
        match expr {
            Expr::Var(var) => self.var(*var),
            Expr::Const(word) => self.arg(Arg::Const(self.interner.number(*word)), kind),
            Expr::Call(finita_ir::Function::User(id, _), _, arguments) => {
                let types = &self.program.schema.types;
                let operands = arguments.iter().zip(&types[*id].parameters);
                let operands: Vec<_> =
                    operands.map(|(each, slot)| self.expr(each, types[slot.ty].kind)).collect();
                format!("@{}({})", types[*id].name, list(operands))
            }
            Expr::Call(function, kind, arguments) => {
                let is_position = |at: usize| *function == finita_ir::Function::Substring && at > 0;
                let kind = |at: usize| match (function, *kind) {
                    (finita_ir::Function::Time(function), Kind::Time(ty)) => {
                        function.operand(at, ty, self.program.schema.types.calendar(ty))
                    }
                    _ if is_position(at) => Kind::Number,
                    _ => *kind,
                };
                let operands: Vec<_> = arguments
                    .iter()
                    .enumerate()
                    .map(|(at, each)| self.expr(each, kind(at)))
                    .collect();
                call_text(*function, operands)
            }
        }
    }

    fn arg(&self, arg: Arg, kind: Kind) -> String {
        match arg {
            Arg::Var(var) => self.var(var),
            Arg::Const(cell) => self
                .program
                .schema
                .types
                .display_value(&self.interner.decode(kind, cell))
                .to_string(),
            Arg::Any => "_".to_owned(),
        }
    }

    fn set(&self, var: Var) -> String {
        format!("{{{}}}", self.var(var))
    }

    fn var(&self, var: Var) -> String {
        let name = self.rule.variables.get(var.0).and_then(|variable| variable.name.clone());
        name.unwrap_or_else(|| format!("%{}", var.0))
    }
}

/// A column is `.name`.
fn measure_text(measure: &Measure, columns: &[finita_ir::Column]) -> String {
    match measure {
        Measure::Column(column) => format!(".{}", columns[*column].name),
        Measure::Const(word) => word.to_string(),
        Measure::Call(function, _, operands) => {
            call_text(*function, operands.iter().map(|each| measure_text(each, columns)).collect())
        }
    }
}

fn call_text(function: finita_ir::Function, mut operands: Vec<String>) -> String {
    if let finita_ir::Function::Time(function) = function {
        operands.extend(function.field().map(|index| (index + 1).to_string()));
    }
    if function.is_infix() {
        format!("({})", operands.join(&format!(" {} ", function.name())))
    } else {
        format!("{}({})", function.name(), list(operands))
    }
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}
