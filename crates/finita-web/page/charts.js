// A timeline of intervals, or a strip of periodic instants, for the rows of one page.

import { h } from "./dom.js";

/** @typedef {{label: string, bars: {ends: Chart["rows"][number][number], row: number}[]}} Lane */

/**
 * @param {Answer} answer
 * @param {(row: number) => void} explain
 */
export function chartView({ chart, rows }, explain) {
  if (!chart) return null;
  const drawn = (/** @type {Lane["bars"][number]} */ { ends: [from, started, until, to], row }) => {
    const title = chart.columns.map((column) => rows[row]?.[column]).join(" to ");
    const attributes = { title, click: () => explain(row) };
    const isExact = from === started && until === to;
    return [
      !isExact && span("possible", from, to, attributes),
      started < until && span("sure", started, until, attributes),
    ];
  };
  const lane = (/** @type {Lane} */ { label, bars }) => [
    h("span", { class: "lane-label", title: label }, label),
    h("div", { class: "lane" }, bars.flatMap(drawn)),
  ];
  const tick = (/** @type {[number, string]} */ [at, label]) => {
    const mark = h("span", {}, label);
    mark.style.left = percent(at);
    return mark;
  };
  const isStrip = chart.kind === "strip";
  const legend = isStrip
    ? ["It goes on like this for ever. In the table, k is any of 0, 1, 2 and so on."]
    : [h("i", { class: "sure" }), "surely", h("i", { class: "possible" }), "possibly"];
  const picture = h(
    "div",
    {
      class: "lanes",
      role: "img",
      "aria-label": isStrip ? "The first turns of each period" : "The times in the table",
    },
    lanes(chart, rows).flatMap(lane),
    h("span"),
    h("div", { class: "axis" }, chart.axis.map(tick)),
  );
  return h("figure", { class: `chart ${chart.kind}` }, picture, h("figcaption", {}, legend));
}

/**
 * Rows that differ only in their times share a lane.
 * @param {Chart} chart
 * @param {string[][]} rows
 */
function lanes(chart, rows) {
  /** @type {Map<string, Lane>} */
  const found = new Map();
  rows.forEach((cells, row) => {
    const others = cells.filter((_, column) => !chart.columns.includes(column));
    const key = JSON.stringify(others);
    const lane = found.get(key) ?? { label: others.join(" · "), bars: [] };
    lane.bars.push(...(chart.rows[row] ?? []).map((ends) => ({ ends, row })));
    found.set(key, lane);
  });
  return [...found.values()];
}

/**
 * @param {string} kind
 * @param {number} from
 * @param {number} to
 * @param {Attributes} attributes
 */
function span(kind, from, to, attributes) {
  const bar = h("i", { class: kind, ...attributes });
  bar.style.left = percent(from);
  bar.style.width = percent(to - from);
  return bar;
}

/** @param {number} share */
function percent(share) {
  return `${(100 * share).toFixed(3)}%`;
}
