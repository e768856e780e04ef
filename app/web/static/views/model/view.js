// What all views of one model share: its heading, roles, tabs and warnings.

import { call, find } from "../../client/api.js";
import { refresh } from "../../client/view.js";
import { isActive, whyFailed } from "../../client/work.js";
import { actions, announce, el, hint, link, section } from "../../parts/dom.js";
import { refOf } from "../../parts/labels.js";
import { problemNote, warnings } from "../../parts/notices.js";
import { moment } from "../../parts/numbers.js";
import { later, watch } from "../../parts/waiting.js";
import { deployment } from "./deployment.js";
import { facts } from "./facts.js";
import { forecasting } from "./forecasting.js";
import { management, removal, trainAgain } from "./management.js";
import { overview } from "./overview.js";
import { scoring } from "./scoring.js";
import { subjects } from "./subjects.js";
import { validation } from "./validation.js";

/** @type {Record<string, [string, (opened: Opened) => Part | Promise<Part>]>} */
const TABS = {
  overview: ["Overview", overview],
  validate: ["Validate", validation],
  subjects: ["Subjects", subjects],
  score: ["Score a file", scoring],
  forecast: ["Forecast", forecasting],
  deploy: ["Deploy", deployment],
  manage: ["Manage", management],
};
/** Warnings whose cure is another choice of roles, for which the form for training has buttons. */
const OF_ROLES = ["inverted_event", "looks_like_periods", "looks_recurrent", "looks_like_entry", "looks_like_dates"];

/** @param {Opened} opened */
function heading({ model, dataset }) {
  const unknown = model.dataset_id ? "Its data set is deleted" : "Imported";
  const origin = dataset ? ["Trained on ", link(`datasets/${dataset.id}`, dataset.name)] : unknown;
  const aliases = model.aliases.map((alias) => `${model.name}@${alias}`).join(", ");
  return [
    el("h1", {}, refOf(model)),
    hint(origin, `, ${moment(model.created_at)}.`, aliases && ` Also known as ${aliases}.`),
    facts(model),
  ];
}

/** @param {Opened} opened @param {Notice} notice */
function cureFor(opened, { code = "", column }) {
  if (OF_ROLES.includes(code)) return trainAgain(opened, "Check the outcome, and train again");
  if (code === "miscalibrated")
    return trainAgain(opened, "Train again with the recommended settings", { recommended: "yes" });
  if (!column) return null;
  if (code === "repeated_subjects") {
    return trainAgain(opened, `Train again, with the rows of one ${column} together`, { group_column: column });
  }
  return (
    ["outcome_leak", "looks_like_id"].includes(code) &&
    trainAgain(opened, `Train again without ${column}`, { exclude: column })
  );
}

/** @param {string} ref @param {string} part @param {URLSearchParams} query @returns {Promise<Part>} */
export async function modelView(ref, part, query) {
  /** @type {Model} */
  const model = await call(`v1/models/${ref}`);
  /** @type {Opened} */
  const opened = { model, dataset: model.dataset_id ? await find(`v1/datasets/${model.dataset_id}`) : null, query };

  /** @param {Element} area */
  async function untilTrained(area) {
    const ended = await watch(area, `v1/models/${model.id}`, model.job_id);
    announce(`The training has ${ended.status === "cancelled" ? "been cancelled" : ended.status}.`);
    refresh();
    return null;
  }

  if (isActive(model)) return [heading(opened), section("Training", later(untilTrained))];
  if (model.status !== "succeeded") {
    const ways = actions(trainAgain(opened), removal(model));
    return [heading(opened), section("It was not trained", problemNote(whyFailed(model)), ways)];
  }
  const current = Object.hasOwn(TABS, part) ? part : "overview";
  const tabs = Object.entries(TABS).map(([name, [title]]) =>
    Object.assign(link(`models/${model.id}/${name}`, title), { ariaCurrent: name === current ? "page" : null }),
  );
  const most = current === "overview" ? undefined : 0;
  return [
    heading(opened),
    el("nav", { className: "tabs", ariaLabel: "This model" }, tabs),
    model.warnings.length > 0 && section("", warnings(model.warnings, { most, cureFor: (it) => cureFor(opened, it) })),
    await TABS[current][1](opened),
  ];
}
