#pragma once

// A likelihood whose parameters have other roles. One that is fixed is hidden from the model, and a
// shared one that is made latent has its free coordinate as a link.

#include <countdist/detail/likelihood/any_likelihood.hpp>

namespace countdist::detail {

enum class Role { latent, shared, fixed };

/// The lists that AnyLikelihood refers to. As an earlier base, they are built before it.
struct Casting {
  List<Role> roles;              ///< Of the whole likelihood's parameters.
  Vector values;                 ///< Likewise: a fixed one's value, which for a latent is its f.
  std::vector<int> places = {};  ///< Of the latents and then the shared ones, among the whole's.
  std::vector<ParameterInfo> ranges = {};
  std::vector<double> slack_coefficients = {};

  [[gnu::cold]] Casting(const AnyLikelihood& whole, List<Role> parts, Vector fixed)
      : roles(std::move(parts)), values(std::move(fixed)) {
    // With a fixed term the constraint has no barrier. The likelihood is still -inf beyond it.
    bool constrained = true;
    for (int k = 0; k < whole.size(); ++k)
      constrained = constrained && !(roles[k] == Role::fixed && whole.constraint.involves(k));
    for (const Role role : {Role::latent, Role::shared}) {
      for (int k = 0; k < whole.size(); ++k) {
        if (roles[k] != role) continue;
        places.push_back(k);
        ranges.push_back(whole.info[to_size(k)]);
        ranges.back().latent = role == Role::latent;
        slack_coefficients.push_back(constrained ? whole.constraint[k] : 0);
      }
    }
  }

  int count(Role role) const {
    return static_cast<int>(std::count(roles.begin(), roles.end(), role));
  }
};

class RecastLikelihood : public Casting, public AnyLikelihood {
 public:
  /// Some rows as the whole likelihood sees them.
  struct Whole {
    Matrix f;
    Matrix shared;  ///< A column for each row if they vary, and else one for all.
    Givens given(KnownRows known) const {
      return {shared, known, shared.cols() > 1 ? shared.rows() : 0};
    }
  };

  /// The values of the shared parameters that are not fixed must be valid ones.
  RecastLikelihood(const AnyLikelihood& whole, List<Role> parts, Vector fixed)
      : Casting(whole, std::move(parts), std::move(fixed)),
        AnyLikelihood(whole.name, count(Role::latent), ranges, {slack_coefficients},
                      whole.known_info),
        whole_(&whole) {}
  RecastLikelihood(const RecastLikelihood&) = delete;
  RecastLikelihood& operator=(const RecastLikelihood&) = delete;

  const AnyLikelihood& whole() const { return *whole_; }

  /// `f` has a column per latent. Without rows, only the shared parameters are filled in.
  Whole in_whole(View shared, View f) const {
    const Index rows = f.size() / latents;
    const int first = whole_->latents;
    // Under an intercept alone they do not vary, and the vector kernels apply.
    bool varies = false;
    for (int k = 0; k < latents; ++k)
      varies = varies || (is_promoted(k) && !is_constant(f.segment(k * rows, rows)));
    Whole all{Matrix(rows, first), Matrix(whole_->shared_count(), varies ? rows : 1)};
    Vector at = values;
    for (int j = latents; j < size(); ++j) at[places[to_size(j)]] = shared[j - latents];
    for (int k = 0; k < first; ++k) fill(column(all.f, k), at[k]);
    for (Index i = 0; i < all.shared.cols(); ++i)
      copy(View(at).tail(all.shared.rows()), column(all.shared, i));
    for (int k = 0; k < latents; ++k) {
      const int place = places[to_size(k)];
      if (!is_promoted(k)) copy(f.segment(k * rows, rows), column(all.f, place));
      for (Index i = 0; i < std::min(rows, all.shared.cols()) && is_promoted(k); ++i)
        all.shared(place - first, i) = inverse_link(k, f[k * rows + i]).value;
    }
    return all;
  }

  bool is_valid(View shared) const override {
    return whole_->is_valid(in_whole(shared, {nullptr, 0}).shared);
  }

  [[gnu::cold]] Vector from_moments(double mean, double variance, KnownRows known) const override {
    const Vector all = whole_->from_moments(mean, variance, known);
    Vector own(size());
    for (int k = 0; k < size(); ++k) {
      const double value = all[places[to_size(k)]];
      own[k] = k < latents && is_promoted(k) ? link(k, value) : value;
    }
    if (whole_->latents > 1 || count(Role::fixed) == 0 || info[0].upper < infinity) return own;
    // The fixed values move the mean, so the rate makes up for them. One pass is exact where the
    // mean is proportional to the rate, and a start needs no more than a few where it is not.
    constexpr int passes = 3;
    constexpr double margin = 0.1;  // Keeps the start off the lowest latent value allowed.
    const Matrix shared = in_whole(View(own).tail(shared_count()), View(own).head(latents)).shared;
    for (int pass = 0; pass < passes; ++pass) {
      const double rate =
          inverse_link(0, own[0]).value * mean / whole_->moments({shared, known}, own.data()).mean;
      if (std::isfinite(rate)) own[0] = link(0, rate);
    }
    own[0] = std::max(own[0], whole_->lowest_latent(shared) + margin);
    return own;
  }

  double link(int k, double parameter) const override {
    return is_promoted(k) ? to_free(info[to_size(k)], parameter)
                          : whole_->link(places[to_size(k)], parameter);
  }

  Jet inverse_link(int k, double f) const override {
    return is_promoted(k) ? from_free(info[to_size(k)], f)
                          : whole_->inverse_link(places[to_size(k)], f);
  }

  double logp(const Givens& given, CountSpan y, View f, double* each) const override {
    const Whole all = in_whole(given.shared, f);
    return whole_->logp(all.given(given.known), y, all.f, each);
  }

  double logp(const Givens& given, CountSpan y, View f, double* df, double* d2f,
              double* each) const override {
    Derivatives rows;
    const double total = derivatives(given, y, f, rows);
    std::copy_n(rows.gradient.data(), y.size(), df);
    std::copy_n(rows.packed_hessian.data(), y.size(), d2f);
    if (each != nullptr) std::copy_n(rows.logp.data(), y.size(), each);
    return total;
  }

  double derivatives(const Givens& given, CountSpan y, View f, Derivatives& out) const override {
    const Whole all = in_whole(given.shared, f);
    const double total = whole_->derivatives(all.given(given.known), y, all.f, out);
    List<Index> singles;
    List<Index> pairs;
    for (std::size_t k = 0; k < places.size(); ++k) {
      singles.push_back(places[k]);
      for (std::size_t l = 0; l <= k; ++l) pairs.push_back(packed(places[k], places[l]));
    }
    out.gradient = columns_at(out.gradient, singles);
    out.packed_hessian = columns_at(out.packed_hessian, pairs);
    for (int k = 0; k < latents; ++k) {
      Jet map{};
      for (Index i = 0; i < out.logp.size() && is_promoted(k); ++i) {
        if (i < all.shared.cols()) map = inverse_link(k, f[k * out.logp.size() + i]);
        const auto entry = [&](int l) -> double& { return out.packed_hessian(i, packed(k, l)); };
        for (int l = 0; l < size(); ++l) entry(l) = product(entry(l), map.first);
        entry(k) = product(entry(k), map.first) + product(out.gradient(i, k), map.second);
        out.gradient(i, k) = product(out.gradient(i, k), map.first);
      }
    }
    return total;
  }

  double predictive_logp(const Givens& given, const double* f, Count y) const override {
    const Whole one = in_whole(given.shared, {f, latents});
    return whole_->predictive_logp(one.given(given.known), one.f.data(), y);
  }

  MeanAndVariance moments(const Givens& given, const double* f) const override {
    const Whole one = in_whole(given.shared, {f, latents});
    return whole_->moments(one.given(given.known), one.f.data());
  }

  bool sums_to_one(const Givens& given, const double* f) const override {
    const Whole one = in_whole(given.shared, {f, latents});
    return whole_->sums_to_one(one.given(given.known), one.f.data());
  }

  void sample(const Givens& given, const double* f, std::span<Count> y, Rng& rng) const override {
    for (Index i = 0; i < std::ssize(y); ++i) {
      const Givens own = given.only(i);
      const Whole one = in_whole(own.shared, {f + i * latents, latents});
      whole_->sample(one.given(own.known), one.f.data(), y.subspan(to_size(i), 1), rng);
    }
  }

 private:
  static bool is_constant(View f) {
    return std::adjacent_find(f.begin(), f.end(), std::not_equal_to()) == f.end();
  }

  // Whether latent k is a shared parameter of the whole likelihood.
  bool is_promoted(int k) const { return places[to_size(k)] >= whole_->latents; }

  const AnyLikelihood* whole_;
};

}  // namespace countdist::detail
