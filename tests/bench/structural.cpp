// The structural model on one core.
//
//   bench_structural stan    ESS per second on the van drivers, beside Stan's ("alone": without)
//   bench_structural length  the default model on all of births.csv, and on its last three years

#include <algorithm>
#include <cstdio>
#include <exception>
#include <string>
#include <vector>

#include <countdist/distributions.hpp>
#include <countdist/structural.hpp>

#include "bench/measure.hpp"
#include "support/hospitals.hpp"

namespace cd = countdist;

namespace {

void beside_stan(bool with_peer) {
  const test::Csv vans(COUNTDIST_SOURCE_DIR "/examples/data/van_drivers.csv");
  cd::StructuralOptions options{
      .components = {cd::Level{cd::Prior::half_normal(0.1)},
                     cd::Season{.period = 12, .sd = cd::Prior::log_normal(std::log(0.1), 1.25)}},
      .covariates = test::columns(vans, 2, 1),
      .level = cd::Prior::normal(2, 4),
      .draws = 10'000,
      .threads = 1};
  const std::vector<cd::Count> y = vans.counts("killed");
  std::vector<double> rates;
  for (options.seed = 1; options.seed <= 11; ++options.seed) {
    double ess = 0;
    const double seconds = bench::seconds(
        [&] { ess = test::least_ess(cd::fit_structural<cd::Poisson<>>(y, options)); });
    rates.push_back(ess / seconds);
  }
  for (const auto& parameter : cd::fit_structural<cd::Poisson<>>(y, options).parameters)
    std::printf("%-16s %8.4f %8.4f %6.0f\n", parameter.name.c_str(), parameter.mean, parameter.sd,
                parameter.ess);
  std::sort(rates.begin(), rates.end());
  std::printf("ESS per second: median %.0f, lowest %.0f\n", rates[5], rates[0]);
  if (!with_peer) return;
  const double stan =
      bench::peer("Rscript '" COUNTDIST_SOURCE_DIR "/tests/bench/stan_vans.R' | tail -n 1");
  std::printf("Stan: %.1f; ratio: median %.0f, lowest %.0f\n", stan, rates[5] / stan,
              rates[0] / stan);
}

void by_length() {
  const std::vector<cd::Count> y = test::read_data("series/births.csv").counts("count");
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    const auto seconds = [&](std::size_t days) {
      return bench::seconds([&] {
        cd::fit_structural<cd::GenPoisson<>>(std::span(y).last(days),
                                             {.periods = {7, 365.25}, .seed = seed, .threads = 1});
      });
    };
    const double part = seconds(1095);
    const double whole = seconds(y.size());
    std::printf("1,095 days %.2f s, all %.2f s: %.1f times as long\n", part, whole, whole / part);
  }
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string job = argc > 1 ? argv[1] : "";
  if (job == "stan" || job == "alone") {
    beside_stan(job == "stan");
  } else if (job == "length") {
    by_length();
  } else {
    std::puts("Usage: bench_structural stan | alone | length");
    return 2;
  }
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
