#pragma once

// The stages of a user's family with several latents. If its log mass is a sum of one term for
// each, then holding the others at a reference point leaves that term, plus a function of the
// count.

#include <countdist/detail/likelihood/recast_likelihood.hpp>

namespace countdist::detail {

/// The shared parameters go with the last stage.
class FactorStage final : public RecastLikelihood {
 public:
  [[gnu::cold]] FactorStage(const AnyLikelihood& whole, int k)
      : RecastLikelihood(whole, roles_in(whole, k), reference_of(whole)), stage_(k) {}

  /// y, or `missing` if it says nothing about this stage. Throws unless its mass factorises.
  Count count(Count y, KnownRows known) const {
    if (y == missing) return y;
    // Smaller derivatives are rounding: in the stage's own parameters, and across two stages.
    constexpr double least_own = 1e-12;
    constexpr double least_cross = 1e-9;
    Derivatives row;
    whole().derivatives(reference(known), {&y, 1}, View(values).head(whole().latents), row);
    bool informs = stage_ == 0;
    for (const int own : places) {
      informs = informs || std::abs(row.gradient(0, own)) > least_own ||
                std::abs(row.packed_hessian(0, packed(own, own))) > least_own;
      for (int other = 0; other < whole().size(); ++other) {
        const double cross = row.packed_hessian(0, packed(own, other));
        if (roles[other] != Role::fixed || !(std::abs(cross) > least_cross * (1 - row.logp[0])))
          continue;
        fail<std::invalid_argument>(
            name, "the mass of " + to_text(y) + " is no product of a factor in " +
                      std::string(whole().info[to_size(own)].name) + " and one in " +
                      std::string(whole().info[to_size(other)].name) +
                      ", so the latents cannot have a path each");
      }
    }
    return informs ? y : missing;
  }

  // Every stage that sees a count has its mass at the reference point as a factor.
  double surplus(Count y, KnownRows known) const override {
    if (stage_ == 0) return 0;
    return whole().logp(reference(known), {&y, 1}, View(values).head(whole().latents), nullptr);
  }

 private:
  static List<Role> roles_in(const AnyLikelihood& whole, int k) {
    List roles(whole.size(), k + 1 == whole.latents ? Role::shared : Role::fixed);
    for (int l = 0; l < whole.latents; ++l) roles[l] = l == k ? Role::latent : Role::fixed;
    return roles;
  }

  // Off the typical values, where a cross derivative could vanish by symmetry.
  static Vector reference_of(const AnyLikelihood& whole) {
    constexpr double shift = 0.3;  // In the free coordinate.
    Vector point(whole.size());
    for (int k = 0; k < whole.size(); ++k) {
      const ParameterInfo& range = whole.info[to_size(k)];
      const double value = from_free(range, to_free(range, range.typical) + shift).value;
      point[k] = k < whole.latents ? whole.link(k, value) : value;
    }
    return point;
  }

  Givens reference(KnownRows known) const {
    return {View(values).tail(whole().shared_count()), known};
  }

  int stage_;
};

}  // namespace countdist::detail
