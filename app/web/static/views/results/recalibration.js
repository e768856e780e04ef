// What a recalibration changed.

import { headline, hint, link } from "../../parts/dom.js";
import { eventName, refOf } from "../../parts/labels.js";
import { warnings } from "../../parts/notices.js";

/** @param {Schemas["Recalibration"]} recalibration */
export function recalibrationText({ n_events, corrections }) {
  const changes = corrections.map(({ cause, factor, slope }) => {
    const spread = slope === 1 ? "" : `, with a slope of ${slope.toFixed(2)}`;
    return `the hazard of ${eventName(cause)} by ${factor.toFixed(2)}${spread}`;
  });
  return `A recalibration on ${n_events} events multiplied ${changes.join(", and ")}.`;
}

/** @param {Schemas["ReweightResult"]} result @returns {Part} */
export function recalibrationResult({ model, warnings: notices }) {
  return [
    headline(
      "It made ",
      link(`models/${model.id}`, refOf(model)),
      ". ",
      model.recalibrations.slice(-1).map(recalibrationText),
    ),
    warnings(notices),
    hint("These rows now count as its training rows, so judge the new model on others."),
  ];
}
