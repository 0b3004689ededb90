# An estimator of one's own: a weighted linear model of the log indices. It needs base R only.
# simtest passes a folder that holds a batch of data sets, and reads estimates.csv from it.
folder <- tail(commandArgs(trailingOnly = TRUE), 1)
observations <- read.csv(file.path(folder, "observations.csv"))
settings <- read.csv(file.path(folder, "settings.csv"))

keys <- paste0("indices.", observations$index, ".catchability")
observations$known <- as.numeric(settings$value[match(keys, settings$key)])

estimate <- function(data) {
  log_value <- log(data$value / ifelse(is.na(data$known), 1, data$known))
  years <- sort(unique(data$year))
  relative <- unique(data$index[is.na(data$known)])
  design <- cbind(outer(data$year, years, "=="), outer(data$index, relative, "==")) / data$sigma
  covariance <- solve(crossprod(design))
  effects <- covariance %*% crossprod(design, log_value / data$sigma)
  biomass <- exp(effects[seq_along(years)])
  data.frame(quantity = "biomass", year = years, estimate = biomass,
             se = biomass * sqrt(diag(covariance)[seq_along(years)]), status = "converged")
}

# A fit that fails becomes a row with its reason, and costs the rest of the batch nothing.
fits <- lapply(split(observations, observations$replicate), function(data) {
  rows <- tryCatch(estimate(data), error = function(error) {
    data.frame(quantity = NA, year = NA, estimate = NA, se = NA, status = conditionMessage(error))
  })
  cbind(replicate = data$replicate[1], rows)
})
write.csv(do.call(rbind, fits), file.path(folder, "estimates.csv"), row.names = FALSE)
