// Saying what the outcome is, seeing what that gives, and training.

import { call, find } from "../../client/api.js";
import { curl } from "../../client/curl.js";
import { Draft } from "../../client/session.js";
import { go } from "../../client/view.js";
import { create } from "../../client/work.js";
import { UNITS } from "../../parts/clock.js";
import { actions, el, fill, hint, link, section } from "../../parts/dom.js";
import { grid, input, onSubmit, submit, suggesting, textOf } from "../../parts/forms.js";
import { NAME, refOf } from "../../parts/labels.js";
import { commands } from "../../parts/output.js";
import { roleCure } from "./cures.js";
import { absentFeatures, featureFields } from "./features.js";
import { parameterFields, RECOMMENDED } from "./parameters.js";
import { livePreview } from "./preview.js";
import { requestOf, rolesOf, spanOf } from "./request.js";
import { absentRoles, roleFields } from "./roles.js";

/** @param {Dataset} dataset @returns {Training} */
function firstRequest(dataset) {
  const name = dataset.name
    .replace(/[^\w.-]+/g, "-")
    .replace(/^[^a-z]+/i, "")
    .slice(0, 64);
  const id_column = dataset.warnings.find(({ code }) => code === "looks_like_id")?.column ?? undefined;
  return { name: name || "model", dataset_id: dataset.id, id_column, params: RECOMMENDED };
}

/** The cures of a model's warnings ask for these changes. @param {Training} request @param {URLSearchParams} query */
function changed(request, query) {
  return {
    ...request,
    group_column: query.get("group_column") ?? request.group_column,
    features: request.features?.filter((name) => !query.getAll("exclude").includes(name)),
    params: { ...request.params, ...(query.has("recommended") && RECOMMENDED) },
  };
}

/** `from` names a model whose choices to start from. @param {string} id @param {URLSearchParams} query */
export async function trainingView(id, query) {
  /** @type {Dataset} */
  const dataset = await call(`v1/datasets/${id}`);
  /** @type {Model | null} */
  const earlier = query.has("from") ? await find(`v1/models/${query.get("from")}`) : null;
  const draft = new Draft("training", id, String(query));
  /** @type {Training} */
  const given = draft.load() ?? changed(earlier ? requestOf(earlier, dataset) : firstRequest(dataset), query);
  const [features, parameters] = [featureFields(dataset, given), parameterFields(given.params ?? {})];
  const unit = suggesting(
    input("time_unit", { value: given.time_unit ?? "", maxLength: 40 }, "Such as days, months or cycles"),
    UNITS,
  );
  const roles = roleFields(dataset, given, { unit });
  const preview = livePreview(id, roles, { unit: () => textOf(unit, "time_unit")?.trim() || undefined, hasPlot: true });
  const command = el("div");
  const form = el(
    "form",
    {},
    section(
      "1. What is the outcome?",
      earlier && absentRoles(rolesOf(earlier), dataset, roles, "the new model goes without"),
      roles.root,
    ),
    section("2. Is this what you meant?", preview),
    section("3. What should it predict from?", earlier && absentFeatures(earlier, dataset), features.root),
    section(
      "4. Train",
      grid(input("name", { value: given.name, ...NAME }, "An existing name gets a new version.")),
      parameters.root,
      earlier &&
        (earlier.recalibrations.length > 0 || earlier.tree_weights) &&
        hint(`${refOf(earlier)} was recalibrated or reweighted after training. The new version will not be.`),
      actions(submit("Train")),
      command,
    ),
  );

  /** It starts from what was given, so a role that has no field carries over too. @returns {Training} */
  function request(chosen = roles.read()) {
    unit.hidden = Boolean(spanOf(chosen)); // dates count days
    const described = { name: textOf(form, "name"), time_unit: textOf(unit, "time_unit")?.trim() || undefined };
    return { ...given, ...described, ...chosen, ...features.read(chosen), params: parameters.read() };
  }

  function showCommand() {
    const body = request();
    fill(command, commands(curl("v1/models?wait=600", body)));
    return body;
  }

  async function train() {
    const model = await create("v1/models", request(roles.readFinished()));
    draft.drop();
    go(`models/${model.id}`);
  }

  form.addEventListener("input", () => draft.save({ ...showCommand(), features: features.allTicked() }));
  showCommand();
  onSubmit(form, train, { cureFor: (problem) => features.cureFor(problem) || roleCure(roles.root, problem) });
  const origin = earlier && [", starting from ", link(`models/${earlier.id}`, refOf(earlier))];
  const isElsewhere = earlier && earlier.dataset_id !== id;
  return [
    el("h1", {}, "Train a model"),
    hint(
      ["On ", link(`datasets/${id}`, dataset.name), origin, "."],
      isElsewhere && " Its columns are taken to mean what they did then, in the same unit of time.",
      isElsewhere && spanOf(earlier.roles)?.cutoff && " The last day of the data is not carried over.",
    ),
    form,
  ];
}
