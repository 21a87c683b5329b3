//! Writes a ChaseBench scenario as a program.
//!
//! A scenario is a folder with `schema`, `dependencies`, `data` and `queries`. The last two may have
//! a folder for each size.

use std::collections::{HashMap, HashSet};
use std::fmt::Write;
use std::path::{Path, PathBuf};

use finita_ir::{Types, Value};
use finita_syntax::is_identifier;

use super::common_format::{self, Atom, Statement, Table, Term, mistake};
use crate::failure::Failure;

pub(super) fn program(folder: &Path, size: Option<&str>) -> Result<String, Failure> {
    let folder = std::path::absolute(folder)
        .map_err(|cause| Failure::new(format!("cannot read {}: {cause}", folder.display())))?;
    let schemas = files(&folder.join("schema"), "txt")?;
    if schemas.is_empty() {
        let place = folder.display();
        return Err(Failure::new(format!(
            "{place} is no ChaseBench scenario: it has no schema/*.txt"
        )));
    }
    let (data, size) = data_folder(&folder.join("data"), size)?;
    let mut writer = Writer::default();
    for path in &schemas {
        let is_source = path.to_string_lossy().ends_with("s-schema.txt");
        for table in common_format::tables(path)? {
            writer.declare(&table).map_err(|cause| mistake(path, table.line, &cause))?;
            let file = data.join(format!("{}.csv", table.name));
            if file.is_file() {
                writer.input(&table.name, &file);
            } else if is_source {
                _ = writeln!(writer.text, "// There is no {}.csv.", table.name);
            }
        }
    }
    if !writer.has_input {
        return Err(Failure::new(format!(
            "{} has no CSV file for any relation of the schema",
            data.display()
        )));
    }

    let queries = folder.join("queries");
    let sized = size.map(|size| queries.join(size)).filter(|each| each.is_dir());
    let queries = files(&sized.unwrap_or(queries), "txt")?;
    for path in files(&folder.join("dependencies"), "txt")?.iter().chain(&queries) {
        writer.text.push('\n');
        for statement in common_format::statements(path)? {
            writer.statement(&statement).map_err(|cause| mistake(path, statement.line, &cause))?;
        }
    }
    Ok(writer.text)
}

/// The folder that has the rows, and the name of its size if it has one.
fn data_folder(data: &Path, size: Option<&str>) -> Result<(PathBuf, Option<String>), Failure> {
    let folders = entries(data)?.into_iter().filter(|each| each.is_dir());
    let sizes: Vec<_> =
        folders.filter_map(|each| Some(each.file_name()?.to_str()?.to_owned())).collect();
    let chosen = match (size, &sizes[..]) {
        // Tables of scenarios write a dash for one that has no sizes.
        (None | Some("-"), []) => return Ok((data.to_owned(), None)),
        (None, [only]) => Some(only),
        (_, sizes) => sizes.iter().find(|each| Some(each.as_str()) == size),
    };
    chosen.map(|size| (data.join(size), Some(size.clone()))).ok_or_else(|| {
        Failure::new(match &sizes[..] {
            [] => format!("{} has no sizes, so leave `--size` out", data.display()),
            _ => format!(
                "`--size` must be one of the folders in {}: {}",
                data.display(),
                sizes.join(", ")
            ),
        })
    })
}

/// The files with this extension, with `q2` before `q10`.
fn files(folder: &Path, extension: &str) -> Result<Vec<PathBuf>, Failure> {
    let mut files = entries(folder)?;
    files.retain(|each| each.is_file() && each.extension().is_some_and(|own| own == extension));
    let stem = |path: &PathBuf| path.with_extension("").to_string_lossy().into_owned();
    files.sort_by_cached_key(|path| {
        let stem = stem(path);
        let words = stem.trim_end_matches(|character: char| character.is_ascii_digit());
        (words.to_owned(), stem[words.len()..].parse::<u64>().ok())
    });
    Ok(files)
}

/// What is in `folder`, sorted; nothing if there is no such folder.
fn entries(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let listed =
        std::fs::read_dir(folder).and_then(|all| all.map(|each| Ok(each?.path())).collect());
    let mut paths: Vec<_> = listed
        .map_err(|cause| Failure::new(format!("cannot read {}: {cause}", folder.display())))?;
    paths.sort();
    Ok(paths)
}

#[derive(Default)]
struct Writer {
    text: String,
    /// By its own name, each relation's name here and the types of its columns.
    relations: HashMap<String, (String, Vec<&'static str>)>,
    names: HashSet<String>,
    queries: HashSet<String>,
    has_input: bool,
}

/// The name here, the type and the number of occurrences of each variable of a statement.
type Variables<'a> = HashMap<&'a str, (String, &'static str, usize)>;

impl Writer {
    fn declare(&mut self, table: &Table) -> Result<(), String> {
        if self.relations.contains_key(&table.name) {
            return Err(format!("`{}` is declared twice", table.name));
        }
        let (name, mut taken) = (identifier(&table.name, &mut self.names), HashSet::new());
        let column = |(name, ty): &(String, _)| format!("{}: {ty}", identifier(name, &mut taken));
        let columns: Vec<_> = table.columns.iter().map(column).collect();
        _ = writeln!(self.text, ".decl {name}({})", columns.join(", "));
        self.relations
            .insert(table.name.clone(), (name, table.columns.iter().map(|each| each.1).collect()));
        Ok(())
    }

    fn input(&mut self, relation: &str, file: &Path) {
        let (name, file) = (&self.relations[relation].0, quoted(&file.to_string_lossy()));
        _ = writeln!(self.text, ".input {name}(filename={file}, rfc4180=true)");
        self.has_input = true;
    }

    fn statement(&mut self, statement: &Statement) -> Result<(), String> {
        let Statement { body, head, equalities, is_query, .. } = statement;
        let (mut variables, mut taken) = (Variables::new(), HashSet::new());
        for atom in body.iter().chain(head.iter().filter(|_| !is_query)) {
            for (term, &ty) in atom.arguments.iter().zip(&self.signature(atom)?.1) {
                let Term::Variable(name) = term else { continue };
                let known =
                    variables.entry(name).or_insert_with(|| (identifier(name, &mut taken), ty, 0));
                known.2 += 1;
                if known.1 != ty {
                    return Err(format!("`?{name}` is both a {} and a {ty}", known.1));
                }
            }
        }
        let results = head.iter().filter(|_| *is_query).flat_map(|atom| &atom.arguments);
        for term in results.chain(equalities.iter().flatten()) {
            let Term::Variable(name) = term else { continue };
            variables
                .get_mut(name.as_str())
                .ok_or(format!("`?{name}` is in no atom of the body"))?
                .2 += 1;
        }
        let type_of = |term: &Term| match term {
            Term::Variable(name) => Some(variables[name.as_str()].1),
            Term::Constant(_) => None,
        };

        let body = self.atoms(body, &variables)?;
        if *is_query {
            let [atom] = &head[..] else {
                return Err("a query has one atom before its `<-`".into());
            };
            let is_new = self.queries.insert(atom.relation.clone());
            if is_new {
                let column =
                    |(term, number)| (format!("x{number}"), type_of(term).unwrap_or("symbol"));
                let columns = atom.arguments.iter().zip(1..).map(column).collect();
                self.declare(&Table {
                    name: atom.relation.clone(),
                    columns,
                    line: statement.line,
                })?;
                _ = writeln!(self.text, ".printsize {}", self.relations[&atom.relation].0);
            }
            _ = writeln!(self.text, "{} :- {body}.", self.atoms(head, &variables)?);
        } else if !head.is_empty() {
            _ = writeln!(self.text, ".tgd {body} -> {}.", self.atoms(head, &variables)?);
        }
        if !equalities.is_empty() {
            let equality = |[left, right]: &[Term; 2]| {
                let ty = type_of(left).or(type_of(right)).unwrap_or("symbol");
                Ok(format!("{} = {}", term(left, ty, &variables)?, term(right, ty, &variables)?))
            };
            let equalities: Vec<_> =
                equalities.iter().map(equality).collect::<Result<_, String>>()?;
            _ = writeln!(self.text, ".egd {body} -> {}.", equalities.join(", "));
        }
        Ok(())
    }

    fn atoms(&self, atoms: &[Atom], variables: &Variables) -> Result<String, String> {
        let atom = |atom: &Atom| {
            let (name, types) = self.signature(atom)?;
            let terms =
                atom.arguments.iter().zip(types).map(|(each, ty)| term(each, ty, variables));
            Ok(format!("{name}({})", terms.collect::<Result<Vec<_>, _>>()?.join(", ")))
        };
        Ok(atoms.iter().map(atom).collect::<Result<Vec<_>, String>>()?.join(", "))
    }

    fn signature(&self, atom: &Atom) -> Result<&(String, Vec<&'static str>), String> {
        let (name, given) = (&atom.relation, atom.arguments.len());
        let found =
            self.relations.get(name).ok_or_else(|| format!("no schema declares `{name}`"))?;
        if found.1.len() != given {
            return Err(format!(
                "`{name}` is declared with {} columns, not {given}",
                found.1.len()
            ));
        }
        Ok(found)
    }
}

fn term(term: &Term, ty: &str, variables: &Variables) -> Result<String, String> {
    let text = match term {
        Term::Variable(name) => {
            let (name, _, uses) = &variables[name.as_str()];
            return Ok(if *uses == 1 { "_".to_owned() } else { name.clone() });
        }
        Term::Constant(text) => text,
    };
    let value = match ty {
        "number" => text.parse().ok().map(Value::Number),
        "float" => text.parse::<f64>().ok().map(Value::from),
        _ => Some(text.as_str().into()),
    };
    let value = value.ok_or_else(|| format!("`{text}` is not a {ty}"))?;
    Ok(Types::default().display_value(&value).to_string())
}

fn quoted(text: &str) -> String {
    Types::default().display_value(&text.into()).to_string()
}

/// `name` or something like it that a program can use, and that is not `taken` yet.
fn identifier(name: &str, taken: &mut HashSet<String>) -> String {
    let mut name = name.replace(|character: char| !character.is_ascii_alphanumeric(), "_");
    if name.starts_with(|character: char| character.is_ascii_digit()) {
        name.insert(0, '_');
    }
    while !is_identifier(&name) || !taken.insert(name.clone()) {
        name.push('_');
    }
    name
}
