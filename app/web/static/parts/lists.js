// A table that one can search and sort, and that keeps itself current.

import { isLeft, pause, remember } from "../client/view.js";
import { isActive, patiently } from "../client/work.js";
import { actions, button, el, fill } from "./dom.js";
import { field } from "./forms.js";
import { problemNote } from "./notices.js";
import { show } from "./numbers.js";
import { csvButton } from "./output.js";

const MOST_SHOWN = 200;
const BUSY_SECONDS = 1;
const IDLE_SECONDS = 10;

/** @typedef {string | number | null | undefined} Value */
/**
 * @template T
 * @typedef {object} ListColumn
 * @property {string} title
 * @property {(item: T) => Value} [value] To search, sort and download.
 * @property {(item: T) => Cell} [cell] To show, in place of the value.
 */

/**
 * @template {{id?: string, status?: string, dataset_id?: string | null, model_id?: string | null}} T
 * @param {string} name @param {URLSearchParams} query @param {() => Promise<T[]>} load
 * @param {ListColumn<T>[]} columns @param {string} whenEmpty
 */
export async function list(name, query, load, columns, whenEmpty) {
  let items = await load();
  let order = query.get("sort") ?? "";
  const search = el("input", { type: "search", value: query.get("q") ?? "" });
  const [head, body, count] = [el("tr"), el("tbody"), el("p", { className: "hint", role: "status" })];
  const trouble = el("div", { role: "status" });
  const whole = el(
    "div",
    { className: "scroll tall", tabIndex: 0, role: "group", ariaLabel: name },
    el("table", {}, el("thead", {}, head), body),
  );
  const plain = columns.filter((column) => column.value);
  const lines = () => [
    plain.map(({ title }) => title),
    ...found().map((item) => plain.map((each) => each.value?.(item))),
  ];
  const download = actions(csvButton(name, lines));
  const cellOf = (/** @type {ListColumn<T>} */ column, /** @type {T} */ item) =>
    column.cell?.(item) ?? show(column.value?.(item));

  /** Both what is shown and what it stands for: a date is found as `Dec 25` and as `2026-12-25`. @param {T} item */
  function textOf(item) {
    const shown = plain.map((column) => cellOf(column, item)).map((it) => (it instanceof Node ? it.textContent : it));
    const exact = plain.map((column) => column.value?.(item));
    return [item.id, item.dataset_id, item.model_id, ...shown, ...exact].join(" ").toLowerCase();
  }

  function found() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const isMatch = (/** @type {string} */ text) => words.every((word) => text.includes(word));
    const matches = items.filter((item) => !words.length || isMatch(textOf(item)));
    const by = plain.find((column) => column.title === order.replace(/^-/, ""))?.value;
    return by ? matches.sort((a, b) => compare(by(a), by(b), order.startsWith("-"))) : matches;
  }

  function draw() {
    const matches = found();
    const focused = document.activeElement?.closest("td");
    const [id, place] = [focused?.closest("tr")?.dataset.id, focused?.cellIndex ?? 0];
    const row = (/** @type {T} */ item) =>
      el(
        "tr",
        { data: { id: item.id ?? "" } },
        columns.map((column) => el("td", {}, cellOf(column, item))),
      );
    fill(body, matches.slice(0, MOST_SHOWN).map(row));
    const again = id && [...body.rows].find((each) => each.dataset.id === id)?.cells[place].querySelector("a, input");
    if (again instanceof HTMLElement) again.focus();
    for (const [k, { title }] of columns.entries()) {
      head.cells[k].ariaSort = { [title]: "ascending", [`-${title}`]: "descending" }[order] ?? null;
    }
    whole.hidden = download.hidden = !matches.length;
    const cut = matches.length > MOST_SHOWN ? `. The first ${MOST_SHOWN} are shown` : "";
    const text = items.length ? `${matches.length} of ${items.length}${cut}.` : whenEmpty;
    if (count.textContent !== text) count.textContent = text;
  }

  /** @param {string} title */
  function sortBy(title) {
    order = order === title ? `-${title}` : title;
    remember("sort", order);
    draw();
  }

  async function keepCurrent() {
    const note = el(
      "p",
      { className: "warning" },
      "The server does not answer, so this list may be out of date. Trying again…",
    );
    for (;;) {
      await pause(items.some(isActive) ? BUSY_SECONDS : IDLE_SECONDS);
      const fresh = document.hidden ? items : await patiently(load, () => note.isConnected || fill(trouble, note));
      fill(trouble);
      if (JSON.stringify(fresh) === JSON.stringify(items)) continue;
      items = fresh;
      draw();
    }
  }

  fill(
    head,
    columns.map(({ title, value }) => el("th", {}, value ? button(title, () => sortBy(title), "sort") : title)),
  );
  search.oninput = () => {
    remember("q", search.value);
    draw();
  };
  draw();
  keepCurrent().catch(
    (error) => isLeft(error) || fill(trouble, problemNote(error, "This list is no longer kept current.")),
  );
  return [
    el("div", { className: "search" }, field("Search", search), count),
    trouble,
    el("div", { className: "output" }, whole, download),
  ];
}

/** What has no value comes last, either way. @param {Value} a @param {Value} b @param {boolean} isFalling */
function compare(a, b, isFalling) {
  if (a == null || b == null) return Number(a == null) - Number(b == null);
  const rising = typeof a === "number" ? a - Number(b) : a.localeCompare(String(b), undefined, { numeric: true });
  return isFalling ? -rising : rising;
}
