// An evaluation's result: scores with intervals, differences, plots and the report.

import { call, curl, withQuery } from "../api.js";
import { actions, el, fold, hint } from "../dom.js";
import { warnings } from "../notices.js";
import { action, commands, plot, save, table } from "../output.js";
import { refOf } from "../words.js";

export const RESAMPLES = 1000;
const SCORES = {
  harrell_c: "Harrell’s C",
  uno_c: "Uno’s C",
  integrated_brier: "Integrated Brier score",
  skill: "Skill",
};

const nameOf = (other) => (other.model ? refOf(other.model) : "Cox baseline");
const fixed = (value) => value.toFixed(3).replace("-", "−");

function withInterval(value, interval) {
  if (value === null) return null;
  return el(
    "span",
    {},
    fixed(value),
    interval?.lower != null &&
      el("span", { className: "hint" }, ` (${fixed(interval.lower)} to ${fixed(interval.upper)})`),
  );
}

function scoreTable(model, result) {
  const keys = Object.keys(SCORES);
  const gaps = (other) =>
    Object.fromEntries(
      keys.map((key) => [key, result[key] === null || other[key] === null ? null : result[key] - other[key]]),
    );
  const lines = [
    [refOf(model), result, result.intervals],
    ...result.comparisons.map((other) => [nameOf(other), other, other.intervals]),
    ...result.comparisons.map((other) => [`Difference from ${nameOf(other)}`, gaps(other), other.differences]),
  ];
  const shown = lines.map(([name, values, intervals]) => [
    name,
    ...keys.map((key) => withInterval(values[key], intervals?.[key])),
  ]);
  const exact = lines.flatMap(([name, values, intervals]) =>
    keys.map((key) => [name, key, values[key], intervals?.[key].lower, intervals?.[key].upper]),
  );
  return table("Scores", ["Model", ...Object.values(SCORES)], shown, [
    ["model", "score", "value", "lower", "upper"],
    ...exact,
  ]);
}

function verdict(other) {
  const { lower, upper } = other.differences?.integrated_brier ?? {};
  if (lower == null) return null;
  const name = other.model ? nameOf(other) : "the Cox baseline";
  const finding =
    upper < 0
      ? `This model predicts better than ${name}.`
      : lower > 0
        ? `This model predicts worse than ${name}.`
        : `These rows show no clear difference from ${name}.`;
  return el("p", {}, el("strong", {}, finding), " That goes by the interval of the Brier scores’ difference.");
}

function calibrationTable({ calibration }, clock) {
  const rows = calibration.flatMap(({ time, groups }) =>
    groups.map((each, k) => [
      clock.toAsked(time),
      k + 1,
      each.n_rows,
      each.predicted,
      each.observed,
      each.lower,
      each.upper,
    ]),
  );
  return table(
    "Calibration",
    [clock.unit ? `Time (${clock.unit})` : "Time", "Risk group", "Rows", "Predicted", "Observed", "Lower", "Upper"],
    rows,
  );
}

export async function evaluation(model, job, clock) {
  const { result } = job;
  const report = withQuery(`v1/jobs/${job.id}/report`, clock.query);
  const level = result.intervals && ` Brackets hold ${100 * result.level}% intervals.`;
  const views = [
    "calibration",
    "brier",
    "auc",
    ...(result.comparisons.length && innerWidth > 480 ? ["differences"] : []),
  ];
  return [
    warnings(result.warnings),
    result.comparisons.map(verdict),
    scoreTable(model, result),
    hint(
      `${result.n_rows} rows, for ${result.cause ? `the cause “${result.cause}”` : "any event"}. A C of 0.5 is chance, and 1 a perfect ranking. A lower Brier score is better. Skill is its fall from that of one curve for all.`,
      level,
    ),
    await plot("Calibration and error over time", withQuery(`v1/jobs/${job.id}/plot`, { ...clock.query, view: views })),
    fold("Calibration as a table", calibrationTable(result, clock)),
    actions(
      action(
        "Download the report",
        async () => save(await call(report), `${model.name}-${model.version}-report.html`),
        "primary",
      ),
    ),
    commands(curl(`v1/jobs/${job.id}`), curl(report, undefined, "report.html")),
  ];
}
