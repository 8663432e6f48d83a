#pragma once

// A likelihood under independent normal latents, as a Gaussian process gives them. Each function
// takes their means and variances, with a row per count and a column per latent.

#include <countdist/detail/likelihood/closed_forms.hpp>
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
  VariationalExpectation result{detail::zeros(y.size()), detail::zeros(y.size(), latents),
                                detail::zeros(y.size(), latents), detail::zeros(y.size(), shared)};
  const auto fill_row = [&](Eigen::Index i, const detail::NormalLatents& normals) {
    if (y[i] == missing) return;
    const auto terms = detail::ExpectationsOf<D, Links...>::variational(normals, y[i]);
    const bool possible = std::isfinite(terms[0]);
    result.value[i] = possible ? terms[0] : -detail::infinity;
    if (!possible) return;
    detail::set_row(result.d_mean, i, {terms.data() + 1, latents});
    detail::set_row(result.d_variance, i, {terms.data() + 1 + latents, latents});
    detail::set_row(result.d_shared, i, {terms.data() + 1 + 2 * latents, shared});
  };
  detail::for_each_normal_row(function, likelihood, mean, variance, y.size(), fill_row);
  return result;
}

/// The log of each count's mass, averaged over the latents. Like the moments and the draws below,
/// it averages `likelihood.distribution(f)`, in which GenPoisson's lambda yields to a small theta.
template <Family D, Link... Links>
Eigen::VectorXd predictive_logp(const Likelihood<D, Links...>& likelihood, const Counts& y,
                                const Eigen::Ref<const Eigen::MatrixXd>& mean,
                                const Eigen::Ref<const Eigen::MatrixXd>& variance) {
  detail::check_counts("predictive_logp", y);
  Eigen::VectorXd result = detail::zeros(y.size());
  const auto fill_row = [&](Eigen::Index i, const detail::NormalLatents& normals) {
    if (y[i] == missing) return;
    result[i] = std::min(detail::ExpectationsOf<D, Links...>::logp(normals, y[i]), 0.0);
  };
  detail::for_each_normal_row("predictive_logp", likelihood, mean, variance, y.size(), fill_row);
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
  detail::for_each_normal_row(function, likelihood, mean, variance, mean.rows(), fill_row);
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
  for (Eigen::Index i = 0; i < f.rows(); ++i) {
    typename L::Latent latent;
    for (int k = 0; k < L::latent_count; ++k) latent[k] = f(i, k);
    y[detail::to_size(i)] = detail::linked_distribution<D, detail::LinksOf<D, Links...>>(
                                latent.data(), likelihood.shared().data(), known.from(i))
                                .sample(engine);
  }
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
