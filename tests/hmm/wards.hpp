#pragma once

// Models with channels and transition covariates, and their formulas written out plainly.

#include "hmm/models.hpp"

namespace test {

using CountMatrix = Eigen::MatrixX<cd::Count>;
using Wards = cd::Channels<cd::Poisson<>>;

inline Eigen::MatrixXd random_matrix(Index rows, Index cols, double reach, cd::Rng& rng) {
  Eigen::MatrixXd values(rows, cols);
  for (double& value : values.reshaped()) value = reach * (2 * uniform(rng) - 1);
  return values;
}

/// A random model of Poisson channels, with counts and regressors that do not come from it.
struct WardCase {
  Eigen::VectorXd initial;
  Eigen::MatrixXd transition;
  Eigen::MatrixXd rates;                // A row per state and a column per channel.
  Eigen::MatrixXd coefficients;         // Likewise, of one covariate; or empty.
  std::vector<Eigen::MatrixXd> slopes;  // Of the transitions.
  CountMatrix y;
  Eigen::MatrixXd x;
  Eigen::MatrixXd offsets;
  Eigen::MatrixXd drivers;

  struct Shape {
    Index steps;
    Index states;
    Index channels;
    Index drivers;
    bool linked = false;
    bool harsh = false;
  };

  WardCase(const Shape& shape, cd::Rng& rng) : y(shape.steps, shape.channels) {
    const PoissonHmm chain = random_model(shape.states, shape.harsh, rng);
    initial = chain.initial();
    transition = chain.transition();
    rates =
        8 * random_matrix(shape.states, shape.channels, shape.harsh ? 5 : 1.5, rng).array().exp();
    for (Index q = 0; q < shape.drivers; ++q)
      slopes.push_back(random_matrix(shape.states, shape.states, shape.harsh ? 900 : 2, rng));
    drivers = random_matrix(shape.steps, shape.drivers, 1, rng);
    if (shape.linked) {
      coefficients = random_matrix(shape.states, shape.channels, 0.5, rng);
      x = random_matrix(shape.steps, 1, 1, rng);
      offsets = random_matrix(shape.steps, shape.channels, 1, rng);
    }
    for (Index t = 0; t < y.rows(); ++t) {
      const auto k = static_cast<Index>(rng() % static_cast<unsigned>(shape.states));
      for (Index c = 0; c < y.cols(); ++c)
        y(t, c) = uniform(rng) < 0.2 ? cd::missing : emission(t, c, k).sample(rng);
    }
  }

  cd::Hmm<Wards> model() const {
    std::vector<Wards> emissions;
    for (const auto& own : rates.rowwise()) emissions.emplace_back(own.begin(), own.end());
    return {initial, transition, emissions, coefficients, slopes};
  }

  cd::Regressors rows(Index first, Index count) const {
    cd::Regressors some;
    if (drivers.size() > 0) some.transition_covariates = drivers.middleRows(first, count);
    if (x.size() == 0) return some;
    some.covariates = x.middleRows(first, count);
    some.offset = offsets.middleRows(first, count).reshaped();
    return some;
  }
  cd::Regressors rows() const { return rows(0, y.rows()); }

  cd::Poisson<> emission(Index t, Index c, Index k) const {
    return cd::Poisson(rates(k, c) *
                       (x.size() > 0 ? std::exp(coefficients(k, c) * x(t, 0) + offsets(t, c)) : 1));
  }

  double log_move(Index t, Index i, Index j) const {
    const auto logit = [&](Index to) {
      double sum = std::log(transition(i, to));
      for (Index q = 0; q < drivers.cols(); ++q)
        sum += drivers(t, q) * slopes[static_cast<std::size_t>(q)](i, to);
      return sum;
    };
    double total = -inf;
    for (Index to = 0; to < transition.cols(); ++to) total = log_add(total, logit(to));
    return logit(j) - total;
  }

  double log_joint(const CountMatrix& counts, const std::vector<int>& path) const {
    double sum = 0;
    for (Index t = 0, before = 0; const int k : path) {
      sum += t == 0 ? std::log(initial[k]) : log_move(t, before, k);
      for (Index c = 0; c < counts.cols(); ++c) sum += emission(t, c, k).logp(counts(t, c));
      before = k;
      ++t;
    }
    return sum;
  }

  Enumeration paths(const CountMatrix& counts) const {
    return {counts.rows(), initial.size(),
            [&](const std::vector<int>& path) { return log_joint(counts, path); }};
  }
};

/// Short cases of every shape.
inline WardCase short_case(int trial, cd::Rng& rng) {
  return {{.steps = 3 + trial % 3,
           .states = 1 + trial % 5,
           .channels = 1 + trial / 2 % 3,
           .drivers = trial / 6 % 3,
           .linked = trial / 18 % 2 == 1,
           .harsh = trial % 2 == 1},
          rng};
}

inline Series column_of(const CountMatrix& y, Index c) {
  return {y.col(c).begin(), y.col(c).end()};
}

}  // namespace test
