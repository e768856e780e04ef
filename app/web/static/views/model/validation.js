// Scoring a model on another data set or beside other models, and recalibrating it there.

import { everything, refusal } from "../../client/api.js";
import { Draft } from "../../client/session.js";
import { go, remember } from "../../client/view.js";
import { create } from "../../client/work.js";
import { Clock } from "../../parts/clock.js";
import { actions, el, fill, fold, hint, section } from "../../parts/dom.js";
import {
  boxesOf,
  choice,
  flag,
  grid,
  input,
  isTicked,
  keep,
  numberOf,
  numbersOf,
  onSubmit,
  submit,
  textOf,
  tickedOf,
  ticks,
} from "../../parts/forms.js";
import { NAME, refOf } from "../../parts/labels.js";
import { warnings } from "../../parts/notices.js";
import { fixed } from "../../parts/numbers.js";
import { openWarnings } from "../datasets.js";
import { originText, RESAMPLES, rowsOf } from "../results/evaluation.js";
import { nameOf } from "../results/scores.js";
import { roleCure } from "../training/cures.js";
import { livePreview } from "../training/preview.js";
import { rolesForOtherData, rolesOf, spanOf } from "../training/request.js";
import { absentRoles, roleFields, stated } from "../training/roles.js";
import { causeField, columnField, datasetPicker, earlierJobs, hasFewLabels, isNumeric, jobsOf } from "./choices.js";

/** The role fields of another data set, which start from those of training. @param {Model} model @param {Dataset} dataset @param {Clock} clock */
function otherRoles(model, dataset, clock) {
  const trained = rolesOf(model);
  const draft = new Draft("roles", model.id, dataset.id);
  const roles = roleFields(dataset, draft.load() ?? rolesForOtherData(model), {
    mustState: Boolean(trained.event_values || trained.causes),
    causes: trained.causes ?? undefined,
  });
  roles.root.addEventListener("input", () => draft.save(roles.read()));
  const parts = [
    warnings(openWarnings(dataset)),
    absentRoles(trained, dataset, roles, "the scores go without"),
    hint(
      `Its columns are taken to mean what they did in training. Change what differs. Its times must be in ${clock.own || "the model’s unit"}.`,
    ),
    roles.root,
    livePreview(dataset.id, roles, { unit: () => clock.own, hasPlot: false }),
  ];
  return { roles, parts };
}

/** @param {Opened} opened @returns {Promise<Part>} */
export async function validation(opened) {
  const { model, dataset: trainedOn, query } = opened;
  const [picker, models, jobs] = await Promise.all([
    datasetPicker(opened, {
      purpose: "validation",
      own: "Its training rows, out of bag",
      help: "With the model’s features and the outcome",
    }),
    /** @type {Promise<Model[]>} */ (everything("v1/models")),
    jobsOf(model, "evaluate"),
  ]);
  const rivals = models.filter(({ id, status }) => status === "succeeded" && id !== model.id);
  const [clock, area] = [new Clock(model), el("div")];
  const comparing = ticks(
    "compare",
    rivals.map(refOf),
    [],
    "Out of bag, they must have the same training rows and outcome.",
  );
  const recalibration = fold(
    "Recalibrate the model on this data set",
    hint("This makes a new model whose predictions are right on average for subjects like these. It keeps the trees."),
    grid(input("name", { ...NAME, value: `${model.name.slice(0, 51)}-recalibrated` })),
    flag("slope", false, "This needs many events."),
    actions(el("button", { value: "recalibrate" }, "Recalibrate")),
  );
  const timesHelp = model.roles.entry
    ? "They are ages: they count from each subject’s own start, and not from its entry."
    : "Those at which you would act, such as 1, 5.";
  recalibration.open = query.has("recalibrate");
  const form = el(
    "form",
    {},
    area,
    grid(
      clock.fields(`${timesHelp} Blank for times across the follow-up.`, false),
      causeField(model),
      columnField(picker, "by", hasFewLabels, "Score each of its labels apart too"),
    ),
    rivals.length > 0 && comparing,
    trainedOn && flag("baseline", true),
    fold(
      "Thresholds, landmarks and censoring",
      grid(
        input("thresholds", { placeholder: "a grid" }, "Those at which you would act, such as 10, 20"),
        columnField(picker, "elapsed_column", isNumeric, "Score each row from that time on"),
        spanOf(model.roles) && input("as_of", { type: "date" }, "Score those who were open on that day"),
        input(
          "window",
          { type: "number", min: "0", step: "any" },
          "For features that change: how old they are, in the unit of the times",
        ),
        choice("censoring", [
          ["", "by default"],
          ["marginal", "the same for all"],
          ["conditional", "by the features"],
        ]),
      ),
    ),
    actions(submit("Evaluate")),
    recalibration,
  );
  /** @type {import("../training/roles.js").RoleFields | undefined} */
  let roles;

  picker.follow((dataset) => {
    const other = dataset && dataset.id !== model.dataset_id ? otherRoles(model, dataset, clock) : null;
    roles = other?.roles;
    recalibration.hidden = !other;
    fill(area, other?.parts);
  });

  async function questions() {
    const times = await clock.read(form);
    const [window, thresholds] = [numberOf(form, "window"), numbersOf(form, "thresholds")];
    if (thresholds?.some((each) => each < 0.01 || each >= 100))
      throw refusal("thresholds", "Type percentages between 0 and 100.");
    return {
      ...Object.fromEntries(
        ["cause", "by", "elapsed_column", "as_of", "censoring"].map((name) => [name, textOf(form, name)]),
      ),
      times,
      window: window && clock.toOwn(window),
      thresholds: thresholds?.map((each) => each / 100),
      bootstrap: RESAMPLES,
      baseline: isTicked(form, "baseline") ? "cox" : undefined,
      compare: tickedOf(form, "compare"),
    };
  }

  /** @param {string} pressed */
  async function start(pressed) {
    const { id } = picker.required();
    const later = pressed && ["as_of", "elapsed_column"].find((name) => textOf(form, name));
    if (later) throw refusal(later, "A recalibration uses each row from its start. Clear this field first.");
    const rows = roles && { dataset_id: id, ...stated(roles.readFinished()) };
    const [route, own] = pressed
      ? [pressed, { name: textOf(form, "name"), slope: isTicked(form, "slope") }]
      : ["evaluate", await questions()];
    go(`jobs/${(await create(`v1/models/${model.id}/${route}`, { ...rows, ...own })).id}`);
  }

  keep(form, new Draft("validation", model.id));
  if (query.has("compare")) {
    const wanted = rivals.filter(({ id }) => query.getAll("compare").includes(id)).map(refOf);
    for (const box of boxesOf(comparing)) box.checked = wanted.includes(box.value);
    form.dispatchEvent(new Event("input"));
    remember("compare", []); // the draft has them from here on
  }
  onSubmit(form, start, { cureFor: (problem) => roles && roleCure(roles.root, problem) });
  return [
    section("Score it on a second cohort, or beside other models", picker.root, form),
    earlierJobs("Earlier evaluations", jobs, {
      Rows: (job) =>
        [rowsOf(job, model, picker.nameOf(job)), job.result && originText(job.result)].filter(Boolean).join(", "),
      ...(model.causes.length > 0 && { Cause: ({ result }) => result && (result.cause ?? "any event") }),
      "Harrell’s C": ({ result }) => (result?.harrell_c == null ? null : fixed(result.harrell_c)),
      "Compared with": ({ result }) => result?.comparisons.map(nameOf).join(", "),
    }),
  ];
}
