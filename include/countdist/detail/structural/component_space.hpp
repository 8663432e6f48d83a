#pragma once

// The parameters of a list of components, and the state space model that they give.

#include <countdist/detail/checks.hpp>
#include <countdist/detail/gaussian/coordinates.hpp>
#include <countdist/detail/gaussian/loadings.hpp>
#include <countdist/detail/math/cholesky.hpp>

namespace countdist::detail {

/// The values of a point are the components' parameters, and then the shared ones. The coefficients
/// are the level, those of the covariates, and then those of the components.
class ComponentSpace : public Coordinates {
 public:
  /// With `fold`, a coordinate that is not logarithmic in its prior is folded.
  [[gnu::cold]] ComponentSpace(std::string_view function,
                               const std::vector<AnyComponent>& components,
                               const SeriesScale& scale, std::span<const ParameterInfo> shared,
                               const std::vector<Prior>& shared_priors, Index covariates, bool fold)
      : function_(function), fold_(fold), covariates_(covariates), coefficients_(1 + covariates) {
    for (const AnyComponent& component : components) add_component(component, scale);
    first_shared_ = std::ssize(names_);
    for (std::size_t j = 0; j < shared.size(); ++j) {
      const bool taken = shared[j].name == "level" ||
                         std::find(names_.begin(), names_.end(), shared[j].name) != names_.end();
      add(std::string(taken ? "shared." : "").append(shared[j].name), shared[j], shared_priors[j]);
    }
    end_shared_ = std::ssize(names_);
    add_spare_if_empty();
    lay_out();
    for (Index j = 0; j < covariates; ++j) names_.push_back(element("coefficient", j));
    names_.emplace_back("level");
  }

  /// Where one component's parameters, states and coefficients lie among all.
  struct Part {
    AnyComponent component;
    Index first_value = 0;
    Index values = 0;
    Index first_state = 0;
    Index states = 0;
    Index first_column = 0;
    Index columns = 0;
  };

  /// For a model whose filter takes neither loadings that vary nor coefficients that drift.
  [[gnu::cold]] void require_constant() const {
    const Vector values = point(start()).values;
    for (const Part& part : parts_) {
      const bool drifts = own_system(part, values).coefficient_drift.size() > 0;
      if (!drifts && part.component->loadings(0, 1).size() == 0) continue;
      fail_for<std::invalid_argument>(
          "", part,
          " has loadings that vary or coefficients that drift, which only fit_forecaster takes");
    }
  }

  const List<Part>& parts() const { return parts_; }
  Index covariates() const { return covariates_; }
  Index first_shared() const { return first_shared_; }
  Index shared_count() const { return end_shared_ - first_shared_; }

  /// Those of a point's values, of the covariates' coefficients, and of the level.
  const std::vector<std::string>& names() const { return names_; }

  [[gnu::noinline]] ParameterPoint point(View free) const {
    ParameterPoint result = transformed(free);
    add_log_prior(result);
    return result;
  }

  Vector shared(View values) const {
    return to_vector(values.segment(first_shared_, shared_count()));
  }

  /// Of one component, with its sizes checked.
  StateSpace own_system(const Part& part, View values) const {
    StateSpace own =
        part.component->system({values.begin() + part.first_value, to_size(part.values)});
    const auto is_square = [&](const Matrix& matrix) {
      return matrix.rows() == part.states && matrix.cols() == part.states;
    };
    const auto fits = [&](const Vector& optional) {
      return optional.size() == 0 || optional.size() == part.states;
    };
    if (own.loading.size() != part.states || own.coefficient_sd.size() != part.columns ||
        !is_square(own.transition) || !is_square(own.noise_covariance) ||
        !is_square(own.initial_covariance) || !fits(own.initial_mean) || !fits(own.intercept) ||
        (own.coefficient_drift.size() != 0 && own.coefficient_drift.size() != part.columns)) {
      fail_for<std::invalid_argument>(
          "the system of ", part,
          " must have a row and a column for each entry of its loading, at any parameters");
    }
    return own;
  }

  /// Of all the components, with lower triangular roots in place of the covariances. `leading_sd`
  /// is that of the level and the covariates' coefficients.
  StateSpace whole_system(View values, View leading_sd) const {
    StateSpace whole{zeros(states_),          zeros(states_, states_), zeros(states_, states_),
                     zeros(states_, states_), zeros(states_),          zeros(states_),
                     zeros(coefficients_),    zeros(coefficients_)};
    copy(leading_sd, whole.coefficient_sd);
    for (const Part& part : parts_) {
      StateSpace own = own_system(part, values);
      take_roots(part, own);
      const auto put = [](View entries, Index first, MutableView all) {
        copy(entries, all.segment(first, entries.size()));
      };
      put(own.loading, part.first_state, whole.loading);
      put(own.initial_mean, part.first_state, whole.initial_mean);
      put(own.intercept, part.first_state, whole.intercept);
      put(own.coefficient_sd, part.first_column, whole.coefficient_sd);
      put(own.coefficient_drift, part.first_column, whole.coefficient_drift);
      add_diagonal_block(whole.transition, part.first_state, 1, own.transition);
      add_diagonal_block(whole.noise_covariance, part.first_state, 1, own.noise_covariance);
      add_diagonal_block(whole.initial_covariance, part.first_state, 1, own.initial_covariance);
    }
    return whole;
  }

  /// Of the components' states, if they are wanted, and then of the coefficients.
  [[gnu::cold]] Loadings loadings(bool with_states) const {
    const Index level = with_states ? states_ : 0;
    Loadings all{filled(level + coefficients_, 1), level};
    for (const Part& part : parts_) {
      const AnyComponent& own = part.component;
      if (with_states && own->loadings(0, 1).size() > 0)
        all.sources.push_back({part.first_state, part.states, false, {}, own});
      if (part.columns == 0 && own->columns(0, 1).size() == 0) continue;
      all.sources.push_back({level + part.first_column, part.columns, true, own->waves()});
      if (all.sources.back().waves.harmonics.empty()) all.sources.back().component = own;
    }
    return all;
  }

 private:
  template <class Error>
  [[noreturn, gnu::cold]] void fail_for(const char* before, const Part& part,
                                        const char* after) const {
    fail<Error>(function_, before + part.component->name() + after);
  }

  [[gnu::cold]] void add(const std::string& name, ParameterInfo info, const Prior& prior) {
    if (std::find(names_.begin(), names_.end(), name) != names_.end() || name == "level") {
      fail<std::invalid_argument>(function_, "two parameters are called " + name);
    }
    names_.push_back(name);
    info.name = name;
    // A log-normal prior already keeps the tail short in a logarithm.
    add_slot(function_, info, prior, fold_ && !PriorAccess::is_logarithmic(prior));
    slots_.back().range.name = {};  // It would outlive `name`.
  }

  [[gnu::cold]] void add_component(const AnyComponent& component, const SeriesScale& scale) {
    const std::vector<ComponentParameter> parameters = component->parameters(scale);
    parts_.push_back({component, std::ssize(names_), std::ssize(parameters)});
    for (const auto& [name, prior] : parameters)
      add(name, {.typical = PriorAccess::quantile(prior, 0.5)}, prior);
  }

  // Each component's sizes are those at the start.
  [[gnu::cold]] void lay_out() {
    const Vector values = point(start()).values;
    for (Part& part : parts_) {
      const StateSpace own =
          part.component->system({values.data() + part.first_value, to_size(part.values)});
      part.states = own.loading.size();
      part.first_state = std::exchange(states_, states_ + part.states);
      part.columns = own.coefficient_sd.size();
      part.first_column = std::exchange(coefficients_, coefficients_ + part.columns);

      for (const View entries : std::initializer_list<View>{
               own.loading, own.transition, own.noise_covariance, own.initial_covariance,
               own.initial_mean, own.intercept, own.coefficient_sd, own.coefficient_drift}) {
        if (!all_finite(entries))
          fail_for<std::domain_error>("the system of ", part,
                                      " is not finite where its priors put their mass");
      }
    }
  }

  void take_roots(const Part& part, StateSpace& own) const {
    constexpr double relative_rounding = 1e-8;  // A variance may be this far below 0.
    double rounding = 0;
    for (Index i = 0; i < part.states; ++i)
      rounding += relative_rounding * (own.noise_covariance(i, i) + own.initial_covariance(i, i));
    if (!semidefinite_root(own.noise_covariance, rounding) ||
        !semidefinite_root(own.initial_covariance, rounding)) {
      fail_for<std::domain_error>("a covariance of ", part, " has a negative variance");
    }
  }

  std::string_view function_;
  bool fold_;
  Index covariates_;
  Index coefficients_;
  Index states_ = 0;
  List<Part> parts_;
  std::vector<std::string> names_;
  Index first_shared_ = 0;
  Index end_shared_ = 0;
};

}  // namespace countdist::detail
