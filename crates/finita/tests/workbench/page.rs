//! The page, as a person uses it. The examples are from chapter 4 of Nonen's thesis.

use serde_json::json;

use crate::browser::{Browser, ENTER, ESCAPE, TAB};
use crate::sandbox::Sandbox;
use crate::server::Server;

crate::tests![
    a_recursive_rule_and_a_join_are_built_saved_and_reloaded,
    imprecise_times_are_asked_surely_and_possibly,
    a_calendar_is_defined_and_matched,
    it_works_from_the_keyboard_and_shows_data_as_text,
    the_program_tab_and_a_stale_copy,
];

const COMPANY: &str = r#"
.decl emp(name: symbol, manager: symbol, salary: float, commissions: float, from: date, to: date)
.valid emp: from, to
emp("willy", "howard", 50, 20, "1984-01-01", "1990-12-31").
emp("howard", "olds", 40, 0, "1984-01-01", "1985-12-31").
emp("howard", "grim", 70, 0, "1986-01-01", "1987-12-31").
emp("biff", "howard", 90, 0, "1988-01-01", "1990-12-31").
emp("howard", "grim", 60, 0, "1988-01-01", "1990-12-31").
emp("happy", "howard", 90, 0, "1984-01-01", "1985-12-31")."#;

const ROWS: &str = "#answer tbody tr";

/// Builds the statement at `index`, a part at a time.
struct Builder<'a> {
    browser: &'a Browser,
    place: String,
    forms: usize,
    conditions: usize,
}

impl<'a> Builder<'a> {
    fn new(browser: &'a Browser, kind: &str, index: usize) -> Self {
        browser.click("tab-forms");
        browser.click(&format!("new-{kind}"));
        Builder { browser, place: format!("/statements/{index}"), forms: 0, conditions: 0 }
    }

    fn head(self, relation: &str, fields: &str) -> Self {
        self.fill("choose-head", "head", relation, fields);
        self
    }

    /// `fields` are such as `name=Willy pay=P.`, or `negated` or `prints` for those boxes.
    fn form(self, relation: &str, fields: &str) -> Self {
        self.fill("add-form", &format!("forms/{}", self.forms), relation, fields);
        Builder { forms: self.forms + 1, ..self }
    }

    fn condition(self, text: &str) -> Self {
        self.browser.click("add-condition");
        self.browser.fill(&format!("{}/conditions/{}", self.place, self.conditions), text);
        Builder { conditions: self.conditions + 1, ..self }
    }

    #[track_caller]
    fn gives(self, rows: &str) -> Self {
        self.browser.click("answer-run");
        self.browser.expect(ROWS, rows);
        self
    }

    fn fill(&self, picker: &str, part: &str, relation: &str, fields: &str) {
        let Builder { browser, place, .. } = self;
        browser.choose(picker, relation);
        browser.click(&format!("{picker}-button"));
        for field in fields.split_whitespace() {
            match field.split_once('=') {
                Some((name, text)) => browser.fill(&format!("{place}/{part}/fields/{name}"), text),
                None => browser.click(&format!("{place}/{part}/{field}")),
            }
        }
    }
}

fn open(server: &Server) -> Browser {
    let browser = Browser::open(server);
    browser.element("body[data-ready]");
    browser
}

fn define_relation(browser: &Browser, name: &str, columns: &[(&str, &str)]) {
    browser.click("tab-definitions");
    browser.click("add/relations");
    browser.fill("/relations/0/name", name);
    for (at, (column, ty)) in columns.iter().enumerate() {
        if at > 0 {
            browser.click("add/relations/0/columns");
        }
        browser.fill(&format!("/relations/0/columns/{at}/name"), column);
        browser.choose(&format!("/relations/0/columns/{at}/type"), ty);
    }
    let declared = Vec::from_iter(columns.iter().map(|(column, ty)| format!("{column}: {ty}")));
    browser.expect_that("#program .fixed", |text| text.contains(&declared.join(", ")));
}

fn save_and_reload(browser: &Browser) {
    browser.click("save");
    browser.expect("saved", "Saved");
    browser.reload();
}

/// Examples 4.15 and 4.16.
fn a_recursive_rule_and_a_join_are_built_saved_and_reloaded() {
    const BOSSES: &str = "grim, 1986-01-01, 1987-12-31; grim, 1988-01-01, 1990-12-31; \
        howard, 1984-01-01, 1990-12-31; olds, 1984-01-01, 1985-12-31";
    const EARNERS: &str = "biff, howard, 1988-01-01, 1990-12-31";
    let server = Server::new(COMPANY);
    let browser = &open(&server);
    define_relation(
        browser,
        "boss",
        &[("name", "symbol"), ("manager", "symbol"), ("from", "date"), ("to", "date")],
    );
    let same = "name=Willy manager=Howard from=F to=T";
    Builder::new(browser, "rule", 0).head("boss", same).form("emp", same);
    Builder::new(browser, "rule", 1)
        .head("boss", "name=Willy manager=Mr_Grim")
        .form("emp", "name=Willy manager=Howard")
        .form("boss", "name=Howard manager=Mr_Grim")
        .condition("emp1 ~ boss2,")
        .condition("emp1 intersection boss2 = boss1");
    browser.expect_that("statement-text", |text| {
        text.contains("emp1_from..emp1_to intersection boss2_from")
    });
    Builder::new(browser, "query", 2)
        .form("boss", "name=willy manager=P. from=P. to=P.")
        .gives(BOSSES);
    browser.expect("#answer .lane-label", "grim; howard; olds");
    browser.click("#answer tbody tr:last-child td");
    browser.expect_that("dialog .leaf code", |text| text.contains(r#"emp("howard", "olds""#));
    browser.press(ESCAPE);

    Builder::new(browser, "query", 3)
        .form("emp", "name=Willy manager=Howard salary=Sw commissions=Cw")
        .form("emp", "name=Howard salary=Sh commissions=Ch")
        .form("boss", "prints name=Willy manager=Howard to=T")
        .condition("(Sw + Cw) > (Sh + Ch) * 1.1;")
        .condition("emp1 ~ emp2; emp1 Intersection emp2 = boss1")
        .condition("T ≥ 1987-01-01")
        .gives(EARNERS);

    save_and_reload(browser);
    for (statement, rows) in [("statement-2", BOSSES), ("statement-3", EARNERS)] {
        browser.click(statement);
        browser.click("answer-run");
        browser.expect(ROWS, rows);
    }
    browser.expect("/statements/3/forms/1/fields/salary", "Sh");
    browser.assert_no_errors();
}

/// Example 4.20: whose payment was not made before the month in which it was due?
fn imprecise_times_are_asked_surely_and_possibly() {
    let server = Server::new(
        r#".decl due, paid(who: symbol, amount: number, at: date)
        due("early", 1, "1992-10"). due("during", 2, "1992-10"). due("after", 3, "1992-10").
        paid("early", 1, "1992-09-30"). paid("during", 2, "1992-10-20"). paid("after", 3, "1992-11-01")."#,
    );
    let browser = &open(&server);
    let query = Builder::new(browser, "query", 0)
        .form("due", "who=P.C amount=A at=P.")
        .form("paid", "negated who=C amount=A")
        .condition("paid1 precedes due1")
        .gives("after, 1992-10; during, 1992-10");
    browser.element("#answer .lane .possible");
    browser.choose("certainty", "possibly");
    query.gives("after, 1992-10");

    let field = "/statements/0/forms/0/fields/amount";
    browser.fill(field, "much");
    browser.expect_that(&format!("problems{field}"), |text| text.contains("number"));
    browser.element(&format!("[id='{field}'][aria-invalid=true]"));
    browser.fill(field, "A");
    browser.expect(&format!("problems{field}"), "");

    save_and_reload(browser);
    browser.click("answer-run");
    browser.expect(ROWS, "after, 1992-10");

    Builder::new(browser, "constraint", 1).form("paid", "at=1992:11:Day").condition("Day > 0");
    browser.fill("title", "paid in November");
    browser.click("statement-0");
    browser.click("answer-run");
    browser
        .expect_that("#answer .refusal", |text| text.contains(r#"paid in November: paid("after""#));
    browser.assert_no_errors();
}

/// Examples 4.17 and 4.18.
fn a_calendar_is_defined_and_matched() {
    let server = Server::new("");
    let browser = &open(&server);
    browser.click("tab-definitions");
    browser.click("add/times");
    browser.fill("/times/0/name", "S");
    let fields = [
        ("term", "winter, summer, fall"),
        ("day", "mon, tues, wed, thurs, fri"),
        ("period", "1..8"),
    ];
    for (at, (name, values)) in (1..).zip(fields) {
        browser.click("add/times/0/fields");
        browser.fill(&format!("/times/0/fields/{at}/name"), name);
        browser.fill(&format!("/times/0/fields/{at}/values"), values);
    }
    browser.fill("/times/0/start", "92:winter:mon:1");
    browser.choose("/times/0/direction", "forward");
    define_relation(browser, "lesson", &[("at", "S")]);
    Builder::new(browser, "rule", 0).head("lesson", "at=92:fall:mon:1");
    Builder::new(browser, "query", 1)
        .form("lesson", "at=P.92:Term:mon:1")
        .condition("Term = fall, ticks(lesson1) = 80")
        .gives("92:fall:mon:1");
    browser.assert_no_errors();
}

fn it_works_from_the_keyboard_and_shows_data_as_text() {
    const MARKUP: &str = "<img src=x onerror=document.title=1>";
    let program = format!(".decl n(x: number, s: symbol) n(x, \"{MARKUP}\") :- x = range(0, 120).");
    let sandbox = Sandbox::new(&program).with("access", "ann ann-0123456789abcdef *");
    let server = Server::start(sandbox, "p.dl --access access");
    let browser = &Browser::open(&server);
    browser.tab_to("token");
    browser.press(&format!("ann-0123456789abcdef{ENTER}"));
    browser.element("body[data-ready]");
    browser.tab_to("new-query");
    browser.press(&format!("{ENTER}{TAB}{ENTER}P.{TAB}P.{ENTER}"));
    browser.expect("#answer tbody tr:first-child", &format!("0, {MARKUP}"));
    for (control, first) in [("answer-next", 50), ("answer-sort-0", 119), ("answer-last", 19)] {
        browser.tab_to(control);
        browser.press(ENTER);
        browser.expect("#answer tbody tr:first-child", &format!("{first}, {MARKUP}"));
    }
    browser.tab_to("answer-csv");
    browser.press(ENTER);
    let download = || {
        std::fs::read_to_string(browser.folder.path().join("answer.csv"))
            .map_err(|it| it.to_string())
    };
    assert_eq!(browser.until("the download", download).lines().count(), 121);
    browser.tab_to("#answer tbody button");
    browser.press(ENTER);
    browser.expect_that("dialog code", |text| text.contains(&format!("n(19, \"{MARKUP}\")")));
    browser.press(ESCAPE);
    browser.tab_to("tab-forms");
    browser.press("\u{e012}");
    browser.expect_that("#program:not([hidden]) .fixed", |text| text.contains(MARKUP));
    assert_eq!(
        browser.run("return document.querySelectorAll('img[src=x]').length", String::new()),
        0
    );
    browser.assert_no_errors();
}

fn the_program_tab_and_a_stale_copy() {
    let server = Server::start(Sandbox::new(""), "");
    let browser = &open(&server);
    browser.choose("example", "2");
    browser.expect("statement-0", "Every departure");
    browser.click("answer-run");
    browser.element("#answer .strip .sure");

    browser.click("tab-program");
    browser.expect_that("#analysis tbody tr", |text| text.contains("departs, representable, yes"));
    browser.click("view-graphs");
    let width = || {
        browser.run("return document.querySelector('#analysis img')?.naturalWidth", String::new())
    };
    browser.until("the graph", || {
        width().as_u64().filter(|&it| it > 0).ok_or("it has no picture".into())
    });
    browser.click("view-passes");
    browser.choose("stage", "plan");
    browser.expect_that("#analysis pre", |text| text.contains("scan"));
    browser.fill("query", &format!("line(a, _, 360, _, _){ENTER}"));
    browser.expect("#text-answer tbody tr", "Harbour");
    browser.fill("/text", ".input line");
    browser.expect_that("diagnostics", |text| {
        text.contains("Your text, line 1only the served program")
    });

    let newer = json!({ "revision": "none", "workbook": { "text": "newer(1)." } });
    assert_eq!(server.send("PUT /api/workbook", &[], &newer).0, 200);
    browser.click("save");
    browser.expect_that("notice", |text| text.starts_with("Not saved"));
    browser.click("reload");
    browser.expect("/text", "newer(1).");
    browser.assert_no_errors();
}
