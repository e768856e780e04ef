// The fields that say which values of a column mean which event.

import { el, fill, hint } from "../../parts/dom.js";
import { field, flag, grid, isTicked, select, textOf, tickedOf, ticks } from "../../parts/forms.js";

/** @param {string[]} values */
const isFlag = (values) => values.length > 0 && values.every((value) => /^(true|false|[01](\.0*)?)$/i.test(value));
/** @param {string} value */
const meansYes = (value) => /^(true|1(\.0*)?)$/i.test(value);

/**
 * Beyond 0 and 1 nothing is ticked for the user: a wrong guess would turn every curve upside down.
 * @param {Column} column @param {Training} given
 * @param {{mustState: boolean, isRecurrent: () => boolean, mayCompete: boolean, causes?: Schemas["UsedCause"][]}}
 *   options With `mustState`, even a 1 is sent as the event, as the server would else take the values of training.
 */
export function eventFields(column, given, { mustState, isRecurrent, mayCompete, causes }) {
  const known = given.causes ?? causes ?? [];
  const causeOf = new Map(known.flatMap(({ name, values }) => values.map((value) => [value, name])));
  const mayOccur = (/** @type {string} */ value) =>
    !causes || column.n_distinct > column.top_labels.length || column.top_labels.some(({ label }) => label === value);
  const [chosen, ending] = [given.event_values ?? [...causeOf.keys()].filter(mayOccur), given.terminal_values ?? []];
  const values = [...new Set([...chosen, ...ending, ...column.top_labels.map(({ label }) => label)])];
  let isStated = mustState || chosen.length > 0 || !isFlag(values);
  const startsTicked = chosen.length ? chosen : isFlag(values) ? values.filter(meansYes) : [];
  const terminal = ticks("terminal_values", values, ending, "Such as death or scrapping. They are no repeated event.");
  const competing = flag(
    "causes",
    causeOf.size > 0 && !given.event_values,
    "",
    "They are competing causes, each with its own curve",
  );
  const names = grid();
  const root = el(
    "div",
    {},
    ticks("event_values", values, startsTicked, "The other values count as censored."),
    column.n_distinct > column.top_labels.length &&
      field("Rarer values that mean the event", el("input", { name: "rarer" }), "Between semicolons"),
    terminal,
    competing,
    names,
  );
  const rarer = () => (textOf(root, "rarer") ?? "").split(";").map((text) => text.trim());
  const picked = () => [...tickedOf(root, "event_values"), ...rarer().filter(Boolean)];

  /** @param {string} value */
  function nameField(value) {
    const control = causes
      ? select({ required: true }, [["", "Choose…"], ...causes.map(({ name }) => name)], causeOf.get(value) ?? value)
      : el("input", { value: causeOf.get(value) ?? value });
    control.oninput = () => causeOf.set(value, control.value);
    return field(`Cause of “${value}”`, control);
  }

  function settle() {
    terminal.hidden = !isRecurrent() || values.length < 3;
    competing.hidden = isRecurrent() || !mayCompete || picked().length < 2;
    const isShown = isTicked(root, "causes");
    fill(names, isShown && [picked().map(nameField), hint("Values with the same name are one cause.")]);
  }

  /** @returns {Training} */
  function read() {
    if (isTicked(root, "causes")) {
      const byName = Map.groupBy(picked(), (value) => causeOf.get(value) ?? value);
      return { causes: [...byName].map(([name, values]) => ({ name, values })) };
    }
    const ends = tickedOf(root, "terminal_values");
    return { event_values: isStated ? picked() : undefined, terminal_values: ends.length ? ends : undefined };
  }

  root.addEventListener("input", ({ target }) => {
    isStated = true;
    if (!(target instanceof Node && names.contains(target))) settle();
  });
  settle();
  return { root, read, settle };
}
