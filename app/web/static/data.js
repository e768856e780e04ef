// Step 1: uploading a file, and showing how it was read.

import { call, curl } from "./api.js";
import { $, el, onSubmit, show, showCurl, table, warnings } from "./dom.js";

const MOST_COLUMNS = 500;
const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes", " ": "spaces" };

export function setUpUpload(onStart, onDataset) {
  const form = $("#upload");
  const input = $("#file");
  const status = form.querySelector(".status");
  input.addEventListener("change", () => input.files.length && readNewFile(form));
  acceptDrops(form, input);

  async function upload() {
    if (!input.files.length) throw new Error("Choose a file first.");
    const body = filledFields(form);
    onStart();
    $("#dataset").replaceChildren();
    showCurl($("#data"), curl("v1/datasets", body));
    status.textContent = "Reading the file…";
    const dataset = await call("v1/datasets", body).finally(() => (status.textContent = ""));
    showDataset(dataset);
    onDataset(dataset);
  }
  onSubmit(form, upload, (fault) => form.elements.namedItem(fault.field) ?? input);
}

// Options that suited the file before could misread this one.
function readNewFile(form) {
  if (form.dataset.hasRead) form.querySelectorAll("#reading [name]").forEach((each) => (each.value = ""));
  form.dataset.hasRead = "yes";
  form.requestSubmit();
}

function acceptDrops(form, input) {
  const zone = form.querySelector(".drop");
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("over", type === "dragover");
      if (type === "drop" && event.dataTransfer.files.length) {
        input.files = event.dataTransfer.files;
        readNewFile(form);
      }
    });
  }
}

function filledFields(form) {
  const body = new FormData();
  for (const [name, value] of new FormData(form)) {
    if (name === "missing" && value) value.split(",").forEach((token) => body.append(name, token.trim()));
    else if (value) body.append(name, value);
  }
  return body;
}

function showDataset({ n_rows, columns, detected, first_rows, warnings: notices }) {
  const facts = [
    detected.format === "csv" ? `text in ${detected.encoding}` : detected.format,
    detected.sheet && `sheet “${detected.sheet}”`,
    detected.delimiter && `split at ${DELIMITERS[detected.delimiter] ?? detected.delimiter}`,
    `decimal ${detected.decimal === "," ? "comma" : "point"}`,
    detected.header_line && `header on line ${detected.header_line}`,
    detected.missing_found.length && `missing values written as ${detected.missing_found.join(" or ")}`,
  ];
  const shown = columns.slice(0, MOST_COLUMNS);
  const names = shown.map((column) => column.name);
  const rest = columns.length > shown.length ? ` The first ${shown.length} columns are shown.` : "";
  const size = el("strong", {}, `${n_rows} rows and ${columns.length} columns`);
  const firstRows = table(names, first_rows.map((row) => names.map((name) => row[name])));
  $("#dataset").replaceChildren(
    el("p", {}, size, `: ${facts.filter(Boolean).join(", ")}.${rest}`),
    ...warnings(notices),
    table(
      ["Column", "Kind", "Missing", "Distinct", "Values"],
      shown.map((each) => [each.name, each.kind, each.n_missing, each.n_distinct, values(each)]),
    ),
    el("details", {}, el("summary", {}, "The first rows"), firstRows),
  );
}

function values(column) {
  if (column.min !== null) return `${show(column.min)} to ${show(column.max)}`;
  return column.top_labels.map(({ label, count }) => `${label} (${count})`).join(", ");
}
