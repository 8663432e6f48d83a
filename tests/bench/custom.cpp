// The negative binomial as a Custom, beside the built-in one, and fits that should cost about the
// same. All are on one core and simulated counts.

#include <cstdio>
#include <exception>
#include <tuple>

#include <countdist/ar1.hpp>
#include <countdist/distributions.hpp>
#include <countdist/distributions/custom.hpp>
#include <countdist/regression.hpp>

#include "bench/measure.hpp"
#include "regression/designs.hpp"

namespace cd = countdist;

namespace {

struct TextbookMass {
  static constexpr std::array parameters = {cd::ParameterInfo::positive("mu"),
                                            cd::ParameterInfo::positive("alpha")};

  template <class T>
  static T logp(cd::Count y, const T& mu, const T& alpha) {
    using std::log;
    const auto x = static_cast<double>(y);
    return cd::log_gamma<T>(x + alpha) - cd::log_gamma(alpha) - cd::log_factorial(y) +
           alpha * log(alpha / (alpha + mu)) + x * log(mu / (alpha + mu));
  }
};

struct BorrowedMass {
  static constexpr std::array parameters = TextbookMass::parameters;

  template <class T>
  static T logp(cd::Count y, const T& mu, const T& alpha) {
    return cd::NegBinomial<T>(mu, alpha).logp(y);
  }
};

void compare_alike() {
  using NegBinomial = cd::NegBinomial<>;
  for (const double level : {1.0, 3.0, 7.0}) {
    const test::Sample data =
        test::simulate_design(cd::Likelihood<NegBinomial>(3.5), 20'000, 3, level);
    std::vector<cd::Count> kept = data.y;
    for (cd::Count& y : kept) y = y % 61;
    const auto time = [&]<class D>(const std::vector<cd::Count>& y,
                                   const cd::RegressionOptions& options = {}) {
      return bench::seconds([&] { cd::fit_regression<D>(data.X, y, options); }, 5);
    };
    const auto limited = [&](double upper) {
      return time.operator()<cd::Truncated<NegBinomial>>(kept, {.known = {0, upper}});
    };
    std::printf(
        "mean %4.0f: a built-in mass in a Custom, %.1f times the formula; an intercept for alpha, "
        "%.1f times none\n",
        std::exp(level),
        time.operator()<cd::Custom<BorrowedMass>>(data.y) /
            time.operator()<cd::Custom<TextbookMass>>(data.y),
        time.operator()<NegBinomial>(data.y, {.predictors = {{"alpha", {0}}}}) /
            time.operator()<NegBinomial>(data.y));
    if (level > 3) continue;
    const double at_60 = limited(60);
    for (const double upper : {70, 4000, 5000})
      std::printf("  truncated at %.0f: %.1f times the fit at 60\n", upper, limited(upper) / at_60);
  }
}

/// `fit` returns a number by which to see that both did the same work.
template <class Fit>
void compare(const char* work, const Fit& fit) {
  std::array<double, 2> results{};
  const double built_in =
      bench::seconds([&] { results[0] = fit.template operator()<cd::NegBinomial<>>(); }, 7);
  const double custom =
      bench::seconds([&] { results[1] = fit.template operator()<cd::Custom<TextbookMass>>(); }, 7);
  std::printf("%-40s %8.2f ms, custom %8.2f ms: %4.1f times (%.3f, %.3f)\n", work, 1e3 * built_in,
              1e3 * custom, custom / built_in, results[0], results[1]);
}

void run() {
  compare_alike();
  const cd::Likelihood<cd::NegBinomial<>> likelihood(3.5);
  for (const auto& [work, rows, columns, level] :
       {std::tuple{"regression, 200 by 3, mean 3", 200, 3, 1.0},
        {"regression, 20,000 by 3, mean 3", 20'000, 3, 1.0},
        {"regression, 20,000 by 3, mean 1,000", 20'000, 3, 7.0}}) {
    const test::Sample data = test::simulate_design(likelihood, rows, columns, level);
    compare(work, [&]<class D>() { return cd::fit_regression<D>(data.X, data.y).log_likelihood; });
  }
  for (const auto& [work, steps, level] : {std::tuple{"fit_ar1, 55 steps, mean 50", 55, 4.0},
                                           {"fit_ar1, 500 steps, mean 3", 500, 1.0},
                                           {"fit_ar1, 500 steps, mean 1,000", 500, 7.0}}) {
    cd::Rng rng(1);
    const cd::Ar1Process process{
        .beta0 = 0.1 * level, .beta1 = 0.9, .sigma = 0.2, .initial_mean = level, .initial_sd = 0.4};
    const auto y =
        cd::Ar1Model<cd::NegBinomial<>>{{process}, likelihood}.simulate(steps, rng).counts;
    compare(work, [&]<class D>() {
      return cd::fit_ar1<D>(y, {.priors = cd::Ar1Priors::stationary(), .threads = 1})
          .parameter("sigma")
          .mean;
    });
  }
}

}  // namespace

int main() try { run(); } catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
