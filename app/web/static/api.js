// Calling the public API, and writing the same calls as curl commands.

import { $, clearErrors, showError } from "./dom.js";

const KEY = "rsf-key";
const POLL_SECONDS = 0.3;
let asking = null;

export class Problem extends Error {
  constructor({ detail, errors = [] }) {
    super(detail);
    this.faults = errors;
  }
}

function askForKey(complaint) {
  asking ??= new Promise((resolve, reject) => {
    const dialog = $("#key");
    const input = dialog.querySelector("input");
    clearErrors(dialog);
    dialog.returnValue = input.value = "";
    dialog.showModal();
    if (complaint) showError(dialog, complaint, input);
    dialog.onclose = () => {
      asking = null;
      if (!dialog.returnValue) return reject(new Problem({ detail: "An API key is needed." }));
      sessionStorage.setItem(KEY, input.value.trim());
      resolve();
    };
  });
  return asking;
}

/** GET, or POST if there is a body: an object for JSON, or FormData. */
export async function call(path, body, method = body ? "POST" : "GET") {
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const headers = key ? { Authorization: `Bearer ${key}` } : {};
    const isJson = body && !(body instanceof FormData);
    if (isJson) headers["Content-Type"] = "application/json";
    const response = await fetch(path, { method, headers, body: isJson ? JSON.stringify(body) : body });
    const type = response.headers.get("Content-Type") ?? "";
    if (response.ok) return type.includes("json") ? response.json() : response.blob();
    const fallback = { detail: `The server answered ${response.status}.` };
    const problem = type.includes("json") ? await response.json() : fallback;
    if (!["unauthorized", "forbidden"].includes(problem.code)) throw new Problem(problem);
    await askForKey(key && (problem.code === "forbidden" ? problem.detail : "That key is not valid."));
  }
}

/** Polls a model or job until it has succeeded. */
export async function follow(path, onProgress = () => {}) {
  for (;;) {
    const work = await call(`${path}?wait=${POLL_SECONDS}`);
    if (work.status === "succeeded") return work;
    if (work.status === "failed") throw new Problem(work.error);
    if (work.status === "cancelled") throw new Problem({ detail: "It was cancelled." });
    onProgress(work.progress);
  }
}

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curl(path, body, output) {
  const words = [`curl ${quoted(new URL(path, document.baseURI).href)}`];
  if (sessionStorage.getItem(KEY)) words.push('-H "Authorization: Bearer $KEY"');
  if (body instanceof FormData) {
    for (const [name, value] of body) {
      // Within -F, a file's name needs quotes of its own, and other values must not be read at all.
      if (value instanceof File) words.push(`-F ${quoted(`${name}=@"${value.name.replace(/["\\]/g, "\\$&")}"`)}`);
      else words.push(`--form-string ${quoted(`${name}=${value}`)}`);
    }
  } else if (body) {
    words.push(`-d ${quoted(JSON.stringify(body))}`);
  }
  if (output) words.push(`-o ${output}`);
  return words.join(" ");
}
