// The unit of a model's times, and the one in which the user asks. The browser keeps both.

import { Problem } from "./api.js";
import { show } from "./dom.js";
import { field, input, select } from "./forms.js";

const DAYS = { hours: 1 / 24, days: 1, weeks: 7, months: 365.25 / 12, years: 365.25 };

export class Clock {
  constructor(model) {
    const { time } = model.roles;
    this.key = `rsf-clock-${model.dataset_id ?? model.id}-${JSON.stringify(time)}`;
    this.isFixed = typeof time !== "string" || Boolean(model.reading?.durations.includes(time));
    const { own = "", asked = "", times = "" } = JSON.parse(localStorage.getItem(this.key)) ?? {};
    Object.assign(this, { own: this.isFixed ? "days" : own, asked, times });
  }

  get unit() {
    return this.own && (this.asked || this.own);
  }

  get scale() {
    return this.own ? DAYS[this.unit] / DAYS[this.own] : 1;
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
    return this.own ? `${show(count)} ${count === 1 ? this.unit.slice(0, -1) : this.unit}` : `time ${show(count)}`;
  }

  /** Fields for the units and the times. `read` takes what they hold. Beside other data, a known unit is locked. */
  fields(areTimesNeeded = true, isBesideOtherData = false) {
    const units = Object.keys(DAYS);
    const own = select(
      { disabled: this.isFixed || (isBesideOtherData && this.own !== "") },
      [["", "not said"], ...units],
      this.own,
    );
    const asked = select({}, [["", "the same"], ...units], this.asked);
    const times = input(
      "times",
      { value: this.times, required: areTimesNeeded },
      areTimesNeeded ? "Such as: 1, 2.5, 5" : "Blank for times across the follow-up",
    );
    const settle = () => (asked.disabled = !own.value);
    own.addEventListener("change", settle);
    settle();
    this.controls = { own, asked, times: times.querySelector("input") };
    return [field("Times in training were in", own), field("Ask and show in", asked), times];
  }

  /** The times in the data's unit, rising, or undefined if there are none. */
  read() {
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
    Object.assign(this, { own: own.value, asked: asked.value, times: times.value });
    localStorage.setItem(this.key, JSON.stringify({ own: this.own, asked: this.asked, times: this.times }));
    return numbers.length ? [...new Set(numbers)].sort((a, b) => a - b).map((time) => this.toOwn(time)) : undefined;
  }
}
