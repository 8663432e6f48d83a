#pragma once

// A likelihood under independent normal latents, as a Gaussian process gives them. Each function
// takes their means and variances, with a row per count and a column per latent.

#include <countdist/detail/likelihood/closed_forms.hpp>
#include <countdist/detail/likelihood/row_draws.hpp>
#include <countdist/detail/random/ziggurat.hpp>
#include <countdist/likelihood/likelihood.hpp>

namespace countdist {

/// E log p(y | f) and its derivatives, with a row per count.
struct VariationalExpectation {
  Eigen::VectorXd value = {};       ///< The expectation itself.
  Eigen::MatrixXd d_mean = {};      ///< A column per latent.
  Eigen::MatrixXd d_variance = {};  ///< A column per latent.
  Eigen::MatrixXd d_shared = {};    ///< A column per shared parameter.
};

/// What predictive_moments returns.
struct PredictiveMoments {
  Eigen::VectorXd mean = {};      ///< Of each count.
  Eigen::VectorXd variance = {};  ///< Of each count.
};

/// The expectation of each count's log mass, which variational inference maximises. It is -inf,
/// with derivatives of 0, wherever the latent can leave the domain: for GenPoisson, at every
/// lambda < 0 unless the variance is 0.
template <Family D, Link... Links>
VariationalExpectation variational_expectation(const Likelihood<D, Links...>& likelihood,
                                               const Counts& y,
                                               const Eigen::Ref<const Eigen::MatrixXd>& mean,
                                               const Eigen::Ref<const Eigen::MatrixXd>& variance) {
  constexpr std::string_view function = "variational_expectation";
  constexpr int latents = Likelihood<D, Links...>::latent_count;
  constexpr int shared = Likelihood<D, Links...>::shared_count;
  detail::check_counts(function, y);
  const detail::NormalRows rows =
      detail::normal_rows(function, likelihood, detail::as_span(y), mean, variance, y.size());
  Eigen::MatrixXd all = detail::variational_where_easy<D, Links...>(rows);
  const auto fill_row = [&](Eigen::Index i, const detail::NormalLatents& normals) {
    typename detail::ExpectationsOf<D, Links...>::Variational terms{};
    if (y[i] != missing) terms = detail::ExpectationsOf<D, Links...>::variational(normals, y[i]);
    if (!std::isfinite(terms[0])) terms = {-detail::infinity};
    detail::set_row(all, i, {terms.data(), all.cols()});
  };
  detail::for_each_normal_row(
      rows, [&](Eigen::Index i) { return std::isnan(all(i, 0)); }, fill_row);
  const auto columns = [&](int first, int count) {
    return detail::to_matrix(detail::View(all).tail(all.size() - first * y.size()), y.size(),
                             count);
  };
  return {detail::to_vector(detail::column(all, 0)), columns(1, latents),
          columns(1 + latents, latents), columns(1 + 2 * latents, shared)};
}

/// The log of each count's mass, averaged over the latents. Like the moments and the draws below,
/// it averages `likelihood.distribution(f)`, in which GenPoisson's lambda yields to a small theta.
template <Family D, Link... Links>
Eigen::VectorXd predictive_logp(const Likelihood<D, Links...>& likelihood, const Counts& y,
                                const Eigen::Ref<const Eigen::MatrixXd>& mean,
                                const Eigen::Ref<const Eigen::MatrixXd>& variance) {
  detail::check_counts("predictive_logp", y);
  const detail::NormalRows rows = detail::normal_rows("predictive_logp", likelihood,
                                                      detail::as_span(y), mean, variance, y.size());
  Eigen::VectorXd result = detail::to_vector(detail::logp_where_easy<D>(rows));
  const auto fill_row = [&](Eigen::Index i, const detail::NormalLatents& normals) {
    result[i] = y[i] == missing ? 0 : detail::ExpectationsOf<D, Links...>::logp(normals, y[i]);
  };
  detail::for_each_normal_row(
      rows, [&](Eigen::Index i) { return std::isnan(result[i]); }, fill_row);
  for (double& value : detail::MutableView(result)) value = std::min(value, 0.0);
  return result;
}

/// The mean and variance of each count. Throws std::overflow_error if the link overflows.
template <Family D, Link... Links>
PredictiveMoments predictive_moments(const Likelihood<D, Links...>& likelihood,
                                     const Eigen::Ref<const Eigen::MatrixXd>& mean,
                                     const Eigen::Ref<const Eigen::MatrixXd>& variance) {
  constexpr std::string_view function = "predictive_moments";
  PredictiveMoments result{Eigen::VectorXd(mean.rows()), Eigen::VectorXd(mean.rows())};
  const auto fill_row = [&](Eigen::Index i, const detail::NormalLatents& normals) {
    const auto moments = detail::ExpectationsOf<D, Links...>::moments(normals);
    if (moments.mean != detail::infinity && !std::isfinite(moments.variance)) {
      detail::fail<std::overflow_error>(
          function, "the variance of " + detail::element("y", i) + " is too large for a double");
    }
    result.mean[i] = moments.mean;
    result.variance[i] = moments.mean == detail::infinity ? detail::infinity : moments.variance;
  };
  detail::for_each_normal_row(
      detail::normal_rows(function, likelihood, {}, mean, variance, mean.rows()),
      [](Eigen::Index) { return true; }, fill_row);
  return result;
}

/// One count for each row of latent values.
template <Family D, Link... Links, Engine E>
std::vector<Count> sample_counts(const Likelihood<D, Links...>& likelihood,
                                 const Eigen::Ref<const Eigen::MatrixXd>& f, E& engine) {
  using L = Likelihood<D, Links...>;
  detail::check_latents("sample_counts", "f", f, f.rows(), L::latent_count);
  const detail::KnownRows known = rows_of(likelihood.known());
  if constexpr (detail::HasKnown<D>)
    detail::check_known("sample_counts", D::known_info, known, f.rows());
  std::vector<Count> y(detail::to_size(f.rows()));
  using LinkTuple = detail::LinksOf<D, Links...>;
  const double* shared = likelihood.shared().data();
  const auto alone = [&](std::size_t row) {
    const auto i = static_cast<Eigen::Index>(row);
    typename L::Latent latent;
    for (int k = 0; k < L::latent_count; ++k) latent[k] = f(i, k);
    return detail::linked_distribution<D, LinkTuple>(latent.data(), shared, known.from(i))
        .sample(engine);
  };
  detail::draw_rows<D, LinkTuple>(f.data(), {shared}, y, alone, engine);
  return y;
}

/// One count for each row, from a fresh draw of its latents.
template <Family D, Link... Links, Engine E>
std::vector<Count> sample_counts(const Likelihood<D, Links...>& likelihood,
                                 const Eigen::Ref<const Eigen::MatrixXd>& mean,
                                 const Eigen::Ref<const Eigen::MatrixXd>& variance, E& engine) {
  detail::check_normals("sample_counts", mean, variance, mean.rows(),
                        Likelihood<D, Links...>::latent_count);
  Eigen::MatrixXd f(mean.rows(), mean.cols());
  for (Eigen::Index i = 0; i < f.rows(); ++i) {
    for (Eigen::Index k = 0; k < f.cols(); ++k) {
      f(i, k) = mean(i, k) + std::sqrt(variance(i, k)) * detail::standard_normal(engine);
    }
  }
  return sample_counts(likelihood, f, engine);
}

}  // namespace countdist
