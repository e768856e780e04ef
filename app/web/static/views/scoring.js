// Predicting for a file, or for the training rows out of bag. The file is not stored.

import { curl, send, withQuery } from "../api.js";
import { Clock } from "../clock.js";
import { actions, button, el, hint, section } from "../dom.js";
import {
  controlNamed,
  fileBody,
  fileField,
  grid,
  input,
  onSubmit,
  readingOptions,
  resetReading,
  submit,
} from "../forms.js";
import { warnings } from "../notices.js";
import { action, commands, plainTable, resultsOf, save } from "../output.js";

const ROWS_SHOWN = 10;
const BYTES_SHOWN = 1 << 16;

export function scoring(model, dataset) {
  const clock = new Clock(model);
  const needs = `It needs the model’s ${model.features.length} features, and no outcome. It is not stored.`;
  const own = dataset && action("Score the training rows, out of bag", () => score("out-of-bag"));
  const form = el(
    "form",
    {},
    fileField("Drop a file of new subjects here, or choose one", needs, () => resetReading(form)),
    readingOptions(),
    grid(
      clock.fields(),
      input(
        "elapsed_column",
        { placeholder: "none" },
        `In ${model.time_unit ?? "the data’s unit"}. Times then count from there.`,
      ),
    ),
    actions(submit("Score the file"), own),
  );
  const results = resultsOf(form);

  function score(route, body) {
    return results.renew("The predictions are ready to download.", async () => {
      const times = await clock.read();
      const path = withQuery(`v1/models/${model.id}/${route}`, {
        times,
        elapsed_column: form.elements.elapsed_column.value || undefined,
      });
      const response = await send(path, body);
      const [file, name] = [
        await response.blob(),
        `${model.name}-${model.version}-${body ? "predictions" : route}.csv`,
      ];
      const [header, ...rows] = firstRows(await file.slice(0, BYTES_SHOWN).text());
      const key = times.map((time) => `${time} is ${clock.say(time)}`).join(", and ");
      return [
        warnings(JSON.parse(response.headers.get("RSF-Warnings"))),
        actions(button("Download the predictions", () => save(file, name), "primary")),
        hint(
          `Its times are in ${clock.own || "the data’s unit"}`,
          clock.scale !== 1 && `: ${key}`,
          ". The last column names each row’s own warnings. It begins:",
        ),
        header &&
          plainTable(
            "The first predictions",
            header,
            rows.map((cells) => cells.map(asShown)),
          ),
        commands(curl(path, body, "predictions.csv")),
      ];
    });
  }

  const controlFor = (fault) => controlNamed(form, fault.field) ?? form.elements.file;
  onSubmit(form, () => score("predict-file", fileBody(form)), { controlFor });
  return [section("Predict for every row of a file", form, results.whole)];
}

/** The id, which comes second, stays as it is written. */
const asShown = (cell, k) => (k !== 1 && cell && Number.isFinite(Number(cell)) ? Number(cell) : cell);

/** Of the server's own CSV. A line that is cut short is left out. */
function firstRows(text) {
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(/(?:"((?:[^"]|"")*)"|([^,"\r]*))(,|\r\n)/gy)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? plain);
    if (end !== ",") rows.push([]);
  }
  return rows.slice(0, -1).slice(0, ROWS_SHOWN + 1);
}
