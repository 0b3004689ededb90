# Fit the data sets in a folder with TMB; write the time per fit and each objective.
# Usage: Rscript smpar.R FOLDER FRAMEWORK SEARCH, from the folder that holds smpar.cpp.
# SEARCH is as in tmb_tools.R.
source("tmb_tools.R")
name <- load_model("smpar")

log_values <- read("log_values")
starts <- read("starts")
data <- list(log_value = colMeans(log_values), selectivity = read("selectivity"))
for (what in c("catches", "sigma", "year", "catchability", "initial_shares", "initial_fixed",
               "loss", "time", "recruitment_sigma")) data[[what]] <- as.vector(read(what))
years <- length(data$catches)
typical <- colMeans(starts)
parameters <- list(log_initial = typical[1], log_recruitment = typical[1 + seq_len(years)],
                   log_q = typical[-seq_len(1 + years)])
model <- MakeADFun(data, parameters, DLL = name, silent = TRUE)
search <- searcher(model, arguments[3])

fit <- function(row) {
  model$env$data$log_value <- log_values[row, ]
  search(starts[row, ])
}
invisible(suppressWarnings(fit(1)))  # R compiles a function when it is first called
time_fits(seq_len(nrow(starts)), fit)
