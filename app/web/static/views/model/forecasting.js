// Asking how many events a population will have.

import { call, refusal } from "../../client/api.js";
import { Draft } from "../../client/session.js";
import { go } from "../../client/view.js";
import { create } from "../../client/work.js";
import { Clock, singular } from "../../parts/clock.js";
import { actions, el, fill, fold, hint, section } from "../../parts/dom.js";
import { choice, flag, grid, input, isTicked, keep, numberOf, onSubmit, submit, textOf } from "../../parts/forms.js";
import { warnings } from "../../parts/notices.js";
import { amount } from "../../parts/numbers.js";
import { resultsOf } from "../../parts/waiting.js";
import { openWarnings } from "../datasets.js";
import { backtest, backtestFields } from "./backtest.js";
import { causeField, columnField, datasetPicker, earlierJobs, hasFewLabels, isNumeric, jobsOf } from "./choices.js";
import { populationFields } from "./population.js";

const LEVELS = [
  ["0.95", "95%"],
  ["0.8", "80%"],
  ["0.9", "90%"],
  ["0.99", "99%"],
];

/** @param {Opened} opened @returns {Promise<Part>} */
export async function forecasting(opened) {
  const { model, dataset: trainedOn } = opened;
  const own = `Those in its training data who ${model.roles.layout === "recurrent" ? "are in service" : "have not had the event"}`;
  const [picker, signature, jobs] = await Promise.all([
    datasetPicker(opened, {
      purpose: "forecast",
      isOwnUsual: Boolean(trainedOn),
      own,
      help: "With the model’s features, for the subjects of today",
    }),
    /** @type {Promise<Signature>} */ (call(`v1/models/${model.id}/signature`)),
    jobsOf(model, "forecast"),
  ]);
  const [clock, area] = [new Clock(model), el("div")];
  const backtesting = trainedOn && backtestFields(model);
  const rate = input(
    "discount_rate",
    { type: "number", min: "0", step: "any", placeholder: "0" },
    "It discounts the amount earned.",
  );
  const form = el(
    "form",
    {},
    area,
    grid(
      clock.fields("How far to look ahead, such as 3, 6, 12"),
      causeField(model),
      columnField(picker, "by", hasFewLabels, "Forecast each of its labels apart too"),
      columnField(
        picker,
        "value_column",
        isNumeric,
        `Such as a part’s price, or a fee for each ${singular(clock.own) || "unit of time"}`,
      ),
    ),
    fold(
      "Intervals, discounting and extrapolation",
      grid(choice("level", LEVELS), model.time_unit && rate),
      signature.has_tail &&
        flag("extrapolate", true, "Without the fitted tail, the oldest subjects seem to have no risk left."),
    ),
    actions(submit("Forecast")),
    backtesting,
  );
  const results = resultsOf(form);
  /** @type {ReturnType<typeof populationFields> | undefined} */
  let population;

  rate.querySelector("label")?.append(` (% a ${clock.period.name})`);
  picker.follow((dataset) => {
    const isOwn = dataset?.id === model.dataset_id;
    population = dataset && populationFields(model, dataset, clock.own);
    fill(area, dataset && !isOwn && warnings(openWarnings(dataset)), population?.root);
    if (backtesting) backtesting.hidden = !isOwn;
  });

  /** @param {string} pressed */
  async function start(pressed) {
    if (!population) throw refusal("dataset_id", "Choose or upload a data set first.");
    const asked = {
      times: (await clock.read(form)) ?? [],
      level: numberOf(form, "level"),
      extrapolate: isTicked(form, "extrapolate"),
      cause: textOf(form, "cause"),
      by: textOf(form, "by"),
      value_column: textOf(form, "value_column"),
      // The API's rate is continuous, and for each of the model's units.
      discount_rate: Math.log1p((numberOf(form, "discount_rate") ?? 0) / 100) / clock.period.length,
    };
    const rows = population.read();
    if (!pressed || !trainedOn)
      return go(`jobs/${(await create(`v1/models/${model.id}/forecast`, { ...asked, ...rows })).id}`);
    if (rows.elapsed_column)
      throw refusal("origin", "A backtest counts from its own day, and not from a column of ages.");
    return results.renew("The backtest is ready.", (place) =>
      backtest(place, { model, dataset: trainedOn, clock, form }, asked),
    );
  }

  keep(form, new Draft("forecast", model.id));
  picker.control.addEventListener("input", () => form.dispatchEvent(new Event("input")));
  onSubmit(form, start);
  return [
    section(
      "How many events will there be?",
      hint("Each subject who is still at risk counts once, from the age and the features of its latest row."),
      picker.root,
      form,
      results.whole,
    ),
    earlierJobs("Earlier forecasts", jobs, {
      Population: picker.nameOf,
      Within: ({ result }) => result && clock.say(result.times[result.times.length - 1]),
      ...(model.causes.length > 0 && { Cause: ({ result }) => result && (result.cause ?? "any event") }),
      "Expected events": ({ result }) => result && amount(result.expected[result.expected.length - 1]),
    }),
  ];
}
