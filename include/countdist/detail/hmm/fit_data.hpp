#pragma once

#include <optional>

#include <countdist/detail/hmm/any_hmm.hpp>
#include <countdist/detail/hmm/linked_family.hpp>

namespace countdist::detail::hmm {

/// Shortens each series by `holdout`, and returns how many counts, not gaps, that took away.
inline Index hold_out(std::string_view function, std::vector<CountSpan>& all, Index holdout) {
  require(holdout >= 0, function, "holdout", holdout, ">= 0");
  Index observed = 0;
  for (CountSpan& y : all) {
    if (holdout > 0 && holdout >= std::ssize(y)) {
      reject(function, "holdout", holdout, "below the length of a series, " + to_text(y.size()));
    }
    observed += check_counts(function, y.last(to_size(holdout)));
    y = y.first(y.size() - to_size(holdout));
  }
  return observed;
}

/// The family and the series that EM sees: the plain ones, or with regressors a LinkedFamily and
/// its numbers of rows.
class FitData {
 public:
  const bool switching;

  FitData(std::string_view function, const AnyFamily& plain, const AnyLikelihood* likelihood,
          const Sequences& y, const Regressors& regressors, bool switching_coefficients,
          Index holdout = 0)
      : switching(switching_coefficients), plain_(plain), series_(checked_series(function, y)) {
    if (!Linking().applies_to(regressors)) {
      if (likelihood != nullptr) check_known(function, likelihood->known_info, {}, 0);
      return;
    }
    if (likelihood == nullptr)
      fail<std::invalid_argument>(
          function, "the distribution marks no parameter as latent, so it takes no regressors");
    linking_.design = Design(regressors);
    const std::vector<Count> all = end_to_end(series_);
    check_series(function, all, regressors, {linking_.design.covariates, likelihood->known_info});
    std::vector<CountSpan> training = series_;
    hold_out(function, training, holdout);
    std::vector<Count> fitted;
    for (const CountSpan part : training) {
      fitted.insert(fitted.end(), part.begin(), part.end());
      fitted.insert(fitted.end(), to_size(holdout), missing);
    }
    linked_.emplace(function, *likelihood, all, fitted, regressors, switching);
    series_ = cut_like(series_, linked_->values());
  }

  bool is_linked() const { return linked_.has_value(); }
  const AnyFamily& family() const { return linked_ ? *linked_ : plain_; }
  const std::vector<CountSpan>& series() const { return series_; }
  Known typical() const { return linked_ ? linked_->typical() : Known(); }

  /// Linking's parameters in the units of the fit.
  Matrix converted(const Matrix& parameters) const {
    return linked_ ? linked_->converted(parameters, false) : parameters;
  }

  Linking linking(const Parameters& at) const {
    Linking result = linking_;
    if (linked_) result.parameters = linked_->converted(at.emissions, true);
    return result;
  }

 private:
  const AnyFamily& plain_;
  std::vector<CountSpan> series_;
  std::optional<LinkedFamily> linked_;
  Linking linking_;
};

}  // namespace countdist::detail::hmm
