// Fields, reading them, keeping what they hold, and sending a form.

import { Problem, refusal } from "../client/api.js";
import { isLeft } from "../client/view.js";
import { el, fill } from "./dom.js";
import { LABELS } from "./labels.js";
import { problemNote } from "./notices.js";

let count = 0;
const newId = () => `control-${count++}`;

/** @param {string} label @param {Control} control @param {Part} [help] */
export function field(label, control, help) {
  control.id = newId();
  const note = help ? el("span", { className: "hint", id: newId() }, help) : null;
  if (note) control.setAttribute("aria-describedby", note.id);
  return el("div", { className: "field" }, el("label", { htmlFor: control.id }, label), control, note);
}

/** @param {Choice} each */
const pairOf = (each) => (Array.isArray(each) ? each : [each, each]);

/** Keeps the value if it is still among the choices. @param {HTMLSelectElement} control @param {Choice[]} choices */
export function offer(control, choices, value = control.value) {
  const options = choices.map(pairOf).map(([value, text]) => new Option(text, value));
  fill(control, options);
  if (options.some((option) => option.value === value)) control.value = value;
  return control;
}

/** @param {Partial<HTMLSelectElement>} properties @param {Choice[]} choices @param {unknown} [value] */
export const select = (properties, choices, value) => offer(el("select", properties), choices, String(value ?? ""));

/** @param {string} name @param {Partial<HTMLInputElement>} properties @param {Part} [help] */
export const input = (name, properties, help) => field(LABELS[name], el("input", { name, ...properties }), help);

/** @param {string} name @param {Choice[]} choices @param {unknown} [value] @param {Part} [help] */
export const choice = (name, choices, value, help) => field(LABELS[name], select({ name }, choices, value), help);

/** @param {string} text @param {Partial<HTMLInputElement>} properties */
export const tick = (text, properties) =>
  el("label", { className: "tick" }, el("input", { type: "checkbox", ...properties }), text);

/** @param {string} name @param {unknown} checked @param {string} [help] */
export function flag(name, checked, help, label = LABELS[name]) {
  const note = help && el("span", { className: "hint" }, help);
  return el("div", { className: "field" }, tick(label, { name, checked: Boolean(checked) }), note);
}

/** A checkbox for each value. @param {string} name @param {Choice[]} choices @param {string[]} chosen @param {Part} [help] */
export function ticks(name, choices, chosen, help) {
  const isChosen = new Set(chosen);
  const boxes = choices.map(pairOf).map(([value, text]) => tick(text, { value, checked: isChosen.has(value) }));
  return el(
    "fieldset",
    { name, className: "field" },
    el("legend", {}, LABELS[name]),
    help && el("span", { className: "hint" }, help),
    el("div", { className: "ticks" }, boxes),
  );
}

/** @param {...Part} fields */
export const grid = (...fields) => el("div", { className: "grid" }, fields);
/** @param {string} text */
export const submit = (text) => el("button", { className: "primary" }, text);

/** @param {Element} group @returns {HTMLInputElement[]} */
export const boxesOf = (group) =>
  [...group.querySelectorAll(".ticks input")].filter((box) => box instanceof HTMLInputElement);

/** @param {Element} each @returns {each is Control} */
const isControl = (each) => each.matches("input, select, textarea");

/** The control or group of this name, unless it is hidden. @param {Element} area @param {string} name */
export function named(area, name) {
  const found = [...area.querySelectorAll(`[name="${CSS.escape(name)}"]`)].find((each) => !each.closest("[hidden]"));
  return found instanceof HTMLElement ? found : undefined;
}

/** Undefined if the field is blank, hidden or absent. @param {Element} area @param {string} name */
export function textOf(area, name) {
  const control = named(area, name);
  return (control && isControl(control) && control.value) || undefined;
}

/** @param {Element} area @param {string} name */
export function numberOf(area, name) {
  const text = textOf(area, name);
  return text === undefined ? undefined : Number(text);
}

/** A list such as `1, 2.5, 5`, rising. Undefined if it is blank. @param {Element} area @param {string} name */
export function numbersOf(area, name) {
  const text = textOf(area, name) ?? "";
  if (/\d,\d/.test(text))
    throw refusal(name, "Put a space after each comma, and write a decimal with a point: 1, 2.5.");
  if (/\d\s+\d/.test(text)) throw refusal(name, "Put a comma between numbers, and no space within one: 500, 1000.");
  const numbers = text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map(Number);
  if (!numbers.every((each) => each >= 0 && Number.isFinite(each))) throw refusal(name, "Type numbers, 0 or more.");
  return numbers.length ? [...new Set(numbers)].sort((a, b) => a - b) : undefined;
}

/** @param {Element} area @param {string} name */
export const isTicked = (area, name) => named(area, name)?.matches(":checked") ?? false;

/** The ticked values of a group, apart from hidden ones. @param {Element} area @param {string} name */
export function tickedOf(area, name) {
  const group = named(area, name);
  return (group ? boxesOf(group) : []).filter((box) => box.checked && !box.closest("[hidden]")).map((box) => box.value);
}

/** Parts with `data-own-draft` rebuild themselves, and so keep their own state. @param {Element} form */
const keptOf = (form) =>
  [...form.querySelectorAll("[name]:not([type=file])")].filter(
    (each) => !form.contains(each.closest("[data-own-draft]")),
  );

/** What a form's named fields hold, for `restore`. @param {Element} form */
export function stateOf(form) {
  const held = (/** @type {Element} */ each) => {
    if (!isControl(each)) return boxesOf(each).flatMap((box) => (box.checked ? [box.value] : []));
    return each.type === "checkbox" ? each.matches(":checked") : each.value;
  };
  return Object.fromEntries(keptOf(form).map((each) => [each.getAttribute("name"), held(each)]));
}

/** A field that comes back changed is unfolded, so that it cannot act unseen. @param {Element} form @param {any} state */
export function restore(form, state) {
  const before = stateOf(form);
  for (const each of keptOf(form)) {
    const name = each.getAttribute("name") ?? "";
    const held = state?.[name];
    if (held === undefined || String(held) === String(before[name])) continue;
    if (each instanceof HTMLSelectElement && ![...each.options].some(({ value }) => value === held)) continue;
    if (each instanceof HTMLInputElement && each.type === "checkbox") each.checked = held;
    else if (isControl(each)) each.value = held;
    else for (const box of boxesOf(each)) box.checked = held.includes(box.value);
    unfoldTo(each);
    each.dispatchEvent(new Event("input"));
  }
}

/** Restores a form's draft, and keeps it from then on. @param {Element} form @param {import("../client/session.js").Draft} draft */
export function keep(form, draft) {
  restore(form, draft.load());
  form.addEventListener("input", () => draft.save(stateOf(form)));
}

/** @param {Element} control */
export function unfoldTo(control) {
  for (let fold = control.closest("details"); fold; fold = fold.parentElement?.closest("details") ?? null)
    fold.open = true;
}

/** @param {HTMLElement} control */
export function reveal(control) {
  unfoldTo(control);
  (control.querySelector("input") ?? control).focus();
}

/** Sets a field as the user would. @param {HTMLElement | undefined} control @param {string | boolean} to */
export function set(control, to) {
  if (!control) return;
  Object.assign(control, typeof to === "boolean" ? { checked: to } : { value: to });
  reveal(control);
  control.dispatchEvent(new Event("input", { bubbles: true }));
}

/** The control of a field of the API, such as `params.mtry` or `time.format`. @param {Element} form @param {Fault} fault */
export const controlAt = (form, { field }) =>
  (field ?? "")
    .split(".")
    .map((part) => named(form, part))
    .findLast(Boolean);

/** @param {Element} area */
export function clearErrors(area) {
  for (const each of area.querySelectorAll(".error")) each.remove();
  for (const each of area.querySelectorAll("[aria-invalid]")) each.removeAttribute("aria-invalid");
}

/**
 * @typedef {object} Blame
 * @property {(fault: Fault) => HTMLElement | undefined} [controlFor]
 * @property {(problem: Problem) => Part} [cureFor]
 */

/** Beside the control at fault, or else at the form's end. @param {Element} form @param {unknown} error @param {Blame} [blame] */
export function showError(form, error, { controlFor = (fault) => controlAt(form, fault), cureFor } = {}) {
  const problem = error instanceof Problem ? error : null;
  const control = problem?.faults.map(controlFor).find(Boolean);
  const note = problemNote(error, problem && cureFor?.(problem));
  (control?.closest(".field") ?? form).append(note);
  if (control) reveal(control);
  if (control && isControl(control)) control.ariaInvalid = "true";
  note.scrollIntoView({ block: "nearest" });
}

/**
 * Runs `work` when the form is sent. The button is never disabled, as it would lose the focus.
 * @param {HTMLFormElement} form @param {(pressed: string) => unknown} work Gets the value of the button.
 * @param {Blame} [blame]
 */
export function onSubmit(form, work, blame) {
  // The browser cannot point to a field that is folded away.
  form.addEventListener("invalid", ({ target }) => target instanceof Element && unfoldTo(target), true);
  // Enter in a fold that has a button of its own means that button, and not the form's first.
  form.addEventListener("keydown", (event) => {
    const own =
      event.target instanceof HTMLInputElement && event.target.closest("details")?.querySelector("button[value]");
    if (event.key !== "Enter" || !(own instanceof HTMLElement)) return;
    event.preventDefault();
    form.requestSubmit(own);
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    clearErrors(form);
    form.ariaBusy = "true";
    try {
      await work(event.submitter?.getAttribute("value") ?? "");
    } catch (error) {
      if (!isLeft(error)) showError(form, error, blame);
    } finally {
      form.ariaBusy = null;
    }
  });
  return form;
}

/** Adds a list of suggestions to a field of free text. @param {HTMLElement} whole @param {string[]} texts */
export function suggesting(whole, texts) {
  const list = whole.querySelector("datalist") ?? whole.appendChild(el("datalist", { id: newId() }));
  fill(
    list,
    texts.map((text) => new Option(text)),
  );
  whole.querySelector("input")?.setAttribute("list", list.id);
  return whole;
}
