// Predictions as sentences and tables, in which each number names its event and its time.

import { headline } from "../../parts/dom.js";
import { eventName } from "../../parts/labels.js";
import { amount, levelOf, percent, rounded, withInterval } from "../../parts/numbers.js";
import { table } from "../../parts/output.js";

export const LEVEL = 0.95;
/** Reliability engineers know its time as the B10 life. */
export const QUANTILE = 0.1;

/**
 * @typedef {object} Reading
 * @property {Schemas["Predictions"]} found
 * @property {string[]} names
 * @property {import("../../parts/clock.js").Clock} clock
 * @property {string} origin From when times count, such as `now`.
 * @property {boolean} counts Whether the model counts recurrent events.
 */
/** @typedef {import("../../parts/numbers.js").Maybe} Maybe */

/** @param {Maybe} share */
const rest = (share) => (share == null ? null : 1 - share);

/** One for each subject, cause and time. A risk's limits are those of survival, swapped. @param {Reading} reading */
function estimates({ found, names, counts }) {
  return found.predictions.flatMap((each, k) => {
    /** @param {string | undefined} cause @param {(t: number) => Maybe[]} at */
    const over = (cause, at) =>
      found.times.map((time, t) => {
        const [value, lower, upper] = at(t);
        return {
          name: names[k],
          cause,
          event: eventName(cause, Boolean(each.causes?.length)),
          time,
          value,
          lower,
          upper,
        };
      });
    if (counts) {
      return over(undefined, (t) => [
        each.expected_events?.[t],
        each.expected_events_lower?.[t],
        each.expected_events_upper?.[t],
      ]);
    }
    return [
      over(undefined, (t) => [each.survival?.[t], each.survival_upper?.[t], each.survival_lower?.[t]].map(rest)),
      ...(each.causes ?? []).map((it) =>
        over(it.name, (t) => [it.incidence?.[t], it.incidence_lower?.[t], it.incidence_upper?.[t]]),
      ),
    ].flat();
  });
}

/** From when times count without an elapsed time. @param {{layout?: string}} model */
export const originOf = ({ layout }) => (layout === "landmarks" ? "the reading" : "the start");

/** @param {Reading} reading @param {number} time */
const within = ({ clock, origin }, time) => `${clock.span(time)} ${origin === "now" ? "from" : "of"} ${origin}`;

/** For each subject, at the last time. @param {Reading} reading @param {string | undefined} cause */
export function summary(reading, cause) {
  const last = estimates(reading).filter((each) => each.cause === cause && each.time === reading.found.times.at(-1));
  const format = reading.counts ? amount : percent;
  return last.map(({ name, event, time, value, lower, upper }) => {
    if (value == null) return headline(`${name}: the model cannot give a risk.`);
    const what = reading.counts ? "the expected number of events" : `the risk of ${event}`;
    const limits =
      lower == null
        ? ""
        : ` (${levelOf(LEVEL)} interval: ${format(lower)} ${upper == null ? "or more" : `to ${format(upper)}`})`;
    return headline(`${name}: ${what} within ${within(reading, time)} is ${format(value)}${limits}.`);
  });
}

/** @param {Reading} reading */
export function riskTable(reading) {
  const { clock, counts, origin } = reading;
  const all = estimates(reading);
  const hasCauses = all.some(({ cause }) => cause);
  const span = clock.titled(`Time from ${origin}`);
  const what = counts ? "Expected events" : hasCauses ? "Risk" : "Risk of the event";
  const keysOf = (/** @type {(typeof all)[0]} */ { name, cause, time }) => [
    name,
    ...(hasCauses ? [cause ?? "Any event"] : []),
    clock.toAsked(time),
  ];
  const keys = ["Subject", ...(hasCauses ? ["Cause"] : []), span];
  const shown = all.map((each) => [...keysOf(each), withInterval(each.value, each, counts ? amount : percent)]);
  const exact = all.map((each) => [...keysOf(each), each.value, each.lower, each.upper]);
  return table("Predictions", [...keys, what], shown, [[...keys, what, "Lower", "Upper"], ...exact]);
}

/** The times by which a tenth, and a half, have had the event. @param {Reading} reading */
export function lifeTable({ found, names, clock, origin }) {
  const event = eventName(null, Boolean(found.predictions[0].causes?.length));
  const from = ` from ${origin}`;
  const titles = [`Time${from} by which 10% have had ${event}`, `Median time${from} to ${event}`].map((it) =>
    clock.titled(it),
  );
  const lives = found.predictions.map((each) =>
    [
      [each.quantiles?.[0], each.quantiles_lower?.[0], each.quantiles_upper?.[0]],
      [each.median, each.median_lower, each.median_upper],
    ].map((times) => times.map((time) => (time == null ? null : clock.toAsked(time)))),
  );
  const shown = lives.map((both, k) => [
    names[k],
    ...both.map(([value, lower, upper]) => {
      if (!found.predictions[k].survival) return null;
      return withInterval(value, { lower, upper }, rounded) ?? "not reached";
    }),
  ]);
  const exact = [
    ["Subject", ...titles.flatMap((it) => [it, "Lower", "Upper"])],
    ...lives.map((both, k) => [names[k], ...both.flat()]),
  ];
  return table("Times to the event", ["Subject", ...titles], shown, exact);
}
