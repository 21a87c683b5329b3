//! Requests that go too far, beside others that must still be answered.

use std::io::Write;
use std::net::TcpStream;
use std::time::Duration;

use serde_json::{Value, json};

use crate::api::PATHS;
use crate::sandbox::{Sandbox, assert_mentions};
use crate::server::{Server, outcome, rows};

crate::tests![
    fifty_clients_get_their_answers_beside_a_runaway,
    time_memory_and_size_are_limited,
    a_client_that_hangs_up_frees_its_worker,
];

/// It never ends, and takes little memory.
fn runaway(id: &str) -> Value {
    let text =
        "spin(n) :- n = count : { x = range(0, 1000000000), y = range(0, 1000000000), x * y = 7 }.";
    json!({ "id": id, "query": "spin(n)", "workbook": { "text": text } })
}

fn fifty_clients_get_their_answers_beside_a_runaway() {
    let server = &Server::start(
        Sandbox::new("square(x, x * x) :- x = range(0, 100)."),
        "p.dl --timeout 10m -j1",
    );
    std::thread::scope(|scope| {
        let endless = scope.spawn(|| server.post("query", runaway("endless")));
        let client = |x: usize| {
            scope.spawn(move || server.ask("query", json!({ "query": format!("square({x}, y)") })))
        };
        for (x, client) in Vec::from_iter((0..50).map(client)).into_iter().enumerate() {
            assert_eq!(rows(&client.join().unwrap()), (x * x).to_string());
        }
        assert!(!endless.is_finished());
        assert_eq!(server.ask("cancel", json!({ "id": "other" }))["cancelled"], false);
        assert_eq!(server.ask("cancel", json!({ "id": "endless" }))["cancelled"], true);
        assert_eq!(outcome(&endless.join().unwrap()), "422 cancelled");
    });
}

fn time_memory_and_size_are_limited() {
    let greedy =
        json!({ "query": "s(x)", "workbook": { "text": "s(\"ab\"). s(cat(x, x)) :- s(x)." } });
    let huge = json!({ "query": " ".repeat(1 << 20) });
    for (flags, body, expected, words) in [
        ("--timeout 3", runaway(""), "422 limit", "time limit"),
        ("--max-memory 200M --timeout 5m", greedy.clone(), "422 limit", "memory limit"),
        ("--max-tuples 9", greedy, "422 limit", "limit of 9 tuples"),
        ("", huge, "413 too-large", "1 MiB"),
    ] {
        let server = Server::start(Sandbox::new(PATHS), &format!("p.dl {flags}"));
        let reply = server.post("query", body);
        assert_eq!(outcome(&reply), expected, "{reply:?}");
        assert_mentions(reply.1["error"]["message"].as_str().unwrap(), &[words]);
        assert_eq!(server.ask("hits", json!({ "query": "edge(x, y)" }))["hits"], 3);
    }
}

fn a_client_that_hangs_up_frees_its_worker() {
    let server = Server::start(Sandbox::new(PATHS), "p.dl --workers 1 --timeout 10m -j1");
    let (mut client, body) =
        (TcpStream::connect(&server.address).unwrap(), runaway("").to_string());
    let head = "POST /api/hits HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json";
    write!(client, "{head}\r\nContent-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    std::thread::sleep(Duration::from_millis(500));
    drop(client);
    assert_eq!(server.ask("hits", json!({ "query": "path(x, y)" }))["hits"], 6);
}
