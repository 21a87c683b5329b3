//! `finita lsp`, driven over its standard input and output as an editor would.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use expect_test::expect;
use serde_json::{Value, json};

use crate::Sandbox;

struct Editor {
    sandbox: Sandbox,
    child: Child,
    output: BufReader<ChildStdout>,
    next_id: i64,
}

impl Editor {
    /// It has opened `file`.
    fn new(sandbox: Sandbox, file: &str) -> Self {
        let mut child =
            sandbox.shell("exec timeout 120 finita lsp").stdin(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let mut editor = Editor { sandbox, child, output, next_id: 0 };
        let root = editor.uri("");
        let reply = editor.request("initialize", json!({ "rootUri": root, "capabilities": {} }));
        assert_eq!(reply["capabilities"]["positionEncoding"], "utf-16");
        editor.open(file);
        editor
    }

    fn uri(&self, file: &str) -> String {
        format!("file://{}", self.sandbox.path(file).display()).replace(' ', "%20")
    }

    fn text(&self, file: &str) -> String {
        std::fs::read_to_string(self.sandbox.path(file)).unwrap()
    }

    fn open(&mut self, file: &str) {
        let document = json!({ "uri": self.uri(file), "version": 1, "text": self.text(file) });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    fn change(&mut self, file: &str, version: i64, change: Value) {
        let document = json!({ "uri": self.uri(file), "version": version });
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [change] }),
        );
    }

    fn send(&mut self, message: Value) {
        let text = message.to_string();
        let framed = format!("Content-Length: {}\r\n\r\n{text}", text.len());
        self.child.stdin.as_mut().unwrap().write_all(framed.as_bytes()).unwrap();
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({ "jsonrpc": "2.0", "method": method, "params": params }));
    }

    fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let mut header = String::new();
            (0..2).for_each(|_| _ = self.output.read_line(&mut header).unwrap());
            let mut body =
                vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
            self.output.read_exact(&mut body).unwrap();
            let message = serde_json::from_slice(&body).unwrap();
            if is_wanted(&message) {
                return message;
            }
        }
    }

    /// The result, or the message of the error.
    fn request(&mut self, method: &str, params: Value) -> Value {
        self.next_id += 1;
        let id = self.next_id;
        self.send(json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }));
        let reply = self.receive(|it| it["id"] == id);
        assert_ne!(reply["error"]["code"], -32603, "{method} {params}");
        reply.get("result").unwrap_or(&reply["error"]["message"]).clone()
    }

    /// Asks about the place in `file` that the bar in `around` marks.
    fn ask(&mut self, method: &str, file: &str, around: &str, mut params: Value) -> Value {
        let text = self.text(file);
        let before =
            &text[..text.find(&around.replace('|', "")).unwrap() + around.find('|').unwrap()];
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        params["position"] = json!({ "line": before.matches('\n').count(), "character": column });
        params["range"] = json!({ "start": params["position"], "end": params["position"] });
        params["textDocument"] = json!({ "uri": self.uri(file) });
        self.request(&format!("textDocument/{method}"), params)
    }

    fn diagnostics(&mut self, file: &str, is_wanted: impl Fn(&Value) -> bool) -> String {
        let uri = self.uri(file);
        let message = self.receive(|it| it["params"]["uri"] == uri && is_wanted(&it["params"]));
        let line =
            |it: &Value| format!("{} {} {}\n", span(&it["range"]), it["code"], it["message"]);
        list(&message["params"]["diagnostics"]).map(line).collect()
    }

    /// The files as a workspace edit would leave them.
    fn edited(&self, edit: &Value) -> String {
        let apply = |(uri, edits): (&String, &Value)| {
            let mut text = self.text(&uri[self.uri("").len()..].replace("%20", " "));
            for edit in list(edits).rev() {
                let offset = |it: &Value| {
                    let lines =
                        text.split_inclusive('\n').take(it["line"].as_u64().unwrap() as usize);
                    lines.map(str::len).sum::<usize>() + it["character"].as_u64().unwrap() as usize
                };
                let range = offset(&edit["range"]["start"])..offset(&edit["range"]["end"]);
                text.replace_range(range, edit["newText"].as_str().unwrap());
            }
            text
        };
        edit["changes"].as_object().map_or(format!("{edit}\n"), |it| it.iter().map(apply).collect())
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.request("shutdown", Value::Null);
            self.notify("exit", Value::Null);
            assert!(self.child.wait().unwrap().success());
        }
    }
}

fn list(value: &Value) -> impl DoubleEndedIterator<Item = &Value> {
    value.as_array().unwrap().iter()
}

fn span(range: &Value) -> String {
    format!(
        "{}:{}-{}",
        range["start"]["line"], range["start"]["character"], range["end"]["character"]
    )
}

fn place(location: &Value) -> String {
    location["uri"].as_str().map_or("none".into(), |uri| {
        format!("{} {}", uri.rsplit('/').next().unwrap(), span(&location["range"]))
    })
}

const MAIN: &str = r#"#include "lib/the graph.dl"
#define BOTH(a, b) g.edge(a, b). g.edge(b, a).
.init g = Paths
BOTH("a", "b")
// Counts for ever.
.decl hops(to: Node, n: number)
hops(y, n + 1) :- hops(x, n), g.path(x, y).
hops("a", 0).
.fd hops: to -> n
"#;
const GRAPH: &str = ".type Node <: symbol
.comp Graph { .decl edge(from: Node, to: Node) }
.comp Paths : Graph {
    .decl path(from: Node, to: Node)
    path(x, y) :- edge(x, y).
}
.comp Other { .decl edge(n: number) edge(1). }
";
const LIB: &str = "lib/the graph.dl";

fn project(file: &str) -> Editor {
    Editor::new(Sandbox::new(MAIN).with(LIB, GRAPH), file)
}

#[test]
fn diagnostics_follow_edits_in_the_protocols_columns() {
    let mut editor =
        Editor::new(Sandbox::new(".decl p(s: symbol)\r\np(\"😀\"). q(\"é\").\r\n"), "p.dl");
    expect![[r#"
        1:9-10 "E0201" "unknown relation `q`\na program with any `.decl` needs one for each relation"
    "#]].assert_eq(&editor.diagnostics("p.dl", |_| true));
    let range =
        json!({ "start": { "line": 1, "character": 9 }, "end": { "line": 1, "character": 10 } });
    editor.change("p.dl", 2, json!({ "range": range, "text": "p" }));
    assert_eq!(editor.diagnostics("p.dl", |it| it["version"] == 2), "");
}

#[test]
fn an_included_file_is_checked_as_part_of_its_program() {
    let mut editor = project(LIB);
    let has_some = |it: &Value| it["diagnostics"] != json!([]);
    expect![[r#"
        7:0-13 "W0703" "some input makes `hops` contradict its `.fd`\nthis gives hops(\"a\", 0)\nthat is so on the input g.edge(\"a\", \"a\").\na run on it ends with exit code 3"
    "#]].assert_eq(&editor.diagnostics("p.dl", has_some));
    editor.change(LIB, 2, json!({ "text": GRAPH.replace("path", "way") }));
    expect![[r#"
        6:30-36 "E0201" "unknown relation `g.path`\na program with any `.decl` needs one for each relation"
    "#]]
        .assert_eq(&editor.diagnostics("p.dl", |it| it["diagnostics"][0]["severity"] == 1));
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri(LIB) } }));
    assert_eq!(editor.diagnostics("p.dl", |it| !has_some(it)), "");
}

#[test]
fn names_are_followed_through_includes_components_and_macros() {
    let mut editor = project("p.dl");
    let marks = [
        "g.pa|th",
        "|g.path",
        "= Pa|ths",
        "to: No|de",
        "hops(|y",
        ": t|o ->",
        "g.ed|ge(b",
        "n: num|ber",
        "#inc|lude",
    ];
    let found = marks.map(|mark| place(&editor.ask("definition", "p.dl", mark, json!({}))));
    expect![[r#"
        the%20graph.dl 3:10-14
        p.dl 2:6-7
        the%20graph.dl 2:6-11
        the%20graph.dl 0:6-10
        p.dl 6:40-41
        p.dl 5:11-13
        the%20graph.dl 1:20-24
        none
        the%20graph.dl 0:0-0"#]]
    .assert_eq(&found.join("\n"));
    let uses = editor.ask("references", "p.dl", "g.ed|ge(a", json!({}));
    expect!["the%20graph.dl 1:20-24, the%20graph.dl 4:18-22, p.dl 1:21-25, p.dl 1:35-39"]
        .assert_eq(&Vec::from_iter(list(&uses).map(place)).join(", "));
    let hovers =
        ["hop|s(y", "hops(|x", "g.pa|th"].map(|mark| editor.ask("hover", "p.dl", mark, json!({})));
    expect![[r#"
        ```datalog
        .decl hops(to: Node, n: number)
        ```

        Counts for ever.

        - `hops` finite: yes, each of its columns stays within bounds
        - `hops:1->2` fd: no, line 8 gives hops("a", 0), and line 7 gives hops("a", 1)
        ---
        ```datalog
        x: Node
        ```
        ---
        ```datalog
        .decl path(from: Node, to: Node)
        ```

        - `g.path` finite: yes, it reads finite relations, and no recursion makes new values for it"#]].assert_eq(
        &hovers.map(|it| it["contents"]["value"].as_str().unwrap().to_owned()).join("\n---\n"),
    );
}

#[test]
fn a_rename_changes_one_thing_everywhere_or_is_refused() {
    let mut editor = project("p.dl");
    let cases =
        [("g.ed|ge(a", "link"), ("hops(|x", "y"), ("hop|s(y", "count"), ("n: num|ber", "int")];
    let outcomes = cases.map(|(mark, new)| {
        let edit = editor.ask("rename", "p.dl", mark, json!({ "newName": new }));
        editor.edited(&edit)
    });
    expect![[r#"
        .type Node <: symbol
        .comp Graph { .decl link(from: Node, to: Node) }
        .comp Paths : Graph {
            .decl path(from: Node, to: Node)
            path(x, y) :- link(x, y).
        }
        .comp Other { .decl edge(n: number) edge(1). }
        #include "lib/the graph.dl"
        #define BOTH(a, b) g.link(a, b). g.link(b, a).
        .init g = Paths
        BOTH("a", "b")
        // Counts for ever.
        .decl hops(to: Node, n: number)
        hops(y, n + 1) :- hops(x, n), g.path(x, y).
        hops("a", 0).
        .fd hops: to -> n
        "the name `y` is taken"
        "`count` is not a name"
        "`number` is built in, or is not declared"
    "#]]
    .assert_eq(&outcomes.concat());
}

#[test]
fn completion_knows_what_may_stand_in_broken_code() {
    let broken =
        format!("{MAIN}late(first) :- g.\nlate(second) :- hops(second, _), se\n.decl late(a: \n.o");
    let mut editor = Editor::new(Sandbox::new(&broken).with(LIB, GRAPH), "p.dl");
    let offers = ["(a: |", ":- g.|\n", ", se|\n", "\n.o|", "// Cou|nts"].map(|mark| {
        let items = editor.ask("completion", "p.dl", mark, json!({}));
        let own = list(&items)
            .filter(|it| it["kind"] != 14 || it["label"] == "output" || it["label"] == "float");
        Vec::from_iter(own.map(|it| it["label"].as_str().unwrap())).join(" ") + "\n"
    });
    expect![[r#"
        Node float g
        edge path
        g hops late second
        output

    "#]]
    .assert_eq(&offers.concat());
}

#[test]
fn quick_fixes_mend_slips_and_missing_declarations() {
    let program = ".decl edge(a: number, b: symbol) .decl who(n: Name)\nedge(x, y) :- egde(x, y).\n  far(x, 1.5) :- edge(x, _).\n.ouptut edge\nedge(1, \"a\")\n";
    let mut editor = Editor::new(Sandbox::new(program), "p.dl");
    let mut shown = String::new();
    for mark in ["Na|me", "eg|de", "f|ar", ".ou|ptut", "\"a\")|"] {
        for action in list(&editor.ask("codeAction", "p.dl", mark, json!({}))) {
            let text = editor.edited(&action["edit"]);
            let new =
                Vec::from_iter(text.lines().filter(|line| program.lines().all(|it| it != *line)));
            shown += &format!("{}: {new:?}\n", action["title"].as_str().unwrap());
        }
    }
    expect![[r#"
        Add `.type Name <: symbol`: [".decl edge(a: number, b: symbol) .type Name <: symbol", " .decl who(n: Name)"]
        Change to `edge`: ["edge(x, y) :- edge(x, y)."]
        Add `.decl egde(x: number, y: symbol)`: [".decl egde(x: number, y: symbol)"]
        Add `.decl far(x: number, x2: float)`: ["  .decl far(x: number, x2: float)"]
        Change to `.output`: [".output edge"]
        Add the final `.`: ["edge(1, \"a\")."]
    "#]].assert_eq(&shown);
}

#[test]
fn a_file_has_an_outline_colours_and_a_layout() {
    let mut editor = project(LIB);
    let outline = editor.ask("documentSymbol", LIB, "|.type", json!({}));
    let entry = |it: &Value| {
        format!(
            "{}{:?}",
            it["name"],
            Vec::from_iter(list(&it["children"]).map(|it| it["name"].as_str().unwrap()))
        )
    };
    expect![[r#""Node"[] "Graph"["edge"] "Paths"["path"] "Other"["edge"]"#]]
        .assert_eq(&Vec::from_iter(list(&outline).map(entry)).join(" "));

    let mut editor = Editor::new(Sandbox::new("/* é\n😀 */ p( x ) :- q(x,\"a\")."), "p.dl");
    expect!["[0,0,4,0,0,1,0,5,0,0,0,6,1,6,0,0,3,1,12,0,0,4,2,4,0,0,3,1,6,0,0,2,1,12,0,0,2,3,2,0]"]
        .assert_eq(
            &editor.ask("semanticTokens/full", "p.dl", "|p(", json!({}))["data"].to_string(),
        );
    assert_eq!(
        editor.ask("formatting", "p.dl", "|p(", json!({}))[0]["newText"],
        "/* é\n😀 */ p(x) :- q(x, \"a\").\n"
    );
}

#[test]
fn no_request_fails_on_any_start_of_a_program() {
    let (mut editor, whole) =
        (project("p.dl"), format!("{GRAPH}{}", MAIN.split_once('\n').unwrap().1));
    let methods = "hover definition references documentHighlight prepareRename rename completion codeAction documentSymbol formatting semanticTokens/full";
    for end in (1..whole.len()).step_by(3) {
        editor.change("p.dl", end as i64, json!({ "text": &whole[..end] }));
        let at = json!({ "line": whole[..end].matches('\n').count(), "character": 999 });
        let params = json!({ "textDocument": { "uri": editor.uri("p.dl") }, "position": at, "range": { "start": at, "end": at }, "newName": "z" });
        methods
            .split(' ')
            .for_each(|it| _ = editor.request(&format!("textDocument/{it}"), params.clone()));
    }
    assert_eq!(
        editor.request("textDocument/other", json!({})),
        "`textDocument/other` is not supported"
    );
}

#[test]
fn stale_work_is_dropped() {
    let rules = String::from_iter((0..3000).map(|at| format!("p{}(x) :- p{at}(x).\n", at + 1)));
    let mut editor = Editor::new(Sandbox::new(&format!("p0(1).\n{rules}")), "p.dl");
    let params = json!({ "textDocument": { "uri": editor.uri("p.dl") } });
    for id in ["busy", "stale"] {
        editor.send(json!({ "jsonrpc": "2.0", "id": id, "method": "textDocument/semanticTokens/full", "params": params }));
    }
    editor.notify("$/cancelRequest", json!({ "id": "stale" }));
    let start = json!({ "line": 0, "character": 0 });
    for version in 2..30 {
        editor.change(
            "p.dl",
            version,
            json!({ "range": { "start": start, "end": start }, "text": "p0(2). " }),
        );
    }
    assert_eq!(editor.receive(|it| it["id"] == "stale")["error"]["code"], -32800);
    assert_eq!(editor.receive(|it| it["method"].is_string())["params"]["version"], 29);
}

#[test]
fn chained_features_have_no_errors_and_each_name_has_its_answers() {
    for chain in crate::chains::ALL {
        let mut editor = Editor::new(Sandbox::new(&chain.program()), "p.dl");
        let diagnostics = editor.diagnostics("p.dl", |_| true);
        assert!(!diagnostics.contains("\"E"), "{diagnostics}");
        for name in chain.names {
            let around = &format!("|{name}(");
            assert!(
                editor.ask("hover", "p.dl", around, json!({})).to_string().contains(name),
                "{name}"
            );
            let context = json!({ "context": { "includeDeclaration": true } });
            assert!(list(&editor.ask("references", "p.dl", around, context)).count() > 1, "{name}");
            let edit = editor.ask("rename", "p.dl", around, json!({ "newName": "renamed" }));
            let renamed = editor.edited(&edit);
            assert!(!renamed.contains(&format!("{name}(")), "{renamed}");
            assert_eq!(Sandbox::new(&renamed).run("finita p.dl"), chain.answer());
        }
    }
}
