// Starting work exactly once, and waiting for it through a failing network.

import { call, hasCode, Problem } from "./api.js";
import { Draft } from "./session.js";
import { pause } from "./view.js";

const POLL_SECONDS = 0.3;
const LONGEST_RETRY_SECONDS = 10;

/** @param {{status?: string}} work */
export const isActive = (work) => work.status === "queued" || work.status === "running";

/** @param {{error?: Schemas["Failure"] | null}} work */
export const whyFailed = (work) => new Problem(work.error ?? { detail: "It was cancelled." });

/** @param {object} body */
function digest(body) {
  const described = (/** @type {FormDataEntryValue} */ it) =>
    it instanceof File ? [it.name, it.size, it.lastModified] : it;
  const plain = body instanceof FormData ? [...body].map(([name, value]) => [name, described(value)]) : body;
  let hash = 0n;
  for (const letter of JSON.stringify(plain)) {
    hash = BigInt.asUintN(64, hash * 1099511628211n + BigInt(letter.codePointAt(0) ?? 0));
  }
  return String(hash);
}

/**
 * A POST that makes something. If its answer is lost, sending it again gives what the first one made.
 * @param {string} path @param {object} body @param {(share: number) => void} [onSent] @returns {Promise<any>}
 */
export async function create(path, body, onSent) {
  const unanswered = new Draft("unanswered", path, digest(body));
  // crypto.randomUUID is absent under plain HTTP.
  const key = unanswered.load() ?? `page-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`;
  unanswered.save(key);
  try {
    const made = await call(path, { body, onSent, headers: { "Idempotency-Key": key } });
    unanswered.drop();
    return made;
  } catch (error) {
    if (error instanceof Problem && !error.isPassing) unanswered.drop();
    throw error;
  }
}

/**
 * Starts work, or finds the work that the same request started within a day.
 * @param {string} path @param {object} body @returns {Promise<any>}
 */
export async function startOnce(path, body) {
  try {
    const work = await call(path, { body, headers: { "Idempotency-Key": `page-${digest(body)}` } });
    if (!["failed", "cancelled"].includes(work.status)) return work;
  } catch (error) {
    if (!hasCode(error, "job_not_found", "model_not_found")) throw error;
  }
  return create(path, body);
}

/**
 * Repeats a reading until the server answers it. `onTrouble` hears of each failure.
 * @template T @param {() => Promise<T>} read @param {() => void} onTrouble @returns {Promise<T>}
 */
export async function patiently(read, onTrouble) {
  for (let seconds = 0.5; ; seconds = Math.min(2 * seconds, LONGEST_RETRY_SECONDS)) {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof Problem && error.isPassing)) throw error;
      onTrouble();
      await pause(seconds);
    }
  }
}

/**
 * Polls a model or job until it has ended. The progress is null while the server does not answer.
 * @param {string} path @param {(progress: Schemas["Progress"] | null) => void} onProgress @returns {Promise<any>}
 */
export async function untilEnded(path, onProgress) {
  for (;;) {
    const work = await patiently(
      () => call(`${path}?wait=${POLL_SECONDS}`),
      () => onProgress(null),
    );
    if (!isActive(work)) return work;
    onProgress(work.progress);
  }
}
