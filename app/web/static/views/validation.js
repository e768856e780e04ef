// Scoring a model on another data set, or beside other models.

import { call, everything } from "../api.js";
import { Clock } from "../clock.js";
import { actions, el, fill, go, hint, link, moment, section } from "../dom.js";
import {
  choice,
  fileBody,
  fileField,
  grid,
  onSubmit,
  readingOptions,
  resetReading,
  submit,
  tick,
  ticked,
  ticks,
} from "../forms.js";
import { warnings } from "../notices.js";
import { table } from "../output.js";
import { refOf } from "../words.js";
import { RESAMPLES } from "./evaluation.js";
import { rowsOf } from "./jobs.js";
import { roleFields } from "./roles.js";
import { requireEvents } from "./training.js";

const CLEARABLE = ["weight_column", "count_column", "group_column", "fallback_time", "entry"];

export async function validation(model, trainedOn, query) {
  const [datasets, models, jobs] = await Promise.all([
    everything("v1/datasets"),
    everything("v1/models"),
    everything("v1/jobs", { model_id: model.id }),
  ]);
  const rivals = models.filter((each) => each.status === "succeeded" && each.id !== model.id);
  const others = datasets.filter((each) => each.id !== model.dataset_id);
  const clock = new Clock(model);
  const area = el("div");
  const option = (each) => [each.id, `${each.name} (${each.n_rows} rows, ${moment(each.created_at)})`];
  const sources = [["", trainedOn ? "Its training rows, out of bag" : "Choose…"], ...others.map(option)];
  const wanted = rivals.filter((each) => query.getAll("compare").includes(each.id)).map(refOf);
  const form = el(
    "form",
    {},
    choice("dataset_id", sources, query.get("dataset")),
    area,
    rivals.length > 0 &&
      ticks("compare", rivals.map(refOf), wanted, "Out of bag, they must have the same training rows and outcome."),
    trainedOn && el("div", { className: "field" }, tick("Also score a Cox model", { name: "baseline", checked: true })),
    grid(
      clock.fields(false, true),
      model.causes.length > 0 && choice("cause", [["", "Any event"], ...model.causes.map(({ name }) => name)]),
    ),
    actions(submit("Evaluate")),
  );
  const source = Object.assign(form.elements.dataset_id, { required: !trainedOn });
  let roles;

  function offerRoles() {
    const dataset = others.find((each) => each.id === source.value);
    roles =
      dataset &&
      roleFields(dataset, startingRoles(model.roles), Boolean(model.roles.event_values || model.roles.causes));
    fill(
      area,
      dataset && [
        warnings([...dataset.warnings, ...lacking(model.roles, dataset)]),
        hint(
          "Its columns are taken to mean what they did in training. Change what differs. ",
          `Its times must be in ${clock.own || "the model’s unit"}.`,
        ),
        roles.root,
      ],
    );
  }

  async function evaluate() {
    const { compare, baseline, cause } = form.elements;
    const chosen = roles && {
      ...Object.fromEntries([...CLEARABLE, "id_column", "event"].map((name) => [name, ""])),
      ...JSON.parse(JSON.stringify(roles.read())),
      dataset_id: source.value,
    };
    if (chosen) requireEvents(chosen);
    const flags = chosen && {
      drop_incomplete: Boolean(chosen.drop_incomplete),
      censored_if_blank: Boolean(chosen.censored_if_blank),
    };
    const body = {
      ...chosen,
      ...flags,
      times: await clock.read(),
      bootstrap: RESAMPLES,
      baseline: baseline?.checked ? "cox" : undefined,
      compare: compare && ticked(compare),
      cause: cause?.value || undefined,
    };
    go(`jobs/${(await call(`v1/models/${model.id}/evaluate`, body)).id}`);
  }

  source.addEventListener("input", offerRoles);
  offerRoles();
  const names = new Map(datasets.map((each) => [each.id, each.name]));
  const line = (job) => [
    link(`jobs/${job.id}`, moment(job.created_at)),
    rowsOf(job, model, names.get(job.dataset_id)),
    job.result?.cause,
    job.result?.harrell_c ?? job.status,
    job.result?.comparisons.map((each) => (each.model ? refOf(each.model) : "Cox")).join(", "),
  ];
  const earlier = jobs.filter((job) => job.kind === "evaluate").map(line);
  return [
    section(
      "Score it on other rows, or beside other models",
      onSubmit(form, evaluate, { cureFor: (error) => roles?.cureFor(error) }),
    ),
    section("Add a data set to validate on", uploading(model, query)),
    earlier.length > 0 &&
      section(
        "Earlier evaluations",
        table("Evaluations", ["Started", "Rows", "Cause", "Harrell’s C", "Compared with"], earlier),
      ),
  ];
}

/** The last day of other data is its own. */
function startingRoles(roles) {
  const time = typeof roles.time === "string" ? roles.time : { ...roles.time, cutoff: null };
  const group_column = roles.group_column === roles.id_column ? null : roles.group_column;
  return { ...roles, time, group_column, all_events: false };
}

function lacking(roles, dataset) {
  const absent = CLEARABLE.filter(
    (name) => roles[name] && !dataset.columns.some((column) => column.name === roles[name]),
  );
  const notes = absent.map((name) => ({
    message: `Training had “${roles[name]}” as \`${name}\`, which this data set lacks. Choose its own under “Study design”, or the scores go without.`,
  }));
  return roles.time.cutoff ? [...notes, { message: "Training had a `cutoff`. Give that of this data set." }] : notes;
}

function uploading(model, query) {
  const form = el(
    "form",
    {},
    fileField(
      "Drop a file here, or choose one",
      "With the model’s features and the outcome",
      () => (resetReading(form), form.requestSubmit()),
    ),
    readingOptions(submit("Read the file again")),
  );
  return onSubmit(form, async () => {
    query.set("dataset", (await call("v1/datasets", fileBody(form))).id);
    go(`models/${model.id}/validate?${query}`);
  });
}
