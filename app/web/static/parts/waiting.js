// Work that takes a while, and the place of its results.

import { call } from "../client/api.js";
import { isLeft } from "../client/view.js";
import { untilEnded, whyFailed } from "../client/work.js";
import { betweenClicks } from "./clicks.js";
import { announce, el, fill, fold, hint } from "./dom.js";
import { problemNote } from "./notices.js";
import { action } from "./output.js";

/** @typedef {(area: HTMLElement) => Promise<Part>} Work It gets the area, to show progress in. */

/** An area that `work` fills when it is done. @param {Work} work */
export function later(work) {
  const area = el("div", {}, hint("Working…"));
  work(area)
    .finally(betweenClicks)
    .then(
      (parts) => fill(area, parts),
      (error) => isLeft(error) || fill(area, problemNote(error)),
    );
  return area;
}

/** Its work begins when it is first unfolded. @param {string} title @param {Work} work */
export function lazyFold(title, work) {
  const whole = fold(title);
  whole.addEventListener("toggle", () => whole.append(later(work)), { once: true });
  return whole;
}

/** @param {Schemas["Progress"]} progress */
export const progressText = ({ phase, done, total, waiting_for }) =>
  waiting_for ?? phase.replaceAll("_", " ") + (total > 1 ? `: ${done} of ${total}` : "");

/**
 * Shows a job's progress in the area, and gives what `path` holds once that has ended.
 * @param {Element} area @param {string} path @param {string | null} jobId
 */
export function watch(area, path, jobId) {
  const bar = el("progress", { ariaLabel: "Progress" });
  const text = el("span", {}, "waiting");
  const cancel = action("Cancel", () => call(`v1/jobs/${jobId}/cancel`, { method: "POST" }), "small");
  fill(area, el("div", { className: "progress" }, bar, text, cancel));
  return untilEnded(path, (progress) => {
    if (progress) Object.assign(bar, { max: progress.total || 1, value: progress.done });
    text.textContent = progress ? progressText(progress) : "The server does not answer. Trying again…";
  });
}

/** The job, once it has succeeded. @param {Element} area @param {Job} started @returns {Promise<any>} */
export async function finished(area, started) {
  const job = started.result ? started : await watch(area, `v1/jobs/${started.id}`, started.id);
  if (job.status !== "succeeded") throw whyFailed(job);
  return job;
}

/** An area for the results of a form. An edit marks them as stale, until they are shown anew. @param {Element} form */
export function resultsOf(form) {
  const [note, area] = [el("div", { role: "status" }), el("div")];
  const whole = el("div", { className: "results" }, note, area);
  let edits = 0;
  function markStale() {
    if (!area.firstChild || note.firstChild) return;
    whole.classList.add("stale");
    fill(note, el("p", { className: "warning" }, "The fields have changed. These results are for the earlier values."));
  }
  function edited() {
    edits++;
    markStale();
  }
  form.addEventListener("input", edited);
  form.querySelector("[type=file]")?.addEventListener("change", edited);

  /** @param {string} news For screen readers. @param {Work} work */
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
    area.firstElementChild?.scrollIntoView({ block: "nearest" });
  }
  return { whole, renew };
}
