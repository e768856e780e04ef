// Typing in subjects, and seeing their curves, remaining life and explanations.

import { Problem, call, curl, withQuery } from "../api.js";
import { Clock } from "../clock.js";
import { actions, button, el, fold, hint, section } from "../dom.js";
import { controlNamed, field, grid, onSubmit, select, submit } from "../forms.js";
import { warnings } from "../notices.js";
import { commands, plot, resultsOf, table } from "../output.js";

const MOST_SUBJECTS = 6;
const MOST_OPTIONS = 200;
const ELAPSED = "(already event-free for)";
const drafts = new Map(); // by model, so that a look at another view loses nothing

export function subjects(model, dataset) {
  if (model.roles.layout === "recurrent")
    return hint("This model counts repeated events. Its expected counts come from the API’s predict and forecast.");
  const clock = new Clock(model);
  const area = el("div");
  const add = button("Add a subject", () =>
    addSubject({ ...people().at(-1), name: freeName() }).elements.subject.select(),
  );
  const cause = model.causes.length > 0 && select({}, [["", "Any event"], ...model.causes.map(({ name }) => name)]);
  const form = el(
    "form",
    {},
    area,
    grid(clock.fields(), cause && field("Explain", cause)),
    actions(submit("Show the curves"), add),
  );
  const results = resultsOf(form);
  const inputsOf = (subject) => [...subject.querySelectorAll(".features :is(input, select)")];
  const people = () =>
    [...area.children].map((each) => ({
      name: each.elements.subject.value,
      elapsed: each.elements.elapsed.value,
      values: inputsOf(each).map((control) => control.value),
    }));
  const freeName = () =>
    [..."ABCDEFG"].map((letter) => `Subject ${letter}`).find((name) => !people().some((each) => each.name === name));

  function changed() {
    for (const subject of area.children) subject.lastChild.hidden = area.children.length === 1;
    add.hidden = area.children.length >= MOST_SUBJECTS;
    form.dispatchEvent(new Event("input"));
  }

  function addSubject(person) {
    const remove = button("Remove", () => (subject.remove(), changed(), add.focus()), "small");
    const subject = el("fieldset", {}, subjectFields(model, person), remove);
    area.append(subject);
    changed();
    return subject;
  }

  function controlFor({ row, column, field: name }) {
    const subject = area.children[row];
    if (!subject) return controlNamed(form, name);
    return column === ELAPSED
      ? subject.elements.elapsed
      : inputsOf(subject)[model.features.findIndex((each) => each.name === column)];
  }

  const columns = new Map(dataset?.columns.map((column) => [column.name, column]));
  (
    drafts.get(model.id) ?? [
      { name: "Subject A", elapsed: "", values: model.features.map((each) => typical(each, columns.get(each.name))) },
    ]
  ).forEach(addSubject);
  form.addEventListener("input", () => drafts.set(model.id, people()));
  onSubmit(
    form,
    () =>
      results.renew("The curves are ready, below the form.", () =>
        answer(model, people(), clock, cause.value || undefined),
      ),
    { controlFor },
  );
  return [
    section(
      "Who are they?",
      hint(
        dataset && "The first starts with each feature’s median or commonest value. ",
        "A blank field is a missing value.",
      ),
      form,
      results.whole,
    ),
  ];
}

function typical(feature, column) {
  const commonest = column?.top_labels[0]?.label ?? "";
  if (feature.kind === "factor" || commonest) return commonest;
  return column?.median == null ? "" : String(Number(column.median.toPrecision(4)));
}

function subjectFields(model, { name, elapsed, values }) {
  const legend = el("legend", {}, name);
  const naming = el("input", {
    name: "subject",
    value: name,
    required: true,
    maxLength: 100,
    oninput: () => (legend.textContent = naming.value),
  });
  const lasted = el("input", {
    name: "elapsed",
    value: elapsed,
    type: "number",
    min: 0,
    step: "any",
    placeholder: "0",
  });
  const controls = model.features.map((feature, k) => {
    const isListed = feature.kind === "factor" && feature.labels.length <= MOST_OPTIONS;
    return field(
      feature.name,
      isListed ? select({}, [["", "(missing)"], ...feature.labels], values[k]) : el("input", { value: values[k] }),
    );
  });
  return [
    legend,
    grid(field("Name", naming), field("Already event-free for", lasted, "In the unit of the times below")),
    el("div", { className: "grid features" }, controls),
  ];
}

/** The server counts rows, and the user knows names. */
function byName(message, people) {
  const named = (_, numbers) =>
    numbers
      .match(/\d+/g)
      .map((row) => people[row]?.name ?? row)
      .join(", ");
  return message
    .replace(/\b[Rr]ows? (\d+(?:(?:, | and )\d+)*)/g, named)
    .replace(/\d+ rows? \((?:(.*); )?([^;]*)\)/, (_, values, who) => who + (values ? ` (${values})` : ""));
}

async function answer(model, people, clock, cause) {
  const times = await clock.read();
  const isLater = people.some(({ elapsed }) => Number(elapsed) > 0);
  const rows = people.map(({ values }) =>
    Object.fromEntries(values.map((value, k) => [model.features[k].name, value || null])),
  );
  const lasted = rows.map((row, k) => ({ ...row, [ELAPSED]: clock.toOwn(Number(people[k].elapsed)) }));
  const body = isLater ? { rows: lasted, times, elapsed_column: ELAPSED } : { rows, times };
  const path = `v1/models/${model.id}`;
  const found = await call(`${path}/predict`, body).catch((error) => {
    throw error instanceof Problem ? Object.assign(error, { message: byName(error.message, people) }) : error;
  });
  const name = people.map((each) => each.name);
  const explained = { time: times.at(-1), cause };
  return [
    el("h3", {}, isLater ? "From now on" : "From the start"),
    warnings(found.warnings.map((notice) => ({ message: byName(notice.message, people) }))),
    outcomeTable(found, name, clock, isLater),
    await plot("The curves of each subject", withQuery(`${path}/predict/plot`, { ...clock.query, name }), {
      ...body,
      outputs: ["survival"],
    }),
    el("h3", {}, "Why?"),
    hint(
      "What each feature adds to an average subject’s prediction",
      isLater && ", counted from the start of follow-up",
      ". It is no effect of changing the feature.",
    ),
    await Promise.all(
      rows.map((row, k) =>
        explanation(path, { rows: [row], ...explained }, name[k], clock, k === 0).catch((error) =>
          error instanceof Problem ? warnings([error]) : Promise.reject(error),
        ),
      ),
    ),
    commands(curl(`${path}/predict`, body), curl(`${path}/explain`, { rows, ...explained })),
  ];
}

function outcomeTable({ times, predictions }, names, clock, isLater) {
  const when = (time) => `${isLater ? "another " : ""}${clock.say(time)}`.replace("another time", "a further time of");
  const causes = predictions[0].causes ?? [];
  const header = [
    "Subject",
    ...times.map((time) => `Event-free ${isLater ? "for" : "at"} ${when(time)}`),
    ...causes.flatMap(({ name }) => times.map((time) => `${name} within ${when(time)}`)),
    `Median ${isLater ? "time left" : "time"}${clock.unit && ` (${clock.unit})`}`,
    "Risk score",
  ];
  const line = (format) => (each, k) => [
    names[k],
    ...[each.survival, ...(each.causes ?? []).map((cause) => cause.incidence)].flatMap((curve) =>
      times.map((_, t) => (curve ? format(curve[t]) : null)),
    ),
    each.survival && (clock.toAsked(each.median) ?? "not reached"),
    each.risk,
  ];
  return table("Predictions", header, predictions.map(line((share) => `${(100 * share).toFixed(1)}%`)), [
    header,
    ...predictions.map(line(Number)),
  ]);
}

async function explanation(path, body, name, clock, open) {
  const { features, baseline, explanations } = await call(`${path}/explain`, body);
  const parts = features.map((feature, k) => [feature, body.rows[0][feature], explanations[0].contributions[k]]);
  const rows = [["An average subject", null, baseline], ...parts.sort((a, b) => Math.abs(b[2]) - Math.abs(a[2]))];
  const picture = await plot(
    `Explanation for ${name}`,
    withQuery(`${path}/explain/plot`, { ...clock.query, name }),
    body,
  );
  return Object.assign(
    fold(
      name,
      picture,
      fold("As a table", table(`Explanation for ${name}`, ["Feature", "Value", "Contribution"], rows)),
    ),
    { open },
  );
}
