// The outcome that the role fields give, shown while they are filled in.

import { call, Problem, withQuery } from "../../client/api.js";
import { isLeft, pause } from "../../client/view.js";
import { betweenClicks } from "../../parts/clicks.js";
import { announce, button, el, figures, fill, hint } from "../../parts/dom.js";
import { clearErrors, named, set } from "../../parts/forms.js";
import { problemNote, warnings } from "../../parts/notices.js";
import { show } from "../../parts/numbers.js";
import { plot } from "../../parts/output.js";
import { roleCure } from "./cures.js";
import { spanOf } from "./request.js";

const TYPING_SECONDS = 0.2;
/** Later than any real date, and earlier than those that stand for no end. */
const FAR_CUTOFF = "2098-12-31";

/** @param {Schemas["LabelCount"][]} values */
const tallied = (values) =>
  values.map(({ label, count }) => `${count} with ${label ? `“${label}”` : "a blank"}`).join(", ") || "none";

/**
 * @param {{n_rows: number, n_subjects?: number | null, n_dropped?: number, causes?: Schemas["LabelCount"][]}} counts
 * @param {Schemas["OutcomeSummary"] | null | undefined} outcome
 * @param {{unit?: string | null, layout?: string, hasCauses?: boolean}} about
 */
export function outcomeFigures(
  { n_rows, n_subjects, n_dropped = 0, causes = [] },
  outcome,
  { unit, layout, hasCauses },
) {
  const median = `Median time${layout === "landmarks" ? " from a reading" : ""}${hasCauses || causes.length ? " to any event" : ""}, in ${unit || "the data’s unit"}`;
  return figures([
    ["Subjects", n_subjects],
    [layout === "landmarks" ? "Readings" : "Rows", n_subjects !== n_rows && n_rows],
    ["Rows left out", n_dropped > 0 && n_dropped],
    ["Counted as events", outcome && tallied(outcome.events)],
    ["Counted as censored", outcome && tallied(outcome.censored)],
    ["Causes", causes.map(({ label, count }) => `${label}: ${count}`).join(", ")],
    [median, outcome && layout !== "recurrent" && show(outcome.median ?? "not reached")],
  ]);
}

/** The last day on which a row began or ended, if the dates can be read. @param {string} id @param {Training} roles */
export async function latestDate(id, roles) {
  const body = { ...roles, time: { ...spanOf(roles), cutoff: FAR_CUTOFF }, drop_incomplete: true };
  /** @type {Schemas["OutcomePreview"]} */
  const found = await call(`v1/datasets/${id}/outcome`, { body });
  return found.latest_date ?? "";
}

/** @param {string} id @param {Training} asked @param {Element} root */
async function cutoffSuggestion(id, asked, root) {
  const day = await latestDate(id, asked);
  return el(
    "div",
    { className: "warning" },
    el(
      "p",
      {},
      `Rows with no end date were still going on when the data were taken. Give that day as “Last day of the data”. The latest date in the file is ${day}, so it is that day or a later one.`,
    ),
    button(`Use ${day} as the last day`, () => set(named(root, "cutoff"), day), "small"),
  );
}

/** @param {string} id @param {import("./roles.js").RoleFields} roles @param {string | undefined} unit @param {boolean} hasPlot */
async function previewOf(id, roles, unit, hasPlot) {
  const asked = roles.read();
  const span = spanOf(asked);
  const hasEvent = asked.event || span?.cutoff || asked.fallback_time || asked.time_lower || asked.all_events;
  const lacksCutoff = span && span.start !== span.end && !span.cutoff;
  if (!asked.time || asked.event_values?.length === 0 || !(hasEvent || lacksCutoff)) {
    return hint("Choose the time, the event and its values. The events and the censored rows then appear here.");
  }
  if (!hasEvent) return cutoffSuggestion(id, asked, roles.root);
  const [path, body] = [`v1/datasets/${id}/outcome`, roles.readFinished()];
  /** @type {Schemas["OutcomePreview"]} */
  let found;
  try {
    found = await call(path, { body });
  } catch (error) {
    if (!(lacksCutoff && error instanceof Problem && error.message.includes("`cutoff`"))) throw error;
    return [problemNote(error), await cutoffSuggestion(id, asked, roles.root)];
  }
  announce(`${found.n_events} events among ${found.n_subjects} subjects, with ${found.warnings.length} warnings.`);
  const isRecurrent = asked.layout === "recurrent";
  const time_unit = span ? "days" : unit;
  const curve = isRecurrent ? "Mean count of events" : asked.time_lower ? "Turnbull’s curve" : "Kaplan-Meier curve";
  return [
    warnings(found.warnings, { cureFor: (notice) => roleCure(roles.root, notice) }),
    outcomeFigures(found, found, { unit: time_unit, layout: asked.layout }),
    hasPlot && (await plot(curve, withQuery(`${path}/plot`, { time_unit }), body)),
  ];
}

/**
 * An area that follows the role fields.
 * @param {string} id @param {import("./roles.js").RoleFields} roles
 * @param {{unit: () => string | undefined, hasPlot: boolean}} options
 */
export function livePreview(id, roles, { unit, hasPlot }) {
  const area = el("div", { className: "preview" });
  let turn = 0;
  async function renew() {
    const own = ++turn;
    area.classList.add("stale");
    await pause(TYPING_SECONDS);
    if (own !== turn) return;
    const parts = await previewOf(id, roles, unit(), hasPlot).catch((error) => {
      if (isLeft(error)) throw error;
      return problemNote(error, error instanceof Problem && roleCure(roles.root, error));
    });
    await betweenClicks();
    if (own !== turn) return;
    fill(area, parts);
    area.classList.remove("stale");
  }
  roles.root.addEventListener("input", () => {
    clearErrors(roles.root);
    renew();
  });
  renew();
  return area;
}
