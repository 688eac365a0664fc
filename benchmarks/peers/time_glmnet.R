# Prints the seconds and the worst relative gap of glmnet's path. Arguments: exchange folder, tolerance, family.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
read_doubles <- function(name) {
  path <- file.path(arguments[1], name)
  readBin(path, "double", file.size(path) / 8)
}
y <- read_doubles("y")
x <- matrix(read_doubles("x"), nrow = length(y), byrow = TRUE)
strengths <- read_doubles("strengths")
family <- arguments[3]

squared_gap <- function(weights) {
  residuals <- y - as.matrix(x %*% weights)
  thresholds <- strengths * length(y)
  dual <- sweep(residuals, 2, pmax(1, apply(abs(crossprod(x, residuals)), 2, max) / thresholds), "/")
  primal <- colSums(residuals^2) / 2 + thresholds * Matrix::colSums(abs(weights))
  max(primal - colSums(dual * (y - dual / 2))) / (sum(y^2) / 2)
}

# The dual's value is the entropy of the probabilities, once they are shrunk towards the labels until they are feasible.
log_loss_gap <- function(by_class) {
  labels <- outer(y, seq_along(by_class) - 1, "==")
  gaps <- sapply(seq_along(strengths), function(point) {
    weights <- sapply(by_class, function(own) own[, point])
    odds <- exp(x %*% weights)
    probabilities <- odds / rowSums(odds)
    residuals <- labels - probabilities
    shrunk <- labels - residuals / max(1, abs(crossprod(x, residuals)) / (strengths[point] * length(y)))
    (sum(shrunk * log(pmax(shrunk, 1e-300))) - sum(log(probabilities[labels]))) / length(y) +
      strengths[point] * sum(abs(weights))
  })
  max(gaps) / log(length(by_class))
}

worst_gap <- function(weights) {
  switch(family,
    gaussian = squared_gap(weights),
    binomial = log_loss_gap(list(0 * weights, weights)),
    multinomial = log_loss_gap(weights)
  )
}

# glmnet does not stop on a gap, so it gets the loosest of its thresholds that reaches ours.
glmnet.control(fdev = 0, devmax = 1)
fit_at <- function(threshold) {
  glmnet(x, y, family, lambda = strengths, standardize = FALSE, intercept = FALSE, thresh = threshold, maxit = 1e8)
}
for (threshold in 10^-(7:20)) {
  gap <- worst_gap(fit_at(threshold)$beta)
  if (gap <= as.numeric(arguments[2])) break
}
cat(min(replicate(3, system.time(fit_at(threshold))[["elapsed"]])), gap)
