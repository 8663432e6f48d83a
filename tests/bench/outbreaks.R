# Usage: Rscript outbreaks.R PROGRAM DATA_DIR. Needs r-cran-surveillance.
#
# Adds simulated outbreaks to the last four years of public weekly series, and counts those that the
# surprises of `forecast --state` and farringtonFlexible find. As in Noufaily et al. (2013), an outbreak
# has Poisson(k sd) cases with log-normal delays, and is found if any of its weeks has an alarm.
# Each method's threshold on each series gives the same share of alarms where nothing was added.
suppressMessages(library(surveillance))
arguments <- commandArgs(TRUE)
half_year <- 26
watched <- 8 * half_year

# Each week's upper tail from the weeks before it. The model is refitted every half year.
ours <- function(data, y, weeks) {
  tails <- rep(1, length(y))
  folder <- tempfile()
  dir.create(folder)
  file <- file.path(folder, "rows.csv")
  for (end in seq(length(y) - watched, length(y) - half_year, half_year)) {
    unlink(file.path(folder, "state"))
    for (rows in list(1:end, end + 1:half_year)) {
      write.csv(data.frame(date = data[rows, 1], count = y[rows]), file, row.names = FALSE)
      flags <- c("--state", file.path(folder, "state"), "--surprise-level 0.2 --horizon 1 --draws 100 --out", folder)
      stopifnot(system2(arguments[1], c(file, flags), stdout = FALSE) == 0)
    }
    found <- subset(read.csv(file.path(folder, "surprises.csv")), side == "high")
    tails[match(found$date, data[, 1])] <- found$tail
  }
  tails[weeks]
}

# The improved method, with the settings of the package's manual.
farrington <- function(data, y, weeks) {
  control <- list(b = 4, w = 3, noPeriods = 10, weightsThreshold = 2.58, pastWeeksNotIncluded = 26,
                  pThresholdTrend = 1, thresholdMethod = "nbPlugin", limit54 = c(0, 4))
  of_run <- function(run) farringtonFlexible(sts(y, frequency = 52), c(list(range = run), control))@control$pvalue[, 1]
  tails <- suppressWarnings(unlist(lapply(split(weeks, weeks - seq_along(weeks)), of_run)))
  ifelse(is.na(tails), 1, tails)
}

set.seed(1)
results <- NULL
for (name in c("campylobacter", "ecoli", "flu_like", "influenza")) {
  data <- read.csv(file.path(arguments[2], "series", paste0(name, ".csv")))
  y <- data[, 2]
  weeks <- length(y) - watched + 1:watched
  methods <- list(countdist = ours, farrington = farrington)
  quiet <- lapply(methods, function(method) sort(method(data, y, weeks)))
  for (k in rep(c(3, 5, 8), 4)) {
    outbreaks <- lapply(weeks[1] + half_year * 0:7 + sample(0:15, 8, TRUE), function(start) {
      near <- y[max(start - 6, 1):min(start + 6, length(y))]
      sd <- max(mad(diff(near)) / sqrt(2), sqrt(mean(near)), 1)
      start + pmin(floor(rlnorm(max(rpois(1, k * sd), 1), 0, 0.5)), 8)
    })
    struck <- sort(unique(unlist(outbreaks)))
    for (method in names(methods)) {
      tails <- methods[[method]](data, y + tabulate(unlist(outbreaks), length(y)), struck)
      least <- sapply(outbreaks, function(cases) min(tails[match(cases, struck)]))
      for (alarms in c(2, 10))
        results <- rbind(results, data.frame(name, k, method, alarms, found = mean(least < quiet[[method]][alarms + 1])))
    }
  }
}
cat("The share of outbreaks found, by false alarms in", watched, "weeks:\n")
print(ftable(round(with(results, tapply(found, list(alarms = alarms, k = k, method = method), mean)), 2)))
print(ftable(round(with(results, tapply(found, list(alarms = alarms, series = name, method = method), mean)), 2)))
