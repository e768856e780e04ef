// Putting a model into use: moving an alias to it, sharing its calculator, and checking new rows for drift.

import { call, everything, find, withQuery } from "../../client/api.js";
import { Draft } from "../../client/session.js";
import { go, refresh } from "../../client/view.js";
import { create } from "../../client/work.js";
import { actions, announce, el, fill, hint, link, section } from "../../parts/dom.js";
import {
  choice,
  flag,
  grid,
  input,
  isTicked,
  keep,
  numberOf,
  offer,
  onSubmit,
  submit,
  suggesting,
  textOf,
} from "../../parts/forms.js";
import { NAME, refOf } from "../../parts/labels.js";
import { warnings } from "../../parts/notices.js";
import { moment } from "../../parts/numbers.js";
import { action, table } from "../../parts/output.js";
import { later } from "../../parts/waiting.js";
import { datasetPicker, earlierJobs, jobsOf } from "./choices.js";

/** @param {Opened} opened @returns {Promise<Part>} */
export async function deployment(opened) {
  const { model } = opened;
  const [picker, versions, evaluations, checks] = await Promise.all([
    datasetPicker(opened, { purpose: "drift", own: null, help: "With the model’s features. It needs no outcome." }),
    /** @type {Promise<Model[]>} */ (everything("v1/models", { name: model.name })),
    jobsOf(model, "evaluate"),
    jobsOf(model, "drift"),
  ]);
  const ref = model.aliases.length ? `${model.name}@${model.aliases[0]}` : refOf(model);
  const drift = onSubmit(el("form", {}, actions(el("button", {}, "Check for drift"))), async () => {
    go(`jobs/${(await create(`v1/models/${model.id}/drift`, { dataset_id: picker.required().id })).id}`);
  });
  return [
    section("Promote", promotion(model, versions, evaluations, picker.nameOf)),
    section(
      "Share a calculator",
      !model.time_unit &&
        warnings([
          { message: "The model has no unit of time, so the calculator cannot name one. Give it under Manage." },
        ]),
      hint(
        "Anyone with a predict key can open ",
        link(`calculator/${ref}`, `the calculator of ${ref}`),
        ". It asks for one subject, and shows no data set.",
      ),
    ),
    section("Do recent rows still look like its training rows?", picker.root, drift),
    earlierJobs("Earlier checks for drift", checks, {
      "Data set": picker.nameOf,
      "Features that drifted": ({ result }) => result?.features.filter((each) => each.drifted).length,
    }),
  ];
}

/**
 * @param {Model} model @param {Model[]} versions @param {Schemas["EvaluateJob"][]} evaluations
 * @param {(job: Job) => string | undefined} nameOf Of a job's data set.
 */
function promotion(model, versions, evaluations, nameOf) {
  const holders = new Map(versions.flatMap((each) => each.aliases.map((alias) => [alias, each])));
  const naming = suggesting(input("alias", { ...NAME, value: [...holders.keys()][0] ?? "production" }), [
    ...holders.keys(),
  ]);
  const evidence = choice("evaluation", []);
  const margin = input("margin", { type: "number", min: "0", step: "any", placeholder: "0.01" });
  const [state, history] = [el("div", { role: "status" }), el("div")];
  const compatible = flag(
    "compatible",
    true,
    "It takes the same features and labels, in the same units.",
    "Only if its callers need not change",
  );
  const gates = el("div", {}, compatible, grid(evidence, margin));
  const form = el("form", {}, grid(naming), state, gates, actions(submit("Promote")));
  const alias = () => textOf(form, "alias") ?? "";
  const pathOf = (/** @type {string} */ name) => `v1/models/${model.id}/aliases/${encodeURIComponent(name)}`;
  const afterMove = new Draft("warnings of a move", model.id);

  function settle() {
    const holder = holders.get(alias());
    const isOther = holder !== undefined && holder.id !== model.id;
    const fit = evaluations.filter(
      ({ result }) => result?.outcome && result.comparisons.some((it) => it.model?.id === holder?.id),
    );
    const described = (/** @type {Job} */ job) => [
      job.id,
      `On ${nameOf(job) ?? "a deleted data set"}, ${moment(job.created_at)}`,
    ];
    const control = evidence.querySelector("select");
    if (control) offer(control, [["", "No comparison"], ...fit.map(described)]);
    gates.hidden = !isOther;
    margin.hidden = !textOf(form, "evaluation");
    const comparing = isOther && [
      " ",
      link(`models/${model.id}/validate?compare=${holder.id}`, "Compare the two on new rows"),
      " first.",
    ];
    fill(
      state,
      hint(
        holder
          ? `${model.name}@${alias()} now means ${isOther ? refOf(holder) : "this version"}.`
          : "No version has this alias yet.",
        comparing,
      ),
    );
  }

  async function moves() {
    const name = alias();
    /** @type {Schemas["AliasChange"][]} */
    const items = (name && (await find(`${pathOf(name)}/history`))?.items) || [];
    const rows = items.map((each) => [
      el("time", {}, moment(each.at)),
      each.version ?? "removed",
      each.key,
      each.detail,
    ]);
    const title = `History of ${model.name}@${name}`;
    return rows.length > 0 && [el("h3", {}, title), table(title, ["When", "Version", "Key", "Gates passed"], rows)];
  }

  /** The version that this page saw, so that a colleague's move in the meantime is not undone. @param {string} name @returns {Record<string, string>} */
  const ifUnmoved = (name) => (holders.has(name) ? { "If-Match": `"${holders.get(name)?.version}"` } : {});

  async function promote() {
    const evaluation = textOf(form, "evaluation");
    const require = [isTicked(form, "compatible") && "compatible", evaluation && "not_worse"].filter(Boolean);
    const path = withQuery(pathOf(alias()), { require, evaluation, margin: numberOf(form, "margin") });
    /** @type {Model} */
    const moved = await call(path, { method: "PUT", headers: ifUnmoved(alias()) });
    afterMove.save(moved.warnings.slice(model.warnings.length));
    announce(`${model.name}@${alias()} now means this version.`);
    refresh();
  }

  /** @param {string} name */
  async function demote(name) {
    await call(`v1/models/${model.name}@${name}/aliases/${name}`, { method: "DELETE", headers: ifUnmoved(name) });
    announce(`${model.name}@${name} is removed.`);
    refresh();
  }

  const notes = warnings(afterMove.load() ?? []);
  afterMove.drop();
  naming.addEventListener("input", settle);
  evidence.addEventListener("input", settle);
  naming.addEventListener("change", () => fill(history, later(moves)));
  settle();
  keep(form, new Draft("promotion", model.id));
  fill(history, later(moves));
  return [
    hint(
      `An alias is a name for one version. Programs that ask for ${model.name}@alias get this version as soon as it has the alias.`,
    ),
    notes,
    onSubmit(form, promote),
    actions(model.aliases.map((name) => action(`Remove the alias ${name}`, () => demote(name)))),
    history,
  ];
}
