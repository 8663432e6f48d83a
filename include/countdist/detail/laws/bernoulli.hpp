#pragma once

// One yes-or-no stage of MultiStage, as a family of its own.

#include <countdist/detail/laws/interface.hpp>

namespace countdist::detail {

struct BernoulliLaw {
  double p;

  double logp(Count y) const { return y == 0 ? std::log1p(-p) : y == 1 ? std::log(p) : -infinity; }
  FixedVector<double, 1> gradient(Count y) const {
    return FixedVector<double, 1>(y == 0 ? -1 / (1 - p) : y == 1 ? 1 / p : 0);
  }
  FixedMatrix<double, 1> hessian(Count y) const {
    return FixedMatrix<double, 1>(-std::pow(gradient(y)[0], 2));
  }
  Tails<double> tails(Count y) const {
    return y == 0 ? Tails<double>{1 - p, p, logp(0), logp(1)} : Tails<double>::above_support();
  }
  double mean() const { return p; }
  double variance() const { return p * (1 - p); }
  Count mode() const { return p > 0.5 ? 1 : 0; }
  Count last() const { return p > 0 ? 1 : 0; }
  static Count near_quantile(double /*level*/) { return 0; }
  static double table_width() { return 2; }

  void masses(Count first, std::span<double> out) const {
    for (double& mass : out) mass = std::exp(logp(first++));
  }

  template <Engine E>
  Count draw(E& engine) const {
    return uniform(engine) < p ? 1 : 0;
  }
};

class Bernoulli : public Interface<Bernoulli, BernoulliLaw, double, 1> {
 public:
  static constexpr std::string_view name = "Bernoulli";
  static constexpr std::array parameter_info = {ParameterInfo::probability("p").as_latent()};

  explicit Bernoulli(double p) : Interface({p}) {
    require(is_probability(p), name, "p", p, "in [0, 1]");
  }

  Parameters parameters() const { return Parameters(law().p); }
  static bool is_valid(const Parameters& p) { return is_probability(p[0]); }
  static Bernoulli from_moments(double mean, double variance) {
    return Bernoulli(interior_probability(interior_mean(mean, variance)));
  }
};

}  // namespace countdist::detail
