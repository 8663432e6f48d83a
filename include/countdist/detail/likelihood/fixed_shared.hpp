#pragma once

// A likelihood with some shared parameters fixed. A model sees only the others.

#include <countdist/detail/likelihood/any_likelihood.hpp>

namespace countdist::detail {

using NamedValues = std::vector<std::pair<std::string, double>>;

/// Which parameters stay free. It is a base of FixedShared, as the likelihood refers to its lists.
struct FreeParameters {
  std::vector<int> places;  ///< Among all the parameters, the latents first.
  std::vector<ParameterInfo> ranges;
  std::vector<double> slack_coefficients;
  Vector all_shared;  ///< The fixed values, and the typical ones of the rest.

  FreeParameters(std::string_view function, const AnyLikelihood& whole, const NamedValues& fixed)
      : all_shared(whole.shared_count()) {
    std::vector<std::string> names;
    for (Index j = 0; j < whole.shared_count(); ++j) {
      names.emplace_back(whole.shared_info(j).name);
      all_shared[j] = whole.shared_info(j).typical;
    }
    std::vector<bool> is_fixed(to_size(whole.size()));
    bool constrained = true;
    for (const auto& [name, value] : fixed) {
      if (names.empty())
        fail<std::invalid_argument>(
            function, name + " cannot be fixed, as the family has no shared parameter");
      const Index j = index_of(function, names, name);
      if (is_fixed[to_size(whole.latents + j)])
        fail<std::invalid_argument>(function, name + " is fixed twice");
      is_fixed[to_size(whole.latents + j)] = true;
      all_shared[j] = value;
      require(whole.is_valid(all_shared), function, "the fixed " + name, value, "within its range");
      // With a fixed term the constraint has no barrier. The likelihood is still -inf beyond it.
      constrained = constrained && !whole.constraint.involves(whole.latents + j);
    }
    for (int k = 0; k < whole.size(); ++k) {
      if (is_fixed[to_size(k)]) continue;
      places.push_back(k);
      ranges.push_back(whole.info[to_size(k)]);
      slack_coefficients.push_back(constrained ? whole.constraint[k] : 0);
    }
  }
};

class FixedShared final : public FreeParameters, public AnyLikelihood {
 public:
  FixedShared(std::string_view function, const AnyLikelihood& whole, const NamedValues& fixed)
      : FreeParameters(function, whole, fixed),
        AnyLikelihood(whole.latents, ranges, {slack_coefficients}),
        whole_(&whole) {}
  FixedShared(const FixedShared&) = delete;
  FixedShared& operator=(const FixedShared&) = delete;

  /// All the shared parameters, from the free ones.
  Vector filled_in(View shared) const {
    Vector all = all_shared;
    for (Index j = 0; j < shared.size(); ++j)
      all[places[to_size(latents + j)] - latents] = shared[j];
    return all;
  }

  bool is_valid(View shared) const override { return whole_->is_valid(filled_in(shared)); }

  Vector from_moments(double mean, double variance) const override {
    const Vector all = whole_->from_moments(mean, variance);
    Vector free(size());
    for (int k = 0; k < size(); ++k) free[k] = all[places[to_size(k)]];
    if (latents > 1 || info[0].upper < infinity) return free;
    // The fixed values move the mean, so the rate makes up for them.
    const Vector shared = filled_in(View(free).tail(shared_count()));
    for (int pass = 0; pass < 3; ++pass) {
      const double rate =
          inverse_link(0, free[0]).value * mean / whole_->moments(shared, free.data()).mean;
      if (std::isfinite(rate)) free[0] = link(0, rate);
    }
    free[0] = std::max(free[0], whole_->lowest_latent(shared) + 0.1);
    return free;
  }

  double link(int k, double parameter) const override { return whole_->link(k, parameter); }
  Jet inverse_link(int k, double f) const override { return whole_->inverse_link(k, f); }

  double logp(View shared, CountSpan y, View f, double* each) const override {
    return whole_->logp(filled_in(shared), y, f, each);
  }

  double logp(View shared, CountSpan y, View f, double* df, double* d2f) const override {
    return whole_->logp(filled_in(shared), y, f, df, d2f);
  }

  double derivatives(View shared, CountSpan y, View f, Derivatives& out) const override {
    const double total = whole_->derivatives(filled_in(shared), y, f, out);
    std::vector<Index> singles;
    std::vector<Index> pairs;
    for (std::size_t k = 0; k < places.size(); ++k) {
      singles.push_back(places[k]);
      for (std::size_t l = 0; l <= k; ++l) pairs.push_back(packed(places[k], places[l]));
    }
    out.gradient = columns_at(out.gradient, singles);
    out.packed_hessian = columns_at(out.packed_hessian, pairs);
    return total;
  }

  double predictive_logp(View shared, const double* f, Count y) const override {
    return whole_->predictive_logp(filled_in(shared), f, y);
  }
  MeanAndVariance moments(View shared, const double* f) const override {
    return whole_->moments(filled_in(shared), f);
  }
  void sample(View shared, const double* f, std::span<Count> y, Rng& rng) const override {
    whole_->sample(filled_in(shared), f, y, rng);
  }

  // A family with stages has no shared parameters.
  const AnyLikelihood& stage(int /*k*/) const override { return *this; }
  Count count_in_stage(int /*k*/, Count y) const override { return y; }

 private:
  const AnyLikelihood* whole_;
};

}  // namespace countdist::detail
