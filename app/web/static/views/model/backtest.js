// Training as if it were an earlier day, and setting that model's forecast against what followed.

import { refusal } from "../../client/api.js";
import { startOnce, whyFailed } from "../../client/work.js";
import { actions, el, fold, hint, link } from "../../parts/dom.js";
import { field, grid, textOf } from "../../parts/forms.js";
import { refOf } from "../../parts/labels.js";
import { finished, lazyFold, watch } from "../../parts/waiting.js";
import { evaluationResult, RESAMPLES } from "../results/evaluation.js";
import { forecastResult } from "../results/forecast.js";
import { latestDate } from "../training/preview.js";
import { requestOf, rolesOf, spanOf } from "../training/request.js";

/** @param {Model} model */
export function backtestFields(model) {
  if (!spanOf(model.roles)) return null;
  if (model.recalibrations.length || model.tree_weights) {
    return hint(
      "It was recalibrated or reweighted after training, which a backtest cannot repeat. Backtest the model that it was made from.",
    );
  }
  const day = el("input", { name: "backtest", type: "date" });
  return fold(
    "Would it have been right? Run a backtest",
    hint(
      "This trains a second model on what was known on an earlier day, and forecasts from there to the times above. The features must be those that were known on that day.",
    ),
    grid(field("Pretend that it is", day, "Go back as far as you mean to look ahead.")),
    actions(el("button", { value: "backtest" }, "Run the backtest")),
  );
}

/**
 * Each step is started once, so a backtest that is sent again goes on where it was.
 * @param {Element} area For progress.
 * @param {{model: Model, dataset: Dataset, clock: import("../../parts/clock.js").Clock, form: Element}} source
 * @param {{times: number[], cause?: string, by?: string}} asked The forecast's options.
 * @returns {Promise<Part>}
 */
export async function backtest(area, { model, dataset, clock, form }, asked) {
  const [day, span] = [textOf(form, "backtest"), spanOf(model.roles)];
  const lastDay = span?.cutoff ?? (await latestDate(dataset.id, rolesOf(model)));
  if (!day || day >= lastDay) throw refusal("backtest", `Choose a day before ${lastDay}, on which the data end.`);
  const request = requestOf(model, dataset);
  const started = await startOnce("v1/models", {
    ...request,
    name: `${model.name.slice(0, 55)}-backtest`,
    description: `${refOf(model)} as it could have been trained on ${day}, for a backtest.`,
    time: { ...span, cutoff: day },
    drop_incomplete: true, // those who began later
    params: { ...request.params, seed: model.params.seed, vimp: false },
  });
  /** @type {Model} */
  const earlier = await watch(area, `v1/models/${started.id}`, started.job_id);
  if (earlier.status !== "succeeded") throw whyFailed(earlier);
  const path = `v1/models/${earlier.id}`;
  const scope = { dataset_id: dataset.id, time: { ...span, cutoff: lastDay }, as_of: day };
  const job = await finished(area, await startOnce(`${path}/forecast`, { ...asked, ...scope }));

  /** @param {Element} place */
  async function scores(place) {
    const body = { ...scope, times: asked.times, cause: asked.cause, by: asked.by, bootstrap: RESAMPLES };
    const { id, result } = await finished(place, await startOnce(`${path}/evaluate`, body));
    return evaluationResult(id, result, earlier, clock);
  }

  // That it left out those who began later is the point of a backtest, and no cause for a warning.
  const warnings = earlier.warnings.filter(({ code }) => code !== "starts_after_cutoff");
  return [
    el("h3", {}, `Backtest from ${day}`),
    forecastResult(job.id, job.result, { ...earlier, warnings }, clock),
    !model.roles.time_lower && lazyFold("Did it pick the right subjects?", scores),
    hint("The backtest’s model is kept as ", link(`models/${earlier.id}`, refOf(earlier)), "."),
  ];
}
