// Building the page's parts. Text from users only ever becomes text nodes.

/**
 * The first such element, which must exist.
 * @template {Element} T
 * @param {string} selector @param {new () => T} kind @param {ParentNode} [within] @returns {T}
 */
export function $(selector, kind, within = document) {
  const found = within.querySelector(selector);
  if (!(found instanceof kind)) throw new TypeError(`The page lacks ${selector}.`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]> & {data?: Record<string, string>}} [properties]
 * @param {...Part} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function el(tag, properties = {}, ...children) {
  const { data, ...own } = properties;
  const element = Object.assign(document.createElement(tag), own);
  Object.assign(element.dataset, data);
  fill(element, children);
  return element;
}

/** @param {Part} part @returns {(Node | string)[]} */
function nodesOf(part) {
  if (Array.isArray(part)) return part.flatMap(nodesOf);
  if (typeof part === "number") return [String(part)];
  return part ? [part] : [];
}

/** @param {Element} area @param {...Part} children */
export function fill(area, ...children) {
  area.replaceChildren(...nodesOf(children));
}

/** @param {string} path @param {Part} text */
export const link = (path, text, className = "") => el("a", { href: `#/${path}`, className }, text);
/** @param {...Part} parts */
export const hint = (...parts) => el("p", { className: "hint" }, parts);
/** The answer in a sentence. @param {...Part} parts */
export const headline = (...parts) => el("p", { className: "headline" }, parts);
/** @param {string} text @param {() => void} onclick */
export const button = (text, onclick, className = "") => el("button", { type: "button", onclick, className }, text);
/** @param {string} title @param {...Part} parts */
export const section = (title, ...parts) => el("section", {}, title && el("h2", {}, title), parts);
/** @param {string} title @param {...Part} parts */
export const fold = (title, ...parts) => el("details", {}, el("summary", {}, title), parts);
/** @param {...Part} parts */
export const actions = (...parts) => el("div", { className: "actions" }, parts);

/**
 * Named values. One that is false, null or undefined is left out.
 * @param {[string, Part][]} pairs @param {"figures" | "facts"} [className] Figures are large, and facts small.
 */
export function figures(pairs, className = "figures") {
  const shown = pairs.filter(([, value]) => nodesOf(value).length);
  const figure = (/** @type {[string, Part]} */ [name, value]) =>
    el("div", {}, el("dt", {}, name), el("dd", {}, value));
  return el("dl", { className }, shown.map(figure));
}

/** For screen readers. @param {string} text */
export function announce(text) {
  fill($("#announcer", HTMLElement), el("p", {}, text));
}
