# Times R's fits of the bike design, for regression.py. Prints family, milliseconds, log-likelihood.
suppressMessages({
  library(MASS)
  library(glmmTMB)
})
bike <- read.csv(commandArgs(TRUE)[1])
X <- cbind(outer(bike$hr, 0:23, "==") + 0, bike$weekday / 6)
y <- bike$cnt

fits <- list(
  Poisson = function() glm(y ~ 0 + X, poisson),
  NegBinomial = function() glm.nb(y ~ 0 + X),
  GenPoisson = function() glmmTMB(y ~ 0 + X, data = list(X = X, y = y), family = genpois))
for (family in names(fits)) {
  best <- Inf
  for (run in 1:3) best <- min(best, system.time(fit <- fits[[family]]())[["elapsed"]])
  cat(sprintf("%s %.1f %.6f\n", family, 1000 * best, logLik(fit)))
}
