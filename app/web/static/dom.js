// Building the page's parts. Text from users only ever becomes text nodes.

const MOST_WARNINGS = 20;

export const $ = (selector) => document.querySelector(selector);

export function el(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function show(value) {
  if (typeof value !== "number") return value ?? "–";
  return Number.isInteger(value) ? String(value) : String(Number(value.toPrecision(4)));
}

export function table(header, rows) {
  const line = (tag, cells) => el("tr", {}, ...cells.map((cell) => el(tag, {}, show(cell))));
  const body = el("tbody", {}, ...rows.map((cells) => line("td", cells)));
  const whole = el("table", {}, el("thead", {}, line("th", header)), body);
  return el("div", { className: "scroll", tabIndex: 0 }, whole);
}

export function warnings(notices) {
  const messages = notices.slice(0, MOST_WARNINGS).map((notice) => notice.message);
  if (notices.length > MOST_WARNINGS) messages.push(`And ${notices.length - MOST_WARNINGS} more.`);
  return messages.map((message) => el("p", { className: "warning" }, message));
}

export function fillSelect(select, values, blank) {
  select.replaceChildren(...(blank === undefined ? [] : [new Option(blank, "")]));
  for (const value of values) select.add(new Option(value, value));
}

export function clearErrors(area) {
  area.querySelectorAll(".error").forEach((element) => element.remove());
  area.querySelectorAll("[aria-invalid]").forEach((each) => each.removeAttribute("aria-invalid"));
}

/** Beside the control at fault, or else at the end of the area. */
export function showError(area, message, control) {
  const note = el("p", { className: "error", role: "alert" }, message);
  (control?.closest(".field") ?? area).append(note);
  control?.setAttribute("aria-invalid", "true");
  control?.closest("details")?.setAttribute("open", "");
  note.scrollIntoView({ block: "nearest" });
}

/** Runs `work` when the form is sent. `controlFor` finds the control that a fault concerns. */
export function onSubmit(form, work, controlFor) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    clearErrors(form);
    const button = form.querySelector("button:not([type])");
    button.disabled = true;
    try {
      await work();
    } catch (error) {
      showError(form, error.message, error.faults?.map(controlFor).find(Boolean));
    } finally {
      button.disabled = false;
    }
  });
}

export function showCurl(section, ...commands) {
  const blocks = commands.map((command) => el("pre", { tabIndex: 0 }, command));
  section.querySelector(".curl").replaceChildren(...blocks);
}

export function showPlot(area, blob, alt) {
  const src = URL.createObjectURL(blob);
  if (area.firstChild?.src) URL.revokeObjectURL(area.firstChild.src);
  area.replaceChildren(el("img", { src, alt }));
}

export const plotWidth = (area) => Math.min(2000, Math.max(280, area.clientWidth));
