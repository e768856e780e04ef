// Tables, plots and commands, each with its download, and work that takes a while.

import { call, untilEnded, whyFailed, withQuery } from "./api.js";
import { $, actions, announce, button, el, fill, fold, hint, isLeft, show } from "./dom.js";
import { problemNote } from "./notices.js";

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A button whose work may fail. */
export function action(text, work, className) {
  const control = button(
    text,
    async () => {
      const row = control.closest(".actions") ?? control;
      if (row.nextElementSibling?.matches(".error")) row.nextElementSibling.remove();
      try {
        await work();
      } catch (error) {
        if (!isLeft(error)) row.after(problemNote(error));
      }
    },
    className,
  );
  return control;
}

/** A spreadsheet must show text as text, and never run it. */
function csvCell(value) {
  if (typeof value === "number") return String(value);
  const text = value instanceof Node ? value.textContent : String(value ?? "");
  const isFormula = /^[=+\-@\t\r\n＝＋－＠]/.test(text) && !Number.isFinite(Number(text));
  return `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

export function csvButton(name, lines) {
  const write = () => lines().map((cells) => `${cells.map(csvCell).join(",")}\r\n`);
  const file = `${name.toLowerCase().replace(/\W+/g, "-")}.csv`;
  return download("CSV", name, () => save(new Blob(["\ufeff", ...write()], { type: "text/csv" }), file));
}

const download = (format, name, work) =>
  Object.assign(action(format, work, "small"), { ariaLabel: `Download as ${format}: ${name}` });

export function plainTable(name, header, rows) {
  const line = (tag, cells) =>
    el(
      "tr",
      {},
      cells.map((cell) => el(tag, {}, show(cell))),
    );
  const whole = el(
    "table",
    {},
    el("thead", {}, line("th", header)),
    el(
      "tbody",
      {},
      rows.map((cells) => line("td", cells)),
    ),
  );
  return el("div", { className: "scroll", tabIndex: 0, role: "group", ariaLabel: name }, whole);
}

/** The file holds `exact` if that is given, and every digit. */
export function table(name, header, rows, exact = [header, ...rows]) {
  return el("div", { className: "output" }, plainTable(name, header, rows), actions(csvButton(name, () => exact)));
}

export async function plot(name, path, body) {
  const width = Math.min(1000, Math.max(280, $("main").clientWidth - 40));
  const at = (format) => call(withQuery(path, { width, format }), body);
  const svg = await at("svg");
  const image = el("img", { src: URL.createObjectURL(svg), alt: name, onload: () => URL.revokeObjectURL(image.src) });
  const file = name.toLowerCase().replace(/\W+/g, "-");
  const buttons = [
    download("SVG", name, () => save(svg, `${file}.svg`)),
    download("PNG", name, async () => save(await at("png"), `${file}.png`)),
  ];
  return el("div", { className: "output" }, image, actions(buttons));
}

export function commands(...lines) {
  return Object.assign(
    fold(
      "The same with curl",
      lines.map((line) => el("pre", {}, line)),
    ),
    { className: "curl" },
  );
}

/** An area that `work` fills when it is done. It gets the area, to show progress in. */
export function later(work) {
  const area = el("div", {}, hint("Working…"));
  work(area).then(
    (parts) => fill(area, parts),
    (error) => isLeft(error) || fill(area, problemNote(error)),
  );
  return area;
}

/** Shows a job's progress in the area, and gives what `path` holds once that has ended. */
export function watch(area, path, jobId) {
  const bar = el("progress", { ariaLabel: "Progress" });
  const text = el("span", {}, "waiting");
  const cancel = action("Cancel", () => call(`v1/jobs/${jobId}/cancel`, undefined, "POST"), "small");
  fill(area, el("div", { className: "progress" }, bar, text, cancel));
  return untilEnded(path, ({ phase, done, total, waiting_for }) => {
    Object.assign(bar, { max: total || 1, value: done });
    text.textContent = waiting_for ?? phase.replaceAll("_", " ") + (total > 1 ? `: ${done} of ${total}` : "");
  });
}

export async function finished(area, started) {
  const job = started.result ? started : await watch(area, `v1/jobs/${started.id}`, started.id);
  if (job.status !== "succeeded") throw whyFailed(job);
  return job;
}

/** An area for the results of a form. An edit marks them as stale, until they are shown anew. */
export function resultsOf(form) {
  const [note, area] = [el("div", { role: "status" }), el("div")];
  const whole = el("div", { className: "results" }, note, area);
  let edits = 0;
  function markStale() {
    if (!area.firstChild || note.firstChild) return;
    whole.classList.add("stale");
    fill(note, el("p", { className: "warning" }, "The fields have changed. These results are for the earlier values."));
  }
  for (const type of ["input", "change"])
    form.addEventListener(
      type,
      (event) => (type === "input" || event.target.type === "file") && (edits++, markStale()),
    );
  async function renew(news, work) {
    const before = edits;
    whole.classList.remove("stale");
    fill(note);
    fill(area, hint("Working…"));
    try {
      fill(area, await work(area));
    } catch (error) {
      fill(area);
      throw error;
    }
    if (edits !== before) markStale();
    announce(news);
    whole.scrollIntoView({ block: "nearest" });
  }
  return { whole, renew };
}
