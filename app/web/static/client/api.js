// Calling the public API.

import { askForKey } from "../parts/dialogs.js";
import { apiKey } from "./session.js";
import { viewSignal } from "./view.js";

/**
 * @typedef {object} Options
 * @property {object} [body] An object for JSON, or FormData.
 * @property {string} [method] By default GET, or POST if there is a body.
 * @property {Record<string, string>} [headers]
 * @property {(share: number) => void} [onSent] Hears how much of a file has been sent.
 */

export class Problem extends Error {
  /** @param {{detail: string, code?: string, errors?: Fault[], status?: number}} problem */
  constructor({ detail, code = "", errors = [], status = 0 }) {
    super(detail);
    this.code = code;
    this.faults = errors;
    this.status = status;
  }

  /** Whether the request may have been carried out, or may succeed if it is sent again. */
  get isPassing() {
    return this.code === "offline" || this.status === 429 || this.status >= 500;
  }
}

/** A refusal by the page itself, to be shown beside a field. @param {string} field @param {string} detail */
export const refusal = (field, detail) => new Problem({ detail, errors: [{ field }] });

/** @param {unknown} error @param {...string} codes */
export const hasCode = (error, ...codes) => error instanceof Problem && codes.includes(error.code);

/**
 * XMLHttpRequest, since fetch does not tell how far an upload has come.
 * @param {string} path @param {Options} options @param {AbortSignal} signal @returns {Promise<XMLHttpRequest>}
 */
function exchange(path, { body, method = body ? "POST" : "GET", headers = {}, onSent }, signal) {
  signal.throwIfAborted();
  const request = Object.assign(new XMLHttpRequest(), { responseType: "blob" });
  request.open(method, path);
  for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
  if (apiKey()) request.setRequestHeader("Authorization", `Bearer ${apiKey()}`);
  if (body && !(body instanceof FormData)) request.setRequestHeader("Content-Type", "application/json");
  if (onSent) request.upload.onprogress = ({ loaded, total }) => onSent(loaded / (total || 1));
  const abort = () => request.abort();
  signal.addEventListener("abort", abort);
  return new Promise((resolve, reject) => {
    request.onload = () => resolve(request);
    request.onabort = () => reject(new DOMException("The view was left.", "AbortError"));
    request.onerror = () => reject(new Problem({ code: "offline", detail: "The server does not answer. Try again." }));
    request.onloadend = () => signal.removeEventListener("abort", abort);
    request.send(body instanceof FormData ? body : body && JSON.stringify(body));
  });
}

/** @param {XMLHttpRequest} answer */
async function contentOf(answer) {
  const isJson = answer.getResponseHeader("Content-Type")?.includes("json") && answer.response?.size;
  return isJson ? JSON.parse(await answer.response.text()) : answer.response;
}

/** @param {string} path @param {Options} [options] */
export async function send(path, options = {}) {
  const signal = viewSignal();
  for (;;) {
    const key = apiKey();
    const answer = await exchange(path, options, signal);
    const { status } = answer;
    const content = await contentOf(answer);
    signal.throwIfAborted();
    if (status < 300) return { content, header: answer.getResponseHeader.bind(answer) };
    // A proxy's refusal is no JSON.
    const detail = status === 413 ? "The file is larger than the server takes." : `The server answered ${status}.`;
    const problem = new Problem({ detail, ...(typeof content?.detail === "string" && content), status });
    if (problem.code !== "unauthorized") throw problem;
    if (key === apiKey() && !(await askForKey(key && "That key is not valid."))) {
      throw new Problem({ detail: "An API key is needed. Reload to enter one." });
    }
  }
}

/** The parsed JSON, or else a Blob. @param {string} path @param {Options} [options] @returns {Promise<any>} */
export const call = async (path, options) => (await send(path, options)).content;

/** Null if it has been deleted. @param {string} path @returns {Promise<any>} */
export async function find(path) {
  try {
    return await call(path);
  } catch (error) {
    if (error instanceof Problem && error.code.endsWith("_not_found")) return null;
    throw error;
  }
}

/**
 * A list is repeated, and a value that is not given is left out.
 * @param {string} path @param {Record<string, unknown>} values
 */
export function withQuery(path, values) {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    [value ?? []].flat().map((each) => [name, String(each)]),
  );
  return pairs.length ? `${path}${path.includes("?") ? "&" : "?"}${new URLSearchParams(pairs)}` : path;
}

/** All pages of a list. @param {string} path @param {Record<string, unknown>} [filters] @returns {Promise<any[]>} */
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
