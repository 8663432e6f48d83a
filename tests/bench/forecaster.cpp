// The forecaster on one core.
//
// cost      an update and a load beside a fit, and a fit by its length
// gaussian  simulated Gaussian models: coverage, and quantiles beside fit_structural's
// updates   the public series: 28 updates beside a refit, and one-step tails
// arrivals  the pinball loss on a year of hourly emergency arrivals

#include <cstdio>
#include <exception>
#include <optional>
#include <sstream>

#include <countdist/distributions.hpp>
#include <countdist/forecaster.hpp>
#include <countdist/scoring.hpp>
#include <countdist/storage.hpp>

#include "bench/measure.hpp"
#include "support/data.hpp"
#include "support/gaussian_series.hpp"

namespace cd = countdist;

namespace {

using Counts = std::vector<cd::Count>;

cd::ForecasterFit fit(std::span<const cd::Count> y, const std::vector<double>& periods) {
  return cd::fit_forecaster<cd::GenPoisson<>>(y, {.periods = periods});
}

void cost() {
  const Counts hours = test::read_data("ed_arrivals_hourly.csv").counts("count");
  const double before = bench::peak_megabytes();
  // The number of passes varies from one stretch to another, so each tenth is fitted.
  constexpr std::size_t whole_steps = 43'000;
  std::array<double, 2> first{};
  for (const std::size_t parts : {10U, 1U}) {
    const std::size_t steps = whole_steps / parts;
    double passes = 0;
    const double seconds =
        bench::seconds([&] {
          for (std::size_t k = 0; k < parts; ++k)
            passes += fit(std::span(hours).subspan(k * steps, steps), {24, 168, 8766}).iterations;
        }) /
        static_cast<double>(parts);
    const double memory = bench::peak_megabytes() - before;
    if (first[0] == 0) first = {seconds, memory};
    std::printf("%zu hours: %.1f passes, %.2f s and %.0f MB, or %.1f and %.1f times the first\n",
                steps, passes / static_cast<double>(parts), seconds, memory, seconds / first[0],
                memory / first[1]);
  }
  const Counts days = test::read_data("series/chicago_deaths.csv").counts("count");
  const std::span past = std::span(days).first(days.size() - 100);
  for (const std::vector<double>& periods : {std::vector<double>{}, {7}, {7, 365.25}}) {
    const double whole = bench::seconds([&] { fit(past.last(1000), periods); }, 5);
    std::printf("%zu seasons: a fit to 1,000 days takes %.1f ms", periods.size(), 1e3 * whole);
    for (const std::size_t steps : {std::size_t{1000}, past.size()}) {
      const cd::Forecaster fitted = fit(past.last(steps), periods);
      const auto hundred = [&] {
        cd::Forecaster model = fitted;
        for (const cd::Count y : std::span(days).last(100)) model.update(y);
      };
      const double update = bench::seconds(hundred, 5) / 100;
      std::printf("; an update after %zu, %.0f us or 1/%.0f", steps, 1e6 * update, whole / update);
    }
    std::ostringstream stored;
    cd::save(stored, fit(past.last(1000), periods));
    const auto load = [bytes = stored.str()] {
      std::istringstream stream(bytes);
      cd::load<cd::Forecaster, cd::GenPoisson<>>(stream);
    };
    std::printf("; a load of its %zu bytes, 1/%.0f\n", stored.str().size(),
                whole / bench::seconds(load, 5));
  }
}

void gaussian(int compared) {
  constexpr int series = 1200;
  const auto median = [](std::span<const double> values) {
    return cd::detail::sample_quantile({values.data(), std::ssize(values)}, 0.5);
  };
  std::vector<double> gaps;
  for (const Eigen::Index steps : {40, 80, 150}) {
    std::array<double, 10> covered{};
    const std::size_t first = gaps.size();
    for (int number = 0; number < series; ++number) {
      const auto [past, future, periods] = test::gaussian_series(number, steps, 10);
      const cd::Forecaster model = cd::fit_forecaster<cd::Poisson<>>(past, {.periods = periods});
      for (const std::size_t h : {0U, 9U})
        covered[h] += test::inside_90(model.predict(static_cast<int>(h) + 1), future[h]) / series;
      if (number >= compared) continue;
      cd::Rng rng(1);
      const cd::Forecast exact =
          cd::fit_structural<cd::Poisson<>>(past, {.periods = periods, .threads = 1})
              .forecast(10, rng);
      for (const int h : {0, 4, 9}) {
        for (const double level : {0.05, 0.5, 0.95}) {
          const cd::Count gap =
              model.predict(h + 1).quantile(level) - exact.step(h).quantile(level);
          gaps.push_back(static_cast<double>(std::abs(gap)) / std::sqrt(exact.step(h).variance()));
        }
      }
    }
    std::printf("%td steps: 90%% intervals cover %.3f one step ahead and %.3f ten ahead\n", steps,
                covered[0], covered[9]);
    if (compared > 0)
      std::printf("  the median gap to fit_structural's quantiles is %.3f sds\n",
                  median(std::span(gaps).subspan(first)));
  }
  if (compared > 0) std::printf("Over all lengths it is %.3f sds\n", median(gaps));
}

double loss(const cd::Forecaster& model, std::span<const cd::Count> future,
            const std::vector<double>& levels) {
  cd::Rng rng(1);
  const cd::Forecast paths = model.forecast(std::ssize(future), rng, {}, 4000);
  double sum = 0;
  for (Eigen::Index h = 0; h < paths.horizon(); ++h) {
    const cd::Count y = future[static_cast<std::size_t>(h)];
    if (y == cd::missing) continue;
    const cd::Empirical step = paths.step(h);
    for (const double level : levels) sum += cd::quantile_loss(step.quantile(level), y, level);
  }
  return sum / static_cast<double>(levels.size());
}

// At the scored origins. The counts whose tails are taken came after the fit.
void updates() {
  const test::Csv tasks(COUNTDIST_SOURCE_DIR "/tests/bench/forecast_tasks.csv");
  std::vector<double> log_ratios;
  std::array<double, 2> rare{};
  for (std::size_t row = 0; row < tasks.rows(); ++row) {
    const Counts y = test::read_data(tasks.text(row, "file")).counts("count");
    const auto number = [&](const char* name) {
      return static_cast<std::size_t>(tasks.count(row, std::string(name)));
    };
    std::vector<double> periods;
    std::istringstream list(tasks.text(row, "periods"));
    for (double period = 0; list >> period && period > 1;) periods.push_back(period);
    std::array<double, 2> losses{};
    for (std::size_t k = 0; k < number("origins"); ++k) {
      const std::size_t end = y.size() - number("horizon") - k * number("spacing");
      const std::span past = std::span(y).first(end).last(std::min(end, number("history")));
      const std::span future = std::span(y).subspan(end, number("horizon"));
      cd::Forecaster model = fit(past, periods);
      if (!periods.empty() && periods[0] == 7) {
        cd::Forecaster older = fit(past.first(past.size() - 28), periods);
        for (const cd::Count count : past.last(28)) older.update(count);
        losses[0] += loss(older, future, {0.025, 0.5, 0.975});
        losses[1] += loss(model, future, {0.025, 0.5, 0.975});
      }
      const auto share = 1 / static_cast<double>(tasks.rows() * number("origins") * future.size());
      for (const cd::Count count : future) {
        const cd::Prediction next = model.predict();
        rare[0] += next.cdf(count) < 0.01 ? share : 0;
        rare[1] += next.sf(count - 1) < 0.01 ? share : 0;
        model.update(count);
      }
    }
    if (losses[1] > 0) log_ratios.push_back(std::log(losses[0] / losses[1]));
  }
  std::printf("28 updates over a refit, on %zu daily series: %.3f\n", log_ratios.size(),
              std::exp(cd::detail::mean({log_ratios.data(), std::ssize(log_ratios)})));
  std::printf("One-step tails below 0.01: %.4f of the lower and %.4f of the upper\n", rare[0],
              rare[1]);
}

// The model's steps follow the local clock, and the origins and horizons UTC, as the rows do.
void arrivals() {
  const test::Csv data = test::read_data("ed_arrivals_hourly.csv");
  const Counts counts = data.counts("count");
  std::vector<std::size_t> step_of;
  Counts local;
  std::size_t origin = 0;
  for (std::size_t row = 0; row < data.rows(); ++row) {
    const std::string& time = data.text(row, "time");
    if (time.starts_with("2018-03-01 00")) origin = row;
    const auto hour = static_cast<std::size_t>(std::stoi(time.substr(11, 2)));
    if ((local.size() + 1) % 24 == hour) local.push_back(cd::missing);
    if (local.size() % 24 == hour) local.push_back(counts[row]);
    step_of.push_back(local.size() - 1);
  }
  constexpr int origins = 727;
  constexpr int between_refits = 62;  // 31 days.
  std::optional<cd::Forecaster> model;
  double sum = 0;
  double terms = 0;
  for (int k = 0; k < origins; ++k, origin += 12) {
    const std::size_t end = step_of[origin - 1] + 1;
    if (k % between_refits == 0) model = fit(std::span(local).first(end), {24, 168, 8766});
    while (static_cast<std::size_t>(model->steps()) < end)
      model->update(local[static_cast<std::size_t>(model->steps())]);
    cd::Rng rng(1);
    const cd::Forecast paths = model->forecast(49, rng, {}, 4000);
    for (std::size_t row = origin; row < origin + 48; ++row) {
      const cd::Empirical step =
          paths.step(static_cast<Eigen::Index>(std::max(step_of[row], end) - end));
      for (int j = 1; j < 20 && counts[row] != cd::missing; ++j, ++terms)
        sum += cd::quantile_loss(step.quantile(j / 20.0), counts[row], j / 20.0);
    }
  }
  std::printf("Pinball loss %.4f\n", sum / terms);
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string job = argc > 1 ? argv[1] : "";
  if (job == "cost") {
    cost();
  } else if (job == "gaussian") {
    gaussian(argc > 2 ? std::stoi(argv[2]) : 120);
  } else if (job == "updates") {
    updates();
  } else if (job == "arrivals") {
    arrivals();
  } else {
    std::puts("Usage: bench_forecaster cost | gaussian [SERIES TO COMPARE] | updates | arrivals");
    return 2;
  }
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
