// Asking how many events a population will have.

import { call, refusal } from "../../client/api.js";
import { Draft } from "../../client/session.js";
import { go } from "../../client/view.js";
import { create } from "../../client/work.js";
import { Clock, singular } from "../../parts/clock.js";
import { actions, el, fill, fold, hint, section } from "../../parts/dom.js";
import {
  choice,
  flag,
  grid,
  input,
  isTicked,
  keep,
  named,
  numberOf,
  onSubmit,
  submit,
  textOf,
} from "../../parts/forms.js";
import { warnings } from "../../parts/notices.js";
import { amount } from "../../parts/numbers.js";
import { resultsOf } from "../../parts/waiting.js";
import { openWarnings } from "../datasets.js";
import { rolesOf, spanOf } from "../training/request.js";
import { roleFields } from "../training/roles.js";
import { backtest, backtestFields } from "./backtest.js";
import { causeField, columnField, datasetPicker, earlierJobs, hasFewLabels, isNumeric, jobsOf } from "./choices.js";

const LEVELS = [
  ["0.95", "95%"],
  ["0.8", "80%"],
  ["0.9", "90%"],
  ["0.99", "99%"],
];
/** A forecast takes these roles from training alone. */
const FIXED_ROLES = [
  "layout",
  "entry",
  "time_lower",
  "fallback_time",
  "group_column",
  "weight_column",
  "lag",
  "all_events",
  "drop_incomplete",
  "censored_if_blank",
];

/** For a population whose columns differ from those of training. @param {Model} model @param {Dataset} dataset */
function populationRoles(model, dataset) {
  const trained = rolesOf(model);
  const [span, draft] = [spanOf(trained), new Draft("population", model.id, dataset.id)];
  const start = { ...trained, time: span ? { ...span, cutoff: null } : trained.time };
  const fields = roleFields(dataset, draft.load() ?? start, { mustState: true, without: FIXED_ROLES });
  fields.root.addEventListener("input", () => draft.save({ ...fields.read(), layout: trained.layout }));
  function read() {
    const {
      time,
      event = "",
      event_values,
      terminal_values,
      id_column = "",
      count_column = "",
    } = fields.readFinished();
    // Given again, the values of the causes would merge them into one event.
    const isAsTrained =
      String(event_values?.toSorted()) === String(trained.causes?.flatMap(({ values }) => values).sort());
    return {
      time,
      event,
      event_values: isAsTrained ? undefined : event_values,
      terminal_values,
      id_column,
      count_column,
    };
  }
  return { root: fields.root, read };
}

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
  const [clock, span] = [new Clock(model), spanOf(model.roles)];
  const [notes, roleArea] = [el("div"), el("div")];
  const per = singular(clock.own) || "unit of time";
  const differing = flag("differs", false, "", "Its time, event or id columns differ from those of training");
  const form = el(
    "form",
    {},
    notes,
    grid(
      clock.fields("How far to look ahead, such as 3, 6, 12"),
      span && input("as_of", { type: "date" }, "The day on which these data were taken"),
      causeField(model),
      columnField(picker, "by", hasFewLabels, "Forecast each of its labels apart too"),
      columnField(picker, "value_column", isNumeric, `Such as a part’s price, or a fee for each ${per}`),
    ),
    fold(
      "Ages, intervals and discounting",
      grid(
        columnField(
          picker,
          "elapsed_column",
          isNumeric,
          `Each subject’s age, in ${clock.own || "the model’s unit"}. By default it is the follow-up.`,
        ),
        choice("level", LEVELS),
        input(
          "discount_rate",
          { type: "number", min: "0", step: "any", placeholder: "0" },
          `Continuous, for each ${per}`,
        ),
      ),
      signature.has_tail &&
        flag("extrapolate", true, "Without the fitted tail, the oldest subjects seem to have no risk left."),
      differing,
      roleArea,
    ),
    actions(submit("Forecast")),
    trainedOn && backtestFields(model),
  );
  const results = resultsOf(form);
  /** @type {ReturnType<typeof populationRoles> | undefined} */
  let roles;

  function offerRoles() {
    const dataset = picker.chosen();
    differing.hidden = dataset?.id === model.dataset_id;
    roles = dataset && isTicked(form, "differs") ? populationRoles(model, dataset) : undefined;
    fill(roleArea, roles?.root);
  }

  picker.follow((dataset) => {
    const isOwn = dataset?.id === model.dataset_id;
    fill(notes, dataset && !isOwn && warnings(openWarnings(dataset)));
    // The last day of the training data says nothing of another export.
    Object.assign(named(form, "as_of") ?? {}, { value: (isOwn && span?.cutoff) || "" });
    offerRoles();
  });
  differing.querySelector("input")?.addEventListener("input", offerRoles);

  /** @param {string} pressed */
  async function start(pressed) {
    const asked = {
      times: (await clock.read(form)) ?? [],
      level: numberOf(form, "level"),
      extrapolate: isTicked(form, "extrapolate"),
      cause: textOf(form, "cause"),
    };
    if (pressed && trainedOn) {
      const by = trainedOn.columns.find(({ name }) => name === textOf(form, "by"))?.name;
      return results.renew("The backtest is ready.", (area) =>
        backtest(area, { model, dataset: trainedOn, clock, form }, { ...asked, by }),
      );
    }
    if (!picker.chosen()) throw refusal("dataset_id", "Choose or upload a data set first.");
    const elapsed_column = textOf(form, "elapsed_column");
    const body = {
      ...asked,
      ...roles?.read(),
      dataset_id: picker.control.value,
      elapsed_column,
      as_of: elapsed_column ? undefined : textOf(form, "as_of"),
      by: textOf(form, "by"),
      value_column: textOf(form, "value_column"),
      discount_rate: numberOf(form, "discount_rate"),
    };
    go(`jobs/${(await create(`v1/models/${model.id}/forecast`, body)).id}`);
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
