// Buttons that mend a warning or an error about the roles, by changing the fields as the user would.

import { button } from "../../parts/dom.js";
import { boxesOf, named, reveal, set, textOf } from "../../parts/forms.js";
import { LABELS } from "../../parts/labels.js";

/** @param {string} text @param {() => void} change */
const cure = (text, change) => button(text, change, "small");

/** @param {HTMLElement} group @param {boolean} isSwapped */
function stateEvents(group, isSwapped) {
  for (const box of boxesOf(group)) box.checked = box.checked !== isSwapped;
  reveal(group);
  group.dispatchEvent(new Event("input", { bubbles: true }));
}

/**
 * @param {Element} root The role fields.
 * @param {Notice & {faults?: Fault[]}} doubt A warning or a Problem.
 * @returns {Part}
 */
export function roleCure(root, { code, column, message, faults }) {
  const change = (/** @type {Record<string, string | boolean>} */ values) => () => {
    for (const [name, value] of Object.entries(values)) set(named(root, name), value);
  };
  const group = named(root, "event_values");
  if (code === "inverted_event" && group) {
    return [
      cure("Swap events and censored rows", () => stateEvents(group, true)),
      cure("It is right", () => stateEvents(group, false)),
    ];
  }
  if (column) {
    const asLog = (/** @type {string} */ layout) => change({ id_column: column, group_column: "", layout });
    const format = message.match(/`format` '(%[^']+)'/)?.[1];
    const isAboutTime = column === textOf(root, "time");
    /** @type {Record<string, Part>} */
    const cures = {
      repeated_subjects: cure(`Keep the rows of one ${column} together`, change({ group_column: column })),
      looks_like_periods: [
        cure(`Take the rows of one ${column} as its history`, asLog("periods")),
        cure("Predict the life that remains after each row", asLog("landmarks")),
      ],
      looks_recurrent: cure(`Count the repeated events of each ${column}`, asLog("recurrent")),
      looks_like_entry: !isAboutTime && cure(`Use ${column} as the entry time`, change({ entry: column })),
      looks_like_counts: cure(`Use ${column} as subjects per row`, change({ count_column: column })),
      weights_look_like_counts: cure("They are counts", change({ weight_column: "", count_column: column })),
      looks_like_dates:
        format && cure("They are dates: choose the end date", change({ end: textOf(root, "end") ?? "" })),
    };
    if (cures[code ?? ""]) return cures[code ?? ""];
  }
  // The server's cure for dates that are written as numbers.
  const format = message.match(/such as \d+, give the `format` '(%[^']+)'/)?.[1];
  if (format && named(root, "format")) return cure("They are dates such as 20240131", change({ format }));
  const mentioned = [...message.matchAll(/`(\w+)`/g)].map(([, name]) => name);
  const name = [faults?.[0]?.field?.split(".").at(-1) ?? "", ...mentioned].find((each) => named(root, each));
  const control = name && named(root, name);
  if (!control) return null;
  if (["drop_incomplete", "censored_if_blank"].includes(name)) return cure(LABELS[name], change({ [name]: true }));
  return cure(`Go to “${LABELS[name]}”`, () => reveal(control));
}
