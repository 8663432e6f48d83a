// The batch log mass with its gradient, beside a plain loop on libm and Stan Math. Each row is the
// time for one observation.

#include <cmath>
#include <cstdio>
#include <exception>
#include <string>
#include <vector>

#include <benchmark/benchmark.h>
#include <countdist/likelihood.hpp>
#include <countdist/sampling.hpp>

#include "bench/batch/stan.hpp"

namespace cd = countdist;

namespace {

constexpr double lambda = 0.2;
constexpr double alpha = 3.5;

/// Latents f ~ Normal(centre, sd), and a count from the likelihood at each.
template <class L>
struct Data {
  typename L::Latents f;
  std::vector<cd::Count> y;
  typename L::Latents df;
  cd::Derivatives all;

  Data(const L& likelihood, Eigen::Index size, double centre, double sd)
      : f(size, L::latent_count), df(size, L::latent_count) {
    cd::Rng rng(1);
    for (double& value : f.reshaped()) value = centre + sd * cd::detail::standard_normal(rng);
    y = cd::sample_counts(likelihood, f, rng);
  }
};

struct Shape {
  Eigen::Index size = 4096;
  double centre = 2.5;
  double sd = 1;
};

template <class L, class Pass>
void add(const std::string& name, const L& likelihood, const Shape& shape, Pass pass) {
  benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    Data<L> data(likelihood, shape.size, shape.centre, shape.sd);
    while (state.KeepRunningBatch(shape.size)) {
      benchmark::DoNotOptimize(pass(data));
      benchmark::ClobberMemory();
    }
  });
}

template <class L>
void add_ours(const std::string& name, const L& likelihood, const Shape& shape = {}) {
  add(name + "/countdist", likelihood, shape,
      [=](Data<L>& data) { return likelihood.logp(data.y, data.f, data.df); });
}

/// `row(y, f, df)` returns one log mass and sets its derivative.
template <class L, class Row>
void add_loop(const std::string& name, const L& likelihood, Row row) {
  add(name + "/libm", likelihood, {}, [=](Data<L>& data) {
    double sum = 0;
    const cd::Count* y = data.y.data();
    for (Eigen::Index i = 0; i < data.f.size(); ++i) {
      sum += row(static_cast<double>(y[i]), data.f[i], data.df[i]);
    }
    return sum;
  });
}

template <class L, class Peer>
void add_stan(const std::string& name, const L& likelihood, Peer peer) {
  const Shape shape;
  const Data<L> same(likelihood, shape.size, shape.centre, shape.sd);
  add(name + "/stan", likelihood, shape,
      [peer, y = std::vector<int>(same.y.begin(), same.y.end())](Data<L>& data) {
        return peer(y, data.f.data(), data.df.data());
      });
}

template <class L>
void add_other_work(const std::string& name, const L& likelihood) {
  add_ours("counts_near_50000/" + name, likelihood, {.centre = 10.8, .sd = 0.5});
  add_ours("14_counts_near_200/" + name, likelihood, {.size = 14, .centre = 5.3, .sd = 0.2});
  add_ours("55_counts_near_5/" + name, likelihood, {.size = 55, .centre = 1.5, .sd = 0.5});
  add("all_derivatives/" + name + "/countdist", likelihood, {},
      [=](Data<L>& data) { return likelihood.derivatives(data.y, data.f, data.all); });
  const Shape few{.size = 256};
  const Eigen::VectorXd variance = Eigen::VectorXd::Constant(few.size, 0.25);
  add("variational_expectation/" + name + "/countdist", likelihood, few, [=](Data<L>& data) {
    return cd::variational_expectation(likelihood, data.y, data.f, variance).value.sum();
  });
  add("predictive_logp/" + name + "/countdist", likelihood, few, [=](Data<L>& data) {
    return cd::predictive_logp(likelihood, data.y, data.f, variance).sum();
  });
}

// NOLINTBEGIN(concurrency-mt-unsafe): std::lgamma is what a plain loop would call.
double poisson_row(double y, double f, double& df) {
  const double rate = std::exp(f);
  df = y - rate;
  return y * f - rate - std::lgamma(y + 1);
}

double gen_poisson_row(double y, double f, double& df) {
  const double theta = std::exp(f);
  const double m = theta + lambda * y;
  df = 1 + (y - 1) * theta / m - theta;
  return f + (y - 1) * std::log(m) - m - std::lgamma(y + 1);
}

double neg_binomial_row(double y, double f, double& df) {
  static const double constant = alpha * std::log(alpha) - std::lgamma(alpha);
  const double mu = std::exp(f);
  df = alpha * (y - mu) / (alpha + mu);
  return constant + std::lgamma(y + alpha) - std::lgamma(y + 1) + y * f -
         (y + alpha) * std::log(alpha + mu);
}
// NOLINTEND(concurrency-mt-unsafe)

}  // namespace

int main(int argc, char** argv) try {
  const cd::Likelihood<cd::Poisson<>> poisson;
  const cd::Likelihood<cd::GenPoisson<>> gen_poisson(lambda);
  const cd::Likelihood<cd::NegBinomial<>> neg_binomial(alpha);

  add_ours("gradient/Poisson", poisson);
  add_loop("gradient/Poisson", poisson, poisson_row);
  add_ours("gradient/GenPoisson", gen_poisson);
  add_loop("gradient/GenPoisson", gen_poisson, gen_poisson_row);
  add_ours("gradient/NegBinomial", neg_binomial);
  add_loop("gradient/NegBinomial", neg_binomial, neg_binomial_row);
  if constexpr (bench::has_stan) {
    add_stan("gradient/Poisson", poisson, [](const auto& y, const double* f, double* df) {
      return bench::stan_poisson(y, f, df);
    });
    add_stan("gradient/GenPoisson", gen_poisson, [](const auto& y, const double* f, double* df) {
      return bench::stan_gen_poisson(y, f, lambda, df);
    });
    add_stan("gradient/NegBinomial", neg_binomial, [](const auto& y, const double* f, double* df) {
      return bench::stan_neg_binomial(y, f, alpha, df);
    });
  }
  add_ours("gradient/ZeroInflated", cd::Likelihood<cd::ZeroInflated<cd::Poisson<>>>(0.2));
  add_ours("gradient/MultiStage", cd::Likelihood<cd::MultiStage<>>(), {.centre = 0});
  add_other_work("Poisson", poisson);
  add_other_work("GenPoisson", gen_poisson);
  add_other_work("NegBinomial", neg_binomial);

  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
