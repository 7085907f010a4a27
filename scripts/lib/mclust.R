# One timed run of mclust. It prints JSON.
#   mixture STEM ROWS GROUPS     full covariances on binary data
#   search FILE LEFT_OUT         the default search on a CSV file
#   bootstrap STEM ROWS GROUPS   MclustBootstrap with 200 refits of VVI
#   test STEM ROWS GROUPS        mclustBootstrapLRT with 99 replicates of VVI, up to that many groups against one more
suppressMessages(library(mclust))
arguments <- commandArgs(trailingOnly = TRUE)
set.seed(1)
if (arguments[1] != "search") {
  column <- function(ending) readBin(paste0(arguments[2], ending), "double", file.size(paste0(arguments[2], ending)) / 8)
  data <- cbind(matrix(column(".x"), nrow = as.integer(arguments[3]), byrow = TRUE), column(".y"))
  groups <- as.integer(arguments[4])
  fit <- function(model) Mclust(data, G = groups, modelNames = model, verbose = FALSE)
  run <- switch(arguments[1],
    mixture = function() fit("VVV"),
    bootstrap = function() {
      result <- fit("VVI")
      MclustBootstrap(result, nboot = 200, type = "wlbs", verbose = FALSE)
      result
    },
    test = function() {
      tests <- mclustBootstrapLRT(data, "VVI", nboot = 99, maxG = groups, verbose = FALSE)
      list(modelName = "VVI", classification = tests$p.value)
    }
  )
} else {
  data <- read.csv(arguments[2])
  data[[arguments[3]]] <- NULL
  run <- function() Mclust(data, verbose = FALSE)
}
seconds <- system.time(result <- run())[["elapsed"]]
if (is.null(result)) {
  # Mclust returns NULL when it can estimate none of the models, as with a singular covariance matrix.
  cat(sprintf('{"seconds": %f, "hasNoFit": true}', seconds))
} else {
  cat(sprintf('{"seconds": %f, "model": "%s", "clusters": [%s]}', seconds, result$modelName, paste(result$classification, collapse = ",")))
}
