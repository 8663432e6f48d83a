#pragma once

#include <countdist/detail/laws/quantile_search.hpp>
#include <countdist/detail/laws/tail_sum.hpp>

namespace countdist::detail {

/// What follows from a law's log_mass(Point), ratio(x) and moments. Here and in the laws, noinline
/// and cold mark long functions with many callers: each copy would add to every user's compile
/// time.
template <class Law, class T>
struct SmoothLaw {
  using Real = Plain<T>;

  T logp(Count y) const { return self().log_mass(Point<Real>::at(y)); }

  /// logp(y + steps), where that may be past the largest Count.
  [[gnu::noinline]] double logp_after(Count y, double steps) const {
    return static_cast<double>(self().log_mass(Point<Real>::at(y) + steps));
  }

  Real log_total() const { return 0; }

  [[gnu::noinline]] Tails<T> tails(Count y) const
    requires std::floating_point<T>
  {
    const auto x = static_cast<Real>(y);
    if (self().last() >= 0 && y >= self().last()) return Tails<Real>::above_support();
    // A short lower tail is the cheaper one to sum, so it is preferred while it may be under 0.9.
    const Real mean = self().mean();
    const bool rising = y < 256 ? x + 1 <= mean + std::min(mean, std::sqrt(self().variance()))
                                : self().ratio(x) > 1;
    return summed_tails(self(), y, rising, self().log_total());
  }

  /// With an autodiff scalar every term carries derivatives, so they are added one by one.
  Tails<T> tails(Count y) const {
    if (self().last() >= 0 && y >= self().last()) return Tails<T>::above_support();
    const auto log_tail = [this](Count k, Count step) {
      T sum = logp(k);
      for (Count terms = 0; k + step >= 0; ++terms) {
        const T term = logp(k += step);
        if (!(term > sum - 45)) break;
        if (terms == Count{1} << 23)
          fail<std::overflow_error>("cdf", "the tail is too long to sum with its derivatives");
        sum = log_add(sum, term);
      }
      return T(sum - self().log_total());
    };
    if (y < 256 || static_cast<Real>(y) < self().mean()) {
      const T lower = log_tail(y, -1);
      if (lower < -1e-3) return Tails<T>::from_lower(lower);
    }
    return Tails<T>::from_upper(log_tail(y + 1, 1));
  }

  void masses(Count first, std::span<double> out) const {
    const Law law = self();  // A copy cannot alias `out`, so its terms leave the loop.
    const Real log_total = law.log_total();
    Real mass = 0;
    for (; !out.empty() && !(mass > 1e-290); out = out.subspan(1), ++first) {
      mass = std::exp(logp(first) - log_total);
      out[0] = static_cast<double>(mass);
    }
    auto x = static_cast<Real>(first - 1);
    for (double& next : out) {
      mass *= law.ratio(x++);
      next = static_cast<double>(mass);
    }
  }

  Count near_quantile(double level) const {
    return rough_quantile(static_cast<double>(self().mean()),
                          static_cast<double>(self().variance()), level);
  }

  double table_width() const { return 10 * std::sqrt(static_cast<double>(self().variance())); }

 private:
  const Law& self() const { return static_cast<const Law&>(*this); }
};

}  // namespace countdist::detail
