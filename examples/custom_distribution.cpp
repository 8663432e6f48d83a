// Defines a distribution that the library lacks, then fits and forecasts a simulated series with
// it.

#include <array>
#include <cmath>
#include <cstdint>
#include <iostream>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <countdist/ar1/fit.hpp>
#include <countdist/distributions/custom.hpp>

#include "support/support.hpp"

namespace cd = countdist;

namespace {

constexpr cd::Count beds = 30;

/// The occupied beds of a ward: a binomial count, which can never pass the number of beds.
struct WardMass {
  static constexpr std::string_view name = "Ward";
  static constexpr std::array parameters = {cd::ParameterInfo::probability("occupancy")};

  template <class T>
  static T logp(cd::Count y, const T& occupancy) {
    using cd::log_factorial;
    using std::log;
    if (y > beds) return T(-HUGE_VAL);
    const double ways = log_factorial(beds) - log_factorial(y) - log_factorial(beds - y);
    return ways + static_cast<double>(y) * log(occupancy) +
           static_cast<double>(beds - y) * log(1 - occupancy);
  }
};

// This adds derivatives, tails, quantiles, moments and draws. Models link a probability by probit.
using Ward = cd::Custom<WardMass>;

constexpr int fitted = 60;
constexpr int horizon = 14;

example::Plot plot(const std::vector<cd::Count>& y, const cd::Forecast& forecast) {
  using example::Color, example::sequence;
  const example::Values future = sequence(horizon, fitted + 1);
  example::Plot plot(
      {.title = "Forecast", .x_label = "day", .y_label = "occupied beds", .y_min = 0});
  plot.band(future, forecast.quantile(0.025), forecast.quantile(0.975), {.label = "95%"})
      .band(future, forecast.quantile(0.25), forecast.quantile(0.75), {.label = "50%"})
      .line(future, forecast.quantile(0.5), {.label = "median", .color = Color::blue})
      .points(sequence(fitted, 1), std::span(y).first(fitted),
              {.label = "fitted", .color = Color::black})
      .points(future, std::span(y).last(horizon), {.label = "held out", .color = Color::orange});
  return plot;
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): Command::run catches what the lambda throws
int main(int argc, char** argv) {
  example::Command command("custom_distribution",
                           "Fit and forecast with a distribution of your own.");
  return command.run(argc, argv, [&] {
    example::Outputs out = command.outputs();
    cd::Rng rng(command.seed, /*stream=*/~std::uint64_t{0});

    std::vector<cd::Count> y(fitted + horizon);
    for (std::size_t t = 0; t < y.size(); ++t) {
      const double occupancy = 0.7 + 0.2 * std::sin(static_cast<double>(t) / 7);
      y[t] = Ward(occupancy).sample(rng);
    }
    const auto past = std::span(y).first(fitted);
    const auto held_out = std::span(y).last(horizon);

    example::Progress progress("Sampling");
    const cd::Ar1Options options{.draws = 4000,
                                 .seed = command.seed,
                                 .priors = cd::Ar1Priors::stationary(),
                                 .observer = progress.observer()};
    const cd::Ar1Posterior posterior = cd::fit_ar1<Ward>(past, options);
    const cd::Forecast forecast = posterior.forecast(horizon, rng);

    example::Sheet estimates({"parameter", "mean", "sd", "ess", "rhat"});
    for (const cd::ParameterPosterior& found : posterior.parameters) {
      estimates.row({found.name, found.mean, found.sd, std::llround(found.ess), found.rhat});
    }
    const std::string summary =
        "Status: " + std::string(cd::to_string(posterior.status)) + ". The 95% band holds " +
        example::percent(forecast.coverage(held_out, 0.95), 0) + " of the held-out counts.";

    const std::string subtitle = "60 simulated days of a ward with 30 beds";
    example::Report report("A distribution of your own", subtitle);
    report.plot(plot(y, forecast)).table(estimates).note(summary);
    out.write("posterior.csv", estimates);
    out.write("report.html", report.html());
    std::cout << subtitle << "\n\n" << estimates << '\n' << summary << '\n' << out.commit();
  });
}
