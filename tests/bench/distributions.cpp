// Scalar log masses, tails and samplers beside their peers. Each row is the time for one value.

#include <cmath>
#include <numeric>
#include <random>
#include <span>
#include <string>
#include <vector>

#include <benchmark/benchmark.h>
#include <boost/math/distributions/negative_binomial.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <countdist/distributions.hpp>
#include <countdist/likelihood.hpp>
#include <countdist/sampling.hpp>

#include "bench/r_math.hpp"

namespace cd = countdist;

namespace {

constexpr std::size_t size = 4096;
// Volatile, so that no work on them is done at compile time or lifted out of a loop.
const volatile double alpha = 3.5;
const volatile double lambda = 0.2;

/// Rates exp(f) with f ~ Normal(2.5, 1), and a Poisson count at each.
struct Data {
  std::vector<double> rates;
  std::vector<cd::Count> counts;

  Data() {
    cd::Rng rng(1);
    for (std::size_t i = 0; i < size; ++i) {
      rates.push_back(std::exp(2.5 + cd::detail::standard_normal(rng)));
      counts.push_back(cd::Poisson(rates.back()).sample(rng));
    }
  }
};

/// Registers `pass`, which makes `values` values.
template <class Pass>
void add(const std::string& name, Pass pass, std::size_t values = size) {
  benchmark::RegisterBenchmark(name.c_str(), [pass, values](benchmark::State& state) mutable {
    cd::Rng rng(2);
    std::vector<cd::Count> draws(values);
    while (state.KeepRunningBatch(std::ssize(draws))) {
      pass(rng, std::span(draws));
      benchmark::DoNotOptimize(draws.data());
      benchmark::ClobberMemory();
    }
  });
}

template <class Function>
void add_scalar(const std::string& name, Function function) {
  add(name, [function, data = Data()](cd::Rng&, std::span<cd::Count>) {
    double sum = 0;
    for (std::size_t i = 0; i < size; ++i) sum += function(data.counts[i], data.rates[i]);
    benchmark::DoNotOptimize(sum);
  });
}

template <class Draw>
void add_per_rate(const std::string& name, Draw draw) {
  add("one_draw/" + name, [draw, data = Data()](cd::Rng& rng, std::span<cd::Count> draws) {
    for (std::size_t i = 0; i < size; ++i) draws[i] = draw(data.rates[i], rng);
  });
}

template <class Peer>
void add_peer(const std::string& name, Peer peer) {
  add(name, [peer](cd::Rng& rng, std::span<cd::Count> draws) mutable {
    for (cd::Count& y : draws) y = peer(rng);
  });
}

/// The first two rows build their table anew for every call; the last keeps it.
template <class D>
void add_many(const std::string& prefix, const D& d) {
  const std::string name = prefix + std::string(D::name);
  const auto fill = [d](cd::Rng& rng, std::span<cd::Count> draws) { d.sample(rng, draws); };
  add(name + "/4096", fill);
  add(name + "/65536", fill, 65'536);
  add(name + "/prepared", [sampler = cd::Sampler(d)](cd::Rng& rng, std::span<cd::Count> draws) {
    sampler.sample(rng, draws);
  });
}

double real(cd::Count y) { return static_cast<double>(y); }

void add_masses() {
  using cd::Count;
  add_scalar("logp/Poisson", [](Count y, double r) { return cd::Poisson(r).logp(y); });
  add_scalar("logp/Poisson/plain", [](Count y, double r) {
    return real(y) * std::log(r) - r - std::lgamma(real(y) + 1);  // NOLINT(concurrency-mt-unsafe)
  });
  add_scalar("logp/Poisson/boost",
             [](Count y, double r) { return std::log(pdf(boost::math::poisson(r), real(y))); });
  add_scalar("logp/NegBinomial",
             [](Count y, double r) { return cd::NegBinomial(r, +alpha).logp(y); });
  add_scalar("logp/NegBinomial/boost", [](Count y, double r) {
    return std::log(pdf(boost::math::negative_binomial(alpha, alpha / (alpha + r)), real(y)));
  });
  add_scalar("logp/GenPoisson",
             [](Count y, double r) { return cd::GenPoisson(r, +lambda).logp(y); });
  add_scalar("cdf/Poisson", [](Count y, double r) { return cd::Poisson(r).cdf(y); });
  add_scalar("cdf/NegBinomial",
             [](Count y, double r) { return cd::NegBinomial(r, +alpha).cdf(y); });
  add_scalar("cdf/GenPoisson", [](Count y, double r) { return cd::GenPoisson(r, +lambda).cdf(y); });
  add_scalar("cdf/Poisson/1e12", [](Count y, double r) {
    return cd::Poisson(1e12 + 1e5 * r).cdf(1'000'000'000'000 + 100'000 * y);
  });
  add_scalar("quantile/Poisson",
             [](Count, double r) { return real(cd::Poisson(r).quantile(0.9)); });
#ifdef COUNTDIST_HAS_RMATH
  add_scalar("logp/Poisson/R", [](Count y, double r) { return dpois(real(y), r, 1); });
  add_scalar("logp/NegBinomial/R",
             [](Count y, double r) { return dnbinom_mu(real(y), alpha, r, 1); });
  add_scalar("cdf/Poisson/R", [](Count y, double r) { return ppois(real(y), r, 1, 0); });
  add_scalar("cdf/NegBinomial/R",
             [](Count y, double r) { return pnbinom_mu(real(y), alpha, r, 1, 0); });
  add_scalar("quantile/Poisson/R", [](Count, double r) { return qpois(0.9, r, 1, 0); });
#endif
}

/// 100,000 draws of one distribution, and as many uniform levels.
template <class D, class Cdf, class Quantile>
void add_ranges(const D& d, Cdf r_cdf, Quantile r_quantile) {
  constexpr std::size_t many = 100'000;
  cd::Rng rng(3);
  std::vector<cd::Count> y(many);
  d.sample(rng, y);
  std::vector<double> levels(many);
  for (double& level : levels) level = cd::detail::uniform(rng);
  const std::string name = std::string(D::name) + "/" + cd::detail::to_text(d.mean());
  const auto add_sum = [](const std::string& title, auto sum) {
    add(title, [sum](cd::Rng&, std::span<cd::Count>) { benchmark::DoNotOptimize(sum()); }, many);
  };
  add_sum("range/cdf/" + name, [=] { return d.cdf(y).sum(); });
  add_sum("range/quantile/" + name, [=] { return d.quantile(levels).sum(); });
  add_sum("range/cdf/" + name + "/R",
          [=] { return std::transform_reduce(y.begin(), y.end(), 0.0, std::plus(), r_cdf); });
  add_sum("range/quantile/" + name + "/R", [=] {
    return std::transform_reduce(levels.begin(), levels.end(), 0.0, std::plus(), r_quantile);
  });
}

/// Each count is a draw from its row's distribution.
template <class D, class Peer>
void add_rows(const cd::Likelihood<D>& likelihood, Peer r_logsf) {
  Data data;
  const Eigen::VectorXd f = Eigen::Map<Eigen::ArrayXd>(data.rates.data(), size).log();
  cd::Rng rng(3);
  data.counts = cd::sample_counts(likelihood, f, rng);
  const std::string name = "rows/logsf/" + std::string(D::name);
  add(name, [=](cd::Rng&, std::span<cd::Count>) {
    benchmark::DoNotOptimize(likelihood.logsf(data.counts, f).sum());
  });
  add(name + "/R", [=](cd::Rng&, std::span<cd::Count>) {
    for (std::size_t i = 0; i < size; ++i)
      benchmark::DoNotOptimize(r_logsf(real(data.counts[i]), data.rates[i]));
  });
}

void add_many_tails() {
#ifdef COUNTDIST_HAS_RMATH
  for (const double mean : {12.0, 1000.0}) {
    add_ranges(
        cd::Poisson(mean), [mean](cd::Count y) { return ppois(real(y), mean, 1, 0); },
        [mean](double p) { return qpois(p, mean, 1, 0); });
    add_ranges(
        cd::NegBinomial(mean, +alpha),
        [mean](cd::Count y) { return pnbinom_mu(real(y), alpha, mean, 1, 0); },
        [mean](double p) { return qnbinom_mu(p, alpha, mean, 1, 0); });
  }
  add_rows(cd::Likelihood<cd::Poisson<>>(), [](double y, double r) { return ppois(y, r, 0, 1); });
  add_rows(cd::Likelihood<cd::NegBinomial<>>(+alpha),
           [](double y, double r) { return pnbinom_mu(y, alpha, r, 0, 1); });
#endif
}

void add_samplers() {
  using Standard = std::poisson_distribution<cd::Count>;
  using Boost = boost::random::poisson_distribution<cd::Count>;
  add_peer("engine_word", [](cd::Rng& rng) { return static_cast<cd::Count>(rng()); });
  add_per_rate("Poisson", [](double r, cd::Rng& rng) { return cd::Poisson(r).sample(rng); });
  add_per_rate("Poisson/boost", [](double r, cd::Rng& rng) { return Boost(r)(rng); });
  add_per_rate("Poisson/std", [](double r, cd::Rng& rng) { return Standard(r)(rng); });
  add_per_rate("NegBinomial",
               [](double r, cd::Rng& rng) { return cd::NegBinomial(r, +alpha).sample(rng); });
  add_per_rate("NegBinomial/small",
               [](double r, cd::Rng& rng) { return cd::NegBinomial(r / 20, +alpha).sample(rng); });
  add_per_rate("GenPoisson",
               [](double r, cd::Rng& rng) { return cd::GenPoisson(r, +lambda).sample(rng); });
  add_per_rate("GenPoisson/under",
               [](double r, cd::Rng& rng) { return cd::GenPoisson(r + 1, -lambda).sample(rng); });
  for (const int whole : {5, 100}) {
    const double mean = whole;
    const std::string prefix = "many/" + std::to_string(whole) + "/";
    add_peer(prefix + "std", Standard(mean));
    add_peer(prefix + "boost", Boost(mean));
    add_many(prefix, cd::Poisson(mean));
    add_many(prefix, cd::GenPoisson(0.8 * mean, 0.2));
    add_many(prefix, cd::NegBinomial(mean, +alpha));
    add_many(prefix, cd::MultiStage(0.2, 0.25, (mean - 0.2) / 0.6 - 2));
    add_many(prefix, cd::ZeroInflated(0.2, cd::Poisson(mean / 0.8)));
  }
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  add_masses();
  add_many_tails();
  add_samplers();
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
}
