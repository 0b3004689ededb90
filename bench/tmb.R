# Fit the data sets in a folder with TMB and nlminb; write each objective and the time per fit.
# Usage: Rscript tmb.R FOLDER FRAMEWORK, from the folder that holds smpar.cpp.
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
framework <- arguments[2]
suppressMessages(library(TMB))

name <- paste0("smpar_", framework)
source_file <- file.path("build", paste0(name, ".cpp"))
dir.create("build", showWarnings = FALSE)
if (!file.exists(source_file) || file.mtime("smpar.cpp") > file.mtime(source_file)) {
  invisible(file.copy("smpar.cpp", source_file, overwrite = TRUE))
}
invisible(compile(source_file, flags = "-O3 -march=native", framework = framework,
                  safebounds = FALSE, safeunload = FALSE))
dyn.load(dynlib(file.path("build", name)))

read <- function(what) unname(as.matrix(read.table(file.path(folder, paste0(what, ".txt")))))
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
writeLines(format(c(seconds[["elapsed"]] / nrow(starts), objectives), digits = 15),
           file.path(folder, "tmb.txt"))
