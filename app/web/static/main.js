// Showing the view that the address names. A view is a function from its id and query to its parts.

import { hasCode } from "./client/api.js";
import { apiKey, notePredictsOnly, predictsOnly, signOut } from "./client/session.js";
import { isLeft, leaveView } from "./client/view.js";
import { $, el, fill, hint } from "./parts/dom.js";
import { problemNote } from "./parts/notices.js";
import { auditLog } from "./views/audit.js";
import { calculator } from "./views/calculator.js";
import { datasetList, datasetView } from "./views/datasets.js";
import { jobList, jobView } from "./views/jobs.js";
import { modelView } from "./views/model/view.js";
import { modelList } from "./views/models.js";
import { trainingView } from "./views/training/view.js";

/** @param {string[]} path @param {URLSearchParams} query @returns {Promise<Part>} */
function viewAt([kind, id, part], query) {
  if (kind === "calculator" || predictsOnly()) return calculator(["calculator", "models"].includes(kind) ? id : "");
  if (kind === "models") return id ? modelView(id, part, query) : modelList(query);
  if (kind === "jobs") return id ? jobView(id) : jobList(query);
  if (kind === "audit") return auditLog(query);
  if (kind === "datasets" && id) return part === "train" ? trainingView(id, query) : datasetView(id);
  return datasetList(query);
}

/** A view only reads while it loads, so a key that is refused there can at most predict. @type {typeof viewAt} */
async function allowedViewAt(path, query) {
  try {
    return await viewAt(path, query);
  } catch (error) {
    if (!hasCode(error, "forbidden") || predictsOnly()) throw error;
    notePredictsOnly();
    return viewAt(path, query);
  }
}

/** @param {string} kind */
function showNavigation(kind) {
  for (const link of $("header", HTMLElement).querySelectorAll("a")) {
    if (!link.hash) continue;
    link.hidden = predictsOnly() !== (link.hash === "#/calculator");
    link.ariaCurrent = predictsOnly() || link.hash === `#/${kind || "datasets"}` ? "true" : null;
  }
  $("#sign-out", HTMLElement).hidden = !apiKey();
}

/** @param {Event} [event] */
async function show(event) {
  const signal = leaveView();
  const [address, search] = location.hash.replace(/^#\/?/, "").split("?");
  const [main, path] = [$("main", HTMLElement), address.split("/")];
  fill(main, hint("Loading…"));
  showNavigation(path[0]);
  /** @type {Part} */
  let parts;
  try {
    parts = await allowedViewAt(path, new URLSearchParams(search));
  } catch (error) {
    parts = [el("h1", {}, "This cannot be shown"), problemNote(error)];
  }
  if (signal.aborted) return;
  fill(main, parts);
  showNavigation(path[0]);
  const heading = Object.assign($("h1", HTMLElement, main), { tabIndex: -1 });
  document.title = `${heading.textContent} · rsf`;
  if (event) heading.focus();
}

$("#sign-out", HTMLElement).onclick = signOut;
addEventListener("hashchange", show);
addEventListener("unhandledrejection", (event) => isLeft(event.reason) && event.preventDefault());
// A file that is dropped beside its field must not replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
show();
