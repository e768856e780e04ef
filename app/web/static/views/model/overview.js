// Where to go from a new model, how good it is out of bag, and what it relies on.

import { call, hasCode, withQuery } from "../../client/api.js";
import { curl } from "../../client/curl.js";
import { Draft } from "../../client/session.js";
import { remember } from "../../client/view.js";
import { startOnce } from "../../client/work.js";
import { Clock } from "../../parts/clock.js";
import { actions, announce, button, el, figures, fill, fold, hint, link, section } from "../../parts/dom.js";
import { field, grid, keep, onSubmit, select } from "../../parts/forms.js";
import { eventName } from "../../parts/labels.js";
import { warnings } from "../../parts/notices.js";
import { fixed } from "../../parts/numbers.js";
import { commands, plot, table } from "../../parts/output.js";
import { finished, later, lazyFold, resultsOf } from "../../parts/waiting.js";
import { concordance } from "../models.js";
import { dependenceResult } from "../results/dependence.js";
import { evaluationResult, RESAMPLES } from "../results/evaluation.js";
import { recalibrationText } from "../results/recalibration.js";
import { outcomeFigures } from "../training/preview.js";
import { causeChoices } from "./choices.js";

const MOST_WORK_UNASKED = 2e7; // rows times trees and resamples
const FEW_KINDS = 12;
const NEXT = {
  validate: ["Validate it", "Score it on a second cohort, and download a report."],
  subjects: ["Ask about one subject", "Type in the features, and get a risk with its interval."],
  forecast: ["Forecast a population", "Learn how many events to expect, and how many to plan for."],
};

/** @param {Opened} opened @returns {Part} */
export function overview(opened) {
  const { model, dataset, query } = opened;
  const cause = query.get("cause") ?? undefined;
  const [path, clock] = [`v1/models/${model.id}`, new Clock(model)];
  const hasBag = dataset && !model.warnings.some(({ code }) => code === "no_out_of_bag_rows");
  const forCause = causeChoices(model) ? `, for ${eventName(cause, true)}` : "";

  /**
   * A large model waits for a click, as each of these is a job on a shared server.
   * @param {string} title @param {string} route @param {object} body
   * @param {(job: any) => Part} present @param {() => Part} instead For a model or a key that cannot start the job.
   */
  function analysis(title, route, body, present, instead) {
    if (!hasBag) return instead();
    /** @param {Element} area */
    async function work(area) {
      try {
        return present(await finished(area, await startOnce(`${path}/${route}`, { ...body, cause })));
      } catch (error) {
        if (hasCode(error, "forbidden")) return instead();
        throw error;
      }
    }
    if (model.n_rows * (model.params.n_trees + RESAMPLES) <= MOST_WORK_UNASKED) return later(work);
    const area = el("div", { tabIndex: -1 }, button(title, start));
    function start() {
      fill(area, later(work));
      area.focus();
    }
    return area;
  }

  /** @param {{id: string, result: Evaluation}} job */
  function scores({ id, result }) {
    announce("The scores are ready.");
    return evaluationResult(id, result, model, clock);
  }

  function unjudged() {
    const score = concordance(model.causes.find(({ name }) => name === cause) ?? model);
    return [
      figures([["Out-of-bag C in training", score == null ? "undefined" : fixed(score)]]),
      hint(
        hasBag ? "Your key cannot start an evaluation. " : "It has no out-of-bag rows here. ",
        link(`models/${model.id}/validate`, hasBag ? "See the earlier ones" : "Validate it on a data set"),
        ".",
      ),
    ];
  }

  const ofJob = (/** @type {Schemas["VimpJob"]} */ { id, result }) =>
    result && importance(result, `v1/jobs/${id}/plot`);
  const ofTraining = () =>
    later(async () =>
      importance(await call(withQuery(`${path}/vimp`, { cause })), withQuery(`${path}/vimp/plot`, { cause })),
    );
  const steps = Object.entries(NEXT).map(([tab, [title, text]]) =>
    el("li", {}, link(`models/${model.id}/${tab}`, title), text),
  );
  return [
    el("ul", { className: "steps" }, steps),
    section("What it learnt from", described(model, clock), causeChoice(model, cause)),
    section(
      `How good is it${forCause}?`,
      hint(
        "Out of bag: each training row is predicted only by the trees that did not see it.",
        dataset &&
          isCoarse(model, dataset) &&
          " These features leave only a few kinds of subject. The out-of-bag C of a forest is then too low, so go by the skill, or validate on other rows.",
      ),
      analysis("Compute the scores", "evaluate", { bootstrap: RESAMPLES, baseline: "cox" }, scores, unjudged),
    ),
    section(
      `What matters${forCause}?`,
      analysis("Compute the importance", "vimp", { bootstrap: RESAMPLES, level: 0.95 }, ofJob, ofTraining),
      model.blend &&
        model.blend.forest_weight < 1 &&
        lazyFold("Hazard ratios of its Cox model", () => hazardRatios(path, cause)),
    ),
    dataset && section(`How does a feature move the curve${forCause}?`, dependence(opened, cause, clock)),
  ];
}

/** Among rows that are alike, leaving out an event lowers its own risk, and nothing else ranks them. @param {Model} model @param {Dataset} dataset */
function isCoarse({ features }, { columns }) {
  const counts = new Map(columns.map(({ name, n_distinct }) => [name, n_distinct]));
  return features.reduce((kinds, { name }) => kinds * (counts.get(name) ?? Infinity), 1) <= FEW_KINDS;
}

/** @param {Model} model @param {Clock} clock */
function described(model, clock) {
  const causes = model.causes.map(({ name, n_events }) => ({ label: name, count: n_events }));
  return [
    model.description && el("p", { className: "description" }, model.description),
    outcomeFigures({ ...model, causes }, model.outcome, {
      unit: clock.own,
      layout: model.roles.layout,
    }),
    hint(
      model.blend &&
        `It is a blend: the forest has the weight ${model.blend.forest_weight.toFixed(2)}, and a Cox model the rest. `,
      model.params.calibrate ? "Its risks are calibrated. " : "Its risks are not calibrated. ",
      model.recalibrations.map(recalibrationText).join(" "),
    ),
  ];
}

/** A change shows the view anew, so that no number of the earlier cause stays. @param {Model} model @param {string} [cause] */
function causeChoice(model, cause) {
  const choices = causeChoices(model);
  if (!choices) return null;
  const at = (/** @type {string} */ name) =>
    `models/${model.id}/overview${withQuery("", { cause: name || undefined })}`;
  const links = choices.map(([name, text]) =>
    Object.assign(link(at(name), text), { ariaCurrent: name === (cause ?? "") ? "true" : null }),
  );
  return el("nav", { ariaLabel: "Cause" }, el("span", {}, "Judge it for:"), links);
}

/** @param {Pick<Schemas["Vimp"], "variables" | "warnings" | "cause">} vimp @param {string} path Of its plot. */
function importance({ variables, warnings: notices, cause }, path) {
  const header = ["Variable", cause ? `Importance for “${cause}”` : "Importance", "Lower", "Upper"];
  const rows = variables.map((each) => [each.name, each.vimp, each.lower, each.upper]);
  return [
    warnings(notices),
    hint("How much the out-of-bag error rises when a variable is shuffled. Correlated variables hide each other."),
    later(() => plot("The importance of each variable", path)),
    fold("Importance as a table", table("Importance", header, rows)),
  ];
}

/** @param {string} path @param {string | undefined} cause */
async function hazardRatios(path, cause) {
  /** @type {Schemas["HazardRatios"]} */
  const { features } = await call(withQuery(`${path}/hazard-ratios`, { cause }));
  const hasCauses = features.some((each) => each.cause);
  const rows = features.flatMap((each) =>
    each.values.map((value, k) => [
      ...(hasCauses ? [each.cause] : []),
      each.name,
      typeof value === "number" ? value : String(value),
      each.ratios[k],
    ]),
  );
  return [
    hint(
      "Each ratio is against the feature’s value whose ratio is 1. They are shrunk towards 1, describe the model, and are no causal effects.",
    ),
    table("Hazard ratios", [...(hasCauses ? ["Cause"] : []), "Feature", "Value", "Hazard ratio"], rows),
  ];
}

/** @param {Opened} opened @param {string | undefined} cause @param {Clock} clock */
function dependence({ model, query }, cause, clock) {
  const byUse = model.features.toSorted((a, b) => (a.minimal_depth ?? 0) - (b.minimal_depth ?? 0));
  const feature = select(
    {},
    byUse.map(({ name }) => name),
    query.get("feature"),
  );
  const fields = grid(field("Feature", feature), clock.fields("Blank for times across the follow-up", false));
  const form = el("form", {}, fields, actions(el("button", {}, "Show the dependence")));
  const results = resultsOf(form);

  /** @param {Element} area */
  async function work(area) {
    const path = `v1/models/${model.id}/partial-dependence`;
    const level = model.params.intervals ? 0.95 : undefined;
    const body = { feature: feature.value, times: await clock.read(form), cause, level };
    remember("feature", feature.value);
    const job = await finished(area, await startOnce(path, body));
    return [await dependenceResult(job.id, job.result, model, clock), commands(curl(`${path}?wait=600`, body))];
  }

  keep(form, new Draft("dependence", model.id));
  onSubmit(form, () => results.renew("The partial dependence is ready.", work));
  if (query.has("feature")) setTimeout(() => form.isConnected && form.requestSubmit());
  return [
    hint("The mean curve if every row had one value. It shows what the model learnt, not what a change would cause."),
    form,
    results.whole,
  ];
}
