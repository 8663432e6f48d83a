#pragma once

// Where EM starts: fresh guesses, and rearrangements of a model that EM has already fitted.

#include <countdist/detail/hmm/baum_welch.hpp>
#include <countdist/detail/random/permutation.hpp>
#include <countdist/detail/random/uniform.hpp>

namespace countdist::detail::hmm {

class Starts {
 public:
  /// `allowed` is 1 where a move may happen and 0 where it may not.
  Starts(const Problem& problem, Matrix allowed)
      : problem_(problem), allowed_(std::move(allowed)) {}

  /// Sticky states that share out the sorted counts equally.
  Parameters by_quantiles() const {
    Parameters start = sticky(stickiness);
    for (Index k = 0; k < states(); ++k) {
      const auto n = static_cast<double>(states());
      const auto rank = static_cast<double>(k);
      emit_like(start, k, slice(problem_.frequencies, rank / n, (rank + 1) / n),
                tie_break * rank / n);
    }
    return start;
  }

  /// States that share out the time equally, in order: the start for a left-to-right chain. Of
  /// 200 simulated fits of such chains, 180 reached the best known optimum with it, and 171
  /// without.
  Parameters by_time() const {
    constexpr double stay = 0.9;  // Each state is one long visit.
    Parameters start = sticky(stay);
    Matrix weights = zeros(problem_.encoded.gap() + 1, states());
    const Symbol* next = problem_.encoded.symbols().data();
    for (const Stretch& y : problem_.series) {
      for (Index t = 0; t < y.size(); ++t)
        ++weights(static_cast<Index>(*next++), t * states() / y.size());
    }
    for (Index k = 0; k < states(); ++k)
      emit_like(start, k, column(weights, k).head(weights.rows() - 1));
    return start;
  }

  /// Levels drawn from the counts as k-means++ draws them, on the scale of square roots, where
  /// Poisson noise has the same size everywhere. Drawn by frequency alone, 10 of 60 simulated fits
  /// with three channels ended lower, and 4 higher.
  Parameters at_random(Rng& rng) const {
    Parameters start = sticky(uniform(rng));
    // With even transitions, 25 of 200 simulated fits ended lower, and 15 higher.
    for (Index i = 0; i < start.transition.size(); ++i)
      start.transition(i) *= -std::log(uniform(rng));
    normalise_rows(start.transition);

    const Matrix roots = root_counts();
    const Vector& frequencies = problem_.frequencies;
    Matrix levels(roots.cols(), states());
    Matrix distances = zeros(roots.rows(), states());  // Squared.
    Vector nearest = filled(roots.rows(), infinity);
    Vector weights = frequencies;
    for (Index k = 0; k < states(); ++k) {
      const Index centre = pick(weights.data(), weights.size(), uniform(rng) * sum(weights));
      const MutableView distance = column(distances, k);
      for (Index c = 0; c < roots.cols(); ++c) {
        const double level = levels(c, k) = std::abs(roots(centre, c) + uniform(rng) - 0.5);
        for (Index s = 0; s < roots.rows(); ++s) distance[s] += std::pow(roots(s, c) - level, 2);
      }
      assign(nearest, [&](auto at) { return min(at(nearest), at(distance)); });
      assign(weights, [&](auto at) { return at(frequencies) * (at(nearest) + least_mean); });
    }
    for (Index k = 0; k < states(); ++k) {
      for (Index s = 0; s < weights.size(); ++s)
        weights[s] = distances(s, k) <= nearest[s] ? frequencies[s] : 0;
      for (Index c = 0; c < roots.cols(); ++c)
        emit(start, c, k, levels(c, k) * levels(c, k), moments(c, weights).variance);
    }
    return start;
  }

  /// The model with state `spare` put to use as one part of state `split`. `spare` may be a new
  /// last state. The parts emit the counts below and above the share `cut` of those of `split`.
  Parameters by_splitting(const EmRun& from, Index split, Index spare, double cut) const {
    List<Index> order = first_indices(states());
    order[spare] = split;
    Parameters start = from.at.reordered(order);
    multiply_by(column(start.transition, split), cut);
    multiply_by(column(start.transition, spare), 1 - cut);
    emit_like(start, split, slice(row(from.weights, split), 0, cut));
    emit_like(start, spare, slice(row(from.weights, split), cut, 1));
    return softened(std::move(start), revived_share);
  }

  /// EM cannot revive a probability that has died, so each allowed one is given a share again.
  Parameters softened(Parameters start, double share) const {
    const double each = 1 / static_cast<double>(states());
    fill(start.initial, each);
    assign(start.transition, [&](auto at) {
      return ((1 - share) * at(start.transition) + share * each) * at(allowed_);
    });
    normalise_rows(start.transition);
    for (Matrix& slopes : start.slopes) multiply_by(slopes, 1 - share);
    return start;
  }

 private:
  static constexpr double least_mean = 0.01;  // A start at zero would rule counts out.
  // Added to the means, since EM could never part two states that tied counts had made the same.
  static constexpr double tie_break = 0.1;
  static constexpr double stickiness = 0.8;     // The identity's weight in a start's transitions.
  static constexpr double revived_share = 0.1;  // Of the transitions, spread evenly after a split.

  Index states() const { return allowed_.rows(); }

  Parameters sticky(double stay) const {
    const Index slopes = problem_.data.transition_covariates.cols();
    return softened({Vector(states()), identity(states()), List(slopes, zeros(states(), states())),
                     List(problem_.channels(), Matrix(problem_.emission(0).size(), states()))},
                    1 - stay);
  }

  // A row per symbol and a column per channel. The channel's mean stands in for a gap.
  Matrix root_counts() const {
    Matrix roots(problem_.encoded.gap(), problem_.channels());
    for (Index c = 0; c < roots.cols(); ++c) {
      const Vector sizes =
          joined(problem_.sizes[c], filled(1, moments(c, problem_.frequencies).mean));
      for (Index s = 0; s < roots.rows(); ++s)
        roots(s, c) = std::sqrt(sizes[problem_.encoded.symbol_in(c, s)]);
    }
    return roots;
  }

  // The weights of the symbols, added up by the values of channel c.
  Vector by_value(Index c, View weights) const {
    return to_vector(problem_.encoded.sums_in(c, to_matrix(weights, 1, weights.size()), 1));
  }

  // The weights that lie between two quantiles of the most overdispersed channel.
  Vector slice(View all, double from, double to) const {
    Vector dispersions = zeros(problem_.channels());
    for (Index c = 0; c < dispersions.size() && dispersions.size() > 1; ++c) {
      const auto [mean, variance] = moments(c, all);
      dispersions[c] = variance / std::max(mean, least_mean);
    }
    const Index c = ranking(dispersions.data(), dispersions.size()).back();
    const Vector weights = by_value(c, all);
    const double total = sum(weights);
    Vector shares = filled(weights.size() + 1, to - from);  // The last is that of a gap.
    double before = 0;
    for (Index s = 0; s < weights.size(); before += weights[s++]) {
      const double inside =
          std::min(before + weights[s], to * total) - std::max(before, from * total);
      shares[s] = inside > 0 ? inside / weights[s] : 0;
    }
    Vector kept = to_vector(all);
    for (Index s = 0; s < kept.size(); ++s) kept[s] *= shares[problem_.encoded.symbol_in(c, s)];
    return kept;
  }

  // Of channel c's counts under these weights; if all are 0, of its whole data.
  MeanAndVariance moments(Index c, View given) const {
    Vector weights = by_value(c, given);
    if (!(sum(weights) > fewest_visits)) weights = by_value(c, problem_.frequencies);
    normalise(weights);
    const View sizes = problem_.sizes[c];
    const double mean = dot(weights, sizes);
    return {mean, sum_of(sizes.size(), [&](auto at) {
              return at(weights) * (at(sizes) - mean) * (at(sizes) - mean);
            })};
  }

  void emit(Parameters& start, Index c, Index k, double mean, double variance) const {
    mean = std::max(mean, least_mean);
    problem_.emission(c).from_moments(mean, std::max(variance, least_dispersion * mean),
                                      &start.emissions[c](0, k));
  }

  void emit_like(Parameters& start, Index k, View weights, double lift = 0) const {
    for (Index c = 0; c < problem_.channels(); ++c) {
      const auto [mean, variance] = moments(c, weights);
      emit(start, c, k, mean + lift, variance);
    }
  }

  const Problem& problem_;
  Matrix allowed_;
};

}  // namespace countdist::detail::hmm
