// Uploading and finding data sets, and showing how one was read.

import { call, curl, everything } from "../api.js";
import { actions, announce, confirmed, el, fold, go, hint, link, moment, section, show } from "../dom.js";
import { controlNamed, fileBody, fileField, onSubmit, readingOptions, resetReading, submit } from "../forms.js";
import { list } from "../lists.js";
import { warnings } from "../notices.js";
import { action, commands, table } from "../output.js";

const MOST_COLUMNS = 500;
const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes", " ": "spaces" };
const uploads = new Map(); // the files of this tab by data set, so that one can be read again

export async function datasetList(query) {
  const columns = [
    { title: "Name", value: (each) => each.name, cell: (each) => link(`datasets/${each.id}`, each.name) },
    { title: "Rows", value: (each) => each.n_rows },
    { title: "Columns", value: (each) => each.columns.length },
    { title: "Warnings", value: (each) => each.warnings.length },
    { title: "Uploaded", value: (each) => each.created_at, cell: (each) => moment(each.created_at) },
  ];
  const stored = await list("Data sets", query, () => everything("v1/datasets"), columns, "There are none yet.");
  return [
    el("h1", {}, "Data sets"),
    section(
      "Upload a table",
      uploadForm(),
      hint("To get predictions for new subjects, open ", link("models", "a model"), " instead."),
    ),
    section("On this server", stored),
  ];
}

function uploadForm() {
  const kinds = "CSV, Excel, Parquet, SAS, SPSS or Stata, with a time and an event for each row";
  const file = fileField("Drop a file here, or choose one", kinds, () => (resetReading(form), form.requestSubmit()));
  const form = el("form", {}, file, readingOptions(submit("Read the file again")));
  const controlFor = (fault) => controlNamed(form, fault.field) ?? form.elements.file;
  return onSubmit(form, () => upload(fileBody(form)), { controlFor });
}

async function upload(body) {
  announce("Reading the file.");
  const dataset = await call("v1/datasets", body);
  uploads.set(dataset.id, body);
  go(`datasets/${dataset.id}`);
}

export async function datasetView(id) {
  const dataset = await call(`v1/datasets/${id}`);
  const body = uploads.get(id);
  async function remove() {
    if (
      !(await confirmed(
        `Models of “${dataset.name}” will still predict, but can no longer be judged out of bag or trained again.`,
      ))
    )
      return;
    await call(`v1/datasets/${id}`, undefined, "DELETE");
    go("datasets");
  }
  const cureFor = ({ code }) => code === "looks_like_id" && hint("Training will offer it as the id.");
  return [
    el("h1", {}, dataset.name),
    section(
      "",
      el(
        "p",
        {},
        el("strong", {}, `${dataset.n_rows} rows and ${dataset.columns.length} columns`),
        `: ${howRead(dataset.detected)}.`,
      ),
      warnings(dataset.warnings, cureFor),
      actions(
        link(`datasets/${id}/train`, "Train a model", "button primary"),
        link(`models?q=${id}`, "Its models", "button"),
        action("Delete", remove),
      ),
      body && [readingAgain(body), commands(curl("v1/datasets", body))],
    ),
    section("Columns", columnTables(dataset)),
  ];
}

function readingAgain(body) {
  const form = el("form", {}, readingOptions(submit("Read the file again"), hint("This adds a data set.")));
  for (const name of new Set(body.keys()))
    if (name !== "file") form.elements[name].value = body.getAll(name).join(", ");
  return onSubmit(form, () => upload(fileBody(form, body.get("file"))));
}

function howRead(detected) {
  const facts = [
    detected.format === "csv" ? `text in ${detected.encoding}` : (detected.program ?? detected.format),
    detected.sheet && `sheet “${detected.sheet}”`,
    detected.delimiter && `split at ${DELIMITERS[detected.delimiter] ?? detected.delimiter}`,
    `decimal ${detected.decimal === "," ? "comma" : "point"}`,
    detected.header_line && `header on line ${detected.header_line}`,
    detected.missing_found.length && `missing values written as ${detected.missing_found.join(" or ")}`,
  ];
  return facts.filter(Boolean).join(", ");
}

function columnTables({ columns, first_rows }) {
  const names = columns.slice(0, MOST_COLUMNS).map((column) => column.name);
  const values = (each) =>
    each.min === null
      ? each.top_labels.map(({ label, count }) => `${label} (${count})`).join(", ")
      : `${show(each.min)} to ${show(each.max)}`;
  const header = ["Column", "Kind", "Missing", "Distinct", "Values"];
  const rows = columns.map((each) => [each.name, each.kind, each.n_missing, each.n_distinct, values(each)]);
  return [
    columns.length > MOST_COLUMNS && hint(`The first ${MOST_COLUMNS} are shown. The download has all.`),
    table("Columns", header, rows.slice(0, MOST_COLUMNS), [header, ...rows]),
    fold(
      "The first rows",
      table(
        "The first rows",
        names.map((name) => name || "(no name)"),
        first_rows.map((row) => names.map((name) => row[name])),
      ),
    ),
  ];
}
