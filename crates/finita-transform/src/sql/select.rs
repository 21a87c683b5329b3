//! One rule as a `SELECT`.

use finita_ir::{
    Aggregate, Aggregator, Atom, Comparator, Function, Kind, Literal, Rule, Term, TextTest, Value,
    VariableId,
};

use super::values::{call, cast, column_type, constant};
use super::{Script, Written, commas, refuse};

/// A variable is replaced by its expression, so a chain of `=` can double that again and again.
const LONGEST_EXPRESSION: usize = 100_000;

#[derive(Default)]
pub(super) struct Select {
    pub(super) row: Vec<String>,
    pub(super) sources: Vec<Source>,
    /// What must hold, besides what the sources ask.
    pub(super) conditions: Vec<String>,
}

/// A table under an alias.
pub(super) struct Source {
    pub(super) table: String,
    /// One of its columns, which is never `NULL`.
    pub(super) column: String,
    /// How its rows must match those of the sources before it.
    pub(super) conditions: Vec<String>,
}

/// An atom whose row the caller supplies, and the expressions for its columns.
pub(super) type Given<'a> = (&'a Atom, &'a [String]);

impl Select {
    pub(super) fn all(table: &str, columns: &[String]) -> Self {
        let source =
            Source { table: table.into(), column: columns[0].clone(), conditions: Vec::new() };
        Select { row: columns.to_vec(), sources: vec![source], conditions: Vec::new() }
    }

    pub(super) fn of(script: &Script, rule: &Rule, given: Option<Given>) -> Written<Self> {
        Self::numbered(script, rule, given, &mut 0)
    }

    /// The same, with aliases that go on from the number `aliases`.
    pub(super) fn numbered(
        script: &Script,
        rule: &Rule,
        given: Option<Given>,
        aliases: &mut usize,
    ) -> Written<Self> {
        let mut writer = Writer { script, rule, values: vec![None; rule.variables.len()], aliases };
        let mut select = writer.body(&rule.body, given)?;
        for term in &rule.head.arguments {
            let value = if rule.body.is_empty() { Writer::term } else { Writer::typed };
            select.row.push(value(&writer, term, &mut select.conditions)?);
        }
        select.row.extend(select.row.is_empty().then(|| cast("1", Kind::Number)));
        Ok(select)
    }

    pub(super) fn distinct(&self) -> String {
        format!("SELECT DISTINCT {}{}", commas(&self.row), self.rest())
    }

    /// `FROM` and `WHERE`, each after a space.
    pub(super) fn rest(&self) -> String {
        let (tables, matches) = (
            self.sources.iter().map(|it| &it.table),
            self.sources.iter().flat_map(|it| &it.conditions),
        );
        let conditions: Vec<_> = matches.chain(&self.conditions).map(String::as_str).collect();
        let clause =
            |word, text: String| if text.is_empty() { text } else { format!(" {word} {text}") };
        clause("FROM", commas(tables)) + &clause("WHERE", conditions.join(" AND "))
    }
}

struct Writer<'a> {
    script: &'a Script<'a>,
    rule: &'a Rule,
    /// The expression for each variable that is bound.
    values: Vec<Option<String>>,
    aliases: &'a mut usize,
}

impl Writer<'_> {
    fn body(&mut self, body: &[Literal], given: Option<Given>) -> Written<Select> {
        let (mut select, mut computed) = (Select::default(), Vec::new());
        if let Some((atom, columns)) = given {
            select.conditions = self.bind(atom, columns, &mut computed)?;
        }
        let atoms = body.iter().filter_map(Literal::positive);
        for atom in atoms.filter(|atom| given.is_none_or(|given| !std::ptr::eq(given.0, *atom))) {
            let (table, columns) = self.alias(atom);
            let conditions = self.bind(atom, &columns, &mut computed)?;
            select.sources.push(Source { table, column: columns[0].clone(), conditions });
        }
        let mut pending: Vec<_> = body.iter().filter(|it| it.positive().is_none()).collect();
        while !pending.is_empty() {
            let Some(at) = pending.iter().position(|literal| self.is_ready(literal)) else {
                return refuse("a pattern, a range or a set's members", self.rule.origin);
            };
            let literal = pending.remove(at);
            let conditions = &mut select.conditions;
            match (literal, pending.iter().position(|test| self.denies(literal, test))) {
                (Literal::Aggregate(aggregate), Some(test)) => {
                    pending.remove(test);
                    conditions.push(format!(
                        "NOT EXISTS (SELECT 1{})",
                        self.body(&aggregate.body, None)?.rest()
                    ));
                }
                _ => self.literal(literal, conditions)?,
            }
        }
        for (column, term) in computed {
            let value = self.term(term, &mut select.conditions)?;
            select.conditions.push(format!("{column} = {value}"));
        }
        Ok(select)
    }

    /// The table of `atom` under a new alias, and its columns.
    fn alias(&mut self, atom: &Atom) -> (String, Vec<String>) {
        *self.aliases += 1;
        let (names, alias) = (&self.script.names[atom.relation], format!("t{}", self.aliases));
        let columns = names.columns.iter().map(|column| format!("{alias}.{column}"));
        (format!("{} AS {alias}", names.whole), columns.collect())
    }

    /// Binds the new variables of `atom`, and gives the conditions that can be stated already.
    fn bind<'t>(
        &mut self,
        atom: &'t Atom,
        columns: &[String],
        computed: &mut Vec<(String, &'t Term)>,
    ) -> Written<Vec<String>> {
        let mut conditions = Vec::new();
        for (term, column) in
            atom.arguments.iter().zip(columns).filter(|it| *it.0 != Term::Wildcard)
        {
            if self.is_known(term) {
                let value = self.term(term, &mut conditions)?;
                conditions.push(format!("{column} = {value}"));
            } else if let Some(variable) = term.variable() {
                self.values[variable.index()] = Some(column.clone());
            } else {
                computed.push((column.clone(), term));
            }
        }
        Ok(conditions)
    }

    fn is_known(&self, term: &Term) -> bool {
        !term.has_variable(&|variable| self.values[variable.index()].is_none())
    }

    fn is_ready(&self, literal: &Literal) -> bool {
        if let Literal::Aggregate(aggregate) = literal {
            return self
                .rule
                .parameters(aggregate)
                .iter()
                .all(|it| self.values[it.index()].is_some());
        }
        let mut sides = literal.equation().into_iter().flat_map(|[a, b]| [[a, b], [b, a]]);
        let mut is_known = true;
        literal.for_each_term(&mut |term| is_known &= self.is_known(term));
        is_known || sides.any(|[side, value]| side.variable().is_some() && self.is_known(value))
    }

    /// Whether `literal` is a count of which `test` says that it is zero, and nothing says more.
    fn denies(&self, literal: &Literal, test: &Literal) -> bool {
        let Literal::Aggregate(Aggregate { result, aggregator: Aggregator::Count, .. }) = literal
        else {
            return false;
        };
        let (count, zero) = (Term::Variable(*result), Term::Constant(0.into()));
        let mut uses = 0;
        let mut note = |variable| uses += usize::from(variable == *result);
        self.rule.head.arguments.iter().for_each(|term| term.for_each_variable(&mut note));
        self.rule.body.iter().for_each(|literal| literal.for_each_variable(&mut note));
        uses == 2
            && test
                .equation()
                .is_some_and(|sides| sides == [&count, &zero] || sides == [&zero, &count])
    }

    #[expect(clippy::wildcard_enum_match_arm, reason = "whatever is not listed is refused")]
    fn literal(&mut self, literal: &Literal, conditions: &mut Vec<String>) -> Written<()> {
        let condition = match literal {
            Literal::Negative(atom) => {
                let (table, columns) = self.alias(atom);
                let conditions = self.bind(atom, &columns, &mut Vec::new())?;
                let sources = vec![Source { table, column: String::new(), conditions }];
                format!("NOT EXISTS (SELECT 1{})", Select { sources, ..Select::default() }.rest())
            }
            Literal::Compare { comparator, left, right, .. } => {
                let open =
                    [(left, right), (right, left)].into_iter().find(|it| !self.is_known(it.0));
                match open.and_then(|(side, value)| side.variable().zip(Some(value))) {
                    Some((variable, value)) => {
                        let value = self.typed(value, conditions)?;
                        return self.assign(variable, value, conditions);
                    }
                    None if [left, right].contains(&&Term::Wildcard) => return Ok(()),
                    None => {
                        let word = if *comparator == Comparator::NotEqual {
                            "<>"
                        } else {
                            comparator.name()
                        };
                        format!(
                            "{} {word} {}",
                            self.term(left, conditions)?,
                            self.term(right, conditions)?
                        )
                    }
                }
            }
            Literal::Text { test: TextTest::Contains, negated, pattern, text } => {
                let (part, whole) = (self.term(pattern, conditions)?, self.term(text, conditions)?);
                let word = if *negated { "NOT " } else { "" };
                format!("{word}({part} = '' OR REPLACE({whole}, {part}, '') <> {whole})")
            }
            Literal::Aggregate(aggregate) => {
                let value = self.aggregate(aggregate)?;
                if matches!(
                    aggregate.aggregator,
                    Aggregator::Min | Aggregator::Max | Aggregator::Mean
                ) {
                    conditions.push(format!("{value} IS NOT NULL"));
                }
                return self.assign(aggregate.result, value, conditions);
            }
            Literal::False => "1 = 0".into(),
            Literal::Text { test, .. } => {
                return refuse(format!("`{}`", test.name()), self.rule.origin);
            }
            Literal::Range { .. } => return refuse("`range`", self.rule.origin),
            _ => {
                return refuse(
                    format!("`{}`", self.script.program.schema.display_literal(self.rule, literal)),
                    self.rule.origin,
                );
            }
        };
        conditions.push(condition);
        Ok(())
    }

    fn assign(
        &mut self,
        variable: VariableId,
        value: String,
        conditions: &mut Vec<String>,
    ) -> Written<()> {
        match &self.values[variable.index()] {
            Some(known) => conditions.push(format!("{known} = {value}")),
            None if value.len() > LONGEST_EXPRESSION => {
                return refuse("so long a chain of `=`", self.rule.origin);
            }
            None => self.values[variable.index()] = Some(value),
        }
        Ok(())
    }

    /// A table may repeat a row, so the rows of an aggregate are first made distinct.
    #[expect(clippy::wildcard_enum_match_arm, reason = "whatever is not listed is refused")]
    fn aggregate(&mut self, aggregate: &Aggregate) -> Written<String> {
        let kind = self.rule.variables[aggregate.result.index()].kind;
        let total = match aggregate.aggregator {
            Aggregator::Count => "COUNT(*)".into(),
            Aggregator::Sum if kind != Kind::Unsigned => cast("COALESCE(SUM(v), 0)", kind),
            Aggregator::Min => "MIN(v)".into(),
            Aggregator::Max => "MAX(v)".into(),
            Aggregator::Mean => cast("AVG(v)", kind),
            other => {
                return refuse(format!("this `{}`", other.name()), self.rule.origin);
            }
        };
        let outside = self.values.clone();
        let mut rows = self.body(&aggregate.body, None)?;
        let value = aggregate.value.as_ref().map(|value| self.typed(value, &mut rows.conditions));
        let inside = std::mem::replace(&mut self.values, outside);
        let own = inside
            .into_iter()
            .zip(&self.values)
            .filter_map(|(own, outer)| own.filter(|_| outer.is_none()));
        rows.row = vec![format!("{} AS v", value.transpose()?.unwrap_or("1".into()))];
        rows.row.extend(own.zip(1..).map(|(value, number)| format!("{value} AS v{number}")));
        Ok(format!("(SELECT {total} FROM ({}) AS a)", rows.distinct()))
    }

    /// The same as [`term`](Self::term), but a literal is given its type.
    fn typed(&self, term: &Term, conditions: &mut Vec<String>) -> Written<String> {
        let value = self.term(term, conditions)?;
        let Term::Constant(constant) = term else { return Ok(value) };
        Ok(if constant.kind() == Kind::Float { value } else { cast(&value, constant.kind()) })
    }

    /// The expression for a known term. Where it has no value, it adds a condition that fails.
    fn term(&self, term: &Term, conditions: &mut Vec<String>) -> Written<String> {
        let origin = self.rule.origin;
        if let Some(value) = term.variable().and_then(|it| self.values[it.index()].clone()) {
            return Ok(value);
        } else if let Term::Constant(value) = term {
            return constant(value).or_else(|what| refuse(what, origin));
        }
        let Term::Call(function, kind, arguments) = term else {
            return refuse("a record or a constructor term", origin);
        };
        // PostgreSQL would do arithmetic on small literals in 32 bits.
        let is_constant = arguments.iter().all(|it| matches!(it, Term::Constant(_)));
        let operand = if is_constant { Self::typed } else { Self::term };
        let operands: Vec<_> =
            arguments.iter().map(|it| operand(self, it, conditions)).collect::<Written<_>>()?;
        let zeros = [Value::from(0), Value::Unsigned(0), Value::from(0.0)];
        if matches!(function, Function::Divide | Function::Remainder)
            && !matches!(&arguments[1], Term::Constant(divisor) if !zeros.contains(divisor))
        {
            if *kind == Kind::Float || self.rule.body.is_empty() {
                return refuse("this division by what may be zero", origin);
            }
            conditions.push(format!("{} <> 0", operands[1]));
        }
        let is_short = operands.iter().map(String::len).sum::<usize>() << operands.len().min(20)
            < 100 * LONGEST_EXPRESSION
            || *function == Function::Concatenate;
        let found =
            column_type(*kind).filter(|_| is_short).and_then(|_| call(*function, *kind, &operands));
        found.map_or_else(
            || {
                refuse(
                    format!("`{}`", self.script.program.schema.display_term(self.rule, term)),
                    origin,
                )
            },
            Ok,
        )
    }
}
