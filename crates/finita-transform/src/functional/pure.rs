//! Replaces each mixed constructor by a pure one for each of its instances.

use finita_analysis::functional::{Signature, equal, replace_in_rule};
use finita_ir::{
    Atom, Column, ConstructorId, Literal, Origin, Program, RelationId, Rule, Shape, Term, TypeId,
    Types, Value,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::project_negations;

/// With the letters `$ext(_, "a")` and `$ext(_, "b")`, the rule `m($ext(s, y), x) :- i(y), m(s, x).`
/// becomes `m($ext_a(s), x) :- i("a"), m(s, x).` and `m($ext_b(s), x) :- i("b"), m(s, x).`
///
/// `letters` must hold every constructor that occurs in the model, with its arguments other than
/// the [spine](Signature::spine). The result has the same model, up to the names of those letters.
///
/// A constructor stays mixed if it is a record, can occur in an input file or is used inside an
/// aggregate. A rule that only looks for a term keeps a copy for the instances that never occur.
pub fn make_pure(program: &Program, letters: &[(ConstructorId, Vec<Value>)]) -> Program {
    let (mut pure, signature) = (program.clone(), Signature::new(program));
    let (types, fixed) = (&program.schema.types, fixed(program));
    let mut instances: FxHashMap<_, Vec<_>> = FxHashMap::default();
    let mut names: FxHashSet<_> =
        types.constructors().filter_map(|each| each.1.name.clone()).collect();
    for (id, arguments) in
        letters.iter().filter(|each| !each.1.is_empty() && !fixed.contains(&each.0))
    {
        let (Some(name), Some(spine)) = (&types[*id].name, signature.spine(*id)) else { continue };
        let words = arguments.iter().map(|value| types.display_value(value).to_string());
        let text =
            words.fold(name.clone(), |name, word| format!("{name}_{}", word.replace('"', "")));
        let mut name = text.replace(|each: char| !each.is_ascii_alphanumeric(), "_");
        while !names.insert(name.clone()) {
            name.push('_');
        }
        let field = vec![types[*id].fields[spine].clone()];
        let new = pure.schema.types.add_constructor(Some(name), types[*id].result, field);
        instances.entry(*id).or_default().push((arguments.clone(), new));
    }
    pure.schema.types = with_all_branches(&pure.schema.types);

    let mut purifier = Purifier { signature, instances, tables: FxHashMap::default(), pure };
    for rule in std::mem::take(&mut purifier.pure.rules) {
        let is_mixed = purifier.first_mixed(&rule, &[]).is_some();
        let rules =
            if is_mixed { project_negations(&mut purifier.pure.schema, rule) } else { vec![rule] };
        rules.into_iter().for_each(|rule| purifier.instantiate(rule, &[]));
    }
    purifier.pure
}

struct Purifier {
    signature: Signature,
    instances: FxHashMap<ConstructorId, Vec<(Vec<Value>, ConstructorId)>>,
    /// For a constructor, a relation that lists its instances.
    tables: FxHashMap<ConstructorId, RelationId>,
    pure: Program,
}

impl Purifier {
    /// Adds the instances of `rule`, in which the letters `others` are known to be no instances.
    fn instantiate(&mut self, mut rule: Rule, others: &[Letter]) {
        let Some(letter) = self.first_mixed(&rule, others) else {
            replace_in_rule(&mut rule, &mut |term| match term {
                Term::Constant(value) => Some(Term::Constant(self.convert(value))),
                Term::Variable(_) | _ => None,
            });
            return self.pure.rules.push(rule);
        };
        for (values, pure) in self.instances[&letter.0].clone() {
            if let Some(instance) = self.instance(&rule, &letter, &values, pure) {
                self.instantiate(instance, others);
            }
        }
        let mut atoms: Vec<_> =
            rule.body.iter().filter_map(Literal::positive).chain([&rule.head]).collect();
        atoms.retain(|atom| atom.arguments.iter().any(|term| self.has(term, &letter)));
        if atoms.is_empty() && !letter.1.iter().any(Term::has_wildcard) {
            let relation = self.table(letter.0, rule.origin);
            rule.body.push(Literal::Negative(Atom { relation, arguments: letter.1.clone() }));
            self.instantiate(rule, &[others, &[letter]].concat());
        }
    }

    /// `rule` with `pure` for `letter`, whose arguments are then `values`, unless they cannot be.
    fn instance(
        &self,
        rule: &Rule,
        letter: &Letter,
        values: &[Value],
        pure: ConstructorId,
    ) -> Option<Rule> {
        let (mut rule, mut is_done) = (rule.clone(), false);
        // A wildcard stands for another value each time, so only the first such letter is replaced.
        let is_single = letter.1.iter().any(Term::has_wildcard);
        loop {
            let mut is_changed = false;
            replace_in_rule(&mut rule, &mut |term| {
                let (found, inner) = self.letter(term).filter(|_| !is_done)?;
                let is_it = found == *letter;
                (is_done, is_changed) = (is_it && is_single, is_changed || is_it);
                is_it.then(|| Term::Construct(pure, vec![inner.clone()]))
            });
            if !is_changed {
                break;
            }
        }
        let has_results = rule.body.iter().any(|each| {
            matches!(each, Literal::Range { .. } | Literal::Member { .. } | Literal::Aggregate(_))
        });
        for (at, (argument, value)) in letter.1.iter().zip(values).enumerate() {
            let constant = Term::Constant(value.clone());
            let earlier = letter.1.iter().position(|each| each == argument).unwrap_or(at);
            match argument {
                Term::Wildcard => {}
                _ if !argument.has_wildcard() && values[earlier] != *value => return None,
                Term::Constant(_) if *argument != constant => return None,
                Term::Constant(_) => {}
                Term::Variable(_)
                    if !has_results && letter.1.iter().all(|each| each.arguments().is_empty()) =>
                {
                    replace_in_rule(&mut rule, &mut |term| {
                        (term == argument).then(|| constant.clone())
                    });
                }
                Term::Variable(_) | Term::Construct(..) | Term::Call(..) | _ => {
                    rule.body.push(equal(value.kind(), argument.clone(), constant));
                }
            }
        }
        Some(rule)
    }

    fn first_mixed(&self, rule: &Rule, others: &[Letter]) -> Option<Letter> {
        let mut found = None;
        let mut visit = |term: &Term| {
            term.walk(&mut |term| {
                let letter = self.letter(term).map(|each| each.0);
                found = found.take().or(letter.filter(|each| !others.contains(each)));
            });
        };
        // Positive atoms and the head go first, since what they hold must be an instance.
        rule.body
            .iter()
            .filter_map(Literal::positive)
            .chain([&rule.head])
            .flat_map(|atom| &atom.arguments)
            .for_each(&mut visit);
        rule.for_each_literal(&mut |literal| literal.for_each_term(&mut visit));
        found
    }

    fn letter<'t>(&self, term: &'t Term) -> Option<(Letter, &'t Term)> {
        let Term::Construct(id, arguments) = term else { return None };
        self.instances.get(id)?;
        let (mut others, spine) = (arguments.clone(), self.signature.spine(*id)?);
        others.remove(spine);
        Some(((*id, others), &arguments[spine]))
    }

    fn has(&self, term: &Term, letter: &Letter) -> bool {
        self.letter(term).is_some_and(|each| each.0 == *letter)
            || term.arguments().iter().any(|argument| self.has(argument, letter))
    }

    fn convert(&self, value: &Value) -> Value {
        let Value::Term(id, fields) = value else { return value.clone() };
        let pure = self.instances.get(id).and_then(|instances| {
            let mut others = fields.to_vec();
            let inner = others.remove(self.signature.spine(*id)?);
            let (_, pure) = instances.iter().find(|each| each.0 == others)?;
            Some(Value::Term(*pure, [self.convert(&inner)].into()))
        });
        pure.unwrap_or_else(|| {
            Value::Term(*id, fields.iter().map(|each| self.convert(each)).collect())
        })
    }

    fn table(&mut self, id: ConstructorId, origin: Origin) -> RelationId {
        if let Some(&relation) = self.tables.get(&id) {
            return relation;
        }
        let constructor = &self.pure.schema.types[id];
        let name = format!("{} instance", constructor.name.as_deref().unwrap_or_default());
        let mut columns: Vec<Column> = constructor.fields.clone();
        columns.remove(self.signature.spine(id).expect("it is mixed"));
        let relation = self.pure.schema.add_relation(name, columns);
        for (values, _) in &self.instances[&id] {
            let arguments = values.iter().map(|each| Term::Constant(self.convert(each))).collect();
            self.pure.rules.push(Rule::new(Atom { relation, arguments }, vec![], vec![], origin));
        }
        *self.tables.entry(id).or_insert(relation)
    }
}

/// A mixed constructor and its arguments other than the spine.
type Letter = (ConstructorId, Vec<Term>);

/// The constructors that an input file can hold, or that an aggregate uses.
fn fixed(program: &Program) -> FxHashSet<ConstructorId> {
    let (types, mut fixed) = (&program.schema.types, FxHashSet::default());
    let columns = program.inputs.iter().flat_map(|input| &program.schema[input.relation].columns);
    let mut pending: Vec<TypeId> = columns.map(|column| column.ty).collect();
    while let Some(ty) = pending.pop() {
        for (id, constructor) in types.constructors().filter(|each| each.1.result == types.root(ty))
        {
            if fixed.insert(id) {
                pending.extend(constructor.fields.iter().map(|field| field.ty));
            }
        }
    }
    let bodies = program.rules.iter().flat_map(|rule| &rule.body);
    for aggregate in bodies.filter(|literal| matches!(literal, Literal::Aggregate(_))) {
        aggregate.walk(&mut |literal| {
            literal.for_each_term(&mut |term| {
                term.walk(&mut |term| {
                    if let Term::Construct(id, _) = term {
                        fixed.insert(*id);
                    }
                });
            });
        });
    }
    fixed
}

/// `types`, with each algebraic type listing the constructors that were added for it.
fn with_all_branches(types: &Types) -> Types {
    let mut all = Types::default();
    for (id, ty) in types.iter().filter(|each| each.1.shape != Shape::Primitive) {
        let own = types.constructors().filter(|each| each.1.result == id).map(|each| each.0);
        let is_algebraic = matches!(ty.shape, Shape::Algebraic(_));
        let shape = if is_algebraic { Shape::Algebraic(own.collect()) } else { ty.shape.clone() };
        all.add(ty.name.clone(), ty.kind, shape);
    }
    for (_, each) in types.constructors() {
        all.add_constructor(each.name.clone(), each.result, each.fields.clone());
    }
    all
}
