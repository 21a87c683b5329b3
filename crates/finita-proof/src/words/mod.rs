//! Rows and literals under the names that the user wrote.

mod theories;
mod times;

use finita_engine::{Cell, Interner};
use finita_ir::{
    Aggregate, Aggregator, Atom, ConstructorId, Kind, Literal, Program, RelationId, Rule, Shape,
    Term, Value, Variable, VariableId,
};
use rustc_hash::FxHashMap;

use self::theories::Phrase;

/// A term is shown down to this depth, since a run may build one that is deeper than any stack.
const DEEPEST: usize = 200;
/// And with so many constructors, since one that shares its parts may have exponentially many.
const LARGEST: usize = 2000;

pub(crate) struct Words {
    /// Has the core's relations under the names that are shown, and no rules.
    shown: Program,
    /// For each relation of the core, that of the user's whose rows it holds.
    written: Vec<Option<RelationId>>,
    /// The constructors that only mark a value as known.
    known: Vec<ConstructorId>,
    /// The relations that pair equal values.
    same: Vec<RelationId>,
    /// For the helpers of theories.
    phrases: FxHashMap<RelationId, Phrase>,
    /// The first constructor that the user did not write.
    first_added: usize,
}

impl Words {
    pub(crate) fn new(written: &Program, core: &Program) -> Self {
        let own = written.schema.relations().filter(|(_, relation)| !relation.name.contains(' '));
        let own = FxHashMap::from_iter(own.map(|(id, relation)| (&*relation.name, id)));
        let (mut shown, mut originals) = (Program::default(), Vec::new());
        (shown.schema, shown.functions) = (core.printed_schema(), written.functions.clone());
        for (id, relation) in core.schema.relations() {
            let is_twin = relation
                .name
                .split(' ')
                .skip(1)
                .all(|it| matches!(it, "open" | "recorded" | "pieces" | "input"));
            let original = own.get(relation.written_name()).copied().filter(|_| is_twin);
            if original.is_some() {
                shown.schema[id].name = relation.written_name().to_owned();
            }
            originals.push(original);
        }
        let wrappers = core.schema.types.iter().skip(written.schema.types.iter().len());
        let known = wrappers.filter_map(|(_, ty)| match &ty.shape {
            Shape::Algebraic(branches) => branches.first().copied(),
            _ => None,
        });
        Words {
            phrases: theories::phrases(core),
            first_added: written.schema.types.constructors().len(),
            known: known.collect(),
            shown,
            written: originals,
            same: core.merging.same.clone(),
        }
    }

    /// The relation of the user's whose rows `relation` holds, unless it is a helper.
    pub(crate) fn written(&self, relation: RelationId) -> Option<RelationId> {
        self.written.get(relation.index()).copied().flatten()
    }

    /// Whether a reader knows what a row of `relation` means.
    pub(crate) fn is_familiar(&self, relation: RelationId) -> bool {
        self.written(relation).is_some() || self.same.contains(&relation)
    }

    /// Whether a column of `head` has a value that a view or a dependency invents.
    pub(crate) fn has_unknown(&self, head: &Atom) -> bool {
        let is_unknown =
            |id: &ConstructorId| id.index() >= self.first_added && !self.known.contains(id);
        head.arguments.iter().any(|term| matches!(term, Term::Construct(id, _) if is_unknown(id)))
    }

    pub(crate) fn value(&self, interner: &Interner, kind: Kind, cell: Cell) -> Value {
        self.part(interner, (kind, cell), 0, &mut { LARGEST })
    }

    fn part(
        &self,
        interner: &Interner,
        (kind, cell): (Kind, Cell),
        depth: usize,
        left: &mut usize,
    ) -> Value {
        if kind != Kind::Term {
            return interner.decode(kind, cell);
        } else if depth == DEEPEST || *left == 0 {
            return "…".into();
        }
        *left -= 1;
        let mut part = |kind, &cell| self.part(interner, (kind, cell), depth + 1, left);
        if let Some((kind, members)) = interner.set_of(cell) {
            return Value::Set(members.iter().map(|member| part(kind, member)).collect());
        }
        let Some((id, cells)) = interner.term_of(cell) else { return Value::Nil };
        let types = &self.shown.schema.types;
        let fields = types[id].fields.iter().zip(cells);
        let mut fields =
            Vec::from_iter(fields.map(|(field, cell)| part(types[field.ty].kind, cell)));
        if self.known.contains(&id) { fields.remove(0) } else { Value::Term(id, fields.into()) }
    }

    pub(crate) fn values(
        &self,
        interner: &Interner,
        relation: RelationId,
        row: &[Cell],
    ) -> Vec<Value> {
        let columns = self.shown.schema.kinds(relation).into_iter().zip(row);
        columns.map(|(kind, &cell)| self.value(interner, kind, cell)).collect()
    }

    pub(crate) fn fact(&self, relation: RelationId, row: &[Value]) -> String {
        let types = &self.shown.schema.types;
        self.atom(relation, row.iter().map(|it| types.display_value(it).to_string()).collect())
    }

    fn atom(&self, relation: RelationId, mut arguments: Vec<String>) -> String {
        let name = &self.shown.schema[relation].name;
        let function = self.written(relation).and_then(|it| self.shown.function(it));
        match function.and_then(|function| Some((function.is_set_valued, arguments.pop()?))) {
            _ if self.same.contains(&relation) => arguments.join(" = "),
            Some((true, member)) => format!("{member} in {name}({})", arguments.join(", ")),
            Some((false, value)) => format!("{name}({}) = {value}", arguments.join(", ")),
            None => format!("{name}({})", arguments.join(", ")),
        }
    }

    /// `literal`, which is over the variables of `rule`, with those that have a `value` filled in.
    pub(crate) fn literal(
        &self,
        rule: &Rule,
        literal: &Literal,
        value: &dyn Fn(VariableId) -> Option<Value>,
    ) -> String {
        let (mut literal, mut variables) = (literal.clone(), rule.variables.clone());
        // A result has to stay a variable, so it is given its value as a name.
        let mut results = Vec::new();
        literal.walk(&mut |each| {
            if let Literal::Range { result, .. } | Literal::Aggregate(Aggregate { result, .. }) =
                each
            {
                results.push(*result);
            }
        });
        for &result in &results {
            let Some(value) = value(result) else { continue };
            let name = self.shown.schema.types.display_value(&value).to_string();
            variables[result.index()] = Variable::named(name, value.kind());
        }
        literal
            .substitute(&mut |it| value(it).filter(|_| !results.contains(&it)).map(Term::Constant));
        let is_marked = |term: &Term| {
            matches!(term, Term::Construct(id, _) if self.known.contains(id))
                && ground(term).is_none()
        };
        let asks_known = literal.equation().is_some_and(|[_, right]| is_marked(right));
        literal.for_each_term_mut(&mut |term| self.unwrap(term));
        let head = Atom { relation: rule.head.relation, arguments: Vec::new() };
        let mut alone = Rule::new(head, vec![literal], Vec::new(), rule.origin);
        alone.renumber_from(&variables);
        match alone.body[0].equation().filter(|_| asks_known) {
            Some([left, _]) => format!("{} is known", self.argument(&alone, left)),
            None => self.instance(alone),
        }
    }

    /// The one literal of `alone`.
    fn instance(&self, mut alone: Rule) -> String {
        let schema = &self.shown.schema;
        if let Some(text) = times::simplify(&schema.types, &mut alone.body[0]) {
            return text;
        }
        let arguments =
            |atom: &Atom| Vec::from_iter(atom.arguments.iter().map(|it| self.argument(&alone, it)));
        match &alone.body[0] {
            literal @ (Literal::Positive(atom) | Literal::Negative(atom))
                if let Some(phrase) = self.phrases.get(&atom.relation) =>
            {
                let subject = |relation| self.atom(relation, arguments(atom));
                phrase.text(literal.positive().is_some(), &subject, &arguments(atom))
            }
            Literal::Positive(atom) => self.atom(atom.relation, arguments(atom)),
            Literal::Aggregate(Aggregate { aggregator: Aggregator::Set, result, body, .. })
                if let [Literal::Positive(atom)] = &body[..]
                    && self.shown.function(atom.relation).is_some_and(|it| it.is_set_valued)
                    && let Some(set) = &alone.variables[result.index()].name =>
            {
                let arguments = arguments(atom)[..atom.arguments.len() - 1].join(", ");
                format!("{}({arguments}) = {set}", schema[atom.relation].name)
            }
            literal => schema.display_literal(&alone, literal).to_string(),
        }
    }

    fn argument(&self, rule: &Rule, term: &Term) -> String {
        match (ground(term), term.variable()) {
            (Some(value), _) => self.shown.schema.types.display_value(&value).to_string(),
            (_, Some(it)) if rule.variables[it.index()].name.is_none() => "_".to_owned(),
            _ => self.shown.schema.display_term(rule, term).to_string(),
        }
    }

    fn unwrap(&self, term: &mut Term) {
        if let Term::Construct(id, arguments) = term {
            arguments.iter_mut().for_each(|argument| self.unwrap(argument));
            if self.known.contains(id) {
                *term = arguments.remove(0);
            }
        }
    }
}

/// The value of `term`, if it has only constants and constructors.
pub(crate) fn ground(term: &Term) -> Option<Value> {
    match term {
        Term::Constant(value) => Some(value.clone()),
        Term::Construct(id, fields) => {
            Some(Value::Term(*id, fields.iter().map(ground).collect::<Option<_>>()?))
        }
        _ => None,
    }
}
