#pragma once

#include <optional>

#include <countdist/ar1/posterior.hpp>

namespace countdist {

/// The posterior of what one component adds to the latent value.
struct ComponentPosterior {
  std::string name = {};       ///< The component's, after that of its latent if there are several.
  Eigen::VectorXd mean = {};   ///< Of each step, over all draws.
  Eigen::VectorXd sd = {};     ///< Likewise.
  Eigen::MatrixXd draws = {};  ///< A row per kept path, as in PathPosterior.

  /// Of each step, over the kept paths.
  Eigen::VectorXd quantile(double level) const { return detail::sample_quantiles(draws, level); }
};

/// What fit_structural returns. Its parameters are those of the components, the shared ones,
/// coefficient[0], ... and level. Its paths are the level plus the components.
class StructuralPosterior : public LatentPosterior {
 public:
  std::vector<ComponentPosterior> components;  ///< In the order of the model.

  /// The log of p(y), with paths and parameters integrated out, for comparing models. Only
  /// importance sampling gives it.
  std::optional<double> log_marginal_likelihood;

 private:
  friend detail::PosteriorAccess;
  friend struct detail::Stored;
  StructuralPosterior() = default;
};

}  // namespace countdist
