// The unit of a model's times, which the server keeps, and the one in which the user asks, which the browser keeps.

import { Problem, changeIfAllowed } from "./api.js";
import { hint, show } from "./dom.js";
import { field, input, select } from "./forms.js";

const DAYS = new Map(
  Object.entries({
    seconds: 1 / 86400,
    minutes: 1 / 1440,
    hours: 1 / 24,
    days: 1,
    weeks: 7,
    months: 365.25 / 12,
    years: 365.25,
  }),
);
// These two follow `calendar_unit` and `Clock.moment` on the server.
const SHORT = {
  seconds: ["s", "sec"],
  minutes: ["min"],
  hours: ["h", "hr", "hrs"],
  days: ["d"],
  weeks: ["wk", "wks"],
  months: ["mo"],
  years: ["y", "yr", "yrs"],
};
const PLAIN_PLURAL = /(?<=\w{3})(?<![hisxz]e)(?<![su])s$/;

/** Such as `days` for `Day`. Any other unit stays as it is. */
function spelledOut(unit) {
  const word = unit.trim().toLowerCase();
  return [...DAYS.keys()].find((each) => [each, each.slice(0, -1), ...SHORT[each]].includes(word)) ?? unit;
}

export class Clock {
  constructor(model) {
    this.model = model;
    this.key = `rsf-clock-${model.dataset_id ?? model.id}-${JSON.stringify(model.roles.time)}`;
    const { own = "", asked = "", times = "" } = JSON.parse(localStorage.getItem(this.key)) ?? {};
    Object.assign(this, { own: spelledOut(model.time_unit ?? own), asked, times });
  }

  /** Only a calendar unit can be shown as another. */
  get unit() {
    return (DAYS.has(this.own) && this.asked) || this.own;
  }

  get scale() {
    return DAYS.has(this.own) ? DAYS.get(this.unit) / DAYS.get(this.own) : 1;
  }

  /** For a plot or a report. */
  get query() {
    return this.own ? { time_unit: this.unit, time_scale: this.scale } : {};
  }

  /** Rounded, so that 3 weeks are 21 days and no hair less. */
  toOwn(time) {
    return Number((time * this.scale).toPrecision(12));
  }

  toAsked(time) {
    return time === null ? null : Number((time / this.scale).toPrecision(12));
  }

  say(time) {
    const count = this.toAsked(time);
    return this.own
      ? `${show(count)} ${count === 1 ? this.unit.replace(PLAIN_PLURAL, "") : this.unit}`
      : `time ${show(count)}`;
  }

  /** Fields for the units and the times, for `read`. The model's unit is locked, and beside other data any is. */
  fields(areTimesNeeded = true, isBesideOtherData = false) {
    const units = [...DAYS.keys()];
    const own = select(
      { disabled: Boolean(this.model.time_unit) || (isBesideOtherData && this.own !== "") },
      [["", "not said"], ...new Set([...units, this.own].filter(Boolean))],
      this.own,
    );
    const asked = select({}, [["", "the same"], ...units], DAYS.has(this.own) ? this.asked : "");
    const times = input(
      "times",
      { value: this.times, required: areTimesNeeded },
      areTimesNeeded ? "Such as: 1, 2.5, 5" : "Blank for times across the follow-up",
    );
    const settle = () => (asked.disabled = !DAYS.has(own.value));
    own.addEventListener("change", settle);
    settle();
    this.controls = { own, asked, times: times.querySelector("input") };
    return [field("Times in training were in", own), field("Ask and show in", asked), times];
  }

  /** The times in the data's unit, rising, or undefined if there are none. */
  async read() {
    const { own, asked, times } = this.controls;
    const refuse = (detail) => new Problem({ detail, errors: [{ field: "times" }] });
    if (/\d,\d/.test(times.value))
      throw refuse("Put a space after each comma, and write a decimal with a point: 1, 2.5.");
    const numbers = times.value
      .split(/[\s,;]+/)
      .filter(Boolean)
      .map(Number);
    if (!numbers.every((time) => time >= 0 && Number.isFinite(time))) throw refuse("Times must be numbers, 0 or more.");
    if (times.required && !numbers.length) throw refuse("Give at least one time.");
    if (own.value && own.value !== this.own) await this.#store(own);
    Object.assign(this, { own: own.value, asked: asked.value, times: times.value });
    const kept = { own: this.model.time_unit ? "" : this.own, asked: this.asked, times: this.times };
    localStorage.setItem(this.key, JSON.stringify(kept));
    return numbers.length ? [...new Set(numbers)].sort((a, b) => a - b).map((time) => this.toOwn(time)) : undefined;
  }

  async #store(control) {
    const changed = await changeIfAllowed(`v1/models/${this.model.id}`, { time_unit: control.value });
    this.model.time_unit = changed?.time_unit ?? null;
    control.disabled = Boolean(changed);
    const news = changed
      ? "It is stored with the model. You can change it under Manage."
      : "Your key cannot change the model, so only this browser keeps the unit.";
    control.nextElementSibling?.remove();
    control.after(hint(news));
  }
}
