// Shows each problem beside what it is about. Controls have their places in the workbook as ids.

import { fill, h, prose } from "./dom.js";
import { state } from "./state.js";

/** @param {string} place Where the problems at this place, or nearest inside it, are to appear. */
export function slot(place) {
  return h("div", { id: `problems${place}`, class: "problems", "data-place": place });
}

/**
 * A labelled control, with the slot for its problems.
 * @param {Child | Child[]} label
 * @param {HTMLElement} control
 */
export function labelled(label, control) {
  control.setAttribute("aria-describedby", `problems${control.id}`);
  const caption = h("label", { for: control.id }, label);
  return h("div", { class: "field" }, caption, control, slot(control.id));
}

/** Fills every slot from the last check. */
export function showProblems() {
  const slots = [...document.querySelectorAll(".problems")].flatMap((element) =>
    element instanceof HTMLElement ? [{ element, place: element.dataset.place ?? "" }] : [],
  );
  const nearest = (/** @type {Problem} */ problem) =>
    slots
      .filter(({ place }) => isWithin(problem, place))
      .sort((a, b) => b.place.length - a.place.length)[0]?.element;
  for (const { element, place } of slots) {
    const own = state.outline.problems.filter((problem) => nearest(problem) === element);
    fill(element, own.map(message));
    const isWrong = own.some((problem) => !problem.warning);
    document.getElementById(place)?.setAttribute("aria-invalid", String(isWrong));
  }
}

/**
 * @param {Problem} problem
 * @param {string} place
 */
export function isWithin(problem, place) {
  return `${problem.place}/`.startsWith(`${place}/`);
}

/**
 * Problems, each after words for where it is.
 * @param {Problem[]} problems
 */
export function problemList(problems) {
  const item = (/** @type {Problem} */ problem) =>
    h("li", {}, h("span", { class: "where" }, where(problem)), message(problem));
  return h("ul", { class: "problem-list" }, problems.map(item));
}

/** @param {import("./api.js").Refusal} refusal */
export function refusalView(refusal) {
  const body = refusal.problems.length
    ? problemList(refusal.problems)
    : h("pre", {}, refusal.message.replace(/^error(\[\w+\])?: /, ""));
  /** @type {Record<string, string>} */
  const titles = { limit: "Stopped at a limit", "no-answer": "No valid answer exists" };
  const title = h("strong", {}, titles[refusal.kind] ?? "This cannot be answered yet");
  return h("div", { class: "refusal", role: "alert" }, title, body);
}

/** @param {Problem} problem */
function message(problem) {
  const notes = problem.notes.map((note) => h("small", {}, prose(note)));
  return h("p", { class: problem.warning ? "warning" : "error" }, prose(problem.message), notes);
}

/** @param {Problem} problem */
function where({ place, file, position }) {
  const [, part, index = "0", ...rest] = (place ?? "").split("/");
  const { statements, relations, times } = state.workbook;
  const at = Number(index);
  if (part === "statements") {
    const statement = statements[at];
    const form =
      rest[0] === "head"
        ? statement?.head
        : rest[0] === "forms" && statement?.forms[Number(rest[1])];
    const field = rest.includes("fields") && rest.at(-1);
    const detail = form
      ? [form.id, field].filter(Boolean).join(".")
      : rest[0] === "conditions" && "a condition";
    return [titleOf(at), detail].filter(Boolean).join(", ");
  }
  if (part === "relations") return `Relation ${relations[at]?.name || at + 1}`;
  if (part === "times") return `Type ${times[at]?.name || at + 1}`;
  const name = part === "text" ? "Your text" : file === "<query>" ? "The query" : file;
  return position ? `${name}, line ${position[0]}` : `${name}`;
}

/** @param {number} index The position of a statement. */
export function titleOf(index) {
  const statement = state.workbook.statements[index];
  const subject = statement?.head?.relation ?? statement?.forms[0]?.relation;
  const kind =
    statement?.kind === "rule"
      ? "Rule for"
      : statement?.kind === "query"
        ? "Query on"
        : "Constraint on";
  return statement?.title.trim() || (subject ? `${kind} ${subject}` : `New ${statement?.kind}`);
}
