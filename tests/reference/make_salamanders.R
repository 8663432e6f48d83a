# Writes salamanders.csv, and glmmTMB's estimates on it to salamanders_estimates.csv.
# The counts are from Price, Muncy, Bonner, Drayer and Barton (2016), Journal of Applied Ecology 53, 459-468,
# and doi:10.5061/dryad.5m8f6, as glmmTMB has them.
library(glmmTMB)
data <- with(Salamanders, data.frame(count, unmined = as.integer(mined == "no"), species = as.integer(spp) - 1))
write.csv(data, "salamanders.csv", row.names = FALSE, quote = FALSE)

estimates <- NULL
for (family in c("nbinom1", "genpois")) {
  fit <- glmmTMB(count ~ unmined + factor(species), data, dispformula = ~unmined, family = get(family)())
  # glmmTMB's own optimiser stops at about four digits, so Newton steps finish its work.
  x <- fit$fit$par
  for (step in 1:3) {
    hessian <- optimHess(x, fit$obj$fn, fit$obj$gr, control = list(ndeps = rep(1e-5, length(x))))
    x <- x - solve(hessian, as.vector(fit$obj$gr(x)))
  }
  estimates <- rbind(estimates, data.frame(family, estimate = x, se = sqrt(diag(solve(hessian))), log_likelihood = -c(fit$obj$fn(x))))
}
write.csv(estimates, "salamanders_estimates.csv", row.names = FALSE, quote = FALSE)
