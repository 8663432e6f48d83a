#pragma once

// A family whose emissions depend on regressors. A fit works with standardised covariates and a
// centred offset, and rows that are alike share a number, as equal counts do without regressors.

#include <countdist/detail/hmm/linked_m_step.hpp>
#include <countdist/detail/math/products.hpp>
#include <countdist/detail/random/permutation.hpp>

namespace countdist::detail::hmm {

/// It is a base of LinkedFamily, as the family refers to its lists.
struct LinkedRanges {
  std::vector<ParameterInfo> ranges;
  std::vector<double> no_constraint;

  LinkedRanges(const AnyLikelihood& likelihood, Index covariates)
      : ranges(to_size(likelihood.size() + likelihood.latents * covariates)),
        no_constraint(ranges.size()) {
    std::copy_n(likelihood.shared_info().begin(), likelihood.shared_count(),
                ranges.begin() + likelihood.latents);
  }
};

/// Its parameters are those of Linking, but for the regressors' new origin and units.
class LinkedFamily final : LinkedRanges, public AnyFamily {
 public:
  /// `y` has all series end to end. `fitted` has `missing` in place of any counts held out.
  LinkedFamily(std::string_view function, const AnyLikelihood& likelihood, std::vector<Count> y,
               CountSpan fitted, Regressors regressors, bool switching)
      : LinkedRanges(likelihood, regressors.covariates.cols()),
        AnyFamily(ranges, {no_constraint},
                  switching ? 0 : likelihood.latents * regressors.covariates.cols()),
        likelihood_(likelihood),
        y_(std::move(y)),
        regressors_(std::move(regressors)) {
    std::vector<Index> used;
    for (Index t = 0; t < std::ssize(y_); ++t) {
      if (!has_exposure(regressors_, t)) y_[to_size(t)] = missing;
      if (y_[to_size(t)] != missing && fitted[to_size(t)] != missing) used.push_back(t);
    }
    if (used.empty())
      reject<std::invalid_argument>(function, "the number of observed counts", 0, ">= 1");
    standardise(function, used);
    number_rows(used);
  }
  LinkedFamily(const LinkedFamily&) = delete;
  LinkedFamily& operator=(const LinkedFamily&) = delete;

  /// Of each step.
  CountSpan values() const { return numbers_; }
  KnownRows typical() const { return typical_; }

  /// From this family's parameters to those of Linking, or back.
  Matrix converted(Matrix emissions, bool to_users) const {
    for (Index state = 0; state < emissions.cols(); ++state) {
      double* at = &emissions(0, state);
      const double sign = to_users ? -1 : 1;
      at[likelihood_.latents - 1] += sign * offset_centre_;
      for (Index i = likelihood_.size(); i < size(); ++i) {
        const auto [k, j] = action_of(likelihood_, centres_.size(), i);
        const double per_unit = to_users ? at[i] / scales_[j - 1] : at[i];
        at[k] += sign * per_unit * centres_[j - 1];
        at[i] = to_users ? per_unit : per_unit * scales_[j - 1];
      }
    }
    return emissions;
  }

  bool is_valid(const double* at) const override {
    return likelihood_.is_valid({at + likelihood_.latents, likelihood_.shared_count()});
  }

  double mean(const double* at) const override {
    return likelihood_.moments(given(at, typical_), at).mean;
  }

  void log_masses(const double* at, Index state, CountSpan values, Matrix& result) const override {
    write_row_masses(likelihood_, at, y_, regressors_, state, rows_at(values), result);
  }

  Matrix scores(const double* at, CountSpan values) const override {
    const std::vector<Count> rows = rows_at(values);
    const GatheredRows own(y_, regressors_, rows);
    Derivatives terms;
    likelihood_.derivatives(own.given(likelihood_, at), own.y,
                            latents_at(likelihood_, at, regressors_, rows), terms);
    Matrix result(std::ssize(rows), size());
    for (Index i = 0; i < size(); ++i) {
      const auto [k, j] = action_of(likelihood_, centres_.size(), i);
      for (Index s = 0; s < result.rows(); ++s)
        result(s, i) =
            terms.gradient(s, k) *
            (j == 0 ? 1 : regressors_.covariates(static_cast<Index>(rows[to_size(s)]), j - 1));
    }
    return result;
  }

  void from_moments(double mean, double variance, double* at) const override {
    const Index first = likelihood_.size();
    copy(View(pilot_).tail(size() - first), {at + first, size() - first});
    copy(likelihood_.from_moments(mean, variance, typical_), {at, size()});
  }

  void refit(Matrix& emissions, CountSpan values, const Matrix& weights) const override {
    // One step of Newton's method does as well for EM, unless a constraint may cut it short.
    bool is_bounded = likelihood_.can_leave_range(likelihood_.latents - 1);
    for (Index k = 0; k < emissions.cols(); ++k) {
      const double* shared = &emissions(0, k) + likelihood_.latents;
      is_bounded =
          is_bounded ||
          JointConstraint{likelihood_.constraint.coefficients.subspan(to_size(likelihood_.latents))}
                  .slack(shared) < 0;
    }
    m_step(rows_at(values), weights).maximise(emissions, is_bounded ? 100 : 1);
  }

  Status verdict(const Matrix& emissions, CountSpan values, const Matrix& weights) const override {
    for (Index k = 0; k < emissions.cols(); ++k) {
      if (!likelihood_.sums_to_one(given(&emissions(0, k), typical_), &emissions(0, k)))
        return Status::unnormalised;
    }
    const LinkedMStep step = m_step(rows_at(values), weights);
    Matrix moved = emissions;
    const BoundedMaximum best = step.maximise(moved);
    Status status = best.status == Status::boundary ? Status::boundary : Status::converged;
    step.for_each_entry([&](Index place, Index i, Index /*state*/) {
      // So large an error, for a covariate with an sd of 1, belongs to a coefficient that runs off.
      if (i >= likelihood_.size() &&
          best.standard_errors[place] > 300 * likelihood_.latent_scale(0, pilot_(0, 0)))
        status = Status::separation;
    });
    return status;
  }

  CountSpan counts() const override { return counts_; }
  double adjusted(Count value) const override { return adjusted_[static_cast<Index>(value)]; }

  Vector reported(const double* at) const override {
    Vector result = to_vector(converted(to_matrix({at, size()}, size(), 1), true));
    for (int k = 0; k < likelihood_.latents; ++k)
      result[k] = likelihood_.inverse_link(k, result[k]).value;
    return result;
  }

 private:
  Givens given(const double* at, KnownRows known) const {
    return {View(at + likelihood_.latents, likelihood_.shared_count()), known};
  }

  LinkedMStep m_step(CountSpan rows, const Matrix& weights) const {
    return {*this, likelihood_, y_, regressors_, rows, weights};
  }

  std::vector<Count> rows_at(CountSpan values) const {
    std::vector<Count> rows(values.size());
    for (std::size_t s = 0; s < rows.size(); ++s) rows[s] = rows_[to_size(values[s])];
    return rows;
  }

  void standardise(std::string_view function, const std::vector<Index>& used) {
    const auto centre = [&](MutableView entries) {
      double total = 0;
      for (const Index t : used) total += entries[t] - entries[used[0]];
      const double mean = entries[used[0]] + total / static_cast<double>(used.size());
      for (double& entry : entries) entry -= mean;
      return mean;
    };
    if (regressors_.offset.size() > 0) offset_centre_ = centre(regressors_.offset);
    Matrix& X = regressors_.covariates;
    centres_ = scales_ = zeros(X.cols());
    if (X.cols() == 0) return;
    for (Index j = 0; j < X.cols(); ++j) centres_[j] = centre(column(X, j));
    const Matrix rows = detail::rows_at(X, used);
    const Matrix gram = times(transposed(rows), rows);
    if (!all_finite(gram))
      fail<std::overflow_error>(function, "the squares of the covariates overflow");
    for (const Index j : weak_columns(gram, std::vector<bool>(to_size(X.cols())), 1e-12).columns) {
      fail<std::invalid_argument>(function,
                                  "column " + to_text(j) +
                                      " of covariates is constant or follows from those before it; "
                                      "leave it out, as each state has its own intercept");
    }
    for (Index j = 0; j < X.cols(); ++j) {
      scales_[j] = std::sqrt(gram(j, j) / static_cast<double>(used.size()));
      multiply_by(column(X, j), 1 / scales_[j]);
    }
  }

  // Starts share out the counts by size, so the numbers rise with what a one-state fit leaves.
  void number_rows(const std::vector<Index>& used) {
    const KnownRows known = rows_of(regressors_.known);
    Matrix keys(regressors_.covariates.cols() + 1, std::ssize(y_));
    for (Index j = 0; j + 1 < keys.rows(); ++j) set_row(keys, j, column(regressors_.covariates, j));
    set_row(keys, keys.rows() - 1,
            regressors_.offset.size() > 0 ? regressors_.offset : zeros(keys.cols()));
    const DistinctRows distinct(y_, known, keys);
    const std::vector<Count> rows(distinct.first.begin(), distinct.first.end());
    Matrix frequencies = zeros(std::ssize(rows), 1);
    std::vector<Count> fitted;
    for (const Index t : used) {
      ++frequencies(static_cast<Index>(distinct.number[to_size(t)]), 0);
      fitted.push_back(y_[to_size(t)]);
    }
    const Tally sample = tally(fitted);
    typical_ = typical_known(known, y_, mean_of(sample));
    pilot_ = zeros(size(), 1);
    from_moments(mean_of(sample), std::max(variance_of(sample), 1.2 * mean_of(sample)),
                 pilot_.data());
    m_step(rows, frequencies).maximise(pilot_);

    const Vector sizes = adjusted_counts(rows);
    const std::vector<Index> order = ranking(sizes.data(), sizes.size());
    std::vector<Count> rank(order.size());
    adjusted_.resize(sizes.size());
    for (const Index s : order) {
      rank[to_size(s)] = std::ssize(rows_);
      adjusted_[std::ssize(rows_)] = sizes[s];
      rows_.push_back(rows[to_size(s)]);
      counts_.push_back(y_[to_size(rows_.back())]);
    }
    for (const Count number : distinct.number)
      numbers_.push_back(number == missing ? missing : rank[to_size(number)]);
  }

  Vector adjusted_counts(CountSpan rows) const {
    Vector sizes(std::ssize(rows));
    for (Index s = 0; s < sizes.size(); ++s)
      sizes[s] = static_cast<double>(y_[to_size(rows[to_size(s)])]);
    const Matrix f = transposed(latents_at(likelihood_, pilot_.data(), regressors_, rows));
    try {
      const double usual = mean(pilot_.data());
      for (Index s = 0; s < sizes.size(); ++s) {
        const KnownRows known =
            rows_of(regressors_.known).only(static_cast<Index>(rows[to_size(s)]));
        const double ratio =
            usual / likelihood_.moments(given(pilot_.data(), known), &f(0, s)).mean;
        if (std::isfinite(ratio)) sizes[s] *= ratio;
      }
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch)
      // A user's emission may have no mean that can be summed. The counts then serve as they are.
    }
    return sizes;
  }

  const AnyLikelihood& likelihood_;
  std::vector<Count> y_;
  Regressors regressors_;
  Vector centres_;
  Vector scales_;
  double offset_centre_ = 0;
  KnownRows typical_;
  Matrix pilot_;                // The fit of one state.
  std::vector<Count> numbers_;  // Of each step.
  std::vector<Count> rows_;     // A step for each number, whose count and adjusted count follow.
  std::vector<Count> counts_;
  Vector adjusted_;
};

}  // namespace countdist::detail::hmm
