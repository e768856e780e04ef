// The parameters of training. A new model starts from the recommended settings.

import { button, el, fill, fold, hint } from "../../parts/dom.js";
import { choice, flag, grid, input, isTicked, named, numberOf, set, textOf } from "../../parts/forms.js";

export const RECOMMENDED = { blend: "cox", calibrate: true, intervals: true };

/** Each with its default. */
const NUMBERS = {
  n_trees: "500",
  min_rows: "by the data’s size",
  min_events: "1",
  mtry: "√features",
  nsplit: "10",
  max_depth: "no limit",
  granularity: "no limit",
  sample_fraction: "0.632",
  forest_weight: "fitted",
  seed: "drawn",
};
const SHARES = ["sample_fraction", "forest_weight"];
const CHOICES = {
  split_rule: { logrank: "log-rank", logrank_score: "log-rank score", random: "random" },
  search: { binned: "binned", exact: "exact" },
  factor_splits: { guided: "guided", random: "random" },
  sampling: { bootstrap: "bootstrap", subsample: "without replacement", none: "all rows" },
  eventless_leaves: { true: "allowed", false: "not allowed" },
  vimp: { true: "computed", false: "skipped" },
};

/** @param {Record<string, unknown>} given */
export function parameterFields(given) {
  const settings = Object.entries(RECOMMENDED);
  const numbers = Object.entries(NUMBERS).map(([name, placeholder]) => {
    const step = SHARES.includes(name) ? "any" : "1";
    return input(name, { type: "number", min: "0", step, placeholder, value: String(given[name] ?? "") });
  });
  const choices = Object.entries(CHOICES).map(([name, texts]) =>
    choice(name, [["", "by default"], ...Object.entries(texts)], given[name]),
  );
  const note = el("div", { role: "status" });
  const flags = settings.map(([name, value]) => flag(name, given[name] === value));
  const root = el("div", {}, note, fold("Parameters", flags, grid(numbers, choices)));

  function recommend() {
    for (const [name] of settings) set(named(root, name), true);
  }

  function describe() {
    const isRecommended = settings.every(([name]) => isTicked(root, name));
    if (note.dataset.is === String(isRecommended)) return;
    note.dataset.is = String(isRecommended);
    fill(
      note,
      isRecommended
        ? hint(
            "It has the recommended settings: a forest blended with a Cox model, with calibrated risks and confidence intervals.",
          )
        : hint(
            "It lacks some of the recommended settings. ",
            button("Use the recommended settings", recommend, "small"),
          ),
    );
  }

  /** A parameter that has no field keeps its given value. */
  function read() {
    const typed = (/** @type {string | undefined} */ text) =>
      text === "true" || text === "false" ? text === "true" : text;
    return {
      ...given,
      ...Object.fromEntries(settings.map(([name, value]) => [name, isTicked(root, name) ? value : undefined])),
      ...Object.fromEntries(Object.keys(NUMBERS).map((name) => [name, numberOf(root, name)])),
      ...Object.fromEntries(Object.keys(CHOICES).map((name) => [name, typed(textOf(root, name))])),
    };
  }

  root.addEventListener("input", describe);
  describe();
  return { root, read };
}
