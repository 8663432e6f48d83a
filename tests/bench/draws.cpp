// sample_counts, where every row has a rate of its own, beside Boost.Random's Poisson at the same
// rates and with the same engine. Boost is given the rates, and we are given their logs.

#include <cstdio>
#include <exception>
#include <vector>

#include <boost/random/poisson_distribution.hpp>
#include <countdist/likelihood.hpp>

#include "bench/measure.hpp"

namespace cd = countdist;

namespace {

constexpr Eigen::Index rows = 100'000;

template <class L>
void compare(const char* name, const L& likelihood) {
  std::printf("%-26s", name);
  for (const double centre : {0.0, 2.5}) {
    cd::Rng rng(1);
    Eigen::VectorXd f;
    cd::detail::fill_normal(f, rows, rng);
    f.array() += centre;
    const Eigen::VectorXd rates = f.array().exp();
    std::vector<cd::Count> y(rows);
    double ours = 1e300;
    double peer = 1e300;
    for (int round = 0; round < 15; ++round) {
      ours = std::min(ours, bench::seconds([&] { y = cd::sample_counts(likelihood, f, rng); }));
      peer = std::min(peer, bench::seconds([&] {
                        const double* rate = rates.data();
                        for (cd::Count& count : y)
                          count = boost::random::poisson_distribution<cd::Count>(*rate++)(rng);
                      }));
    }
    std::printf(" %8.1f %8.1f %6.2f", 1e9 * ours / rows, 1e9 * peer / rows, peer / ours);
  }
  std::puts("");
}

}  // namespace

int main() try {
  std::puts("ns per draw; f ~ Normal(0, 1), and then Normal(2.5, 1): ours, Boost's, and the ratio");
  compare("Poisson", cd::Likelihood<cd::Poisson<>>());
  compare("NegBinomial, alpha 3.5", cd::Likelihood<cd::NegBinomial<>>(3.5));
  compare("GenPoisson, lambda 0.2", cd::Likelihood<cd::GenPoisson<>>(0.2));
  compare("GenPoisson, lambda -0.2", cd::Likelihood<cd::GenPoisson<>>(-0.2));
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
