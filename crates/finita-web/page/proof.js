// The proof of one answer, as a tree that opens a level at a time.

import { call, Latest } from "./api.js";
import { fill, h, modal } from "./dom.js";
import { refusalView } from "./problems.js";

/** How many levels are open at first. A proof may be very deep, and shares its lines. */
const OPEN_LEVELS = 3;

/**
 * @param {Question} question
 * @param {string} row The conditions that pick the answer.
 */
export function showProof(question, row) {
  const body = h(
    "div",
    { class: "proof" },
    h("p", { class: "hint" }, "Looking for the shortest proof…"),
  );
  const requests = new Latest();
  modal("Why this holds", [body]).addEventListener("close", () => requests.abort());
  requests.run(
    (signal) => call("why", { ...question, row }, { signal }),
    (/** @type {Proof} */ proof) => fill(body, branches(proof, proof.roots, OPEN_LEVELS)),
    (refusal) => fill(body, refusalView(refusal)),
  );
}

/**
 * @param {Proof} proof
 * @param {number[]} indices
 * @param {number} levels
 * @returns {HTMLElement}
 */
function branches(proof, indices, levels) {
  const branch = (/** @type {Proof["lines"][number]} */ { text, kind, note, clause, children }) => {
    const words = [h("code", {}, text), h("small", { class: kind }, note)];
    if (!children.length) return h("li", { class: "leaf" }, words);
    const details = h("details", { open: levels > 0 }, h("summary", {}, words));
    const unfold = () => {
      if (!details.open || details.childElementCount > 1) return;
      if (clause) details.append(h("pre", {}, clause));
      details.append(branches(proof, children, levels - 1));
    };
    details.addEventListener("toggle", unfold);
    unfold();
    return h("li", {}, details);
  };
  return h("ul", {}, indices.flatMap((index) => proof.lines[index] ?? []).map(branch));
}
