# Fit the data sets in a folder with TMB's random effects; write the time per fit and each objective.
# Usage: Rscript state_space.R FOLDER FRAMEWORK LAPLACE, from the folder that holds state_space.cpp.
# LAPLACE is "outside" for TMB's usual inner search, or "intern" for one on the tape.
source("tmb_tools.R")
library_name <- load_model("state_space")

log_values <- read("log_values")
starts <- read("starts")
data <- list()
for (what in c("catches", "log_median", "prior_sigma")) data[[what]] <- as.vector(read(what))
states <- read("states")

# Each data set has its own tape, which is not timed: that is quicker than swapping the data in.
models <- lapply(seq_len(nrow(starts)), function(row) {
  MakeADFun(c(data, list(log_value = log_values[row, ])),
            list(logs = starts[row, ], state = states[row, ]), random = "state",
            intern = arguments[3] == "intern", DLL = library_name, silent = TRUE)
})
fit <- function(model) nlminb(model$par, model$fn, model$gr)$objective
time_fits(models, fit)
