// One subject's risk, for someone whose key can only predict. It needs nothing but the model's signature.

import { call } from "../client/api.js";
import { go } from "../client/view.js";
import { actions, el, hint, section } from "../parts/dom.js";
import { field, grid, onSubmit, submit } from "../parts/forms.js";
import { refOf } from "../parts/labels.js";
import { subjectsForm } from "./subjects/form.js";

/** @param {string} [ref] */
export async function calculator(ref) {
  if (!ref) return choosing();
  /** @type {Signature} */
  const signature = await call(`v1/models/${ref}/signature`);
  return [
    el("h1", {}, `Risk calculator: ${refOf(signature.model)}`),
    signature.description && el("p", { className: "description" }, signature.description),
    section("Who is it?", subjectsForm(signature, { most: 1 })),
  ];
}

/** Such a key cannot list the models. */
function choosing() {
  const name = el("input", { required: true, autocapitalize: "none" });
  const help = "Its name, such as liver or liver@production. Its owners can tell you.";
  const form = el("form", {}, grid(field("Model", name, help)), actions(submit("Open the calculator")));
  async function open() {
    const ref = encodeURIComponent(name.value.trim()).replace("%40", "@");
    await call(`v1/models/${ref}/signature`);
    go(`calculator/${ref}`);
  }
  return [
    el("h1", {}, "Risk calculator"),
    hint("It gives one subject’s risk from a model on this server."),
    section("", onSubmit(form, open)),
  ];
}
