#pragma once

// Models to test with, and slow, plain answers to compare against.

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include <countdist/distributions.hpp>
#include <countdist/hmm.hpp>

#include "support/catch.hpp"
#include "support/data.hpp"

namespace cd = countdist;

namespace test {

using Eigen::Index;
using Series = std::vector<cd::Count>;
using PoissonHmm = cd::Hmm<cd::Poisson<>>;
inline constexpr double inf = std::numeric_limits<double>::infinity();

inline Eigen::VectorXd vector_of(const std::vector<double>& values) {
  return Eigen::VectorXd::Map(values.data(), std::ssize(values));
}

/// A square matrix, given row by row.
inline Eigen::MatrixXd matrix_of(const std::vector<double>& values) {
  const Index n = std::lround(std::sqrt(values.size()));
  return Eigen::MatrixXd::Map(values.data(), n, n).transpose();
}

inline double distance(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  REQUIRE(a.rows() == b.rows());
  REQUIRE(a.cols() == b.cols());
  return (a - b).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

inline PoissonHmm poisson_hmm(const std::vector<double>& initial,
                              const std::vector<double>& transition,
                              const std::vector<double>& rates) {
  return {vector_of(initial), matrix_of(transition),
          std::vector<cd::Poisson<>>(rates.begin(), rates.end())};
}

/// Rates 1 and 10, and a chance of 0.9 of staying.
inline PoissonHmm low_and_high() { return poisson_hmm({0.5, 0.5}, {0.9, 0.1, 0.1, 0.9}, {1, 10}); }

template <class D>
Eigen::VectorXd means(const cd::Hmm<D>& model) {
  std::vector<double> values;
  for (const D& emission : model.emissions()) values.push_back(emission.mean());
  return vector_of(values);
}

inline double uniform(cd::Rng& rng) { return cd::detail::uniform(rng); }

/// A harsh model has rates up to 3,000, and probabilities that are zero or as small as 1e-300.
inline PoissonHmm random_model(Index states, bool harsh, cd::Rng& rng) {
  const auto probabilities = [&] {
    Eigen::VectorXd p(states);
    for (double& value : p) {
      const double kind = harsh ? uniform(rng) : 1;
      value = kind < 0.3 ? 0 : kind < 0.6 ? std::pow(1e-300, uniform(rng)) : uniform(rng);
    }
    p[static_cast<Index>(uniform(rng) * static_cast<double>(states))] = 1;
    return Eigen::VectorXd(p / p.sum());
  };
  Eigen::MatrixXd transition(states, states);
  std::vector<cd::Poisson<>> emissions;
  for (Index i = 0; i < states; ++i) {
    transition.row(i) = probabilities();
    emissions.emplace_back(0.5 * std::pow(harsh ? 6000 : 40, uniform(rng)));
  }
  return {probabilities(), transition, emissions};
}

/// Counts from the model's emissions, but in an order that ignores its chain; a tenth are gaps.
inline Series random_series(const PoissonHmm& model, std::size_t length, cd::Rng& rng) {
  Series y(length);
  for (cd::Count& count : y) {
    const cd::Poisson<>& emission = model.emissions()[rng() % model.emissions().size()];
    count = uniform(rng) < 0.1 ? cd::missing : emission.sample(rng);
  }
  return y;
}

inline double log_add(double a, double b) {
  return std::min(a, b) == -inf ? std::max(a, b)
                                : std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

template <class D>
double log_joint(const cd::Hmm<D>& model, const Series& y, const std::vector<int>& path) {
  double sum = 0;
  for (std::size_t t = 0; t < y.size(); ++t) {
    sum += std::log(t == 0 ? model.initial()[path[0]] : model.transition()(path[t - 1], path[t]));
    sum += model.emissions()[static_cast<std::size_t>(path[t])].logp(y[t]);
  }
  return sum;
}

/// Every path of states, one by one.
struct Enumeration {
  template <class D>
  Enumeration(const cd::Hmm<D>& model, const Series& y)
      : Enumeration(std::ssize(y), model.states(),
                    [&](const std::vector<int>& path) { return log_joint(model, y, path); }) {}

  /// `log_mass(path)` is that of a path and the counts together.
  template <class LogMass>
  Enumeration(Index steps, Index states, const LogMass& log_mass)
      : log_smoothed(Eigen::MatrixXd::Constant(steps, states, -inf)) {
    std::vector<int> path(static_cast<std::size_t>(steps));
    for (std::size_t carried = 0; carried < path.size();) {
      const double value = log_mass(path);
      log_joints.push_back(value);
      log_likelihood = log_add(log_likelihood, value);
      for (Index t = 0; t < steps; ++t) {
        double& sum = log_smoothed(t, path[static_cast<std::size_t>(t)]);
        sum = log_add(sum, value);
      }
      for (carried = 0; carried < path.size() && ++path[carried] == states; ++carried) {
        path[carried] = 0;
      }
    }
    log_smoothed.array() -= log_likelihood;
  }

  double log_likelihood = -inf;
  Eigen::MatrixXd log_smoothed;
  std::vector<double> log_joints;  ///< Time 0 varies fastest.
};

/// The textbook's forward and backward recursions, wholly in logs.
struct Textbook {
  Textbook(const PoissonHmm& model, const Series& y) {
    const Index n = model.states();
    const Index size = std::ssize(y);
    const auto logp = [&](Index t, Index k) {
      return model.emissions()[static_cast<std::size_t>(k)].logp(y[static_cast<std::size_t>(t)]);
    };
    const auto move = [&](Index i, Index j) { return std::log(model.transition()(i, j)); };
    Eigen::MatrixXd alpha = Eigen::MatrixXd::Constant(size, n, -inf);
    Eigen::MatrixXd beta = alpha;
    log_filtered = alpha;
    for (Index t = 0; t < size; ++t) {
      log_likelihood = -inf;
      for (Index j = 0; j < n; ++j) {
        if (t == 0) alpha(0, j) = std::log(model.initial()[j]);
        for (Index i = 0; i < n && t > 0; ++i) {
          alpha(t, j) = log_add(alpha(t, j), alpha(t - 1, i) + move(i, j));
        }
        log_likelihood = log_add(log_likelihood, alpha(t, j) += logp(t, j));
      }
      log_filtered.row(t) = alpha.row(t).array() - log_likelihood;
    }
    beta.row(size - 1).setZero();
    moves.setZero(n, n);
    for (Index t = size - 2; t >= 0; --t) {
      for (Index i = 0; i < n; ++i) {
        for (Index j = 0; j < n; ++j) {
          const double onward = move(i, j) + logp(t + 1, j) + beta(t + 1, j);
          beta(t, i) = log_add(beta(t, i), onward);
          moves(i, j) += std::exp(alpha(t, i) + onward - log_likelihood);
        }
      }
    }
    log_smoothed = (alpha + beta).array() - log_likelihood;
  }

  double log_likelihood = 0;
  Eigen::MatrixXd log_filtered;
  Eigen::MatrixXd log_smoothed;
  Eigen::MatrixXd moves;
};

/// The largest relative error of probabilities, down to those of 1e-290.
inline double relative_error(const Eigen::MatrixXd& probabilities, const Eigen::MatrixXd& logs) {
  const auto floored = [](double x) { return std::max(x, std::log(1e-290)); };
  return distance(probabilities.unaryExpr([&](double p) { return floored(std::log(p)); }),
                  logs.unaryExpr(floored));
}

inline bool never_descends(const std::vector<double>& trace) {
  return std::adjacent_find(trace.begin(), trace.end(), [](double before, double after) {
           return !(after >= before - 1e-12 * (1 - before));
         }) == trace.end();
}

inline Series earthquakes() { return read_data("earthquakes.csv").counts(std::size_t{1}); }

inline Series traffic() {
  const Csv table = read_data("traffic.csv");
  Series y;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    for (std::size_t hour = 1; hour <= 24; ++hour) y.push_back(table.count(row, hour));
  }
  return y;
}

}  // namespace test
