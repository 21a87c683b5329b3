//! How soon the workbench has the first page of a large answer, beside the command line.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::engine::Engine;
use super::{Bench, measure, report};

const ROWS: usize = 1_000_000;
const RUNS: usize = 9;
const PROGRAM: &str = ".decl sale(id: number, customer: symbol, cents: number)
.decl home(customer: symbol, city: symbol) .input sale, home";
const QUERY: &str = "sale(id, customer, cents), home(customer, city)";

pub(super) fn run(bench: &Bench) -> Result<()> {
    if !bench.wants("workbench") {
        return Ok(());
    }
    let (folder, mut rng) = (bench.scratch().join("workbench"), fastrand::Rng::with_seed(1));
    let (program, customers) = (folder.join("sales.dl"), ROWS / 20);
    std::fs::create_dir_all(&folder)?;
    std::fs::write(&program, PROGRAM)?;
    let sale = |id| format!("{id}\tcustomer {}\t{}\n", rng.usize(..customers), rng.u32(..100_000));
    std::fs::write(folder.join("sale.facts"), String::from_iter((0..ROWS).map(sale)))?;
    let home = |id| format!("customer {id}\tcity {}\n", id % 500);
    std::fs::write(folder.join("home.facts"), String::from_iter((0..customers).map(home)))?;

    let mut plain = Engine::Finita.command(bench, &program, &folder)?;
    let mut server = Command::new(plain.get_program());
    let mut server = server
        .arg("serve")
        .args(plain.get_args())
        .arg("--port=0")
        .stderr(Stdio::piped())
        .spawn()?;
    let line = BufReader::new(server.stderr.as_mut().context("it is piped")?).lines().next();
    let line = line.context("the server did not start")??;
    let url = format!("{}api/query", line.rsplit(' ').next().unwrap_or_default());
    let times = in_turns(bench, plain.args(["-q", QUERY]), &url);
    server.kill()?;
    server.wait()?;

    let names =
        ["Command line, all rows", "First page", "A later page", "Sorting by another column"];
    report::header("A million answers", &["Request", "Time"].map(String::from));
    let medians = times?.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    });
    names
        .iter()
        .zip(medians)
        .for_each(|(&name, time)| report::row(&[name.into(), format!("{time:.3} s")]));
    println!();
    let ratio = medians[1] / medians[0];
    report::target(
        ratio <= 1.5,
        "the first page within 1.5× of the command line",
        &format!("{ratio:.2}×"),
    );
    Ok(())
}

fn in_turns(bench: &Bench, plain: &Command, url: &str) -> Result<[Vec<f64>; 4]> {
    let agent = ureq::Agent::from(ureq::Agent::config_builder().proxy(None).build());
    let mut times = [const { Vec::new() }; 4];
    for _ in 0..RUNS {
        let run = measure::finished(plain, bench.limits, 1)?;
        ensure!(run.output().lines().count() == ROWS, "the command line gave other rows");
        times[0].push(run.seconds);
        let mut answer = Value::Null;
        for (own, (offset, sort)) in times[1..].iter_mut().zip([(0, 0), (50, 0), (0, 2)]) {
            let body = json!({ "query": QUERY, "limit": 50, "answer": answer, "offset": offset, "sort": sort });
            let started = Instant::now();
            let mut reply =
                agent.post(url).content_type("application/json").send(body.to_string())?;
            let mut page: Value = serde_json::from_str(&reply.body_mut().read_to_string()?)?;
            own.push(started.elapsed().as_secs_f64());
            ensure!(page["hits"] == ROWS && page["rows"][49].is_array(), "the page has other rows");
            answer = page["answer"].take();
        }
    }
    Ok(times)
}
