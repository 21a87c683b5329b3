// Runs a query, and shows its answer a page at a time.

import { call, Latest, request } from "./api.js";
import { chartView } from "./charts.js";
import { button, counted, fill, h, offer, refill } from "./dom.js";
import { refusalView } from "./problems.js";
import { showProof } from "./proof.js";

const PAGE = 50;

/** @typedef {{offset: number, sort: number, descending: boolean, answer?: number}} View */

export class Answers {
  #requests = new Latest();
  #status = h("span", { class: "status", role: "status" });
  #result = h("div", { class: "result" });
  #id;
  #ask;
  #cancel;

  /**
   * @param {string} id The start of its controls' ids.
   * @param {() => Question} ask Gives the query as it stands.
   */
  constructor(id, ask) {
    this.#id = id;
    this.#ask = ask;
    this.#cancel = button("Cancel", () => this.clear("Cancelled."), {
      id: `${id}-cancel`,
      hidden: true,
    });
    const run = button("Run", () => this.run(), {
      id: `${id}-run`,
      class: "primary",
      title: "Enter",
    });
    const count = button("Count", () => this.#count(), { id: `${id}-count` });
    const cost = button("Estimate", () => this.#estimate(), { id: `${id}-cost` });
    const tools = h("div", { class: "actions" }, run, count, cost, this.#cancel, this.#status);
    this.element = h("div", { id, class: "answers" }, tools, this.#result);
  }

  run() {
    this.#page(this.#ask(), { offset: 0, sort: 0, descending: false });
  }

  clear(status = "") {
    this.#requests.abort();
    this.#settle(status, []);
  }

  /** Marks what is shown as the answer to an earlier form of the query. */
  outdate() {
    if (!this.#result.firstChild || !this.#cancel.hidden) return;
    this.#result.classList.add("outdated");
    fill(this.#status, "Changed since this was run.");
  }

  #count() {
    const show = (/** @type {Hits} */ hits) => this.#settle(summary(hits), remarks(hits));
    this.#work((signal) => call("hits", this.#ask(), { signal }), show);
  }

  #estimate() {
    const show = (/** @type {Cost} */ { relations, total }) => {
      const figure = (/** @type {number} */ it) =>
        h("td", { class: "numeric" }, it < 1e15 ? it.toLocaleString("en") : it.toExponential(0));
      const row = (/** @type {[string, Figures]} */ [name, it]) =>
        h("tr", {}, h("td", {}, name), figure(it.rows), figure(it.work));
      const names = ["relation", "rows", "work"].map((name, at) =>
        h("th", { class: at > 0 && "numeric" }, name),
      );
      const rows = [...Object.entries(relations).map(row), row(["total", total])];
      const table = h("table", {}, h("thead", {}, h("tr", {}, names)), h("tbody", {}, rows));
      this.#settle("An estimate, from samples of the sources.", [
        h("div", { class: "scroll" }, table),
      ]);
    };
    this.#work((signal) => call("cost", this.#ask(), { signal }), show);
  }

  /**
   * @param {Question} question
   * @param {View} view
   */
  #page(question, view) {
    const show = (/** @type {Answer} */ answer) => {
      const next = { ...view, answer: answer.answer };
      const turn = (/** @type {Partial<View>} */ change) =>
        this.#page(question, { ...next, ...change });
      const explain = (/** @type {number} */ row) => showProof(question, answer.keys[row] ?? "");
      if (!answer.columns.length) {
        const why = answer.total > 0 && button("Why", () => explain(0));
        const hint = h("span", { class: "hint" }, "To see values, put P. in their fields.");
        const verdict = h(
          "p",
          { class: "actions" },
          h("strong", {}, answer.total ? "Yes." : "No."),
          why,
          hint,
        );
        return this.#settle("", [...remarks(answer), verdict]);
      }
      const shown = answer.total > 0 && [
        chartView(answer, explain),
        h("div", { class: "scroll" }, this.#table(answer, view, turn, explain)),
        this.#pager(question, answer, view, turn),
      ];
      this.#settle(summary(answer), [...remarks(answer), ...(shown || [])]);
    };
    this.#work((signal) => call("query", { ...question, ...view, limit: PAGE }, { signal }), show);
  }

  /**
   * @param {Answer} answer
   * @param {View} view
   * @param {(change: Partial<View>) => void} turn
   * @param {(row: number) => void} explain
   */
  #table({ columns, rows }, view, turn, explain) {
    const headings = columns.map(({ name, numeric }, sort) => {
      const isSorted = sort === view.sort;
      const click = () => turn({ offset: 0, sort, descending: isSorted && !view.descending });
      const order = isSorted && (view.descending ? "descending" : "ascending");
      const control = button(name, click, { id: `${this.#id}-sort-${sort}` });
      return h("th", { scope: "col", class: numeric && "numeric", "aria-sort": order }, control);
    });
    const lines = rows.map((row, at) => {
      const cells = row.map((text, column) =>
        h("td", { class: columns[column]?.numeric && "numeric" }, text),
      );
      const why = h(
        "button",
        { type: "button", class: "quiet", "aria-label": `Why row ${view.offset + at + 1} holds` },
        "why",
      );
      // A click that ends a selection is someone copying a value.
      const click = () =>
        (document.activeElement === why || getSelection()?.isCollapsed) && explain(at);
      return h("tr", { class: "provable", click }, cells, h("td", { class: "why" }, why));
    });
    const top = h("tr", {}, headings, h("th", { scope: "col", "aria-label": "Proof" }));
    return h("table", {}, h("thead", {}, top), h("tbody", {}, lines));
  }

  /**
   * @param {Question} question
   * @param {Answer} answer
   * @param {View} view
   * @param {(change: Partial<View>) => void} turn
   */
  #pager(question, { total, rows }, { offset }, turn) {
    const step = (/** @type {string} */ label, /** @type {number} */ to) => {
      const isOpen = to !== offset && to >= 0 && to < total;
      const id = `${this.#id}-${label.toLowerCase()}`;
      return button(label, () => isOpen && turn({ offset: to }), {
        id,
        "aria-disabled": String(!isOpen),
      });
    };
    const [first, last, all] = [offset + 1, offset + rows.length, total].map((it) =>
      it.toLocaleString("en"),
    );
    const steps = [
      step("First", 0),
      step("Previous", offset - PAGE),
      h("span", {}, `${first}–${last} of ${all}`),
      step("Next", offset + PAGE),
      step("Last", Math.floor((total - 1) / PAGE) * PAGE),
    ];
    const download = () =>
      this.#work(
        async (signal) => (await request("csv", question, { signal })).blob(),
        (file) => {
          offer(file, "answer.csv");
          this.#cancel.hidden = true;
          fill(this.#status, `Downloaded ${counted(total, "row")}.`);
        },
      );
    return h(
      "div",
      { class: "actions pager" },
      total > PAGE && h("span", { class: "actions" }, steps),
      button("Download CSV", download, { id: `${this.#id}-csv` }),
    );
  }

  /**
   * @template Result
   * @param {(signal: AbortSignal) => Promise<Result>} work
   * @param {(result: Result) => void} done
   */
  #work(work, done) {
    this.#cancel.hidden = false;
    fill(this.#status, "Working…");
    this.#requests.run(work, done, (refusal) => this.#settle("", [refusalView(refusal)]));
  }

  /**
   * @param {string} status
   * @param {Child[]} result
   */
  #settle(status, result) {
    const wasCancelling = document.activeElement === this.#cancel;
    this.#cancel.hidden = true;
    this.#result.classList.remove("outdated");
    fill(this.#status, status);
    refill(this.#result, result, wasCancelling ? `${this.#id}-run` : undefined);
  }
}

/** @param {Hits} answer */
function summary({ hits }) {
  if (hits === null) return "Infinitely many answers.";
  return hits ? `${counted(hits, "answer")}.` : "No answers.";
}

/**
 * @param {Hits} answer
 * @returns {Child[]}
 */
function remarks({ omitted, notes }) {
  const partial = `This rests on ${omitted.join(", ")}, which was not read and counts as empty.`;
  return [
    omitted.length > 0 && h("p", { class: "banner" }, partial),
    notes && h("pre", { class: "banner" }, notes),
  ];
}
