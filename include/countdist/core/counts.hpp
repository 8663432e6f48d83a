#pragma once

#include <initializer_list>
#include <iterator>

#include <countdist/core/count.hpp>
#include <countdist/detail/config.hpp>
#include <countdist/detail/errors.hpp>

namespace countdist {

namespace detail {
/// These are copied by Eigen itself. Its iterators fail on some expressions: in Eigen 3.4 they do
/// not compile, and in Eigen 5 they read the wrong entries.
template <class Dense>
concept EigenIntegers = std::integral<typename Dense::Scalar> && Dense::IsVectorAtCompileTime != 0;

template <class Range>
concept RealRange = std::floating_point<typename Range::value_type>;
}  // namespace detail

/// A standard range or an Eigen vector of integers.
template <class Range>
concept CountRange = detail::EigenIntegers<std::remove_cvref_t<Range>> || requires(Range& range) {
  std::ranges::end(range);
  requires std::integral<std::iter_value_t<decltype(std::ranges::begin(range))>>;
};

/// The type of every argument that takes counts; any CountRange or braced list converts to it.
/// Like a span, it refers to a contiguous array of Count that must outlive it. It copies the rest,
/// and temporaries.
class Counts {
 public:
  /// From a braced list.
  Counts(std::initializer_list<Count> values) : copy_(values) {}

  /// From any range of integers.
  template <CountRange Range>
    requires(!std::same_as<std::remove_cvref_t<Range>, Counts>)
  Counts(Range&& range) {  // NOLINT(bugprone-forwarding-reference-overload)
    using Plain = std::remove_cvref_t<Range>;
    if constexpr (std::is_lvalue_reference_v<Range> && std::same_as<Plain, Eigen::VectorX<Count>>) {
      view_ = {range.data(), detail::to_size(range.size())};
    } else if constexpr (detail::EigenIntegers<Plain>) {
      const auto& values = range.eval();
      for (Eigen::Index i = 0; i < values.size(); ++i) append(values.data()[i]);
    } else if constexpr (!std::is_constructible_v<std::span<const Count>, Range&>) {
      for (const auto value : range) append(value);
    } else if constexpr (std::ranges::borrowed_range<Range>) {
      view_ = std::span<const Count>(range);
    } else {
      copy_.assign(std::ranges::data(range), std::ranges::data(range) + std::ranges::size(range));
    }
  }

  /// \cond
  template <detail::RealRange Range>
  Counts(const Range&) = delete;  // Counts are integers: copy these to a std::vector<Count>.
  /// \endcond

  /// The counts, in one array.
  const Count* data() const { return copy_.empty() ? view_.data() : copy_.data(); }
  /// How many there are, gaps included.
  Eigen::Index size() const { return copy_.empty() ? std::ssize(view_) : std::ssize(copy_); }
  bool empty() const { return size() == 0; }                    ///< Whether there are none.
  const Count* begin() const { return data(); }                 ///< For loops over the counts.
  const Count* end() const { return data() + size(); }          ///< One past the last.
  Count operator[](Eigen::Index i) const { return data()[i]; }  ///< The count at index i.

 private:
  template <std::integral Value>
  void append(Value value) {
    if constexpr (std::is_unsigned_v<Value> && sizeof(Value) >= sizeof(Count)) {
      detail::require(std::in_range<Count>(value), "Counts", "a count", value, "below 2^63");
    }
    copy_.push_back(static_cast<Count>(value));
  }

  std::span<const Count> view_;
  std::vector<Count> copy_;
};

}  // namespace countdist
