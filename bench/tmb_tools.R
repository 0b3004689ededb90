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

write_results <- function(seconds, objectives) {
  writeLines(format(c(seconds / length(objectives), objectives), digits = 15),
             file.path(folder, "tmb.txt"))
}
