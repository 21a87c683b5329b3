//! Words for the verdicts `finite`, `term-bounded` and `representable`.

use finita_analysis::functional::{Blame, Departure};
use finita_analysis::{ColumnRef, Doubt, Finiteness, Flow, Proof, Trend, Witness};
use finita_ir::{Kind, Program, RelationId, Value, unknown_variant};
use finita_lower::{Entity, Span};
use rustc_hash::FxHashSet;

use super::{Wording, either};
use crate::diagnostic::Draft;
use crate::{Answer, Code, Compiler, Diagnostic, Property, Verdict, departure_reason, queries};

/// How many facts of a witness, and rules of a cycle, a sentence lists.
const MOST_LISTED: usize = 12;

impl Compiler {
    /// One warning if something that the program asks for is not proved finite. It takes
    /// `.infinite` relations as finite, as a run finds them, and spends no time on a witness.
    pub fn runaway_warning(&self) -> Option<Diagnostic> {
        let doubt = queries::runaway(&self.db, self.sources).as_ref()?;
        let speaker = Speaker::new(self)?;
        let draft = speaker.doubtful(doubt).note("`finita check` looks for an input that shows it");
        Some(self.finish(draft))
    }

    pub(crate) fn finite_verdicts(&self) -> Vec<Verdict> {
        let Some(speaker) = Speaker::new(self) else { return Vec::new() };
        let mut shown = FxHashSet::default();
        let word = |(relation, rule, finiteness): (_, _, &Finiteness)| match finiteness {
            Finiteness::Finite(proof) => speaker.finite(relation, rule, *proof),
            Finiteness::Infinite(witness, doubt) => {
                let is_start = witness.source.relation == relation;
                speaker.infinite(witness, doubt, is_start && shown.insert(doubt.rule))
            }
            Finiteness::Unknown(doubt) => {
                let is_start = speaker.program.rules[doubt.rule].head.relation == relation;
                speaker.unknown(doubt, is_start && shown.insert(doubt.rule))
            }
        };
        speaker.derived().map(word).collect()
    }

    pub(crate) fn term_bounded_verdicts(&self) -> Vec<Verdict> {
        let builds_terms =
            |speaker: &Speaker| speaker.program.schema.types.constructors().len() > 0;
        let Some(speaker) = Speaker::new(self).filter(builds_terms) else { return Vec::new() };
        let causes = queries::unbounded_terms(&self.db, self.sources);
        let word = |(relation, rule, finiteness): (RelationId, _, _)| {
            speaker.term_bounded(relation, rule, causes[relation.index()], finiteness)
        };
        speaker.derived().map(word).collect()
    }

    pub(crate) fn representable_verdicts(&self) -> Vec<Verdict> {
        let Some(speaker) = Speaker::new(self) else { return Vec::new() };
        let found = queries::representable(&self.db, self.sources);
        let word = |(relation, first, finiteness): (RelationId, _, _)| {
            Some(speaker.representable(relation, first, found[relation.index()]?, finiteness))
        };
        speaker.derived().filter_map(word).collect()
    }
}

struct Speaker<'a> {
    compiler: &'a Compiler,
    program: &'a Program,
}

impl<'a> Speaker<'a> {
    fn new(compiler: &'a Compiler) -> Option<Self> {
        let program = queries::program(&compiler.db, compiler.sources).as_ref()?;
        Some(Speaker { compiler, program })
    }

    /// Each derived relation that the user named, with its first rule, in the order of those.
    fn derived(&self) -> impl Iterator<Item = (RelationId, usize, &'a Finiteness)> + use<'a> {
        let verdicts = queries::finiteness(&self.compiler.db, self.compiler.sources);
        let mut is_done = vec![false; verdicts.len()];
        let helpers =
            self.program.schema.relations().filter(|(_, it)| it.name != it.written_name());
        helpers.for_each(|(helper, _)| is_done[helper.index()] = true);
        self.program.rules.iter().enumerate().filter_map(move |(index, rule)| {
            let relation = rule.head.relation;
            let is_first =
                !rule.body.is_empty() && !std::mem::replace(&mut is_done[relation.index()], true);
            Some((relation, index, verdicts[relation.index()].as_ref().filter(|_| is_first)?))
        })
    }

    fn finite(&self, relation: RelationId, rule: usize, proof: Proof) -> Verdict {
        let (method, reason) = match proof {
            Proof::NoGrowth => (
                "no-growth",
                "it reads finite relations, and no recursion makes new values for it".into(),
            ),
            Proof::SizeLimit => ("size-limit", "its `.limitsize` ends its recursion".into()),
            Proof::Empty => ("empty", "none of its rules can ever fire".into()),
            Proof::Bounds => ("bounds", "each of its columns stays within bounds".into()),
            Proof::Descent(column) => {
                let column = self.column(column);
                (
                    "descent",
                    format!("it grows only while a finite column moves one way, as {column} does"),
                )
            }
            Proof::Superfinite(method) => {
                (method.name(), "it is finite in every fixpoint model".into())
            }
            other => unknown_variant(&other),
        };
        self.verdict(Property::Finite, relation, (Answer::Yes, method), rule, vec![reason])
    }

    fn infinite(&self, witness: &Witness, doubt: &Doubt, explain: bool) -> Verdict {
        let relation = witness.column.relation;
        let blamed =
            witness.cycle.iter().find(|&&rule| rule == doubt.rule).or(witness.cycle.first());
        let rule = *witness.onward.last().or(blamed).expect("some rule derives the relation");
        let mut evidence = vec![self.growth(witness)];
        evidence.extend(self.demonstration(witness));
        evidence.push(self.advice(doubt));
        let draft = explain.then(|| {
            let message = format!("{} is infinite on some input", self.name(relation));
            let draft = Draft::new(Code::Runaway, self.span(rule), message).here(&evidence[0]);
            let mut spans = vec![self.span(rule)];
            for span in witness.cycle.iter().take(MOST_LISTED).map(|&each| self.span(each)) {
                spans.extend((!spans.contains(&span)).then_some(span));
            }
            let draft = spans[1..]
                .iter()
                .fold(draft, |draft, &span| draft.there(span, "the cycle goes through here"));
            evidence[1..].iter().fold(draft, |draft, note| draft.note(note))
        });
        let mut verdict =
            self.verdict(Property::Finite, relation, (Answer::No, "witness"), rule, evidence);
        verdict.diagnostic = draft.map(|draft| self.compiler.finish(draft));
        let facts =
            witness.input.iter().map(|(relation, row)| format!("{}.", self.fact(*relation, row)));
        verdict.witness = witness.endless.is_empty().then(|| facts.collect());
        verdict
    }

    fn unknown(&self, doubt: &Doubt, explain: bool) -> Verdict {
        let method = if doubt.trend == Trend::OverBudget { "budget" } else { "growth" };
        let evidence = vec![self.suspicion(doubt), self.advice(doubt)];
        let mut verdict = self.verdict(
            Property::Finite,
            doubt.column.relation,
            (Answer::Unknown, method),
            doubt.rule,
            evidence,
        );
        verdict.diagnostic = explain.then(|| self.compiler.finish(self.doubtful(doubt)));
        verdict
    }

    fn doubtful(&self, doubt: &Doubt) -> Draft {
        let message = format!("{} may be infinite", self.name(doubt.column.relation));
        Draft::new(Code::Runaway, self.span(doubt.rule), message)
            .here(self.suspicion(doubt))
            .note(self.advice(doubt))
    }

    /// It is a `no` where infinitely many rows are known to pass through the rule that is to blame.
    fn representable(
        &self,
        relation: RelationId,
        first: usize,
        found: Result<Option<usize>, Blame>,
        finiteness: &Finiteness,
    ) -> Verdict {
        let (answer, rule, reason) = match found {
            Ok(Some(index)) => {
                let column = self.column(ColumnRef { relation, index });
                (Answer::Yes, first, format!("its rules are functional in {column}"))
            }
            Ok(None) => (Answer::Yes, first, "no functional column reaches it".into()),
            Err(Blame { origin, departure }) => {
                let is_blamed = |&index: &usize| self.program.rules[index].origin == origin;
                let rule = (0..self.program.rules.len()).find(is_blamed).unwrap_or(first);
                let is_used = matches!(finiteness, Finiteness::Infinite(witness, _)
                    if departure == Departure::InfiniteBase || witness.cycle.iter().chain(&witness.onward).any(is_blamed));
                let is_final =
                    is_used && !matches!(departure, Departure::Aggregate | Departure::Negation);
                let answer = if is_final { Answer::No } else { Answer::Unknown };
                (
                    answer,
                    rule,
                    format!("this rule is not functional: it {}", departure_reason(departure)),
                )
            }
        };
        self.verdict(Property::Representable, relation, (answer, "functional"), rule, vec![reason])
    }

    fn term_bounded(
        &self,
        relation: RelationId,
        first: usize,
        cause: Option<Flow>,
        finiteness: &Finiteness,
    ) -> Verdict {
        let (answer, rule, evidence) = match (cause, finiteness) {
            (None, _) => (
                (Answer::Yes, "term-graph"),
                first,
                vec!["no cycle of rules deepens its terms".into()],
            ),
            (_, Finiteness::Finite(_)) => (
                (Answer::Yes, "finite"),
                first,
                vec!["it is finite, though the depth may depend on the input".into()],
            ),
            (Some(cause), Finiteness::Infinite(witness, _)) if witness.deepens => {
                let evidence =
                    [self.growth(witness)].into_iter().chain(self.demonstration(witness));
                ((Answer::No, "witness"), cause.rule, evidence.collect())
            }
            (Some(cause), _) => {
                let (to, from) = (self.column(cause.to), self.column(cause.from));
                (
                    (Answer::Unknown, "term-graph"),
                    cause.rule,
                    vec![format!("{to} may take ever deeper terms from {from}")],
                )
            }
        };
        self.verdict(Property::TermBounded, relation, answer, rule, evidence)
    }

    fn growth(&self, witness: &Witness) -> String {
        let what = if witness.deepens { "ever deeper terms" } else { "infinitely many values" };
        let from = if witness.source == witness.column {
            String::new()
        } else {
            format!(" from {}", self.column(witness.source))
        };
        format!("{} gets {what}{from}", self.column(witness.column))
    }

    /// The input, the cycle and what it derives.
    fn demonstration(&self, witness: &Witness) -> Vec<String> {
        let facts =
            witness.input.iter().map(|(relation, row)| format!("{}.", self.fact(*relation, row)));
        let mut sentences = vec![match listed(facts, " ") {
            facts if !facts.is_empty() => format!("an input that shows it: {facts}"),
            _ if witness.endless.is_empty() => {
                "it needs no input beyond the program's own facts".into()
            }
            _ => String::new(),
        }];
        sentences.retain(|sentence| !sentence.is_empty());
        if !witness.endless.is_empty() {
            let names = listed(witness.endless.iter().map(|&each| self.name(each)), " and ");
            sentences.push(format!(
                "it takes endless rows of {names}, with new values in each, which no `.fc` forbids"
            ));
        }
        if !witness.cycle.is_empty() {
            let line =
                |&rule: &usize| self.compiler.texts().location(self.span(rule)).line.to_string();
            let lines = listed(witness.cycle.iter().map(line), " → ");
            let cycle = if witness.cycle.len() == 1 {
                "the rule on line"
            } else {
                "the cycle of rules on lines"
            };
            let rows = witness
                .rows
                .iter()
                .map(|row| format!("{}, ", self.fact(witness.source.relation, row)));
            let rows = if witness.rows.is_empty() {
                String::new()
            } else {
                format!(": {}…", rows.collect::<String>())
            };
            sentences.push(format!("{cycle} {lines} repeats for ever{rows}"));
        }
        sentences.extend(
            witness.overflows.then(|| "a run stops when a number overflows 64 bits".into()),
        );
        sentences
    }

    fn suspicion(&self, doubt: &Doubt) -> String {
        let trend = match doubt.trend {
            Trend::Rises => "may rise without end",
            Trend::Falls => "may fall without end",
            Trend::Drifts => "may take new values without end",
            Trend::Lengthens => "may get longer without end",
            Trend::Deepens => "may get new terms without end",
            Trend::Unconstrained => "may hold infinitely many values",
            Trend::OverBudget => "may grow, and the search for a bound ran out of steps",
            other => unknown_variant(&other),
        };
        let source = self.column(doubt.source);
        if doubt.source == doubt.column {
            format!("{source} {trend}")
        } else {
            format!("{} is filled from {source}, which {trend}", self.column(doubt.column))
        }
    }

    fn advice(&self, doubt: &Doubt) -> String {
        const COUNT: &str =
            "count the steps in another column, and guard that with a test such as `steps < 100`";
        let (schema, rule, source) =
            (&self.program.schema, &self.program.rules[doubt.rule], doubt.source);
        if doubt.trend == Trend::Unconstrained {
            let constraint =
                format!("`.fc {}: -> {}`", schema[source.relation].name, source.index + 1);
            return format!(
                "to bound it, join it with a finite relation, or state a constraint such as {constraint}"
            );
        }
        let term = schema.display_term(rule, &rule.head.arguments[source.index]);
        let guard = match (source.kind(schema), doubt.trend) {
            (Kind::Float | Kind::Term, _) => return format!("to bound it, {COUNT}"),
            (Kind::Time(_), Trend::Rises) => format!("{term} precedes deadline"),
            (Kind::Time(_), _) => format!("{term} within first..last"),
            (Kind::Symbol, _) => format!("strlen({term}) <= 100"),
            (Kind::Unsigned, _) | (_, Trend::Rises) => format!("{term} <= 1000"),
            (_, Trend::Falls) => format!("{term} >= 0"),
            _ => format!("{term} >= 0, {term} <= 1000"),
        };
        let ways =
            [format!("add a guard such as `{guard}`"), "join it with a finite relation".into()];
        format!("to bound it, {}", either(ways))
    }

    fn verdict(
        &self,
        property: Property,
        relation: RelationId,
        answer: (Answer, &'static str),
        rule: usize,
        evidence: Vec<String>,
    ) -> Verdict {
        let location = self.compiler.texts().location(self.span(rule));
        Verdict::new(
            property,
            self.program.schema[relation].name.clone(),
            answer,
            location,
            evidence,
        )
    }

    fn fact(&self, relation: RelationId, row: &[Value]) -> String {
        let schema = &self.program.schema;
        let values: Vec<_> =
            row.iter().map(|value| schema.types.display_value(value).to_string()).collect();
        format!("{}({})", schema[relation].name, values.join(", "))
    }

    fn span(&self, rule: usize) -> Span {
        self.compiler.span(self.program.rules[rule].origin).expect("each rule comes from a clause")
    }

    fn name(&self, relation: RelationId) -> String {
        format!("`{}`", self.program.schema[relation].name)
    }

    fn column(&self, column: ColumnRef) -> String {
        let (db, sources) = (&self.compiler.db, self.compiler.sources);
        let (map, declared) = (&queries::outline(db, sources).map, queries::inferred(db, sources));
        let wording = Wording {
            span: self.span(0),
            clause: None,
            texts: self.compiler.texts(),
            map,
            declared,
        };
        wording.entity(Entity::Column(column.relation, column.index))
    }
}

fn listed(items: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    let rest = (items.len() > MOST_LISTED).then(|| "…".to_owned());
    items.take(MOST_LISTED).chain(rest).collect::<Vec<_>>().join(separator)
}
