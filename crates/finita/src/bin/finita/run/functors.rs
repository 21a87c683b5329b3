//! Finds a program's functors in shared libraries, and calls them as C functions.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use finita_db::Code;
use finita_engine::Functors;
use finita_ir::{Function, Functor, FunctorId, Kind, Origin, Program, Term, Value};
use libloading::{Library, library_filename};

use crate::arguments::{Libraries, Width};
use crate::executable;
use crate::failure::{Failure, MISTAKE};
use crate::source::Source;

/// The most integers and symbols that a functor can take, and the most floats.
const WORDS: usize = 16;
const FLOATS: usize = 8;

/// Whether C passes integers and floats here in two separate series, each in order, and lets a
/// function ignore further arguments. Then [`Entry`] fits every functor.
const IS_CALLABLE: bool = cfg!(all(unix, any(target_arch = "x86_64", target_arch = "aarch64")));

#[rustfmt::skip]
type Entry<Result> = unsafe extern "C" fn(
    u64, u64, u64, u64, u64, u64, u64, u64, u64, u64, u64, u64, u64, u64, u64, u64,
    f64, f64, f64, f64, f64, f64, f64, f64,
) -> Result;

/// Soufflé runs on one thread unless told otherwise, so functors often keep a static buffer.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// The code of each functor that the outputs of `program` need.
pub(super) fn load(
    source: &Source,
    program: &Program,
    flags: &Libraries,
) -> Result<Functors, Failure> {
    let (mut functors, used) = (Functors::default(), used(program));
    if used.is_empty() {
        return Ok(functors);
    }
    let (libraries, notes) = open(source, flags);
    let types = &program.schema.types;
    for (id, origin) in used {
        let Functor { name, parameters, result, is_stateful } = &types[id];
        let (kinds, result) = (parameters.iter().map(|it| types[it.ty].kind), types[*result].kind);
        let floats = kinds.clone().filter(|&kind| kind == Kind::Float).count();
        let refuse = |cause: &str, help: &str| Failure {
            text: source.message(
                origin,
                Code::NoFunctor,
                &format!("`@{name}` {cause}"),
                Some(help),
            ),
            exit_code: MISTAKE,
        };
        const IN_RUST: &str = "a Rust program can give it code through `Options::functors`";
        if *is_stateful {
            return Err(refuse(
                "is `stateful`, so it needs Soufflé's C++ tables of symbols and records",
                IN_RUST,
            ));
        } else if kinds.chain([result]).any(|kind| kind == Kind::Term) {
            return Err(refuse("takes or gives a term, which a C function cannot", IN_RUST));
        } else if !IS_CALLABLE || floats > FLOATS || parameters.len() - floats > WORDS {
            return Err(refuse(
                "has more parameters than can be passed to C on this system",
                IN_RUST,
            ));
        }
        // SAFETY: any address fits this type, and `call` makes the claim about the function there.
        let entry = libraries
            .iter()
            .find_map(|it| unsafe { it.get::<Entry<u64>>(name.as_bytes()) }.ok().map(|it| *it));
        let Some(entry) = entry else { return Err(refuse("is in no library", &notes)) };
        let width = flags.width;
        functors.register(name, move |arguments| call(entry, arguments, result, width));
    }
    // The functions must outlive the run, after which the process ends.
    std::mem::forget(libraries);
    Ok(functors)
}

/// The functors that the outputs depend on, each with a rule that calls it.
fn used(program: &Program) -> BTreeMap<FunctorId, Option<Origin>> {
    let mut used = BTreeMap::new();
    if program.schema.types.functors().len() == 0 {
        return used;
    }
    let is_needed = finita_transform::needed(program, program.outputs.iter().map(|it| it.relation));
    for rule in program.rules.iter().filter(|rule| is_needed[rule.head.relation.index()]) {
        let mut visit = |term: &Term| {
            term.walk(&mut |term| {
                if let Term::Call(Function::User(id, _), ..) = term {
                    used.entry(*id).or_insert(Some(rule.origin));
                }
            });
        };
        rule.head.arguments.iter().for_each(&mut visit);
        rule.for_each_literal(&mut |literal| literal.for_each_term(&mut visit));
    }
    let needed = program.schema.relations().filter(|(id, _)| is_needed[id.index()]);
    needed
        .flat_map(|(_, it)| &it.policy.lattices)
        .for_each(|it| _ = used.entry(it.join).or_default());
    used
}

/// The libraries that could be opened, and a line on each that was asked for.
fn open(source: &Source, flags: &Libraries) -> (Vec<Library>, String) {
    let list = |given: &[String], pragma, default: &str| {
        let pragmas = source.compiler.pragmas().all(pragma).filter(|_| given.is_empty());
        let mut all: Vec<_> = pragmas.map(str::to_owned).chain(given.iter().cloned()).collect();
        all.extend(all.is_empty().then(|| default.to_owned()));
        all.retain(|each| !each.is_empty());
        all
    };
    let folders = list(&flags.folders, "library-dir", ".");
    let homes = || std::iter::once(Path::new("")).chain(executable::home());
    let (mut libraries, mut notes) = (Vec::new(), String::new());
    for name in list(&flags.names, "libraries", "functors") {
        let file =
            PathBuf::from(if name.contains('/') { name.into() } else { library_filename(name) });
        let mut paths = homes().flat_map(|home| folders.iter().map(|it| home.join(it).join(&file)));
        // A bare name is looked up where the system keeps its libraries.
        let path = paths.find(|path| path.exists()).unwrap_or_else(|| file.clone());
        // SAFETY: opening runs the library's initialisers, which the user has asked for by naming it.
        match unsafe { Library::new(&path) } {
            Ok(library) => {
                notes += &format!(
                    "{} has no such function; in C++ it must be `extern \"C\"`\n",
                    path.display()
                );
                libraries.push(library);
            }
            Err(cause) => notes += &format!("{cause}\n"),
        }
    }
    (libraries, notes + "`-l NAME` names a library, and `-L DIR` its folder")
}

fn call(
    entry: Entry<u64>,
    arguments: &[Value],
    result: Kind,
    width: Width,
) -> Result<Value, String> {
    let is_narrow = width == Width::Narrow;
    let (mut words, mut floats, mut texts) = (Vec::new(), Vec::new(), Vec::new());
    for argument in arguments {
        match *argument {
            Value::Number(number) if !is_narrow || i32::try_from(number).is_ok() => {
                words.push(number as u64)
            }
            Value::Unsigned(number) if !is_narrow || u32::try_from(number).is_ok() => {
                words.push(number)
            }
            // A `float` lies in the low half of its register.
            Value::Float(float) if is_narrow => {
                floats.push(f64::from_bits((float.get() as f32).to_bits().into()))
            }
            Value::Float(float) => floats.push(float.get()),
            Value::Symbol(ref text) => {
                let text = CString::new(text.as_bytes())
                    .map_err(|_| "a C string cannot hold a zero byte")?;
                words.push(text.as_ptr().expose_provenance() as u64);
                texts.push(text);
            }
            _ => return Err("an argument does not fit in 32 bits".into()),
        }
    }
    words.resize(WORDS, 0);
    floats.resize(FLOATS, 0.0);
    let _alone = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    if result == Kind::Float {
        // SAFETY: as below. The two types differ only in the register that is read afterwards.
        let float = unsafe {
            invoke(std::mem::transmute::<Entry<u64>, Entry<f64>>(entry), &words, &floats)
        };
        return Ok(
            if is_narrow { f32::from_bits(float.to_bits() as u32).into() } else { float }.into()
        );
    }
    // SAFETY: the `.functor` is the user's word on what the function takes and gives. Its arguments
    // are where it expects them, by `IS_CALLABLE`, and `texts` outlives the use of its result.
    let word = unsafe { invoke(entry, &words, &floats) };
    Ok(match result {
        Kind::Symbol if word == 0 => return Err("it gave a null pointer".into()),
        Kind::Symbol => {
            // SAFETY: by that word it is a C string, which no other call can change while the lock is held.
            let text = unsafe {
                CStr::from_ptr(std::ptr::with_exposed_provenance::<c_char>(word as usize))
            };
            text.to_str().map_err(|_| "it gave a string that is not UTF-8")?.into()
        }
        Kind::Unsigned => Value::Unsigned(if is_narrow { (word as u32).into() } else { word }),
        _ => Value::Number(if is_narrow { (word as i32).into() } else { word as i64 }),
    })
}

/// # Safety
/// `entry` must be a C function that can take these arguments, or the first few of each kind.
#[rustfmt::skip]
unsafe fn invoke<Result>(entry: Entry<Result>, w: &[u64], f: &[f64]) -> Result {
    // SAFETY: the caller vouches for it.
    unsafe {
        entry(
            w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7],
            w[8], w[9], w[10], w[11], w[12], w[13], w[14], w[15],
            f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7],
        )
    }
}
