// How good a model is, out of bag, and what it relies on.

import { call, curl, startOnce, withQuery } from "../api.js";
import { Clock } from "../clock.js";
import { actions, announce, button, el, figures, fill, fold, hint, link, refresh, remember, section } from "../dom.js";
import { field, grid, onSubmit, select, submit } from "../forms.js";
import { warnings } from "../notices.js";
import { commands, finished, later, plot, resultsOf, table } from "../output.js";
import { RESAMPLES, evaluation } from "./evaluation.js";
import { concordance } from "./models.js";
import { outcomeFigures } from "./training.js";

const MOST_WORK_UNASKED = 2e7; // rows times trees and resamples

export function overview(model, dataset, query) {
  const cause = query.get("cause") ?? undefined;
  const [path, clock] = [`v1/models/${model.id}`, new Clock(model)];
  const hasBag = dataset && !model.warnings.some(({ code }) => code === "no_out_of_bag_rows");

  /** A large model waits for a click, as each of these is a job on a shared server. */
  function analysis(title, route, body, present) {
    const start = () =>
      later(async (area) => present(await finished(area, await startOnce(`${path}/${route}`, { ...body, cause }))));
    if (model.n_rows * (model.params.n_trees + RESAMPLES) <= MOST_WORK_UNASKED) return start();
    const area = el(
      "div",
      { tabIndex: -1 },
      button(title, () => (fill(area, start()), area.focus())),
    );
    return area;
  }

  async function scores(job) {
    announce("The scores are ready.");
    return evaluation(model, job, clock);
  }

  const unjudged = [
    figures([["Out-of-bag C in training", concordance(model.oob_error)]]),
    hint("It has no out-of-bag rows here. ", link(`models/${model.id}/validate`, "Validate it on a data set"), "."),
  ];
  const fromTraining = async () =>
    importance(await call(withQuery(`${path}/vimp`, { cause })), withQuery(`${path}/vimp/plot`, { cause }));
  return [
    section(
      "Outcome",
      model.description && el("p", { className: "description" }, model.description),
      outcomeFigures(model, model.outcome, clock.own),
      model.blend &&
        hint(`A blend: the forest has the weight ${model.blend.forest_weight.toFixed(2)}, and a Cox model the rest.`),
      causeChoice(model, cause),
    ),
    section(
      "How good is it, out of bag?",
      hasBag ? analysis("Compute the scores", "evaluate", { bootstrap: RESAMPLES, baseline: "cox" }, scores) : unjudged,
    ),
    section(
      "What matters?",
      hasBag
        ? analysis("Compute the importance", "vimp", { bootstrap: RESAMPLES, level: 0.95 }, (job) =>
            importance(job.result, `v1/jobs/${job.id}/plot`),
          )
        : later(fromTraining),
    ),
    dataset && section("How does a feature move the curve?", dependence(model, cause, clock, query)),
  ];
}

function causeChoice(model, cause) {
  if (!model.causes.length) return null;
  const control = select({}, [["", "Any event"], ...model.causes.map(({ name }) => name)], cause);
  const form = el("form", {}, grid(field("Judge it for", control)), actions(el("button", {}, "Show")));
  return onSubmit(form, () => (remember("cause", control.value), refresh()));
}

async function importance({ variables, warnings: notices }, path) {
  return [
    warnings(notices),
    hint("How much the out-of-bag error rises when a variable is shuffled. Correlated variables hide each other."),
    await plot("The importance of each variable", path),
    fold(
      "Importance as a table",
      table(
        "Importance",
        ["Variable", "Importance", "Lower", "Upper"],
        variables.map((each) => [each.name, each.vimp, each.lower, each.upper]),
      ),
    ),
  ];
}

function dependence(model, cause, clock, query) {
  const byUse = model.features.toSorted((a, b) => a.minimal_depth - b.minimal_depth).map(({ name }) => name);
  const feature = select({ name: "feature" }, byUse, query.get("feature"));
  const form = el(
    "form",
    {},
    grid(field("Feature", feature), clock.fields(false)),
    actions(submit("Show the dependence")),
  );
  const results = resultsOf(form);
  async function work(area) {
    const [path, body] = [
      `v1/models/${model.id}/partial-dependence`,
      { feature: feature.value, times: await clock.read(), cause },
    ];
    remember("feature", feature.value);
    const job = await finished(area, await startOnce(path, body));
    return [await dependenceResult(job, clock), commands(curl(`${path}?wait=600`, body))];
  }
  onSubmit(form, () => results.renew("The partial dependence is ready.", work));
  if (query.has("feature")) setTimeout(() => form.isConnected && form.requestSubmit());
  return [
    hint("The mean curve if every row had one value. It shows what the model learnt, not what a change would cause."),
    form,
    results.whole,
  ];
}

export async function dependenceResult({ id, result }, clock) {
  const rows = result.values.map((value, k) => [value ?? "(missing)", ...(result.incidence ?? result.survival)[k]]);
  return [
    warnings(result.warnings),
    await plot("Partial dependence", withQuery(`v1/jobs/${id}/plot`, clock.query)),
    fold(
      "Dependence as a table",
      table(
        "Partial dependence",
        [
          result.feature,
          ...result.times.map(
            (time) => `${result.cause ? `Incidence of ${result.cause}` : "Survival"} at ${clock.say(time)}`,
          ),
        ],
        rows,
      ),
    ),
  ];
}
