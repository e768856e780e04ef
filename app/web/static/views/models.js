// All models, to search, sort and compare.

import { everything, Problem } from "../client/api.js";
import { Draft } from "../client/session.js";
import { go } from "../client/view.js";
import { create } from "../client/work.js";
import { actions, el, fill, fold, link, section } from "../parts/dom.js";
import { chosenFile, fileField, sending } from "../parts/files.js";
import { grid, input, onSubmit, submit } from "../parts/forms.js";
import { NAME, refOf } from "../parts/labels.js";
import { list } from "../parts/lists.js";
import { fixed, moment } from "../parts/numbers.js";
import { action } from "../parts/output.js";

/** Of a model, or of one of its causes. @param {{oob_error?: number | null}} scored */
export const concordance = ({ oob_error }) => (oob_error == null ? null : 1 - oob_error);

/** @param {Model} model */
const kindOf = ({ params }) => `${params.calibrate ? "calibrated " : ""}${params.blend === "cox" ? "blend" : "forest"}`;

/** @param {URLSearchParams} query */
export async function modelList(query) {
  const datasets = new Map((await everything("v1/datasets")).map((each) => [each.id, each.name]));
  const draft = new Draft("ticked models");
  /** @type {Set<string>} */
  const chosen = new Set(draft.load());

  async function load() {
    /** @type {Model[]} */
    const models = await everything("v1/models");
    for (const id of chosen) if (!models.some((model) => model.id === id)) chosen.delete(id);
    return models;
  }

  /** @param {Model} model */
  function box(model) {
    function onchange() {
      if (!chosen.delete(model.id)) chosen.add(model.id);
      draft.save([...chosen]);
    }
    const state = { disabled: model.status !== "succeeded", checked: chosen.has(model.id) };
    return el("input", { type: "checkbox", ariaLabel: `Compare ${refOf(model)}`, onchange, ...state });
  }

  /** @type {import("../parts/lists.js").ListColumn<Model>[]} */
  const columns = [
    { title: "Compare", cell: box },
    { title: "Model", value: refOf, cell: (each) => link(`models/${each.id}`, refOf(each)) },
    {
      title: "Out-of-bag C",
      value: concordance,
      cell: (each) => (each.oob_error == null ? null : fixed(1 - each.oob_error)),
    },
    { title: "Status", value: (each) => each.status },
    {
      title: "Aliases and tags",
      value: (each) => [...each.aliases.map((it) => `@${it}`), ...each.tags].join(", ") || null,
    },
    { title: "Warnings", value: (each) => each.warnings.length },
    { title: "Data set", value: (each) => datasets.get(each.dataset_id) },
    { title: "Kind", value: kindOf },
    { title: "Features", value: (each) => each.features.length },
    { title: "Created", value: (each) => each.created_at, cell: (each) => el("time", {}, moment(each.created_at)) },
  ];

  function compare() {
    if (chosen.size < 2) throw new Problem({ detail: "Tick at least two models." });
    const [first, ...others] = chosen;
    go(`models/${first}/validate?${new URLSearchParams(others.map((id) => ["compare", id]))}`);
  }

  const stored = await list("Models", query, load, columns, "There are none yet. Start from a data set.");
  return [
    el("h1", {}, "Models"),
    section("", stored, actions(action("Compare the ticked models", compare)), importing()),
  ];
}

function importing() {
  const progress = el("div");
  const form = el(
    "form",
    {},
    fileField("An exported model", "A file from a server, or from Python’s save_forest"),
    grid(input("name", { ...NAME, required: false, placeholder: "as in the file" })),
    actions(submit("Import")),
    progress,
  );
  async function send() {
    const body = new FormData(form);
    if (!body.get("name")) body.delete("name");
    const { line, onSent } = sending(chosenFile(form));
    fill(progress, line);
    const model = await create("v1/models/import", body, onSent).finally(() => fill(progress));
    go(`models/${model.id}`);
  }
  return fold("Import a model", onSubmit(form, send));
}
