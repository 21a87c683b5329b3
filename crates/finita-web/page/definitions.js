// The tab on which relations and temporal types are defined.

import { button, byId, checkbox, choice, h, refill, remover, textField } from "./dom.js";
import { labelled, showProblems, slot } from "./problems.js";
import { edited, on, setter, state } from "./state.js";

/** @type {[string, string][]} */
const DIRECTIONS = [
  ["both", "both ways"],
  ["forward", "forward only"],
  ["backward", "backward only"],
];

export function startDefinitions() {
  on("opened", () => draw());
  on("relations", () => draw());
}

/** @param {string} [focus] */
function draw(focus) {
  const { relations, times } = state.workbook;
  const newRelation = () => ({ name: "", columns: [newColumn()] });
  const newTime = () => ({
    name: "",
    fields: [{ name: "year", values: "number" }],
    start: "",
    direction: "both",
  });
  const sections = [
    h("h2", {}, "Relations"),
    h(
      "p",
      { class: "hint" },
      "Rules give a new relation its rows. Times called from and to are its interval, and one called at is its event. No two rows share a key at one time.",
    ),
    ...relations.map(relationCard),
    adder("New relation", "/relations", relations, newRelation),
    h("h2", {}, "Temporal types"),
    h(
      "p",
      { class: "hint" },
      "A calendar of your own, from its largest field to its smallest. A field has a range such as 1..8, or names between commas. The first may be any number.",
    ),
    ...times.map(timeCard),
    adder("New temporal type", "/times", times, newTime),
    ...known(),
  ];
  refill(byId("definitions"), sections, focus);
  showProblems();
}

function newColumn() {
  return { name: "", type: "symbol", key: false };
}

/**
 * @param {Relation} relation
 * @param {number} index
 */
function relationCard(relation, index) {
  const place = `/relations/${index}`;
  const rows = relation.columns.map((column, at) => {
    const own = `${place}/columns/${at}`;
    /** @type {[string, string][]} */
    const types = [...new Set([...state.outline.types, column.type])].map((name) => [name, name]);
    return h(
      "div",
      { class: "fields row" },
      labelled("column", textField(column.name, setter(column, "name"), { id: `${own}/name` })),
      labelled("type", choice(types, column.type, setter(column, "type"), { id: `${own}/type` })),
      checkbox("key", column.key, setter(column, "key"), { id: `${own}/key` }),
      dropper(`column ${at + 1}`, `${place}/columns`, relation.columns, at),
    );
  });
  const add = adder("Add column", `${place}/columns`, relation.columns, newColumn);
  return card(
    relation,
    place,
    dropper("this relation", "/relations", state.workbook.relations, index),
    [...rows, add],
  );
}

/**
 * @param {TimeType} time
 * @param {number} index
 */
function timeCard(time, index) {
  const place = `/times/${index}`;
  const rows = time.fields.map((field, at) =>
    h(
      "div",
      { class: "fields row" },
      labelled(
        "field",
        textField(field.name, setter(field, "name"), { id: `${place}/fields/${at}/name` }),
      ),
      labelled(
        "values",
        textField(field.values, setter(field, "values"), { id: `${place}/fields/${at}/values` }),
      ),
      dropper(`field ${at + 1}`, `${place}/fields`, time.fields, at),
    ),
  );
  const add = adder("Add field", `${place}/fields`, time.fields, () => ({ name: "", values: "" }));
  const origin = h(
    "div",
    { class: "fields" },
    labelled(
      "start",
      textField(time.start, setter(time, "start"), {
        id: `${place}/start`,
        placeholder: "optional",
      }),
    ),
    labelled(
      "time runs",
      choice(DIRECTIONS, time.direction, setter(time, "direction"), { id: `${place}/direction` }),
    ),
  );
  return card(time, place, dropper("this type", "/times", state.workbook.times, index), [
    ...rows,
    add,
    origin,
  ]);
}

/**
 * @param {{name: string}} definition
 * @param {string} place
 * @param {HTMLElement} remove
 * @param {Child[]} parts
 */
function card(definition, place, remove, parts) {
  const name = labelled(
    "name",
    textField(definition.name, setter(definition, "name"), { id: `${place}/name` }),
  );
  return h(
    "div",
    { class: "card definition" },
    h("div", { class: "card-top" }, name, remove),
    parts,
    slot(place),
  );
}

/**
 * @template Item
 * @param {string} label
 * @param {string} place
 * @param {Item[]} list
 * @param {() => Item} make
 */
function adder(label, place, list, make) {
  const add = () => {
    draw(`${place}/${list.push(make()) - 1}/name`);
    edited();
  };
  return button(label, add, { id: `add${place}` });
}

/**
 * @param {string} what
 * @param {string} place
 * @param {unknown[]} list
 * @param {number} index
 */
function dropper(what, place, list, index) {
  return remover(what, () => {
    list.splice(index, 1);
    draw(`add${place}`);
    edited();
  });
}

/** @returns {Child[]} */
function known() {
  const own = state.workbook.relations.map((relation) => relation.name);
  const others = state.outline.relations.filter((table) => !own.includes(table.name));
  const row = (/** @type {Table} */ { name, columns, is_derived }) =>
    h(
      "tr",
      {},
      h("td", {}, h("code", {}, name)),
      h("td", { class: "wraps" }, columns.map((it) => `${it.name}: ${it.type}`).join(", ")),
      h("td", {}, is_derived ? "derived" : "given"),
    );
  const table = h("div", { class: "scroll" }, h("table", {}, h("tbody", {}, others.map(row))));
  return others.length ? [h("h2", {}, "Already in the program"), table] : [];
}
