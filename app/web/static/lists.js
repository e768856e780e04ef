// A table that one can search and sort, and that keeps itself current.

import { isActive, pause } from "./api.js";
import { actions, button, el, fill, isLeft, remember, show } from "./dom.js";
import { field } from "./forms.js";
import { csvButton } from "./output.js";

const MOST_SHOWN = 200;
const BUSY_SECONDS = 1;
const IDLE_SECONDS = 10;

/** A column has a `title`, a `value` to search and sort by, and perhaps a `cell` to show. */
export async function list(name, query, load, columns, whenEmpty) {
  let items = await load();
  let order = query.get("sort") ?? "";
  const search = el("input", { type: "search", value: query.get("q") ?? "" });
  const [head, body, count] = [el("tr"), el("tbody"), el("p", { className: "hint", role: "status" })];
  const whole = el(
    "div",
    { className: "scroll tall", tabIndex: 0, role: "group", ariaLabel: name },
    el("table", {}, el("thead", {}, head), body),
  );
  const download = actions(csvButton(name, () => lines()));
  const plain = columns.filter((column) => column.value);

  function found() {
    const words = search.value.toLowerCase().split(/\s+/);
    const textOf = (item) =>
      [item.id, item.dataset_id, item.model_id, ...plain.map((column) => column.value(item))].join(" ").toLowerCase();
    const matches = items.filter((item) => words.every((word) => textOf(item).includes(word)));
    const by = plain.find((column) => column.title === order.replace(/^-/, ""));
    return by ? matches.sort((a, b) => compare(by.value(a), by.value(b), order.startsWith("-"))) : matches;
  }

  function draw() {
    const matches = found();
    const focused = document.activeElement.closest("tbody tr")?.dataset.id;
    const place = document.activeElement.closest("td")?.cellIndex;
    const row = (item) =>
      el(
        "tr",
        { data: { id: item.id } },
        columns.map((column) => el("td", {}, column.cell?.(item) ?? show(column.value?.(item)))),
      );
    fill(body, matches.slice(0, MOST_SHOWN).map(row));
    [...body.rows]
      .find((each) => each.dataset.id === focused)
      ?.cells[place].querySelector("a, input, button")
      ?.focus();
    columns.forEach(
      ({ title }, k) => (head.cells[k].ariaSort = { [title]: "ascending", [`-${title}`]: "descending" }[order] ?? null),
    );
    whole.hidden = download.hidden = !matches.length;
    const text = `${matches.length} of ${items.length}${matches.length > MOST_SHOWN ? `. The first ${MOST_SHOWN} are shown` : ""}.`;
    if (count.textContent !== text) count.textContent = items.length ? text : whenEmpty;
  }

  function sortBy(title) {
    remember("sort", (order = order === title ? `-${title}` : title));
    draw();
  }

  async function keepCurrent() {
    for (;;) {
      await pause(items.some(isActive) ? BUSY_SECONDS : IDLE_SECONDS);
      const fresh = document.hidden
        ? items
        : await load().catch((error) => (isLeft(error) ? Promise.reject(error) : items));
      if (JSON.stringify(fresh) === JSON.stringify(items)) continue;
      items = fresh;
      draw();
    }
  }

  fill(
    head,
    columns.map(({ title, value }) => el("th", {}, value ? button(title, () => sortBy(title), "sort") : title)),
  );
  search.oninput = () => (remember("q", search.value), draw());
  draw();
  keepCurrent();
  const lines = () => [
    plain.map((column) => column.title),
    ...found().map((item) => plain.map((column) => column.value(item))),
  ];
  return [
    el("div", { className: "search" }, field("Search", search), count),
    el("div", { className: "output" }, whole, download),
  ];
}

/** What has no value comes last, either way. */
function compare(a, b, isFalling) {
  if (a == null || b == null) return (a == null) - (b == null);
  const rising = typeof a === "number" ? a - b : a.localeCompare(b, undefined, { numeric: true });
  return isFalling ? -rising : rising;
}
