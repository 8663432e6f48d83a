#pragma once

// One model of each kind that can be stored: how it is fitted, read, and continued.

#include <sstream>

#include <countdist/countdist.hpp>

namespace stored {

namespace cd = countdist;
using Numbers = std::vector<double>;
using Counts = std::vector<cd::Count>;

template <class Model>
std::string bytes_of(const Model& model) {
  std::ostringstream stream;
  cd::save(stream, model);
  return stream.str();
}

/// A user's component with both a loading that varies and a column.
struct Market {
  Eigen::Index every = 5;

  static std::string name() { return "market"; }
  static std::vector<cd::ComponentParameter> parameters(const cd::SeriesScale& /*scale*/) {
    return {{"market_sd", cd::Prior::log_normal(-3, 1)}};
  }
  static cd::StateSpace system(std::span<const double> values) {
    const Eigen::MatrixXd one{{1.0}};
    return {one, one, one * values[0] * values[0], one, {}, {}, one};
  }
  Eigen::MatrixXd loadings(Eigen::Index first, Eigen::Index steps) const {
    Eigen::MatrixXd days(steps, 1);
    for (Eigen::Index t = 0; t < steps; ++t) days(t, 0) = (first + t) % every == 0 ? 1 : 0;
    return days;
  }
  Eigen::MatrixXd columns(Eigen::Index first, Eigen::Index steps) const {
    return loadings(first + 1, steps);
  }
};

/// Made-up counts with a weekly peak and a gap, from whole numbers alone.
inline Counts counts(int steps, cd::Count size = 9) {
  Counts y;
  for (int t = 0; t < steps; ++t)
    y.push_back(t == 3 ? cd::missing
                       : (t * t * size + t) % 7 + (t % 7 == 5 ? 2 : t % 4 > 0) * size);
  return y;
}

inline cd::Regressors rows(int first, int steps) {
  cd::Regressors all{Eigen::MatrixXd(steps, 1), Eigen::VectorXd(steps)};
  for (int t = 0; t < steps; ++t) {
    all.covariates(t, 0) = (first + t) % 4;
    all.offset[t] = (first + t) % 3 / 8.0;
  }
  return all;
}

inline Eigen::MatrixXd design(int steps) {
  Eigen::MatrixXd X = Eigen::MatrixXd::Ones(steps, 2);
  X.col(1) = rows(0, steps).covariates;
  return X;
}

inline std::vector<cd::Series> shop(int steps) {
  std::vector<cd::Series> all;
  for (int i = 0; i < 7; ++i)
    all.push_back({"item " + std::to_string(i), counts(steps, 3 + i), rows(i, steps),
                   i < 5 ? "bread" : "cake"});
  return all;
}

inline Numbers last_paths(const cd::Forecast& paths) {
  return {paths.step(paths.horizon() - 1).mean()};
}

// `go_on` gives numbers that rounding alone can change, and `draw` those that come from draws.

struct Forecaster {
  using Family = cd::Hurdle<cd::NegBinomial<>>;
  static constexpr const char* name = "forecaster";
  static cd::Forecaster fit() {
    return cd::fit_forecaster<Family>(
        counts(30), {{7}, {}, {Market()}, rows(0, 30).covariates, rows(0, 30).offset});
  }
  static auto load(std::istream& in) { return cd::load<cd::Forecaster, Family>(in, {Market()}); }
  static Numbers go_on(cd::Forecaster model) {
    Numbers all{model.predict(3, rows(30, 3)).logsf(20)};
    for (const int y : {12, 0, 9})
      all.push_back(model.update(y, rows(static_cast<int>(model.steps()), 1)));
    return all;
  }
  static Numbers draw(const cd::Forecaster& model, cd::Rng& rng) {
    return last_paths(model.forecast(3, rng, rows(30, 3), 500));
  }
};

struct Pool {
  static constexpr const char* name = "pool";
  static cd::StructuralPool fit() {
    return cd::pool_structural<cd::NegBinomial<>>(shop(20), {.periods = {7}});
  }
  static auto load(std::istream& in) { return cd::load<cd::StructuralPool, cd::NegBinomial<>>(in); }
  static Numbers go_on(cd::StructuralPool pool) {
    const cd::Series item = shop(20)[1];
    const cd::ItemForecast before = pool.forecast(item, 2, rows(21, 2));
    const cd::Series news{item.name, {11}, rows(21, 1)};
    const double joint = pool.forecaster(item).update(11, news.regressors);
    pool.update(1, {&before.state(), 1}, {&news, 1}, 1);
    return {before.step(1).logp(6), joint,
            pool.resume(before.state(), news, 1, rows(22, 1)).step(0).logp(6)};
  }
  static Numbers draw(const cd::StructuralPool& pool, cd::Rng& rng) {
    return last_paths(pool.forecast(shop(20)[6], 2, rows(26, 2)).paths(500, rng));
  }
};

struct Item {
  static constexpr const char* name = "item";
  static cd::ItemState fit() { return Pool::fit().forecast(shop(20)[0], 1, rows(20, 1)).state(); }
  static auto load(std::istream& in) { return cd::load<cd::ItemState, cd::NegBinomial<>>(in); }
  static Numbers go_on(const cd::ItemState& item) {
    return {item.values.begin(), item.values.end()};
  }
  static Numbers draw(const cd::ItemState& /*item*/, cd::Rng& /*rng*/) { return {}; }
};

struct Posterior {
  static Numbers go_on(const cd::LatentPosterior& posterior) {
    return {posterior.parameter("sigma").quantile(0.7), posterior.paths[0].last.mean};
  }
  static Numbers draw(const cd::LatentPosterior& posterior, cd::Rng& rng) {
    double mean = 0;
    for (int i = 0; i < 20; ++i)
      mean += last_paths(posterior.forecast(2, rng, rows(14, 2)))[0] / 20;
    return {mean, -posterior.forecast(2, rng, rows(14, 2)).logp(Counts{9, 8})};
  }
};

struct Ar1 : Posterior {
  static constexpr const char* name = "ar1";
  static cd::Ar1Posterior fit() {
    return cd::fit_ar1<cd::GenPoisson<>>(counts(14), {.draws = 16,
                                                      .priors = cd::Ar1Priors::stationary(),
                                                      .covariates = rows(0, 14).covariates,
                                                      .offset = rows(0, 14).offset,
                                                      .path_draws = 2});
  }
  static auto load(std::istream& in) { return cd::load<cd::Ar1Posterior, cd::GenPoisson<>>(in); }
};

struct Structural : Posterior {
  static constexpr const char* name = "structural";
  static cd::StructuralPosterior fit() {
    return cd::fit_structural<cd::Poisson<>>(counts(14),
                                             {.periods = {7},
                                              .components = {cd::AutoRegression{}, cd::Level{}},
                                              .covariates = rows(0, 14).covariates,
                                              .offset = rows(0, 14).offset,
                                              .draws = 16,
                                              .path_draws = 2});
  }
  static auto load(std::istream& in) {
    return cd::load<cd::StructuralPosterior, cd::Poisson<>>(in);
  }
};

struct HmmFit {
  static constexpr const char* name = "hmm_fit";
  static cd::HmmFit<cd::NegBinomial<>> fit() {
    return cd::fit_hmm<cd::NegBinomial<>>(counts(40), {.restarts = 0,
                                                       .max_iterations = 20,
                                                       .covariates = rows(0, 40).covariates,
                                                       .offset = rows(0, 40).offset});
  }
  static auto load(std::istream& in) { return cd::load<cd::HmmFit<cd::NegBinomial<>>>(in); }
  static Numbers go_on(const cd::HmmFit<cd::NegBinomial<>>& fit) {
    return {fit.aic, fit.model.log_likelihood(counts(9), rows(2, 9))};
  }
  static Numbers draw(const auto& /*fit*/, cd::Rng& /*rng*/) { return {}; }
};

struct Hmm {
  using Model = cd::Hmm<cd::Poisson<>>;
  static constexpr const char* name = "hmm";
  static Model fit() {
    return {Eigen::Vector3d(1, 0, 0),
            Eigen::Matrix3d{{0.9, 0.1, 0}, {0, 0.8, 0.2}, {0.3, 0, 0.7}},
            {cd::Poisson(2.0), cd::Poisson(9.0), cd::Poisson(900.0)}};
  }
  static auto load(std::istream& in) { return cd::load<Model>(in); }
  static Numbers go_on(const Model& model) { return {model.log_likelihood(counts(9))}; }
  static Numbers draw(const auto& /*model*/, cd::Rng& /*rng*/) { return {}; }
};

struct Filter {
  using Model = cd::HmmFilter<cd::Poisson<>>;
  static constexpr const char* name = "hmm_filter";
  static Model fit() {
    Model filter(Hmm::fit());
    for (const int y : {1, 8, 950})
      filter.update(y);  // The middle state is then all but ruled out.
    return filter;
  }
  static auto load(std::istream& in) { return cd::load<Model>(in); }
  static Numbers go_on(Model filter) {
    return {filter.probabilities()[2], filter.update(9), filter.log_likelihood()};
  }
  static Numbers draw(const Model& filter, cd::Rng& rng) {
    return last_paths(filter.forecast(2, rng));
  }
};

struct ChannelFilter {
  using Wards = cd::Channels<cd::Poisson<>>;
  using Model = cd::HmmFilter<Wards>;
  static constexpr const char* name = "hmm_channels";
  static cd::Regressors step(int t) {
    return {.offset = Eigen::Vector2d(0.5, -0.5), .transition_covariates = rows(t, 1).covariates};
  }
  static Model fit() {
    const cd::HmmOptions options{.restarts = 0,
                                 .max_iterations = 3,
                                 .offset = rows(0, 80).offset,
                                 .transition_covariates = rows(0, 40).covariates};
    Model filter(cd::fit_hmm<Wards>({counts(40), counts(40, 30)}, options).model);
    filter.update({4, cd::missing}, step(1));
    return filter;
  }
  static auto load(std::istream& in) { return cd::load<Model>(in); }
  static Numbers go_on(Model filter) {
    return {filter.update({9, 20}, step(2)), filter.predict(1, step(3)).back().mean()};
  }
  static Numbers draw(const Model& filter, cd::Rng& rng) {
    return last_paths(filter.forecast(1, rng, {.future = step(2)}).back());
  }
};

struct Regression {
  using Model = cd::RegressionFit<cd::NegBinomial<>>;
  static constexpr const char* name = "regression";
  static Model fit() {
    return cd::fit_regression<cd::NegBinomial<>>(
        design(40), counts(40, 30),
        {.offset = rows(0, 40).offset, .names = {"one", "shift"}, .predictors = {{"alpha", {0}}}});
  }
  static auto load(std::istream& in) { return cd::load<Model>(in); }
  static Numbers go_on(const Model& fit) {
    return {fit.predict(design(3), rows(0, 3).offset)[2].logp(30), fit.standard_errors[0]};
  }
  static Numbers draw(const auto& /*fit*/, cd::Rng& /*rng*/) { return {}; }
};

struct NetworkFit {
  using Model = cd::NetworkFit<cd::NegBinomial<>>;
  static constexpr const char* name = "network_fit";
  static Model fit() {
    return cd::fit_network<cd::NegBinomial<>>(
        design(40), counts(40), {.hidden = {3}, .learning_rate = 0.1, .max_iterations = 4});
  }
  static auto load(std::istream& in) { return cd::load<Model>(in); }
  static Numbers go_on(const auto& model) { return {model.predict(design(3))[2].logp(8)}; }
  static Numbers draw(const auto& /*fit*/, cd::Rng& /*rng*/) { return {}; }
};

struct Network : NetworkFit {
  static constexpr const char* name = "network";
  static cd::Network<cd::NegBinomial<>> fit() { return NetworkFit::fit().model; }
  static auto load(std::istream& in) { return cd::load<cd::Network<cd::NegBinomial<>>>(in); }
};

template <class Body>
void for_each_kind(const Body& body) {
  std::apply([&](auto... kinds) { (body(kinds), ...); },
             std::tuple<Forecaster, Pool, Item, Ar1, Structural, Hmm, Filter, ChannelFilter, HmmFit,
                        Regression, Network, NetworkFit>());
}

/// The record with its length and its checksum made right, so that its body is read.
inline std::string sealed(std::string bytes) {
  std::vector<std::uint64_t> words(std::max<std::size_t>(bytes.size() / 8, 4));
  bytes.copy(reinterpret_cast<char*>(words.data()), 8 * words.size());
  words[2] = cd::detail::little_endian(words.size() - 4);
  words.back() =
      cd::detail::little_endian(cd::detail::crc32(std::span(words).first(words.size() - 1)));
  return {reinterpret_cast<const char*>(words.data()), 8 * words.size()};
}

/// Reads the bytes as each kind, and writes and prints what it got. Returns how many took them.
inline int read_any(const std::string& bytes) {
  int taken = 0;
  for_each_kind([&](auto kind) {
    std::stringstream stream(bytes);
    try {
      const auto model = kind.load(stream);
      ++taken;
      bytes_of(model);
      if constexpr (requires { stream << model; }) stream << model;
    } catch (const std::runtime_error&) {
      return;  // The one kind of error that `load` promises.
    } catch (const std::logic_error&) {
      if (taken == 0) throw;
    }
  });
  return taken;
}

}  // namespace stored
