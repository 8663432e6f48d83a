#pragma once

// A count whose last latent value f is a scale mixture of normals, with the density p:
//
//   P(Y in A) = integral of P(Y in A | f) p(f) df
//
// The integrand is a product of two bumps or steps, which may differ a millionfold in width. The
// panels of the quadrature start narrow at the peak of p and at that of the product, and grow
// geometrically from there.

#include <countdist/core/known.hpp>
#include <countdist/detail/likelihood/erased_likelihood.hpp>

namespace countdist::detail {

/// A likelihood with its tails, which the other models need not compile.
struct TailedLikelihood {
  const AnyLikelihood* likelihood = nullptr;
  double (*log_tail)(const Givens& given, const double* f, Count y, bool upper) = nullptr;
};

template <Family D, class LinkTuple>
double linked_log_tail(const Givens& given, const double* f, Count y, bool upper) {
  const D distribution = linked_distribution<D, LinkTuple>(f, given.shared.begin(), given.known);
  return upper ? distribution.logsf(y) : distribution.logcdf(y);
}

#define COUNTDIST_INSTANCE(D) \
  double linked_log_tail<D, LinksOf<D>>(const Givens&, const double*, Count, bool)
COUNTDIST_COMPILED_WITH_LIMITS
#undef COUNTDIST_INSTANCE

template <Family D, Link... Links>
TailedLikelihood tailed_likelihood() {
  return {&any_staged_likelihood<D, Links...>(), &linked_log_tail<D, LinksOf<D, Links...>>};
}

/// One normal of the mixture.
struct WeightedSd {
  double weight;
  double sd;
};

struct MixedCount {
  TailedLikelihood family = {};  ///< Without a likelihood, the count is sure to be 0.
  Vector shared = {};
  Known known = {};
  Vector latents = {};        ///< The last is the centre of the mixture.
  List<WeightedSd> sds = {};  ///< Ascending.

  Givens given() const { return {shared, rows_of(known)}; }
  bool is_zero() const { return family.likelihood == nullptr; }
  const AnyLikelihood& likelihood() const { return *family.likelihood; }
  int last() const { return likelihood().latents - 1; }
  double centre() const { return latents[latents.size() - 1]; }
  /// About the median by weight, as the narrow normals weigh most.
  double typical_sd() const { return sds[sds.size() / 3].sd; }
};

enum class CountEvent { equal, at_most, above };

/// The log chance of the event about each count, given the last latent value beside it in f.
inline void conditional_logs(const MixedCount& count, CountSpan y, View f, MutableView logs,
                             CountEvent event = CountEvent::equal) {
  const AnyLikelihood& likelihood = count.likelihood();
  const int last = count.last();
  Matrix latents(f.size(), last + 1);
  for (Index k = 0; k < last; ++k) fill(column(latents, k), count.latents[k]);
  copy(f, column(latents, last));
  fill(logs, -infinity);
  if (event == CountEvent::equal &&
      likelihood.logp(count.given(), y, latents, logs.begin()) > -infinity)
    return;
  // Outside the domain, a prediction has the nearest distribution within it.
  Vector point = to_vector(count.latents);
  for (Index i = 0; i < f.size(); ++i) {
    if (logs[i] > -infinity) continue;
    point[last] = f[i];
    try {
      logs[i] = event == CountEvent::equal
                    ? likelihood.predictive_logp(count.given(), point.data(), y[to_size(i)])
                    : count.family.log_tail(count.given(), point.data(), y[to_size(i)],
                                            event == CountEvent::above);
    } catch (const std::overflow_error&) {
      logs[i] = event == CountEvent::above ? 0 : -infinity;  // The rate is beyond all counts.
    }
  }
}

// See Prediction.
COUNTDIST_ENTRY double mixed_logp(const MixedCount& count, Count y);
COUNTDIST_ENTRY std::array<double, 2> mixed_log_tails(const MixedCount& count, Count y);
COUNTDIST_ENTRY Count mixed_quantile(const MixedCount& count, double level);
COUNTDIST_ENTRY MeanAndVariance mixed_moments(const MixedCount& count);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/laws/quantile_search.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/math/quadrature.hpp>

namespace countdist::detail {

class MixtureIntegral {
 public:
  MixtureIntegral(const MixedCount& count, Count y) : count_(count), y_(y) {
    const auto mean = static_cast<double>(y) + 0.5;
    guess_ =
        count.likelihood().stage(count.last()).from_moments(mean, mean, rows_of(count.known))[0];
    find_peak();
  }

  bool is_high() const { return guess_ > count_.centre(); }

  double log_probability(CountEvent event) const {
    Vector logs;
    log_integrand(event, to_vector({std::array{peak_, count_.centre(), guess_}.data(), 3}), logs);
    const double top = largest(logs);
    if (top == -infinity) return top;
    constexpr double highest_log = 600;  // Above the three points' highest; exp must not overflow.
    const auto integrand = [&](const Vector& f, Matrix& values) {
      log_integrand(event, f, logs);
      assign(values, [&](auto at) { return min(at(logs) - top, highest_log); });
      exponentiate(values);
    };
    // The tolerance is for Gauss's rule, and Kronrod's errs far less. A far tail's log is large, so
    // its rounding sets the limit.
    constexpr double gauss_tolerance = 1e-7;
    constexpr double log_rounding = 1e-13;
    const double tolerance = std::max(gauss_tolerance, log_rounding * std::abs(top));
    return std::min(top + std::log(integrate(integrand, breaks(), {.tolerance = tolerance})[0]),
                    0.0);
  }

 private:
  // The peak of P(y | f) p(f) lies between those of its factors. A grid closes in on it.
  void find_peak() {
    constexpr Index points = 17;
    constexpr int most_rounds = 16;
    constexpr double resolved = 4;  // The second difference of the logs, at a spacing of two sds.
    constexpr double flat = 1e-6;   // A second difference that stands for 0.
    constexpr double margin = 3;    // In sds of the narrowest normal.
    const double narrowest = count_.sds[0].sd;
    double low = std::min(count_.centre(), guess_) - margin * narrowest;
    double high = std::max(count_.centre(), guess_) + margin * narrowest;
    Vector f(points);
    Vector logs;
    for (int round = 0; round < most_rounds; ++round) {
      const double spacing = (high - low) / (points - 1);
      for (Index i = 0; i < points; ++i) f[i] = low + spacing * static_cast<double>(i);
      log_integrand(CountEvent::equal, f, logs);
      const Index best = std::max_element(logs.data(), logs.data() + points) - logs.data();
      if (logs[best] == -infinity) {  // y lies outside the support, so only p has a peak.
        peak_ = count_.centre();
        width_ = narrowest;
        break;
      }
      const Index left = std::max<Index>(best - 1, 0);
      const Index right = std::min(best + 1, points - 1);
      const double drop = 2 * logs[best] - logs[left] - logs[right];
      peak_ = f[best];
      width_ =
          std::min(spacing / std::sqrt(std::clamp(drop, flat, resolved)), count_.sds.back().sd);
      if (!(drop > resolved)) break;
      low = f[left];
      high = f[right];
    }
  }

  std::vector<double> breaks() const {
    constexpr double growth = 4;
    const double centre = count_.centre();
    constexpr double sds = 9;  // A normal has 1e-19 of its mass beyond.
    const double reach = sds * count_.sds.back().sd;
    const double first = std::min(centre, peak_) - reach;
    const double last = std::max(centre, peak_) + reach;
    std::vector<double> all{first};
    while (all.back() < last) {
      // The longest panel that is short beside its distance from each peak.
      const double from = all.back();
      const auto longest = [&](double peak, double width) {
        const double gap = peak - from;
        return std::max(2 * growth * width, gap > 0 ? gap * (1 - 1 / growth) : -gap * (growth - 1));
      };
      const double length = std::min(longest(peak_, width_), longest(centre, count_.sds[0].sd));
      all.push_back(std::min(std::max(from + length, std::nextafter(from, infinity)), last));
    }
    return all;
  }

  void log_integrand(CountEvent event, const Vector& f, Vector& logs) const {
    const Index n = f.size();
    logs.resize(n);
    const List counts(n, y_);
    conditional_logs(count_, counts, f, logs, event);
    Matrix terms(n, count_.sds.size());
    for (Index k = 0; k < terms.cols(); ++k) {
      const auto [weight, sd] = count_.sds[k];
      const double height = std::log(weight / sd) - log_sqrt_two_pi;
      assign(column(terms, k), [&, centre = count_.centre(), factor = 0.5 / (sd * sd)](auto at) {
        return height - factor * (at(f) - centre) * (at(f) - centre);
      });
    }
    add_scaled(logs, 1, softmax_rows(terms));
  }

  const MixedCount& count_;
  Count y_;
  double guess_ = 0;  // The latent value that suits y best, about.
  double peak_ = 0;
  double width_ = 0;
};

COUNTDIST_ENTRY double mixed_logp(const MixedCount& count, Count y) {
  if (y < 0 || count.is_zero()) return y == 0 ? 0 : -infinity;
  return MixtureIntegral(count, y).log_probability(CountEvent::equal);
}

// The smaller tail is integrated, and the larger is what it leaves.
COUNTDIST_ENTRY std::array<double, 2> mixed_log_tails(const MixedCount& count, Count y) {
  if (y < 0) return {-infinity, 0};
  if (count.is_zero()) return {0, -infinity};
  const MixtureIntegral integral(count, y);
  bool upper = integral.is_high();
  double tail = integral.log_probability(upper ? CountEvent::above : CountEvent::at_most);
  constexpr double largest_tail = 0.9;  // The complement of a larger one loses a digit.
  if (tail > std::log(largest_tail)) {
    upper = !upper;
    tail = integral.log_probability(upper ? CountEvent::above : CountEvent::at_most);
  }
  const double rest = std::log1p(-std::exp(tail));
  return upper ? std::array{rest, tail} : std::array{tail, rest};
}

COUNTDIST_ENTRY Count mixed_quantile(const MixedCount& count, double level) {
  if (count.is_zero()) return 0;
  Vector point = to_vector(count.latents);
  constexpr double edge = 1e-9;  // The search starts within six sds, even at the levels 0 and 1.
  point[count.last()] += count.typical_sd() * normal_quantile(std::clamp(level, edge, 1 - edge));
  const double start = count.likelihood().moments(count.given(), point.data()).mean;
  // Newton's method on the log of the nearer tail.
  const double target = level < 0.5 ? std::log(level) : std::log1p(-level);
  return first_reached("Prediction::quantile", clamp_to_count(start), [&](Count y) {
    const auto [below, above] = mixed_log_tails(count, y);
    if (level == 0 || level == 1) return Probe{level == 0 ? below > -infinity : above == -infinity};
    const double tail = level < 0.5 ? below : above;
    const double slope = std::exp(mixed_logp(count, y) - tail);
    return Probe{std::exp(below) >= level, std::abs(tail - target) / slope + 0.5};
  });
}

// The trapezoidal rule, which converges fastest of all under a normal weight. The square of an
// exponential moves the peak up by twice the sd.
COUNTDIST_ENTRY MeanAndVariance mixed_moments(const MixedCount& count) {
  if (count.is_zero()) return {0, 0};
  constexpr double spacing = 0.5;  // In sds.
  constexpr int reach = 14;
  const AnyLikelihood& likelihood = count.likelihood();
  const int last = count.last();
  const double unit = likelihood.latent_scale(last, count.centre());
  Vector point = count.latents;
  const double origin = likelihood.moments(count.given(), point.data()).mean;
  double first = 0;
  double second = 0;
  for (const auto& [weight, sd] : count.sds) {
    for (int i = -reach; i <= reach + 2 * sd / unit / spacing; ++i) {
      point[last] = count.centre() + sd * spacing * i;
      const auto [mean, variance] = likelihood.moments(count.given(), point.data());
      const double share = weight * spacing * std::exp(normal_log_density(spacing * i));
      first += share * (mean - origin);
      second += share * (variance + (mean - origin) * (mean - origin));
    }
  }
  return {origin + first, second - first * first};
}

}  // namespace countdist::detail

#endif
