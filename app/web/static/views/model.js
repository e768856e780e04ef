// What all views of one model share, and the view in which it is promoted, exported and deleted.

import { call, find, isActive, whyFailed } from "../api.js";
import { actions, announce, confirmed, el, fold, go, hint, link, moment, refresh, section } from "../dom.js";
import { field, grid, onSubmit, submit } from "../forms.js";
import { problemNote, warnings } from "../notices.js";
import { action, later, save, table, watch } from "../output.js";
import { LABELS, refOf } from "../words.js";
import { overview } from "./overview.js";
import { scoring } from "./scoring.js";
import { subjects } from "./subjects.js";
import { validation } from "./validation.js";

const TABS = {
  overview: ["Overview", overview],
  subjects: ["Subjects", subjects],
  score: ["Score a file", scoring],
  validate: ["Validate and compare", validation],
  manage: ["Manage", management],
};

export async function modelView(ref, part, query) {
  const model = await call(`v1/models/${ref}`);
  const dataset = model.dataset_id && (await find(`v1/datasets/${model.dataset_id}`));
  const origin = dataset
    ? ["Trained on ", link(`datasets/${dataset.id}`, dataset.name)]
    : model.dataset_id
      ? "Its data set is deleted"
      : "Imported";
  const head = [
    el("h1", {}, refOf(model)),
    hint(
      origin,
      `, ${moment(model.created_at)}.`,
      model.aliases.length > 0 &&
        ` Also known as ${model.aliases.map((alias) => `${model.name}@${alias}`).join(", ")}.`,
    ),
  ];
  if (isActive(model))
    return [
      ...head,
      section(
        "Training",
        later((area) => untilTrained(area, model)),
      ),
    ];
  if (model.status !== "succeeded")
    return [
      ...head,
      section("It was not trained", problemNote(whyFailed(model)), actions(again(model, dataset), removal(model))),
    ];

  const current = Object.hasOwn(TABS, part) ? part : "overview";
  const tabs = Object.entries(TABS).map(([name, [title]]) =>
    Object.assign(link(`models/${model.id}/${name}`, title), { ariaCurrent: name === current ? "page" : null }),
  );
  const notes = warnings(model.warnings, (notice) => cureFor(notice, model, dataset));
  const doubts =
    model.warnings.length > 0 &&
    (current === "overview"
      ? section("Warnings", notes)
      : section("", fold(`Warnings about this model: ${model.warnings.length}`, notes)));
  return [
    ...head,
    el("nav", { className: "tabs", ariaLabel: "This model" }, tabs),
    doubts,
    ...(await TABS[current][1](model, dataset, query)),
  ];
}

async function untilTrained(area, model) {
  const ended = await watch(area, `v1/models/${model.id}`, model.job_id);
  announce(`The training has ${ended.status === "cancelled" ? "been cancelled" : ended.status}.`);
  refresh();
}

function again(model, dataset, text = "Train again", changes = {}) {
  return (
    dataset &&
    link(`datasets/${dataset.id}/train?${new URLSearchParams({ from: model.id, ...changes })}`, text, "button")
  );
}

function cureFor({ code, column }, model, dataset) {
  if (code === "inverted_event") return again(model, dataset, "Check the event, and train again");
  if (code === "repeated_subjects" && column)
    return again(model, dataset, `Train again, with the rows of one ${column} together`, { group_column: column });
  return (
    ["outcome_leak", "looks_like_id"].includes(code) &&
    column &&
    again(model, dataset, `Train again without ${column}`, { exclude: column })
  );
}

function removal(model) {
  return action("Delete", async () => {
    if (!(await confirmed(`${refOf(model)} will be gone. Export it first if you may need it.`))) return;
    await call(`v1/models/${model.id}`, undefined, "DELETE");
    go("models");
  });
}

function unitForm(model) {
  const unit = el("input", { name: "time_unit", value: model.time_unit ?? "", maxLength: 40 });
  const help = "Such as months or cycles. It names the model’s times, and converts nothing.";
  const form = el("form", {}, grid(field("Its times count", unit, help)), actions(el("button", {}, "Store the unit")));
  return onSubmit(form, async () => {
    const { time_unit } = await call(`v1/models/${model.id}`, { time_unit: unit.value.trim() || null }, "PATCH");
    announce(time_unit ? `Its times now count ${time_unit}.` : "It now has no unit.");
    refresh();
  });
}

function management(model, dataset) {
  const alias = el("input", {
    name: "alias",
    value: "production",
    required: true,
    pattern: "[A-Za-z][A-Za-z0-9._\\-]{0,63}",
  });
  const form = el(
    "form",
    {},
    grid(field("Alias", alias, "A letter, then letters, digits, - _ or .")),
    actions(submit("Promote")),
  );
  async function change(name, method, news) {
    await call(`v1/models/${model.id}/aliases/${name}`, undefined, method);
    announce(`${model.name}@${name} ${news}.`);
    refresh();
  }
  const demote = (name) => action(`Remove the alias ${name}`, () => change(name, "DELETE", "is removed"));
  const exportIt = async () => save(await call(`v1/models/${model.id}/export`), `${model.name}-${model.version}.rsf`);
  const params = Object.entries(model.params).filter(([, value]) => value !== null);
  return [
    section(
      "Promote",
      hint(`Programs that ask for ${model.name}@alias get this version at once, in place of any other.`),
      onSubmit(form, () => change(alias.value, "PUT", "now means this version")),
      actions(model.aliases.map(demote)),
    ),
    section("Unit of time", unitForm(model)),
    section(
      "This version",
      actions(again(model, dataset), action("Export", exportIt), removal(model)),
      hint("An export holds no training rows, but it does hold observed values. Treat it as confidential."),
    ),
    section(
      "Parameters",
      table(
        "Parameters",
        ["Parameter", "Value"],
        params.map(([name, value]) => [LABELS[name] ?? name, String(value)]),
      ),
    ),
  ];
}
