//! Each route, as a client of the API sees it.

use expect_test::expect;
use serde_json::{Value, json};

use crate::sandbox::{Sandbox, assert_mentions};
use crate::server::{Server, outcome, rows};

crate::tests![
    an_answer_is_paged_and_sorted_without_a_second_run,
    hits_cost_and_csv,
    an_infinite_answer_has_a_strip_and_proofs,
    each_row_has_a_proof,
    a_script_can_gain_declared_relations,
    a_negated_form_takes_the_conditions_that_depend_on_it,
    problems_have_their_places_in_the_workbook,
    every_example_answers_its_queries_and_has_every_view,
    a_stale_copy_cannot_overwrite_newer_work,
    wrong_requests_are_told_why,
];

pub(crate) const PATHS: &str = r#"edge("a", "b"). edge("b", "c"). edge("c", "=1+1").
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z)."#;

fn an_answer_is_paged_and_sorted_without_a_second_run() {
    let program = ".decl n(x: number) .input n .decl p(x: number, y: number) p(x, x % 7) :- n(x).";
    let numbers = String::from_iter((0..10_000).map(|it| format!("{it}\n")));
    let server = Server::start(Sandbox::new(program).with("n.facts", numbers), "p.dl");
    let first = server.ask("query", json!({ "query": "p(x, y)", "limit": 2 }));
    assert_eq!((rows(&first), &first["hits"]), ("0, 0; 1, 1".into(), &json!(10_000)));

    std::fs::write(server.sandbox.path("n.facts"), "5\n").unwrap();
    let page = |offset: usize, sort: usize, descending: bool, query: &str| {
        let view = json!({ "query": query, "answer": first["answer"], "limit": 2,
            "offset": offset, "sort": sort, "descending": descending });
        rows(&server.ask("query", view))
    };
    assert_eq!(page(8191, 0, false, "p(x, y)"), "8191, 1; 8192, 2");
    assert_eq!(page(0, 0, true, "p(x, y)"), "9999, 3; 9998, 2");
    assert_eq!(page(1428, 1, false, "p(x, y)"), "9996, 0; 1, 1");
    assert_eq!(page(9999, 1, true, "p(x, y)"), "0, 0");
    assert_eq!(page(usize::MAX, 0, false, "p(x, y)"), "");
    assert_eq!(page(0, 0, false, "p(x, _)"), "5", "another query is run anew");
}

fn hits_cost_and_csv() {
    let (server, query) = (Server::new(PATHS), json!({ "query": "path(\"b\", to)" }));
    assert_eq!(server.ask("hits", query.clone())["hits"], 2);
    assert!(server.ask("cost", query.clone())["total"]["work"].as_f64() > Some(0.0));
    assert_eq!(server.ask("csv", query), "\u{feff}to\n'=1+1\nc\n");
    let truth = |query: &str| server.ask("query", json!({ "query": query }))["hits"].clone();
    assert_eq!([truth("path(\"a\", \"c\")"), truth("path(\"c\", \"a\")")], [1, 0]);
}

fn an_infinite_answer_has_a_strip_and_proofs() {
    let server =
        Server::new(r#"on(0, "a"). on(t + 2, x) :- on(t, x). on(t + 1, "b") :- on(t, "a")."#);
    let query = json!({ "query": "on(t, x)" });
    let answer = server.ask("query", query.clone());
    assert_eq!(rows(&answer), "0 + 2k, a; 1 + 2k, b");
    assert_eq!((&answer["hits"], &answer["chart"]["kind"]), (&Value::Null, &json!("strip")));
    assert_eq!(server.ask("csv", query), "\u{feff}t,x\n0 + 2k,a\n1 + 2k,b\n");
    let proof = server.ask("why", json!({ "query": "on(t, x)", "row": answer["keys"][1] }));
    assert_eq!(roots(&proof), ["on(1, \"b\")"]);
}

fn roots(proof: &Value) -> Vec<&str> {
    let line =
        |root: &Value| proof["lines"][root.as_u64().unwrap() as usize]["text"].as_str().unwrap();
    proof["roots"].as_array().unwrap().iter().map(line).collect()
}

fn each_row_has_a_proof() {
    let server = Server::new(
        r#".type r = [n: number, s: symbol]
        .decl p(s: symbol, f: float, u: unsigned, n: number, r: r, d: date, all: {number})
        p("a \"b\",\n", 0.000001, 7, -3, [1, "x, y"], "1992-10-/", {2, 1}). p("", 1000000.0 ^ 5.0, 0, 0, nil, "1990", {})."#,
    );
    let query = "?- p(s, f, u, n, r, d, all). // every column";
    for key in server.ask("query", json!({ "query": query }))["keys"].as_array().unwrap() {
        let proof = server.ask("why", json!({ "query": query, "row": key }));
        assert!(matches!(roots(&proof)[..], [root] if root.starts_with("p(")), "{key}: {proof}");
    }
}

fn form(id: &str, fields: Value) -> Value {
    json!({ "id": id, "relation": id.trim_end_matches(char::is_numeric), "fields": fields })
}

fn a_script_can_gain_declared_relations() {
    let server = Server::new(&format!(
        "{PATHS} .function f(x: symbol): number f(\"a\") = 1. t($leaf([1, 2]))."
    ));
    let outline = server.ask("check", json!({}));
    let tables = outline["relations"].as_array().unwrap();
    let path = tables.iter().find(|table| table["name"] == "path").unwrap();
    let [from, to] = [0, 1].map(|at| path["columns"][at]["name"].as_str().unwrap());
    let workbook = json!({
        "relations": [{ "name": "far", "columns": [{ "name": "node", "type": "symbol" }] }],
        "statements": [
            { "kind": "rule", "head": form("far1", json!({ "node": "Y" })),
              "forms": [form("path1", json!({ from: "X", to: "Y" })), form("f1", json!({ "x": "X" }))] },
            { "forms": [form("far1", json!({ "node": "P." }))] },
        ],
    });
    assert_eq!(
        rows(&server.ask("query", json!({ "workbook": workbook, "statement": 1 }))),
        "=1+1; b; c"
    );
}

fn a_negated_form_takes_the_conditions_that_depend_on_it() {
    let server = Server::new(
        r#".decl emp, paid(name: symbol, euros: number)
        emp("ann", 10). emp("bob", 20). emp("union", 5). paid("ann", 11). paid("bob", 3)."#,
    );
    let mut unpaid = form("paid1", json!({ "name": "N", "euros": "A" }));
    unpaid["negated"] = true.into();
    let forms = [form("emp1", json!({ "name": "P.N", "euros": "S" })), unpaid];
    for (conditions, expected) in [
        ("A > 50; A = S + 1", "ann; bob; union"),
        ("A = S + 1", "bob; union"),
        ("S + 1 = paid1.euros", "bob; union"),
        ("A > 5; S > 7", "bob"),
        ("L > 5, L = A + 1", "bob; union"),
        ("S * 2 = L; A < L; L > 1000-995", "union"),
        ("A > 50; not S > 7; S > 15", ""),
        ("A > 50; not(S > 7)", "union"),
        ("A > 50; N = union", "union"),
        ("A > 50; N != in; N != meets; N != \"a;b\"", "ann; bob; union"),
    ] {
        let workbook = json!({ "statements": [{ "forms": forms, "conditions": [conditions] }] });
        let answer = server.ask("query", json!({ "workbook": workbook, "statement": 0 }));
        assert_eq!(rows(&answer), expected, "{conditions}");
    }
}

fn problems_have_their_places_in_the_workbook() {
    let server = Server::new(
        ".decl emp(name: symbol, pay: number, from: date, to: date)\nemp(\"a\", 1, \"1990\", \"1991\").",
    );
    let query = |fields: Value, conditions: &[&str]| json!({ "forms": [form("emp1", fields)], "conditions": conditions });
    let places = |workbook: Value| {
        let outline = server.ask("check", json!({ "workbook": workbook }));
        let line = |it: &Value| {
            format!("{} {}\n", it["place"].as_str().unwrap(), it["message"].as_str().unwrap())
        };
        String::from_iter(outline["problems"].as_array().unwrap().iter().map(line))
    };
    let statements = [
        query(json!({ "name": "42" }), &[]),
        query(json!({ "pay": "lots" }), &[]),
        query(json!({ "name": "X", "pay": "X" }), &[]),
        query(json!({ "from": "1990-13" }), &[]),
        query(json!({ "rank": "1" }), &[]),
        query(json!({}), &["emp1.pay > 1", "emp1.name > 1"]),
        query(json!({}), &["emp2.pay > 1", "(1 < 2", "1 = 1. .input emp"]),
        json!({ "kind": "rule", "head": form("emp1", json!({ "name": "P.a", "pay": "1", "from": "1990" })) }),
    ];
    let relations = json!([{ "name": "count", "columns": [] }, { "name": "r", "columns": [{ "name": "a", "type": "colour" }] }]);
    let all =
        places(json!({ "statements": statements })) + &places(json!({ "relations": relations }));
    expect![[r#"
        /statements/0/forms/0/fields/name `name` holds text, so write "42" with its quotes
        /statements/4/forms/0 `emp` has no column `rank`, for which this form has `1`
        /statements/6/conditions/0 no form here is called `emp2`
        /statements/6/conditions/1 a bracket is not closed
        /statements/6/conditions/2 `.` has no meaning here; text needs quotes
        /statements/7/head/fields/name only a query prints
        /statements/7/head/fields/to each field of a rule's head needs a value
        /statements/1/forms/0/fields/pay mismatched types: `symbol` and `number`
        /statements/2/forms/0/fields/pay mismatched types: `symbol` and `number`
        /statements/3/forms/0/fields/from `"1990-13"` gives no `date`: `month` is from 1 to 12, and cannot be 13
        /statements/5/conditions/1 mismatched types: `symbol` and an integer
        /relations/0/name `count` is a reserved word
        /relations/1/columns/0/type unknown type `colour`
        /text `emp` has 4 columns, but is given 1 argument
    "#]].assert_eq(&(all + &places(json!({ "text": "\nemp(1)." }))));
}

fn every_example_answers_its_queries_and_has_every_view() {
    let (server, mut answers) = (Server::start(Sandbox::new(""), ""), String::new());
    let session = server.send("GET /api/session", &[], &Value::Null).1;
    for workbook in
        session["examples"].as_array().unwrap().iter().map(|example| &example["workbook"])
    {
        let outline = server.ask("check", json!({ "workbook": workbook, "verdicts": true }));
        assert_eq!(outline["problems"], json!([]));
        assert_ne!(outline["verdicts"], json!([]));
        let statements = workbook["statements"].as_array().unwrap().iter().enumerate();
        for (index, query) in statements.filter(|it| it.1["kind"] == "query") {
            let mut question = json!({ "workbook": workbook, "statement": index });
            let answer = server.ask("query", question.clone());
            answers += &format!("{}: {}\n", query["title"].as_str().unwrap(), rows(&answer));
            question["row"] = answer["keys"][0].clone();
            assert_eq!(roots(&server.ask("why", question)).len(), 1);
        }
        let graph = server.ask("graph", json!({ "workbook": workbook, "kind": "dependencies" }));
        assert!(graph["svg"].as_str().unwrap().starts_with("<svg"));
        let plan = server.ask("show", json!({ "workbook": workbook, "stage": "ir" }));
        assert!(plan["text"].as_str().unwrap().contains(".decl"));
    }
    expect![[r#"
        Everyone's bosses: biff, grim, 1988-01-01, 1990-06-30; biff, howard, 1988-01-01, 1990-06-30; happy, howard, 1984, 1985-12-31; happy, olds, 1984, 1985-12-31; howard, grim, 1986-01-01, 1993; howard, olds, 1983-09, 1985-12-31; linda, grim, 1990-12-10, 1994-10-/; willy, grim, 1986-01-01, 1990-12; willy, howard, 1984-03-01, 1990-12; willy, olds, 1984-03-01, 1985-12-31
        Who may have met Willy: biff, 1988-01-01, 1990-06-30; happy, 1984, 1985-12-31; howard, 1983-09, 1985-12-31; howard, 1986-01-01, 1993; linda, 1990-12-10, 1994-10-/
        Who earned more than a boss: biff, howard, 1988-01-01, 1990-06-30
        The cheapest trip to each city: Athens, 155, 2; Helsinki, 205, 2; Madrid, 40, 0; Paris, 95, 1; Rome, 110, 1; Tokyo, 710, 2
        Every departure: 360 + 25k, Harbour, Town; 480 + 120k, Harbour, Island; 500 + 90k, Island, Lighthouse
        Departures a billion minutes on: 1000000010, Harbour, Town; 1000000035, Harbour, Town; 1000000040, Island, Lighthouse; 1000000060, Harbour, Town; 1000000080, Harbour, Island; 1000000085, Harbour, Town; 1000000110, Harbour, Town
        Whom Ada teaches: logic, ann; logic, bo; proofs, cy
        The size of each class: algebra, 1; logic, 2; proofs, 1
        What can certainly be reached from Oslo: Lima; Quito; Rome
        What cannot be built: egg; farm; hen
    "#]].assert_eq(&answers);
}

fn a_stale_copy_cannot_overwrite_newer_work() {
    let server = Server::new(PATHS);
    let open = || server.send("GET /api/workbook", &[], &Value::Null).1;
    let save = |revision: &Value, text: &str| {
        server.send(
            "PUT /api/workbook",
            &[],
            &json!({ "revision": revision, "workbook": { "text": text } }),
        )
    };
    let first = open()["revision"].clone();
    let outcomes = std::thread::scope(|scope| {
        ["p(1).", "p(2).", "p(3).", "p(4)."]
            .map(|it| scope.spawn(|| save(&first, it)))
            .map(|it| it.join().unwrap())
    });
    let (won, lost): (Vec<_>, Vec<_>) = outcomes.iter().partition(|reply| reply.0 == 200);
    assert_eq!(Vec::from_iter(lost.into_iter().map(outcome)), ["409 stale"; 3]);
    assert_eq!(open()["revision"], won[0].1["revision"]);
    assert_eq!(save(&won[0].1["revision"], "p(5).").0, 200);
    assert_mentions(
        &server.sandbox.files().concat(),
        &["p.workbench.json: ", "\"version\": 1", "p(5)."],
    );
    assert_eq!(server.sandbox.files().len(), 1);
}

fn wrong_requests_are_told_why() {
    let server = Server::new(&format!("{PATHS} .constraint \"odd\" :- edge(x, x)."));
    let requests = [
        ("query", json!({})),
        ("query", json!({ "qeury": "path(x, y)" })),
        ("query", json!({ "query": "pth(x, y" })),
        ("query", json!({ "statement": 3 })),
        ("query", json!({ "query": "path(x, y)", "sort": 2 })),
        ("query", json!({ "query": "path(x, y)", "limit": 10_001 })),
        ("query", json!({ "query": "path(x, y)", "sources": ["hr"] })),
        ("hits", json!({ "query": "x = 1 / 0" })),
        ("hits", json!({ "query": "path(x, y)", "workbook": { "text": "edge(\"a\", \"a\")." } })),
        ("show", json!({ "stage": "last" })),
        ("drop", json!({})),
    ];
    let line = |(task, body)| {
        let reply = server.post(task, body);
        let message = reply.1["error"]["message"].as_str().unwrap().lines().next().unwrap();
        format!("{}: {}\n", outcome(&reply), message.split(", expected one").next().unwrap())
    };
    expect![[r#"
        400 request: this needs a `query`, or a `statement` that is a query with a form
        400 request: Failed to deserialize the JSON body into the target type: qeury: unknown field `qeury`
        422 program: expected `,` or `)` after this
        400 request: this needs a `query`, or a `statement` that is a query with a form
        400 request: the answer has no column 2
        400 request: a page has at most 10000 rows
        400 request: the program has no source `hr`
        422 program: error[E0601]: division by zero in 1 / 0, while answering a query
        422 no-answer: error[E0905]: odd: edge("a", "a")
        400 request: `stage` is one of cst, ir, flat, normal, pure, inverse, rewritten, compiled, magic, plan, sql
        404 not-found: no route has this path
    "#]].assert_eq(&requests.map(line).concat());
}
