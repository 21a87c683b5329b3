// Starts the page: signing in, the tabs, the examples and saving.

import { call, Refusal, useToken } from "./api.js";
import { startDefinitions } from "./definitions.js";
import { button, byId, choice, fill, h, modal, offer } from "./dom.js";
import { showProblems } from "./problems.js";
import { drawProgram, startProgram } from "./program.js";
import { isDirty, on, open, state } from "./state.js";
import { startStatements } from "./statements.js";

const TABS = ["forms", "definitions", "program"];

let isSaving = false;

startStatements();
startDefinitions();
startProgram();
startTabs();
on("edited", drawSaved);
on("opened", drawSaved);
on("checked", () => {
  showProblems();
  if (state.trouble) notify(state.trouble);
  else if (!byId("notice").querySelector("button")) notify();
});
byId("save").addEventListener("click", save);
addEventListener("keydown", (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  save();
});
addEventListener("beforeunload", (event) => state.saved && isDirty() && event.preventDefault());
start();

async function start() {
  try {
    /** @type {Session} */
    const { program, user, examples } = await call("session");
    fill(byId("program-name"), [program, user].filter(Boolean).join(" · "));
    offerExamples(examples);
    await load(examples[0]?.workbook);
    document.body.dataset.ready = "";
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.kind === "token") signIn();
    else notify(error.message, button("Try again", start));
  }
}

/** @param {Workbook} [example] It is shown if nothing has been saved yet. */
async function load(example) {
  /** @type {{revision: string, workbook: Workbook}} */
  const { revision, workbook } = await call("workbook");
  const shown = revision === "none" && example ? structuredClone(example) : workbook;
  Object.assign(state, { revision, saved: JSON.stringify(shown) });
  notify();
  await open(shown);
}

function signIn() {
  const field = h("input", {
    id: "token",
    type: "password",
    required: true,
    pattern: "[!-~]+",
    autofocus: true,
  });
  const again =
    sessionStorage.getItem("token") &&
    h("p", { class: "error" }, "The server does not know that token.");
  const submit = h("button", { type: "submit", class: "primary" }, "Sign in");
  const form = h(
    "form",
    { class: "sign-in" },
    h("label", { for: "token" }, "Your token"),
    field,
    again,
    submit,
  );
  const dialog = modal("Sign in", [form]);
  notify("This workbench needs a token.", button("Sign in", signIn));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    useToken(field.value);
    dialog.close();
    start();
  });
}

/** @param {Session["examples"]} examples */
function offerExamples(examples) {
  /** @type {[string, string][]} */
  const options = examples.map(({ title }, index) => [String(index), title]);
  const pick = (/** @type {string} */ index) => {
    const example = examples[Number(index)];
    if (!index || !example) return;
    if (!isDirty() || confirm("Open the example in place of your unsaved work?")) {
      state.example = JSON.stringify(example.workbook);
      open(structuredClone(example.workbook));
    }
  };
  const list = choice([["", "Open an example…"], ...options], "", pick, {
    id: "example",
    "aria-label": "Open an example",
  });
  fill(byId("examples"), examples.length > 0 && list);
}

async function save() {
  if (isSaving) return;
  isSaving = true;
  const { revision, workbook } = state;
  const saved = JSON.stringify(workbook);
  try {
    /** @type {{revision: string}} */
    const reply = await call("workbook", { revision, workbook }, { method: "PUT" });
    Object.assign(state, { revision: reply.revision, saved });
    notify();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const file = JSON.stringify({ format: "finita-workbench", version: 1, workbook }, null, 2);
    const keep = button("Download this copy", () => offer(new Blob([file]), "copy.workbench.json"));
    const reload =
      error.kind === "stale" && button("Open the newer one", () => load(), { id: "reload" });
    notify(`Not saved: ${error.message}.`, keep, reload);
  } finally {
    isSaving = false;
    drawSaved();
  }
}

function drawSaved() {
  const isSaved = state.revision !== "none" && JSON.stringify(state.workbook) === state.saved;
  const clean = isSaved ? "Saved" : "";
  fill(byId("saved"), isDirty() ? "Unsaved changes" : clean);
}

/** @param {Child[]} parts With none, the notice goes away. */
function notify(...parts) {
  fill(byId("notice"), parts.length > 0 && h("div", { class: "banner actions" }, parts));
}

function startTabs() {
  const select = (/** @type {string} */ chosen) => {
    for (const name of TABS) {
      byId(name).hidden = name !== chosen;
      byId(`tab-${name}`).setAttribute("aria-selected", String(name === chosen));
      byId(`tab-${name}`).tabIndex = name === chosen ? 0 : -1;
    }
    if (chosen === "program") drawProgram();
  };
  TABS.forEach((name, at) => {
    byId(`tab-${name}`).addEventListener("click", () => select(name));
    byId(`tab-${name}`).addEventListener("keydown", ({ key }) => {
      const step = Number(key === "ArrowRight") - Number(key === "ArrowLeft");
      const next = TABS.at((at + step) % TABS.length);
      if (!step || !next) return;
      select(next);
      byId(`tab-${next}`).focus();
    });
  });
  select("forms");
}
