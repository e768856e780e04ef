// Which features no longer look as they did in training.

import { curl } from "../../client/curl.js";
import { headline, hint } from "../../parts/dom.js";
import { warnings } from "../../parts/notices.js";
import { fixed, percent } from "../../parts/numbers.js";
import { commands, plot, table } from "../../parts/output.js";
import { later } from "../../parts/waiting.js";

const MOST_NAMED = 5;

/** @param {string} id @param {Schemas["DriftResult"]} result @returns {Part} */
export function driftResult(id, { features, risk, n_rows, warnings: notices }) {
  const drifted = features.filter((each) => each.drifted).map(({ name }) => name);
  const names = drifted.slice(0, MOST_NAMED).join(", ") + (drifted.length > MOST_NAMED ? ", …" : "");
  const header = ["Feature", "Drifted", "Size of the change (PSI)", "p-value", "Missing here", "Missing in training"];
  const lines = features.map((it) => ({ ...it, keys: [it.name, it.drifted ? "yes" : "no"] }));
  const shown = lines.map((it) => [
    ...it.keys,
    fixed(it.psi),
    it.p_value < 0.001 ? "<0.001" : fixed(it.p_value),
    percent(it.missing_share),
    percent(it.training_missing_share),
  ]);
  const exact = lines.map((it) => [...it.keys, it.psi, it.p_value, it.missing_share, it.training_missing_share]);
  return [
    headline(
      drifted.length
        ? `${drifted.length} of ${features.length} features drifted: ${names}.`
        : `No feature clearly drifted in these ${n_rows} rows.`,
      risk?.drifted &&
        ` The predicted risks drifted, and are ${risk.mean > risk.training_mean ? "higher" : "lower"} on average than in training.`,
      risk && !risk.drifted && " The predicted risks did not clearly drift.",
    ),
    warnings(notices),
    table("Drift", header, shown, [header, ...exact]),
    hint(
      "PSI is the population stability index, which is 0 for no change. Drift does not say that the model is wrong: validate it on recent outcomes to learn that.",
    ),
    later(() => plot("The drift of each feature", `v1/jobs/${id}/plot`)),
    commands(curl(`v1/jobs/${id}`)),
  ];
}
