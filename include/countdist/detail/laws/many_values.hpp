#pragma once

// One distribution at each entry of an Eigen array or a range. The cdf and the quantiles share work
// by remembering results, so each is exactly what a single call gives.

#include <iterator>

#include <countdist/detail/count_argument.hpp>
#include <countdist/detail/laws/quantile_search.hpp>

namespace countdist::detail {

template <class Values>
concept EigenDense = requires(const Values& values) {
  Values::RowsAtCompileTime;
  values.eval()(0, 0);
};

/// An inner product is one value, though Eigen gives it rows and columns.
template <class Values>
concept ManyValues = !std::convertible_to<Values, Count> &&
                     (EigenDense<std::remove_cvref_t<Values>> || requires(Values& values) {
                       { *std::begin(values) } -> std::convertible_to<Count>;
                     });

/// An Eigen argument gives an array of its shape, and any other range a column.
template <class Result, class Values>
struct ArrayLike {
  using type = Eigen::Array<Result, Eigen::Dynamic, 1>;
};

template <class Result, EigenDense Values>
struct ArrayLike<Result, Values> {
  using type = Eigen::Array<Result, Values::RowsAtCompileTime, Values::ColsAtCompileTime>;
};

template <class Result, class Values>
using ArrayOf = typename ArrayLike<Result, std::remove_cvref_t<Values>>::type;

template <class Result, class Values, class Function>
ArrayOf<Result, Values> elementwise(Values& values, const Function& function) {
  ArrayOf<Result, Values> result;
  if constexpr (EigenDense<std::remove_cv_t<Values>>) {
    const auto& entries = values.eval();
    result.resize(entries.rows(), entries.cols());
    for (Index j = 0; j < result.cols(); ++j) {
      for (Index i = 0; i < result.rows(); ++i) result(i, j) = function(entries(i, j));
    }
  } else if constexpr (requires { std::ssize(values); }) {
    result.resize(std::ssize(values));
    Result* next = result.data();
    for (const auto& value : values) *next++ = function(value);
  } else {
    std::vector<Result> all;
    // NOLINTNEXTLINE(performance-inefficient-vector-operation): a range need not know its size
    for (const auto& value : values) all.push_back(function(value));
    result.resize(std::ssize(all));
    std::copy(all.begin(), all.end(), result.data());
  }
  return result;
}

/// The values of a function of a count >= 0, in a table that grows with the calls that miss it.
template <class Value>
class CountMemo {
 public:
  template <class Function>
  COUNTDIST_INLINE Value operator()(Count key, const Function& function) {
    const Entry& entry = place(key);
    return entry.key == key ? entry.value : keep({key, function(key)});
  }

 private:
  static constexpr std::size_t most_entries = 1U << 18U;  // Some megabytes.
  /// The first size, and the factor by which it grows. A power of two, as a key is masked.
  static constexpr std::size_t growth = 8;

  struct Entry {
    Count key = -1;
    Value value = {};
  };

  Entry& place(Count key) {
    return entries_[static_cast<std::size_t>(key) & (entries_.size() - 1)];
  }

  [[gnu::noinline]] Value keep(const Entry& entry) {
    if (2 * ++misses_ > entries_.size() && entries_.size() < most_entries) {
      const auto earlier = std::exchange(entries_, std::vector<Entry>(growth * entries_.size()));
      for (const Entry& old : earlier) {
        if (old.key >= 0) place(old.key) = old;
      }
    }
    return (place(entry.key) = entry).value;
  }

  std::vector<Entry> entries_{growth};
  std::size_t misses_ = 0;
};

template <class D, CountLaw Law>
class ManyTails {
  using Real = typename D::Scalar;

 public:
  ManyTails(const D& distribution, const Law& law) : distribution_(distribution), law_(law) {}

  Real cdf(CountArgument y) {
    if (y.floor() < 0 || y.floor() == largest_count) return distribution_.cdf(y);
    return cdfs_(y.floor(), [this](Count k) { return new_cdf(k); });
  }

  /// The quantiles at the two nearest multiples of 1 / cells bracket it, and mostly agree.
  template <class Level>
  Count quantile(Level level) {
    const auto rounded = static_cast<Real>(level);
    if (std::isnan(rounded) || rounded <= 0 || rounded >= 1) return distribution_.quantile(level);
    const auto cell = static_cast<Count>(rounded * cells);
    // For the first few levels, a search each costs less than finding the edges of their cells.
    if (++levels_ < cells / 4 || cell == 0 || cell == cells - 1) return search(rounded);
    const auto at_edge = [this](Count k) { return search(static_cast<Real>(k) / cells); };
    Count low = edges_(cell, at_edge);
    Count high = edges_(cell + 1, at_edge);
    if (high - low > widest_bracket) return search(rounded);
    while (low < high) {
      const Count middle = low + (high - low) / 2;
      if (cdf(middle) >= rounded)
        high = middle;
      else
        low = middle + 1;
    }
    return low;
  }

 private:
  static constexpr int cells = 1024;
  /// To bisect a wider bracket could cost more than a search.
  static constexpr Count widest_bracket = 16;
  static constexpr bool has_blocks = requires(const Law& law) { law.summed(0); };

  Real new_cdf(Count y) {
    if constexpr (has_blocks) {
      if (y >= certain_from_) return 1;
      const auto at_end = [this](Count end) {
        return ends_(end / (Law::block / 2), [&](Count /*key*/) { return law_.summed(end); });
      };
      const auto value = static_cast<Real>(law_.tails(y, at_end).cdf);
      if (value == 1) certain_from_ = y;
      return value;
    } else {
      return distribution_.cdf(y);
    }
  }

  // A single quantile's Newton search takes fewer steps, but remembers no cdf. So once the levels
  // outnumber the blocks, the search runs on the remembered cdf instead.
  Count search(Real level) {
    if constexpr (has_blocks) {
      constexpr int few_levels = 8;
      if (levels_ > few_levels && law_.table_width() < static_cast<double>(levels_ * Law::block)) {
        return first_reached("quantile", law_.near_quantile(static_cast<double>(level)),
                             [&](Count y) { return Probe{cdf(y) >= level}; });
      }
    }
    return distribution_.quantile(level);
  }

  const D& distribution_;
  const Law& law_;
  CountMemo<Real> cdfs_;
  CountMemo<decltype(law_.tails(0))> ends_;
  CountMemo<Count> edges_;
  Count certain_from_ = largest_count;
  Count levels_ = 0;
};

}  // namespace countdist::detail
