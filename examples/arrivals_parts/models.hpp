#pragma once

// Fits each family twice, and scores its predictions of the test part.

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include <countdist/regression.hpp>
#include <countdist/scoring/scores.hpp>

#include "design.hpp"
#include "support/families.hpp"

namespace arrivals {

/// A fitted model's predictions of the test part, and their scores.
struct Model {
  std::string family = {};
  std::string kind = {};  ///< "linear" or "neural"
  std::string message = {};
  std::vector<cd::Epoch> history = {};  ///< Of the first network.

  std::vector<double> mean = {};
  std::vector<Count> q5 = {}, q25 = {}, q50 = {}, q75 = {}, q95 = {};
  std::function<double(std::size_t row, Count y)> cdf = {};

  double log_score = 0, crps = 0, r_squared = 0, mean_absolute_error = 0, coverage = 0;
  Eigen::VectorXd pit_histogram = {};
  double pit_distance = 0;

  std::string name() const { return family + ", " + kind; }
};

template <cd::Family D>
Model assess(Model model, std::vector<D> predictions, const std::vector<Count>& y,
             std::uint64_t seed) {
  model.family = D::name;
  for (const D& prediction : predictions) {
    model.mean.push_back(prediction.mean());
    model.q5.push_back(prediction.quantile(0.05));
    model.q25.push_back(prediction.quantile(0.25));
    model.q50.push_back(prediction.quantile(0.5));
    model.q75.push_back(prediction.quantile(0.75));
    model.q95.push_back(prediction.quantile(0.95));
  }
  std::set<Count> distinct(y.begin(), y.end());
  distinct.erase(cd::missing);
  model.log_score = cd::log_score(predictions, y);
  model.crps = cd::crps(predictions, y);
  model.r_squared = distinct.size() > 1 ? cd::r_squared(predictions, y) : std::nan("");
  model.mean_absolute_error = cd::mean_absolute_error(predictions, y);
  model.coverage = cd::coverage(predictions, y, 0.9);
  const cd::Calibration calibration = cd::calibration(predictions, y, {.seed = seed});
  model.pit_histogram = calibration.histogram;
  model.pit_distance = calibration.distance;
  model.cdf = [all = std::move(predictions)](std::size_t row, Count count) {
    return all[row].cdf(count);
  };
  return model;
}

// Neighbouring hours are alike, so whole days are held out. Every sixth visits all weekdays.
inline std::vector<Eigen::Index> every_sixth_day(const std::vector<int>& days, int phase) {
  const int period = std::min(6, days.back());
  std::vector<Eigen::Index> rows;
  for (std::size_t i = 0; i < days.size(); ++i) {
    if ((days[i] + phase) % period == 0) rows.push_back(static_cast<Eigen::Index>(i));
  }
  return rows;
}

template <cd::Family D>
Model linear_model(const Design& design, const Settings& settings) {
  const auto fit =
      cd::fit_regression<D>(design.training.X, design.training.y, {.names = design.names});
  return assess({.kind = "linear", .message = fit.message}, fit.predict(design.test.X),
                design.test.y, settings.seed);
}

// The average latent values of several networks. Each holds out other days, so that together they
// learn from every day.
struct Ensemble {
  Eigen::MatrixXd test_latents;
  std::vector<double> held_latents = {};  // The last latent of each network on its held-out rows.
  std::vector<Count> held_counts = {};
  Model model = {.kind = "neural"};

  void add(const cd::NetworkSummary& fit, const Eigen::MatrixXd& test,
           const Eigen::MatrixXd& training, const std::vector<Count>& y,
           const std::vector<Eigen::Index>& held, int networks) {
    test_latents += test / networks;
    for (const Eigen::Index row : held) {
      held_latents.push_back(training(row, training.cols() - 1));
      held_counts.push_back(y[static_cast<std::size_t>(row)]);
    }
    if (model.history.empty() || fit.status != cd::Status::converged)
      model.message = cd::to_string(fit.status);
    if (model.history.empty()) model.history = fit.history;
  }
};

template <cd::Family D>
Model neural_model(const Design& design, const Settings& settings) {
  using Likelihood = cd::Likelihood<D>;
  const Part& training = design.training;
  Progress progress("Training " + std::string(D::name));
  Ensemble all{Eigen::MatrixXd::Zero(design.test.X.rows(), Likelihood::latent_count)};
  for (int n = 0; n < settings.networks; ++n) {
    const std::vector<Eigen::Index> held = every_sixth_day(design.days, n);
    const auto fit =
        cd::fit_network<D>(training.X, training.y,
                           {.hidden = settings.hidden,
                            .validation_rows = held,
                            .max_iterations = settings.max_epochs,
                            .seed = cd::Rng(settings.seed, static_cast<std::uint64_t>(n))(),
                            .observer = progress.observer(n, settings.networks)});
    all.add(fit, fit.model.latents(design.test.X), fit.model.latents(training.X), training.y, held,
            settings.networks);
  }

  // A network fits its own rows too well, so the dispersion is estimated on the held-out days. The
  // level goes with it, since a shared parameter can move the mean.
  Likelihood likelihood;
  if constexpr (Likelihood::shared_count > 0) {
    const Eigen::Index rows = std::ssize(all.held_counts);
    const auto fit =
        cd::fit_regression<D>(Eigen::MatrixXd::Ones(rows, 1), all.held_counts,
                              {.offset = Eigen::VectorXd::Map(all.held_latents.data(), rows)});
    constexpr int last = Likelihood::latent_count - 1;
    all.test_latents.col(last).array() += fit.coefficients[last];
    likelihood = fit.likelihood();
  }
  std::vector<D> predictions;
  for (const auto& f : all.test_latents.rowwise()) {
    predictions.push_back(likelihood.distribution(typename Likelihood::Latent(f)));
  }
  return assess(std::move(all.model), std::move(predictions), design.test.y, settings.seed);
}

/// A linear and a neural model of each family.
inline std::vector<Model> fit_models(const Design& design, const Settings& settings) {
  std::vector<Model> models;
  for (const std::string& family : settings.families) {
    with_family(family, [&]<class D>() {
      models.push_back(linear_model<D>(design, settings));
      models.push_back(neural_model<D>(design, settings));
    });
  }
  return models;
}

}  // namespace arrivals
