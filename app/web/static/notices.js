// Warnings and errors. `cureFor` may give a button or link that mends one.

import { el, fold } from "./dom.js";
import { inOwnWords } from "./words.js";

const MOST_UNFOLDED = 8;

export function warnings(notices, cureFor = () => null) {
  const notes = notices.map((notice) =>
    el(
      "div",
      { className: "warning" },
      el("p", {}, el("strong", {}, "Warning: "), inOwnWords(notice.message)),
      cureFor(notice),
    ),
  );
  const rest = notes.splice(MOST_UNFOLDED);
  return [notes, rest.length > 0 && fold(`${rest.length} more warnings`, rest)];
}

export function problemNote(error, cure) {
  const isOffline = error instanceof TypeError && /fetch|network|load/i.test(error.message);
  const message = isOffline ? "The server does not answer. Try again." : inOwnWords(error.message);
  return el("div", { className: "error", role: "alert" }, el("p", {}, message), cure);
}
