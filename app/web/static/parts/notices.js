// Warnings and errors. `cureFor` may give a button or link that mends one.

import { hasCode } from "../client/api.js";
import { el, fold } from "./dom.js";
import { inOwnWords } from "./words.js";

const MOST_UNFOLDED = 8;

/** These concern single columns, or say what was done. Only they are ever folded away, so a new code is shown. */
const MILD = new Set([
  ...["constant_column", "cox_unused", "date_column", "empty_column", "empty_rows", "exact_search", "leading_zeros"],
  ...["looks_numeric", "missing_token_in_text", "not_a_number", "partly_labelled", "row_numbers", "similar_labels"],
  ...["slow_splits", "token_is_label", "unnamed_column"],
]);

/**
 * @param {Notice[]} notices
 * @param {{cureFor?: (notice: Notice) => Part, most?: number, about?: string}} [options] Mild warnings are folded
 *   beyond `most`. `about` names the model that they concern.
 * @returns {Part}
 */
export function warnings(notices, { cureFor, most = MOST_UNFOLDED, about } = {}) {
  const lead = about ? `Warning about ${about}: ` : "Warning: ";
  const note = (/** @type {Notice} */ notice) =>
    el(
      "div",
      { className: "warning" },
      el("p", {}, el("strong", {}, lead), inOwnWords(notice.message)),
      cureFor?.(notice),
    );
  const grave = notices.filter(({ code }) => !MILD.has(code ?? ""));
  const mild = notices.filter(({ code }) => MILD.has(code ?? ""));
  const folded = mild.splice(Math.max(0, most - grave.length));
  return [
    [...grave, ...mild].map(note),
    folded.length > 0 && fold(`Minor warnings${about ? ` about ${about}` : ""}: ${folded.length}`, folded.map(note)),
  ];
}

/** @param {unknown} error @param {Part} [cure] */
export function problemNote(error, cure) {
  const message = inOwnWords(error instanceof Error ? error.message : String(error));
  const advice = hasCode(error, "forbidden") && " Sign out to enter another key.";
  return el("div", { className: "error", role: "alert" }, el("p", {}, message, advice), cure);
}
