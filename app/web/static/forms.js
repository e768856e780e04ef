// Fields, and sending a form.

import { el, fold, isLeft } from "./dom.js";
import { problemNote } from "./notices.js";
import { LABELS } from "./words.js";

let count = 0;
const newId = () => `control-${count++}`;

export function field(label, control, help) {
  control.id = newId();
  const note = help && el("span", { className: "hint", id: newId() }, help);
  if (note) control.setAttribute("aria-describedby", note.id);
  return el("div", { className: "field" }, el("label", { htmlFor: control.id }, label), control, note);
}

/** Options are texts, or pairs of a value and its text. */
export function select(properties, options, value) {
  const all = options.map((option) =>
    Array.isArray(option) ? new Option(option[1], option[0]) : new Option(option, option),
  );
  const control = el("select", properties, all);
  if (all.some((option) => option.value === String(value))) control.value = value;
  return control;
}

export const input = (name, properties, help) => field(LABELS[name], el("input", { name, ...properties }), help);
export const choice = (name, options, value, help) => field(LABELS[name], select({ name }, options, value), help);
export const tick = (text, properties) =>
  el("label", { className: "tick" }, el("input", { type: "checkbox", ...properties }), text);
export const flag = (name, checked) =>
  el("div", { className: "field" }, tick(LABELS[name], { name, checked: Boolean(checked) }));
export const grid = (...fields) => el("div", { className: "grid" }, fields);
export const submit = (text) => el("button", { className: "primary" }, text);

/** A checkbox for each value. `ticked` reads them. */
export function ticks(name, values, chosen, help) {
  const isChosen = new Set(chosen);
  const boxes = values.map((value) => tick(value, { value, checked: isChosen.has(value) }));
  const note = help && el("span", { className: "hint" }, help);
  return el(
    "fieldset",
    { name, className: "field" },
    el("legend", {}, LABELS[name]),
    note,
    el("div", { className: "ticks" }, boxes),
  );
}

export const ticked = (group) => [...group.querySelectorAll(":checked")].map((box) => box.value);

/** The control of a field of the API, such as `params.mtry` or `time.format`. */
export function controlNamed(form, name) {
  const found = (name ?? "")
    .split(".")
    .reverse()
    .map((part) => form.elements.namedItem(part));
  return found.find((each) => each instanceof Element && !each.closest("[hidden]"));
}

function reveal(control) {
  control.closest("details")?.setAttribute("open", "");
  (control.querySelector("input") ?? control).focus();
}

export function clearErrors(area) {
  area.querySelectorAll(".error").forEach((element) => element.remove());
  area.querySelectorAll("[aria-invalid]").forEach((each) => each.removeAttribute("aria-invalid"));
}

/**
 * Runs `work` when the form is sent, and shows any error beside the control at fault.
 * The button is never disabled, as it would lose the focus.
 */
export function onSubmit(form, work, { controlFor = (fault) => controlNamed(form, fault.field), cureFor } = {}) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    clearErrors(form);
    form.ariaBusy = "true";
    try {
      await work();
    } catch (error) {
      if (isLeft(error)) return;
      const control = error.faults?.map(controlFor).find(Boolean);
      const note = problemNote(error, cureFor?.(error));
      (control?.closest(".field") ?? form).append(note);
      if (control) reveal(control);
      if (control?.matches("input, select")) control.ariaInvalid = "true";
      note.scrollIntoView({ block: "nearest" });
    } finally {
      form.ariaBusy = null;
    }
  });
  return form;
}

export function fileField(label, help, onChosen) {
  const control = el("input", {
    type: "file",
    name: "file",
    required: true,
    onchange: () => control.files.length && onChosen?.(),
  });
  const zone = field(label, control, help);
  zone.classList.add("drop");
  for (const type of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(type, (event) => {
      zone.classList.toggle("over", type === "dragover");
      if (type !== "drop" || !event.dataTransfer.files.length) return;
      control.files = event.dataTransfer.files;
      control.dispatchEvent(new Event("change", { bubbles: true }));
    });
  }
  return zone;
}

const READING = ["encoding", "delimiter", "decimal", "header_line", "skip_lines", "missing", "sheet"];

export function readingOptions(...more) {
  const detected = { placeholder: "detected" };
  const fields = grid(
    input("encoding", detected),
    input("delimiter", detected),
    choice("decimal", [
      ["", "detected"],
      [".", "point: 1.5"],
      [",", "comma: 1,5"],
    ]),
    input("header_line", { ...detected, inputMode: "numeric" }, "0 if there is none"),
    input("skip_lines", {}, "Their numbers, between commas"),
    input("missing", { placeholder: "NA, n/a, …" }, "Between commas"),
    input("sheet", { placeholder: "the first" }),
  );
  return fold("Options for reading", fields, more);
}

/** Options that suited the file before could misread the next. */
export function resetReading(form) {
  if (form.dataset.hasRead) READING.forEach((name) => (form.elements[name].value = ""));
  form.dataset.hasRead = "yes";
}

export function fileBody(form, file = form.elements.file.files[0]) {
  const body = new FormData();
  body.append("file", file);
  for (const name of READING) {
    const { value } = form.elements[name];
    if (value)
      (name === "missing" ? value.split(",").map((token) => token.trim()) : [value]).forEach((each) =>
        body.append(name, each),
      );
  }
  return body;
}
