#pragma once

// The emissions of an Hmm over some steps: the same at each, or else moved by regressors.

#include <countdist/detail/hmm/linked_emissions.hpp>
#include <countdist/detail/likelihood/erased_likelihood.hpp>

namespace countdist::detail::hmm {

/// The distribution of each state at a row. Without regressors, at covariates and offset of 0.
template <Family D, Link... Links>
std::vector<D> linked_distributions(const Matrix& parameters, const Regressors& regressors,
                                    Count row, KnownRows known) {
  const AnyLikelihood& likelihood = any_likelihood<D, Links...>();
  Matrix f(parameters.cols(), likelihood.latents);
  Matrix shared(likelihood.shared_count(), parameters.cols());
  for (Index k = 0; k < parameters.cols(); ++k) {
    set_row(f, k, latents_at(likelihood, &parameters(0, k), regressors, {&row, 1}));
    copy(column(parameters, k).segment(likelihood.latents, shared.rows()), column(shared, k));
  }
  return distributions_at<D, Links...>(f, {shared, known, shared.rows()});
}

template <Family D, Link... Links>
std::vector<D> emissions_at_zero(const Linking& linking, KnownRows known) {
  try {
    return linked_distributions<D, Links...>(linking.parameters, {}, 0, known);
  } catch (const std::overflow_error&) {
    fail<std::overflow_error>(
        "Hmm", "an emission overflows where the covariates and the offset are 0; centre them");
  }
}

/// `size` is the number of the family's parameters.
inline Matrix coefficients_in(const Linking& linking, Index size) {
  Matrix coefficients(linking.design.covariates > 0 ? linking.parameters.cols() : 0,
                      linking.parameters.rows() - size);
  for (Index k = 0; k < coefficients.rows(); ++k)
    set_row(coefficients, k, column(linking.parameters, k).tail(coefficients.cols()));
  return coefficients;
}

/// Returns the number of covariates.
inline Index check_coefficients(const Matrix& coefficients, Index states, Index latents) {
  if (coefficients.size() == 0) return 0;
  require_size("Hmm", "coefficients.rows()", coefficients.rows(), states, "one per emission");
  if (latents == 0 || coefficients.cols() % latents != 0)
    reject<std::invalid_argument>("Hmm", "coefficients.cols()", coefficients.cols(),
                                  "one per covariate and latent");
  check_finite("Hmm", "coefficients", coefficients);
  return coefficients.cols() / latents;
}

/// That of a model which was built from its emissions.
template <Family D, Link... Links>
Linking linking_of([[maybe_unused]] std::string_view function,
                   [[maybe_unused]] const std::vector<D>& emissions,
                   [[maybe_unused]] const Matrix& coefficients) {
  Linking linking;
  if constexpr (constexpr int latents = Layout<D>::latent_count; latents > 0) {
    const Index covariates = coefficients.size() > 0 ? coefficients.cols() / latents : 0;
    linking.design = {covariates, false, Known(as_rows(known_of(emissions[0])))};
    linking.parameters.resize(D::parameter_count + latents * covariates, std::ssize(emissions));
    for (Index k = 0; k < linking.parameters.cols(); ++k) {
      const D& emission = emissions[to_size(k)];
      if (known_of(emission) != known_of(emissions[0]))
        fail<std::invalid_argument>(function, "the emissions must all have the same known values");
      double* at = &linking.parameters(0, k);
      unlink_parameters<D, LinksOf<D, Links...>>(emission, at, at + latents);
      for (Index i = 0; i < latents * covariates; ++i)
        at[D::parameter_count + i] = coefficients(k, i);
    }
  }
  return linking;
}

/// It refers to the plain emissions, unless it has regressors.
template <Family D, Link... Links>
class StepEmissions {
 public:
  explicit StepEmissions(const std::vector<D>& plain) : plain_(&plain) {}

  StepEmissions(std::string_view function, Linking linking, const Regressors& regressors,
                Index steps)
      : parameters_(std::move(linking.parameters)) {
    if constexpr (can_link) {
      regressors_ = linking.completed(function, any_likelihood<D, Links...>(), regressors, steps);
    } else {
      fail<std::invalid_argument>(
          function, "the distribution marks no parameter as latent, so it takes no regressors");
    }
  }

  bool is_exposed(Index t) const { return has_exposure(regressors_, t); }

  /// Of each state. The result lasts until the next call.
  const std::vector<D>& at(Index t) {
    if (plain_ != nullptr) return *plain_;
    if constexpr (can_link) {
      if (std::exchange(step_, t) != t)
        latest_ = linked_distributions<D, Links...>(parameters_, regressors_, t,
                                                    rows_of(regressors_.known).only(t));
    }
    return latest_;
  }

  /// What the recursions see of these counts, which must outlive this object.
  std::vector<CountSpan> values_of(std::vector<CountSpan> all) {
    if (plain_ != nullptr) return all;
    y_ = end_to_end(all);
    rows_ = row_numbers(y_, regressors_);
    return cut_like(all, rows_);
  }

  CountSpan values_of(std::string_view function, const Counts& y) {
    check_counts(function, y);
    return values_of({as_span(y)})[0];
  }

  /// These two take those values, and refer to this object.
  LogMasses log_masses() const {
    const auto write = [this](Index k, CountSpan values, Matrix& log_mass) {
      if (plain_ != nullptr) return write_log_masses((*plain_)[to_size(k)], k, values, log_mass);
      if constexpr (can_link)
        write_row_masses(any_likelihood<D, Links...>(), &parameters_(0, k), y_, regressors_, k,
                         values, log_mass);
    };
    return {write, y_};
  }

  LogTails log_tails() {
    return [this](Index k, Count value) {
      return log_tails_around(at(static_cast<Index>(value))[to_size(k)],
                              plain_ != nullptr ? value : y_[to_size(value)]);
    };
  }

 private:
  static constexpr bool can_link = Layout<D>::latent_count > 0;

  const std::vector<D>* plain_ = nullptr;
  Matrix parameters_;
  Regressors regressors_;
  std::vector<Count> y_;
  std::vector<Count> rows_;
  std::vector<D> latest_;
  Index step_ = -1;
};

}  // namespace countdist::detail::hmm
