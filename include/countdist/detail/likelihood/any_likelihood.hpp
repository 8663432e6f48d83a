#pragma once

// A Likelihood without its type. Behind it, every model is compiled once for all families.

#include <countdist/likelihood/likelihood.hpp>
#include <countdist/sampling/rng.hpp>

namespace countdist::detail {

struct MeanAndVariance {
  double mean;
  double variance;
};

/// What some counts' distributions need beside their latent values.
struct Givens {
  View shared;
  KnownRows known;
  Index shared_stride = 0;  ///< If not 0, `shared` holds this many values for each row in turn.

  template <std::convertible_to<View> Shared>
  Givens(const Shared& values, KnownRows rows = {}, Index stride = 0)
      : shared(values), known(rows), shared_stride(stride) {}

  /// Those of row i, for any number of counts.
  Givens only(Index i) const {
    return {shared_stride > 0 ? shared.segment(i * shared_stride, shared_stride) : shared,
            known.only(i)};
  }
};

/// Parameters are numbered as in Derivatives: the latents, then the shared ones. The caller sees to
/// it that `shared` is valid. A batch's `f` has a row per count and a column per latent.
class AnyLikelihood {
 public:
  const std::string_view name;
  const int latents;
  const std::span<const ParameterInfo> info;
  const JointConstraint constraint;
  const std::span<const ParameterInfo> known_info;

  int size() const { return static_cast<int>(info.size()); }
  int shared_count() const { return size() - latents; }
  std::span<const ParameterInfo> shared_info() const { return info.subspan(to_size(latents)); }
  const ParameterInfo& shared_info(Index j) const { return info[to_size(latents + j)]; }

  virtual bool is_valid(View shared) const = 0;
  /// The latent values and shared parameters of a distribution with about these moments.
  virtual Vector from_moments(double mean, double variance, KnownRows known = {}) const = 0;
  virtual double link(int k, double parameter) const = 0;
  virtual Jet inverse_link(int k, double f) const = 0;

  /// The sum of a batch's log masses. Writes each of them too, unless `each` is null.
  virtual double logp(const Givens& given, CountSpan y, View f, double* each = nullptr) const = 0;
  /// The same with two derivatives in the first latent, for a likelihood that has only that.
  virtual double logp(const Givens& given, CountSpan y, View f, double* df, double* d2f,
                      double* each = nullptr) const = 0;
  /// The same with all derivatives.
  virtual double derivatives(const Givens& given, CountSpan y, View f, Derivatives& out) const = 0;

  // These three are of Likelihood::distribution at the latent values of one observation.
  virtual double predictive_logp(const Givens& given, const double* f, Count y) const = 0;
  virtual MeanAndVariance moments(const Givens& given, const double* f) const = 0;
  virtual bool sums_to_one(const Givens& given, const double* f) const = 0;

  /// A draw for each observation, whose latent values follow each other in f, and whose givens are
  /// the same. A count that cannot be held becomes the largest one, or the limit of a Censored.
  virtual void sample(const Givens& given, const double* f, std::span<Count> y, Rng& rng) const = 0;

  // These three are for a family that has stages; see Stages and FactorStage.
  virtual const AnyLikelihood& stage(int /*k*/) const { return *this; }
  virtual Count count_in_stage(int /*k*/, Count y, KnownRows /*known*/) const { return y; }
  /// Of a stage: the part of its log mass of y that the other stages count too.
  virtual double surplus(Count /*y*/, KnownRows /*known*/) const { return 0; }

  /// Whether the masses sum to one, at the rows of a batch with the lowest and highest last latent.
  bool is_normalised(const Givens& given, CountSpan y, View f) const {
    const Index rows = std::ssize(y);
    const View last = f.tail(rows);
    for (const double side : {-1.0, 1.0}) {
      Index best = -1;
      for (Index i = 0; i < rows; ++i) {
        if (y[to_size(i)] != missing && (best < 0 || side * last[i] > side * last[best])) best = i;
      }
      if (best < 0) break;
      Vector at(latents);
      for (int k = 0; k < latents; ++k) at[k] = f[k * rows + best];
      if (!sums_to_one(given.only(best), at.data())) return false;
    }
    return true;
  }

  /// The latent values at the ends of parameter k's range. They are finite under a link that can
  /// leave the range, such as the identity.
  std::array<double, 2> latent_ends(int k) const {
    const auto end = [&](double parameter, double none) {
      const double f = std::isfinite(parameter) ? link(k, parameter) : none;
      return std::isfinite(f) ? f : none;
    };
    return {end(info[to_size(k)].lower, -infinity), end(info[to_size(k)].upper, infinity)};
  }

  bool can_leave_range(int k) const { return latent_ends(k) != std::array{-infinity, infinity}; }

  /// The lowest value of a sole latent that its range and the joint constraint allow.
  double lowest_latent(View shared) const {
    if (latents > 1) return -infinity;
    const double lowest =
        constraint[0] > 0
            ? -JointConstraint{constraint.coefficients.subspan(1)}.slack(shared.begin()) /
                  constraint[0]
            : 0;
    return lowest > 0 ? link(0, lowest) : latent_ends(0)[0];
  }

  /// Whether some latent values are out of bounds, by the joint constraint or by a range.
  bool has_slacks() const {
    bool bounded = constraint.exists();
    for (int k = 0; k < latents; ++k) bounded = bounded || can_leave_range(k);
    return bounded;
  }

  /// As `derivatives`, for the sum of the logs of each row's slacks: a log barrier.
  void log_slacks(View shared, CountSpan y, View f, Derivatives& out) const {
    const Index rows = std::ssize(y);
    out = {zeros(rows), zeros(rows, size()), zeros(rows, packed(size(), 0))};
    if (constraint.exists()) log_joint_slacks(shared, y, f, out);
    for (int k = 0; k < latents; ++k) {
      const std::array<double, 2> ends = latent_ends(k);
      for (const double end : ends) {
        for (Index i = 0; i < rows && std::isfinite(end); ++i) {
          if (y[to_size(i)] == missing) continue;
          const double gap = f[k * rows + i] - end;
          const bool inside = end == ends[0] ? gap > 0 : gap < 0;
          out.logp[i] += inside ? std::log(std::abs(gap)) : -infinity;
          out.gradient(i, k) += 1 / gap;
          out.packed_hessian(i, packed(k, k)) -= 1 / (gap * gap);
        }
      }
    }
  }

  /// The size of a change in latent k that matters near f: 1 under a log link, and the parameter
  /// itself under a linear one.
  double latent_scale(int k, double f) const {
    const Jet parameter = inverse_link(k, f);
    const bool grows = info[to_size(k)].upper == infinity && parameter.first > 0;
    return grows ? std::max(1.0, std::abs(parameter.value) / parameter.first) : 1;
  }

 protected:
  constexpr AnyLikelihood(std::string_view family, int latent_count,
                          std::span<const ParameterInfo> all, JointConstraint joint,
                          std::span<const ParameterInfo> known)
      : name(family), latents(latent_count), info(all), constraint(joint), known_info(known) {}
  ~AnyLikelihood() = default;

 private:
  void log_joint_slacks(View shared, CountSpan y, View f, Derivatives& out) const {
    const Index rows = std::ssize(y);
    Vector parameters = joined(zeros(latents), shared);
    List<Jet> links(latents);
    GradientHessian slack;
    for (Index i = 0; i < rows; ++i) {
      if (y[to_size(i)] == missing) continue;
      for (int k = 0; k < latents; ++k) {
        links[k] = inverse_link(k, f[k * rows + i]);
        parameters[k] = links[k].value;
      }
      out.logp[i] = constraint.log_barrier(parameters.data(), &slack);
      for (int k = 0; k < latents; ++k) change_variable(slack, k, links[k]);
      set_row(out.gradient, i, slack.gradient);
      for (int k = 0; k < size(); ++k) {
        for (int l = 0; l <= k; ++l) out.packed_hessian(i, packed(k, l)) = slack.hessian(k, l);
      }
    }
  }
};

}  // namespace countdist::detail
