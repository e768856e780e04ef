// The roles that a model was trained with, which every view of it shows.

import { figures } from "../../parts/dom.js";
import { LABELS, LAYOUTS } from "../../parts/labels.js";
import { rolesOf, spanOf } from "../training/request.js";

/** These have lines of their own. Any other role is shown under its label. */
const TOLD_APART = ["time", "event", "event_values", "causes", "layout"];

/** @param {Training} roles */
function eventText({ event, event_values, causes, all_events, time_lower }) {
  if (causes) return `${event}: ${causes.map(({ name, values }) => `${name} (${values.join(" or ")})`).join(", ")}`;
  if (event) return event_values ? `${event} = ${event_values.join(" or ")}` : event;
  return !all_events && (time_lower ? "found at an inspection" : "the row has an end");
}

/** @param {Model} model */
export function facts(model) {
  const roles = rolesOf(model);
  const span = spanOf(roles);
  const time = span ? [...new Set([span.start, span.end])].join(" to ") : String(roles.time);
  const others = Object.entries(roles).filter(([name]) => !TOLD_APART.includes(name));
  const said = (/** @type {unknown} */ value) => (value === true ? "yes" : [value].flat().join(" or "));
  return figures(
    [
      ["Time", model.time_unit ? `${time}, in ${model.time_unit}` : time],
      [LABELS.format, span?.format],
      [LABELS.cutoff, span?.cutoff],
      [roles.causes ? LABELS.causes : LABELS.event, eventText(roles)],
      [LABELS.layout, roles.layout !== "rows" && LAYOUTS[roles.layout ?? ""]],
      ...others.map(([name, value]) => /** @type {[string, Part]} */ ([LABELS[name] ?? name, said(value)])),
    ],
    "facts",
  );
}
