#pragma once

// The score of each step: the derivatives, in a series' parameters, of the log density of its count
// given the earlier ones. They are finite differences of one Kalman filter whose vector lanes each
// have one parameter moved, so together they cost about as much as the filter alone.

#include <countdist/detail/math/products.hpp>
#include <countdist/detail/simd/functions.hpp>
#include <countdist/structural/component.hpp>

namespace countdist::detail {

/// A quadratic in place of each step's log likelihood, about the current mean of the path.
struct Sites {
  Vector slope;
  Vector precision;
  // The derivatives of the quadratic's terms, with a column per shared parameter.
  Matrix height_change;
  Matrix slope_change;
  Matrix precision_change;

  void resize(Index steps, Index shared) {
    for (Vector* terms : {&slope, &precision}) terms->resize(steps);
    for (Matrix* terms : {&height_change, &slope_change, &precision_change})
      terms->resize(steps, shared);
  }
};

class StepScores {
 public:
  static constexpr double difference = 1e-5;

  /// Gives every lane the same system, which has covariances and not their roots.
  void reset(const StateSpace& system, Index parameters, Index shared) {
    d_ = system.loading.size();
    lanes_ = (parameters + BasePack::width) / BasePack::width * BasePack::width;
    entries_.resize(lanes_, 3 * d_ * (d_ + 1));
    set(0, 0, system);
    for (Index j = 0; j < entries_.cols(); ++j) fill(column(entries_, j), entries_(0, j));
    shared_ = zeros(lanes_, shared);
  }

  /// Says what moving a parameter by `difference` does to the states from `first` on.
  void move_states(Index parameter, Index first, const StateSpace& part) {
    set(1 + parameter, first, part);
  }

  /// Says what it does to a shared parameter.
  void move_shared(Index parameter, Index shared, double change) {
    shared_(1 + parameter, shared) = change;
  }

  /// The filter starts with a variance that is `initial_variance` larger in one state.
  void widen(Index state, double initial_variance) {
    for (double& entry : column(entries_, at(initial, state, state))) entry += initial_variance;
  }

  /// A column of log densities per step: without a move, and then with each. `point` is what the
  /// states add up to where the sites were taken.
  const Matrix& log_densities(const Sites& sites, const Vector& point) {
    terms_.resize(lanes_, point.size());
    for (Index lane = 0; lane < lanes_; lane += BasePack::width) {
      d_ == 2 ? filter<2>(sites, point, lane) : filter<0>(sites, point, lane);
    }
    return terms_;
  }

 private:
  enum Block : Index { transition, noise, initial };
  enum Row : Index { loading, initial_mean, intercept };

  Index at(Block block, Index i, Index j) const { return (block * d_ + i) * d_ + j; }
  Index at(Row row, Index i) const { return (3 * d_ + row) * d_ + i; }

  void set(Index lane, Index first, const StateSpace& part) {
    for (Index i = 0; i < part.loading.size(); ++i) {
      entries_(lane, at(loading, first + i)) = part.loading[i];
      entries_(lane, at(initial_mean, first + i)) =
          part.initial_mean.size() > 0 ? part.initial_mean[i] : 0;
      entries_(lane, at(intercept, first + i)) = part.intercept.size() > 0 ? part.intercept[i] : 0;
      for (Index j = 0; j < part.loading.size(); ++j) {
        entries_(lane, at(transition, first + i, first + j)) = part.transition(i, j);
        entries_(lane, at(noise, first + i, first + j)) = part.noise_covariance(i, j);
        entries_(lane, at(initial, first + i, first + j)) = part.initial_covariance(i, j);
      }
    }
  }

  // With Size 0, the number of states is not known when compiling.
  template <Index Size>
  COUNTDIST_FLATTEN void filter(const Sites& sites, const Vector& point, Index lane) {
    const Index d = Size > 0 ? Size : d_;
    // A vector is read as a square too, of which only the first row is used.
    const auto read = [&](Index first) {
      std::conditional_t<Size == 0, std::vector<BasePack>,
                         std::array<BasePack, to_size(Size * Size)>>
          all{};
      if constexpr (Size == 0) all.resize(to_size(d * d));
      for (Index i = 0; i < std::min(d * d, entries_.cols() - first); ++i)
        all[to_size(i)] = BasePack::load(&entries_(lane, first + i));
      return all;
    };
    const auto step = read(at(transition, 0, 0));
    const auto shock = read(at(noise, 0, 0));
    const auto z = read(at(loading, 0));
    const auto drift = read(at(intercept, 0));
    auto covariance = read(at(initial, 0, 0));
    auto mean = read(at(initial_mean, 0));
    auto half = covariance;
    auto cross = mean;
    auto filtered = mean;
    const auto each = [&](const auto& body) {
      COUNTDIST_UNROLL
      for (Index i = 0; i < d; ++i) body(i);
    };
    const auto product = [&](const auto& a, Index i, const auto& b, Index j) {
      BasePack sum = -0.0;
      each([&](Index k) { sum = sum + a[to_size(i * d + k)] * b[to_size(j * d + k)]; });
      return sum;
    };

    for (Index t = 0; t < point.size(); ++t) {
      BasePack height = 0.0;
      BasePack slope = sites.slope[t];
      BasePack precision = sites.precision[t];
      for (Index s = 0; s < shared_.cols(); ++s) {
        const BasePack change = BasePack::load(&shared_(lane, s));
        height = height + change * sites.height_change(t, s);
        slope = slope + change * sites.slope_change(t, s);
        precision = precision + change * sites.precision_change(t, s);
      }
      each([&](Index i) { cross[to_size(i)] = product(covariance, i, z, 0); });
      const BasePack variance = product(cross, 0, z, 0);
      const BasePack share = 1.0 / (1.0 + precision * variance);
      const BasePack gap = product(mean, 0, z, 0) - point[t];
      const BasePack error = slope - precision * gap;
      const BasePack term = height + 0.5 * (gap * (slope + error) +
                                            error * error * variance * share + packs::log(share));
      term.store(&terms_(lane, t));

      each([&](Index i) {
        filtered[to_size(i)] = mean[to_size(i)] + cross[to_size(i)] * (error * share);
        each([&](Index j) {
          BasePack& entry = covariance[to_size(i * d + j)];
          entry = entry - cross[to_size(i)] * cross[to_size(j)] * precision * share;
        });
      });
      each([&](Index i) {
        mean[to_size(i)] = drift[to_size(i)] + product(step, i, filtered, 0);
        each([&](Index j) { half[to_size(i * d + j)] = product(step, i, covariance, j); });
      });
      each([&](Index i) {
        each([&](Index j) {
          if (j > i) return;
          covariance[to_size(i * d + j)] = covariance[to_size(j * d + i)] =
              shock[to_size(i * d + j)] + product(half, i, step, j);
        });
      });
    }
  }

  Index d_ = 0;
  Index lanes_ = 0;
  Matrix entries_;  // A row per lane.
  Matrix shared_;
  Matrix terms_;
};

}  // namespace countdist::detail
