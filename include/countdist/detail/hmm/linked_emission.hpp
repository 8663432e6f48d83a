#pragma once

// The Emission of a channel with regressors. A fit works with standardised covariates and a centred
// offset, and rows that are alike share a number, as equal counts do without regressors.

#include <countdist/detail/hmm/linked_m_step.hpp>
#include <countdist/detail/random/permutation.hpp>

namespace countdist::detail::hmm {

/// Measures the covariates on the rows in use, and refuses any that the intercepts would repeat.
inline Design checked_design(std::string_view function, const std::string& name, Design design,
                             const Observations& used) {
  design = measure_columns(std::move(design), {&used, 1});
  if (design.observed == 0)
    reject<std::invalid_argument>(function, "the number of observed rows of " + name, 0, ">= 1");
  check_scales(function, name, design.covariate_scale);
  find_aliased(design, {&used, 1});
  for (Index j = 0; j < design.covariates; ++j) {
    if (!design.is_aliased(j)) continue;
    fail<std::invalid_argument>(function, "column " + to_text(j) + " of " + name +
                                              " is constant or follows from those before it; "
                                              "leave it out, as each state has its own intercept");
  }
  return design;
}

/// From the standardised covariate j to the user's, or back.
inline void convert(const Design& design, Index j, bool to_users, double& intercept,
                    double& slope) {
  const double per_unit = to_users ? slope / design.covariate_scale[j] : slope;
  intercept += (to_users ? -per_unit : per_unit) * design.covariate_mean[j];
  slope = to_users ? per_unit : per_unit * design.covariate_scale[j];
}

/// Its parameters are those of Linking, but for the regressors' new origin and units.
class LinkedEmission final : public Emission {
 public:
  /// `y` has all series end to end. `fitted` has `missing` in place of any counts held out.
  LinkedEmission(std::string_view function, const AnyLikelihood& likelihood, CountSpan y,
                 CountSpan fitted, Regressors regressors, bool switching)
      : likelihood_(likelihood),
        y_(y.data(), y.data() + y.size()),
        regressors_(std::move(regressors)),
        ranges_(to_size(likelihood.size() + likelihood.latents * regressors_.covariates.cols())),
        no_constraint_(std::ssize(ranges_)) {
    std::copy_n(likelihood.shared_info().data(), likelihood.shared_count(),
                ranges_.data() + likelihood.latents);
    info = ranges_;
    constraint = {no_constraint_};
    tied = switching ? 0 : size() - likelihood.size();
    const Observations used = observations(regressors_.covariates, fitted);
    for (Index t = 0; t < y_.size(); ++t) {
      if (!has_exposure(regressors_, t)) y_[t] = missing;
    }
    standardise(function, used);
    number_rows(used, count_moments(function, used));
  }
  LinkedEmission(const LinkedEmission&) = delete;
  LinkedEmission& operator=(const LinkedEmission&) = delete;

  /// Of each step.
  CountSpan values() const { return numbers_; }
  const Known& typical() const { return typical_; }
  const Design& design() const { return design_; }

  /// From the fit's parameters to those of Linking, or back.
  Matrix converted(Matrix emissions, bool to_users) const {
    for (Index state = 0; state < emissions.cols(); ++state) {
      double* at = &emissions(0, state);
      at[likelihood_.latents - 1] += to_users ? -offset_centre_ : offset_centre_;
      for (Index i = likelihood_.size(); i < size(); ++i) {
        const auto [k, j] = action_of(likelihood_, design_.covariates, i);
        convert(design_, j - 1, to_users, at[k], at[i]);
      }
    }
    return emissions;
  }

  const AnyLikelihood* likelihood() const override { return &likelihood_; }

  bool is_valid(const double* at) const override {
    return likelihood_.is_valid({at + likelihood_.latents, likelihood_.shared_count()});
  }

  double mean(const double* at) const override {
    return likelihood_.moments(typical_at(at), at).mean;
  }

  void log_masses(const double* at, Index state, CountSpan values, Matrix& result) const override {
    write_row_masses(likelihood_, at, y_, regressors_, state, values, result);
  }

  Matrix scores(const double* at, CountSpan rows) const override {
    List<double> room;
    const KnownRows known = known_at(rows_of(regressors_.known), rows, room);
    Derivatives terms;
    likelihood_.derivatives(givens_at(likelihood_, at, known), counts_at(y_, rows),
                            latents_at(likelihood_, at, regressors_, rows), terms);
    Matrix result(std::ssize(rows), size());
    for (Index i = 0; i < size(); ++i) {
      const auto [k, j] = action_of(likelihood_, design_.covariates, i);
      for (Index s = 0; s < result.rows(); ++s)
        result(s, i) = terms.gradient(s, k) * X_(static_cast<Index>(rows[to_size(s)]), j);
    }
    return result;
  }

  void from_moments(double mean, double variance, double* at) const override {
    const Index first = likelihood_.size();
    copy(View(pilot_).tail(size() - first), {at + first, size() - first});
    copy(likelihood_.from_moments(mean, variance, rows_of(typical_)), {at, size()});
    if (const int last = likelihood_.latents - 1; lift_ > 1)
      at[last] = likelihood_.link(last, likelihood_.inverse_link(last, at[last]).value / lift_);
  }

  void refit(Matrix& emissions, CountSpan values, const Matrix& weights) const override {
    // One step of Newton's method does as well for EM, unless a constraint may cut it short.
    // A row whose rate is near 0, as in a group of zeros, leaves only the shared parameters' slack.
    constexpr double tight = 0.01;
    bool is_bounded = likelihood_.can_leave_range(likelihood_.latents - 1);
    for (Index k = 0; k < emissions.cols() && likelihood_.constraint.exists(); ++k) {
      const double* shared = &emissions(0, k) + likelihood_.latents;
      is_bounded =
          is_bounded ||
          JointConstraint{likelihood_.constraint.coefficients.subspan(to_size(likelihood_.latents))}
                  .slack(shared) < tight;
    }
    m_step(values, weights).maximise(emissions, is_bounded ? LinkedMStep::most_steps : 1);
  }

  Status verdict(const Matrix& emissions, CountSpan values, const Matrix& weights) const override {
    for (Index k = 0; k < emissions.cols(); ++k) {
      if (!likelihood_.sums_to_one(typical_at(&emissions(0, k)), &emissions(0, k)))
        return Status::unnormalised;
    }
    const LinkedMStep step = m_step(values, weights);
    Matrix moved = emissions;
    const BoundedMaximum best = step.maximise(moved);
    Status status = best.status == Status::boundary ? Status::boundary : Status::converged;
    step.for_each_entry([&](Index place, Index i, Index /*state*/) {
      // So large an error, for a covariate with an sd of 1, belongs to a coefficient that runs off.
      constexpr double runaway_error = 300;
      if (i >= likelihood_.size() &&
          best.standard_errors[place] > runaway_error * likelihood_.latent_scale(0, pilot_(0, 0)))
        status = Status::separation;
    });
    return status;
  }

  double adjusted(Count value) const override {
    return lift_ * adjusted_[static_cast<Index>(value)];
  }

 private:
  Givens typical_at(const double* at) const {
    return givens_at(likelihood_, at, rows_of(typical_));
  }

  LinkedMStep m_step(CountSpan rows, const Matrix& weights) const {
    return {*this, data_, rows, weights};
  }

  Observations observations(const Matrix& X, CountSpan y) const {
    return {.X = Rows::of(X).segment(0, std::ssize(y)),
            .y = y.data(),
            .offset = regressors_.offset.size() > 0 ? regressors_.offset.data() : nullptr,
            .known = rows_of(regressors_.known)};
  }

  // Leaves only these rows, in this order.
  void keep(const List<Index>& rows) {
    y_ = collected(rows.size(), [&](Index i) { return y_[rows[i]]; });
    counts = y_;
    regressors_ = rows_at(regressors_, rows);
    X_ = with_ones(regressors_.covariates, rows.size());
    data_ = observations(X_, y_);
  }

  // In place, so that `used` still refers to the regressors.
  void standardise(std::string_view function, const Observations& used) {
    design_ = checked_design(function, "covariates", Design(regressors_), used);
    copy(design_.standardised(regressors_.covariates), regressors_.covariates);
    if (!design_.has_offset) return;
    used.for_each_block([this](const Block& block) {
      offset_centre_ += dot(block.weights, block.offset) / design_.observed;
    });
    for (double& entry : MutableView(regressors_.offset)) entry -= offset_centre_;
  }

  // Starts share out the counts by size, so the numbers rise with what a one-state fit leaves.
  // By the raw counts, 6 of 24 simulated fits ended lower, and 1 higher.
  void number_rows(const Observations& used, const CountMoments& sample) {
    Matrix keys(regressors_.covariates.cols() + 1, y_.size());
    for (Index j = 0; j + 1 < keys.rows(); ++j) set_row(keys, j, column(regressors_.covariates, j));
    set_row(keys, keys.rows() - 1,
            regressors_.offset.size() > 0 ? regressors_.offset : zeros(keys.cols()));
    const DistinctRows distinct(y_, used.known, keys);
    List<Count> rows(distinct.first.size());
    std::iota(rows.begin(), rows.end(), Count{0});
    Matrix frequencies = zeros(rows.size(), 1);
    for (Index t = 0; t < y_.size(); ++t) {
      if (used.weight(t) > 0) ++frequencies(static_cast<Index>(distinct.number[to_size(t)]), 0);
    }
    typical_ = Known(sample.known);
    keep(distinct.first);
    pilot_ = zeros(size(), 1);
    from_moments(sample.mean, std::max(sample.variance, least_dispersion * sample.mean),
                 pilot_.data());
    m_step(rows, frequencies).maximise(pilot_);
    lift_ = lift_of(rows);

    const Vector sizes = adjusted_counts(rows);
    const List<Index> order = ranking(sizes.data(), sizes.size());
    keep(order);
    adjusted_ = rows_at(sizes, order);
    List<Count> rank(order.size());
    for (Index i = 0; i < order.size(); ++i) rank[order[i]] = i;
    for (const Count number : distinct.number)
      numbers_.push_back(number == missing ? missing : rank[static_cast<Index>(number)]);
  }

  // A group of zeros sends its coefficient off, and takes the rate at the covariates' means toward
  // 0. Starts need counts of the usual size, so they are made at the rows' mean rate instead.
  double lift_of(CountSpan rows) const {
    const int last = likelihood_.latents - 1;
    const auto rate = [&](double f) { return likelihood_.inverse_link(last, f).value; };
    const Matrix f = latents_at(likelihood_, pilot_.data(), regressors_, rows);
    const double lift = detail::mean(mapped(column(f, last), rate)) / rate(pilot_(last, 0));
    constexpr double usual_lift = 100;  // Up to this, the covariates' means serve.
    return lift > usual_lift && lift < infinity ? lift : 1;
  }

  Vector adjusted_counts(CountSpan rows) const {
    Vector sizes(std::ssize(rows));
    for (Index s = 0; s < sizes.size(); ++s) sizes[s] = static_cast<double>(y_[s]);
    const Matrix f = transposed(latents_at(likelihood_, pilot_.data(), regressors_, rows));
    try {
      const double usual = mean(pilot_.data());
      for (Index s = 0; s < sizes.size(); ++s) {
        const Givens given = givens_at(likelihood_, pilot_.data(), data_.known.only(s));
        const double ratio = usual / likelihood_.moments(given, &f(0, s)).mean;
        if (std::isfinite(ratio)) sizes[s] *= ratio;
      }
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch)
      // A user's emission may have no mean that can be summed. The counts then serve as they are.
    }
    return sizes;
  }

  const AnyLikelihood& likelihood_;
  List<Count> y_;  // This, the regressors, X_ and data_ have a row for each number.
  Regressors regressors_;
  std::vector<ParameterInfo> ranges_;
  List<double> no_constraint_;
  Matrix X_;  // Ones, and then the covariates.
  Observations data_;
  Design design_;
  double offset_centre_ = 0;
  Known typical_;
  double lift_ = 1;
  Matrix pilot_;         // The fit of one state.
  List<Count> numbers_;  // Of each step.
  Vector adjusted_;
};

}  // namespace countdist::detail::hmm
