// Numbers, times and rows as text.

/** By significant digits, where 0 is for all. Making a format takes far longer than using one. */
const FORMATS = Array.from(
  { length: 11 },
  (_, digits) => new Intl.NumberFormat("en-US", { maximumSignificantDigits: digits || undefined }),
);

/** @param {number} count */
export const grouped = (count) => FORMATS[0].format(count);

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} share */
export const percent = (share) => `${(100 * share).toFixed(share > 0 && share < 0.1 ? 1 : 0)}%`;

/** A word as it is, or a number to some significant digits. @param {Cell} cell */
export function rounded(cell, digits = 5) {
  if (typeof cell === "string") return cell;
  const size = Math.abs(cell);
  if (size >= 1e9 || (size > 0 && size < 1e-4)) {
    return Number(cell.toPrecision(digits)).toExponential().replace("e+", "e");
  }
  if (size >= 10 ** digits) return grouped(Math.round(cell));
  return FORMATS[digits].format(cell + 0);
}

/**
 * A value on an axis, where one that is lost beside the range is 0.
 * @param {Cell} cell
 * @param {number[]} range
 */
export const onAxis = (cell, [low, high]) =>
  rounded(Math.abs(Number(cell)) < 1e-9 * (high - low) ? 0 : cell, 3);

/** Ticks are round numbers already, and may differ only in a late digit. @param {number} value */
export const tick = (value) => rounded(value, 10);

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds === 0) return "0 s";
  if (seconds < 1e-3) return `${rounded(1e6 * seconds, 2)} µs`;
  if (seconds < 1) return `${rounded(1000 * seconds, 2)} ms`;
  if (seconds < 120) return `${rounded(seconds, 3)} s`;
  return seconds < 7200 ? `${rounded(seconds / 60, 3)} min` : `${rounded(seconds / 3600, 3)} h`;
}

/** @param {Column} column */
export const isObjective = ({ role }) => role === "minimised" || role === "maximised";

/** A column's name, and for an objective its goal. @param {Column} column */
export const caption = (column) =>
  isObjective(column) ? `${column.name} (${column.role.slice(0, 3)})` : column.name;

/**
 * As in front.csv, an apostrophe keeps text such as `=cmd` from running in a spreadsheet.
 * @param {Row[]} rows
 */
export function csv(rows) {
  const field = (/** @type {Cell} */ cell) => {
    if (typeof cell === "number") return `${cell}`;
    const isRisky = /^'*[=+\-@\s]/.test(cell) && !/^[+-][\d.]+(e[+-]?\d+)?$/i.test(cell);
    const text = isRisky ? `'${cell}` : cell;
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => `${row.map(field).join(",")}\n`).join("");
}
