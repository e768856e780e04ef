// Tables, plots and commands, each with its download.

import { call, Problem, withQuery } from "../client/api.js";
import { isLeft } from "../client/view.js";
import { $, actions, button, el, fold } from "./dom.js";
import { problemNote } from "./notices.js";
import { show } from "./numbers.js";

/** @param {Blob} blob @param {string} name */
export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * A button whose work may fail.
 * @param {string} text @param {() => unknown} work @param {string} [className]
 * @param {(problem: Problem) => Part} [cureFor]
 */
export function action(text, work, className, cureFor) {
  async function attempt() {
    const row = control.closest(".actions") ?? control;
    if (row.nextElementSibling?.matches(".error")) row.nextElementSibling.remove();
    try {
      await work();
    } catch (error) {
      if (!isLeft(error)) row.after(problemNote(error, error instanceof Problem && cureFor?.(error)));
    }
  }
  const control = button(text, attempt, className);
  return control;
}

/** A spreadsheet must show text as text, and never run it. @param {Cell} value */
function csvCell(value) {
  if (typeof value === "number") return String(value);
  const text = (value instanceof Node ? value.textContent : value) ?? "";
  const isFormula = /^[=+\-@\t\r\n＝＋－＠]/.test(text) && !Number.isFinite(Number(text));
  return `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

/** @param {string} name */
const fileName = (name) =>
  name
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, "-")
    .replace(/-$/, "");

/** @param {string} format @param {string} name @param {() => unknown} work */
const download = (format, name, work) =>
  Object.assign(action(format, work, "small"), { ariaLabel: `Download as ${format}: ${name}` });

/** @param {string} name @param {() => Cell[][]} lines */
export function csvButton(name, lines) {
  const write = () => lines().map((cells) => `${cells.map(csvCell).join(",")}\r\n`);
  return download("CSV", name, () =>
    save(new Blob(["\ufeff", ...write()], { type: "text/csv" }), `${fileName(name)}.csv`),
  );
}

/** @param {string} name @param {string[]} header @param {Cell[][]} rows */
export function plainTable(name, header, rows) {
  const line = (/** @type {"th" | "td"} */ tag, /** @type {Cell[]} */ cells) =>
    el(
      "tr",
      {},
      cells.map((cell) => el(tag, {}, show(cell))),
    );
  const body = el(
    "tbody",
    {},
    rows.map((cells) => line("td", cells)),
  );
  const whole = el("table", {}, el("thead", {}, line("th", header)), body);
  return el("div", { className: "scroll", tabIndex: 0, role: "group", ariaLabel: name }, whole);
}

/**
 * @param {string} name @param {string[]} header @param {Cell[][]} rows
 * @param {Cell[][]} [exact] The file's lines, where the cells that are shown are no plain numbers.
 */
export function table(name, header, rows, exact = [header, ...rows]) {
  return el("div", { className: "output" }, plainTable(name, header, rows), actions(csvButton(name, () => exact)));
}

/** @param {string} name @param {string} path @param {object} [body] */
export async function plot(name, path, body) {
  const width = Math.min(1000, Math.max(280, $("main", HTMLElement).clientWidth - 40));
  const at = (/** @type {string} */ format) => call(withQuery(path, { width, format }), { body });
  const svg = await at("svg");
  const src = URL.createObjectURL(svg);
  const buttons = [
    download("SVG", name, () => save(svg, `${fileName(name)}.svg`)),
    download("PNG", name, async () => save(await at("png"), `${fileName(name)}.png`)),
  ];
  // Loaded before it is shown, so that what lies below it does not move a second time.
  const image = el("img", { src, alt: name });
  await new Promise((resolve) => Object.assign(image, { onload: resolve, onerror: resolve }));
  URL.revokeObjectURL(src);
  return el("div", { className: "output" }, image, actions(buttons));
}

/** @param {...string} lines */
export function commands(...lines) {
  const whole = fold(
    "The same with curl",
    lines.map((line) => el("pre", {}, line)),
  );
  return Object.assign(whole, { className: "curl" });
}
