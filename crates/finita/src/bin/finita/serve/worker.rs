//! Does one job of the server. Nothing here writes a file.

use std::io::{BufRead, BufWriter, Write, stdin, stdout};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use clap::ValueEnum;
use finita_db::Property;
use finita_io::Writer;
use finita_ir::{Delimited, Encoding, Sink, unknown_variant};
use finita_web::{Cause, Job, Refusal, Task};
use indicatif::HumanBytes;
use serde_json::{Value, json};

use super::assembly::Assembly;
use super::pages::Pages;
use crate::arguments::{GraphFormat, Serve};
use crate::console::{self, Level};
use crate::failure::{Failure, LIMIT};
use crate::run::{Session, memory_in_use};
use crate::why::Inquiry;
use crate::{check, graph, show};

/// A value is decoded by recursion, and a term of an answer may be very deep.
const STACK_BYTES: usize = 256 << 20;
const TICK: Duration = Duration::from_millis(5);

type Reply = Result<Value, Refusal>;

/// It ends as soon as its input does, so that it never outlives its server.
pub(super) fn work(arguments: &Serve) -> Result<(), Failure> {
    let (sender, requests) = channel();
    std::thread::spawn(move || {
        _ = stdin().lock().lines().map_while(Result::ok).try_for_each(|line| sender.send(line));
        std::process::exit(0)
    });
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        let thread = thread.spawn_scoped(scope, move || {
            let job = serde_json::from_str(&requests.recv().unwrap_or_default());
            let job = job.map_err(|cause| Refusal::new(Cause::Server, cause.to_string()));
            job.and_then(|job| perform(arguments, &job, &requests)).or_else(|it| send(&Err(it)))
        })?;
        // A run stops itself at the limit, and names its rule. This is for all other work.
        while !thread.is_finished() {
            if let Some(limit) =
                arguments.settings.max_memory.filter(|it| memory_in_use() > it + it / 4)
            {
                let text =
                    format!("reached the memory limit of {} (--max-memory)", HumanBytes(limit));
                console::tell(&console::message(Level::Error, text, None));
                std::process::exit(LIMIT.into());
            }
            std::thread::sleep(TICK);
        }
        let outcome = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        outcome.map_err(|refusal| Failure::new(refusal.message))
    })
}

fn perform(arguments: &Serve, job: &Job, requests: &Receiver<String>) -> Result<(), Refusal> {
    let (started, settings) = (Instant::now(), &arguments.settings);
    let mut assembly = Assembly::new(arguments, job)?;
    if let Task::Check { verdicts } = job.task {
        let mut outline = assembly.outline();
        if verdicts {
            let verdicts = assembly.source.compiler.verdicts(Property::ALL);
            outline["verdicts"] = verdicts.iter().map(check::verdict_json).collect();
        }
        return send(&Ok(outline));
    }
    assembly.require_sound()?;
    let folder = &assembly.source.folder(&arguments.facts.fact_dir, "fact-dir").to_owned();
    let query = assembly.query.clone().ok_or_else(|| {
        Refusal::new(
            Cause::Request,
            "this needs a `query`, or a `statement` that is a query with a form",
        )
    });
    let mut reply = match &job.task {
        Task::Show(stage) => {
            let text = show::after(named(stage, "stage")?, &assembly.source, folder)?;
            json!({ "text": finita_ir::hide_passwords(&text) })
        }
        Task::Graph(kind) => {
            let drawing =
                graph::draw(named(kind, "kind")?, &assembly.source, folder, query.is_ok())?;
            json!({ "svg": graph::render(&drawing, GraphFormat::Svg)? })
        }
        Task::Why(row) => {
            let fact = &narrowed(&query?, row);
            assembly.source.compiler.set_queries(std::slice::from_ref(fact));
            assembly.require_sound()?;
            let inquiry = Inquiry { source: &assembly.source, fact, folder, settings, started };
            without_identities(inquiry.prove(false)?.as_json())
        }
        Task::Query | Task::Hits | Task::Cost | Task::Csv => {
            query?;
            let source = &assembly.source;
            let program = &*source.compiler.optimised_program().ok_or_else(|| source.rejected())?;
            let mut session = Session::new(source, program, settings, started)?;
            if job.task == Task::Cost {
                let figures =
                    |[rows, work]: [f64; 2]| json!({ "rows": whole(rows), "work": whole(work) });
                let estimates = session.estimate(folder)?;
                let relations =
                    estimates.0.iter().map(|(name, each)| (name.clone(), figures(*each)));
                json!({ "total": figures(estimates.total()), "relations": Value::from_iter(relations) })
            } else {
                let specification = &mut *session.evaluate(folder)?;
                let answer = program.outputs.iter().find(|output| output.sink == Sink::Answer);
                let relation = answer.expect("the query is an output").relation;
                let is_infinite = specification.is_infinite(relation);
                let hits = (!is_infinite).then(|| session.work(|| specification.len(relation)));
                let hits = hits.transpose()?.map(|hits| json!(hits.min(u64::MAX.into()) as u64));
                let mut reply =
                    json!({ "hits": hits, "infinite": is_infinite, "omitted": assembly.omitted });
                if job.task == Task::Hits {
                    return send(&Ok(reply));
                }
                let mut pages = Pages::new(&mut session, specification, &program.schema, relation)?;
                reply["columns"] = pages.columns();
                send(&Ok(reply))?;
                if job.task == Task::Csv {
                    return write_csv(&pages);
                }
                let page = |line: String| serde_json::from_str(&line).ok();
                return requests.iter().map_while(page).try_for_each(|page| send(&pages.get(page)));
            }
        }
        other => unknown_variant(other),
    };
    reply["omitted"] = json!(assembly.omitted);
    send(&Ok(reply))
}

fn send(reply: &Reply) -> Result<(), Refusal> {
    let line = serde_json::to_string(reply).map_err(std::io::Error::from)? + "\n";
    Ok(console::print(&line)?)
}

/// After its reply, a failure can only be told by the exit code.
fn write_csv(pages: &Pages) -> Result<(), Refusal> {
    let (mut out, control, mut format) =
        (BufWriter::new(stdout()), Default::default(), Delimited::default());
    format.encoding = Encoding::Table;
    // The mark lets a spreadsheet know the encoding.
    out.write_all("\u{feff}".as_bytes())?;
    let mut writer =
        Writer::new(pages.schema, pages.model, &control, &mut out, "the answer".as_ref());
    let written = match pages.texts() {
        Some(texts) => writer.csv_of_texts(pages.relation, texts),
        None => writer.file(pages.relation, &format),
    };
    if let Err(failure) = written.map_err(Failure::from).and_then(|()| Ok(out.flush()?)) {
        std::process::exit(failure.report().into());
    }
    Ok(())
}

fn named<T: ValueEnum>(name: &str, what: &str) -> Result<T, Refusal> {
    T::from_str(name, false).map_err(|_| {
        let names = T::value_variants()
            .iter()
            .filter_map(|it| Some(it.to_possible_value()?.get_name().to_owned()));
        Refusal::new(
            Cause::Request,
            format!("`{what}` is one of {}", Vec::from_iter(names).join(", ")),
        )
    })
}

/// The query for those answers of `query` that meet `conditions`.
fn narrowed(query: &str, conditions: &str) -> String {
    use finita_syntax::SyntaxKind::{Dot, QueryMark};
    let root = finita_syntax::parse_query(query).root();
    let tokens = root.descendants_with_tokens().filter_map(|element| element.into_token());
    let is_frame = |token: &finita_syntax::SyntaxToken| {
        matches!(token.kind(), Dot | QueryMark)
            && token.parent().is_some_and(|it| it.parent() == Some(root.clone()))
    };
    let body = String::from_iter(tokens.filter(|it| !is_frame(it)).map(|it| it.text().to_owned()));
    if conditions.trim().is_empty() { body } else { format!("({body}\n), {conditions}") }
}

/// `proof` without the roots for those conditions, each of which says that a value is itself.
fn without_identities(mut proof: Value) -> Value {
    let is_identity = |text: &str| {
        let (left, rest) =
            text.split_at_checked(text.len().saturating_sub(3) / 2).unwrap_or_default();
        rest.strip_prefix(" = ") == Some(left)
    };
    let text = |root: &Value| proof["lines"][root.as_u64()? as usize]["text"].as_str();
    let roots = proof["roots"].as_array().into_iter().flatten();
    proof["roots"] = roots.filter(|root| !text(root).is_some_and(is_identity)).cloned().collect();
    proof
}

fn whole(estimate: f64) -> f64 {
    estimate.ceil().min(f64::MAX)
}
