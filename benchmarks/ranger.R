# ranger's counterpart of contestants.py:  Rscript ranger.R FOLDER REPEATS TREES MIN_ROWS CORES OOB PREDICTS
suppressMessages(library(ranger))
given <- commandArgs(trailingOnly = TRUE)
folder <- given[1]
numbers <- as.integer(given[-1])
load_part <- function(part) read.csv(file.path(folder, paste0(part, ".csv")))
report <- function(name, value) {
  cat(name, format(value, scientific = FALSE), "\n")
  flush(stdout())
}
timed <- function(name, work) {
  began <- Sys.time()
  force(work)
  report(name, as.numeric(Sys.time() - began, units = "secs"))
  work
}
# Up to 0.14.1, min.node.size bounds the leaves of a survival tree. Later versions call that min.bucket.
leaf_size <- list(numbers[3])
names(leaf_size) <- if ("min.bucket" %in% names(formals(ranger))) "min.bucket" else "min.node.size"
grow <- function(data, seed, trees = numbers[2]) {
  do.call(ranger, c(leaf_size, list(
    x = quote(data[-(1:2)]), y = quote(survival::Surv(data$time, data$event)), num.trees = trees,
    mtry = ceiling(sqrt(ncol(data) - 2)), splitrule = "extratrees", num.random.splits = 10,
    oob.error = numbers[5] == 1, num.threads = numbers[4], seed = seed, verbose = FALSE)))
}
curves <- function(model, rows) predict(model, rows, num.threads = numbers[4], verbose = FALSE)

data <- load_part("all")
test <- load_part("test")
invisible(grow(head(data, 300), 1, 40))
started <- Sys.time()
for (seed in seq_len(numbers[1])) {
  if (as.numeric(Sys.time() - started, units = "secs") > 8) break
  model <- timed("fit", grow(data, seed))
  if (seed == 1 && numbers[6] == 1) {
    report("size", as.numeric(object.size(model$forest)))
    for (count in c(1, 1000)) {
      rows <- test[(seq_len(count) - 1) %% nrow(test) + 1, ]
      for (run in seq_len(if (count == 1) 3 else 1)) timed(paste0("predict", count), curves(model, rows))
    }
    if (file.exists(file.path(folder, "train.csv"))) model <- grow(load_part("train"), seed)
    risk <- rowSums(curves(model, test)$chf)
    write(risk, file.path(folder, "ranger.risk"), ncolumns = 1)
  }
  rm(model)
}
