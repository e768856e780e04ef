// The server's messages speak to programs. This puts them in the words of the page.

import { LABELS, LAYOUTS } from "./labels.js";

/** Names that are no field of a form. @type {Record<string, string>} */
const TERMS = {
  start: "the start date",
  survival: "the event-free probability",
  chf: "the cumulative hazard",
  risk: "the risk score",
  rmst: "the restricted mean",
  harrell_c: "Harrell’s C",
  uno_c: "Uno’s C",
  ipa: "the scaled Brier score",
  observed_expected: "observed / expected",
  reference_brier: "the reference Brier score",
  log_likelihood: "the log-likelihood",
  n_rows: "the rows",
  n_events: "the events",
};

/** @type {[RegExp, string][]} */
const REPHRASINGS = [
  // Cures that are written as JSON, or name a route.
  [/give "event_values": \[(\w+)\]/g, "tick $1 as the event"],
  [/If it is right, \[(\w+)\] ends this warning\./g, "If it is right, confirm it."],
  [/[Gg]ive the other values as `event_values`/g, "tick the other values as the event"],
  [/(?:List|Give|Name)(?: in| as)? `event_values` those/g, "Tick those"],
  [/give `time` as \{"start": column, "end": column\}/g, "choose a start date and an `end`"],
  [/give `"(\w+)": ""`/g, "choose None as `$1`"],
  [/(?:the params )?\{"blend": "cox", "calibrate": true, "intervals": true\}/g, "the recommended settings"],
  [/the params \{"blend": "cox"\}/g, "`blend`"],
  [/(`\w+`) in `time`/g, "$1"],
  [/(?:give it as `id_column` or in|put it in|name it in) `exclude`( when training)?/gi, "make it the id or untick it"],
  [/Or make it the id or untick it/g, "Or untick it under `features`"],
  [/ and `exclude`/g, ""],
  [/`layout` 'periods'/g, `layout “${LAYOUTS.periods}”`],
  [/(?<=, or )'landmarks'/g, `“${LAYOUTS.landmarks}”`],
  [/`layout` 'landmarks'/g, `layout “${LAYOUTS.landmarks}”`],
  [/`layout` 'recurrent'/g, `layout “${LAYOUTS.recurrent}”`],
  [/GET its `out-of-bag` route for honest predictions of them\./g, "Score the training rows out of bag instead."],
  [/POST to its `vimp` route, or train/g, "Train"],
  [/ ?JSON rows go to \/v1\S+/g, ""],
  [/ (?:See )?GET \/v1\/\S+(?: lists them)?\.?/g, ""],
  [/`require=not_worse`/g, "the gate against a worse version"],
  [/Without `strict`, the/g, "The"],
  [
    /, which is not what `If-Match` expects\. Look at it again\./g,
    ". Someone has moved it meanwhile. Reload, and look again.",
  ],
  [/The job \S+ still needs/g, "A job still needs"],
  [/Send a plain number, or null or a blank cell/g, "Type a number, or leave it blank"],
  [/, by an elapsed time or a history's `start`/g, ", by giving each subject’s present age"],
  [/Send a plain number in/g, "Type a plain number in"],
  [/For 13\.5%, send/g, "For 13.5%, give"],
  [/both its `start` and its `end`/g, "both its `time` and its `end`"],
  [/Send null only/g, "Leave it blank only"],
  [/with null or a blank cell/g, "with a blank cell"],
  [/\b(is|are) null\b/g, "$1 undefined"],
  // What a library said.
  [/(no rsf model|cut short or encrypted|The file is not valid \S+) \(.*\)\./g, "$1."],
  [/: Input should be greater than or equal to/g, " must be at least"],
  [/: Input should be less than or equal to/g, " must be at most"],
  [/: Input should be a valid (integer|number)[^.(]*?(?= \(|\.)/g, " must be a valid $1"],
  [/must be a valid integer/g, "must be a whole number"],
  [
    /: (?:Input|String|List|Value) should match pattern '.*?'(?= \(it is|\.(?: |$))/g,
    " holds a character that is not allowed",
  ],
  [/: (?:Input|String|List|Value) should/g, " must"],
  [/ after validation/g, ""],
];

/** Users' text stands in quotes, and stays as it is. */
const QUOTED_OR_NAME = /(?<!\w)'(?:[^'\\]|\\.)*'(?!\w)|(?<!\w)"(?:[^"\\]|\\.)*"|`([^`]*)`/g;

/** @param {string} path Such as `params.n_trees` or `times.0`. */
function nameOf(path) {
  const name = path.split(".").findLast((part) => Object.hasOwn(LABELS, part));
  if (name) return `“${LABELS[name]}”`;
  return Object.hasOwn(TERMS, path) ? TERMS[path] : path;
}

/** @param {string} message */
export function inOwnWords(message) {
  const rephrased = REPHRASINGS.reduce((text, [pattern, words]) => text.replace(pattern, words), message);
  return rephrased
    .replace(QUOTED_OR_NAME, (whole, path) => (path === undefined ? whole : nameOf(path)))
    .replace(/(^|\. )the /g, "$1The ");
}
