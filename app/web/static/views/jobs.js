// All jobs, and the result of one.

import { call, everything, find } from "../client/api.js";
import { go, refresh } from "../client/view.js";
import { isActive, whyFailed } from "../client/work.js";
import { Clock } from "../parts/clock.js";
import { confirmed } from "../parts/dialogs.js";
import { actions, announce, el, hint, link, section } from "../parts/dom.js";
import { jobName, refOf } from "../parts/labels.js";
import { list } from "../parts/lists.js";
import { problemNote, warnings } from "../parts/notices.js";
import { moment } from "../parts/numbers.js";
import { action, plot } from "../parts/output.js";
import { later, progressText, watch } from "../parts/waiting.js";
import { dependenceResult } from "./results/dependence.js";
import { driftResult } from "./results/drift.js";
import { rowsOf, validationResult } from "./results/evaluation.js";
import { forecastResult } from "./results/forecast.js";
import { recalibrationResult } from "./results/recalibration.js";

/** @param {URLSearchParams} query */
export async function jobList(query) {
  /** @type {Map<string, string | null>} */
  const refs = new Map();
  async function load() {
    /** @type {Job[]} */
    const jobs = await everything("v1/jobs", { kind: "all", results: false });
    if (jobs.some((job) => !refs.has(job.model_id))) {
      const models = await everything("v1/models");
      for (const job of jobs) refs.set(job.model_id, null);
      for (const model of models) refs.set(model.id, refOf(model));
    }
    return jobs;
  }
  /** @type {import("../parts/lists.js").ListColumn<Job>[]} */
  const columns = [
    { title: "Job", value: jobName, cell: (job) => link(`jobs/${job.id}`, jobName(job)) },
    {
      title: "Model",
      value: (job) => refs.get(job.model_id),
      cell: (job) => (refs.get(job.model_id) ? link(`models/${job.model_id}`, refs.get(job.model_id)) : "deleted"),
    },
    { title: "Status", value: (job) => job.status },
    { title: "Progress", value: (job) => (isActive(job) ? progressText(job.progress) : null) },
    { title: "Started", value: (job) => job.created_at, cell: (job) => el("time", {}, moment(job.created_at)) },
  ];
  return [el("h1", {}, "Jobs"), section("", await list("Jobs", query, load, columns, "There are none yet."))];
}

/** @param {string} id */
export async function jobView(id) {
  /** @type {Job} */
  const job = await call(`v1/jobs/${id}`);
  /** @type {Model | null} */
  const model = await find(`v1/models/${job.model_id}`);
  const dataset = job.dataset_id && (await find(`v1/datasets/${job.dataset_id}`));
  const readsOtherRows = ["evaluate", "forecast", "drift", "recalibrate"].includes(job.kind);
  const about = model
    ? ["Of ", link(`models/${model.id}`, refOf(model)), readsOtherRows && `, on ${rowsOf(job, model, dataset?.name)}`]
    : "Of a deleted model";
  const head = [el("h1", {}, jobName(job)), hint(about, `, ${moment(job.created_at)}.`)];

  /** @param {Element} area */
  async function wait(area) {
    const ended = await watch(area, `v1/jobs/${id}`, id);
    announce(`The job has ended: ${ended.status}.`);
    refresh();
    return null;
  }

  async function remove() {
    if (!(await confirmed("The job’s result will be gone. A model that it made stays."))) return;
    await call(`v1/jobs/${id}`, { method: "DELETE" });
    go("jobs");
  }

  if (isActive(job)) return [head, section("Running", later(wait))];
  const outcome = job.status === "succeeded" ? later(() => resultOf(job, model)) : problemNote(whyFailed(job));
  return [head, section("Result", outcome), actions(action("Delete this job", remove))];
}

/** @param {Job} job @param {Model | null} model @returns {Promise<Part>} */
async function resultOf(job, model) {
  if (!job.result) return null;
  if (job.kind === "recalibrate") return recalibrationResult(job.result);
  if (job.kind === "train" || job.kind === "reweight") {
    return el("p", {}, "It made ", link(`models/${job.result.model.id}`, refOf(job.result.model)), ".");
  }
  if (job.kind === "drift") return driftResult(job.id, job.result);
  if (model && job.kind === "partial-dependence") return dependenceResult(job.id, job.result, model, new Clock(model));
  if (model && job.kind === "forecast") return forecastResult(job.id, job.result, model, new Clock(model));
  if (model && job.kind === "evaluate") return validationResult(job, job.result, model);
  return [warnings(job.result.warnings), await plot(jobName(job), `v1/jobs/${job.id}/plot`)];
}
