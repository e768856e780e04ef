// A forecast's result: how many events to expect, how many to plan for, and what a backtest observed.

import { withQuery } from "../../client/api.js";
import { curl } from "../../client/curl.js";
import { singular } from "../../parts/clock.js";
import { headline, hint } from "../../parts/dom.js";
import { eventName, refOf } from "../../parts/labels.js";
import { warnings } from "../../parts/notices.js";
import { amount, levelOf, percent, withInterval } from "../../parts/numbers.js";
import { commands, plot, table } from "../../parts/output.js";
import { later } from "../../parts/waiting.js";

/** @typedef {Schemas["ForecastResult"]} Forecast */
/** @typedef {import("../../parts/clock.js").Clock} Clock */

/** @param {Forecast} result @param {Model} model */
function eventsOf({ cause }, model) {
  if (cause) return `events of ${eventName(cause)}`;
  return model.causes.length && model.roles.layout !== "recurrent" ? "events of any cause" : "events";
}

/** At the last time, or in a backtest at the last that can be checked. @param {Forecast} result @param {Model} model @param {Clock} clock */
function summary(result, model, clock) {
  const checked = result.observed?.findLastIndex((count) => count !== null) ?? -1;
  const t = checked < 0 ? result.times.length - 1 : checked;
  const [lower, upper] = [result.lower[t], result.upper[t]].map(amount);
  const span = clock.span(result.times[t]);
  return headline(
    `Among ${amount(result.n_rows)} subjects, expect about ${amount(result.expected[t])} ${eventsOf(result, model)} within ${span} ${result.as_of ? `of ${result.as_of}` : "from now"}`,
    ` (${levelOf(result.level)} prediction interval: ${lower} to ${upper}).`,
    ` Planning for ${upper} is enough with a chance of ${levelOf((1 + result.level) / 2)}, if the model holds.`,
  );
}

/** @param {Forecast} result @param {Clock} clock */
function backtestVerdict(result, clock) {
  if (!result.observed) return null;
  if (result.observed.every((count) => count === null)) {
    return hint("The data end before these times, so nothing was observed.");
  }
  /** @param {Pick<Forecast, "observed" | "lower" | "upper">} counts */
  const missedAt = ({ observed, lower, upper }) =>
    result.times
      .filter((_, t) => observed?.[t] != null && (observed[t] < lower[t] || observed[t] > upper[t]))
      .map((time) => clock.say(time))
      .join(" and ");
  const parts = result.subgroups.filter(missedAt).map((it) => `“${it.label ?? "(blank)"}” at ${missedAt(it)}`);
  return headline(
    missedAt(result)
      ? `The observed count lies outside the interval at ${missedAt(result)}.`
      : "The observed count lies within the interval at every time that the data reach.",
    parts.length > 0 && ` Among the subgroups, it lies outside for ${parts.join(", ")}. A few may do so by chance.`,
  );
}

/** @param {Forecast} result @param {Model} model @param {Clock} clock */
function forecastTable(result, model, clock) {
  const parts = [{ ...result, label: "All" }, ...result.subgroups];
  /** @type {["observed" | "value_lost" | "value_retained", string][]} */
  const extras = [
    ["observed", "Observed"],
    ["value_lost", "Amount lost"],
    ["value_retained", "Amount earned"],
  ];
  const given = extras.filter(([key]) => result[key]);
  const lines = parts.flatMap((part) =>
    result.times.map((time, t) => ({
      keys: [...(result.by ? [part.label ?? "(blank)"] : []), part.n_rows, clock.toAsked(time)],
      expected: part.expected[t],
      lower: part.lower[t],
      upper: part.upper[t],
      more: given.map(([key]) => part[key]?.[t]),
    })),
  );
  const header = [
    ...(result.by ? [result.by] : []),
    "Subjects",
    clock.titled("Within"),
    `Expected ${eventsOf(result, model)}`,
  ];
  const titles = given.map(([, title]) => title);
  const shown = lines.map((it) => [
    ...it.keys,
    withInterval(it.expected, it, amount),
    ...it.more.map((n) => (n == null ? null : amount(n))),
  ]);
  const exact = lines.map((it) => [...it.keys, it.expected, it.lower, it.upper, ...it.more]);
  return table("Forecast", [...header, ...titles], shown, [[...header, "Lower", "Upper", ...titles], ...exact]);
}

/** @param {string} id @param {Forecast} result @param {Model} model @param {Clock} clock @returns {Part} */
export function forecastResult(id, result, model, clock) {
  return [
    summary(result, model, clock),
    backtestVerdict(result, clock),
    warnings(model.warnings, { most: 0, about: refOf(model) }),
    warnings(result.warnings),
    result.subgroups.length > 0 && hint("The intervals of subgroups do not add up to that of all."),
    forecastTable(result, model, clock),
    hint(
      result.n_left_out > 0 &&
        `${amount(result.n_left_out)} rows do not count, as they had ended or not begun, or a later row replaces them. `,
      "Nobody joins later, and nobody is replaced.",
      result.value_lost && ` The amount lost sums each subject’s “${result.value_column}” times its expected events.`,
      result.value_retained &&
        ` The amount earned takes it as a fee for each ${singular(clock.own) || "unit of time"}, paid until the event.`,
      result.value_retained &&
        result.discount_rate > 0 &&
        ` It is discounted at ${percent(Math.expm1(result.discount_rate * clock.period.length))} a ${clock.period.name}, and the amount lost is not.`,
    ),
    later(() => plot("The forecast", withQuery(`v1/jobs/${id}/plot`, clock.query))),
    commands(curl(`v1/jobs/${id}`)),
  ];
}
