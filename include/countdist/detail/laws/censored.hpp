#pragma once

// The law of min(Y, c). Below c it is the inner one, and c has the whole tail S = P(Y >= c). Given
// Y >= c, a count y has the log mass inner(y) - log S, so the derivatives of log S are those of the
// inner law less those of the truncated one. With the mean m and the variance v given Y < c,
//
//   E = c - (1 - S) (c - m)        Var = (1 - S) (v + S (c - m)^2)

#include <countdist/detail/laws/truncated.hpp>

namespace countdist::detail {

template <class T, CountLaw InnerLaw, int M>
struct CensoredLaw {
  InnerLaw inner;
  Count limit;  ///< largest_count for none.

  T logp(Count y) const {
    if (is_exact(y)) return inner.logp(y);
    return y > limit ? T(-infinity) : limit == 0 ? T(0) : T(inner.tails(limit - 1).logsf);
  }

  FixedVector<T, M> gradient(Count y) const {
    if (is_exact(y)) return inner.gradient(y);
    return at_limit(y, [](const auto& law, Count k) { return law.gradient(k); });
  }

  FixedMatrix<T, M> hessian(Count y) const {
    if (is_exact(y)) return inner.hessian(y);
    return at_limit(y, [](const auto& law, Count k) { return law.hessian(k); });
  }

  Tails<T> tails(Count y) const { return is_exact(y) ? inner.tails(y) : Tails<T>::above_support(); }

  T mean() const { return moments()[0]; }
  T variance() const { return moments()[1]; }

  Count mode() const {
    const Count peak = inner.mode();
    return peak < limit && (is_exact(limit) || logp(peak) >= logp(limit)) ? peak : limit;
  }

  Count last() const { return is_exact(limit) || logp(limit) == -infinity ? inner.last() : limit; }

  void masses(Count first, std::span<double> out) const {
    const auto below = to_size(std::clamp<Count>(limit - first, 0, std::ssize(out)));
    if (below > 0) inner.masses(first, out.first(below));
    for (std::size_t i = below; i < out.size(); ++i)
      out[i] = std::exp(static_cast<double>(logp(first + static_cast<Count>(i))));
  }

  Count near_quantile(double level) const { return std::min(inner.near_quantile(level), limit); }
  double table_width() const { return std::min(inner.table_width(), static_cast<double>(limit)); }

  template <Engine E>
  Count draw(E& engine) const {
    return std::min<Count>(inner.draw(engine), limit);
  }

 private:
  using Part = TruncatedLaw<T, InnerLaw, M>;

  bool is_exact(Count y) const { return y < limit || limit == largest_count; }

  // A derivative of log S. The difference is the same at every count of the tail that has mass.
  template <class Derivative>
  [[gnu::cold]] auto at_limit(Count y, const Derivative& derivative) const {
    using Value = decltype(derivative(inner, y));
    constexpr int least_log_share = -30;  // At a rarer count the two terms could cancel.
    if (limit == 0 || !(logp(y) > -infinity)) return Value(Value::Zero());
    const Part tail(inner, limit, largest_count);
    const Count within = tail.logp(limit) > least_log_share ? limit : tail.mode();
    const Value whole = derivative(inner, within);
    const Value part = derivative(tail, within);
    return from_entries<Value>([&](Index i, Index j) { return T(whole(i, j) - part(i, j)); });
  }

  [[gnu::cold]] std::array<T, 2> moments() const {
    if (is_exact(limit) || logp(limit) == -infinity) return {inner.mean(), inner.variance()};
    const T top(static_cast<Plain<T>>(limit));
    const Tails<T> before = limit == 0 ? Tails<T>::below_support() : inner.tails(limit - 1);
    if (before.cdf == 0) return {top, T(0)};
    const Part below(inner, 0, limit - 1);
    const T centre = below.mean();
    return {before.cdf * centre + before.sf * top,
            before.cdf * (below.variance() + before.sf * (top - centre) * (top - centre))};
  }
};

template <class Inner>
using CensoredLawOf =
    CensoredLaw<Work<typename Inner::Scalar>, LawOf<Inner>, Inner::parameter_count>;

}  // namespace countdist::detail
