// How a population's data set is read for a forecast: from when each subject counts, and by which columns.

import { Draft } from "../../client/session.js";
import { $, el, fill } from "../../parts/dom.js";
import { field, flag, grid, input, isTicked, keep, offer, select, textOf } from "../../parts/forms.js";
import { rolesOf, spanOf } from "../training/request.js";
import { roleFields } from "../training/roles.js";
import { isNumeric } from "./choices.js";

/** A forecast takes these roles from training alone. */
const FIXED_ROLES = [
  ...["layout", "entry", "time_lower", "fallback_time", "group_column", "weight_column"],
  ...["lag", "all_events", "drop_incomplete", "censored_if_blank"],
];
const COLUMN = "column:";

/** For a population whose columns differ from those of training. @param {Model} model @param {Dataset} dataset */
function ownRoles(model, dataset) {
  const trained = rolesOf(model);
  const [span, draft] = [spanOf(trained), new Draft("population's roles", model.id, dataset.id)];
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
  return { ...fields, readForecast: read };
}

/**
 * The ways to tell how long each subject has lasted. A forecast from age 0 can be far too low, so that is never
 * the default.
 * @param {Model} model @param {Dataset} dataset @param {Training} roles @returns {Choice[]}
 */
function origins(model, dataset, roles) {
  const has = (/** @type {unknown} */ name) => dataset.columns.some((column) => column.name === name);
  const span = spanOf(roles);
  const day = span && has(span.start) ? [["day", "A day"]] : [];
  const hasFollowUp = span ? has(span.start) && has(span.end) : has(roles.time);
  // With a cutoff, an open row's follow-up would end on the last day of the training data.
  const followUp =
    hasFollowUp && !spanOf(model.roles)?.cutoff ? [["follow-up", "The end of each subject’s follow-up"]] : [];
  const known = [...followUp, ...day];
  const fresh = model.roles.layout === "landmarks" ? "Each row’s reading" : "Age 0, as all are new";
  return [
    ...(known.length ? known : [["", "Choose…"]]),
    ...(hasFollowUp ? [] : [["new", fresh]]),
    ...dataset.columns.filter(isNumeric).map(({ name }) => [COLUMN + name, `The age in “${name}”`]),
  ];
}

/** @param {Model} model @param {Dataset} dataset @param {string} unit The model's, or empty. */
export function populationFields(model, dataset, unit) {
  const isOwn = dataset.id === model.dataset_id;
  const origin = select({ name: "origin", required: true }, []);
  // The last day of the training data says nothing of another export.
  const value = (isOwn && spanOf(model.roles)?.cutoff) || "";
  const day = input("as_of", { type: "date", value }, "The day on which these data were taken");
  const differing = flag("differs", false, "", "Its time, event or id columns differ from those of training");
  const area = el("div");
  const counting = field("Count each subject from", origin, `An age must be in ${unit || "the model’s unit"}.`);
  counting.classList.add("double");
  const root = el("div", {}, !isOwn && differing, area, grid(counting, day));
  /** @type {ReturnType<typeof ownRoles> | undefined} */
  let roles;

  function settle() {
    offer(origin, origins(model, dataset, roles?.read() ?? model.roles));
    day.hidden = origin.value !== "day";
    $("input", HTMLInputElement, day).required = !day.hidden;
  }

  function read() {
    const elapsed_column = origin.value.startsWith(COLUMN) ? origin.value.slice(COLUMN.length) : undefined;
    return { ...roles?.readForecast(), dataset_id: dataset.id, elapsed_column, as_of: textOf(root, "as_of") };
  }

  $("input", HTMLElement, differing).addEventListener("input", () => {
    roles = isTicked(root, "differs") ? ownRoles(model, dataset) : undefined;
    fill(area, roles?.root);
    settle();
  });
  root.addEventListener("input", settle);
  settle();
  keep(root, new Draft("population", model.id, dataset.id));
  settle();
  return { root: el("div", { data: { ownDraft: "population" } }, root), read };
}
