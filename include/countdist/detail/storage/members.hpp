#pragma once

// What is stored of each model, in its order. These lists are version 1 of the format: a change
// needs a new version, and must go on reading this one. They check every size and index, as a right
// checksum does not make a record safe.

#include <countdist/detail/storage/archive.hpp>
#include <countdist/hmm.hpp>
#include <countdist/pooling/fit.hpp>
#include <countdist/regression.hpp>
#include <countdist/structural/posterior.hpp>

namespace countdist::detail {

struct Stored {
  Archive& a;
  // What a type has erased. For writing, the model has its own.
  TailedLikelihood family = {};
  Components components = {};
  const AnyLikelihood* poisson = nullptr;  // Of a pool's shared paths.

  static void members(Archive& a, Known& x) {
    a(x.values_, x.width_, x.stride_);
    const Index size = std::ssize(x.values_);
    a.check(x.width_ >= 0 && x.width_ == (x.stride_ == 0 ? size : x.stride_) && x.width_ <= size);
  }
  static void members(Archive& a, Design& x) {
    a(x.covariates, x.has_offset, x.known_width, x.known);
  }
  static void members(Archive& a, HmmSummary& x) {
    a(x.log_likelihood, x.status, x.iterations, x.trace, x.stationary, x.parameters, x.observations,
      x.aic, x.bic, x.occupancy, x.empty_states, x.switching_coefficients);
  }
  static void members(Archive& a, NetworkSummary& x) {
    a(x.history, x.iterations, x.best_iteration, x.log_likelihood, x.status);
  }
  static void members(Archive& a, ParameterEstimate& x) {
    a(x.name, x.estimate, x.standard_error, x.lower, x.upper);
  }
  static void members(Archive& a, ParameterPosterior& x) {
    a(x.name, x.mean, x.sd, x.ess, x.tail_ess, x.rhat, x.draws);
  }
  static void members(Archive& a, PathPosterior& x) { a(x.mean, x.sd, x.draws, x.last, x.method); }
  static void members(Archive& a, ComponentPosterior& x) { a(x.name, x.mean, x.sd, x.draws); }
  static void members(Archive& a, Predictor& x) { a(x.parameter, x.columns, x.offset); }
  static void members(Archive& a, Finding& x) { a(x.status, x.parameter, x.name); }
  static void members(Archive& a, hmm::Linking& x) { a(x.parameters, x.design); }
  static void members(Archive& a, Layer& x) { a(x.weights, x.bias); }
  static void members(Archive& a, Epoch& x) { a(x.iteration, x.training_loss, x.validation_loss); }

  /// The kind of model, its family and its parameters' names. A link's value at a point names it.
  void head(std::string own, std::string_view name, std::span<const ParameterInfo> info,
            const AnyLikelihood* linked) {
    own.append(" of ").append(name);
    for (const auto& one : info) own.append(&one == info.data() ? "(" : ", ").append(one.name);
    std::string text = own += ")";
    a(text);
    for (char& letter : text) letter = static_cast<unsigned char>(letter) < ' ' ? '?' : letter;
    if (text != own) a.refuse("the record holds " + text.substr(0, 200) + ", and not " + own);
    for (int k = 0; linked != nullptr && k < linked->latents; ++k) {
      const double expected = linked->inverse_link(k, 0.75).value;
      double value = expected;
      a(value);
      if (!(std::abs(value - expected) < 1e-9)) a.refuse("the model was fitted with another link");
    }
  }

  COUNTDIST_ENTRY void whole(Forecaster& x);
  COUNTDIST_ENTRY void whole(StructuralPool& x);
  COUNTDIST_ENTRY void whole(ItemState& x);
  COUNTDIST_ENTRY void whole(Ar1Posterior& x);
  COUNTDIST_ENTRY void whole(StructuralPosterior& x);
  struct Latent;  // The parts of those.

  /// What a constructor refuses is, for the reader, a damaged record.
  template <class Model>
  Model read() try {
    if constexpr (std::same_as<Model, StructuralPool>) poisson = &any_likelihood<Poisson<>>();
    Model x;
    whole(x);
    a.finish();
    return x;
  } catch (const std::logic_error& error) {
    a.refuse(std::string("the record does not fit: ") + error.what());
  }

  // The other types have no blank value, so reading makes one.
  template <class D, class... Links, class F = hmm::FamilyOf<D>>
  void whole(std::optional<Hmm<D, Links...>>& x, std::string kind = "Hmm") {
    const AnyLikelihood* linked = hmm::plain_emission<F, Links...>().likelihood();
    head(kind.append(hmm::has_channels<D> ? " of channels" : ""), F::name, F::parameter_info,
         linked);
    auto [initial, transition, slopes, logits, linking] =
        x ? std::tuple(x->initial_, x->transition_, x->coefficients_, x->logits_, x->linking_)
          : std::tuple<Vector, Matrix, Matrix, List<Matrix>, List<hmm::Linking>>();
    a(initial, transition, slopes, logits, linking);
    auto emissions =
        Hmm<D, Links...>::by_state(initial.size(), std::ssize(linking), [&](Index c, Index k) {
          const F* own = x ? &hmm::channels_of(x->emissions_[to_size(k)])[to_size(c)] : nullptr;
          auto [values, known] =
              x ? std::pair(point_of(*own), known_of(*own)) : std::pair<Vector, KnownOf<F>>();
          a.sized(values, F::parameter_count);
          a(known);
          return read_distribution<F>(values.data(), as_rows(known));
        });
    x.emplace(initial, transition, emissions, slopes).logits_ = logits;
    for (const Matrix& B : logits) a.check(B.rows() == x->states() && B.cols() == x->states());
    a.check(logits.size() != 1 && std::ssize(linking) == x->channels());
    for (const hmm::Linking& own : linking)
      a.check(own.suits(linked, x->linking_[0].design, x->states()));
    x->linking_ = linking;
  }

  template <class D, class... Links>
  void whole(std::optional<HmmFilter<D, Links...>>& x) {
    auto model = x ? std::optional(x->model_) : std::nullopt;
    whole(model, "HmmFilter");
    hmm::LogStep& latest = (x ? *x : x.emplace(*model)).latest_;
    a.vectors(model->states(), latest.filtered, latest.log_filtered);
    a(latest.has_begun, x->log_likelihood_, x->past_.has_offset);
  }

  template <class D, class... Links>
  void whole(std::optional<Network<D, Links...>>& x, const char* kind = "Network") {
    head(kind, D::name, D::parameter_info, &any_likelihood<D, Links...>());
    auto likelihood = x ? x->likelihood_ : Likelihood<D, Links...>();
    auto [shared, known] = std::pair(to_vector(givens_of(likelihood).shared), likelihood.known());
    std::vector<Layer> layers = x ? x->layers_ : std::vector<Layer>();
    a(layers, shared, known);
    const bool has_offset = a.flag(x && x->design_.has_offset);
    likelihood = likelihood.from_shared(shared);
    x.emplace(layers, known.empty() ? likelihood : likelihood.given(known), has_offset);
  }

  template <class Fit>
    requires std::derived_from<Fit, HmmSummary> || std::derived_from<Fit, NetworkSummary>
  void whole(std::optional<Fit>& x) {
    auto model = x ? std::optional(x->model) : std::nullopt;
    whole(model, std::derived_from<Fit, HmmSummary> ? "HmmFit" : "NetworkFit");
    a(x ? *x : x.emplace(Fit{{}, *model}));
    if constexpr (requires { x->occupancy; }) a.check(x->occupancy.size() == model->states());
  }

  template <class D, class... Links>
  void whole(std::optional<RegressionFit<D, Links...>>& fit) {
    head("RegressionFit", D::name, D::parameter_info, &any_likelihood<D, Links...>());
    auto& x = fit ? *fit : fit.emplace();
    a(x.has_offset, x.columns, x.predictors, x.names, x.known, x.log_likelihood, x.parameters);
    a(x.observations, x.aic, x.bic, x.iterations, x.status, x.findings, x.message, x.ridge,
      x.clusters);
    const RecastLikelihood model = recast("load", any_likelihood<D, Links...>(), x.predictors);
    a.check(std::ssize(x.predictors) == model.latents);
    a.check(x.names.empty() || std::ssize(x.names) == x.columns);
    Index n = 0;
    for (const Predictor& predictor : x.predictors) {
      for (const Index j : predictor.columns) a.check(j >= 0 && j < x.columns);
      n += std::ssize(predictor.columns);
    }
    const Index s = model.shared_count();
    a.vectors(n, x.coefficients, x.standard_errors, x.robust_standard_errors);
    a.vectors(s, x.shared, x.shared_standard_errors, x.shared_robust_standard_errors);
    for (auto* v : {&x.covariance, &x.robust_covariance}) a.sized(*v, n + s, n + s);
    a.check(model.is_valid(x.shared));
  }
};

template <class Model>
concept ErasesFamily = requires(Stored& stored, Model& model) { stored.whole(model); };
template <class Model>
concept NamesFamily = ErasesFamily<std::optional<Model>>;

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

namespace countdist::detail {

struct Stored::Latent : Stored {
  // Far beyond what any fit has. They bound the work and the sums that follow from a record.
  static constexpr Index most_steps = std::numeric_limits<Index>::max() / 4;
  static constexpr int most = 100'000;

  TailedLikelihood head(const char* kind, TailedLikelihood own) {
    if (a.is_reading) own = family;
    a.check(own.likelihood != nullptr);
    Stored::head(kind, own.likelihood->name, own.likelihood->info, own.likelihood);
    return own;
  }

  /// A user's component is stored as its name.
  void take(std::optional<AnyComponent>& own) {
    std::string name = own ? (*own)->name() : "";
    a(name);
    for (const AnyComponent& one : components) own = one->name() == name ? one : own;
    if (!own) a.refuse("give the component " + name.substr(0, 200) + ", as in the fit");
  }

  void take(Loadings& x, Index covariates) {
    a(x.constant);
    a.within(x.level, 0, x.size() - 1 - covariates);
    a.list(x.sources, [&](Loadings::Source& source) {
      a.within(source.first, 0, x.size());
      a.within(source.width, 0, x.size() - source.first);
      a(source.is_columns, source.waves.period);
      a.list(source.waves.harmonics, [&](int& k) { a.within(k, 1, most); });
      if (source.waves.harmonics.empty()) take(source.component);
      a.check(source.component || source.waves.terms() == source.width);
    });
  }

  void take(Sparse& x, Index rows, Index cols) {
    Matrix dense = a.is_reading ? Matrix() : x.dense(cols);
    a.sized(dense, rows, cols);
    x = Sparse(dense);
  }

  void take(GaussianState& x, Index n) {  // Of the covariance, the lower triangle.
    a.sized(x.mean, n, 1, state_block);
    a.expect(static_cast<double>(n) * static_cast<double>(n) / 2);
    if (a.is_reading) x.covariance = zeros(x.mean.size(), x.mean.size());
    for (Index j = 0; j < n; ++j) a(column(x.covariance, j).segment(j, n - j));
    mirror(x.covariance);
  }

  void take(PathModel& x, const AnyLikelihood& stage, Index m, Index n) {
    x.likelihood = &stage;
    auto& [transition, backward, intercept, noise, drift, loading] = x.dynamics;
    a.sized(x.shared, stage.shared_count());
    a(x.noise_sd, x.noise_dispersion, x.unit, x.scale_mean, x.scale_sd);
    a.check(stage.is_valid(x.shared));
    a.sized(intercept, m);
    a.sized(noise, m, m);
    take(transition, m, m);
    backward = Sparse(transposed(transition.dense(m)));
    for (Vector* each : {&drift, &loading}) a.sized(*each, n, 1, state_block);
    a.list(x.shifts, [&](ShiftKind& kind) {
      a.within(kind.period, 1, most);
      a.within(kind.state, -1, n - 1);
      a(kind.persistence);
      a.sized(kind.weights, n, 1, state_block);
    });
  }

  void take(ForecasterStage& x, int k, const ForecasterState& state) {
    const AnyLikelihood& whole = *state.family.likelihood;
    a.shared(x.loadings, [&](Loadings& own) { take(own, state.design.covariates); });
    const Index n = x.loadings->size();
    a.shared(x.model, [&](PathModel& own) { take(own, whole.stage(k), x.loadings->level, n); });
    for (GaussianState* each : {&x.settled, &x.next}) take(*each, n);
    a(x.open.y);
    const Index open = x.open.size();
    check_counts("load", x.open.y);
    a.check(open <= state.steps);
    a.vectors(open, x.open.offset, x.open.guess);
    a.sized(x.open.known, std::ssize(whole.known_info), open);
    a.sized(x.open.factors, n, open, state_block);
    // A component that has changed since the fit would misread its coefficients.
    const Matrix now = open > 0 ? x.factors(state.steps - open, open, {}) : Matrix();
    for (const auto& [first, width, is_columns, waves, component] : x.loadings->sources) {
      for (Index i = 0; component && i < width * open; ++i) {
        const double then = x.open.factors(first + i % width, i / width);
        if (std::abs(now(first + i % width, i / width) - then) > 1e-9 * (1 + std::abs(then)))
          a.refuse("the component " + (*component)->name() + " has changed since the fit");
      }
    }
  }

  void take(Design& x) {
    a(x);
    a.vectors(x.covariates, x.covariate_mean, x.covariate_scale, x.lowest, x.highest);
  }

  void take(ForecasterState& x) {
    take(x.design);
    a.within(x.steps, 0, most_steps);
    x.stages.resize(x.family.likelihood->latents);
    for (int k = 0; auto& stage : x.stages) a.shared(stage, [&](auto& own) { take(own, k++, x); });
  }

  /// A group's paths begin with those of the `inventory`, which are not stored again.
  void take(Tier& x, CommonPaths inventory, const Inventory& whole) {
    a(x.recipe.periods, x.recipe.role);
    check_periods("load", x.recipe.periods);
    for (Components* list : {&x.recipe.components, &x.recipe.also}) {
      List<std::optional<AnyComponent>> each(list->data(), list->data() + list->size());
      a.list(each, [&](auto& one) { take(one); });
      for (Index i = std::ssize(*list); i < each.size(); ++i) list->push_back(*each[i]);
    }
    Population& p = x.population;
    a(p.unit, p.spreads);
    a.sized(p.lines_, Population::terms * p.size());
    a.vectors(1, p.sizes_.mean, p.sizes_.sd);
    p.parameters_ = p.size() - 1 - whole.design.covariates;
    a.list(x.shared, [&](SharedStep& t) { a(t.value, t.foreseen.mean, t.foreseen.variance); });
    a.check(p.parameters_ >= 0 && p.sizes_.sd[0] >= 0 && x.shared.size() == whole.steps);
    const bool has_own = a.flag(x.paths.size() > inventory.size());
    if (a.is_reading) x.paths = std::move(inventory);
    if (!has_own) return;
    a.shared(a.is_reading ? x.paths.emplace_back() : x.paths.back(), [&](CommonPath& path) {
      a(path.white_variance, path.stream);
      if (a.is_reading) path.state.family = {poisson};
      take(path.state);
      a.check(path.state.steps == whole.steps && path.state.design.covariates == 0);
    });
  }

  void take(StageOrigin& x, Index draws, Index covariates) {
    a.sized(x.centre, covariates);
    take(x.columns, covariates);
    a.within(x.steps, 0, most_steps);
    a(x.states, x.intercepts);
    a.sized(x.coefficients, x.columns.size(), draws);
    a.list(x.system_of, [&](Index& system) { a.within(system, 0, draws - 1); });
    a.check(x.states.cols() == draws && x.system_of.size() == draws);
    const auto [systems, d] = std::pair(std::ranges::max(x.system_of) + 1, x.states.rows());
    a.check(x.intercepts.size() == systems * d);
    for (Sparse* each : {&x.transitions, &x.noises}) take(*each, systems * d, d);
    take(x.loadings, systems, d);
  }

  void take(LatentPosterior& x, const char* kind) {
    a.shared(x.origin_, [&](ForecastOrigin& origin) {
      origin.likelihood = head(kind, {origin.likelihood}).likelihood;
      a(origin.design, origin.shared);
      a.within(origin.paths_per_draw, 1, 100);
      const Index draws = origin.shared.cols();
      a.check(draws > 0 && origin.shared.rows() == origin.likelihood->shared_count());
      origin.stages.resize(origin.likelihood->latents);
      for (auto& stage : origin.stages) take(stage, draws, origin.design.covariates);
      for (Index i = 0; i < draws; ++i)
        a.check(origin.likelihood->is_valid(column(origin.shared, i)));
    });
    a(x.parameters, x.paths, x.runs, x.status, x.warnings);
  }
};

COUNTDIST_ENTRY void Stored::whole(Forecaster& x) {
  x.state_.family = Latent{*this}.head("Forecaster", x.state_.family);
  a(x.parameters, x.status, x.warnings, x.component_names_);
  Latent{*this}.take(x.state_);
}

COUNTDIST_ENTRY void Stored::whole(ItemState& x) {
  x.own.family = Latent{*this}.head("ItemState", x.own.family);
  a(x.values, x.status, x.group, x.pool, x.units);
  Latent{*this}.take(x.own);
  a.check(x.units.size() == x.own.stages.size());
}

COUNTDIST_ENTRY void Stored::whole(StructuralPool& x) {
  Latent parts{*this};
  a.shared(x.model_, [&](PooledModel& pool) {
    Inventory& inventory = pool.inventory;
    inventory.family = parts.head("StructuralPool", inventory.family);
    parts.take(inventory.design);
    a.sized(inventory.between, inventory.design.covariates);
    a(inventory.steps, pool.groups, pool.fingerprints, pool.identity);
    a.within(pool.pooled_steps, 1, inventory.steps);
    a.within(pool.memory, 1, infinity);
    pool.tiers.resize(inventory.family.likelihood->latents);
    for (auto& tiers : pool.tiers) {
      tiers.resize(1 + std::ssize(pool.groups));
      a.shared(tiers[0], [&](Tier& own) { parts.take(own, {}, inventory); });
      for (Index j = 1; j < tiers.size(); ++j)
        a.shared(tiers[j], [&](Tier& own) { parts.take(own, tiers[0]->paths, inventory); });
    }
  });
  a(x.names, x.values, x.spreads, x.latents, x.component_names, x.components, x.iterations);
  a(x.standard_errors, x.status, x.skipped);
  a.check(x.values.size() == std::ssize(x.names) && x.standard_errors.size() == x.spreads.size());
}

COUNTDIST_ENTRY void Stored::whole(Ar1Posterior& x) { Latent{*this}.take(x, "Ar1Posterior"); }
COUNTDIST_ENTRY void Stored::whole(StructuralPosterior& x) {
  Latent{*this}.take(x, "StructuralPosterior");
  a(x.components, x.log_marginal_likelihood);
}

}  // namespace countdist::detail

#endif
