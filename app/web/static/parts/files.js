// Choosing a file, saying how to read it, and showing how much of it has been sent.

import { refusal } from "../client/api.js";
import { $, el, fold } from "./dom.js";
import { choice, controlAt, field, grid, input, named, textOf } from "./forms.js";

const READING = ["encoding", "delimiter", "decimal", "header_line", "skip_lines", "missing", "sheet"];

/** @param {string} label @param {string} help @param {{multiple?: boolean, onChosen?: (files: File[]) => void}} [options] */
export function fileField(label, help, { multiple = false, onChosen } = {}) {
  const control = el("input", { type: "file", name: "file", required: true, multiple });
  const zone = field(label, control, help);
  control.onchange = () => control.files?.length && onChosen?.([...control.files]);
  zone.classList.add("drop");
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = ({ dataTransfer }) => {
    zone.classList.remove("over");
    zone.querySelector(".error")?.remove();
    if (!dataTransfer?.files.length) return;
    if (dataTransfer.files.length > 1 && !multiple) {
      return zone.append(el("p", { className: "error", role: "alert" }, "Drop one file at a time."));
    }
    control.files = dataTransfer.files;
    control.dispatchEvent(new Event("change", { bubbles: true }));
  };
  return zone;
}

/** @param {Element} form */
export function chosenFile(form) {
  const file = $("[type=file]", HTMLInputElement, form).files?.[0];
  if (!file) throw refusal("file", "Choose a file.");
  return file;
}

/** An error about no field of the form is about its file. @param {Element} form */
export const blameFile = (form) => ({
  controlFor: (/** @type {Fault} */ fault) => controlAt(form, fault) ?? named(form, "file"),
});

/** @param {...Part} more */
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
  const whole = fold("Options for reading", fields, more);
  whole.dataset.ownDraft = "none, as they belong to a file that a reload forgets";
  return whole;
}

/** Options that suited the file before could misread the next. @param {HTMLElement} form */
export function resetReading(form) {
  if (form.dataset.hasRead) for (const name of READING) Object.assign(named(form, name) ?? {}, { value: "" });
  form.dataset.hasRead = "yes";
}

/** @param {Element} form @param {File} file */
export function fileBody(form, file) {
  const body = new FormData();
  body.append("file", file);
  for (const name of READING) {
    const text = textOf(form, name);
    const values = name === "missing" ? text?.split(",").map((token) => token.trim()) : text && [text];
    for (const value of values || []) body.append(name, value);
  }
  return body;
}

/** @param {File} file */
export function sending(file) {
  const bar = el("progress", { ariaLabel: `Sending ${file.name}`, max: 1, value: 0 });
  const text = el("span", {}, `${file.name}: waiting`);
  /** @param {number} share */
  function onSent(share) {
    if (share < 1) bar.value = share;
    else bar.removeAttribute("value");
    text.textContent = `${file.name}: ${share < 1 ? `${Math.floor(100 * share)}% sent` : "being read"}`;
  }
  return { line: el("div", { className: "progress" }, bar, text), onSent };
}
