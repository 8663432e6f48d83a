#pragma once

// The data of a fit as EM sees them, and the way between its units and the user's.

#include <countdist/detail/hmm/linked_emission.hpp>
#include <countdist/detail/hmm/transition_logit.hpp>
#include <countdist/detail/shared.hpp>
#include <countdist/detail/watch.hpp>

namespace countdist::detail::hmm {

/// Each series without its last `holdout` steps.
inline Stretches shortened(std::string_view function, Stretches all, Index holdout) {
  require(holdout >= 0, function, "holdout", holdout, ">= 0");
  for (Stretch& y : all) {
    if (holdout > 0 && holdout >= y.size())
      reject(function, "holdout", holdout, "below the length of a series, " + to_text(y.size()));
    y = y.part(0, y.size() - holdout);
  }
  return all;
}

class FitData {
 public:
  std::string_view function;
  Stretches series;
  bool switching;
  List<const Emission*> emissions;  ///< Of each channel.
  Matrix transition_covariates;     ///< Standardised.

  /// The regressors must suit `start`, unless that is null.
  FitData(const Input& y, const Regressors& regressors, bool switching_coefficients,
          const Model* start = nullptr, Index holdout = 0)
      : function(y.function), series(y.series), switching(switching_coefficients) {
    if (series.empty())
      reject<std::invalid_argument>(function, "the number of observed counts", 0, ">= 1");
    const Index channels = series[0].channels.size();
    const Index steps = steps_in(series);
    if (start != nullptr)
      require_size(function, "the number of channels", channels, start->linking.size(),
                   "as in the model");
    const Stretches training = shortened(function, series, holdout);
    const AnyLikelihood* likelihood = y.plain.likelihood();
    for (Index c = 0; c < channels; ++c) {
      Regressors own = channel_rows(function, regressors, c, channels, steps);
      if (start != nullptr && likelihood != nullptr)
        own = start->linking[c].completed(function, *likelihood, own, steps);
      if (!Linking().applies_to(own)) {
        if (likelihood != nullptr) check_known(function, likelihood->known_info, {}, 0);
        emissions.push_back(&y.plain);
        continue;
      }
      if (likelihood == nullptr) reject_regressors(function);
      const std::vector<Count> all = at_their_rows(series, c, steps);
      check_series(function, all, own, {own.covariates.cols(), likelihood->known_info});
      linked_.push_back(shared_new<LinkedEmission>(
          function, *likelihood, all, at_their_rows(training, c, steps), own, switching));
      emissions.push_back(linked_.back().get());
      replace_channel(series, c, linked_.back()->values());
    }
    const Matrix& x = regressors.transition_covariates;
    check_transition_covariates(function, x, steps,
                                start != nullptr ? slope_count(start->logits) : x.cols());
    if (x.cols() > 0) standardise(x, training);
  }

  bool is_linked() const { return !linked_.empty(); }

  Parameters in_own_units(const Model& model) const {
    Parameters at = model.at;
    for (Index c = 0; c < linked_.size(); ++c)
      at.emissions[c] = linked_[c]->converted(model.linking[c].parameters, false);
    if (!model.logits.empty()) at.take(converted(model.logits, false));
    return at;
  }

  Model in_users_units(const Parameters& at) const {
    Model model{at, List<Linking>(emissions.size())};
    for (Index c = 0; c < linked_.size(); ++c) {
      model.at.emissions[c] = linked_[c]->converted(at.emissions[c], true);
      model.linking[c] = {model.at.emissions[c], linked_[c]->design()};
      model.typical.push_back(linked_[c]->typical());
    }
    if (at.slopes.empty()) return model;
    model.logits = converted(with_references_at_zero(at.logits()), true);
    model.at.take(model.logits);
    return model;
  }

 private:
  // No move leads into the first step of a series, and none that matters past its last count.
  void standardise(const Matrix& x, const Stretches& training) {
    List<Count> has_move(x.rows(), missing);
    for (const Stretch& y : training) {
      for (Index t = y.without_last_gaps().size() - 1; t > 0; --t) has_move[y.first + t] = 0;
    }
    moves_ = checked_design(function, "transition_covariates", {x.cols(), false},
                            {.X = Rows::of(x), .y = has_move.data()});
    transition_covariates = moves_.standardised(x);
  }

  Logits converted(Logits B, bool to_users) const {
    for (Index j = 0; j < moves_.covariates; ++j) {
      for (Index i = 0; i < B[0].size(); ++i) convert(moves_, j, to_users, B[0](i), B[j + 1](i));
    }
    return B;
  }

  List<std::shared_ptr<LinkedEmission>> linked_;
  Design moves_;
};

/// Some series of a FitData, and what stays the same for them from one start to the next.
struct Problem {
  Problem(const FitData& all, Stretches parts, bool stationary_start, Watch* told = nullptr)
      : data(all),
        stationary(stationary_start),
        watch(told),
        series(trimmed(std::move(parts))),
        encoded(series, channels()),
        kinds(covariates()),
        frequencies(zeros(encoded.gap())) {
    if (stationary && !kinds.of_step.empty())
      fail<std::invalid_argument>(data.function,
                                  "a chain with transition_covariates has no stationary start");
    for (Index c = 0; c < channels(); ++c) {
      const CountSpan own = values(c);
      if (own.empty())
        reject<std::invalid_argument>(data.function,
                                      "the number of observed counts" +
                                          (channels() > 1 ? " of " + element("channel", c) : ""),
                                      0, ">= 1");
      Vector& size = sizes.emplace_back(std::ssize(own));
      for (Index s = 0; s < size.size(); ++s) size[s] = emission(c).adjusted(own[to_size(s)]);
    }
    for (Index s = 0; s < frequencies.size(); ++s)
      frequencies[s] = encoded.is_joint() ? (encoded.symbols()[s] == static_cast<Symbol>(s) ? 1 : 0)
                                          : encoded.channels[0].distinct[s].weight;
  }

  Index channels() const { return data.emissions.size(); }
  const Emission& emission(Index c) const { return *data.emissions[c]; }
  CountSpan values(Index c) const { return encoded.channels[c].values; }

  const FitData& data;
  bool stationary;
  Watch* watch;  ///< The work of an iteration is its number of states.
  Stretches series;
  EncodedSeries encoded;
  StepKinds kinds;
  Vector frequencies;  ///< Of each symbol.
  List<Vector> sizes;  ///< Each channel's values, as counts adjusted for any regressors.

 private:
  // Gaps at the end would only slow EM down, by echoing the current transitions back to it.
  static Stretches trimmed(Stretches all) {
    for (Stretch& y : all) y = y.without_last_gaps();
    return all;
  }

  Matrix covariates() const {
    List<Index> rows;
    for (const Stretch& y : series) {
      for (Index t = 0; t < y.size() && data.transition_covariates.size() > 0; ++t)
        rows.push_back(y.first + t);
    }
    return rows_at(data.transition_covariates, rows);
  }
};

}  // namespace countdist::detail::hmm
