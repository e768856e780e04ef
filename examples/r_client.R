# Uploads a data frame, trains, waits, predicts, explains, reads VIMP, forecasts and promotes.
# Usage: Rscript r_client.R URL FILE.csv
# docs/guides/clients.md says how to make the package rsfclient.
library(rsfclient)

given <- commandArgs(trailingOnly = TRUE)
client <- ApiClient$new(base_path = given[1])  # with keys: bearer_token = "..."
pbc <- read.csv(given[2])

# A request's constructor takes only text in a list, so the fields are set afterwards.
# Give a list as list(...), as the client would send a vector of length 1 as a single value.
request <- function(class, ...) list2env(list(...), class$new())

# One list per row, with blank text for NA, which is missing in any column.
as_rows <- function(frame) {
  cell <- function(value) if (is.na(value)) "" else if (is.factor(value)) as.character(value) else value
  lapply(seq_len(nrow(frame)), function(k) lapply(frame[k, , drop = FALSE], cell))
}

# The client returns a refusal, and does not raise it.
checked <- function(answer) {
  if (inherits(answer, "ApiResponse")) stop(answer$response$response_as_text())
  for (notice in answer$warnings) warning(notice$message, call. = FALSE)
  answer
}

dataset <- checked(DataSetsApi$new(client)$UploadRecords(request(RecordsUpload, rows = as_rows(pbc))))

# rfsrc(Surv(time, death) ~ ., pbc, ntree = 500, importance = "permute", seed = 1)
models <- ModelsApi$new(client)
model <- checked(models$TrainModel(request(
  TrainRequest, name = "from-r", dataset_id = dataset$id, time = "time", event = "death",
  event_values = list(1), params = TrainParams$new(n_trees = 500, seed = 1)
)))
while (model$status %in% c("queued", "running")) {
  model <- checked(models$GetModel(model$id, wait = 30))
}
if (model$status != "succeeded") stop(model$error$detail)
cat("error", model$oob_error, "\n")

# predict(forest, pbc[1:2, ])$survival
predictions <- PredictionsApi$new(client)
patients <- as_rows(pbc[1:2, ])
found <- checked(predictions$Predict(
  "from-r", request(PredictRequest, rows = patients, times = list(365, 1825))
))
survival <- t(sapply(found$predictions, function(row) unlist(row$survival)))
cat("survival", format(survival[1, ], digits = 15), "\n")

why <- checked(predictions$Explain("from-r", request(ExplainRequest, rows = patients, time = 1825)))
parts <- setNames(unlist(why$explanations[[1]]$contributions), unlist(why$features))
cat("explained", format(why$baseline + sum(parts), digits = 15), "\n")

# forest$importance
vimp <- checked(models$GetVimp("from-r"))
cat("leader", vimp$variables[[1]]$name, "\n")

# A model that is trained with `intervals` takes a `level`.
model <- checked(models$TrainModel(wait = 60, request(
  TrainRequest, name = "with-limits", dataset_id = dataset$id, time = "time", event = "death",
  params = TrainParams$new(n_trees = 40, intervals = TRUE, seed = 1)
)))
row <- checked(predictions$Predict(
  model$id, request(PredictRequest, rows = patients, times = list(1825), level = 0.9)
))$predictions[[1]]
cat("limits", format(unlist(c(row$survival_lower, row$survival_upper)), digits = 15), "\n")

# The deaths to come within a year, among those who are still alive.
ahead <- request(ForecastRequest, dataset_id = dataset$id, times = list(365), level = 0.9)
result <- checked(checked(AnalysesApi$new(client)$ForecastEvents(model$id, ahead, wait = 60))$result)
cat("forecast", format(unlist(c(result$expected, result$lower, result$upper)), digits = 15), "\n")

model <- checked(models$UpdateModel(model$id, request(MetadataChange, time_unit = "days")))
model <- checked(models$SetAlias(model$id, "production"))
cat("unit", checked(predictions$GetSignature("with-limits@production"))$time_unit, "\n")
