// A model's scores beside those of others, and what they allow one to say.

import { el, headline } from "../../parts/dom.js";
import { refOf } from "../../parts/labels.js";
import { withInterval } from "../../parts/numbers.js";
import { table } from "../../parts/output.js";

/** @typedef {"harrell_c" | "uno_c" | "integrated_brier" | "skill"} Score */
/** @typedef {Schemas["Comparison"]} Comparison */

/** @type {[Score, string][]} */
const SCORES = [
  ["harrell_c", "Harrell’s C"],
  ["uno_c", "Uno’s C"],
  ["integrated_brier", "Integrated Brier score"],
  ["skill", "Skill"],
];

/** @param {Comparison} other */
export const nameOf = (other) => (other.model ? refOf(other.model) : "Cox baseline");

/** @param {Model} model @param {Evaluation} result */
export function scoreTable(model, result) {
  const scores = SCORES.filter(([key]) => key === "harrell_c" || result[key] != null);
  /** @param {Comparison} other @param {Score} key */
  const gap = (other, key) => (result[key] == null || other[key] == null ? null : result[key] - other[key]);
  const lines = [
    { name: refOf(model), at: (/** @type {Score} */ key) => result[key], intervals: result.intervals },
    ...result.comparisons.map((it) => ({
      name: nameOf(it),
      at: (/** @type {Score} */ key) => it[key],
      intervals: it.intervals,
    })),
    ...result.comparisons.map((it) => ({
      name: `Difference from ${nameOf(it)}`,
      at: (/** @type {Score} */ key) => gap(it, key),
      intervals: it.differences,
    })),
  ];
  const shown = lines.map(({ name, at, intervals }) => [
    name,
    ...scores.map(([key]) => withInterval(at(key), intervals?.[key])),
  ]);
  const exact = lines.flatMap(({ name, at, intervals }) =>
    scores.map(([key]) => [
      name,
      result.cause ?? "any event",
      key,
      at(key),
      intervals?.[key].lower,
      intervals?.[key].upper,
    ]),
  );
  const header = ["Model", ...scores.map(([, title]) => title)];
  return table("Scores", header, shown, [["model", "cause", "score", "value", "lower", "upper"], ...exact]);
}

const ACCURACY = {
  better: "its predictions are more accurate",
  worse: "its predictions are less accurate",
  unclear: "its accuracy does not clearly differ",
};
const RANKING = {
  better: "it ranks subjects better",
  worse: "it ranks subjects worse",
  unclear: "its ranking does not clearly differ",
};

/** Null if there is no interval. @param {Schemas["Interval"] | undefined} interval */
function directionOf(interval) {
  if (interval?.lower == null || interval.upper == null) return null;
  return interval.lower > 0 ? "better" : interval.upper < 0 ? "worse" : "unclear";
}

/** It speaks of accuracy and of ranking, so that no interval in the table contradicts it. @param {Comparison} other */
export function verdictText(other) {
  const { skill, harrell_c, uno_c } = other.differences ?? {};
  const [accuracy, harrell, uno] = [skill, harrell_c, uno_c].map(directionOf);
  const isSplit = harrell && uno && harrell !== uno;
  const ranking = isSplit
    ? `by Harrell’s C ${RANKING[harrell]}, while by Uno’s C ${RANKING[uno]}`
    : harrell && RANKING[harrell];
  const findings = [accuracy && ACCURACY[accuracy], ranking].filter(Boolean);
  const name = other.model ? nameOf(other) : "the Cox baseline";
  return findings.length ? `Beside ${name}, ${findings.join(accuracy === harrell ? ", and " : ", but ")}.` : "";
}

/** @param {Comparison} other @param {boolean} hasLeak */
export function verdict(other, hasLeak) {
  const text = verdictText(other);
  const caveat = "A feature may give the outcome away, so this proves nothing.";
  return text && headline(text, hasLeak && [" ", el("strong", {}, caveat)]);
}

/** Which only events found at inspections have. @param {Model} model @param {Evaluation} result */
export function likelihoodTable(model, result) {
  if (result.log_likelihood == null) return null;
  const rows = [
    [refOf(model), result.log_likelihood],
    ...result.comparisons.map((other) => [nameOf(other), other.log_likelihood]),
    ["One curve for all", result.reference_log_likelihood],
  ];
  return table("Likelihood", ["Model", "Mean log-likelihood of the inspections (higher is better)"], rows);
}
