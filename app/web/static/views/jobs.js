// All jobs, and the result of one.

import { call, everything, find, isActive, whyFailed } from "../api.js";
import { Clock } from "../clock.js";
import { actions, announce, confirmed, el, go, hint, link, moment, refresh, section } from "../dom.js";
import { list } from "../lists.js";
import { problemNote, warnings } from "../notices.js";
import { action, later, plot, table, watch } from "../output.js";
import { JOB_NAMES, LABELS, refOf } from "../words.js";
import { evaluation } from "./evaluation.js";
import { dependenceResult } from "./overview.js";
import { outcomeFigures } from "./training.js";

export async function jobList(query) {
  const refs = new Map();
  async function load() {
    const jobs = await everything("v1/jobs", { results: false });
    if (jobs.some((job) => !refs.has(job.model_id))) {
      for (const job of jobs) refs.set(job.model_id, null);
      for (const model of await everything("v1/models")) refs.set(model.id, refOf(model));
    }
    return jobs;
  }
  const progress = ({ phase, done, total, waiting_for }) =>
    waiting_for ?? `${phase.replaceAll("_", " ")}, ${Math.floor((100 * done) / (total || 1))}%`;
  const columns = [
    { title: "Job", value: (job) => JOB_NAMES[job.kind], cell: (job) => link(`jobs/${job.id}`, JOB_NAMES[job.kind]) },
    {
      title: "Model",
      value: (job) => refs.get(job.model_id),
      cell: (job) => (refs.get(job.model_id) ? link(`models/${job.model_id}`, refs.get(job.model_id)) : "deleted"),
    },
    { title: "Status", value: (job) => job.status },
    { title: "Progress", value: (job) => (isActive(job) ? progress(job.progress) : null) },
    { title: "Started", value: (job) => job.created_at, cell: (job) => moment(job.created_at) },
  ];
  return [el("h1", {}, "Jobs"), section("", await list("Jobs", query, load, columns, "There are none yet."))];
}

export function rowsOf(job, model, name) {
  const isOwn = job.dataset_id === model.dataset_id && !job.result?.outcome;
  return isOwn ? "its training rows, out of bag" : name ? `“${name}”` : "a deleted data set";
}

export async function jobView(id) {
  const job = await call(`v1/jobs/${id}`);
  const model = await find(`v1/models/${job.model_id}`);
  const dataset = job.dataset_id && (await find(`v1/datasets/${job.dataset_id}`));
  const about = model
    ? [
        "Of ",
        link(`models/${model.id}`, refOf(model)),
        job.kind === "evaluate" && `, on ${rowsOf(job, model, dataset?.name)}`,
      ]
    : "Of a deleted model";
  const head = [el("h1", {}, JOB_NAMES[job.kind]), hint(about, `, ${moment(job.created_at)}.`)];
  if (isActive(job)) {
    const wait = async (area) => (
      announce(`The job has ended: ${(await watch(area, `v1/jobs/${id}`, id)).status}.`),
      refresh()
    );
    return [...head, section("Running", later(wait))];
  }
  async function remove() {
    if (!(await confirmed("The job’s result will be gone. A model that it made stays."))) return;
    await call(`v1/jobs/${id}`, undefined, "DELETE");
    go("jobs");
  }
  const outcome = job.status === "succeeded" ? later(() => resultOf(job, model)) : problemNote(whyFailed(job));
  return [...head, section("Result", outcome), actions(action("Delete this job", remove))];
}

async function resultOf(job, model) {
  const { kind, result } = job;
  if (result.model) return el("p", {}, "It made ", link(`models/${result.model.id}`, refOf(result.model)), ".");
  if (model && kind === "partial-dependence") return dependenceResult(job, new Clock(model));
  if (!model || kind !== "evaluate")
    return [warnings(result.warnings), await plot(JOB_NAMES[kind], `v1/jobs/${job.id}/plot`)];
  const others = await Promise.all(
    result.comparisons.filter((each) => each.model).map((each) => find(`v1/models/${each.model.id}`)),
  );
  return [
    model.warnings.length > 0 &&
      warnings([
        {
          message: `The model has warnings of its own: ${model.warnings.length}. Its overview and the report list them.`,
        },
      ]),
    result.outcome && outcomeFigures(result, result.outcome, new Clock(model).own),
    await evaluation(model, job, new Clock(model)),
    differences([model, ...others.filter(Boolean)]),
  ];
}

function differences(models) {
  const shared = (name) => models.every((model) => model.features.some((feature) => feature.name === name));
  const ownFeatures = (model) =>
    model.features
      .map(({ name }) => name)
      .filter((name) => !shared(name))
      .join(", ") || null;
  const rows = [
    ["Rows", ...models.map((model) => model.n_rows)],
    ["Features that not all have", ...models.map(ownFeatures)],
    ...Object.keys(models[0].params).map((name) => [
      LABELS[name] ?? name,
      ...models.map((model) => model.params[name]?.toString()),
    ]),
  ].filter(([, ...values]) => new Set(values).size > 1);
  return (
    rows.length > 0 && [
      el("h3", {}, "How the models differ"),
      table("How the models differ", ["Setting", ...models.map(refOf)], rows),
    ]
  );
}
