// Predicting for a file, or for the training rows out of bag. The file is not stored.

import { call, send, withQuery } from "../../client/api.js";
import { curl } from "../../client/curl.js";
import { Draft } from "../../client/session.js";
import { Clock } from "../../parts/clock.js";
import { firstRows, likelyColumns } from "../../parts/csv.js";
import { $, actions, button, el, fill, fold, hint, section } from "../../parts/dom.js";
import {
  blameFile,
  chosenFile,
  fileBody,
  fileField,
  readingOptions,
  resetReading,
  sending,
} from "../../parts/files.js";
import {
  field,
  flag,
  grid,
  input,
  isTicked,
  keep,
  onSubmit,
  submit,
  suggesting,
  textOf,
  tickedOf,
  ticks,
} from "../../parts/forms.js";
import { warnings } from "../../parts/notices.js";
import { commands, plainTable, save } from "../../parts/output.js";
import { resultsOf } from "../../parts/waiting.js";
import { isRecurrent } from "../subjects/answer.js";
import { LEVEL, originOf } from "../subjects/risks.js";

const ROWS_SHOWN = 10;
const LIKE_ID = /(^|[\W_])(id|serial|key)$/i;

/** The fields that name the file's own columns. A file whose first line can be read here gets suggestions. @param {Signature} signature */
function columnFields(signature) {
  const id = input(
    "id_column",
    { placeholder: signature.id_column ?? "none" },
    "It is copied to each row’s predictions.",
  );
  const unit = signature.time_unit ?? "the data’s unit";
  const elapsed = signature.has_entry
    ? field(
        "Column of the present age",
        el("input", { name: "elapsed_column" }),
        `This model’s times are ages, in ${unit}. The times count from there.`,
      )
    : input("elapsed_column", { placeholder: "none" }, `In ${unit}. The times then count from there.`);
  const typed = field("Other columns to keep", el("input", { name: "others" }), "Their names, between semicolons");
  const kept = el("div", { data: { ownDraft: "none, as it belongs to a file that a reload forgets" } });
  const day =
    signature.start_column &&
    input("as_of", { type: "date" }, `In place of that, count each row’s age from its “${signature.start_column}”.`);
  const root = el("div", {}, grid(id, elapsed, day), kept, grid(typed));

  /** @param {string[]} names */
  function offer(names) {
    for (const each of [id, elapsed]) suggesting(each, names);
    const control = $("input", HTMLInputElement, id);
    const isModelsOwn = names.includes(signature.id_column ?? "");
    if (names.length && !names.includes(control.value))
      control.value = (!isModelsOwn && names.find((it) => LIKE_ID.test(it))) || "";
    fill(kept, names.length > 0 && ticks("keep", names, tickedOf(kept, "keep")));
    typed.hidden = names.length > 0 && !textOf(typed, "others");
  }

  function read() {
    const others = (textOf(root, "others") ?? "").split(";").map((name) => name.trim());
    const keep = [...new Set([...tickedOf(root, "keep"), ...others.filter(Boolean)])];
    const [id_column, elapsed_column, as_of] = ["id_column", "elapsed_column", "as_of"].map((name) =>
      textOf(root, name),
    );
    return { id_column, keep, elapsed_column, as_of };
  }
  return { root, offer, read };
}

/** @param {Signature} signature @param {Clock} clock @param {number[]} times @param {string} origin */
function legend(signature, clock, times, origin) {
  const key = times.map((time) => `${time} is ${clock.say(time)}`).join(", and ");
  const event = signature.causes.length ? "any event" : "the event";
  return hint(
    `Its times count from ${origin}, in ${clock.own || "the data’s unit"}`,
    clock.scale === 1 ? ". " : `: ${key}. `,
    isRecurrent(signature)
      ? "“expected_events” is the mean number of events by then. "
      : `“survival” is the chance of being free of ${event} then, and “median” the time by which half have had it. `,
    !isRecurrent(signature) &&
      signature.causes.length > 0 &&
      "“incidence” is the risk of the cause that its column names. ",
    "“risk” only ranks the rows. The last column names each row’s own warnings. The file begins:",
  );
}

/** @param {Opened} opened @returns {Promise<Part>} */
export async function scoring({ model, dataset }) {
  /** @type {Signature} */
  const signature = await call(`v1/models/${model.id}/signature`);
  const [clock, columns] = [new Clock(model), columnFields(signature)];
  const needs = `It needs the model’s ${model.features.length} features, and no outcome. It is not stored.`;
  const form = el(
    "form",
    { noValidate: true }, // the training rows need no file
    fileField("Drop a file of new subjects here, or choose one", needs, { onChosen }),
    readingOptions(),
    grid(clock.fields("How far to look ahead, such as 1, 2.5, 5")),
    columns.root,
    (signature.has_intervals || signature.has_tail) &&
      fold(
        "Intervals and extrapolation",
        signature.has_intervals && flag("intervals", true, "At the level of 95%. They take longer to compute."),
        signature.has_tail && flag("extrapolate", false, "Curves then go on by a fitted tail, which is an assumption."),
      ),
    actions(
      submit("Score the file"),
      dataset && el("button", { value: "out-of-bag" }, "Score the training rows, out of bag"),
    ),
  );
  const results = resultsOf(form);

  /** @param {File[]} files */
  async function onChosen([file]) {
    resetReading(form);
    columns.offer(await likelyColumns(file));
  }

  /** @param {Element} area @param {string} route */
  async function score(area, route) {
    const file = route === "out-of-bag" ? null : chosenFile(form);
    const [times, named] = [(await clock.read(form)) ?? [], columns.read()];
    const isLater = Boolean(named.elapsed_column || named.as_of);
    const path = withQuery(`v1/models/${model.id}/${route}`, {
      times,
      ...named,
      level: isTicked(form, "intervals") ? LEVEL : undefined,
      extrapolate: isTicked(form, "extrapolate") || undefined,
    });
    const [body, progress] = file ? [fileBody(form, file), sending(file)] : [];
    if (progress) fill(area, progress.line);
    const { content, header: headerOf } = await send(path, { body, onSent: progress?.onSent });
    const [header, ...rows] = (await firstRows(content)).slice(0, ROWS_SHOWN + 1);
    // The line, the id and the kept columns stay as they are written.
    const asShown = (/** @type {string} */ cell, /** @type {number} */ k) =>
      k >= 2 + named.keep.length && cell && Number.isFinite(Number(cell)) ? Number(cell) : cell;
    const fromBirth = signature.has_entry &&
      !isLater && {
        message:
          "This model’s times are ages, so these curves start at age 0. Name the column of the present age to count from now.",
      };
    const lacksIds = rows.length > 0 &&
      rows.every(([, id]) => !id) && {
        message: "These predictions have no ids. Choose an `id_column`, or match them to the rows by their “line”.",
      };
    return [
      warnings([...[fromBirth, lacksIds].filter(Boolean), ...JSON.parse(headerOf("RSF-Warnings") ?? "[]")]),
      actions(
        button(
          "Download the predictions",
          () => save(content, `${model.name}-${model.version}-${file ? "predictions" : route}.csv`),
          "primary",
        ),
      ),
      legend(signature, clock, times, named.as_of ?? (isLater ? "now" : originOf(signature))),
      header &&
        plainTable(
          "The first predictions",
          header,
          rows.map((cells) => cells.map(asShown)),
        ),
      commands(curl(path, body, "predictions.csv")),
    ];
  }

  keep(form, new Draft("scoring", model.id));
  const start = (/** @type {string} */ pressed) =>
    results.renew("The predictions are ready to download.", (area) => score(area, pressed || "predict-file"));
  return section("Predict for every row of a file", onSubmit(form, start, blameFile(form)), results.whole);
}
