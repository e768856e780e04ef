// Step 2: choosing the columns' roles, and training.

import { call, curl, follow } from "./api.js";
import { $, clearErrors, el, fillSelect, onSubmit, showCurl } from "./dom.js";

const form = $("#train");
const control = (name) => form.elements.namedItem(name);
const chosen = (name) => [...control(name).selectedOptions].map((option) => option.value);
let dataset;

const columnOf = (name) => dataset.columns.find((column) => column.name === control(name).value);

export function setUpTraining(onModel) {
  control("time").addEventListener("change", offerDates);
  control("event").addEventListener("change", offerEventValues);
  onSubmit(form, () => train(onModel), controlFor);
}

export function offerTraining(uploaded) {
  dataset = uploaded;
  const names = dataset.columns.map((column) => column.name);
  const namesOf = (kind) => dataset.columns.filter((each) => each.kind === kind).map((each) => each.name);
  for (const role of ["time", "event"]) fillSelect(control(role), names, "Choose…");
  fillSelect(control("end"), namesOf("date"), "Choose…");
  fillSelect(control("id_column"), names, "None");
  fillSelect(control("exclude"), names);
  fillSelect(control("factors"), namesOf("numeric"));
  control("name").value = dataset.name.replace(/[^\w.-]+/g, "-").replace(/^[^a-z]+/i, "").slice(0, 64) || "model";
  offerDates();
  offerEventValues();
  clearErrors(form);
  showCurl($("#training"));
  $("#training").hidden = false;
}

function offerDates() {
  const isDate = columnOf("time")?.kind === "date";
  $("#end").hidden = $("#format").hidden = !isDate;
  control("end").required = isDate;
}

// Nothing is ticked for the user: a wrong guess would turn every curve upside down.
function offerEventValues() {
  const column = columnOf("event");
  const values = !column ? [] : column.top_labels.map(({ label }) => label);
  const isPlain = values.every((value) => /^(true|false|[01](\.0*)?)$/i.test(value));
  const box = (value) => el("label", {}, el("input", { type: "checkbox", value }), ` ${value}`);
  control("event_values").hidden = isPlain;
  form.querySelector(".choices").replaceChildren(...(isPlain ? [] : values.map(box)));
}

function request() {
  const start = control("time").value;
  const span = { start, end: control("end").value, format: control("format").value || undefined };
  const ticked = [...form.querySelectorAll(".choices :checked")].map((box) => box.value);
  const listed = (values) => (values.length ? values : undefined);
  return {
    name: control("name").value,
    dataset_id: dataset.id,
    time: $("#end").hidden ? start : span,
    event: control("event").value,
    event_values: listed(ticked),
    id_column: control("id_column").value || undefined,
    exclude: listed(chosen("exclude")),
    factors: listed(chosen("factors")),
    drop_incomplete: control("drop_incomplete").checked || undefined,
    params: { n_trees: Number(control("params.n_trees").value) },
  };
}

async function train(onModel) {
  const body = request();
  const [bar, text, cancel] = $("#progress").children;
  showCurl($("#training"), curl("v1/models?wait=600", body));
  const queued = await call("v1/models", body);
  cancel.onclick = () => call(`v1/jobs/${queued.job_id}/cancel`, undefined, "POST");

  function showProgress({ phase, done, total }) {
    Object.assign(bar, { max: total, value: done });
    text.textContent = phase.replaceAll("_", " ") + (total > 1 ? `: ${done} of ${total}` : "");
  }
  showProgress(queued.progress);
  $("#progress").hidden = false;
  const model = await follow(`v1/models/${queued.id}`, showProgress).finally(() => ($("#progress").hidden = true));
  if (model.dataset_id === dataset.id) onModel(model, dataset);
}

function controlFor({ field, column }) {
  const found = control(field) ?? ["time", "event", "id_column"].map(control).find((each) => each.value === column);
  return found?.hidden ? control("event") : found;
}
