// Writing numbers for people. A download holds every digit instead.

import { el } from "./dom.js";

/** @typedef {number | null | undefined} Maybe */

/** @param {string} text */
const signed = (text) => text.replace(/^-(?=[0.]*$)/, "").replace(/^-/, "−");

/** Four digits, but never fewer than tell a fraction from a whole number. @param {number} value */
export function rounded(value) {
  if (Number.isInteger(value)) return signed(String(value));
  const short = Number(value.toPrecision(4));
  return signed(Number.isInteger(short) ? value.toFixed(1) : String(short));
}

/** @param {Cell} cell */
export const show = (cell) => (typeof cell === "number" ? rounded(cell) : (cell ?? "–"));

/** For scores, whose third decimal matters. @param {number} value */
export const fixed = (value) => signed(value.toFixed(3));

/** For counts and amounts. @param {number} value */
export const amount = (value) =>
  signed(
    value.toLocaleString("en", Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 }),
  );

/** A chance is shown as 0% or 100% only if it is that. @param {number} share */
export function percent(share) {
  if (share === 0 || share === 1) return `${100 * share}%`;
  if (share < 1e-4) return "<0.01%";
  if (share >= 0.9995) return ">99.9%";
  return `${(100 * share).toFixed(share < 0.01 ? 2 : 1)}%`;
}

/** Of an interval, such as 0.95. @param {number} level */
export const levelOf = (level) => `${Number((100 * level).toPrecision(6))}%`;

/**
 * @param {Maybe} value @param {{lower?: Maybe, upper?: Maybe} | null | undefined} interval
 * @param {(value: number) => string} [format]
 */
export function withInterval(value, interval, format = fixed) {
  if (value == null) return null;
  const { lower, upper } = interval ?? {};
  const limits = lower != null && (upper == null ? `${format(lower)} or more` : `${format(lower)} to ${format(upper)}`);
  return el("span", {}, format(value), limits && el("span", { className: "hint" }, ` (${limits})`));
}

/** @param {string} text */
export const moment = (text) => new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
