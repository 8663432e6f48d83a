# Writes regression.csv, the estimates of R's glm and of glmmTMB on two public data sets:
#   Rscript make_regression.R $COUNTDIST_DATA_DIR > regression.csv
library(glmmTMB)
folder <- commandArgs(TRUE)[1]

emit <- function(data, family, estimate, se, robust = NA) {
  cat(sprintf("%s,%s,%.10g,%.8g,%.8g\n", data, family, estimate, se, robust), sep = "")
}

fit_all <- function(name, X, y) {
  fit <- glm(y ~ 0 + X, poisson, control = list(epsilon = 1e-14))
  robust <- vcov(fit) %*% crossprod(X * (y - fitted(fit))) %*% vcov(fit)
  emit(name, "Poisson", coef(fit), sqrt(diag(vcov(fit))), sqrt(diag(robust)))

  # glmmTMB's own optimiser stops at about four digits, so Newton steps finish its work.
  tmb <- function(...) {
    fit <- glmmTMB(y ~ 0 + X, data = list(X = X, y = y), ...)
    x <- fit$fit$par
    for (step in 1:3) {
      hessian <- optimHess(x, fit$obj$fn, fit$obj$gr)
      x <- x - solve(hessian, as.vector(fit$obj$gr(x)))
    }
    list(x = x, covariance = solve(hessian))
  }
  p <- ncol(X)
  # `map` takes glmmTMB's parameters to ours; the delta method carries the covariance along.
  convert <- function(family, fit, map) {
    jacobian <- numDeriv::jacobian(map, fit$x)
    emit(name, family, map(fit$x), sqrt(diag(jacobian %*% fit$covariance %*% t(jacobian))))
  }
  convert("NegBinomial", tmb(family = nbinom2), function(x) c(x[1:p], exp(x[p + 1])))
  # Its genpois has the mean theta / (1 - lambda) and the dispersion 1 / (1 - lambda)^2.
  constant <- round(qr.solve(X, rep(1, nrow(X))))
  convert("GenPoisson", tmb(family = genpois),
          function(x) c(x[1:p] - constant * x[p + 1] / 2, 1 - exp(-x[p + 1] / 2)))
  if (name == "polio") {
    convert("ZeroInflated<Poisson>", tmb(family = poisson, ziformula = ~1),
            function(x) c(x[1:p], plogis(x[p + 1])))
  }
}

cat("data,family,estimate,se,robust_se\n")
polio <- read.csv(file.path(folder, "polio.csv"))
fit_all("polio", as.matrix(polio[, 3:8]), polio$Cases)
bike <- read.csv(file.path(folder, "bike_hour.csv"))
fit_all("bike", cbind(outer(bike$hr, 0:23, "==") + 0, bike$weekday / 6), bike$cnt)
