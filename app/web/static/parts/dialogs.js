// The two questions that interrupt: for a key, and before a deletion.

import { signIn } from "../client/session.js";
import { viewSignal } from "../client/view.js";
import { $, el } from "./dom.js";

/** @type {Promise<boolean> | null} */
let asking = null;

/** Whether a key was given. All calls that need one share the dialog. @param {string | null} complaint */
export function askForKey(complaint) {
  asking ??= new Promise((resolve) => {
    const dialog = $("#key", HTMLDialogElement);
    const input = $("input", HTMLInputElement, dialog);
    dialog.querySelector(".error")?.remove();
    dialog.returnValue = input.value = "";
    dialog.showModal();
    if (complaint) input.after(el("p", { className: "error", role: "alert" }, complaint));
    dialog.onclose = () => {
      asking = null;
      if (dialog.returnValue) signIn(input.value.trim());
      input.value = "";
      resolve(Boolean(dialog.returnValue));
    };
  });
  return asking;
}

/** Leaving the view answers no. @param {string} question @returns {Promise<boolean>} */
export function confirmed(question) {
  const dialog = $("#confirm", HTMLDialogElement);
  $("p", HTMLElement, dialog).textContent = question;
  dialog.returnValue = "";
  dialog.showModal();
  viewSignal().addEventListener("abort", () => dialog.close(""));
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "yes");
  });
}
