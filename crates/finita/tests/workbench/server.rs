//! A server in a sandbox, and requests to it.

use std::io::{BufRead, BufReader};
use std::process::Child;

use serde_json::Value;
use ureq::Agent;
use ureq::http::Request;

use crate::sandbox::Sandbox;

pub(crate) struct Server {
    pub(crate) sandbox: Sandbox,
    pub(crate) process: Child,
    /// `127.0.0.1:PORT`
    pub(crate) address: String,
}

/// The status, and the body as JSON or else as one string.
pub(crate) type Reply = (u16, Value);

impl Server {
    pub(crate) fn new(program: &str) -> Self {
        Server::start(Sandbox::new(program), "p.dl")
    }

    pub(crate) fn start(sandbox: Sandbox, arguments: &str) -> Self {
        let script = format!("exec finita serve --port 0 -w {arguments}");
        let mut process = sandbox.shell(&script).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        let address = line.strip_prefix("The workbench is at http://").expect(&line);
        Server { sandbox, process, address: address.trim_end_matches(['/', '\n']).to_owned() }
    }

    pub(crate) fn send(&self, route: &str, headers: &[(&str, &str)], body: &Value) -> Reply {
        let (method, path) = route.split_once(' ').unwrap();
        send(method, &format!("http://{}{path}", self.address), headers, body)
    }

    pub(crate) fn post(&self, task: &str, body: Value) -> Reply {
        self.send(&format!("POST /api/{task}"), &[], &body)
    }

    /// The body of a request that must succeed.
    #[track_caller]
    pub(crate) fn ask(&self, task: &str, body: Value) -> Value {
        let (status, reply) = self.post(task, body);
        assert_eq!(status, 200, "{reply}");
        reply
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = (self.process.kill(), self.process.wait());
    }
}

/// A `body` of null is none.
pub(crate) fn send(method: &str, url: &str, headers: &[(&str, &str)], body: &Value) -> Reply {
    let agent =
        Agent::from(Agent::config_builder().http_status_as_error(false).proxy(None).build());
    let mut request = Request::builder().method(method).uri(url);
    for (name, value) in headers {
        request = request.header(*name, *value);
    }
    if headers.iter().all(|header| header.0 != "Content-Type") {
        request = request.header("Content-Type", "application/json");
    }
    let mut response = match body {
        Value::Null => agent.run(request.body(()).unwrap()),
        _ => agent.run(request.body(body.to_string()).unwrap()),
    }
    .unwrap();
    let text = response.body_mut().read_to_string().unwrap();
    (response.status().as_u16(), serde_json::from_str(&text).unwrap_or(text.into()))
}

/// The status and the cause of a refusal, or the status alone.
pub(crate) fn outcome((status, reply): &Reply) -> String {
    format!("{status} {}", reply["error"]["cause"].as_str().unwrap_or_default()).trim().to_owned()
}

/// `a, b; c, d`
pub(crate) fn rows(answer: &Value) -> String {
    let row = |row: &Value| {
        Vec::from_iter(row.as_array().unwrap().iter().flat_map(Value::as_str)).join(", ")
    };
    Vec::from_iter(answer["rows"].as_array().expect("it is an answer").iter().map(row)).join("; ")
}
