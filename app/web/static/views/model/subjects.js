// The tab in which a few subjects are typed in and compared.

import { call } from "../../client/api.js";
import { hint, section } from "../../parts/dom.js";
import { subjectsForm } from "../subjects/form.js";

const MOST_SUBJECTS = 6;

/** @param {Column | undefined} column */
function typical(column) {
  const median = column?.median == null ? "" : String(Number(column.median.toPrecision(4)));
  return column?.top_labels[0]?.label ?? median;
}

/** @param {Opened} opened */
export async function subjects({ model, dataset }) {
  /** @type {Signature} */
  const signature = await call(`v1/models/${model.id}/signature`);
  const columns = new Map(dataset?.columns.map((column) => [column.name, column]));
  return section(
    "Who are they?",
    hint(
      dataset && "The first starts with each feature’s median or commonest value. ",
      "A blank field is a missing value.",
    ),
    subjectsForm(signature, {
      most: MOST_SUBJECTS,
      typical: signature.features.map(({ name }) => typical(columns.get(name))),
    }),
  );
}
