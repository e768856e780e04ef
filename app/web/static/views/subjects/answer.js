// Asking for subjects' predictions, and showing them with their curves and explanations.

import { call, Problem, withQuery } from "../../client/api.js";
import { curl } from "../../client/curl.js";
import { el, fold, hint } from "../../parts/dom.js";
import { eventName } from "../../parts/labels.js";
import { warnings } from "../../parts/notices.js";
import { commands, plot, table } from "../../parts/output.js";
import { later, lazyFold } from "../../parts/waiting.js";
import { LEVEL, lifeTable, originOf, QUANTILE, riskTable, summary } from "./risks.js";

/** The key of each row's elapsed time. It is no likely name for a feature. */
export const ELAPSED = "(already event-free for)";

/**
 * @typedef {object} Question
 * @property {Signature} signature
 * @property {import("../../parts/clock.js").Clock} clock
 * @property {import("./form.js").Subject[]} subjects
 * @property {number[]} times In the model's unit.
 * @property {string | undefined} cause
 * @property {boolean} extrapolate
 */

/** @param {Signature} signature */
export const isRecurrent = (signature) => signature.outputs.includes("expected_events");

/** The server counts rows, and the user knows names. @param {string} message @param {string[]} names */
function byName(message, names) {
  const named = (/** @type {string} */ _, /** @type {string} */ numbers) =>
    numbers
      .split(/, | and /)
      .map((row) => names[Number(row)] ?? row)
      .join(", ");
  return message
    .replace(/\b[Rr]ows? (\d+(?:(?:, | and )\d+)*)/g, named)
    .replace(/\d+ rows? \((?:(.*); )?([^;]*)\)/, (_, values, who) => who + (values ? ` (${values})` : ""));
}

/** @param {Question} question @param {(notice: Notice) => Part} cureFor */
export async function answer(question, cureFor) {
  const { signature, clock, subjects, times } = question;
  const isLater = subjects.some(({ elapsed }) => Number(elapsed) > 0);
  const rows = subjects.map(({ values, elapsed }) => ({
    ...Object.fromEntries(values.map((value, k) => [signature.features[k].name, value || null])),
    ...(isLater && { [ELAPSED]: clock.toOwn(Number(elapsed)) }),
  }));
  const scope = { elapsed_column: isLater ? ELAPSED : undefined, extrapolate: question.extrapolate || undefined };
  const curves = { rows, times, ...scope, level: signature.has_intervals ? LEVEL : undefined };
  const counts = isRecurrent(signature);
  const body = counts ? curves : { ...curves, quantiles: [QUANTILE] };
  const [path, name] = [`v1/models/${signature.model.id}`, subjects.map((each) => each.name)];
  /** @type {Schemas["Predictions"]} */
  const found = await call(`${path}/predict`, { body }).catch((error) => {
    throw error instanceof Problem ? Object.assign(error, { message: byName(error.message, name) }) : error;
  });
  const reading = { found, names: name, clock, origin: isLater ? "now" : originOf(signature), counts };
  const explained = { ...scope, time: times.at(-1), cause: question.cause };
  const why = (/** @type {number} */ k) => () =>
    explanation(path, { rows: [rows[k]], ...explained }, name[k], question);
  const picture = { ...curves, outputs: [counts ? "expected_events" : "survival"] };
  return [
    summary(reading, question.cause),
    warnings(
      found.warnings.map((notice) => ({ ...notice, message: byName(notice.message, name) })),
      { cureFor },
    ),
    riskTable(reading),
    hint(
      signature.has_intervals
        ? `Brackets hold 95% confidence intervals for the ${counts ? "mean count" : "true risk"} among subjects with these values. They do not say what will happen to this one.`
        : "This model lacks the recommended settings, so it has no confidence intervals. Unless it is calibrated, its risks also lie too close to the average.",
    ),
    !counts && lifeTable(reading),
    later(() =>
      plot("The curves of each subject", withQuery(`${path}/predict/plot`, { ...clock.query, name }), picture),
    ),
    el("h3", {}, "Why?"),
    hint("What each feature adds to an average subject’s prediction. It is no effect of changing the feature."),
    name.map((each, k) => Object.assign(lazyFold(each, why(k)), { open: k === 0 })),
    commands(curl(`${path}/predict`, body), curl(`${path}/explain`, { rows, ...explained })),
  ];
}

/** @param {string} path @param {{rows: Record<string, any>[]}} body @param {string} name @param {Question} question */
async function explanation(path, body, name, { signature, clock, cause, times }) {
  /** @type {Schemas["Explanations"]} */
  const { features, baseline, explanations } = await call(`${path}/explain`, { body });
  const parts = features.map((feature, k) => ({ feature, size: explanations[0].contributions[k] }));
  parts.sort((a, b) => Math.abs(b.size) - Math.abs(a.size));
  const rows = [
    ["An average subject", null, baseline],
    ...parts.map(({ feature, size }) => [feature, body.rows[0][feature], size]),
  ];
  const chance = cause ? `risk of ${eventName(cause)}` : "event-free probability";
  const what = `Adds to the ${isRecurrent(signature) ? "expected events" : chance} at ${clock.say(times[times.length - 1])}`;
  const title = `Explanation for ${name}`;
  return [
    await plot(title, withQuery(`${path}/explain/plot`, { ...clock.query, name }), body),
    fold("As a table", table(title, ["Feature", "Value", what], rows)),
  ];
}
