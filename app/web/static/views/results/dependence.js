// The result of a partial dependence.

import { withQuery } from "../../client/api.js";
import { fold } from "../../parts/dom.js";
import { eventName } from "../../parts/labels.js";
import { warnings } from "../../parts/notices.js";
import { plot, table } from "../../parts/output.js";

/** @param {string} id @param {Schemas["DependenceResult"]} result @param {Model} model @param {import("../../parts/clock.js").Clock} clock */
export async function dependenceResult(id, result, model, clock) {
  const curves = result.expected_events ?? result.incidence ?? result.survival;
  const chance = result.cause
    ? `Risk of ${eventName(result.cause)}`
    : `Free of ${eventName(null, model.causes.length > 0)}`;
  const titles = result.times.map(
    (time) => `${result.expected_events ? "Expected events" : chance} at ${clock.say(time)}`,
  );
  const rows = result.values.map((value, k) => [
    typeof value === "number" ? value : String(value ?? "(missing)"),
    ...curves[k],
  ]);
  return [
    warnings(result.warnings),
    await plot("Partial dependence", withQuery(`v1/jobs/${id}/plot`, clock.query)),
    fold("Dependence as a table", table("Partial dependence", [result.feature, ...titles], rows)),
  ];
}
