# Fit the data sets in a folder with TMB; write the time per fit and each objective.
# Usage: Rscript catch_at_age.R FOLDER FRAMEWORK SEARCH, from the folder that holds catch_at_age.cpp.
# SEARCH is "nlminb" or "BFGS". Both work in coordinates in which one stored Hessian is the identity.
source("tmb_tools.R")
library_name <- load_model("catch_at_age")

observed <- read("observed")
start <- as.vector(read("start"))
saturated <- as.vector(read("saturated"))
data <- list(observed = colMeans(observed))
for (what in c("weight", "fecundity", "constants")) data[[what]] <- as.vector(read(what))
model <- MakeADFun(data, list(point = start), DLL = library_name, silent = TRUE)
typical <- nlminb(start, model$fn, model$gr, control = list(eval.max = 2000, iter.max = 2000))$par
root <- backsolve(chol(optimHess(typical, model$fn, model$gr)), diag(length(start)))

fit <- function(row) {
  model$env$data$observed <- observed[row, ]
  objective <- function(z) model$fn(start + root %*% z) + saturated[row]
  gradient <- function(z) model$gr(start + root %*% z) %*% root
  if (arguments[3] == "nlminb") {
    return(nlminb(0 * start, objective, gradient, control = list(rel.tol = 1e-8))$objective)
  }
  optim(0 * start, objective, gradient, method = "BFGS", control = list(maxit = 500))$value
}
invisible(suppressWarnings(fit(1)))
invisible(gc())
seconds <- system.time(objectives <- suppressWarnings(vapply(seq_len(nrow(observed)), fit, 0)))
write_results(seconds[["user.self"]] + seconds[["sys.self"]], objectives)
