#include <numbers>

#include "structural/common.hpp"

namespace {

double seasonal_rate(Eigen::Index t) {
  return 40 * std::exp(0.5 * std::sin(2 * std::numbers::pi * static_cast<double>(t) / 7.5));
}

std::vector<Count> seasonal_counts(Eigen::Index steps) {
  cd::Rng rng(3);
  std::vector<Count> y;
  for (Eigen::Index t = 0; t < steps; ++t)
    y.push_back(t % 11 == 5 ? cd::missing : cd::Poisson(seasonal_rate(t)).sample(rng));
  return y;
}

// A level by another name, with any noise.
struct OwnWalk {
  double variance = 0.01;
  Eigen::Index rows = 1;

  static std::string name() { return "walk"; }
  static std::vector<cd::ComponentParameter> parameters(const cd::SeriesScale& /*scale*/) {
    return {};
  }
  cd::StateSpace system(std::span<const double> /*values*/) const {
    return {cd::detail::filled(1, 1), cd::detail::filled(rows, 1, 1),
            cd::detail::filled(1, 1, variance), cd::detail::zeros(1, 1)};
  }
};

static_assert(cd::Component<OwnWalk> && !cd::Component<cd::Prior>);

}  // namespace

TEMPLATE_TEST_CASE("the default model forecasts a season of a real period, across gaps", "",
                   cd::Poisson<>, cd::GenPoisson<>, cd::NegBinomial<>, cd::MultiStage<>,
                   cd::ZeroInflated<cd::Poisson<>>) {
  const auto posterior =
      cd::fit_structural<TestType>(seasonal_counts(60), {.periods = {7.5}, .draws = 400});
  cd::Rng rng(1);
  const std::vector<Count> medians = posterior.forecast(8, rng).quantile(0.5);
  for (std::size_t h = 0; h < 8; ++h)
    CHECK_THAT(static_cast<double>(medians[h]),
               WithinRel(seasonal_rate(60 + static_cast<Eigen::Index>(h)), 0.15));
}

TEST_CASE("components add up to the path, an unneeded one shrinks, and threads change nothing",
          "[threads]") {
  const std::vector<Count> y = seasonal_counts(90);
  cd::StructuralOptions options{.periods = {7.5, 4}, .path_draws = 4, .threads = 2};
  const auto posterior = cd::fit_structural<cd::Poisson<>>(y, options);
  CHECK(posterior.status == cd::Status::converged);
  REQUIRE(posterior.components.size() == 5);
  CHECK(posterior.components[3].name == "season_7.5");
  for (Eigen::Index t = 0; t < 90; t += 7) {
    CHECK_THAT(posterior.components[3].mean[t], WithinAbs(std::log(seasonal_rate(t) / 40), 0.08));
    CHECK_THAT(posterior.components[4].mean[t], WithinAbs(0, 0.04));
    double sum = posterior.parameter("level").draws[500];
    for (const cd::ComponentPosterior& component : posterior.components)
      sum += component.draws(1, t);
    CHECK_THAT(posterior.paths[0].draws(1, t), WithinAbs(sum, 1e-9));
  }
  options.threads = 1;
  CHECK(cd::fit_structural<cd::Poisson<>>(y, options).parameter("sigma").mean ==
        posterior.parameter("sigma").mean);
}

TEST_CASE("a rising series does not explode a year ahead") {
  const std::vector<Count> rising{41, 44, 39, 47, 45, 50, 48, 53, 49, 55, 58, 54, 60, 57};
  cd::Rng rng(1);
  const cd::Empirical last =
      cd::fit_structural<cd::GenPoisson<>>(rising, {.draws = 400}).forecast(365, rng).step(364);
  CHECK(last.quantile(0.025) > 2);
  CHECK(last.quantile(0.975) < 1000);
}

TEST_CASE("the default model takes degenerate series") {
  const int kind = GENERATE(0, 1, 2, 3);
  const std::vector<Count> y = degenerate_series(kind);
  cd::Rng rng(1);
  const Count median = cd::fit_structural<cd::GenPoisson<>>(y, {.draws = 400})
                           .forecast(1, rng)
                           .step(0)
                           .quantile(0.5);
  CHECK_THAT(static_cast<double>(median),
             WithinAbs(static_cast<double>(y.back()), kind == 3 ? 3 : 0));
}

TEST_CASE("maximum likelihood on zeros alone is unreliable, whatever the dispersion does") {
  CHECK(cd::fit_structural_laplace<cd::NegBinomial<>>(std::vector<Count>(30)).status ==
        cd::Status::unreliable);
}

TEST_CASE("covariates and offset enter the fit and the forecast") {
  std::vector<Count> y(40);
  cd::StructuralOptions options{
      .covariates = Eigen::MatrixXd(40, 1), .offset = Eigen::VectorXd(40), .draws = 400};
  for (int t = 0; t < 40; ++t) {
    options.covariates(t, 0) = 2000 + t % 2;
    options.offset[t] = std::log(t % 3);
    y[static_cast<std::size_t>(t)] = Count{100} * (1 + 3 * (t % 2)) * (t % 3);
  }
  const auto posterior = cd::fit_structural<cd::Poisson<>>(y, options);
  CHECK_THAT(posterior.parameter("coefficient[0]").mean, WithinAbs(std::log(4), 0.01));
  cd::Rng rng(1);
  const cd::Regressors future{cd::detail::filled(1, 1, 2001), cd::detail::filled(1, std::log(5))};
  CHECK_THAT(posterior.forecast(1, rng, future).mean()[0], WithinRel(2000, 0.02));
  CHECK_THROWS_AS(posterior.forecast(1, rng), std::invalid_argument);
}

TEST_CASE("a user's component works as ours, and bad models are refused by name") {
  const std::vector<Count> y = seasonal_counts(30);
  const auto fit = [&](const cd::StructuralOptions& options) {
    return cd::fit_structural_laplace<cd::Poisson<>>(y, options).log_likelihood;
  };
  CHECK_THAT(fit({.components = {OwnWalk{}}}),
             WithinAbs(fit({.components = {cd::Level{known(0.1)}}}), 1e-9));
  CHECK_THROWS_WITH(fit({.components = {OwnWalk{.variance = -1}}}),
                    mentions("walk has a negative variance"));
  CHECK_THROWS_WITH(fit({.components = {OwnWalk{.rows = 2}}}), mentions("system of walk"));
  CHECK_THROWS_WITH(fit({.components = {OwnWalk{.variance = std::nan("")}}}),
                    mentions("not finite"));
  CHECK_THROWS_WITH(fit({.periods = {1.5}}), mentions("period is 1.5"));
  CHECK_THROWS_WITH(fit({.periods = {7, 7}}), mentions("two parameters are called season_7_sd"));
  CHECK_THROWS_WITH(fit({.level = cd::Prior::uniform(0, 1)}), mentions("prior of level"));
  CHECK_THROWS_WITH(cd::fit_structural<cd::Poisson<>>(std::vector<Count>{cd::missing}),
                    mentions("not missing"));
  cd::Rng rng(1);
  CHECK_THROWS_WITH(cd::simulate_structural<cd::Poisson<>>(5, rng, {}), mentions("prior of level"));
}

TEST_CASE("a simulation warns of the options that only a fit uses") {
  cd::Rng rng(1);
  cd::StructuralOptions options{.level = cd::Prior::fixed(1)};
  CHECK(cd::simulate_structural<cd::Poisson<>>(5, rng, options).warnings.empty());
  options.seed = 2;
  CHECK(cd::simulate_structural<cd::Poisson<>>(5, rng, options).warnings ==
        std::vector<std::string>{"simulate_structural has no use for the option seed."});
}

TEST_CASE("a well-behaved series needs no Markov chain", "[slow]") {
  SKIP_WITHOUT_DATA();
  const std::vector<Count> y = test::read_data("series/campylobacter.csv").counts("count");
  const auto posterior =
      cd::fit_structural<cd::GenPoisson<>>(std::span(y).first(y.size() - 52), {.periods = {52.18}});
  CHECK(posterior.paths[0].method == cd::Ar1Method::importance_sampling);
  CHECK(posterior.status == cd::Status::converged);
}
