// All models, to search, sort and compare.

import { Problem, call, everything } from "../api.js";
import { actions, el, fold, go, link, section } from "../dom.js";
import { fileField, grid, input, onSubmit, submit } from "../forms.js";
import { list } from "../lists.js";
import { action } from "../output.js";
import { refOf } from "../words.js";

export const concordance = (error) => (error === null ? null : 1 - error);

export async function modelList(query) {
  const datasets = new Map((await everything("v1/datasets")).map((each) => [each.id, each.name]));
  const chosen = new Set();
  const box = (model) =>
    el("input", {
      type: "checkbox",
      ariaLabel: `Compare ${refOf(model)}`,
      disabled: model.status !== "succeeded",
      checked: chosen.has(model.id),
      onchange: () => chosen.delete(model.id) || chosen.add(model.id),
    });
  const columns = [
    { title: "Compare", cell: box },
    { title: "Model", value: refOf, cell: (each) => link(`models/${each.id}`, refOf(each)) },
    {
      title: "Out-of-bag C",
      value: (each) => concordance(each.oob_error),
      cell: (each) => concordance(each.oob_error)?.toFixed(3),
    },
    { title: "Status", value: (each) => each.status },
    { title: "Aliases", value: (each) => each.aliases.join(", ") || null },
    { title: "Warnings", value: (each) => each.warnings.length },
    { title: "Data set", value: (each) => datasets.get(each.dataset_id) },
    { title: "Kind", value: (each) => (each.params.blend === "cox" ? "blend" : "forest") },
    { title: "Trees", value: (each) => each.params.n_trees },
    { title: "Features", value: (each) => each.features.length },
    {
      title: "Created",
      value: (each) => each.created_at,
      cell: (each) => new Date(each.created_at).toLocaleDateString(undefined, { dateStyle: "medium" }),
    },
  ];

  function compare() {
    if (chosen.size < 2) throw new Problem({ detail: "Tick at least two models." });
    const [first, ...others] = chosen;
    go(`models/${first}/validate?${new URLSearchParams(others.map((id) => ["compare", id]))}`);
  }
  const stored = await list(
    "Models",
    query,
    () => everything("v1/models"),
    columns,
    "There are none yet. Start from a data set.",
  );
  return [
    el("h1", {}, "Models"),
    section("", stored, actions(action("Compare the ticked models", compare)), importing()),
  ];
}

function importing() {
  const form = el(
    "form",
    {},
    fileField("An exported model", "A file from a server, or from Python’s save_forest"),
    grid(input("name", { placeholder: "as in the file" })),
    actions(submit("Import")),
  );
  async function send() {
    const body = new FormData(form);
    if (!body.get("name")) body.delete("name");
    go(`models/${(await call("v1/models/import", body)).id}`);
  }
  return fold("Import a model", onSubmit(form, send));
}
