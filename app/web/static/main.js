// Joining the four steps.

import { call } from "./api.js";
import { setUpUpload } from "./data.js";
import { $, showError } from "./dom.js";
import { showModel } from "./model.js";
import { offerSubjects, setUpSubjects } from "./subjects.js";
import { offerTraining, setUpTraining } from "./training.js";

function startAfresh() {
  for (const step of ["#training", "#model", "#prediction"]) $(step).hidden = true;
}

function openModel(model, dataset) {
  showModel(model);
  offerSubjects(model, dataset);
  $("#model").scrollIntoView({ block: "start" });
}

async function offerExistingModels() {
  const models = (await call("v1/models")).items.filter((model) => model.status === "succeeded");
  const select = $("#existing select");
  select.append(new Option("Choose…"), ...models.map(({ name, version }) => new Option(`${name}@${version}`)));
  select.addEventListener("change", async () => {
    const model = models[select.selectedIndex - 1];
    if (!model) return;
    const dataset = model.dataset_id && (await call(`v1/datasets/${model.dataset_id}`).catch(() => null));
    openModel(model, dataset);
  });
  $("#existing").hidden = !models.length;
}

setUpUpload(startAfresh, offerTraining);
setUpTraining(openModel);
setUpSubjects();
offerExistingModels().catch((error) => showError($("#upload"), error.message));
