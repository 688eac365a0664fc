# SuSiE's 95% credible sets for each trait, with its default settings. Arguments: the folder, and the number of rows.
# Prints the mean seconds, and then for each trait its number of sets, and each set's size and markers from 0.
arguments <- commandArgs(trailingOnly = TRUE)
rows <- as.integer(arguments[2])
read <- function(name) {
  path <- file.path(arguments[1], name)
  readBin(path, "double", file.size(path) / 8)
}
markers <- matrix(read("markers"), nrow = rows, byrow = TRUE)
traits <- matrix(read("traits"), nrow = rows)
numbers <- c()
start <- proc.time()[["elapsed"]]
for (trait in seq_len(ncol(traits))) {
  sets <- susieR::susie(markers, traits[, trait])$sets$cs
  numbers <- c(numbers, length(sets), unlist(lapply(sets, function(set) c(length(set), set - 1))))
}
cat((proc.time()[["elapsed"]] - start) / ncol(traits), numbers)
