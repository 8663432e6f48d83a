// The latent AR(1) model on one core.
//
//   bench_ar1 stan      ESS per second on the Tufts series, beside Stan's (and "alone", without it)
//   bench_ar1 asthma    a long series of low counts
//   bench_ar1 length N  time and memory of one pass over a simulated path of N steps
//   bench_ar1 pooled    held-out scores of the hospitals, pooled and alone

#include <algorithm>
#include <cstdio>
#include <exception>
#include <string>
#include <vector>

#include <countdist/ar1.hpp>
#include <countdist/distributions.hpp>

#include "bench/measure.hpp"
#include "support/hospitals.hpp"

namespace cd = countdist;

namespace {

void beside_stan(bool with_peer) {
  const std::vector<cd::Count> y = test::census("tufts_medical_center");
  std::vector<double> rates;
  for (std::uint64_t seed = 1; seed <= 11; ++seed) {
    double ess = 0;
    const double seconds = bench::seconds([&] {
      ess = test::least_ess(
          cd::fit_ar1<cd::GenPoisson<>>(std::span(y).first(55), {.seed = seed, .threads = 1}));
    });
    std::printf("seed %2d: least ESS %5.0f in %5.1f ms\n", static_cast<int>(seed), ess,
                1e3 * seconds);
    rates.push_back(ess / seconds);
  }
  std::sort(rates.begin(), rates.end());
  std::printf("ESS per second: median %.0f, lowest %.0f\n", rates[5], rates[0]);
  if (!with_peer) return;
  const double stan =
      bench::peer("Rscript '" COUNTDIST_SOURCE_DIR "/tests/bench/stan_hospital.R' '" +
                  test::data_dir() + "/hospitals/tufts_medical_center.csv' | tail -n 1");
  std::printf("Stan: %.1f; ratio: median %.0f, lowest %.0f\n", stan, rates[5] / stan,
              rates[0] / stan);
}

void asthma() {
  const test::Csv csv = test::read_data("asthma.csv");
  for (const Eigen::Index covariates : {0, 14}) {
    const cd::Ar1Options options{.priors = cd::Ar1Priors::stationary(),
                                 .covariates = test::columns(csv, 2, covariates),
                                 .threads = 1};
    double ess = 0;
    const double seconds = bench::seconds(
        [&] { ess = test::least_ess(cd::fit_ar1<cd::Poisson<>>(csv.counts("Count"), options)); });
    std::printf("%2d covariates: least ESS %.0f in %.2f s\n", static_cast<int>(covariates), ess,
                seconds);
  }
}

void one_pass(Eigen::Index steps) {
  const cd::Ar1Model<cd::Poisson<>> model{{cd::Ar1Process::stationary(1, 0.9, 0.2)}};
  cd::Rng rng(1);
  const std::vector<cd::Count> y = model.simulate(steps, rng).counts;
  const double before = bench::peak_megabytes();
  double log_likelihood = 0;
  const double seconds =
      bench::seconds([&] { log_likelihood = model.laplace_log_likelihood(y); }, 20);
  const auto n = static_cast<double>(steps);
  std::printf("per step: log likelihood %.3f, %.0f ns, %.0f bytes\n", log_likelihood / n,
              1e9 * seconds / n, 1e6 * (bench::peak_megabytes() - before) / n);
}

void pooled() {
  std::vector<cd::Series> all;
  for (std::size_t s = 0; s < 6; ++s)
    all.push_back({test::hospitals[s], test::census(test::hospitals[s])});
  std::vector<cd::Series> training = all;
  for (cd::Series& series : training) series.y.resize(55);
  const cd::Ar1Options options{.draws = 40'000, .priors = {.shared = {cd::Prior::normal(0, 0.3)}}};
  const std::vector<cd::Ar1Posterior> together = cd::pool_ar1<cd::GenPoisson<>>(training, options);
  std::puts("held-out log score                    pooled   alone   least ESS");
  Eigen::Array2d sum = Eigen::Array2d::Zero();
  cd::Rng rng(1);
  for (std::size_t s = 0; s < all.size(); ++s) {
    const auto score = [&](const cd::Ar1Posterior& posterior) {
      return posterior.forecast(14, rng).log_score(std::span(all[s].y).last(14));
    };
    const Eigen::Array2d scores{score(together[s]),
                                score(cd::fit_ar1<cd::GenPoisson<>>(training[s].y, options))};
    std::printf("%-37s %.3f  %.3f  %.0f\n", all[s].name.c_str(), scores[0], scores[1],
                test::least_ess(together[s]));
    sum += scores;
  }
  std::printf("%-37s %.3f  %.3f\n", "mean", sum[0] / 6, sum[1] / 6);
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string job = argc > 1 ? argv[1] : "";
  if (job == "stan" || job == "alone") {
    beside_stan(job == "stan");
  } else if (job == "asthma") {
    asthma();
  } else if (job == "length" && argc > 2) {
    one_pass(std::stol(argv[2]));
  } else if (job == "pooled") {
    pooled();
  } else {
    std::puts("Usage: bench_ar1 stan | alone | asthma | length STEPS | pooled");
    return 2;
  }
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
