// The request that would train a model again.

/** What a model's roles hold besides the user's choices. */
const FOUND_IN_READING = ["missing", "decimal", "period", "day_first"];

/** Every role that was chosen, whether or not a form has a field for it. @param {Model} model @returns {Training} */
export function rolesOf({ roles }) {
  const chosen = Object.entries(roles).filter(([name, value]) => value && !FOUND_IN_READING.includes(name));
  /** @type {Training} */
  const given = Object.fromEntries(chosen);
  // The server makes repeated ids a group by itself, and turns terminal values into two causes.
  if (roles.group_column === roles.id_column) given.group_column = undefined;
  if (roles.layout !== "recurrent" || !roles.causes) return given;
  const [recurrence, terminal] = roles.causes;
  return { ...given, causes: undefined, event_values: recurrence.values, terminal_values: terminal.values };
}

/** Other data have their own last day, and may have censored rows. @param {Model} model @returns {Training} */
export function rolesForOtherData(model) {
  const roles = rolesOf(model);
  const span = spanOf(roles);
  return { ...roles, time: span ? { ...span, cutoff: null } : roles.time, all_events: false };
}

/** @param {Model} model @param {Dataset} dataset @returns {Training} */
export function requestOf(model, dataset) {
  const kinds = new Map(dataset.columns.map(({ name, kind }) => [name, kind]));
  const features = model.features.filter(({ name }) => kinds.has(name));
  return {
    name: model.name,
    dataset_id: dataset.id,
    ...(dataset.id === model.dataset_id ? rolesOf(model) : rolesForOtherData(model)),
    features: features.map(({ name }) => name),
    factors: features.filter(({ name, kind }) => kind === "factor" && kinds.get(name) !== kind).map(({ name }) => name),
    time_unit: model.time_unit ?? undefined,
    description: model.description ?? undefined,
    tags: model.tags.length ? model.tags : undefined,
    params: Object.fromEntries(Object.entries(model.params).filter(([name]) => model.given_params.includes(name))),
  };
}

/** The dates of a time, or null if it is one column. @param {{time?: string | Span}} roles */
export const spanOf = ({ time }) => (typeof time === "object" ? time : null);
