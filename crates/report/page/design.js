// One design in full: the suggested compromise, or the one that was clicked last.

import { byId, entry, make, track } from "#dom";
import { caption, rounded } from "#format";

/** @import { Selection } from "#selection" */

/** A constraint binds within this share of its limit. */
const BINDING = 0.01;
/** A variable is at a bound within this share of its range. */
const AT_BOUND = 0.001;

/** @param {Selection} selection */
export function design(selection) {
  const { columns, rows, compromise } = selection.front;
  const index = selection.marked.at(-1) ?? 0;
  const row = rows[index];
  const [title, hint] = heading(selection, index === compromise);
  byId("design-title").textContent = title;
  byId("design-hint").textContent = `Row ${index + 1}. ${hint}`;

  const objective = (/** @type {number} */ at) => {
    const line = entry(caption(columns[at]), rounded(row[at]));
    const share = selection.scale(at)(row);
    const merit = columns[at].role === "maximised" ? share : 1 - share;
    return rows.length > 1 ? make("div", line, track("chosen", [[0, merit]])) : line;
  };
  const constraint = (/** @type {number} */ at) => {
    const state = standing(columns[at], Number(row[at]), selection.range(at));
    const badges = state
      ? [make(state === "binds" ? "span.badge.chosen" : "span.badge.bad", state)]
      : [];
    return entry(
      columns[at].name,
      rounded(row[at]),
      make("span.hint", limits(columns[at])),
      ...badges,
    );
  };
  const plain = (/** @type {number} */ at) =>
    entry(
      columns[at].name,
      rounded(row[at]),
      make("span.hint", bound(columns[at], Number(row[at]))),
    );
  /** @param {string} name @param {HTMLElement[]} lines */
  const group = (name, lines) => (lines.length > 0 ? [make("h3", name), ...lines] : []);
  byId("design-body").replaceChildren(
    ...group(
      rows.length > 1 ? "Objectives (a full bar is the best of all rows)" : "Objectives",
      selection.objectives.map(objective),
    ),
    ...group("Constraints", selection.columnsOf("constraint").map(constraint)),
    ...group("Variables", selection.columnsOf("variable").map(plain)),
    ...group("Other outputs", selection.columnsOf("extra").map(plain)),
    ...group("Evaluation", origin(selection.front.evaluations[index])),
  );
}

/** The page lies in the run folder, unless it is served live. @param {Front["evaluations"][number]} evaluation */
function origin(evaluation) {
  if (!evaluation) return [];
  const lines = [entry("id", String(evaluation.id))];
  if (evaluation.kept === null) return lines;
  const link = make(location.protocol === "file:" ? "a" : "span", `${evaluation.kept}/`);
  link.setAttribute("href", `${evaluation.kept}/`);
  return [...lines, make("div.entry", make("span", "kept files"), make("b", link))];
}

/** @param {Selection} selection @param {boolean} isCompromise */
function heading({ front, chosen, objectives }, isCompromise) {
  if (!front.feasible && chosen.length === 0)
    return ["Closest design", "It breaks the constraints least."];
  if (!isCompromise) return ["Chosen design", "Click it again to let it go."];
  if (objectives.length === 1 || front.rows.length === 1)
    return ["Best design", "No other that was found is better in any objective."];
  return ["Suggested compromise", "Its weakest objective is as strong as can be."];
}

/** @param {Column} constraint */
function limits({ min, max }) {
  if (min === null) return `≤ ${rounded(max ?? Infinity)}`;
  return max === null ? `≥ ${rounded(min)}` : `${rounded(min)} to ${rounded(max)}`;
}

/** @param {Column} constraint @param {number} value @param {number[]} range Its values in all rows. */
function standing({ min, max }, value, range) {
  if (value < (min ?? -Infinity) || value > (max ?? Infinity)) return "broken";
  // A limit of 0 has no size of its own, so the column's values lend it one.
  const size = Math.max(0.1, ...range.map(Math.abs));
  const isNear = (/** @type {number | null} */ limit) =>
    limit !== null && Math.abs(value - limit) <= BINDING * (Math.abs(limit) || size);
  return isNear(min) || isNear(max) ? "binds" : null;
}

/** @param {Column} variable @param {number} value */
function bound({ min, max }, value) {
  if (min === null || max === null || min === max) return "";
  // A range of positive numbers may span orders of magnitude, so nearness to its min is relative.
  if (value - min <= AT_BOUND * (min > 0 ? Math.min(10 * min, max - min) : max - min))
    return "at its min";
  return max - value <= AT_BOUND * (max - min) ? "at its max" : "";
}
