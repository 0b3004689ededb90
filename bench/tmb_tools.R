# What the TMB peers share. Their first two arguments are a folder of tables, and TMB's framework.
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
framework <- arguments[2]
suppressMessages(library(TMB))

# Compile MODEL.cpp if it has changed, load it, and return its library's name.
load_model <- function(model) {
  name <- paste0(model, "_", framework)
  original <- paste0(model, ".cpp")
  source_file <- file.path("build", paste0(name, ".cpp"))
  dir.create("build", showWarnings = FALSE)
  if (!file.exists(source_file) || file.mtime(original) > file.mtime(source_file)) {
    invisible(file.copy(original, source_file, overwrite = TRUE))
  }
  invisible(compile(source_file, flags = "-O3 -march=native", framework = framework,
                    safebounds = FALSE, safeunload = FALSE))
  dyn.load(dynlib(file.path("build", name)))
  name
}

read <- function(what) unname(as.matrix(read.table(file.path(folder, paste0(what, ".txt")))))

# A search from a start, which returns the least objective plus a constant. "plain" is nlminb on the
# parameters. "nlminb" and "BFGS" are preconditioned: they work in coordinates in which the Hessian
# at the optimum of the model's present data is the identity.
searcher <- function(model, search) {
  patient <- list(eval.max = 2000, iter.max = 2000)
  if (search == "plain") {
    return(function(start, constant = 0) {
      nlminb(start, model$fn, model$gr, control = patient)$objective + constant
    })
  }
  typical <- suppressWarnings(nlminb(model$par, model$fn, model$gr, control = patient)$par)
  root <- backsolve(chol(optimHess(typical, model$fn, model$gr)), diag(length(typical)))
  function(start, constant = 0) {
    objective <- function(z) model$fn(start + root %*% z) + constant
    gradient <- function(z) model$gr(start + root %*% z) %*% root
    if (search == "nlminb") {
      return(nlminb(0 * start, objective, gradient, control = list(rel.tol = 1e-8))$objective)
    }
    optim(0 * start, objective, gradient, method = "BFGS", control = list(maxit = 500))$value
  }
}

# Fit each case; write the processor time for each fit, and then each objective.
time_fits <- function(cases, fit) {
  invisible(gc())
  seconds <- system.time(objectives <- suppressWarnings(vapply(cases, fit, 0)))
  each <- (seconds[["user.self"]] + seconds[["sys.self"]]) / length(cases)
  writeLines(format(c(each, objectives), digits = 15), file.path(folder, "tmb.txt"))
}
