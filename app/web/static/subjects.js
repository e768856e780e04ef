// Step 4: typing in subjects, and comparing their curves.

import { call, curl } from "./api.js";
import { $, clearErrors, el, fillSelect, onSubmit, plotWidth, show, showCurl, showPlot, table, warnings } from "./dom.js";

const MOST_SUBJECTS = 6;
let model;

const subjects = () => [...$("#subjects").children];
const inputsOf = (subject) => [...subject.querySelectorAll("input, select")];

export function setUpSubjects() {
  $("#add").addEventListener("click", () => addSubject(inputsOf(subjects().at(-1)).map((each) => each.value)));
  onSubmit($("#predict"), predict, ({ row, column }) => {
    const subject = subjects()[row];
    return subject && inputsOf(subject)[model.features.findIndex(({ name }) => name === column)];
  });
}

/** The first subject starts out typical, if the data set is still there to say what that is. */
export function offerSubjects(trained, dataset) {
  model = trained;
  const columns = new Map(dataset?.columns.map((column) => [column.name, column]));
  for (const part of ["#subjects", "#curves", "#outcomes"]) $(part).replaceChildren();
  clearErrors($("#predict"));
  showCurl($("#prediction"));
  addSubject(model.features.map((feature) => typical(feature, columns.get(feature.name))));
  $("#prediction").hidden = false;
}

function typical(feature, column) {
  const commonest = column?.top_labels[0]?.label ?? "";
  if (feature.kind === "factor" || commonest) return commonest;
  return column?.median == null ? "" : Number(column.median.toPrecision(4));
}

function addSubject(values) {
  const fields = model.features.map((feature, k) => {
    const input = el(feature.kind === "factor" ? "select" : "input");
    if (feature.kind === "factor") fillSelect(input, feature.labels, "");
    input.value = values[k];
    return el("label", { className: "field" }, feature.name, input);
  });
  const remove = el("button", { type: "button" }, "Remove");
  const subject = el("fieldset", {}, el("legend"), el("div", { className: "grid" }, ...fields), remove);
  remove.addEventListener("click", () => {
    subject.remove();
    renumber();
  });
  $("#subjects").append(subject);
  renumber();
}

function renumber() {
  subjects().forEach((subject, k, all) => {
    subject.querySelector("legend").textContent = `Row ${k}`;
    subject.querySelector("button").hidden = all.length === 1;
    $("#add").hidden = all.length >= MOST_SUBJECTS;
  });
}

async function predict() {
  const rows = subjects().map((subject) =>
    Object.fromEntries(inputsOf(subject).map((input, k) => [model.features[k].name, input.value || null])),
  );
  const path = `v1/models/${model.name}@${model.version}/predict`;
  // Curves that no longer match the fields must not stay in view.
  for (const part of ["#curves", "#outcomes"]) $(part).replaceChildren();
  const body = { rows, n_times: 5 };
  showCurl($("#prediction"), curl(path, body), curl(`${path}/plot`, { rows }, "curves.svg"));
  const answer = await call(path, body);
  const image = await call(`${path}/plot?width=${plotWidth($("#curves"))}`, { rows });
  showPlot($("#curves"), image, "The survival and cumulative hazard of each subject");
  const header = ["", "Risk", "Median time", ...answer.times.map((time) => `S(${show(time)})`)];
  const lines = answer.predictions.map((each, k) => [
    `Row ${k}`,
    each.risk,
    each.median ?? "not reached",
    ...each.survival.map((value) => value.toFixed(3)),
  ]);
  $("#outcomes").replaceChildren(...warnings(answer.warnings), table(header, lines));
}
