// Typing in subjects. All that it knows of a model is the signature, which a predict key can read.

import { Draft } from "../../client/session.js";
import { Clock } from "../../parts/clock.js";
import { $, actions, button, el, hint } from "../../parts/dom.js";
import {
  choice,
  controlAt,
  field,
  flag,
  grid,
  isTicked,
  named,
  onSubmit,
  restore,
  select,
  set,
  stateOf,
  submit,
  suggesting,
  textOf,
} from "../../parts/forms.js";
import { rounded } from "../../parts/numbers.js";
import { resultsOf } from "../../parts/waiting.js";
import { answer, ELAPSED, isRecurrent } from "./answer.js";

const MOST_OPTIONS = 200;
const NEEDS_TAIL = ["beyond_follow_up", "thin_follow_up"];

/** @typedef {{name: string, elapsed: string, values: string[]}} Subject */

/** @param {Schemas["SignatureFeature"]} feature @param {string} value @param {boolean} required */
function featureField({ name, kind, labels, min, max, unit }, value, required) {
  if (labels && labels.length <= MOST_OPTIONS) {
    return field(name, select({ required }, [["", required ? "Choose…" : "(missing)"], ...labels], value));
  }
  const range = min != null && max != null && `${rounded(min)} to ${rounded(max)}`;
  const whole = field(name, el("input", { value, required }), [range, unit].filter(Boolean).join(" "));
  return kind === "factor" ? suggesting(whole, labels ?? []) : whole;
}

/** @param {Signature} signature @param {Subject} subject @param {boolean} isAlone */
function subjectFields(signature, { name, elapsed, values }, isAlone) {
  const legend = el("legend", {}, name);
  const naming = el("input", { name: "subject", value: name, required: true, maxLength: 100 });
  naming.oninput = () => legend.replaceChildren(naming.value);
  const lasted = el("input", { name: "elapsed", value: elapsed, type: "number", min: "0", step: "any" });
  const asked = signature.has_entry
    ? field(
        "Present age",
        Object.assign(lasted, { required: true }),
        "Or the time since this subject’s start, in the unit of the times below",
      )
    : field(
        signature.layout === "landmarks" ? "Time since this reading" : "Already event-free for",
        Object.assign(lasted, { placeholder: "0" }),
        "In the unit of the times below",
      );
  // A calculator starts blank, so a value that was merely forgotten must not count as missing.
  const features = signature.features.map((each, k) =>
    featureField(each, values[k] ?? "", isAlone && !each.has_missing),
  );
  return [
    legend,
    el("div", { className: "grid features" }, features),
    grid(asked, Object.assign(field("Name", naming), { hidden: isAlone })),
  ];
}

/** @param {Element} subject */
const featuresOf = (subject) => [
  .../** @type {NodeListOf<Control>} */ (subject.querySelectorAll(".features :is(input, select)")),
];

/**
 * @param {Signature} signature
 * @param {{most: number, typical?: string[]}} options `typical` holds a value for each feature of the first subject.
 */
export function subjectsForm(signature, { most, typical = [] }) {
  const clock = new Clock({ id: signature.model.id, time_unit: signature.time_unit }, most > 1);
  const draft = new Draft("subjects", signature.model.id, String(most));
  const area = el("div", { data: { ownDraft: "subjects" } });
  const add = button("Add a subject", () => {
    const subject = addSubject({ ...subjects()[area.children.length - 1], name: freeName() });
    $("[name=subject]", HTMLInputElement, subject).select();
    changed();
  });
  const hasCauses = signature.causes.length > 0 && !isRecurrent(signature);
  const followUp = `${rounded(signature.follow_up)} ${clock.own}`.trim();
  const form = el(
    "form",
    {},
    signature.has_entry &&
      hint(
        "This model’s times are ages: they count from each subject’s own start, such as birth or installation. Give the present age, and the times below count from there.",
      ),
    area,
    grid(
      clock.fields(`How far to look ahead, such as 1, 2.5, 5. The data reach ${followUp}.`),
      hasCauses && choice("cause", [["", "Any event"], ...signature.causes], "", "For the summary and the explanation"),
    ),
    signature.has_tail && flag("extrapolate", false, "Curves then go on by a fitted tail, which is an assumption."),
    actions(submit("Show the risk"), add),
  );
  const results = resultsOf(form);

  /** @returns {Subject[]} */
  const subjects = () =>
    [...area.children].map((each) => ({
      name: $("[name=subject]", HTMLInputElement, each).value,
      elapsed: textOf(each, "elapsed") ?? "",
      values: featuresOf(each).map((control) => control.value),
    }));
  const freeName = () =>
    [..."ABCDEFG"]
      .map((letter) => `Subject ${letter}`)
      .find((name) => !subjects().some((each) => each.name === name)) ?? "";

  function changed() {
    for (const subject of area.children) $("button", HTMLElement, subject).hidden = area.children.length === 1;
    add.hidden = area.children.length >= most;
    form.dispatchEvent(new Event("input"));
  }

  /** @param {Subject} given */
  function addSubject(given) {
    function remove() {
      subject.remove();
      changed();
      add.focus();
    }
    const subject = el("fieldset", {}, subjectFields(signature, given, most === 1), button("Remove", remove, "small"));
    return area.appendChild(subject);
  }

  /** @param {Fault} fault */
  function controlFor(fault) {
    const subject = area.children[fault.row ?? -1];
    if (!subject) return controlAt(form, fault);
    if (fault.column === ELAPSED) return named(subject, "elapsed");
    return featuresOf(subject)[signature.features.findIndex(({ name }) => name === fault.column)];
  }

  /** @param {Notice} notice */
  function cureFor({ code }) {
    function extrapolate() {
      set(named(form, "extrapolate"), true);
      form.requestSubmit();
    }
    return (
      signature.has_tail && NEEDS_TAIL.includes(code ?? "") && button("Look past the follow-up", extrapolate, "small")
    );
  }

  async function work() {
    const times = (await clock.read(form)) ?? [];
    const [cause, extrapolate] = [textOf(form, "cause"), isTicked(form, "extrapolate")];
    return answer({ signature, clock, subjects: subjects(), times, cause, extrapolate }, cureFor);
  }

  const kept = draft.load();
  (kept?.subjects ?? [{ name: most === 1 ? "This subject" : "Subject A", elapsed: "", values: typical }]).forEach(
    addSubject,
  );
  restore(form, kept?.fields);
  changed();
  form.addEventListener("input", () => draft.save({ subjects: subjects(), fields: stateOf(form) }));
  onSubmit(form, () => results.renew("The risks are ready, below the form.", work), { controlFor });
  return [form, results.whole];
}
