// Whether the predicted risks are right at each time, and whether acting on them would help.

import { el, fold, hint } from "../../parts/dom.js";
import { eventName } from "../../parts/labels.js";
import { fixed, percent, rounded, withInterval } from "../../parts/numbers.js";
import { table } from "../../parts/output.js";

/** @typedef {import("../../parts/clock.js").Clock} Clock */
/** @typedef {"observed_expected" | "calibration_slope" | "ici" | "auc" | "ipa"} Measure */

/** @type {[Measure, string][]} */
const MEASURES = [
  ["observed_expected", "Observed / expected"],
  ["calibration_slope", "Calibration slope"],
  ["ici", "Mean calibration error (ICI)"],
  ["auc", "AUC"],
  ["ipa", "Scaled Brier score"],
];

/** @typedef {Pick<Evaluation, Measure | "times" | "time_intervals">} Measured */

/** @param {Measured} part @param {[Measure, string][]} measures @param {number} t */
function measuresAt(part, measures, t) {
  const found = measures.map(([key]) => ({ value: part[key]?.[t], ...part.time_intervals?.[t]?.[key] }));
  return {
    shown: found.map((each) => withInterval(each.value, each)),
    exact: found.flatMap(({ value, lower, upper }) => [value, lower, upper]),
  };
}

/** @param {Measured} result */
const measuresOf = (result) => MEASURES.filter(([key]) => result[key]?.some((value) => value !== null));
/** @param {[Measure, string][]} measures */
const exactTitles = (measures) => measures.flatMap(([, title]) => [title, "Lower", "Upper"]);

/** @param {Evaluation} result @param {Clock} clock */
export function timeTable(result, clock) {
  const measures = measuresOf(result);
  if (!measures.length) return null;
  const lines = result.times.map((time, t) => ({ time: clock.toAsked(time), ...measuresAt(result, measures, t) }));
  const exact = lines.map((each) => [result.cause ?? "any event", each.time, ...each.exact]);
  return [
    table(
      "Scores at each time",
      [clock.titled("Time"), ...measures.map(([, title]) => title)],
      lines.map((each) => [each.time, ...each.shown]),
      [["Cause", clock.titled("Time"), ...exactTitles(measures)], ...exact],
    ),
    hint(
      "Observed / expected and the slope should be 1. Above 1, the first says that the predictions are too low, and the second that they lie too close together.",
    ),
  ];
}

/** The API gives survival for any event, incidence for a cause, and counts for recurrent events. @param {Evaluation} result @param {Clock} clock @param {boolean} hasCauses */
export function groupTables(result, clock, hasCauses) {
  const what = result.recurrent
    ? "events"
    : result.cause
      ? `risk of ${eventName(result.cause)}`
      : `share free of ${eventName(null, hasCauses)}`;
  const format = result.recurrent ? rounded : percent;
  const tables = result.calibration.map(({ time, groups: ofRisks, count_groups }) => {
    const groups = result.recurrent ? count_groups : ofRisks;
    const at = `${result.window == null ? "at" : "in the window up to"} ${clock.say(time)}`;
    const title = `Calibration ${at}`;
    const header = ["Risk group", "Rows", `Predicted ${what} ${at}`, "Observed"];
    const shown = groups.map((each, k) => [
      k + 1,
      each.n_rows,
      format(each.predicted),
      withInterval(each.observed, each, format),
    ]);
    const exact = groups.map((each, k) => [k + 1, each.n_rows, each.predicted, each.observed, each.lower, each.upper]);
    return [el("h4", {}, title), table(title, header, shown, [[...header, "Lower", "Upper"], ...exact])];
  });
  return tables.length > 0 && fold("Calibration by risk group, as tables", tables);
}

/** @param {Evaluation} result @param {Clock} clock */
export function benefitTable(result, clock) {
  const lines = result.net_benefit.flatMap((at) =>
    at.thresholds.map((threshold, k) => ({
      time: clock.toAsked(at.time),
      threshold,
      value: at.model[k],
      lower: at.lower?.[k],
      upper: at.upper?.[k],
      all: at.treat_all[k],
    })),
  );
  const header = [
    clock.titled("Time"),
    `Act from this risk${result.cause ? ` of “${result.cause}”` : ""}`,
    "Net benefit of the model",
  ];
  const shown = lines.map((it) => [
    it.time,
    percent(it.threshold),
    withInterval(it.value, it),
    it.all == null ? null : fixed(it.all),
  ]);
  const exact = lines.map((it) => [it.time, it.threshold, it.value, it.lower, it.upper, it.all]);
  return table("Net benefit", [...header, "Of acting on all"], shown, [
    [...header, "Lower", "Upper", "Of acting on all"],
    ...exact,
  ]);
}

/** @param {Evaluation} result @param {Clock} clock */
export function subgroupTable(result, clock) {
  const measures = measuresOf(result).filter(([key]) => key !== "ici");
  const lines = result.subgroups.flatMap((group) =>
    group.times.map((time, t) => ({
      keys: [group.label ?? "(blank)", group.n_subjects ?? group.n_rows, group.n_events, clock.toAsked(time)],
      ...measuresAt(group, measures, t),
    })),
  );
  const keys = [result.by ?? "", "Subjects", "Events", clock.titled("Time")];
  return table(
    "Subgroups",
    [...keys, ...measures.map(([, title]) => title)],
    lines.map((each) => [...each.keys, ...each.shown]),
    [
      ["Cause", ...keys, ...exactTitles(measures)],
      ...lines.map((each) => [result.cause ?? "any event", ...each.keys, ...each.exact]),
    ],
  );
}
