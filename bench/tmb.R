# Fit the data sets in a folder with TMB and nlminb; write each objective and the time per fit.
# Usage: Rscript tmb.R FOLDER FRAMEWORK, from the folder that holds smpar.cpp.
source("tmb_tools.R")
name <- load_model("smpar")

log_values <- read("log_values")
starts <- read("starts")
data <- list(log_value = log_values[1, ], selectivity = read("selectivity"))
for (what in c("catches", "sigma", "year", "catchability", "initial_shares", "initial_fixed",
               "loss", "time", "recruitment_sigma")) data[[what]] <- as.vector(read(what))
parameters <- list(log_initial = 0, log_recruitment = starts[1, 1 + seq_along(data$catches)],
                   log_q = numeric(max(data$catchability) + 1))
model <- MakeADFun(data, parameters, DLL = name, silent = TRUE)

fit <- function(row) {
  model$env$data$log_value <- log_values[row, ]
  nlminb(starts[row, ], model$fn, model$gr, control = list(eval.max = 1000, iter.max = 500))$objective
}
invisible(suppressWarnings(fit(1)))
seconds <- system.time(objectives <- suppressWarnings(vapply(seq_len(nrow(starts)), fit, 0)))
write_results(seconds[["elapsed"]], objectives)
