# Prints the seconds of cv.glmnet with five folds and its other defaults. Argument: the exchange folder.
suppressMessages(library(glmnet))
read_doubles <- function(name) {
  path <- file.path(commandArgs(trailingOnly = TRUE)[1], name)
  readBin(path, "double", file.size(path) / 8)
}
y <- read_doubles("y")
x <- matrix(read_doubles("x"), nrow = length(y), byrow = TRUE)
cat(min(replicate(if (length(x) > 1e6) 1 else 5, system.time(cv.glmnet(x, y, nfolds = 5))[["elapsed"]])))
