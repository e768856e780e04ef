// The lifetime of the view that is shown, and the address that names it.

let view = new AbortController();

/** It is aborted when the view is left, which ends the view's calls and pauses. */
export const viewSignal = () => view.signal;

/** Gives the next view's signal. */
export function leaveView() {
  view.abort();
  view = new AbortController();
  return view.signal;
}

/** Whether work ended only because its view was left. @param {unknown} error */
export const isLeft = (error) => error instanceof DOMException && error.name === "AbortError";

/** @param {number} seconds */
export async function pause(seconds) {
  const { signal } = view;
  await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
  signal.throwIfAborted();
}

/** @param {string} path */
export function go(path) {
  location.hash = `#/${path}`;
}

export const refresh = () => dispatchEvent(new Event("hashchange"));

/** Keeps a choice in the address, for reloads and links. @param {string} name @param {string | string[]} values */
export function remember(name, values) {
  const [path, search] = location.hash.split("?");
  const query = new URLSearchParams(search);
  query.delete(name);
  for (const value of [values].flat().filter(Boolean)) query.append(name, value);
  history.replaceState(null, "", (path || "#/datasets") + (query.size ? `?${query}` : ""));
}
