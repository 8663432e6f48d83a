// Forecasts a series of counts with the latent AR(1) model.

#include <algorithm>
#include <iostream>
#include <string>

#include <countdist/ar1/fit.hpp>

#include "forecast_parts/results.hpp"
#include "forecast_parts/task.hpp"
#include "support/families.hpp"
#include "support/support.hpp"

namespace cd = countdist;

namespace {

cd::Ar1Options fit_options(const forecast::Settings& settings, const forecast::Task& task,
                           std::uint64_t seed) {
  return {.draws = settings.draws,
          .seed = seed,
          .priors = settings.priors == "hospital"     ? cd::Ar1Priors::hospital()
                    : settings.priors == "stationary" ? cd::Ar1Priors::stationary()
                                                      : cd::Ar1Priors::random_walk(),
          .covariates = task.past.covariates,
          .offset = task.past.offset,
          .method = settings.method == "importance" ? cd::Ar1Method::importance_sampling
                    : settings.method == "chain"    ? cd::Ar1Method::markov_chain
                                                    : cd::Ar1Method::automatic,
          .path_draws = 0,
          .threads = settings.threads};
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): Command::run catches what the lambda throws
int main(int argc, char** argv) {
  namespace limits = example::limits;
  forecast::Settings settings;
  example::Command command("forecast", "Forecast a series of counts with a latent AR(1) model.");
  command.input("CSV file of counts");
  command.option("--horizon", settings.horizon,
                 "Steps ahead; at least the held-out ones unless given", 1, limits::horizon);
  command.option("--holdout", settings.holdout, "Last steps to leave out of the fit and score", 0,
                 limits::horizon);
  command.option("--draws", settings.draws, "Posterior draws, and sample paths", 100,
                 limits::draws);
  command.option("--family", settings.family, "Distribution of the counts",
                 example::family_names());
  command.option("--priors", settings.priors, "Priors; for multistage, stationary unless given",
                 {"hospital", "stationary", "random-walk"});
  command.option("--method", settings.method, "Exact method", {"automatic", "importance", "chain"});
  command.option(
      "--covariates", settings.covariates,
      "Columns that shift the log rate; their future values stand in rows without a count");
  command.option("--exposure", settings.exposure, "Column that multiplies the rate");
  command.option("--capacity", settings.capacity, "Report the chance of a count above this", 0,
                 limits::count);
  command.option("--threads", settings.threads, "Threads; 0 for one per core", 0, limits::threads);

  return command.run(argc, argv, [&] {
    if (!command.given("--horizon"))
      settings.horizon = std::max(settings.horizon, settings.holdout);
    if (!command.given("--priors") && settings.family == "multistage")
      settings.priors = "stationary";
    const forecast::Task task(command.source, settings);
    example::Outputs outputs = command.outputs();
    std::cout << task.series.summary() << std::flush;

    const cd::Ar1Posterior posterior = example::with_family(settings.family, [&]<class D>() {
      example::Progress progress("Sampling");
      cd::Ar1Options options = fit_options(settings, task, command.seed);
      options.progress = [&](Eigen::Index draws) { progress.advance(draws); };
      return cd::fit_ar1<D>(task.training, options);
    });
    cd::Rng rng(command.seed, /*stream=*/~std::uint64_t{0});
    const cd::Forecast paths = posterior.forecast(settings.horizon, rng, task.future);

    const forecast::Results results(settings, task, posterior, paths);
    results.write(outputs);
    const std::string written = outputs.commit();
    results.print(std::cout);
    std::cout << written;
  });
}
