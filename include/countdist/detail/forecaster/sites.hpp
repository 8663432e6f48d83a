#pragma once

// The Gaussian factor that stands for a count. Given a normal prior N(m, v) of its latent value f,
// the normal q = N(mean, variance) maximises the bound
//
//   E_q[log p(y | f)] - KL(q || N(m, v))
//
// where the site has the slope E_q[l'] at the mean and the precision -E_q[l''] (Opper and
// Archambeau, 2009). The expectations take Gauss's rule of three points. Unlike the mode, this
// keeps the mean of a rare count right.

#include <countdist/detail/forecaster/space.hpp>

namespace countdist::detail {

/// Some consecutive steps, as one stage sees them.
struct Stretch {
  std::vector<Count> y;
  Vector offset;
  Vector guess;    ///< As in StageSeries.
  Matrix known;    ///< A column per step.
  Matrix factors;  ///< Likewise; see Loadings.

  Index size() const { return std::ssize(y); }
  bool is_observed(Index t) const { return y[to_size(t)] != missing; }
};

inline Matrix last_columns(const Matrix& matrix, Index count) {
  return to_matrix(View(matrix).tail(matrix.rows() * count), matrix.rows(), count);
}

inline Stretch last_steps(const Stretch& all, Index count) {
  return {{all.y.end() - count, all.y.end()},
          to_vector(View(all.offset).tail(count)),
          to_vector(View(all.guess).tail(count)),
          last_columns(all.known, count),
          last_columns(all.factors, count)};
}

/// Latent values include the offset here.
struct Site {
  double mean = 0;
  double sd = 0;
  double slope = 0;
  double precision = 0;
  double expected_logp = 0;
  double prior_mean = 0;
  double prior_variance = 0;

  double bound() const {
    const double ratio = sd * sd / prior_variance;
    return expected_logp -
           (ratio - 1 - std::log(ratio) + std::pow(mean - prior_mean, 2) / prior_variance) / 2;
  }
};

/// A workspace that evaluates many sites in one call of the vector kernel.
class SiteSolver {
 public:
  static constexpr std::array nodes{0.0, -std::numbers::sqrt3, std::numbers::sqrt3};
  static constexpr std::array weights{2.0 / 3, 1.0 / 6, 1.0 / 6};

  /// The sd that places the nodes. Three points cannot follow a wider one.
  static double spread(const PathModel& model, double sd) {
    constexpr double widest = 1.5;  // In units. The outer nodes' rates then differ 180-fold.
    return std::min(sd, widest * model.unit);
  }

  /// Just inside the ends of a link that can leave its parameter's range.
  static std::array<double, 2> range_of(const AnyLikelihood& likelihood) {
    constexpr double margin = 1e-3;  // A rate this low is 0 for any forecast, with a finite slope.
    const auto [lowest, highest] = likelihood.latent_ends(0);
    return {lowest + margin, highest - margin};
  }

  /// Slopes, precisions and expectations at the sites' present means and sds.
  void evaluate(const PathModel& model, const Stretch& data, List<Index> steps, List<Site>& sites) {
    const double lowest = range_of(*model.likelihood)[0];
    // If a node gives its count no mass, the sd halves, and then the mean moves toward the guess.
    for (int retreat = 0; !steps.empty(); ++retreat) {
      const Givens given = gather(model, data, steps, sites);
      const Index n = steps.size();
      for (Vector* each : {&logp_, &slope_, &curvature_}) each->resize(3 * n);
      model.likelihood->logp(given, counts_, f_, slope_.data(), curvature_.data(), logp_.data());
      Index failed = 0;
      for (Index i = 0; i < n; ++i) {
        const Index t = steps[i];
        Site& site = sites[t];
        site.slope = site.expected_logp = 0;
        for (std::size_t k = 0; k < 3; ++k) {
          const Index at = 3 * i + static_cast<Index>(k);
          // Below the link's range, the distribution stays that of its end.
          if (f_[at] <= lowest) slope_[at] = std::max(slope_[at], 0.0);
          site.slope += weights[k] * slope_[at];
          site.expected_logp += weights[k] * logp_[at];
        }
        // Stein's lemma gives E[l''] from the slopes, as the exact derivative of this rule.
        site.precision =
            (slope_[3 * i + 1] - slope_[3 * i + 2]) / (2 * nodes[2] * spread(model, site.sd));
        // Where the log mass is not concave, a slope alone would pull without limit. With this
        // floor a steep site peaks within `furthest_peak` units of its mean.
        constexpr double furthest_peak = 8;
        const double steep = std::abs(site.slope);
        site.precision =
            std::max(site.precision, steep * std::min(steep, 1 / model.unit) / furthest_peak);
        if (std::isfinite(site.slope + site.expected_logp + site.precision)) continue;
        if (retreat == most_retreats)
          fail<std::domain_error>(
              "Forecaster", "the count " + to_text(data.y[to_size(t)]) +
                                " is impossible under this distribution and its known values");
        site.sd = spread(model, site.sd) / 2;
        if (retreat > 1 || !std::isfinite(logp_[3 * i]))
          site.mean = (site.mean + data.guess[t]) / 2;
        steps[failed++] = t;
      }
      steps.resize(failed);
    }
  }

  /// Newton's method, for each site under its own prior.
  void solve(const PathModel& model, const Stretch& data, List<Index> steps, List<Site>& sites) {
    constexpr double close = 0.03;  // In sds. The site's own error is of the second order in this.
    // A site that is still moving after so many steps swings, and takes half steps. The next pass
    // goes on from wherever it ends.
    constexpr int patient = 12;
    constexpr int most_steps = 48;
    for (int iteration = 0; iteration < most_steps && !steps.empty(); ++iteration) {
      Index moved = 0;
      for (const Index t : steps) {
        Site& site = sites[t];
        const double share = 1 / (1 + site.precision * site.prior_variance);
        const double step =
            (site.prior_mean - site.mean + site.prior_variance * site.slope) * share;
        const double sd = std::sqrt(site.prior_variance * share);
        if (std::abs(step) + std::abs(sd - site.sd) < close * std::min(sd, model.unit)) continue;
        // An exponential makes whole steps overshoot, in the mean and in a wide sd. A far mean may
        // move by a share of itself, so that it returns in a few steps.
        constexpr double share_of_mean = 0.25;
        const double reach = std::max(model.unit, share_of_mean * std::abs(site.mean));
        const double width = sd / model.unit;
        site.mean += std::clamp(step, -reach, reach) / (iteration < patient ? 1 : 2);
        site.sd += (sd - site.sd) / (1 + width * std::max(width, 1.0));
        steps[moved++] = t;
      }
      steps.resize(moved);
      evaluate(model, data, steps, sites);
    }
  }

  /// All derivatives at the nodes: three rows for each of the steps.
  void derivatives(const PathModel& model, const Stretch& data, const List<Index>& steps,
                   const List<Site>& sites, Derivatives& out) {
    const Givens given = gather(model, data, steps, sites);
    model.likelihood->derivatives(given, counts_, f_, out);
    // On the constraint, a shared parameter has no effect.
    for (Index i = 0; i < f_.size() && given.shared_stride > 0; ++i) {
      for (int k = 1; k <= model.shared.size(); ++k) {
        if (shared_(k - 1, i) != model.shared[k - 1])
          out.gradient(i, k) = out.packed_hessian(i, packed(k, 0)) = 0;
      }
    }
  }

 private:
  static constexpr int most_retreats = 60;

  Givens gather(const PathModel& model, const Stretch& data, const List<Index>& steps,
                const List<Site>& sites) {
    const auto [lowest, highest] = range_of(*model.likelihood);
    const Index width = data.known.rows();
    counts_.resize(3 * steps.size());
    f_.resize(counts_.size());
    known_.resize(width, f_.size());
    Index at = 0;
    bool varies = false;
    for (const Index t : steps) {
      const Site& site = sites[t];
      for (const double node : nodes) {
        counts_[at] = data.y[to_size(t)];
        f_[at] = std::clamp(site.mean + node * spread(model, site.sd), lowest, highest);
        for (Index j = 0; j < width; ++j) {
          known_(j, at) = data.known(j, t);
          varies = varies || known_(j, at) != known_(j, 0);
        }
        ++at;
      }
    }
    const KnownRows known{known_.data(), width, varies ? width : 0, varies ? at : 0};
    const AnyLikelihood& likelihood = *model.likelihood;
    if (at == 0 || smallest(f_) > likelihood.lowest_latent(model.shared))
      return {model.shared, known};
    // A rate too low for the joint constraint moves a shared parameter, as it does in a prediction.
    shared_.resize(model.shared.size(), at);
    Vector parameters(likelihood.size());
    constexpr double margin = 1e-9;  // The kernel rounds the link otherwise.
    for (Index i = 0; i < at; ++i) {
      parameters[0] = likelihood.inverse_link(0, f_[i]).value * (1 - margin);
      copy(model.shared, MutableView(parameters).tail(shared_.rows()));
      move_into_domain(likelihood.info, likelihood.constraint, &f_[i], parameters.data());
      copy(View(parameters).tail(shared_.rows()), column(shared_, i));
    }
    return {shared_, known, shared_.rows()};
  }

  List<Count> counts_;
  Matrix known_;
  Matrix shared_;
  Vector f_;
  Vector logp_;
  Vector slope_;
  Vector curvature_;  // The kernel needs a place for it.
};

}  // namespace countdist::detail
