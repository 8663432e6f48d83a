// Every model with every kind of family, on the counts that people bring. A fit must end, within a
// bounded number of steps, in a usable answer, or in a status or an error that names the cause.
// All the counts are made up.

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <string>
#include <vector>

#include <countdist/countdist.hpp>

#include "support/catch.hpp"
#include "support/textbook.hpp"

namespace cd = countdist;

namespace awkward {

using cd::Count, cd::Status, Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

struct Input {
  std::string name;
  std::vector<Count> y;
  /// A sensible person would put the median of the next count between these.
  Count low;
  Count high;
  /// Whether the models with paths are told of the two groups. The regressions always are.
  bool has_groups = false;
  std::string refusal = "no error is right";  ///< What an error has to say.
  bool is_too_wide_to_sum =
      false;  ///< If so, means and draws would take minutes, and are left out.
  cd::Known known = {};

  Index size() const { return std::ssize(y); }
  double mean() const { return std::reduce(y.begin(), y.end(), 0.0) / static_cast<double>(size()); }
  Count highest() const { return *std::max_element(y.begin(), y.end()); }

  /// Every third count is in group 1. The next one is in group 0.
  MatrixXd group() const {
    return VectorXd::NullaryExpr(size(), [](Index t) { return t % 3 == 1 ? 1.0 : 0.0; });
  }
  cd::Regressors past() const { return {has_groups ? group() : MatrixXd(), {}, known}; }
  cd::Regressors future() const { return {MatrixXd::Zero(has_groups ? 1 : 0, has_groups ? 1 : 0)}; }
};

std::vector<Input> inputs() {
  const std::vector<Count> usual = {19, 23, 17, 21, 26, 14, 20, 22, 18, 25, 16, 21, 19, 28, 15,
                                    20, 24, 13, 22, 18, 21, 17, 27, 19, 20, 23, 16, 22, 18, 21};
  const auto changed = [&](const auto& change) {
    std::vector<Count> y = usual;
    for (std::size_t t = 0; t < y.size(); ++t) y[t] = change(t, y[t]);
    return y;
  };
  using std::size_t;
  return {
      {"three counts", {5, 0, 7}, 0, 12},
      {"all zeros", std::vector<Count>(30), 0, 0, false,
       "no count is large enough to tell anything"},
      {"a group of zeros", changed([](size_t t, Count y) { return t % 3 == 1 ? 0 : y; }), 10, 30,
       true},
      {"one wild count", changed([](size_t t, Count y) { return t == 11 ? 100'000 : y; }), 1, 60},
      {"a heavy tail",
       {1, 0, 3, 1,    14, 0, 1, 2, 310, 1, 0,  6, 1, 1, 45,
        2, 0, 1, 1900, 4,  1, 0, 2, 1,   9, 88, 0, 1, 3, 1},
       0,
       30},
      {"counts in the millions", changed([](size_t, Count y) { return 3'000'000 + 10'007 * y; }),
       3'000'000, 3'400'000},
      {"a closure", changed([](size_t t, Count y) { return t >= 10 && t < 18 ? 0 : y; }), 8, 35}};
}

/// What a model gave.
struct Outcome {
  Status status;
  double log_likelihood;  ///< For a posterior, the sum of its means.
  Index steps;            ///< Iterations, or draws with those for tuning.
  Index most_steps;       ///< The bound on them.
  /// Checks the fitted means or the forecast.
  std::function<void()> check_answer;
};

/// The fitted means must average to about the mean of the counts.
template <class Distributions>
void check_means(const Distributions& fitted, const Input& in, double factor = 1.5) {
  double mean = 0;
  for (const auto& one : fitted) mean += one.mean() / static_cast<double>(fitted.size());
  CHECK(mean > in.mean() / factor - 0.1);
  CHECK(mean < in.mean() * factor + 0.1);
}

void check_next(Count median, Count upper_decile, const Input& in) {
  CHECK(median >= in.low);
  CHECK(median <= in.high);
  CHECK(upper_decile <= 10 * (in.highest() + 1));
}

void check_forecast(const cd::Forecast& next, const Input& in) {
  check_next(next.quantile(0.5)[0], next.quantile(0.9)[0], in);
}

Outcome of_posterior(const cd::LatentPosterior& posterior, Index draws, const Input& in) {
  double total = 0;
  for (const cd::ParameterPosterior& parameter : posterior.parameters) total += parameter.mean;
  return {posterior.status, total, draws, 100'000, [posterior, &in] {
            cd::Rng rng(1);
            check_forecast(posterior.forecast(1, rng, in.future()), in);
          }};
}

template <class D>
struct Models {
  static Outcome sample_fit(const Input& in) {
    const auto fit = cd::fit_distribution<D>(in.y, {.known = in.known});
    return {fit.status, fit.log_likelihood, fit.iterations, 100,
            [=] { check_means(std::array{fit.distribution}, in); }};
  }

  static Outcome regression(const Input& in) {
    MatrixXd X = MatrixXd::Ones(in.size(), 2);
    X.col(1) = in.group();
    const auto fit = cd::fit_regression<D>(X, in.y, {.known = in.known});
    return {fit.status, fit.log_likelihood, fit.iterations, 200, [=] {
              check_means(fit.predict(X), in);
              if (fit.status == Status::converged) CHECK(fit.standard_errors.maxCoeff() < 30);
            }};
  }

  static Outcome network(const Input& in) {
    const auto fit = cd::fit_network<D>(in.group(), in.y, {.known = in.known});
    return {fit.status, fit.log_likelihood, fit.iterations, 500,
            // Held-out rows decide when it stops, and may lack the largest count.
            [=] { check_means(fit.predict(in.group()), in, 3); }};
  }

  /// Its prediction is a Mixture.
  template <bool WithRegressors>
  static Outcome hidden_markov(const Input& in) {
    const cd::Regressors past{WithRegressors ? in.group() : MatrixXd(), {}, in.known};
    const auto fit = cd::fit_hmm<D>(
        in.y, {.restarts = 2, .threads = 1, .covariates = past.covariates, .known = in.known});
    return {fit.status, fit.log_likelihood, fit.iterations, 4000, [=] {
              const cd::Mixture<D> next = fit.model.predict(
                  in.y, 1, past, {MatrixXd::Zero(WithRegressors, WithRegressors)});
              // Without the groups, a 0 is as likely to come next as not.
              const bool is_blind = in.has_groups && !WithRegressors;
              check_next(next.quantile(is_blind ? 0.75 : 0.5), next.quantile(0.9), in);
              CHECK(next.mean() <= 2.0 * static_cast<double>(in.highest() + 1));
              CHECK(std::isfinite(next.variance()));
            }};
  }

  static Outcome ar1(const Input& in) {
    Index draws = 0;
    const auto posterior = cd::fit_ar1<D>(in.y, {.draws = 1000,
                                                 .priors = cd::Ar1Priors::stationary(),
                                                 .covariates = in.past().covariates,
                                                 .threads = 1,
                                                 .progress = [&](Index more) { draws += more; },
                                                 .known = in.known});
    return of_posterior(posterior, draws, in);
  }

  static Outcome ar1_laplace(const Input& in) {
    const auto fit =
        cd::fit_ar1_laplace<D>(in.y, {.covariates = in.past().covariates, .known = in.known});
    return {fit.status, fit.log_likelihood, fit.iterations, 400, [=] {
              cd::Rng rng(1);
              check_forecast(fit.model.forecast(in.y, 1, rng, {1000, in.past(), in.future()}), in);
            }};
  }

  static Outcome structural(const Input& in) {
    Index draws = 0;
    const auto posterior =
        cd::fit_structural<D>(in.y, {.covariates = in.past().covariates,
                                     .draws = 1000,
                                     .threads = 1,
                                     .progress = [&](Index more) { draws += more; },
                                     .known = in.known});
    return of_posterior(posterior, draws, in);
  }

  static Outcome structural_laplace(const Input& in) {
    const auto fit = cd::fit_structural_laplace<D>(
        in.y, {.covariates = in.past().covariates, .threads = 1, .known = in.known});
    return {fit.status, fit.log_likelihood, fit.iterations, 400, [=] {
              using Likelihood = cd::Likelihood<D>;
              VectorXd shared(Likelihood::shared_count);
              for (Index j = 0; j < shared.size(); ++j) {
                for (const std::string& name : fit.names) {
                  if (name.ends_with(Likelihood::shared_info[static_cast<std::size_t>(j)].name))
                    shared[j] = fit.values[fit.index(name)];
                }
              }
              const Likelihood likelihood = Likelihood::from_shared(shared).given(in.known);
              std::vector<D> fitted;
              for (Index t = 0; t < in.size(); ++t)
                fitted.push_back(likelihood.distribution(
                    typename Likelihood::Latent(fit.latents.row(t).transpose())));
              check_means(fitted, in);
            }};
  }

  static Outcome forecaster(const Input& in) {
    const cd::ForecasterFit fit =
        cd::fit_forecaster<D>(in.y, {.covariates = in.past().covariates, .known = in.known});
    return {fit.status, fit.one_step(0).logp(in.y[0]), fit.iterations, 100, [=] {
              const cd::Prediction next = fit.predict(1, in.future());
              check_next(next.quantile(0.5), next.quantile(0.9), in);
            }};
  }

  static constexpr std::array<std::pair<const char*, Outcome (*)(const Input&)>, 10> all = {
      {{"sample fit", sample_fit},
       {"regression", regression},
       {"network", network},
       {"hidden Markov", hidden_markov<false>},
       {"hidden Markov with a covariate", hidden_markov<true>},
       {"AR(1)", ar1},
       {"AR(1) by Laplace", ar1_laplace},
       {"structural", structural},
       {"structural by Laplace", structural_laplace},
       {"forecaster", forecaster}}};
};

void judge(const Outcome& outcome, const Input& in) {
  CAPTURE(cd::to_string(outcome.status));
  CHECK(outcome.steps <= outcome.most_steps);
  CHECK(outcome.status != Status::failed);
  // These two say why the answer is not to be trusted. A search that merely ran out does not.
  if (outcome.status == Status::unreliable || outcome.status == Status::prior_conflict) return;
  CHECK(std::isfinite(outcome.log_likelihood));
  if (!in.is_too_wide_to_sum) outcome.check_answer();
}

void judge_all(const auto& models, void (*adapt)(Input&)) {
  for (Input& in : inputs()) {
    adapt(in);
    for (const auto& [name, model] : models) {
      INFO(name << " on " << in.name);
      try {
        judge(model(in), in);
      } catch (const std::exception& error) {
        CHECK_THAT(error.what(), test::mentions(in.refusal));
      }
    }
  }
}

template <class D>
void in_every_model(void (*adapt)(Input&) = [](Input&) {}) {
  judge_all(Models<D>::all, adapt);
}

void raise_by_one(Input& in) {
  for (Count& y : in.y) ++y;
  ++in.low;
  ++in.high;
}

void give_trials(Input& in) {
  in.known = static_cast<double>(2 * in.highest() + 10);
  // A Custom's sums take time in proportion to its spread.
  in.is_too_wide_to_sum = in.highest() > 10'000;
}

TEST_CASE("Poisson on awkward counts", "[slow]") { in_every_model<cd::Poisson<>>(); }
TEST_CASE("GenPoisson on awkward counts", "[slow]") { in_every_model<cd::GenPoisson<>>(); }
TEST_CASE("NegBinomial on awkward counts", "[slow]") { in_every_model<cd::NegBinomial<>>(); }
TEST_CASE("MultiStage on awkward counts", "[slow]") { in_every_model<cd::MultiStage<>>(); }
TEST_CASE("ZeroInflated Poisson on awkward counts", "[slow]") {
  in_every_model<cd::ZeroInflated<cd::Poisson<>>>();
}
TEST_CASE("ZeroInflated NegBinomial on awkward counts", "[slow]") {
  in_every_model<cd::ZeroInflated<cd::NegBinomial<>>>();
}
TEST_CASE("Hurdle NegBinomial on awkward counts", "[slow]") {
  in_every_model<cd::Hurdle<cd::NegBinomial<>>>();
}
TEST_CASE("Hurdle GenPoisson on awkward counts", "[slow]") {
  in_every_model<cd::Hurdle<cd::GenPoisson<>>>();
}
TEST_CASE("Truncated on awkward counts", "[slow]") {
  in_every_model<cd::Truncated<cd::Poisson<>>>(raise_by_one);
}
TEST_CASE("The beta-binomial on awkward counts", "[slow]") {
  in_every_model<test::BetaBinomial>(give_trials);
}
TEST_CASE("Binomial on awkward counts", "[slow]") { in_every_model<cd::Binomial<>>(give_trials); }
TEST_CASE("BetaBinomial on awkward counts", "[slow]") {
  in_every_model<cd::BetaBinomial<>>(give_trials);
}
TEST_CASE("NegBinomial1 on awkward counts", "[slow]") { in_every_model<cd::NegBinomial1<>>(); }
TEST_CASE("MeanGenPoisson on awkward counts", "[slow]") { in_every_model<cd::MeanGenPoisson<>>(); }

}  // namespace awkward
