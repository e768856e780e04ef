// An evaluation's result: its warnings, scores, calibration, decision curves, subgroups and report.

import { call, find, withQuery } from "../../client/api.js";
import { curl } from "../../client/curl.js";
import { Clock } from "../../parts/clock.js";
import { actions, el, fold, hint, link } from "../../parts/dom.js";
import { eventName, LABELS, refOf } from "../../parts/labels.js";
import { warnings } from "../../parts/notices.js";
import { levelOf } from "../../parts/numbers.js";
import { action, commands, plot, save, table } from "../../parts/output.js";
import { later, lazyFold } from "../../parts/waiting.js";
import { outcomeFigures } from "../training/preview.js";
import { benefitTable, groupTables, subgroupTable, timeTable } from "./calibration.js";
import { likelihoodTable, nameOf, scoreTable, verdict } from "./scores.js";

export const RESAMPLES = 1000;
/** More times than these are the server's own, and their table is folded away. */
const MOST_CHOSEN_TIMES = 8;

/** @param {Job} job @param {Model} model @param {string | undefined} name The data set's, unless it is deleted. */
export function rowsOf(job, model, name) {
  const isOwn = job.kind === "evaluate" && job.dataset_id === model.dataset_id && !job.result?.outcome;
  return isOwn ? "its training rows, out of bag" : name ? `“${name}”` : "a deleted data set";
}

/** Empty unless only those were scored who were still event-free at some point. @param {Evaluation} result */
export function originText({ as_of, elapsed_column }) {
  if (as_of) return `from ${as_of} for those who were open on that day`;
  return elapsed_column ? `from each row’s “${elapsed_column}” for those who had lasted that long` : "";
}

/** @param {{warnings: Notice[]}} model */
const leaks = (model) => model.warnings.some(({ code }) => code === "outcome_leak");

/** @param {Model} model @param {Evaluation} result @param {Clock} clock */
function legend(model, result, clock) {
  const { n_rows, n_subjects, n_events, times, level, window } = result;
  const isOfReadings = model.roles.layout === "landmarks";
  const who = n_subjects == null ? `${n_rows} rows` : `${n_subjects} subjects`;
  const origin = originText(result) || (isOfReadings && `from each of their ${n_rows} readings`);
  const event = result.recurrent ? "repeated events" : eventName(result.cause, model.causes.length > 0);
  const span = [...new Set([times[0], times[times.length - 1]])].map((time) => clock.say(time));
  return hint(
    `${who}${n_events == null ? "" : ` with ${n_events} events`}, scored for ${event}`,
    times.length > 0 && (span.length > 1 ? ` from ${span[0]} to ${span[1]}` : ` at ${span[0]}`),
    origin && `, counted ${origin}`,
    window != null && `, each time by the features as they were ${clock.say(window)} before`,
    ". C, the concordance, judges the ranking: 0.5 is chance, and 1 is perfect. Skill judges accuracy: 0 is no better than one curve for all, and 1 is perfect.",
    result.intervals && level != null && ` Brackets hold ${levelOf(level)} confidence intervals.`,
  );
}

/** @param {string} id The job's. @param {Evaluation} result @param {Model} model @param {Clock} clock @returns {Part} */
export function evaluationResult(id, result, model, clock) {
  const report = withQuery(`v1/jobs/${id}/report`, clock.query);
  const picture = (/** @type {string} */ name, /** @type {string[]} */ ...view) =>
    plot(name, withQuery(`v1/jobs/${id}/plot`, { ...clock.query, view }));
  const saveReport = async () => save(await call(report), `${model.name}-${model.version}-report.html`);
  const isChosen = result.times.length <= MOST_CHOSEN_TIMES;
  const atTimes = timeTable(result, clock);
  const hasCurves = result.calibration.some(({ curve }) => curve);

  async function usefulness() {
    return [
      hint(
        "A decision curve. Where the model’s net benefit is above both 0 and that of acting on all, choosing by its risks does more good than either.",
      ),
      await picture("Decision curves", "net_benefit"),
      benefitTable(result, clock),
    ];
  }

  return [
    warnings(result.warnings),
    result.comparisons.map((other) => warnings(other.warnings, { most: 0, about: nameOf(other) })),
    result.comparisons.map((other) => verdict(other, leaks(model) || leaks(other))),
    scoreTable(model, result),
    legend(model, result, clock),
    likelihoodTable(model, result),
    actions(action("Download the report", saveReport, "primary")),
    atTimes && [
      el("h3", {}, "Are the predictions right?"),
      later(() =>
        picture(
          "Calibration and error over time",
          "calibration",
          ...(hasCurves ? ["calibration_curve"] : []),
          "brier",
          "auc",
        ),
      ),
      isChosen ? atTimes : fold("Scores at each time", atTimes),
      groupTables(result, clock, model.causes.length > 0),
    ],
    result.net_benefit.length > 0 &&
      Object.assign(lazyFold("Would acting on the risks help?", usefulness), { open: isChosen }),
    result.subgroups.length > 0 && [
      el("h3", {}, `Does it hold for each ${result.by}?`),
      result.subgroups.map((group) =>
        warnings(ownWarnings(group, result), { about: `${result.by} ${group.label ?? "(blank)"}` }),
      ),
      later(() => picture("Scores of each subgroup", "subgroups")),
      subgroupTable(result, clock),
    ],
    commands(curl(`v1/jobs/${id}`), curl(report, undefined, "report.html")),
  ];
}

/** @param {{warnings: Notice[]}} group @param {Evaluation} whole */
const ownWarnings = (group, whole) =>
  group.warnings.filter((own) => !whole.warnings.some(({ message }) => message === own.message));

/** An evaluation on a page of its own. @param {Job} job @param {Evaluation} result @param {Model} model @returns {Promise<Part>} */
export async function validationResult(job, result, model) {
  const clock = new Clock(model);
  const others = await Promise.all(
    result.comparisons.flatMap((each) => (each.model ? find(`v1/models/${each.model.id}`) : [])),
  );
  const about = { unit: clock.own, layout: model.roles.layout, hasCauses: model.causes.length > 0 };
  const adapting = `models/${model.id}/validate?dataset=${job.dataset_id}&recalibrate=yes`;
  return [
    warnings(model.warnings, { most: 0, about: refOf(model) }),
    // The outcome is that of the whole data set, of which a later origin scores only a part.
    result.outcome && !originText(result) && outcomeFigures(result, result.outcome, about),
    evaluationResult(job.id, result, model, clock),
    differences([model, ...others.filter(Boolean)]),
    result.outcome &&
      job.dataset_id !== model.dataset_id &&
      hint(
        "If the predictions are too high or too low for these subjects, ",
        link(adapting, "recalibrate the model on them"),
        ".",
      ),
  ];
}

/** @param {Model[]} models */
function differences(models) {
  const isShared = (/** @type {string} */ name) =>
    models.every(({ features }) => features.some((it) => it.name === name));
  const ownFeatures = (/** @type {Model} */ { features }) =>
    features.map(({ name }) => name).filter((name) => !isShared(name));
  const params = models.map((model) => new Map(Object.entries(model.params)));
  const rows = [
    ["Rows", ...models.map((model) => model.n_rows)],
    ["Features that not all have", ...models.map((model) => ownFeatures(model).join(", ") || null)],
    ["Recalibrations", ...models.map((model) => model.recalibrations.length)],
    ...[...params[0].keys()].map((name) => [LABELS[name] ?? name, ...params.map((each) => each.get(name)?.toString())]),
  ].filter(([, ...values]) => new Set(values).size > 1);
  const title = "How the models differ";
  return rows.length > 0 && [el("h3", {}, title), table(title, ["Setting", ...models.map(refOf)], rows)];
}
