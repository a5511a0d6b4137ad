# Times one job in Rssa, for speed.py: Rscript rssa.R JOB BACKEND FOLDER SERIES WINDOW COUNT SECONDS
suppressMessages(library(Rssa))
args <- commandArgs(TRUE)
backend <- args[2]
input <- file.path(args[3], "input.bin")
x <- matrix(readBin(input, "double", file.size(input) / 8), ncol = as.integer(args[4]))
window <- as.integer(args[5])
count <- as.integer(args[6])

start <- function(series, ...) ssa(series, L = window, neig = count, svd.method = backend, ...)
job <- switch(args[1],
  decompose = function() reconstruct(start(x[, 1]), groups = list(1:count))[[1]],
  values = function() start(x[, 1])$sigma[1:count],
  cadzow = function() {
    cadzow(start(x[, 1], force.decompose = FALSE), rank = count, maxiter = 20, tol = 0, correct = FALSE)
  },
  image = function() {
    s <- ssa(x, L = c(window, window), kind = "2d-ssa", neig = count, svd.method = backend)
    reconstruct(s, groups = list(1:count))[[1]]
  },
  many = function() apply(x, 2, function(one) rforecast(start(one), groups = list(1:count), len = 12))
)

best <- Inf
if (backend == "rspectra") invisible(loadNamespace("RSpectra"))
end <- Sys.time() + as.numeric(args[7])
runs <- 0
while (Sys.time() < end || (runs == 1 && best < 5)) {
  runs <- runs + 1
  invisible(gc())
  before <- Sys.time()
  result <- job()
  best <- min(best, as.numeric(Sys.time() - before, units = "secs"))
}
writeBin(as.numeric(result), file.path(args[3], "output.bin"))
cat("\n", best, "\n")
