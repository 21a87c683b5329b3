// The editor of one query, rule or constraint.

import { button, checkbox, choice, h, remover, textField } from "./dom.js";
import { labelled, slot, titleOf } from "./problems.js";
import { setter, state } from "./state.js";

/** @typedef {(focus?: string) => void} Rebuild Says that the editor's parts have changed. */

const LEADS = {
  query: "Find the rows for which",
  rule: "if",
  constraint: "It must never be that",
};

/**
 * @param {number} index
 * @param {Statement} statement
 * @param {Rebuild} rebuild
 * @returns {Child[]}
 */
export function editor(index, statement, rebuild) {
  const place = `/statements/${index}`;
  const title = textField(statement.title, setter(statement, "title"), {
    id: "title",
    class: "title",
    placeholder: titleOf(index),
    "aria-label": statement.kind === "constraint" ? "What a violation means" : "Title",
  });
  const remove = () => {
    state.workbook.statements.splice(index, 1);
    state.current = Math.max(0, index - 1);
    rebuild("new-query");
  };
  const forms = statement.forms.map((form, at) =>
    card(statement, form, `${place}/forms/${at}`, () => {
      statement.forms.splice(at, 1);
      rebuild("add-form");
    }),
  );
  const add = (/** @type {Form} */ form) => {
    statement.forms.push(form);
    rebuild(firstField(form, `${place}/forms/${statement.forms.length - 1}`));
  };
  return [
    h("div", { class: "bar" }, title, button("Delete", remove, { class: "quiet", id: "delete" })),
    statement.kind === "rule" && head(statement, `${place}/head`, rebuild),
    h("p", { class: "lead" }, LEADS[statement.kind]),
    ...forms,
    picker(statement, "add-form", "Add form", add),
    conditions(statement, `${place}/conditions`, rebuild),
    slot(place),
    help(statement),
  ];
}

/**
 * @param {Statement} statement
 * @param {string} place
 * @param {Rebuild} rebuild
 */
function head(statement, place, rebuild) {
  const set = (/** @type {Form | null} */ form) => {
    statement.head = form;
    rebuild(form ? firstField(form, place) : "choose-head");
  };
  const content = statement.head
    ? [card(statement, statement.head, place, () => set(null))]
    : [picker(statement, "choose-head", "Choose", set), slot(place)];
  return h("div", { class: "conclusion" }, h("p", { class: "lead" }, "Conclude"), content);
}

/**
 * A list of relations, and a button that makes a form for the chosen one.
 * @param {Statement} statement
 * @param {string} id
 * @param {string} label
 * @param {(form: Form) => void} take
 */
function picker(statement, id, label, take) {
  const { relations } = state.outline;
  if (!relations.length) {
    return h(
      "p",
      { class: "hint" },
      "There is no relation yet. Define one, or write some facts on the Program tab.",
    );
  }
  /** @type {[string, string][]} */
  const options = relations.map(({ name, columns }) => [
    name,
    `${name} (${columns.map((it) => it.name).join(", ")})`,
  ]);
  const list = choice(options, "", () => {}, { id, "aria-label": `${label}: relation` });
  const make = () => {
    const taken = [statement.head, ...statement.forms].map((form) => form?.id);
    const stem = list.value.replace(/\W/g, "_");
    let number = 1;
    while (taken.includes(`${stem}${number}`)) number += 1;
    take({
      id: `${stem}${number}`,
      relation: list.value,
      negated: false,
      prints: false,
      fields: {},
    });
  };
  return h("div", { class: "picker" }, list, button(label, make, { id: `${id}-button` }));
}

/**
 * @param {Statement} statement
 * @param {Form} form
 * @param {string} place
 * @param {() => void} remove
 */
function card(statement, form, place, remove) {
  const table = tableOf(form);
  const field = (/** @type {Table["columns"][number]} */ { name, type }) => {
    const value = Object.hasOwn(form.fields, name) ? form.fields[name] : "";
    const input = textField(value ?? "", setter(form.fields, name), {
      id: `${place}/fields/${name}`,
    });
    return labelled([name, h("small", {}, type)], input);
  };
  // A field whose column has gone stays in view until it is emptied.
  const isGone = (/** @type {string} */ name) =>
    form.fields[name] && !table?.columns.some((it) => it.name === name);
  const gone = Object.keys(form.fields)
    .filter(isGone)
    .map((name) => ({ name, type: "gone" }));
  const top = h(
    "div",
    { class: "card-top" },
    h("strong", {}, form.relation),
    h("code", { title: "What conditions call this form" }, form.id),
    form !== statement.head &&
      checkbox("not", form.negated, setter(form, "negated"), {
        id: `${place}/negated`,
        class: "negation",
      }),
    statement.kind === "query" &&
      checkbox("P. all", form.prints, setter(form, "prints"), { id: `${place}/prints` }),
    remover(`form ${form.id}`, remove),
  );
  const fields = h("div", { class: "fields" }, [...(table?.columns ?? []), ...gone].map(field));
  return h(
    "div",
    { class: "card", role: "group", "aria-label": form.id },
    top,
    fields,
    slot(place),
  );
}

/**
 * @param {Statement} statement
 * @param {string} place
 * @param {Rebuild} rebuild
 */
function conditions(statement, place, rebuild) {
  const list = statement.conditions;
  const row = (/** @type {string} */ text, /** @type {number} */ at) => {
    const input = textField(text, setter(list, at), { id: `${place}/${at}` });
    const remove = () => {
      list.splice(at, 1);
      rebuild("add-condition");
    };
    return h(
      "div",
      { class: "condition" },
      labelled("and", input),
      remover(`condition ${at + 1}`, remove),
    );
  };
  const add = () => rebuild(`${place}/${list.push("") - 1}`);
  const hasTimes = [statement.head, ...statement.forms].some(
    (form) => form && tableOf(form)?.period,
  );
  /** @type {[string, string][]} */
  const readings = [
    ["surely", "surely"],
    ["possibly", "possibly"],
  ];
  const certainty = choice(readings, statement.certainty, setter(statement, "certainty"), {
    id: "certainty",
  });
  const tools = h(
    "div",
    { class: "picker" },
    button("Add condition", add, { id: "add-condition" }),
    hasTimes && h("label", { class: "check" }, "Tests of time hold", certainty),
  );
  return h("div", { class: "conditions" }, list.map(row), tools);
}

/** @param {Statement} statement */
function help(statement) {
  const [one = "emp1", other = "emp2"] = statement.forms.map((form) => form.id);
  const entries = [
    ["P.  P.Name", "Prints the field, in a query"],
    ["Name", "A capital starts a variable. Fields with the same one have the same value"],
    ['willy  "New York"  42', "Constants. An empty field matches anything"],
    ["1992-10  92:Term:mon  NOW", "Times, which may be imprecise or have variables for fields"],
    ["Pay > 2 * Bonus", "A condition. It may start with “not”"],
    [
      `${one} ~ ${other}`,
      "A form's name is its interval, and ~ is “concurrent”. Other tests are precedes, follows, within, overlaps, meets and equivalent",
    ],
    [`${one} intersection ${other} = From..To`, "The time in common; union is both together"],
    [`${one}.from < 1990-01`, "One field of a form"],
  ];
  const terms = entries.flatMap(([code, meaning]) => [
    h("dt", {}, h("code", {}, code)),
    h("dd", {}, meaning),
  ]);
  return h(
    "details",
    { class: "help" },
    h("summary", {}, "What to write in fields and conditions"),
    h("dl", {}, terms),
  );
}

/** @param {Form} form */
function tableOf(form) {
  return state.outline.relations.find((table) => table.name === form.relation);
}

/**
 * @param {Form} form
 * @param {string} place
 */
function firstField(form, place) {
  return `${place}/fields/${tableOf(form)?.columns[0]?.name}`;
}
