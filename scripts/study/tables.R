# Writes real tables from Debian's r-cran-mlbench, r-cran-kernlab, r-cran-dslabs, r-cran-mass and r-cran-mclust to the folder that is given.
folder <- commandArgs(TRUE)[1]
write <- function(name, x, classes) {
  x <- as.data.frame(lapply(as.data.frame(x), function(v) as.numeric(as.character(v))))
  names(x) <- paste0("v", seq_along(x))
  write.csv(cbind(class = classes, x), file.path(folder, paste0(name, ".csv")), row.names = FALSE)
}
data(LetterRecognition, Satellite, Vowel, Vehicle, DNA, package = "mlbench")
data(spam, package = "kernlab")
data(tissue_gene_expression, brca, package = "dslabs")
write("letter", LetterRecognition[-1], LetterRecognition[[1]])
write("satellite", Satellite[-37], Satellite[[37]])
write("vowel", Vowel[2:10], Vowel$Class)
write("vehicle", Vehicle[-19], Vehicle[[19]])
write("dna", DNA[-181], DNA[[181]])
write("spam", spam[-58], spam$type)
write("tissue", tissue_gene_expression$x, tissue_gene_expression$y)
write("brca", brca$x, brca$y)
data(crabs, package = "MASS")
data(banknote, diabetes, thyroid, package = "mclust")
write("crabs", crabs[4:8], paste(crabs$sp, crabs$sex))
write("banknote", banknote[-1], banknote[[1]])
write("diabetes", diabetes[-1], diabetes[[1]])
write("thyroid", thyroid[-1], thyroid[[1]])
