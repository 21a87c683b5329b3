//! PostgreSQL as a source, and the scripts of `show sql`, on a real server.

#![expect(clippy::print_stderr, reason = "a user must learn that these tests did not run")]
#![expect(dead_code, reason = "the other test binaries use the rest of the shared modules")]

#[path = "../support/sandbox.rs"]
mod sandbox;
mod server;
mod sources;
mod sql;
#[path = "../support/mod.rs"]
mod support;

use std::process::ExitCode;
use std::sync::{Arc, OnceLock};

use libtest_mimic::{Arguments, Trial};
use postgres::{Client, SimpleQueryMessage};

use sandbox::Sandbox;
use server::Server;

/// An empty database for one test.
struct Database<'s> {
    server: &'s Server,
    name: &'static str,
    client: Client,
}

type Test = (&'static str, fn(Database));

fn main() -> ExitCode {
    let (programs, server) = (server::installed(), Arc::new(OnceLock::new()));
    if programs.is_none() {
        eprintln!("PostgreSQL is not installed, so its tests are skipped.");
    }
    let trial = |&(name, test): &Test| {
        let (is_skipped, programs, server) =
            (programs.is_none(), programs.clone(), Arc::clone(&server));
        let run = move || {
            let server =
                server.get_or_init(|| Server::start(programs.expect("PostgreSQL is installed")));
            server.connect("postgres").batch_execute(&format!("CREATE DATABASE {name}"))?;
            test(Database { server, name, client: server.connect(name) });
            Ok(())
        };
        Trial::test(name, run).with_ignored_flag(is_skipped)
    };
    let trials = sources::TESTS.iter().chain(sql::TESTS).map(trial).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

impl Database<'_> {
    /// The rows of every statement, with tabs between their values.
    fn run(&mut self, sql: &str) -> String {
        let line = |message| {
            let SimpleQueryMessage::Row(row) = message else { return None };
            Some(
                Vec::from_iter((0..row.len()).map(|at| row.get(at).unwrap_or("NULL"))).join("\t")
                    + "\n",
            )
        };
        self.client
            .simple_query(sql)
            .unwrap_or_else(|it| panic!("{it:?}\n{sql}"))
            .into_iter()
            .filter_map(line)
            .collect()
    }

    fn address(&self, host: &str, password: &str) -> String {
        format!("postgres://ann:{password}@{host}:{}/{}", self.server.port, self.name)
    }

    /// A folder with `program`, for which this is the source `db`.
    fn sandbox(&self, program: &str) -> Sandbox {
        Sandbox::new(&format!(
            ".source db \"{}\"\n{program}",
            self.address("127.0.0.1", server::PASSWORD)
        ))
    }
}
