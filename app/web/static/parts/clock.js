// The unit of a model's times, which the server keeps, and the one in which the user asks, which the browser keeps.

import { call, hasCode, refusal } from "../client/api.js";
import { hint } from "./dom.js";
import { field, input, numbersOf, offer, select, textOf } from "./forms.js";
import { rounded } from "./numbers.js";

/** The days in each unit, and its short names. These follow `calendar_unit` and `counted` on the server. */
const CALENDAR = new Map([
  ["seconds", { days: 1 / 86400, short: ["s", "sec"] }],
  ["minutes", { days: 1 / 1440, short: ["min"] }],
  ["hours", { days: 1 / 24, short: ["h", "hr", "hrs"] }],
  ["days", { days: 1, short: ["d"] }],
  ["weeks", { days: 7, short: ["wk", "wks"] }],
  ["months", { days: 365.25 / 12, short: ["mo"] }],
  ["years", { days: 365.25, short: ["y", "yr", "yrs"] }],
]);
const PLAIN_PLURAL = /(?<=\w{3})(?<![hisxz]e)(?<![su])s$/;

export const UNITS = [...CALENDAR.keys()];

/** Such as `days` for `Day`. Any other unit stays as it is. @param {string} unit */
function spelledOut(unit) {
  const word = unit.trim().toLowerCase();
  return [...CALENDAR].find(([name, { short }]) => [name, name.slice(0, -1), ...short].includes(word))?.[0] ?? unit;
}

/** @param {string} unit */
export const singular = (unit) => unit.replace(PLAIN_PLURAL, "");

export class Clock {
  /**
   * @param {{id: string, time_unit?: string | null}} model
   * @param {boolean} [isOwners] Only they can know a unit that the model lacks. Anyone else would guess.
   */
  constructor(model, isOwners = true) {
    this.model = model;
    this.isOwners = isOwners;
    this.key = `rsf-clock-${model.id}`;
    const kept = JSON.parse(localStorage.getItem(this.key) ?? "{}");
    /** @type {string} */
    this.own = spelledOut(model.time_unit ?? ((isOwners && kept.own) || ""));
    /** @type {string} */
    this.asked = kept.asked ?? "";
  }

  /** Only a calendar unit can be shown as another. */
  get unit() {
    return (CALENDAR.has(this.own) && this.asked) || this.own;
  }

  get scale() {
    return (CALENDAR.get(this.unit)?.days ?? 1) / (CALENDAR.get(this.own)?.days ?? 1);
  }

  /** For a plot or a report. */
  get query() {
    return this.own ? { time_unit: this.unit, time_scale: this.scale } : {};
  }

  /** Rounded, so that 3 weeks are 21 days and no hair less. @param {number} time */
  toOwn(time) {
    return Number((time * this.scale).toPrecision(12));
  }

  /** @param {number} time */
  toAsked(time) {
    return Number((time / this.scale).toPrecision(12));
  }

  /** @param {number} time */
  say(time) {
    const count = this.toAsked(time);
    return this.own ? `${rounded(count)} ${count === 1 ? singular(this.unit) : this.unit}` : `time ${rounded(count)}`;
  }

  /** A length of time, for "within …". @param {number} time */
  span(time) {
    return this.own ? this.say(time) : `${rounded(time)} ${time === 1 ? "unit" : "units"} of time`;
  }

  /** The period of a discount rate: a year where the calendar gives one, and how many of the model's units it holds. */
  get period() {
    const days = CALENDAR.get(this.own)?.days;
    return days ? { name: "year", length: 365.25 / days } : { name: singular(this.own) || "unit of time", length: 1 };
  }

  /** A column's title. @param {string} what */
  titled(what) {
    return this.unit ? `${what} (${this.unit})` : what;
  }

  /** Fields for `read`: the times, their unit, and the model's unit if it has none. @param {string} help */
  fields(help, required = true) {
    const own = select({ name: "own_unit" }, [["", "not said"], ...UNITS], this.own);
    const asked = select({ name: "asked_unit" }, []);
    const settle = () => {
      const unit = this.model.time_unit ? this.own : own.value;
      const others = CALENDAR.has(unit) ? UNITS.filter((each) => each !== unit) : [];
      offer(asked, [["", unit || "the data’s unit"], ...others], asked.options.length ? asked.value : this.asked);
      asked.disabled = !others.length;
    };
    own.addEventListener("input", settle);
    settle();
    return [
      input("times", { required }, help),
      !this.model.time_unit && this.isOwners && field("Times in training were in", own),
      field("Ask and show in", asked),
    ];
  }

  /** The times in the model's unit, rising, or undefined if there are none. @param {Element} form */
  async read(form) {
    const times = numbersOf(form, "times");
    if (!times && form.querySelector("[name=times]:required")) throw refusal("times", "Give at least one time.");
    const control = form.querySelector("select[name=own_unit]:enabled");
    if (control instanceof HTMLSelectElement && control.value !== this.own) {
      this.own = control.value;
      if (this.own) await this.#store(control);
    }
    this.asked = textOf(form, "asked_unit") ?? "";
    localStorage.setItem(this.key, JSON.stringify({ own: this.model.time_unit ? "" : this.own, asked: this.asked }));
    return times?.map((time) => this.toOwn(time));
  }

  /** @param {HTMLSelectElement} control */
  async #store(control) {
    let news = "It is stored with the model. You can change it under Manage.";
    try {
      await call(`v1/models/${this.model.id}`, { method: "PATCH", body: { time_unit: this.own } });
      this.model.time_unit = this.own;
      control.disabled = true;
    } catch (error) {
      if (!hasCode(error, "forbidden")) throw error;
      news = "Your key cannot change the model, so only this browser keeps the unit.";
    }
    control.nextElementSibling?.remove();
    control.after(hint(news));
  }
}
