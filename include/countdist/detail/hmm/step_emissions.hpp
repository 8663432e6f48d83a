#pragma once

// The emissions of an Hmm over some steps: the same at each, or else moved by regressors.

#include <countdist/detail/hmm/linking.hpp>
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

/// Returns the number of covariates.
inline Index check_coefficients(const Matrix& coefficients, Index states, Index per_covariate) {
  if (coefficients.size() == 0) return 0;
  require_size("Hmm", "coefficients.rows()", coefficients.rows(), states, "one per emission");
  if (per_covariate == 0 || coefficients.cols() % per_covariate != 0)
    reject<std::invalid_argument>("Hmm", "coefficients.cols()", coefficients.cols(),
                                  "one per covariate, latent and channel");
  check_finite("Hmm", "coefficients", coefficients);
  return coefficients.cols() / per_covariate;
}

/// That of channel c, in a model which was built from its emissions.
template <class D, Link... Links>
Linking linking_of([[maybe_unused]] std::string_view function, const std::vector<D>& emissions,
                   const Matrix& coefficients, [[maybe_unused]] Index c) {
  using F = FamilyOf<D>;
  [[maybe_unused]] const Index slopes = coefficients.cols() / std::ssize(channels_of(emissions[0]));
  Linking linking;
  if constexpr (constexpr int latents = Layout<F>::latent_count; latents > 0) {
    const KnownOf<F> known = known_of(channels_of(emissions[0])[to_size(c)]);
    linking.design = {slopes / latents, false, Known(as_rows(known))};
    linking.parameters.resize(F::parameter_count + slopes, std::ssize(emissions));
    for (Index k = 0; k < linking.parameters.cols(); ++k) {
      const F& emission = channels_of(emissions[to_size(k)])[to_size(c)];
      if (known_of(emission) != known)
        fail<std::invalid_argument>(function, "the emissions must all have the same known values");
      double* at = &linking.parameters(0, k);
      unlink_parameters<F, LinksOf<F, Links...>>(emission, at, at + latents);
      for (Index i = 0; i < slopes; ++i)
        at[F::parameter_count + i] = coefficients(k, c * slopes + i);
    }
  }
  return linking;
}

/// It refers to the plain emissions, which serve unless the channels are linked.
template <class D, Link... Links>
class StepEmissions final : public LogMasses {
  using F = FamilyOf<D>;
  static constexpr bool can_link = Layout<F>::latent_count > 0;

 public:
  explicit StepEmissions(const std::vector<D>& plain) : plain_(plain) {}

  /// Links the next channel.
  void link(std::string_view function, const Linking& linking, const Regressors& regressors,
            Index steps) {
    if constexpr (can_link) {
      linked_.push_back(
          {linking.parameters,
           linking.completed(function, any_likelihood<F, Links...>(), regressors, steps)});
    } else {
      reject_regressors(function);
    }
  }

  bool is_exposed(Index t, Index c) const {
    return linked_.empty() || has_exposure(linked_[c].regressors, t);
  }

  /// At step t, in channel c and state k. The result lasts until that channel's next step.
  const F& at(Index t, Index c, Index k) {
    if (linked_.empty()) return plain(c, k);
    Channel& own = linked_[c];
    if constexpr (can_link) {
      if (std::exchange(own.step, t) != t)
        own.latest = linked_distributions<F, Links...>(own.parameters, own.regressors, t,
                                                       rows_of(own.regressors.known).only(t));
    }
    return own.latest[to_size(k)];
  }

  std::vector<F> states_at(Index t, Index c) {
    return collected<std::vector>(std::ssize(plain_), [&](Index k) { return at(t, c, k); });
  }

  /// Gives the series the values that the recursions see. They then refer to this object.
  const LogMasses& encode(Stretches& all) {
    for (Index c = 0; Channel & own : linked_) {
      own.rows = own.y = at_their_rows(all, c, steps_in(all));
      for (Index t = 0; Count & y : own.rows) {
        y = y == missing || (y == 0 && !has_exposure(own.regressors, t)) ? missing : t;
        ++t;
      }
      replace_channel(all, c++, own.rows);
    }
    return *this;
  }

  Index channels() const override { return std::ssize(channels_of(plain_[0])); }

  void write(Index c, Index k, CountSpan values, Matrix& log_mass) const override {
    if (linked_.empty()) {
      const F& emission = plain(c, k);
      for (Index s = 0; const Count y : values) log_mass(k, s++) = emission.logp(y);
    } else if constexpr (can_link) {
      const Channel& own = linked_[c];
      write_row_masses(any_likelihood<F, Links...>(), &own.parameters(0, k), own.y, own.regressors,
                       k, values, log_mass);
    }
  }

  /// As LogTails, for channel c.
  std::array<double, 4> log_tails(Index c, Index k, Count value) {
    const F& emission = at(static_cast<Index>(value), c, k);
    const Count y = linked_.empty() ? value : linked_[c].y[to_size(value)];
    if (y == 0) return {-infinity, 0, emission.logcdf(y), emission.logsf(y)};
    return {emission.logcdf(y - 1), emission.logsf(y - 1), emission.logcdf(y), emission.logsf(y)};
  }

 private:
  struct Channel {
    Matrix parameters;
    Regressors regressors;
    std::vector<Count> y = {};
    std::vector<Count> rows = {};  // Of each count, or `missing` where it says nothing.
    std::vector<F> latest = {};
    Index step = -1;
  };

  const F& plain(Index c, Index k) const { return channels_of(plain_[to_size(k)])[to_size(c)]; }
  CountSpan counts(Index c) const override { return linked_.empty() ? CountSpan() : linked_[c].y; }

  const std::vector<D>& plain_;
  List<Channel> linked_;
};

}  // namespace countdist::detail::hmm
