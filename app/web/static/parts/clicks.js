// A click is lost if its button moves away while the mouse is down, so what arrives meanwhile waits.

/** @type {Promise<unknown>} */
let released = Promise.resolve();

addEventListener("pointerdown", ({ target, button }) => {
  if (button !== 0 || !(target instanceof Element && target.closest("a, button, summary, .tick"))) return;
  released = new Promise((resolve) => {
    // The click follows the release in the same task.
    for (const type of ["pointerup", "pointercancel"])
      addEventListener(type, () => setTimeout(resolve), { once: true });
  });
});

/** Resolves as soon as no control is held down. */
export const betweenClicks = () => released;
