// Calling the public API, and writing the same calls as curl commands.

import { $, el } from "./dom.js";

const KEY = "rsf-key";
const POLL_SECONDS = 0.3;
let asking = null;
let view = new AbortController();

export class Problem extends Error {
  constructor({ code, detail, errors = [] }) {
    super(detail);
    Object.assign(this, { code, faults: errors });
  }
}

/** Ends the calls and pauses of the view that is shown. Gives the next one's signal. */
export function leaveView() {
  view.abort();
  view = new AbortController();
  return view.signal;
}

export async function pause(seconds) {
  const { signal } = view;
  await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
  signal.throwIfAborted();
}

function askForKey(complaint) {
  asking ??= new Promise((resolve, reject) => {
    const dialog = $("#key");
    const input = dialog.querySelector("input");
    dialog.querySelector(".error")?.remove();
    dialog.returnValue = input.value = "";
    dialog.showModal();
    if (complaint) input.after(el("p", { className: "error", role: "alert" }, complaint));
    dialog.onclose = () => {
      asking = null;
      if (!dialog.returnValue) return reject(new Problem({ detail: "An API key is needed. Reload to enter one." }));
      sessionStorage.setItem(KEY, input.value.trim());
      resolve();
    };
  });
  return asking;
}

/** GET, or POST if there is a body: an object for JSON, or FormData. */
export async function send(path, body, method = body ? "POST" : "GET", more = {}, mayAskForKey = true) {
  const { signal } = view;
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const isJson = body && !(body instanceof FormData);
    const headers = { ...more, ...(key && { Authorization: `Bearer ${key}` }) };
    if (isJson) headers["Content-Type"] = "application/json";
    const response = await fetch(path, { method, headers, signal, body: isJson ? JSON.stringify(body) : body });
    if (response.ok) return response;
    const problem = isOfJson(response) ? await response.json() : { detail: `The server answered ${response.status}.` };
    if (!mayAskForKey || !["unauthorized", "forbidden"].includes(problem.code)) throw new Problem(problem);
    await askForKey(key && (problem.code === "forbidden" ? problem.detail : "That key is not valid."));
  }
}

const isOfJson = (response) => response.headers.get("Content-Type")?.includes("json");

export async function call(...request) {
  const response = await send(...request);
  return isOfJson(response) ? response.json() : response.blob();
}

/** Null if it has been deleted. */
export async function find(path) {
  try {
    return await call(path);
  } catch (error) {
    if (error.code?.endsWith("_not_found")) return null;
    throw error;
  }
}

/** A PATCH that the user's work does not depend on. Null if the key lacks the right. */
export async function changeIfAllowed(path, body) {
  try {
    return await call(path, body, "PATCH", {}, false);
  } catch (error) {
    if (["unauthorized", "forbidden"].includes(error.code)) return null;
    throw error;
  }
}

/** A list is repeated, and a value that is not given is left out. */
export function withQuery(path, values) {
  const pairs = Object.entries(values).flatMap(([name, value]) => [value ?? []].flat().map((each) => [name, each]));
  return pairs.length ? `${path}${path.includes("?") ? "&" : "?"}${new URLSearchParams(pairs)}` : path;
}

export async function everything(path, filters = {}) {
  const items = [];
  let cursor;
  do {
    const page = await call(withQuery(path, { ...filters, limit: 1000, cursor }));
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

export const isActive = (work) => ["queued", "running"].includes(work.status);

/** Polls a model or job until it has ended. */
export async function untilEnded(path, onProgress) {
  for (;;) {
    const work = await call(`${path}?wait=${POLL_SECONDS}`);
    if (!isActive(work)) return work;
    onProgress(work.progress);
  }
}

export const whyFailed = (work) => new Problem(work.error ?? { detail: "It was cancelled." });

/** Starts a job, or finds the one that the same request started within a day. */
export async function startOnce(path, body) {
  let hash = 0n;
  for (const letter of JSON.stringify(body))
    hash = BigInt.asUintN(64, hash * 1099511628211n + BigInt(letter.codePointAt(0)));
  try {
    const job = await call(path, body, "POST", { "Idempotency-Key": `page-${hash}` });
    if (!["failed", "cancelled"].includes(job.status)) return job;
  } catch (error) {
    if (error.code !== "job_not_found") throw error;
  }
  return call(path, body);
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
