import type { components } from "./rsf.js";

type Schemas = components["schemas"];

async function send<Answer>(url: string, body?: unknown, method = "POST"): Promise<Answer> {
  const response = await fetch(url, { method, body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new Error((answer as Schemas["Problem"]).detail);
  return answer as Answer;
}

export async function fiveYearSurvival(model: string, patient: Record<string, unknown>) {
  const request: Schemas["PredictRequest"] = { rows: [patient], times: [1825] };
  const { predictions } = await send<Schemas["Predictions"]>(`${model}/predict`, request);
  return predictions[0]?.survival?.[0];
}

export async function concordance(model: string) {
  const job = await send<Schemas["Job"]>(`${model}/evaluate?wait=600`, {});
  // `kind` tells the compiler the type of `result`.
  return job.kind === "evaluate" ? job.result?.harrell_c : undefined;
}

/** Of a model that was trained with `intervals`. */
export async function fiveYearLimits(model: string, patient: Record<string, unknown>) {
  const request: Schemas["PredictRequest"] = { rows: [patient], times: [1825], level: 0.9 };
  const [row] = (await send<Schemas["Predictions"]>(`${model}/predict`, request)).predictions;
  return [row?.survival_lower?.[0], row?.survival_upper?.[0]];
}

/** The events to come among those who have had none, with a prediction interval. */
export async function eventsInAYear(model: string, dataset_id: string) {
  const request: Schemas["ForecastRequest"] = { dataset_id, times: [365], level: 0.9 };
  const { result } = await send<Schemas["ForecastJob"]>(`${model}/forecast?wait=600`, request);
  return [result?.expected[0], result?.lower[0], result?.upper[0]];
}

export async function promote(model: string) {
  return (await send<Schemas["Model"]>(`${model}/aliases/production`, undefined, "PUT")).aliases;
}
