#pragma once

#include <countdist/detail/laws/known_rows.hpp>
#include <countdist/distributions/sampler.hpp>

namespace countdist::detail {

/// A distribution behind function objects, so that the checks are compiled once for all types.
struct Subject {
  using Point = Eigen::VectorXd;
  using Fill = std::function<void(Rng&, std::span<Count>)>;

  std::string name;
  Point parameters;
  std::function<bool(const Point&)> is_valid;
  std::function<Subject(const Point&)> at;
  std::function<Point(double, double)> start;
  std::function<double(Count)> logp, pmf, cdf, sf, logcdf, logsf;
  std::function<Count(double)> quantile;
  std::function<Point(Count)> gradient;
  std::function<Eigen::MatrixXd(Count)> hessian;
  std::function<double()> mean, variance;
  std::function<Count()> mode;
  Count first = 1;  ///< No start need give a mass to the counts below it.
  std::vector<std::pair<std::string, Fill>> methods;

  /// Eigen's own copy of a short vector into a dynamic one draws a false warning from GCC 12.
  template <class Fixed>
  static Eigen::MatrixXd copy_of(const Fixed& fixed) {
    Eigen::MatrixXd copy(fixed.rows(), fixed.cols());
    std::copy_n(fixed.data(), fixed.size(), copy.data());
    return copy;
  }

  template <Family D>
  Subject(const D& d)
      : name(D::name),
        parameters(copy_of(d.parameters())),
        is_valid(
            [known = known_of(d)](const Point& p) { return is_valid_for<D>(p, as_rows(known)); }),
        at([known = known_of(d)](const Point& p) {
          return Subject(distribution_from<D>(p, as_rows(known)));
        }),
        start([known = known_of(d)](double m, double v) {
          return copy_of(start_from<D>(m, v, as_rows(known)).parameters());
        }),
        logp([d](Count y) { return d.logp(y); }),
        pmf([d](Count y) { return std::exp(d.logp(y)); }),
        cdf([d](Count y) { return d.cdf(y); }),
        sf([d](Count y) { return d.sf(y); }),
        logcdf([d](Count y) { return d.logcdf(y); }),
        logsf([d](Count y) { return d.logsf(y); }),
        quantile([d](double level) { return d.quantile(level); }),
        gradient([d](Count y) { return copy_of(d.gradient(y)); }),
        hessian([d](Count y) { return copy_of(d.hessian(y)); }),
        mean([d] { return d.mean(); }),
        variance([d] { return d.variance(); }) {
    // The concept does not ask for these three.
    if constexpr (requires { d.min(); }) first = std::max<Count>(d.min(), 1);
    if constexpr (requires { d.pmf(0); }) pmf = [d](Count y) { return d.pmf(y); };
    if constexpr (requires { d.mode(); }) mode = [d] { return d.mode(); };
    using Draws = std::span<Count>;
    methods.emplace_back("one at a time", [d](Rng& rng, Draws draws) {
      for (Count& y : draws) y = d.sample(rng);
    });
    methods.emplace_back("prepared", [d](Rng& rng, Draws all) { Sampler(d).sample(rng, all); });
    if constexpr (requires(Rng rng, Draws all) { d.template sample<TableInversion>(rng, all); }) {
      methods.emplace_back("automatic", [d](Rng& rng, Draws all) { d.sample(rng, all); });
      methods.emplace_back(
          "table", [d](Rng& rng, Draws all) { d.template sample<TableInversion>(rng, all); });
      methods.emplace_back("sequential", [d](Rng& rng, Draws all) {
        d.template sample<SequentialInversion>(rng, all);
      });
    }
  }
};

}  // namespace countdist::detail
