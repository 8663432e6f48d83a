// Printed fits and likelihood-ratio tests. The expected values are from R's glm and MASS::glm.nb.

#include <sstream>

#include <countdist/countdist.hpp>

#include "regression/common.hpp"

namespace regression_test {
namespace {

Counts doses() { return {0, 0, 1, 0, 3, 7, 2, 0, 1, 4, 0, 0, 9, 2, 1, 0, 5, 1, 0, 2}; }

MatrixXd dose_design() {
  MatrixXd X = MatrixXd::Ones(20, 2);
  X.col(1) = VectorXd::LinSpaced(20, 0.1, 2);
  return X;
}

// With one space between words.
template <class Result>
std::string words_of(const Result& result) {
  std::stringstream stream;
  stream << result;
  std::string words;
  for (std::string word; stream >> word;) words += word + " ";
  return words;
}

}  // namespace

TEST_CASE("a regression and a sample's fit print R's numbers") {
  std::ostringstream stream;
  stream << cd::fit_regression<Poisson>(dose_design(), doses(), {.names = {"intercept", "dosé"}});
  CHECK(stream.str() ==
        "Poisson regression on 20 counts: converged\n\n"
        "           Estimate  Std. Error    2.5 %  97.5 %  z value  Pr(>|z|)\n"
        "intercept    0.4092      0.3559  -0.2885   1.107    1.149    0.2504\n"
        "dosé         0.2143      0.2826  -0.3396  0.7683   0.7584    0.4482\n\n"
        "Log-likelihood -46.48, AIC 96.97, BIC 98.96\n");
  CHECK_THAT(words_of(cd::fit_distribution<Poisson>(doses())),
             mentions("rate 1.900 0.3082 1.383 2.611"));
  CHECK_THAT(words_of(cd::fit_distribution<NegBinomial>({2, 2, 3})),
             mentions("alpha inf NA NA NA"));
  CHECK_THAT(words_of(cd::fit_regression<MultiStage>(ones(20), doses())),
             mentions("column 0 of p_one"));
  CHECK_THAT(words_of(cd::fit_regression<NegBinomial>(dose_design(), doses(), {.ridge = 1})),
             mentions("alpha") && !mentions("Pr("));
}

TEST_CASE("every other fit prints its own values") {
  const Counts y = doses();
  const auto number = [](double value) { return " " + cd::detail::rounded(value) + " "; };
  const auto states = cd::select_hmm<Poisson>(y, {.max_states = 2});
  CHECK_THAT(words_of(states),
             mentions("2 (chosen)") &&
                 mentions("State 1" + number(states.best().model.emissions()[1].rate())));
  const auto network =
      cd::fit_network<NegBinomial>(dose_design(), y, {.hidden = {3}, .max_iterations = 2});
  CHECK_THAT(words_of(network),
             mentions("2-3-1 units") &&
                 mentions("alpha" + number(network.model.likelihood().shared()[0])));
  const auto laplace = cd::fit_ar1_laplace<Poisson>(y, {.covariates = dose_design().rightCols(1)});
  CHECK_THAT(words_of(laplace),
             mentions("Pr(>|z|)") &&
                 mentions("sigma" + number(laplace.estimates[laplace.index("sigma")])));
  const auto level = cd::fit_structural_laplace<Poisson>(y, {.components = {cd::Level{}}});
  CHECK_THAT(words_of(level), !mentions("Pr(") && mentions("level" + number(level.values[1])));
  const auto posterior = cd::fit_ar1<Poisson>(y, {.draws = 500});
  CHECK_THAT(
      words_of(posterior),
      mentions("500 draws") && mentions(number(posterior.parameter("sigma").quantile(0.975))));
  const auto pool = cd::pool_structural<Poisson>(std::vector<cd::Series>{{"a", y}, {"b", {-1}}});
  CHECK_THAT(words_of(pool), mentions("sigma" + number(pool.values[pool.index("sigma")])) &&
                                 mentions("left out: 1"));
}

TEST_CASE("a posterior's quantiles are R's") {
  const cd::ParameterPosterior one{.draws = VectorXd{{4, 1, 9, 2, 7}}};
  CHECK_THAT(one.quantile(0.1), WithinAbs(1.4, 1e-12));
  CHECK_THAT(one.quantile(0.975), WithinAbs(8.8, 1e-12));
  CHECK(one.quantile(1) == 9);
  CHECK(cd::PathPosterior{.draws = MatrixXd{{1, 8}, {3, 2}}}.quantile(0.5) ==
        Eigen::Vector2d(2, 5));
  CHECK_THROWS_WITH(one.quantile(2), mentions("level is 2"));
  CHECK_THROWS_WITH(cd::ComponentPosterior{}.quantile(0.5), mentions("kept draws is 0"));
}

TEST_CASE("the likelihood-ratio test knows about boundaries") {
  const Counts y = doses();
  const auto constant = cd::fit_regression<Poisson>(ones(20), y);
  const auto sloped = cd::fit_regression<Poisson>(dose_design(), y);
  const auto wider = cd::fit_regression<NegBinomial>(dose_design(), y);
  const auto sample = cd::fit_distribution<Poisson>(y);
  const auto negative_binomial = cd::fit_distribution<NegBinomial>(y);
  const auto check = [](const cd::LikelihoodRatioTest& result, double statistic, double p) {
    CHECK_THAT(result.statistic, WithinRel(statistic, 1e-6));
    CHECK_THAT(result.p_value, WithinRel(p, 1e-5));
  };
  check(cd::likelihood_ratio_test(constant, sloped), 0.577851995, 0.447155504);
  check(cd::likelihood_ratio_test(sloped, wider), 18.8638129, 7.01953928e-06);
  check(cd::likelihood_ratio_test(constant, wider), 19.4416649, 3.51959831e-05);
  check(cd::likelihood_ratio_test(sample, negative_binomial), 19.2343616, 5.78067749e-06);
  check(cd::likelihood_ratio_test(sample, cd::fit_distribution<test::Polya>(y)), 19.2343616,
        5.78067749e-06);
  const auto limit =
      cd::fit_regression<NegBinomial>(dose_design(), y, {.fixed = {{"alpha", HUGE_VAL}}});
  check(cd::likelihood_ratio_test(limit, wider), 18.8638129, 7.01953928e-06);
  CHECK_THAT(words_of(limit), mentions("alpha inf fixed"));
  CHECK_THAT(words_of(cd::likelihood_ratio_test(constant, wider)),
             mentions("on 2 df, 1 on a boundary"));

  const auto ends = [](const auto& smaller, const auto& larger) {
    return cd::likelihood_ratio_test(smaller, larger).boundary_parameters;
  };
  const auto inflated = cd::fit_distribution<cd::ZeroInflated<NegBinomial>>(y);
  CHECK(ends(sample, cd::fit_distribution<GenPoisson>(y)) == 0);
  CHECK(ends(cd::fit_distribution<test::Geometric>(y), negative_binomial) == 0);
  CHECK(ends(negative_binomial, inflated) == 1);
  CHECK(ends(sample, inflated) == 2);
  CHECK(cd::likelihood_ratio_test(cd::fit_distribution<Poisson>({2, 2, 3}),
                                  cd::fit_distribution<NegBinomial>({2, 2, 3}))
            .p_value == 1);

  const auto stages = cd::fit_distribution<MultiStage>(y);
  CHECK_THROWS_WITH(ends(sample, stages), mentions("give boundary_parameters"));
  CHECK(cd::likelihood_ratio_test(sample, stages, {.boundary_parameters = 0}).degrees_of_freedom ==
        2);
  CHECK_THROWS_WITH(ends(wider, sloped), mentions("more parameters"));
  CHECK_THROWS_WITH(ends(cd::fit_regression<Poisson>(ones(1), {3}), sloped),
                    mentions("numbers of counts"));
  CHECK_THROWS_WITH(ends(constant, cd::fit_regression<Poisson>(dose_design(), y, {.ridge = 1})),
                    mentions("ridge"));
  CHECK_THROWS_WITH(
      ends(constant, cd::fit_regression<NegBinomial>(dose_design(), y, {.max_iterations = 0})),
      mentions("iteration limit"));
}

}  // namespace regression_test
