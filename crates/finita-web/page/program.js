// The tab with the program as text: its problems and verdicts, its graphs, and its passes.

import { Answers } from "./answers.js";
import { call, Latest } from "./api.js";
import { button, byId, choice, fill, h, prose, textField } from "./dom.js";
import { problemList, refusalView } from "./problems.js";
import { edited, on, question, state } from "./state.js";

/** @type {[string, string][]} */
const GRAPHS = [
  ["dependencies", "Which relations feed which"],
  ["growth", "Where values may grow"],
  ["clusters", "The states of infinite relations"],
  ["avf", "Arguments, variables and constraints"],
  ["nfa", "The automaton of each .fc"],
  ["rule-goal", "The rule/goal tree of each .fc"],
];

/** @type {[string, string][]} */
const STAGES = [
  ["cst", "Syntax tree"],
  ["ir", "Typed rules"],
  ["flat", "Functions as relations"],
  ["normal", "Functional rules, normal"],
  ["pure", "Functional rules, pure"],
  ["inverse", "Views as inverse rules"],
  ["rewritten", "Views as plain Datalog"],
  ["compiled", "Theories as rules"],
  ["magic", "Magic sets"],
  ["plan", "Plan"],
  ["sql", "SQL"],
];

const served = h("div");
const generated = h("div");
const typed = h("textarea", {
  id: "/text",
  rows: 12,
  spellcheck: "false",
  wrap: "off",
  autocapitalize: "off",
});
const numbers = h("pre", { class: "numbers", "aria-hidden": "true" });
const diagnostics = h("div", { id: "diagnostics" });
const output = h("div", { id: "analysis", class: "analysis" });
const analyses = new Latest();

let query = "";
const answers = new Answers("text-answer", () => question({ query }));
const graphs = choice(GRAPHS, "dependencies", analyse, { id: "graph", "aria-label": "Graph" });
const stages = choice(STAGES, "ir", analyse, { id: "stage", "aria-label": "Pass" });
const views = ["Verdicts", "Graphs", "Passes"].map((name) =>
  button(name, () => choose(name), { id: `view-${name.toLowerCase()}` }),
);
let view = "Verdicts";
let picture = "";

export function startProgram() {
  const setQuery = (/** @type {string} */ text) => {
    query = text;
    answers.outdate();
  };
  const field = textField("", setQuery, { id: "query", placeholder: 'such as  path("a", y)' });
  field.addEventListener("keydown", (event) => event.key === "Enter" && answers.run());
  typed.addEventListener("input", () => {
    state.workbook.text = typed.value;
    fitText();
    edited();
  });
  const left = [
    served,
    h("h2", {}, h("label", { for: typed.id }, "Your text")),
    h("div", { class: "listing" }, numbers, typed),
    generated,
    h("h2", {}, h("label", { for: field.id }, "Ask in the language")),
    field,
    answers.element,
  ];
  const tools = h(
    "div",
    { class: "actions" },
    h("span", { class: "segments" }, views),
    graphs,
    stages,
  );
  const right = [h("h2", {}, "Diagnostics"), diagnostics, h("h2", {}, "Analysis"), tools, output];
  fill(byId("program"), h("div", { class: "column" }, left), h("div", { class: "column" }, right));
  on("opened", () => {
    typed.value = state.workbook.text;
    answers.clear();
    fitText();
  });
  on("edited", () => answers.outdate());
  on("checked", drawProgram);
}

/** Brings the tab up to date. The analyses run only while it is in view. */
export function drawProgram() {
  const { outline } = state;
  const section = (
    /** @type {string} */ title,
    /** @type {string} */ text,
    /** @type {number} */ line,
  ) => (text.trim() ? [h("h2", {}, title), listing(text.trimEnd(), line)] : []);
  fill(served, section("The served program", outline.served, 1));
  fill(
    generated,
    section("From your definitions and forms", outline.generated.text, outline.generated.line),
  );
  const none = h("p", { class: "hint" }, "No errors or warnings.");
  fill(diagnostics, outline.problems.length ? problemList(outline.problems) : none);
  if (!byId("program").hidden) choose(view);
}

function fitText() {
  typed.rows = Math.max(6, typed.value.split("\n").length + 1);
  fill(numbers, lineNumbers(typed.rows, 1));
}

/**
 * @param {string} text
 * @param {number} first
 */
function listing(text, first) {
  const margin = h(
    "pre",
    { class: "numbers", "aria-hidden": "true" },
    lineNumbers(text.split("\n").length, first),
  );
  return h("div", { class: "listing fixed", tabindex: 0 }, margin, h("pre", {}, text));
}

/**
 * @param {number} count
 * @param {number} first
 */
function lineNumbers(count, first) {
  return Array.from({ length: count }, (_, at) => first + at).join("\n");
}

/** @param {string} name */
function choose(name) {
  view = name;
  for (const each of views) each.setAttribute("aria-pressed", String(each.textContent === name));
  graphs.hidden = name !== "Graphs";
  stages.hidden = name !== "Passes";
  analyse();
}

function analyse() {
  /**
   * @template Reply
   * @param {string} route
   * @param {object} wanted
   * @param {(reply: Reply) => Child} show
   */
  const ask = (route, wanted, show) =>
    analyses.run(
      (signal) => call(route, { ...question(), ...wanted }, { signal }),
      (/** @type {Reply} */ reply) => fill(output, show(reply)),
      (refusal) => fill(output, refusalView(refusal)),
    );
  if (state.outline.problems.some((problem) => !problem.warning && !isInQuery(problem))) {
    analyses.abort();
    fill(output, h("p", { class: "hint" }, "Mend the errors first."));
  } else if (view === "Graphs") ask("graph", { kind: graphs.value }, graphView);
  else if (view === "Passes") {
    ask("show", { ...asked(), stage: stages.value }, passView);
  } else ask("check", { verdicts: true }, verdictView);
}

/** The query that the passes work towards: the typed one, or else the forms that are open. */
function asked() {
  const { workbook, current, outline } = state;
  const own = `/statements/${current}/`;
  const isSound = !outline.problems.some(({ place }) => `${place}/`.startsWith(own));
  if (query.trim()) return { query };
  return isSound && workbook.statements[current]?.kind === "query" ? { statement: current } : {};
}

/** @param {{text: string}} reply */
function passView({ text }) {
  const none = "This pass keeps only what a query or an output needs, and nothing does.";
  return text.trim() ? listing(text.trimEnd(), 1) : h("p", { class: "hint" }, none);
}

/** @param {Problem} problem */
function isInQuery({ place }) {
  const [, part, index] = (place ?? "").split("/");
  return part === "statements" && state.workbook.statements[Number(index)]?.kind === "query";
}

/** @param {{svg: string}} reply As an image, it can run nothing. */
function graphView({ svg }) {
  URL.revokeObjectURL(picture);
  picture = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
  const alt = graphs.selectedOptions[0]?.text;
  return h("div", { class: "scroll graph", tabindex: 0 }, h("img", { src: picture, alt }));
}

/** @param {Outline} outline */
function verdictView({ verdicts = [] }) {
  const row = (/** @type {Verdict} */ { property, subject, verdict, evidence }) =>
    h(
      "tr",
      {},
      h("td", {}, h("code", {}, subject)),
      h("td", {}, property),
      h("td", {}, h("span", { class: `verdict ${verdict}` }, verdict)),
      h("td", { class: "wraps" }, prose(evidence[0] ?? "")),
    );
  const names = ["of", "property", "verdict", "because"].map((name) =>
    h("th", { scope: "col" }, name),
  );
  const table = h(
    "table",
    { class: "verdicts" },
    h("thead", {}, h("tr", {}, names)),
    h("tbody", {}, verdicts.map(row)),
  );
  const none = h(
    "p",
    { class: "hint" },
    "Verdicts are on derived relations and theories, and there are none.",
  );
  return verdicts.length ? h("div", { class: "scroll" }, table) : none;
}
