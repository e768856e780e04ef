// What the tabs that start a job choose from: a data set, its columns, a cause, and the earlier jobs.

import { everything, refusal } from "../../client/api.js";
import { Draft } from "../../client/session.js";
import { remember } from "../../client/view.js";
import { $, el, fold, link, section } from "../../parts/dom.js";
import { choice, offer, set } from "../../parts/forms.js";
import { moment } from "../../parts/numbers.js";
import { table } from "../../parts/output.js";
import { uploadForm } from "../../parts/upload.js";

/** Null unless its causes compete. @param {Model} model */
export function causeChoices({ causes, roles }) {
  return causes.length && roles.layout !== "recurrent"
    ? [["", "Any event"], ...causes.map(({ name }) => [name, name])]
    : null;
}

/** @param {Model} model */
export function causeField(model) {
  const choices = causeChoices(model);
  return choices && choice("cause", choices);
}

/**
 * A select of data sets, and a place to drop another. That stands outside the tab's form, and clears nothing in it.
 * @param {Opened} opened
 * @param {{purpose: string, own: string | null, help: string, isOwnUsual?: boolean}} options `own` is the text of the
 *   training set, if that can be chosen.
 */
export async function datasetPicker({ model, dataset: trainedOn, query }, { purpose, own, help, isOwnUsual }) {
  /** @type {Dataset[]} */
  const datasets = await everything("v1/datasets");
  const draft = new Draft("data set", purpose, model.id);
  const first = trainedOn && own ? [trainedOn.id, own] : ["", "Choose…"];
  const described = (/** @type {Dataset} */ each) => [
    each.id,
    `${each.name} (${each.n_rows} rows, ${moment(each.created_at)})`,
  ];
  const choices = () => [first, ...datasets.filter(({ id }) => id !== model.dataset_id).map(described)];
  const whole = choice("dataset_id", choices(), query.get("dataset") ?? draft.load());
  const control = $("select", HTMLSelectElement, whole);
  const uploading = uploadForm(help, (stored) => {
    datasets.unshift(...stored);
    offer(control, choices());
    set(control, stored[stored.length - 1].id);
  });
  const chosen = () => datasets.find(({ id }) => id === control.value);
  draft.save(control.value);
  control.addEventListener("input", () => {
    draft.save(control.value);
    remember("dataset", control.value);
  });
  return {
    root: el(
      "div",
      {},
      whole,
      Object.assign(fold("Upload another data set", uploading), { open: choices().length === 1 && !isOwnUsual }),
    ),
    control,
    /** The chosen data set, or else a refusal. */
    required() {
      const dataset = chosen();
      if (!dataset) throw refusal("dataset_id", "Choose or upload a data set first.");
      return dataset;
    },
    nameOf: (/** @type {Job} */ job) => datasets.find(({ id }) => id === job.dataset_id)?.name,
    /** Now, and at each change. @param {(dataset: Dataset | undefined) => void} listener */
    follow(listener) {
      control.addEventListener("input", () => listener(chosen()));
      listener(chosen());
    },
  };
}

/** @typedef {Awaited<ReturnType<typeof datasetPicker>>} Picker */

const MOST_SUBGROUPS = 50;
/** @param {Column} column */
export const hasFewLabels = (column) => column.n_distinct <= MOST_SUBGROUPS;
/** @param {Column} column */
export const isNumeric = (column) => column.kind === "numeric";

/** A select of the chosen data set's columns. @param {Picker} picker @param {string} name @param {(column: Column) => boolean} isFit @param {string} help */
export function columnField(picker, name, isFit, help) {
  const whole = choice(name, [], "", help);
  picker.follow((dataset) => {
    const names = (dataset?.columns ?? []).filter(isFit).map((column) => column.name);
    offer($("select", HTMLSelectElement, whole), [["", "None"], ...names.filter(Boolean)]);
  });
  return whole;
}

/** @template {Job["kind"]} K @param {Model} model @param {K} kind @returns {Promise<Extract<Job, {kind: K}>[]>} */
export const jobsOf = (model, kind) => everything("v1/jobs", { model_id: model.id, kind });

/**
 * @template {Job} T
 * @param {string} title @param {T[]} jobs @param {Record<string, (job: T) => Cell>} columns
 */
export function earlierJobs(title, jobs, columns) {
  const line = (/** @type {T} */ job) => [
    link(`jobs/${job.id}`, el("time", {}, moment(job.created_at))),
    job.status,
    ...Object.values(columns).map((cell) => cell(job)),
  ];
  return (
    jobs.length > 0 && section(title, table(title, ["Started", "Status", ...Object.keys(columns)], jobs.map(line)))
  );
}
