#include <countdist/detail/forecaster/predictive_table.hpp>

#include "pooling/common.hpp"

namespace {

// The cdf of a count whose last latent is normal, by the trapezoidal rule on a fine grid.
template <class D>
double averaged_cdf(const cd::Likelihood<D>& likelihood, double mean, double sd, cd::Count y) {
  double sum = 0;
  for (int i = -1500; i <= 1500; ++i) {
    auto f = decltype(likelihood.latent(std::declval<D>()))::Constant(0.3).eval();
    f[f.size() - 1] = mean + sd * i / 250;
    sum += std::exp(-0.5 * i * i / 62'500) * likelihood.distribution(f).cdf(y);
  }
  return sum / 250 / std::sqrt(2 * std::numbers::pi);
}

template <class D>
void check_table(const cd::Likelihood<D>& likelihood, double mean, double sd) {
  cd::detail::MixedCount count{cd::detail::tailed_likelihood<D>(),
                               cd::detail::to_vector(cd::detail::givens_of(likelihood).shared)};
  count.latents = Eigen::VectorXd::Constant(likelihood.latent_count, 0.3);
  count.latents[count.latents.size() - 1] = mean;
  count.sds = {{1, sd}};
  const cd::detail::PredictiveTable table(count);
  CHECK(table.is_sound());
  for (const double level : {0.01, 0.3, 0.7, 0.95, 0.999}) {
    const cd::Count y = table.quantile(level);
    CAPTURE(mean, sd, level, y);
    CHECK(table.cdf(y) >= level);
    CHECK(table.cdf(y - 1) < level);
    const double truth = averaged_cdf(likelihood, mean, sd, y);
    CHECK_THAT(table.cdf(y),
               WithinAbs(truth, std::min(5e-4, 0.02 * std::min(truth, 1 - truth) + 1e-6)));
  }
}

}  // namespace

TEST_CASE("a predictive table matches the integral of the cdf") {
  using Lumpy = cd::ZeroInflated<cd::Poisson<>>;
  for (const auto& [mean, sd] :
       {std::pair(-3.0, 2.5), {0.0, 0.3}, {2.0, 1.0}, {4.5, 0.02}, {9.0, 0.1}}) {
    check_table(cd::Likelihood<cd::Poisson<>>(), mean, sd);
    check_table(cd::Likelihood<cd::NegBinomial<>>(40), mean, sd);
    check_table(cd::Likelihood<cd::NegBinomial<>>(0.1), mean, sd);
    check_table(cd::Likelihood<Lumpy>(0.9), mean, sd);
    check_table(cd::Likelihood<cd::MultiStage<>>(), mean, sd);
  }
  check_table(cd::Likelihood<cd::GenPoisson<>>(0.6), 1, 0.5);
  check_table(cd::Likelihood<cd::NegBinomial<>>(1e4), 30, 0.05);
}
