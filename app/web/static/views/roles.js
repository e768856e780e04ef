// The fields that say what a data set's columns mean, for training and for validation.

import { button, el, fill, fold, hint } from "../dom.js";
import { choice, field, flag, grid, input, tick, ticked, ticks } from "../forms.js";
import { LABELS } from "../words.js";

const DESIGN = {
  id_column: "It is no feature. Rows with one id are drawn together.",
  entry: "When a row came under observation",
  group_column: "If that is not the id",
  weight_column: "Each row’s share of the population",
  count_column: "If a row stands for several",
  fallback_time: "For a table in which only events have a time",
  time_lower: "If events are found at inspections",
};
const FLAGS = ["censored_if_blank", "drop_incomplete", "all_events", "lag"];
const LAYOUTS = [
  ["", "One subject, or a spell"],
  ["periods", "A period of a log"],
  ["landmarks", "A period, for remaining life"],
  ["recurrent", "A spell between repeated events"],
];
const isFlag = (values) => values.length > 0 && values.every((value) => /^(true|false|[01](\.0*)?)$/i.test(value));
const meansYes = (value) => /^(true|1(\.0*)?)$/i.test(value);

/**
 * `given` holds the roles to start from. Gives the fields, a way to read them, and cures for their faults.
 * With `mustState`, even a 1 is sent as the event, as the server would else take the values of training.
 */
export function roleFields(dataset, given, mustState = false) {
  const names = dataset.columns.map((column) => column.name).filter(Boolean);
  const dates = dataset.columns.filter((column) => column.kind === "date").map((column) => column.name);
  const span = typeof given.time === "object" ? given.time : { start: given.time };
  const none = [["", "None"], ...names];
  const ofDates = [
    choice("end", [["", "Choose…"], ...dates], span.end),
    input("format", { value: span.format ?? "", placeholder: "detected" }, "Such as %d/%m/%Y"),
    input("cutoff", { type: "date", value: span.cutoff ?? "" }, "Rows with no end are censored there."),
    input("two_digit_years_from", { type: "number", value: span.two_digit_years_from ?? "", placeholder: "1969" }),
  ];
  const [id, ...design] = Object.entries(DESIGN).map(([name, help]) => choice(name, none, given[name], help));
  const events = el("div");
  const rest = fold(
    "Study design: entry times, clusters, weights, gaps",
    grid(design, choice("layout", LAYOUTS, given.layout === "rows" ? "" : given.layout, "A log needs the id column.")),
    FLAGS.map((name) => flag(name, given[name])),
  );
  const root = el(
    "div",
    {},
    grid(
      choice("time", [["", "Choose…"], ...names], span.start),
      ofDates,
      choice("event", [["", "Choose…"], ...names], given.event),
      id,
    ),
    events,
    rest,
  );
  const control = (name) => root.querySelector(`[name=${name}]`);
  const value = (name) => control(name).value || undefined;
  rest.open = [...rest.querySelectorAll("select, input")].some((each) =>
    each.type === "checkbox" ? each.checked : each.value,
  );
  control("time").required = true;
  let readEvents;

  function offerDates() {
    for (const each of ofDates) each.hidden = !dates.includes(value("time"));
    control("end").required = dates.includes(value("time"));
  }

  function offerEvents(start) {
    const { parts, read } = eventFields(
      dataset.columns.find((column) => column.name === value("event")),
      start,
      mustState,
    );
    fill(events, parts);
    readEvents = read;
  }

  function read() {
    const two_digit_years_from = value("two_digit_years_from") && Number(value("two_digit_years_from"));
    const time = dates.includes(value("time"))
      ? { start: value("time"), end: value("end"), format: value("format"), cutoff: value("cutoff"), two_digit_years_from }
      : value("time");
    const flags = FLAGS.map((name) => [name, control(name).checked || undefined]);
    return {
      time,
      event: value("event"),
      layout: value("layout"),
      ...(value("layout") === "recurrent" ? asRecurrent(readEvents()) : readEvents()),
      ...Object.fromEntries([...Object.keys(DESIGN).map((name) => [name, value(name)]), ...flags]),
    };
  }

  /** A button that changes the fields as the user would. */
  function cure(text, change) {
    return button(
      text,
      () => {
        const changed = change();
        changed.closest("details")?.setAttribute("open", "");
        (changed.querySelector("input") ?? changed).focus();
        changed.dispatchEvent(new Event("input", { bubbles: true }));
      },
      "small",
    );
  }

  function cureFor({ code, column, faults }) {
    const group = control("event_values");
    const name = faults?.[0]?.field?.split(".").at(-1);
    const set = (role, to) => () => Object.assign(control(role), to);
    if (code === "inverted_event" && group) {
      const swap = () => (group.querySelectorAll(".ticks input").forEach((box) => (box.checked = !box.checked)), group);
      return [cure("Swap events and censored rows", swap), cure("It is right", () => group)];
    }
    if (code === "repeated_subjects" && column)
      return cure(`Keep the rows of one ${column} together`, set("group_column", { value: column }));
    if (["looks_like_periods", "looks_recurrent"].includes(code)) {
      const layout = set("layout", { value: code === "looks_recurrent" ? "recurrent" : "periods" });
      const bySubject = () => (set("id_column", { value: column })(), set("group_column", { value: "" })(), layout());
      return cure(`Take the rows of one ${column} as its history`, bySubject);
    }
    if (["drop_incomplete", "censored_if_blank"].includes(name))
      return cure(LABELS[name], set(name, { checked: true }));
    return (
      Object.hasOwn(LABELS, name) &&
      control(name)?.closest("[hidden]") === null &&
      cure(`Go to “${LABELS[name]}”`, () => control(name))
    );
  }

  control("time").addEventListener("input", offerDates);
  control("event").addEventListener("input", () => offerEvents({}));
  offerDates();
  offerEvents(given);
  return { root, read, cureFor };
}

/** Of the kinds of event, the one named "terminal" ends a subject, and the others repeat. */
function asRecurrent({ causes, event_values }) {
  if (!causes) return { event_values };
  const of = (isTerminal) => causes.filter(({ name }) => (name === "terminal") === isTerminal).flatMap((k) => k.values);
  return { event_values: of(false), terminal_values: of(true).length ? of(true) : undefined };
}

/** Beyond 0 and 1 nothing is ticked for the user: a wrong guess would turn every curve upside down. */
function eventFields(column, given, mustState) {
  if (!column) return { parts: [], read: () => ({}) };
  const causeOf = new Map(given.causes?.flatMap(({ name, values }) => values.map((value) => [value, name])));
  const chosen = given.event_values ?? [...causeOf.keys()];
  const values = [...new Set([...chosen, ...column.top_labels.map(({ label }) => label)])];
  let isStated = chosen.length > 0 || !isFlag(values);
  const group = ticks(
    "event_values",
    values,
    isStated ? chosen : values.filter(meansYes),
    "The other values count as censored.",
  );
  const more = column.n_distinct > column.top_labels.length && el("input");
  const competing = tick("They are competing causes, each with its own curve", {
    name: "causes",
    checked: causeOf.size > 0,
  });
  const names = grid();
  const picked = () => [
    ...ticked(group),
    ...(more
      ? more.value
          .split(";")
          .map((text) => text.trim())
          .filter(Boolean)
      : []),
  ];
  const hasCauses = () => competing.control.checked && !competing.hidden;

  function offerCauses() {
    competing.hidden = picked().length < 2;
    const nameField = (value) =>
      field(
        `Cause of “${value}”`,
        el("input", { value: causeOf.get(value) ?? value, oninput: ({ target }) => causeOf.set(value, target.value) }),
      );
    fill(names, hasCauses() && [picked().map(nameField), hint("Values with the same name are one cause.")]);
  }

  function read() {
    if (!hasCauses()) return { event_values: isStated || mustState ? picked() : undefined };
    const byName = Map.groupBy(picked(), (value) => causeOf.get(value) ?? value);
    return { causes: [...byName].map(([name, values]) => ({ name, values })) };
  }

  for (const each of [group, more, competing])
    each && each.addEventListener("input", () => ((isStated = true), offerCauses()));
  offerCauses();
  return {
    parts: [
      group,
      more && field("Rarer values that mean the event", more, "Between semicolons"),
      el("div", { className: "field" }, competing),
      names,
    ],
    read,
  };
}
