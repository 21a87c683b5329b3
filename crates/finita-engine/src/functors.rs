//! The code of a program's functors, and calls of it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use finita_ir::{Functor, FunctorId, Kind, Types, Value};

use crate::Interner;
use crate::error::{Cause, Fault};
use crate::value::Word;

type Code = Arc<dyn Fn(&[Value]) -> Result<Value, String> + Send + Sync>;

/// The code of `.functor`s, by their names.
#[derive(Clone, Default)]
pub struct Functors(BTreeMap<String, Code>);

impl Functors {
    /// Gives `@name` its code, which gets a value for each parameter.
    ///
    /// It must give one result for the same arguments. It is called from any thread, and perhaps for
    /// rows that the rest of a rule rejects. For any other row, its failure is the run's.
    pub fn register(
        &mut self,
        name: impl Into<String>,
        code: impl Fn(&[Value]) -> Result<Value, String> + Send + Sync + 'static,
    ) {
        self.0.insert(name.into(), Arc::new(code));
    }
}

impl fmt::Debug for Functors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

/// The functors that a program declares, each with its code.
pub(crate) struct Library<'a> {
    types: &'a Types,
    code: Vec<Option<&'a Code>>,
}

impl<'a> Library<'a> {
    pub(crate) fn new(types: &'a Types, functors: &'a Functors) -> Self {
        Library { types, code: types.functors().map(|(_, it)| functors.0.get(&it.name)).collect() }
    }

    pub(crate) fn call(
        &self,
        id: FunctorId,
        arguments: impl Iterator<Item = Word>,
        interner: &Interner,
    ) -> Result<Word, Fault> {
        let (types, Functor { name, parameters, result, .. }) = (self.types, &self.types[id]);
        let decode = |(column, word): (&finita_ir::Column, _)| {
            interner.decode_scalar(types[column.ty].kind, word)
        };
        let values: Vec<_> = parameters.iter().zip(arguments).map(decode).collect();
        let cause = match self.code[id.index()].map(|code| code(&values)) {
            Some(Ok(value)) if types.has(*result, &value) => {
                return Ok(interner.number_of(interner.encode(&value)));
            }
            Some(Ok(_)) => format!("it gave a value that is not of type `{}`", types[*result].name),
            Some(Err(cause)) => cause,
            None => "the run has no code for it".to_owned(),
        };
        let shown: Vec<_> =
            values.iter().map(|value| types.display_value(value).to_string()).collect();
        Err(Fault(Cause::Functor(format!("@{name}({})", shown.join(", ")), cause)))
    }

    /// Stands for the result of a call that failed, until its row is dropped.
    pub(crate) fn stand_in(&self, id: FunctorId, interner: &Interner) -> Word {
        let result = self.types[id].result;
        Word::from(match self.types.member(result) {
            Some(member) => interner.set(self.types[member].kind, &mut []),
            None if self.types[result].kind == Kind::Symbol => interner.symbol(b""),
            None => 0,
        })
    }
}
