# One timed run of mclust. It prints JSON.
#   mixture STEM ROWS GROUPS     full covariances on binary data
#   search FILE LEFT_OUT         the default search on a CSV file
suppressMessages(library(mclust))
arguments <- commandArgs(trailingOnly = TRUE)
set.seed(1)
if (arguments[1] == "mixture") {
  column <- function(ending) readBin(paste0(arguments[2], ending), "double", file.size(paste0(arguments[2], ending)) / 8)
  data <- cbind(matrix(column(".x"), nrow = as.integer(arguments[3]), byrow = TRUE), column(".y"))
  run <- function() Mclust(data, G = as.integer(arguments[4]), modelNames = "VVV", verbose = FALSE)
} else {
  data <- read.csv(arguments[2])
  data[[arguments[3]]] <- NULL
  run <- function() Mclust(data, verbose = FALSE)
}
seconds <- system.time(result <- run())[["elapsed"]]
cat(sprintf('{"seconds": %f, "model": "%s", "clusters": [%s]}', seconds, result$modelName, paste(result$classification, collapse = ",")))
