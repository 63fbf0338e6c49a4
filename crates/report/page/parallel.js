// Parallel coordinates: each design is a line through its objectives and variables.

import { basics, mount, tone } from "#chart";
import { byId } from "#dom";
import { caption, counted, isObjective, onAxis, rounded } from "#format";

/** @import { Selection } from "#selection" */

const VARIABLES_MAX = 40;
/** More lines than this show nothing more, and are slow to draw. */
const LINES_MAX = 600;
/** The least room of an axis follows the longest name, between these many pixels. */
const AXIS_GAP = { min: 64, max: 180, perLetter: 7 };

/** @param {number[]} rows @param {number} count */
const thinned = (rows, count) => rows.filter((_, at) => at % Math.ceil(rows.length / count) === 0);

/** An inactive variable's blank comes before its numbers. @param {Cell} a @param {Cell} b */
const byValue = (a, b) =>
  typeof a === "number" && typeof b === "number"
    ? a - b
    : Number(typeof a === "number") - Number(typeof b === "number") || `${a}`.localeCompare(`${b}`);

/** Returns the function that draws it. @param {Selection} selection */
export function parallel(selection) {
  const chart = mount("parallel");
  /** The columns on the axes, each with its words if it holds text. @type {{column: number, words: Cell[] | null}[]} */
  let axes = [];
  /** For each axis, the spans that were brushed on it. @type {Map<number, number[][]>} */
  const spans = new Map();
  /** @param {Row} row @param {number} at */
  const height = (row, at) =>
    axes[at].words?.indexOf(row[axes[at].column]) ?? Number(row[axes[at].column]);

  chart.on("axisareaselected", (event) => {
    const { parallelAxisId, intervals } =
      /** @type {{parallelAxisId: string, intervals: number[][]}} */ (event);
    if (intervals.length > 0) spans.set(Number(parallelAxisId), intervals);
    else spans.delete(Number(parallelAxisId));
    const isInside = (/** @type {Row} */ row) =>
      [...spans].every(([at, all]) =>
        all.some(([low, high]) => height(row, at) >= low && height(row, at) <= high),
      );
    // A chart cannot be drawn again from within its own event.
    queueMicrotask(() => selection.filter("parallel", spans.size > 0 ? isInside : null));
  });

  return (/** @type {string[]} */ colours) => {
    const { columns, rows } = selection.front;
    if (!selection.isFilteredBy("parallel")) spans.clear();
    const variables = selection.columnsOf("variable");
    axes = [...selection.objectives, ...variables.slice(0, VARIABLES_MAX)].map((column) => ({
      column,
      words: selection.isNumeric(column)
        ? null
        : [...new Set(rows.map((row) => row[column]))].sort(byValue),
    }));
    const letters = Math.max(...axes.map(({ column }) => caption(columns[column]).length));
    const gap = Math.min(Math.max(AXIS_GAP.min, letters * AXIS_GAP.perLetter + 8), AXIS_GAP.max);
    byId("parallel").style.minWidth = `${axes.length * gap + 40}px`;
    if (byId("parallel").clientWidth !== chart.getWidth()) chart.resize();

    const all = [...rows.keys()];
    const passing = thinned(
      all.filter((row) => selection.passes[row]),
      LINES_MAX,
    );
    const others = thinned(
      all.filter((row) => !selection.passes[row]),
      LINES_MAX / 2,
    );
    byId("parallel-hint").textContent = [
      "Drag along an axis to filter.",
      axes.length * gap > byId("trade-offs").clientWidth ? "Scroll sideways for more." : "",
      rows.length > LINES_MAX
        ? `An even sample of ${counted(passing.length, "design")} is drawn.`
        : "",
      variables.length > VARIABLES_MAX ? `These are the first ${VARIABLES_MAX} variables.` : "",
    ].join(" ");

    /** @param {number[]} drawn @param {(row: number) => string} colour @param {number} opacity @param {number} width */
    const lines = (drawn, colour, opacity, width) => ({
      type: "parallel",
      silent: true,
      realtime: false,
      progressive: 0,
      activeOpacity: opacity,
      inactiveOpacity: opacity,
      lineStyle: { opacity, width },
      data: drawn.map((row) => ({
        value: axes.map((_, at) => height(rows[row], at)),
        lineStyle: { color: colour(row) },
      })),
    });
    const [faint, chosen] = [tone("faint"), tone("chosen")];
    // A name is centred on its axis, so the first and the last need half their room outside.
    const room = Math.max(gap, chart.getWidth() / axes.length) - 6;
    const margin = (/** @type {number} */ at) =>
      Math.min(room, caption(columns[axes[at].column]).length * (AXIS_GAP.perLetter + 1)) / 2 + 4;
    chart.setOption(
      {
        ...basics(),
        parallel: {
          left: Math.max(44, margin(0)),
          right: Math.max(60, margin(axes.length - 1)),
          top: 34,
          bottom: 12,
        },
        parallelAxis: axes.map(({ column, words }, at) => ({
          ...style(columns[column], selection.range(column), room),
          ...(words
            ? { type: "category", data: words.map((word) => rounded(word, 3)) }
            : ends(selection.range(column))),
          id: `${at}`,
          dim: at,
        })),
        series: [
          lines(others, () => faint, 0.25, 1),
          lines(passing, (row) => colours[row], passing.length > 200 ? 0.25 : 0.5, 1),
          lines(selection.marked, () => chosen, 1, 3),
        ],
      },
      { notMerge: spans.size === 0 },
    );
  };
}

/** @param {number[]} range */
function ends([low, high]) {
  const margin = high > low ? 0 : Math.abs(low) / 10 || 1;
  return {
    type: "value",
    min: low - margin,
    max: high + margin,
    interval: (high - low) / 2 + margin,
  };
}

/** @param {Column} column @param {number[]} range @param {number} room The width that its name may take. */
const style = (column, range, room) => ({
  name: caption(column),
  nameGap: 14,
  nameTruncate: { maxWidth: room },
  nameTextStyle: isObjective(column)
    ? { color: tone("text"), fontWeight: 600 }
    : { color: tone("muted") },
  realtime: false,
  axisLine: { lineStyle: { color: tone("muted") } },
  axisTick: { show: false },
  axisLabel: {
    color: tone("text"),
    fontSize: 11,
    margin: 4,
    padding: [1, 3],
    borderRadius: 3,
    backgroundColor: `${tone("card")}d0`,
    formatter: (/** @type {Cell} */ value) => onAxis(value, range),
  },
  areaSelectStyle: { width: 18, color: tone("accent"), borderColor: tone("accent"), opacity: 0.3 },
});
