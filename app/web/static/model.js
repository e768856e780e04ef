// Step 3: the model's scores, warnings, importance and calibration.

import { call, curl, follow } from "./api.js";
import { $, el, plotWidth, showCurl, showPlot, warnings } from "./dom.js";

let shownId;

export function showModel(model) {
  shownId = model.id;
  const path = `v1/models/${model.name}@${model.version}`;
  const figures = el(
    "dl",
    { className: "figures" },
    figure("Out-of-bag error", model.oob_error?.toFixed(3)),
    figure("Rows", model.n_rows),
    figure("Events", model.n_events),
    ...outcomeFigures(model.outcome),
  );
  const about = `${model.name}@${model.version}, with ${model.params.n_trees} trees. The error is 1 − Harrell’s C: 0.5 is chance, and 0 is a perfect ranking.`;
  $("#scores").replaceChildren(figures, el("p", { className: "hint" }, about), ...warnings(model.warnings));
  $("#model").hidden = false;
  const commands = [curl(`${path}/vimp/plot`, undefined, "vimp.svg"), curl(`${path}/evaluate?wait=600`, {})];
  showCurl($("#model"), ...commands);

  fill($("#vimp"), model, "The importance of each variable", async () => `${path}/vimp/plot`);
  fill($("#calibration"), model, "Calibration, and the Brier score over time", async () => {
    const job = await follow(`v1/jobs/${(await call(`${path}/evaluate`, {})).id}`);
    if (shownId === model.id) {
      figures.append(figure("Integrated Brier score", job.result.integrated_brier?.toFixed(3)));
      showCurl($("#model"), ...commands, curl(`v1/jobs/${job.id}/plot`, undefined, "calibration.svg"));
    }
    return `v1/jobs/${job.id}/plot`;
  });
}

const figure = (name, value) => el("div", {}, el("dt", {}, name), el("dd", {}, String(value ?? "unknown")));

function outcomeFigures(outcome) {
  if (!outcome) return [];
  const listed = (values) => values.map(({ label, count }) => `${label || "blank"} (${count})`).join(", ") || "none";
  return [
    figure("Counted as events", listed(outcome.events)),
    figure("Counted as censored", listed(outcome.censored)),
    figure("Median time", outcome.median === null ? "not reached" : Number(outcome.median.toPrecision(6))),
  ];
}

async function fill(area, model, description, findPlot) {
  area.replaceChildren(el("p", { className: "hint" }, "Computing…"));
  try {
    const image = await call(`${await findPlot()}?width=${plotWidth(area)}`);
    if (shownId === model.id) showPlot(area, image, description);
  } catch (error) {
    if (shownId === model.id) area.replaceChildren(...warnings([error]));
  }
}
