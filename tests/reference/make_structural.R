# Prints the constants of the van and car drivers in tests/structural/exactness.cpp, which KFAS 1.6 also gives:
#   Rscript make_structural.R ../../examples/data
# It needs base R alone, and uses no Kalman filter. The log rates are Z u for standard normal u, so that
#   log L = log p(y | Z u) - |u|^2 / 2 - log det(I + Z' diag(rate) Z) / 2   at the mode of u.
folder <- commandArgs(TRUE)[1]
vans <- read.csv(file.path(folder, "van_drivers.csv"))
cars <- read.csv(file.path(folder, "car_drivers.csv"))
law <- vans$seatbelt_law
t <- seq_along(law) - 1
angles <- 2 * pi * outer(t, 1:6) / 12
harmonics <- cbind(cos(angles), sin(angles[, 1:5]))

log_joint <- function(y, Z, u) colSums(y * Z %*% u - exp(Z %*% u) - lfactorial(y)) - colSums(u^2) / 2

# `fixed` has the columns of the coefficients, the law's first, each times its prior sd.
# `walks` is the covariance of the rest, which is 0 at the first step.
laplace <- function(y, fixed, walks) {
  Z <- cbind(fixed, rbind(0, t(chol(walks[-1, -1]))))
  f <- log(y + 0.5)
  for (step in 1:12) {
    root <- chol(diag(ncol(Z)) + crossprod(Z * exp(f / 2)))
    u <- backsolve(root, backsolve(root, crossprod(Z, exp(f) * f + y - exp(f)), transpose = TRUE))
    f <- drop(Z %*% u)
  }
  unit <- max(fixed[, 1])
  list(Z = Z, u = u, root = root, log_likelihood = log_joint(y, Z, u) - sum(log(diag(root))),
       coefficient = unit * u[1], error = unit * sqrt(chol2inv(root)[1, 1]), rates = exp(f[c(1, 96, 192)]))
}

show <- function(name, values) cat(name, sprintf("%.9g", values), "\n")
show_fit <- function(fit) for (name in c("coefficient", "error", "rates")) show(name, fit[[name]])

van_fit <- function(sd) {
  laplace(vans$killed, 300 * cbind(law / sqrt(mean((law - mean(law))^2)), 1, harmonics), sd^2 * outer(t, t, pmin))
}
level_sd <- optimize(function(sd) van_fit(sd)$log_likelihood, c(0.01, 0.05), maximum = TRUE, tol = 1e-7)$maximum
show("vans: level_sd", level_sd)
show_fit(van_fit(level_sd))

slope_steps <- pmax(outer(t, t, "-") - 1, 0)
fit <- laplace(cars$killed, 10 * cbind(law, 1, t, harmonics),
               outer(t, t, pmin) * (0.04^2 + 0.004^2 * tcrossprod(harmonics)) + 0.001^2 * tcrossprod(slope_steps))
show("cars: log_likelihood", fit$log_likelihood)
show_fit(fit)

# The exact likelihood, by importance sampling from the Gaussian at the mode, in antithetic pairs.
set.seed(1)
z <- matrix(rnorm(length(fit$u) * 10000), length(fit$u))
z <- cbind(z, -z)
log_weights <- log_joint(cars$killed, fit$Z, drop(fit$u) + backsolve(fit$root, z)) + colSums(z^2) / 2 -
  sum(log(diag(fit$root)))
show("exact_log_likelihood", fit$log_likelihood + log(mean(exp(log_weights - fit$log_likelihood))))
