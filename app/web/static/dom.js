// Building the page's parts. Text from users only ever becomes text nodes.

export const $ = (selector) => document.querySelector(selector);

/** Children that are false, null or undefined are left out. */
export function el(tag, { data, ...properties } = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  Object.assign(element.dataset, data);
  fill(element, ...children);
  return element;
}

export function fill(area, ...children) {
  area.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
}

export const link = (path, text, className = "") => el("a", { href: `#/${path}`, className }, text);
export const hint = (...parts) => el("p", { className: "hint" }, parts);
export const button = (text, onclick, className = "") => el("button", { type: "button", onclick, className }, text);
export const section = (title, ...parts) => el("section", {}, title && el("h2", {}, title), parts);
export const fold = (title, ...parts) => el("details", {}, el("summary", {}, title), parts);
export const actions = (...parts) => el("div", { className: "actions" }, parts);

export function figures(pairs) {
  const figure = ([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, show(value)));
  return el("dl", { className: "figures" }, pairs.filter(Boolean).map(figure));
}

export function show(value) {
  if (typeof value !== "number") return value ?? "–";
  return Number.isInteger(value) ? String(value) : String(Number(value.toPrecision(4)));
}

export const moment = (text) => new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** For screen readers. */
export function announce(text) {
  $("#announcer").replaceChildren(el("p", {}, text));
}

export function go(path) {
  location.hash = `#/${path}`;
}

export const refresh = () => dispatchEvent(new Event("hashchange"));

/** Keeps a choice in the address, for reloads and links. */
export function remember(name, value) {
  const [path, search] = location.hash.split("?");
  const query = new URLSearchParams(search);
  if (value) query.set(name, value);
  else query.delete(name);
  history.replaceState(null, "", (path || "#/datasets") + (query.size ? `?${query}` : ""));
}

/** Whether work ended only because its view was left. */
export const isLeft = (error) => error?.name === "AbortError";

export function confirmed(question) {
  const dialog = $("#confirm");
  dialog.querySelector("p").textContent = question;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}
