# Fit the data sets in a folder with TMB; write the time per fit and each objective.
# Usage: Rscript catch_at_age.R FOLDER FRAMEWORK SEARCH, from the folder that holds catch_at_age.cpp.
# SEARCH is as in tmb_tools.R.
source("tmb_tools.R")
library_name <- load_model("catch_at_age")

observed <- read("observed")
start <- as.vector(read("start"))
saturated <- as.vector(read("saturated"))
data <- list(observed = colMeans(observed))
for (what in c("weight", "fecundity", "constants")) data[[what]] <- as.vector(read(what))
model <- MakeADFun(data, list(point = start), DLL = library_name, silent = TRUE)
search <- searcher(model, arguments[3])

fit <- function(row) {
  model$env$data$observed <- observed[row, ]
  search(start, saturated[row])
}
invisible(suppressWarnings(fit(1)))  # R compiles a function when it is first called
time_fits(seq_len(nrow(observed)), fit)
