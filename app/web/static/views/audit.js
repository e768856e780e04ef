// Who changed what, and when.

import { call, everything, withQuery } from "../client/api.js";
import { actions, el, hint, link, section } from "../parts/dom.js";
import { list } from "../parts/lists.js";
import { moment } from "../parts/numbers.js";

/** As many as a list shows, so that no entry is out of reach. */
const PAGE = 200;
/** @type {Record<string, string>} */
const ACTIONS = {
  "dataset.create": "Uploaded a data set",
  "dataset.delete": "Deleted a data set",
  "model.create": "Made a model",
  "model.import": "Imported a model",
  "model.update": "Described a model",
  "model.delete": "Deleted a model",
  "alias.set": "Moved an alias",
  "alias.delete": "Removed an alias",
  "job.create": "Started a job",
  "job.cancel": "Cancelled a job",
  "job.delete": "Deleted a job",
  "key.create": "Made a key",
  "key.revoke": "Revoked a key",
};

/** @typedef {Schemas["AuditEntry"]} Entry */

/** @param {URLSearchParams} query */
export async function auditLog(query) {
  const datasets = new Map((await everything("v1/datasets")).map((each) => [each.id, each.name]));
  const older = link("audit", "Older entries", "button");

  /** @returns {Promise<Entry[]>} */
  async function load() {
    const { items, next_cursor } = await call(withQuery("v1/audit", { limit: PAGE, cursor: query.get("cursor") }));
    Object.assign(older, { hidden: !next_cursor, href: withQuery("#/audit", { cursor: next_cursor }) });
    return items;
  }

  /** @param {Entry} entry */
  function target({ action, target, model_id }) {
    if (datasets.has(target)) return link(`datasets/${target}`, datasets.get(target));
    if (action.endsWith(".delete")) return target;
    if (action.startsWith("job.")) return link(`jobs/${target}`, target);
    return model_id ? link(`models/${model_id}`, target) : target;
  }

  /** @type {import("../parts/lists.js").ListColumn<Entry>[]} */
  const columns = [
    { title: "When", value: (each) => each.at, cell: (each) => el("time", {}, moment(each.at)) },
    { title: "Key", value: (each) => each.key },
    { title: "Change", value: (each) => ACTIONS[each.action] ?? each.action },
    { title: "Of", value: (each) => each.target, cell: target },
    { title: "Version", value: (each) => each.version },
    { title: "Detail", value: (each) => each.detail },
  ];
  const entries = await list("Audit log", query, load, columns, "Nothing has changed yet.");
  return [
    el("h1", {}, "Audit log"),
    hint(`Every change in your project, the newest first. A page holds ${PAGE}, and the search covers that page.`),
    section("", entries, actions(query.has("cursor") && link("audit", "Newest entries", "button"), older)),
  ];
}
