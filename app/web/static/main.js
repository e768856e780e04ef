// Showing the view that the address names. A view is a function from its id and query to its parts.

import { leaveView } from "./api.js";
import { $, el, isLeft } from "./dom.js";
import { problemNote } from "./notices.js";
import { datasetList, datasetView } from "./views/datasets.js";
import { jobList, jobView } from "./views/jobs.js";
import { modelView } from "./views/model.js";
import { modelList } from "./views/models.js";
import { trainingView } from "./views/training.js";

function viewAt([kind, id, part], query) {
  if (kind === "models") return id ? modelView(id, part, query) : modelList(query);
  if (kind === "jobs") return id ? jobView(id) : jobList(query);
  if (kind === "datasets" && id) return part === "train" ? trainingView(id, query) : datasetView(id);
  return datasetList(query);
}

async function show(event) {
  const signal = leaveView();
  const [path, search] = location.hash.replace(/^#\/?/, "").split("?");
  const main = $("main");
  main.replaceChildren(el("p", { className: "hint" }, "Loading…"));
  for (const link of document.querySelectorAll("header a")) {
    link.ariaCurrent = link.hash === `#/${path.split("/")[0] || "datasets"}` ? "true" : null;
  }
  let parts;
  try {
    parts = await viewAt(path.split("/"), new URLSearchParams(search));
  } catch (error) {
    if (isLeft(error)) return;
    parts = [el("h1", {}, "This cannot be shown"), problemNote(error)];
  }
  if (signal.aborted) return;
  main.replaceChildren(...parts.filter(Boolean));
  const heading = Object.assign($("main h1"), { tabIndex: -1 });
  document.title = `${heading.textContent} · rsf`;
  if (event) heading.focus();
}

addEventListener("hashchange", show);
addEventListener("unhandledrejection", (event) => isLeft(event.reason) && event.preventDefault());
// A file that is dropped beside its field must not replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
show();
