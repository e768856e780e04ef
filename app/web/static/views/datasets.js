// Uploading and finding data sets, and showing how one was read.

import { call, everything } from "../client/api.js";
import { curl } from "../client/curl.js";
import { go, refresh } from "../client/view.js";
import { confirmed } from "../parts/dialogs.js";
import { actions, announce, el, fill, fold, hint, link, section } from "../parts/dom.js";
import { fileBody, readingOptions, sending } from "../parts/files.js";
import { named, onSubmit, submit } from "../parts/forms.js";
import { list } from "../parts/lists.js";
import { warnings } from "../parts/notices.js";
import { moment, show } from "../parts/numbers.js";
import { action, commands, table } from "../parts/output.js";
import { upload, uploadForm, uploads } from "../parts/upload.js";

const MOST_COLUMNS = 500;
/** @type {Record<string, string>} */
const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes", " ": "spaces" };
const STEPS = {
  "1. Upload a table": "It says how long each subject was followed, and whether the event happened.",
  "2. Train a model": "Point to those columns. The recommended settings do the rest.",
  "3. Get an answer": "A validation report, one subject’s risk with its interval, or a forecast.",
};
/** The form for training settles these, so they are no cause for concern yet. */
const SETTLED_IN_TRAINING = ["looks_like_id", "date_column"];

/** @param {Pick<Dataset, "warnings">} dataset */
export const openWarnings = (dataset) => dataset.warnings.filter(({ code }) => !SETTLED_IN_TRAINING.includes(code));

/** @param {URLSearchParams} query */
export async function datasetList(query) {
  /** @type {import("../parts/lists.js").ListColumn<Dataset>[]} */
  const columns = [
    { title: "Name", value: (each) => each.name, cell: (each) => link(`datasets/${each.id}`, each.name) },
    { title: "Rows", value: (each) => each.n_rows },
    { title: "Columns", value: (each) => each.columns.length },
    { title: "Warnings", value: (each) => openWarnings(each).length },
    { title: "Uploaded", value: (each) => each.created_at, cell: (each) => el("time", {}, moment(each.created_at)) },
  ];
  const stored = await list("Data sets", query, () => everything("v1/datasets"), columns, "There are none yet.");
  const steps = Object.entries(STEPS).map(([title, text]) => el("li", {}, el("strong", {}, title), text));
  const kinds = "CSV, Excel, Parquet, SAS, SPSS or Stata";
  return [
    el("h1", {}, "Data sets"),
    el("ol", { className: "steps" }, steps),
    section(
      "Upload a table",
      uploadForm(kinds, (all) => (all.length > 1 ? refresh() : go(`datasets/${all[0].id}`))),
      hint("To get predictions for new subjects, open ", link("models", "a model"), " instead."),
    ),
    section("On this server", stored),
  ];
}

/** @param {import("../client/api.js").Problem} problem */
function freeing({ code, message }) {
  const job = code === "dataset_in_use" && message.match(/[\da-f-]{36}/)?.[0];
  if (!job) return null;
  async function cancel() {
    await call(`v1/jobs/${job}/cancel`, { method: "POST" });
    announce("The job is cancelled.");
    refresh();
  }
  return [link(`jobs/${job}`, "See the job", "button small"), action("Cancel the job", cancel, "small")];
}

/** @param {string} id */
export async function datasetView(id) {
  /** @type {Schemas["Dataset"]} */
  const dataset = await call(`v1/datasets/${id}`);
  const body = uploads.get(id);
  async function remove() {
    const loss = `Models of “${dataset.name}” will still predict, but can no longer be judged out of bag or trained again.`;
    if (!(await confirmed(loss))) return;
    await call(`v1/datasets/${id}`, { method: "DELETE" });
    go("datasets");
  }
  const size = el("strong", {}, `${dataset.n_rows} rows and ${dataset.columns.length} columns`);
  return [
    el("h1", {}, dataset.name),
    section(
      "",
      el("p", {}, size, `: ${howRead(dataset.detected)}.`),
      warnings(openWarnings(dataset)),
      actions(
        link(`datasets/${id}/train`, "Train a model", "button primary"),
        link(`models?q=${id}`, "Its models", "button"),
        action("Delete", remove, "", freeing),
      ),
      body && [readingAgain(body), commands(curl("v1/datasets", body))],
    ),
    section("Columns", columnTables(dataset)),
  ];
}

/** @param {FormData} body */
function readingAgain(body) {
  const [file, progress] = [/** @type {File} */ (body.get("file")), el("div")];
  const form = el("form", {}, readingOptions(submit("Read the file again"), hint("This adds a data set.")), progress);
  for (const name of body.keys()) Object.assign(named(form, name) ?? {}, { value: body.getAll(name).join(", ") });
  return onSubmit(form, async () => {
    const { line, onSent } = sending(file);
    fill(progress, line);
    const dataset = await upload(fileBody(form, file), onSent).finally(() => fill(progress));
    go(`datasets/${dataset.id}`);
  });
}

/** @param {Schemas["Detected"]} detected */
function howRead(detected) {
  const facts = [
    detected.format === "csv" ? `text in ${detected.encoding}` : (detected.program ?? detected.format),
    detected.sheet && `sheet “${detected.sheet}”`,
    detected.delimiter && `split at ${DELIMITERS[detected.delimiter] ?? detected.delimiter}`,
    `decimal ${detected.decimal === "," ? "comma" : "point"}`,
    detected.header_line && `header on line ${detected.header_line}`,
    detected.missing_found?.length && `missing values written as ${detected.missing_found.join(" or ")}`,
  ];
  return facts.filter(Boolean).join(", ");
}

/** @param {Schemas["Dataset"]} dataset */
function columnTables({ columns, first_rows }) {
  const names = columns.slice(0, MOST_COLUMNS).map((column) => column.name);
  const values = (/** @type {Column} */ each) =>
    each.min == null
      ? each.top_labels.map(({ label, count }) => `${label} (${count})`).join(", ")
      : `${show(each.min)} to ${show(each.max)}`;
  const header = ["Column", "Kind", "Missing", "Distinct", "Values"];
  const rows = columns.map((each) => [each.name, each.kind, each.n_missing, each.n_distinct, values(each)]);
  // As they were read, and so with every digit.
  const cells = first_rows.map((row) => names.map((name) => (row[name] === null ? null : String(row[name]))));
  return [
    columns.length > MOST_COLUMNS && hint(`The first ${MOST_COLUMNS} are shown. The download has all.`),
    table("Columns", header, rows.slice(0, MOST_COLUMNS), [header, ...rows]),
    fold(
      "The first rows",
      table(
        "The first rows",
        names.map((name) => name || "(no name)"),
        cells,
      ),
    ),
  ];
}
