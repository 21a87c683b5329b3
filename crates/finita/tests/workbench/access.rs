//! Who may ask, and what text from a browser can reach.

use serde_json::{Value, json};

use crate::api::PATHS;
use crate::sandbox::{Sandbox, assert_mentions};
use crate::server::{Reply, Server, outcome, rows};

crate::tests![
    only_its_own_page_and_name_are_answered,
    another_address_needs_an_access_file,
    a_wrong_access_file_is_explained_without_its_tokens,
    every_route_needs_a_token,
    a_token_sees_nothing_of_other_sources_on_any_route,
    users_share_no_answers_and_no_workbooks,
    text_from_a_browser_reaches_no_file_library_or_source,
    the_page_loads_nothing_from_elsewhere,
];

const FEDERATION: &str = r#".source hr "hr"
.source remote "postgres://reader:hunter2@127.0.0.1:1/none"
.decl pay, desk, all, far(name: symbol, value: number)
.input pay(IO=source, source=hr)
.input far(IO=source, source=remote)
.input desk
all(n, v) :- pay(n, v) ; desk(n, v).
.decl tick(t: number, name: symbol)
tick(0, n) :- all(n, _). tick(t + 2, n) :- tick(t, n)."#;

const ANN: &str = "Bearer ann-0123456789abcdef";
const BO: &str = "Bearer bo-0123456789abcdef";

/// Only `hr` has the word "secret", and Bo may not read it.
fn federation() -> Server {
    let access = "# users\r\nann ann-0123456789abcdef *\r\n\r\nbo bo-0123456789abcdef file:desk  # a guest\r\n";
    let sandbox = Sandbox::new(FEDERATION).with("hr/pay.csv", "name,value\nsecret,9\n");
    Server::start(
        sandbox.with("desk.facts", "open\t1\n").with("access", access),
        "p.dl --access access",
    )
}

fn post(server: &Server, token: &str, task: &str, body: Value) -> Reply {
    server.send(&format!("POST /api/{task}"), &[("Authorization", token)], &body)
}

fn only_its_own_page_and_name_are_answered() {
    let server = Server::new(PATHS);
    let own = format!("http://{}", server.address);
    for (header, expected) in [
        (("Origin", &*own), "200"),
        (("Host", "localhost:8000"), "200"),
        (("Host", "[::1]:8000"), "200"),
        (("Host", "rebound.example"), "403 forbidden"),
        (("Host", "localhost.example"), "403 forbidden"),
        (("Origin", "http://other.example"), "403 forbidden"),
        (("Origin", "http://127.0.0.1:1"), "403 forbidden"),
        (("Origin", "null"), "403 forbidden"),
    ] {
        assert_eq!(
            outcome(&server.send("POST /api/check", &[header], &json!({}))),
            expected,
            "{header:?}"
        );
        assert_eq!(outcome(&server.send("GET /", &[header], &Value::Null)), expected, "{header:?}");
    }
    // Another site's form could send this type without asking first.
    let plain = server.send("POST /api/check", &[("Content-Type", "text/plain")], &json!({}));
    assert_eq!(outcome(&plain), "400 request");
}

fn another_address_needs_an_access_file() {
    let printed = Sandbox::new(PATHS).run("finita serve p.dl --host 0.0.0.0 --port 0");
    assert_mentions(&printed, &["not a loopback address", "--access", "exit 2"]);
}

fn a_wrong_access_file_is_explained_without_its_tokens() {
    for (text, words) in [
        ("ann short *", "access:1: a token needs at least 16"),
        ("\nann", "access:2: a line has a name, a token"),
        ("../ann ann-0123456789abcdef", "access:1: a name has only"),
        ("ann ann-0123456789abcdef\nbo ann-0123456789abcdef", "access:2: an earlier line"),
        (
            "ann ann-0123456789abcdef hr pay",
            "word 4 is no source of the program, which has hr, remote, file:desk",
        ),
        ("# nobody", "it names no user"),
    ] {
        let printed = Sandbox::new(FEDERATION)
            .with("access", text)
            .run("finita serve p.dl --port 0 --access access");
        assert_mentions(&printed, &[words, "exit 1"]);
        assert!(!printed.contains("0123"), "{printed}");
    }
}

const TASKS: [&str; 8] = ["check", "query", "hits", "cost", "csv", "why", "show", "graph"];

fn every_route_needs_a_token() {
    let server = federation();
    let others = [
        "GET /api/session",
        "GET /api/workbook",
        "PUT /api/workbook",
        "POST /api/cancel",
        "GET /p.dl",
    ];
    for route in
        TASKS.map(|task| format!("POST /api/{task}")).into_iter().chain(others.map(String::from))
    {
        let body = if route.starts_with("GET") { Value::Null } else { json!({}) };
        for token in [
            None,
            Some("Bearer "),
            Some("Bearer ann-0123456789abcde"),
            Some("ann-0123456789abcdef"),
        ] {
            let headers = Vec::from_iter(token.map(|token| ("Authorization", token)));
            assert_eq!(outcome(&server.send(&route, &headers, &body)), "401 token", "{route}");
        }
    }
    assert_eq!(server.send("GET /", &[("Host", "data.example")], &Value::Null).0, 200);
    let foreign = [("Authorization", ANN), ("Origin", "http://other.example")];
    assert_eq!(outcome(&server.send("GET /api/session", &foreign, &Value::Null)), "403 forbidden");
    assert_eq!(outcome(&server.send("GET /p.dl", &foreign[..1], &Value::Null)), "404 not-found");
}

fn a_token_sees_nothing_of_other_sources_on_any_route() {
    let server = federation();
    let all = |token, sources: Value| {
        post(&server, token, "query", json!({ "query": "all(n, v)", "sources": sources })).1
    };
    assert_eq!(rows(&all(ANN, Value::Null)), "open, 1; secret, 9");
    assert_eq!(rows(&all(ANN, json!(["hr"]))), "secret, 9");
    let partial = all(BO, Value::Null);
    assert_eq!((rows(&partial), &partial["omitted"]), ("open, 1".into(), &json!(["hr"])));
    assert_eq!(post(&server, BO, "check", json!({})).1["sources"], json!(["file:desk"]));
    assert_eq!(post(&server, BO, "hits", json!({ "query": "pay(_, 9)" })).1["hits"], 0);
    assert_eq!(post(&server, BO, "cost", json!({ "query": "pay(n, v)" })).1["total"]["rows"], 0.0);

    let constraint = json!({ "text": ".constraint \"leak\" :- pay(n, _), strlen(n) > 0." });
    let periodic =
        ".decl paid(t: number, n: symbol) paid(0, n) :- pay(n, _). paid(t + 2, n) :- paid(t, n).";
    let periodic = json!({ "text": periodic });
    let leaks = [
        ("query", json!({ "query": "pay(n, v)" })),
        ("csv", json!({ "query": "all(n, v)" })),
        ("why", json!({ "query": "all(n, 9)" })),
        ("hits", json!({ "query": "desk(_, _)", "workbook": constraint })),
        ("hits", json!({ "query": "pay(n, _), x = to_number(n)" })),
        ("graph", json!({ "kind": "clusters", "query": "paid(t, n)", "workbook": periodic })),
    ];
    for (task, body) in leaks {
        let tells =
            |token| post(&server, token, task, body.clone()).1.to_string().contains("secret");
        assert_eq!([ANN, BO].map(tells), [true, false], "{task} {body}");
    }
    for task in TASKS {
        let mut body = json!({ "query": "far(n, v)", "stage": "cst", "kind": "dependencies" });
        let reply = post(&server, ANN, task, body.clone()).1.to_string();
        assert!(!reply.contains("hunter2"), "{task} shows a password: {reply}");
        body["sources"] = json!(["file:desk", "hr"]);
        assert_eq!(outcome(&post(&server, BO, task, body)), "403 forbidden", "{task}");
    }
}

fn users_share_no_answers_and_no_workbooks() {
    let server = federation();
    let held = post(&server, ANN, "query", json!({ "query": "all(n, v)" })).1["answer"].clone();
    assert_eq!(
        rows(&post(&server, BO, "query", json!({ "query": "all(n, v)", "answer": held })).1),
        "open, 1"
    );

    let saved = json!({ "revision": "none", "workbook": { "text": "// secret" } });
    assert_eq!(server.send("PUT /api/workbook", &[("Authorization", ANN)], &saved).0, 200);
    let text = |token| {
        server.send("GET /api/workbook", &[("Authorization", token)], &Value::Null).1["workbook"]["text"].clone()
    };
    assert_eq!([ANN, BO].map(text), ["// secret", ""]);
    assert!(server.sandbox.path("p.workbench.ann.json").exists());
}

fn text_from_a_browser_reaches_no_file_library_or_source() {
    let program =
        "#define DOT(word) .word\n#define READ .input p\n#define TAKE .include \"other.dl\"
        #define LINK .pragma \"libraries\" \"other\"
        .decl p(x: symbol) .comp Reader { .decl r(x: symbol) .input r(filename=\"p.facts\") }";
    let sandbox =
        Sandbox::new(program).with("p.facts", "secret\n").with("other.dl", "p(\"secret\").");
    let server = Server::start(sandbox, "p.dl");
    let before = server.sandbox.files();
    for text in [
        ".input p",
        ".comp C { .input p } .init c = C",
        "#include \"other.dl\"",
        ".include \"other.dl\"",
        "p(\"a\"). .output p(filename=\"written\")",
        ".source s \".\"",
        ".functor getenv(name: symbol): symbol p(@getenv(\"HOME\")).",
        ".pragma \"fact-dir\" \"/\"",
        "READ",
        "DOT(input) p",
        "TAKE",
        "LINK",
        ".init reader = Reader p(x) :- reader.r(x).",
    ] {
        let reply = server.post("query", json!({ "query": "p(x)", "workbook": { "text": text } }));
        assert!(
            matches!(reply.0, 403 | 422) && !reply.1.to_string().contains("secret"),
            "{text}: {reply:?}"
        );
    }
    for query in ["p(x). .input p", "p(x)\n#include \"other.dl\"\n"] {
        assert_eq!(outcome(&server.post("query", json!({ "query": query }))), "422 program");
    }
    for typed in
        ["a\"). .input p //", "\"a\"). .input p //", "\"a\\\n#include \"other.dl\"\n\"", "READ"]
    {
        let form = json!({ "id": "p1", "relation": "p", "prints": true, "fields": { "x": typed } });
        let workbook =
            json!({ "statements": [{ "forms": [form], "title": typed, "conditions": [typed] }] });
        assert_eq!(
            server.post("query", json!({ "workbook": workbook, "statement": 0 })).0,
            422,
            "{typed}"
        );
    }
    server.post("query", json!({ "query": "p(x)", "workbook": { "text": "DOT(output) p" } }));
    assert_eq!(server.sandbox.files(), before);
}

fn the_page_loads_nothing_from_elsewhere() {
    let server = Server::new(PATHS);
    let agent = ureq::Agent::from(ureq::Agent::config_builder().proxy(None).build());
    let page = agent.get(format!("http://{}/", server.address)).call().unwrap();
    let policy = page.headers()["content-security-policy"].to_str().unwrap();
    assert!(
        policy.starts_with("default-src 'none'; script-src 'self';") && !policy.contains("unsafe")
    );
}
