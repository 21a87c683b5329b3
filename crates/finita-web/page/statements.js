// The tab of forms: the list of statements, the one that is edited, its text and its answers.

import { Answers } from "./answers.js";
import { button, byId, checkbox, fill, h, refill } from "./dom.js";
import { editor } from "./forms.js";
import { isWithin, showProblems, titleOf } from "./problems.js";
import { edited, on, question, state } from "./state.js";

/** @type {[Purpose, string][]} */
const GROUPS = [
  ["query", "Queries"],
  ["rule", "Rules"],
  ["constraint", "Constraints"],
];

const list = h("nav", { "aria-label": "Statements" });
const sheet = h("div", { class: "editor" });
const text = h("pre", { id: "statement-text", tabindex: 0 });
const equivalent = h("div", { class: "equivalent" }, h("h2", {}, "As program text"), text);
const answers = new Answers("answer", () => question({ statement: state.current }));

export function startStatements() {
  fill(byId("forms"), list, h("div", { class: "column" }, sheet, equivalent, answers.element));
  on("opened", () => show(0));
  on("relations", () => draw());
  on("edited", () => {
    answers.outdate();
    drawList();
  });
  on("checked", () => {
    drawList();
    drawText();
  });
  sheet.addEventListener("keydown", (event) => {
    const isField = event.target instanceof HTMLInputElement && event.target.type === "text";
    if (
      event.key === "Enter" &&
      (isField || event.ctrlKey || event.metaKey) &&
      !answers.element.hidden
    ) {
      answers.run();
    }
  });
}

/**
 * @param {number} index
 * @param {string} [focus]
 */
function show(index, focus) {
  state.current = index;
  answers.clear();
  draw(focus);
}

/** @param {string} [focus] */
function draw(focus) {
  const statement = state.workbook.statements[state.current];
  const count = state.workbook.statements.length;
  const rebuild = (/** @type {string | undefined} */ next) => {
    if (state.workbook.statements.length !== count) answers.clear();
    edited();
    draw(next);
  };
  drawList();
  refill(sheet, statement ? editor(state.current, statement, rebuild) : welcome(), focus);
  equivalent.hidden = !statement;
  answers.element.hidden = statement?.kind !== "query";
  drawText();
  showProblems();
}

function drawText() {
  const own = state.outline.statements[state.current]?.trimEnd();
  const isWrong = state.outline.problems.some((it) => isWithin(it, `/statements/${state.current}`));
  const otherwise = isWrong ? "// Mend what is marked above." : "// Add a form.";
  fill(text, own || otherwise);
}

function drawList() {
  const { statements } = state.workbook;
  const entry = (/** @type {number} */ index) => {
    const isWrong = state.outline.problems.some(
      (it) => !it.warning && isWithin(it, `/statements/${index}`),
    );
    const current = index === state.current && "true";
    const link = button(titleOf(index), () => show(index), {
      id: `statement-${index}`,
      "aria-current": current,
    });
    if (isWrong)
      link.append(h("span", { class: "flag", role: "img", "aria-label": "has a mistake" }, "!"));
    return h("li", {}, link);
  };
  const group = (/** @type {[Purpose, string]} */ [kind, title]) => {
    const add = button("New", () => create(kind), {
      id: `new-${kind}`,
      class: "quiet",
      "aria-label": `New ${kind}`,
    });
    const own = [...statements.keys()].filter((index) => statements[index]?.kind === kind);
    return h(
      "div",
      {},
      h("div", { class: "bar" }, h("h2", {}, title), add),
      h("ul", {}, own.map(entry)),
    );
  };
  refill(list, [...GROUPS.map(group), sources()]);
}

function sources() {
  const source = (/** @type {string} */ name) => {
    const choose = (/** @type {boolean} */ isChosen) => {
      state.unchosen[isChosen ? "delete" : "add"](name);
      answers.outdate();
    };
    return h("li", {}, checkbox(name, !state.unchosen.has(name), choose, { id: `source-${name}` }));
  };
  const names = state.outline.sources;
  return (
    names.length > 0 &&
    h("div", {}, h("div", { class: "bar" }, h("h2", {}, "Sources")), h("ul", {}, names.map(source)))
  );
}

/** @param {Purpose} kind */
function create(kind) {
  const statement = { kind, title: "", certainty: "surely", head: null, forms: [], conditions: [] };
  const index = state.workbook.statements.push(statement) - 1;
  state.outline.statements[index] = "";
  show(index, kind === "rule" ? "choose-head" : "add-form");
  edited();
}

/** @returns {Child[]} */
function welcome() {
  return [
    h("h2", { class: "welcome" }, "Ask by example"),
    h(
      "p",
      {},
      "Choose a relation, and fill in the fields that you know. Put ",
      h("code", {}, "P."),
      " in those that you want to see.",
    ),
    button("Start a query", () => create("query"), { class: "primary" }),
  ];
}
