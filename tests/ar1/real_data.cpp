#include "ar1/common.hpp"

TEST_CASE("the hospital posteriors match the reference", "[slow]") {
  SKIP_WITHOUT_DATA();
  const test::Csv reference = test::read_reference("hospital_posteriors.csv");
  const auto method = GENERATE(cd::Ar1Method::automatic, cd::Ar1Method::markov_chain);
  for (std::size_t row = 0; row < reference.rows(); ++row) {
    const auto expected = [&](const std::string& column) { return reference.number(row, column); };
    CAPTURE(to_string(method), reference.text(row, "hospital"), expected("lambda_prior_sd"));
    const std::vector<Count> y = test::census(reference.text(row, "hospital"));
    const auto posterior = cd::fit_ar1<cd::GenPoisson<>>(
        std::span(y).first(55),
        {.priors = {.shared = {cd::Prior::normal(0, expected("lambda_prior_sd"))}},
         .method = method});
    CHECK(posterior.status == cd::Status::converged);

    std::vector<cd::ParameterPosterior> marginals = posterior.parameters;
    marginals.emplace_back(posterior.paths[0].last).name = "last_latent";
    for (const cd::ParameterPosterior& marginal : marginals) {
      CAPTURE(marginal.name);
      const double sd = expected(marginal.name + "_sd");
      CHECK_THAT(marginal.mean, WithinAbs(expected(marginal.name + "_mean"), 0.1 * sd));
      CHECK_THAT(marginal.sd, WithinAbs(sd, 0.1 * sd));
    }

    cd::Rng rng(1);
    const cd::Forecast forecast = posterior.forecast(14, rng);
    for (const int step : {1, 14}) {
      for (const std::string percent : {"2.5", "50", "97.5"}) {
        const double quantile = expected("step" + std::to_string(step) + "_q" + percent);
        CHECK_THAT(static_cast<double>(forecast.step(step - 1).quantile(std::stod(percent) / 100)),
                   WithinAbs(quantile, std::max(1.0, 0.03 * quantile)));
      }
    }
    if (!std::isnan(expected("holdout_log_score"))) {
      CHECK_THAT(forecast.log_score(std::span(y).last(14)),
                 WithinAbs(expected("holdout_log_score"), 0.03));
    }
  }
}

TEST_CASE("all 16 hospital series reach an ESS of 1,000 at the defaults", "[slow]") {
  SKIP_WITHOUT_DATA();
  for (const std::string& hospital : test::hospitals) {
    for (const std::size_t column : {1U, 2U}) {
      CAPTURE(hospital, column);
      const auto posterior = cd::fit_ar1<cd::GenPoisson<>>(test::census(hospital, column));
      CHECK(posterior.status == cd::Status::converged);
      CHECK(test::least_ess(posterior) >= 1000);
    }
  }
}

TEST_CASE("a posterior against the domain's edge mixes", "[slow]") {
  SKIP_WITHOUT_DATA();
  const auto posterior = cd::fit_ar1<cd::GenPoisson<>>(
      test::census("st_elizabeths_medical_center", 2), {.priors = {.shared_sd = 0.3}});
  CHECK(test::least_ess(posterior) >= 1000);
  CHECK(test::least_ess(cd::fit_ar1<cd::GenPoisson<>>(test::census("tufts_medical_center"),
                                                      {.priors = {.shared_sd = 0.3}})) >= 1000);
}

TEST_CASE("long series mix, by the Markov chain where the weights collapse", "[slow]") {
  SKIP_WITHOUT_DATA();
  const std::vector<Count> y = test::read_data("asthma.csv").counts("Count");
  const auto posterior = cd::fit_ar1<cd::Poisson<>>(y, {.priors = cd::Ar1Priors::stationary()});
  CHECK(posterior.status == cd::Status::converged);
  CHECK(test::least_ess(posterior) >= 400);

  const cd::Ar1Model<cd::Poisson<>> rough{{cd::Ar1Process::stationary(0, 0.5, 0.9)}};
  cd::Rng rng(3);
  const std::vector<Count> noisy = rough.simulate(1500, rng).counts;
  cd::Ar1Options options{.draws = 3000, .priors = cd::Ar1Priors::stationary()};
  CHECK(cd::fit_ar1<cd::Poisson<>>(noisy, options).paths[0].method == cd::Ar1Method::markov_chain);
  options.method = cd::Ar1Method::importance_sampling;
  CHECK(cd::fit_ar1<cd::Poisson<>>(noisy, options).status == cd::Status::poor_mixing);
}

TEST_CASE("counts from 0 to tens of thousands give a finite forecast and honest diagnostics",
          "[slow]") {
  SKIP_WITHOUT_DATA();
  const std::vector<Count> y = test::read_data("covid_us.csv", false).counts(std::size_t{0});
  const auto first = cd::fit_ar1<cd::GenPoisson<>>(y, {.seed = 1});
  const auto second = cd::fit_ar1<cd::GenPoisson<>>(y, {.seed = 2});
  for (const cd::ParameterPosterior& one : first.parameters) {
    const cd::ParameterPosterior& other = second.parameter(one.name);
    CHECK_THAT(one.mean,
               WithinAbs(other.mean, 4.5 * one.sd * std::sqrt(1 / one.ess + 1 / other.ess)));
  }
  cd::Rng rng(1);
  const cd::Forecast forecast = first.forecast(14, rng);
  CHECK(forecast.mean().allFinite());
  CHECK_THAT(static_cast<double>(forecast.quantile(0.5)[0]),
             WithinRel(static_cast<double>(y.back()), 0.2));
}

TEST_CASE("the Laplace fit to polio matches glmmTMB") {
  SKIP_WITHOUT_DATA();
  const test::Csv polio = test::read_data("polio.csv");
  // With the constant column or with beta0 in its place, the model is the same.
  const bool constant = GENERATE(true, false);
  const auto fit = cd::fit_ar1_laplace<cd::Poisson<>>(
      polio.counts("Cases"),
      {.covariates = constant ? test::columns(polio, 2, 6) : test::columns(polio, 3, 5)});
  const Eigen::Index trend = fit.index(constant ? "coefficient[1]" : "coefficient[0]");
  CHECK(fit.status == cd::Status::converged);
  CHECK_THAT(fit.log_likelihood, WithinAbs(-248.139822, 1e-5));
  CHECK_THAT(fit.model.processes[0].beta1, WithinAbs(0.627366, 1e-4));
  CHECK_THAT(fit.model.processes[0].sigma, WithinAbs(0.538039, 1e-4));
  CHECK_THAT(fit.estimates[trend], WithinRel(-3.81430, 1e-4));
  CHECK_THAT(fit.standard_errors[trend], WithinRel(2.75899, 1e-3));
}
