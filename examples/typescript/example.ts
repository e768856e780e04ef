import type { components } from "./rsf.js";

type Schemas = components["schemas"];

async function post<Answer>(url: string, body: unknown): Promise<Answer> {
  const response = await fetch(url, { method: "POST", body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new Error((answer as Schemas["Problem"]).detail);
  return answer as Answer;
}

export async function fiveYearSurvival(model: string, patient: Record<string, unknown>) {
  const request: Schemas["PredictRequest"] = { rows: [patient], times: [1825] };
  const { predictions } = await post<Schemas["Predictions"]>(`${model}/predict`, request);
  return predictions[0]?.survival?.[0];
}

export async function concordance(model: string) {
  const job = await post<Schemas["Job"]>(`${model}/evaluate?wait=600`, {});
  // `kind` tells the compiler the type of `result`.
  return job.kind === "evaluate" ? job.result?.harrell_c : undefined;
}
