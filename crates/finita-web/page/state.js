// The workbook that is being edited, and what the server last made of it.

import { call, Latest } from "./api.js";

/** How long typing must pause before it is checked, in milliseconds. */
const PAUSE = 200;

export const state = {
  /** @type {Workbook} */
  workbook: { text: "", times: [], relations: [], statements: [] },
  /** The workbook as it was last saved or opened, and the revision of its file. */
  saved: "",
  revision: "",
  /** The example that was last opened. Until it is changed, closing it loses nothing. */
  example: "",
  /** @type {Outline} */
  outline: {
    relations: [],
    types: [],
    served: "",
    generated: { text: "", line: 1 },
    statements: [],
    sources: [],
    problems: [],
  },
  /** @type {Set<string>} The sources that the user has switched off. */
  unchosen: new Set(),
  /** The position of the statement that is shown. */
  current: 0,
  /** Why the last check gave no outline, if it gave none. */
  trouble: "",
};

/** @typedef {"opened" | "edited" | "checked" | "relations"} News */
const news = new EventTarget();
const checks = new Latest();
let timer = 0;

/**
 * @param {News} name
 * @param {() => unknown} listener
 */
export function on(name, listener) {
  news.addEventListener(name, listener);
}

/** @param {News} name */
function announce(name) {
  news.dispatchEvent(new Event(name));
}

/** @param {Workbook} workbook It replaces all that is being edited. */
export async function open(workbook) {
  Object.assign(state, { workbook, current: 0 });
  await check();
  announce("opened");
}

/** Says that the workbook has changed. */
export function edited() {
  checks.abort();
  clearTimeout(timer);
  timer = setTimeout(check, PAUSE);
  announce("edited");
}

/**
 * A listener that puts its value in `target[key]`.
 * @template {object} Target
 * @template {keyof Target} Key
 * @param {Target} target
 * @param {Key} key
 * @returns {(value: Target[Key]) => void}
 */
export function setter(target, key) {
  return (value) => {
    target[key] = value;
    edited();
  };
}

export function isDirty() {
  return ![state.saved, state.example].includes(JSON.stringify(state.workbook));
}

/**
 * A request on a copy of the workbook as it stands, over the chosen sources.
 * @param {{statement?: number, query?: string}} about
 * @returns {Question}
 */
export function question(about = {}) {
  const sources = state.outline.sources.filter((name) => !state.unchosen.has(name));
  return { workbook: structuredClone(state.workbook), sources, ...about };
}

function check() {
  return checks.run(
    (signal) => call("check", { workbook: state.workbook }, { signal }),
    (/** @type {Outline} */ outline) => {
      const shape = (/** @type {Outline} */ of) =>
        JSON.stringify([of.relations, of.types, of.sources]);
      const isNew = shape(outline) !== shape(state.outline);
      Object.assign(state, { outline, trouble: "" });
      if (isNew) announce("relations");
      announce("checked");
    },
    (refusal) => {
      state.trouble = refusal.message;
      announce("checked");
    },
  );
}
