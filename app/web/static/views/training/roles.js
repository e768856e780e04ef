// The fields that say what a data set's columns mean, for training and for other data.

import { refusal } from "../../client/api.js";
import { $, el, fill, fold } from "../../parts/dom.js";
import { choice, flag, grid, input, isTicked, numberOf, textOf } from "../../parts/forms.js";
import { LAYOUTS } from "../../parts/labels.js";
import { warnings } from "../../parts/notices.js";
import { eventFields } from "./events.js";
import { spanOf } from "./request.js";

const DESIGN = {
  entry: "When a row came under observation, or its spell began",
  time_lower: "If events are found at inspections. The time is then the one that found it.",
  fallback_time: "For a table in which only events have a time",
  group_column: "If that is not the id",
  weight_column: "Each row’s share of the population",
  count_column: "If a row stands for several",
};
const FLAGS = ["censored_if_blank", "drop_incomplete", "all_events", "lag"];

/** The roles that name one column. */
export const COLUMN_ROLES = ["event", "id_column", ...Object.keys(DESIGN)];

/**
 * @param {Dataset} dataset
 * @param {Training & Record<string, any>} given The roles to start from.
 * @param {{mustState?: boolean, without?: string[], unit?: Part, causes?: Schemas["UsedCause"][]}} [options]
 *   `without` names the fields to leave out. `causes` are those of a model, which other data must have too.
 */
export function roleFields(dataset, given, { mustState = false, without = [], unit, causes } = {}) {
  const names = dataset.columns.map((column) => column.name).filter(Boolean);
  const columnAt = (/** @type {string} */ role) => dataset.columns.find(({ name }) => name === textOf(root, role));
  const span = spanOf(given);
  const none = [["", "None"], ...names];
  const ofDates = [
    input("cutoff", { type: "date", value: span?.cutoff ?? "" }, "Rows with no end are censored there."),
    input("format", { value: span?.format ?? "", placeholder: "detected" }, "Such as %d/%m/%Y or %Y%m%d"),
  ];
  const century = input("two_digit_years_from", {
    type: "number",
    value: String(span?.two_digit_years_from ?? ""),
    placeholder: "1969",
  });
  const design = Object.entries(DESIGN).map(([name, help]) => choice(name, none, given[name], help));
  const rest = fold(
    "Study design: delayed entry, inspections, clusters, weights, gaps",
    grid(design, century),
    FLAGS.map((name) => flag(name, given[name])),
  );
  rest.open = [...Object.keys(DESIGN), ...FLAGS].some((name) => given[name]) || Boolean(span?.two_digit_years_from);
  const layout = choice("layout", Object.entries(LAYOUTS), given.layout, "All but the first need the id column.");
  layout.classList.add("double");
  const area = el("div");
  const root = el(
    "div",
    { data: { ownDraft: "roles" } },
    grid(
      choice("time", [["", "Choose…"], ...names], span?.start ?? given.time, "How long each row was followed"),
      choice("end", none, span?.end, "Only if the time lies between two dates"),
      ofDates,
      unit,
      choice("event", none, given.event, "The column that says whether it happened"),
      choice("id_column", none, given.id_column, "It is no feature. Rows with one id stay together."),
      layout,
    ),
    area,
    rest,
  );
  const control = (/** @type {string} */ name) => $(`[name=${name}]`, HTMLElement, root);
  for (const name of without) control(name).closest(".field")?.setAttribute("hidden", "");
  control("time").toggleAttribute("required", !without.length);
  const isLog = () => ["periods", "landmarks"].includes(textOf(root, "layout") ?? "");
  const isRecurrent = () => (textOf(root, "layout") ?? given.layout) === "recurrent";
  /** @type {ReturnType<typeof eventFields> | undefined} */
  let events;

  function offerDates() {
    const hasDates = columnAt("time")?.kind === "date" || textOf(root, "end");
    for (const each of [...ofDates, century]) each.hidden = !hasDates;
  }

  /** @param {Training} start */
  function offerEvents(start) {
    const column = columnAt("event");
    events = column && eventFields(column, start, { mustState, isRecurrent, mayCompete: !without.length, causes });
    fill(area, events?.root);
  }

  /** A log may have one column of dates, which is then both the start and the end. */
  function readTime() {
    const start = textOf(root, "time");
    const end = textOf(root, "end") ?? (isLog() && columnAt("time")?.kind === "date" ? start : undefined);
    if (!start || !end) return start;
    const [format, cutoff] = [textOf(root, "format"), textOf(root, "cutoff")];
    return { start, end, format, cutoff, two_digit_years_from: numberOf(root, "two_digit_years_from") };
  }

  /** Each role that has a field is there, and undefined if it is not chosen. @returns {Training} */
  function read() {
    return {
      time: readTime(),
      ...Object.fromEntries([...COLUMN_ROLES, "layout"].map((name) => [name, textOf(root, name)])),
      ...Object.fromEntries(FLAGS.map((name) => [name, isTicked(root, name) || undefined])),
      ...{ event_values: undefined, terminal_values: undefined, causes: undefined },
      ...events?.read(),
    };
  }

  /** As `read`, but it refuses roles that are not finished. */
  function readFinished() {
    const roles = read();
    if (typeof roles.time === "string" && columnAt("time")?.kind === "date") {
      throw refusal("end", `“${roles.time}” holds dates. Choose the end date, or say that the rows are a log.`);
    }
    if (roles.event_values?.length === 0)
      throw refusal("event_values", "Tick the values that mean that the event happened.");
    return roles;
  }

  for (const name of ["time", "end"]) control(name).addEventListener("input", offerDates);
  // The id may be a guess, which a column's real role overrules.
  for (const name of ["time", "end", "entry"]) {
    control(name).addEventListener("input", () => {
      if (textOf(root, name) === textOf(root, "id_column")) Object.assign(control("id_column"), { value: "" });
    });
  }
  control("event").addEventListener("input", () => offerEvents({}));
  control("layout").addEventListener("input", () => {
    events?.settle();
    rest.open ||= isRecurrent(); // for the start of each spell
  });
  offerDates();
  offerEvents(given);
  return { root, read, readFinished };
}

/** @typedef {ReturnType<typeof roleFields>} RoleFields */

/**
 * Warns of each role of training whose column another data set lacks, until the user chooses one for it.
 * @param {Training & Record<string, any>} trained @param {Dataset} dataset @param {RoleFields} roles
 * @param {string} otherwise What follows if the user chooses none.
 */
export function absentRoles(trained, { columns }, { root }, otherwise) {
  /** @type {Record<string, string | undefined>} */
  const columnOf = { ...Object.fromEntries(COLUMN_ROLES.map((it) => [it, trained[it]])), end: spanOf(trained)?.end };
  const absent = Object.keys(columnOf).filter(
    (it) => columnOf[it] && !columns.some(({ name }) => name === columnOf[it]),
  );
  const area = el("div");
  const said = (/** @type {string} */ role) => ({
    message: `Training had “${columnOf[role]}” as \`${role}\`, which this data set lacks. Choose its own, or ${otherwise}.`,
  });
  const renew = () => fill(area, warnings(absent.filter((role) => !textOf(root, role)).map(said)));
  root.addEventListener("input", renew);
  renew();
  return area;
}

/** For other data. There a role that is left out means that of training, so each is stated. @param {Training} roles */
export function stated(roles) {
  return {
    ...Object.fromEntries([...COLUMN_ROLES.map((name) => [name, ""]), ...FLAGS.map((name) => [name, false])]),
    ...Object.fromEntries(Object.entries(roles).filter(([, value]) => value !== undefined)),
  };
}
