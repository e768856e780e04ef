// What this browser tab keeps: the API key, and what the user has typed. Signing out forgets both.

const KEY = "rsf-key";
const PREDICTS_ONLY = "rsf-predicts-only";

export const apiKey = () => sessionStorage.getItem(KEY);

/** @param {string} key */
export function signIn(key) {
  sessionStorage.setItem(KEY, key);
  sessionStorage.removeItem(PREDICTS_ONLY);
}

export function signOut() {
  sessionStorage.clear();
  location.reload();
}

/** No route tells a key's role, so it is learnt from the first refusal to read. */
export const predictsOnly = () => sessionStorage.getItem(PREDICTS_ONLY) !== null;
export const notePredictsOnly = () => sessionStorage.setItem(PREDICTS_ONLY, "yes");

/** A value that outlasts a reload, and a look at another view. */
export class Draft {
  /** @param {...(string | null)} names */
  constructor(...names) {
    this.key = `rsf-draft-${JSON.stringify(names)}`;
  }

  /** @returns {any} Null if there is none. */
  load() {
    return JSON.parse(sessionStorage.getItem(this.key) ?? "null");
  }

  /** @param {unknown} value */
  save(value) {
    try {
      sessionStorage.setItem(this.key, JSON.stringify(value));
    } catch {
      this.drop(); // The storage is full. The form still works, and an older draft would mislead.
    }
  }

  drop() {
    sessionStorage.removeItem(this.key);
  }
}
