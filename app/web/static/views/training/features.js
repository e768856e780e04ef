// Choosing the columns that a model predicts from.

import { actions, button, el, fold } from "../../parts/dom.js";
import { boxesOf, clearErrors, set, tickedOf, ticks } from "../../parts/forms.js";
import { refOf } from "../../parts/labels.js";
import { warnings } from "../../parts/notices.js";
import { spanOf } from "./request.js";
import { COLUMN_ROLES } from "./roles.js";

/** The feature that the server adds to the readings of a log with dates. */
const OWN_TIME = "days_since_start";

/** Warns of a model's features that another data set lacks. @param {Model} model @param {Dataset} dataset */
export function absentFeatures(model, { columns }) {
  const present = new Set(columns.map(({ name }) => name));
  if (model.roles.layout === "landmarks") present.add(OWN_TIME);
  const absent = model.features.map(({ name }) => name).filter((name) => !present.has(name));
  const message = `This data set lacks these features of ${refOf(model)}, so the new model goes without: ${absent.map((name) => `“${name}”`).join(", ")}.`;
  return absent.length > 0 && warnings([{ message }]);
}

/** @param {Dataset} dataset @param {Training} given */
export function featureFields({ columns }, given) {
  const factors = given.factors ?? [];
  const offered = columns.filter(({ name, kind }) => kind !== "date" || factors.includes(name));
  const choices = (/** @type {Column[]} */ some) => some.map(({ name }) => [name, name || "(no name)"]);
  const usual = offered.filter((column) => !column.is_row_name).map(({ name }) => name);
  const help = "Untick what is not known when follow-up starts, as that would give the outcome away.";
  const features = ticks("features", choices(offered), given.features ?? usual, help);
  const numbers = offered.filter(({ kind }) => kind !== "factor");
  const codes = ticks(
    "factors",
    choices(numbers),
    factors,
    "For codes, such as a postcode, whose order means nothing.",
  );

  /** @param {boolean} checked */
  function tickAll(checked) {
    for (const box of boxesOf(features)) if (!box.closest("[hidden]")) box.checked = checked;
    features.dispatchEvent(new Event("input", { bubbles: true }));
  }

  features.append(
    actions(
      button("Tick all", () => tickAll(true), "small"),
      button("Tick none", () => tickAll(false), "small"),
    ),
  );
  const root = el(
    "div",
    {},
    features,
    Object.assign(fold("Numbers that are codes", codes), { open: factors.length > 0 }),
  );

  /** Hides the columns that have a role, and reads the others. @param {Training & Record<string, any>} roles */
  function read(roles) {
    const span = spanOf(roles);
    const taken = new Set([...COLUMN_ROLES.map((name) => roles[name]), roles.time, span?.start, span?.end]);
    for (const box of boxesOf(root)) box.parentElement?.toggleAttribute("hidden", taken.has(box.value));
    const used = new Set(tickedOf(root, "features"));
    const asLabels = tickedOf(root, "factors").filter((name) => used.has(name));
    return { features: [...used], factors: asLabels.length ? asLabels : undefined };
  }

  /** Also those that are hidden for now, so that a draft keeps them. */
  const allTicked = () => boxesOf(features).flatMap((box) => (box.checked ? [box.value] : []));

  /** For a column of numbers that holds other text too. @param {import("../../client/api.js").Problem} problem */
  function cureFor({ code, faults }) {
    const column = code === "not_a_number" && faults[0]?.column;
    const boxIn = (/** @type {Element} */ group) => boxesOf(group).find(({ value }) => value === column);
    const change = (/** @type {Element} */ group, /** @type {boolean} */ to) => () => {
      set(boxIn(group), to);
      clearErrors(root);
    };
    return (
      column && [
        button(`Treat ${column} as labels`, change(codes, true), "small"),
        button(`Leave out ${column}`, change(features, false), "small"),
      ]
    );
  }
  return { root, read, allTicked, cureFor };
}
