// Choosing roles and parameters, seeing the outcome that they give, and training.

import { Problem, call, curl, find, pause } from "../api.js";
import { actions, announce, el, figures, fill, fold, go, hint, isLeft, link, section } from "../dom.js";
import { choice, clearErrors, flag, grid, input, onSubmit, submit, ticked, ticks } from "../forms.js";
import { problemNote, warnings } from "../notices.js";
import { commands, plot } from "../output.js";
import { refOf, tallied } from "../words.js";
import { roleFields } from "./roles.js";

const NUMBERS = {
  n_trees: "500",
  min_rows: "by the data’s size",
  min_events: "1",
  mtry: "√features",
  nsplit: "10",
  max_depth: "no limit",
  granularity: "no limit",
  sample_fraction: "0.632",
  seed: "drawn",
};
const CHOICES = {
  split_rule: [["", "log-rank"], ["logrank_score", "log-rank score"], "random"],
  search: [["", "by default"], "binned", "exact"],
  factor_splits: [["", "guided"], "random"],
  sampling: [
    ["", "bootstrap"],
    ["subsample", "without replacement"],
    ["none", "all rows"],
  ],
  eventless_leaves: [
    ["", "by default"],
    ["true", "allowed"],
    ["false", "not allowed"],
  ],
  vimp: [
    ["", "computed"],
    ["false", "skipped"],
  ],
};

/** `from` names a model whose choices to start from. `exclude` and `group_column` change those. */
export async function trainingView(id, query) {
  const dataset = await call(`v1/datasets/${id}`);
  const earlier = query.has("from") ? await find(`v1/models/${query.get("from")}`) : null;
  const likelyId = dataset.warnings.find((notice) => notice.code === "looks_like_id")?.column;
  const given = { ...(earlier?.roles ?? { id_column: likelyId }) };
  given.group_column =
    query.get("group_column") ?? (given.group_column === given.id_column ? null : given.group_column);
  const roles = roleFields(dataset, given);
  const [preview, command] = [el("div"), el("div")];
  const name =
    earlier?.name ??
    (dataset.name
      .replace(/[^\w.-]+/g, "-")
      .replace(/^[^a-z]+/i, "")
      .slice(0, 64) ||
      "model");
  const form = el(
    "form",
    {},
    section("What is the outcome?", roles.root),
    section("Is this what you meant?", preview),
    section(
      "The model",
      grid(input("name", { value: name, required: true }, "An existing name gets a new version.")),
      flag("blend", earlier?.params.blend === "cox"),
      hint("The blend is often more accurate than the forest alone, and takes a little longer."),
      featureFields(dataset, earlier, query.getAll("exclude")),
      parameterFields(earlier),
      actions(submit("Train")),
      command,
    ),
  );

  function request() {
    const { exclude, factors } = form.elements;
    const chosen = roles.read();
    const taken = new Set([chosen.time?.start, chosen.time?.end, ...Object.values(chosen)]);
    const listed = (group) => ticked(group).filter((each) => !taken.has(each));
    return {
      name: form.elements.name.value,
      dataset_id: id,
      ...chosen,
      exclude: listed(exclude),
      factors: listed(factors),
      params: readParameters(form),
    };
  }

  let turn = 0;
  async function renew() {
    const own = ++turn;
    fill(command, commands(curl("v1/models?wait=600", request())));
    preview.classList.add("stale");
    await pause(0.2);
    const parts = own === turn && (await previewOf(id, roles));
    if (own !== turn) return;
    fill(preview, parts);
    preview.classList.remove("stale");
  }
  roles.root.addEventListener("input", () => (clearErrors(roles.root), renew()));
  form.addEventListener("input", () => fill(command, commands(curl("v1/models?wait=600", request()))));
  renew();

  async function train() {
    requireEvents(roles.read());
    go(`models/${(await call("v1/models", request())).id}`);
  }
  const about = hint(
    "On ",
    link(`datasets/${id}`, dataset.name),
    earlier && [", starting from ", link(`models/${earlier.id}`, refOf(earlier))],
    ".",
  );
  return [el("h1", {}, "Train a model"), about, onSubmit(form, train, { cureFor: roles.cureFor })];
}

export function requireEvents({ event_values }) {
  if (event_values?.length === 0)
    throw new Problem({
      detail: "Tick the values that mean that the event happened.",
      errors: [{ field: "event_values" }],
    });
}

async function previewOf(id, roles) {
  const asked = roles.read();
  const hasTime = typeof asked.time === "string" || asked.time?.end;
  const hasEvent = asked.event || asked.time?.cutoff || asked.fallback_time || asked.time_lower || asked.all_events;
  if (!hasTime || !hasEvent || asked.event_values?.length === 0) {
    return hint(
      "Choose the time, the event and its values. The events, the censored rows and their curve then appear here.",
    );
  }
  try {
    const found = await call(`v1/datasets/${id}/outcome`, asked);
    announce(`${found.n_events} events among ${found.n_rows} rows, with ${found.warnings.length} warnings.`);
    return [
      warnings(found.warnings, roles.cureFor),
      outcomeFigures(found, found),
      await plot("Kaplan-Meier curve", `v1/datasets/${id}/outcome/plot`, asked),
    ];
  } catch (error) {
    if (isLeft(error)) throw error;
    return problemNote(error, roles.cureFor(error));
  }
}

export function outcomeFigures({ n_rows, n_dropped, causes }, outcome, unit) {
  const counts = causes?.map((each) => ({ label: each.name ?? each.label, count: each.n_events ?? each.count }));
  return figures([
    ["Rows", n_rows],
    n_dropped > 0 && ["Rows left out", n_dropped],
    outcome && ["Counted as events", tallied(outcome.events)],
    outcome && ["Counted as censored", tallied(outcome.censored)],
    counts?.length > 0 && ["Causes", counts.map(({ label, count }) => `${label}: ${count}`).join(", ")],
    outcome && [`Median time, in ${unit || "the data’s unit"}`, outcome.median ?? "not reached"],
  ]);
}

function featureFields({ columns }, earlier, unwanted) {
  const namesOf = (isWanted) => columns.filter((each) => each.name && isWanted(each)).map((each) => each.name);
  const kinds = new Map(earlier?.features.map((feature) => [feature.name, feature.kind]));
  // A column that loses its role must not slip in as a feature.
  const excluded = earlier ? namesOf((each) => each.kind !== "date" && !kinds.has(each.name)) : [];
  const fields = fold(
    "Features",
    ticks(
      "exclude",
      namesOf(() => true),
      [...excluded, ...unwanted],
      "Every other column without a role is a feature. Leave out what is not known at the start.",
    ),
    ticks(
      "factors",
      namesOf((each) => each.kind !== "factor"),
      namesOf((each) => kinds.get(each.name) === "factor"),
    ),
  );
  return Object.assign(fields, { open: unwanted.length > 0 });
}

function parameterFields(earlier) {
  const given = (name) => (earlier?.given_params.includes(name) ? (earlier.params[name] ?? "") : "");
  return fold(
    "Parameters",
    grid(
      Object.entries(NUMBERS).map(([name, placeholder]) =>
        input(name, {
          type: "number",
          min: 0,
          step: name === "sample_fraction" ? "any" : 1,
          placeholder,
          value: given(name),
        }),
      ),
      Object.entries(CHOICES).map(([name, options]) => choice(name, options, given(name))),
    ),
  );
}

function readParameters(form) {
  const typed = (name, text) => (name in NUMBERS ? Number(text) : ({ true: true, false: false }[text] ?? text));
  const filled = Object.keys({ ...NUMBERS, ...CHOICES }).filter((name) => form.elements[name].value);
  const params = Object.fromEntries(filled.map((name) => [name, typed(name, form.elements[name].value)]));
  return form.elements.blend.checked ? { ...params, blend: "cox" } : params;
}
