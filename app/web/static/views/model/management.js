// Describing a model, training it again, exporting it and deleting it.

import { call } from "../../client/api.js";
import { Draft } from "../../client/session.js";
import { go, refresh } from "../../client/view.js";
import { UNITS } from "../../parts/clock.js";
import { confirmed } from "../../parts/dialogs.js";
import { actions, announce, el, hint, link, section } from "../../parts/dom.js";
import { field, grid, input, keep, onSubmit, suggesting, textOf } from "../../parts/forms.js";
import { LABELS, refOf } from "../../parts/labels.js";
import { action, save, table } from "../../parts/output.js";
import { datasetPicker } from "./choices.js";

/** @param {Opened} opened @param {Record<string, string>} [changes] */
export function trainAgain({ model, dataset }, text = "Train again", changes = {}) {
  return (
    dataset &&
    link(`datasets/${dataset.id}/train?${new URLSearchParams({ from: model.id, ...changes })}`, text, "button")
  );
}

/** @param {Model} model */
export function removal(model) {
  return action("Delete", async () => {
    if (!(await confirmed(`${refOf(model)} will be gone. Export it first if you may need it.`))) return;
    await call(`v1/models/${model.id}`, { method: "DELETE" });
    go("models");
  });
}

/** @param {Model} model */
function describing(model) {
  const draft = new Draft("description", model.id);
  const unit = input(
    "time_unit",
    { value: model.time_unit ?? "", maxLength: 40 },
    "It names the model’s times, and converts nothing.",
  );
  const text = el("textarea", { name: "description", value: model.description ?? "", rows: 3 });
  const form = el(
    "form",
    {},
    field(
      LABELS.description,
      text,
      "The report and the calculator show it. Say which event it predicts, and for whom.",
    ),
    grid(suggesting(unit, UNITS), input("tags", { value: model.tags.join(", ") }, "Between commas")),
    actions(el("button", {}, "Store the description")),
  );
  keep(form, draft);
  return onSubmit(form, async () => {
    const tags = (textOf(form, "tags") ?? "").split(",").map((tag) => tag.trim());
    const body = {
      description: text.value || null,
      time_unit: textOf(form, "time_unit")?.trim() || null,
      tags: tags.filter(Boolean),
    };
    await call(`v1/models/${model.id}`, { method: "PATCH", body });
    draft.drop();
    announce("The description is stored.");
    refresh();
  });
}

/** @param {Opened} opened */
async function trainingElsewhere(opened) {
  const help = "Such as a newer export, with the same columns";
  const picker = await datasetPicker(opened, { purpose: "training", own: null, help });
  const form = onSubmit(el("form", {}, actions(el("button", {}, "Train on this data set"))), () => {
    go(`datasets/${picker.required().id}/train?from=${opened.model.id}`);
  });
  return [hint("The form for training opens with this version’s roles, features and parameters."), picker.root, form];
}

/** @param {Opened} opened @returns {Promise<Part>} */
export async function management(opened) {
  const { model } = opened;
  const exportIt = async () => save(await call(`v1/models/${model.id}/export`), `${model.name}-${model.version}.rsf`);
  const params = Object.entries(model.params).filter(([, value]) => value !== null);
  const rows = [
    [LABELS.features, model.features.map(({ name }) => name).join(", ")],
    ...params.map(([name, value]) => [LABELS[name] ?? name, String(value)]),
  ];
  return [
    section(
      "This version",
      actions(trainAgain(opened), action("Export", exportIt), removal(model)),
      hint("An export holds no training rows, but it does hold observed values. Treat it as confidential."),
    ),
    section("Train it again on newer data", await trainingElsewhere(opened)),
    section("Describe it", describing(model)),
    section("Parameters", table("Parameters", ["Parameter", "Value"], rows)),
  ];
}
