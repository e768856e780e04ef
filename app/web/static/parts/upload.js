// A form that turns files into data sets, one after another.

import { isLeft } from "../client/view.js";
import { create } from "../client/work.js";
import { announce, el, fill, link } from "./dom.js";
import { blameFile, fileBody, fileField, readingOptions, resetReading, sending } from "./files.js";
import { clearErrors, showError, submit } from "./forms.js";

/** The files of this tab by data set, so that one can be read again. @type {Map<string, FormData>} */
export const uploads = new Map();

/** @param {FormData} body @param {(share: number) => void} onSent @returns {Promise<Dataset>} */
export async function upload(body, onSent) {
  announce("Reading the file.");
  const dataset = await create("v1/datasets", body, onSent);
  uploads.set(dataset.id, body);
  return dataset;
}

/**
 * A file that is dropped while another is on its way waits for its turn.
 * @param {string} help @param {(stored: Dataset[]) => void} onStored Called when all files so far are stored.
 */
export function uploadForm(help, onStored) {
  const lines = el("div", { role: "group", ariaLabel: "Uploads" });
  const zone = fileField("Drop a file here, or choose one", help, { multiple: true, onChosen });
  const form = el("form", { noValidate: true }, zone, lines, readingOptions(submit("Read the file again")));
  /** @type {File[]} */
  let latest = [];
  /** Null stands for a file that was refused. @type {(Dataset | null)[]} */
  let stored = [];
  let [queue, nWaiting] = [Promise.resolve(), 0];

  /** @param {File[]} files */
  function onChosen(files) {
    resetReading(form);
    enqueue(files);
  }

  /** @param {File[]} files */
  function enqueue(files) {
    if (!nWaiting) {
      clearErrors(form);
      fill(lines);
      stored = [];
    }
    latest = files;
    for (const file of files) {
      const [body, { line, onSent }] = [fileBody(form, file), sending(file)];
      lines.append(line);
      nWaiting++;
      queue = queue.then(() => store(file, body, line, onSent));
    }
  }

  /** @param {File} file @param {FormData} body @param {Element} line @param {(share: number) => void} onSent */
  async function store(file, body, line, onSent) {
    try {
      if (!form.isConnected) return;
      const dataset = await upload(body, onSent);
      fill(line, el("span", {}, link(`datasets/${dataset.id}`, dataset.name), ` is stored: ${dataset.n_rows} rows.`));
      stored.push(dataset);
    } catch (error) {
      if (isLeft(error)) return;
      fill(line, `${file.name} was not stored.`);
      showError(form, error, blameFile(form));
      stored.push(null);
      latest = [file];
    }
    if (!--nWaiting && stored.every((each) => each !== null)) onStored(stored);
  }

  form.onsubmit = (event) => {
    event.preventDefault();
    if (!latest.length) form.reportValidity();
    else if (!nWaiting) enqueue(latest);
  };
  return form;
}
