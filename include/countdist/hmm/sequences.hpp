#pragma once

#include <initializer_list>
#include <iterator>

#include <countdist/core/counts.hpp>

namespace countdist {

/// The type of arguments that take one series of counts, or many independent ones of any lengths.
/// Whatever converts to Counts converts to it, and so does a container or braced list of those.
/// Like Counts, it may refer to the caller's arrays, unless they are temporaries.
class Sequences {
 public:
  /// One series, as a braced list.
  Sequences(std::initializer_list<Count> y) : all_{Counts(y)} {}
  /// A braced list of series.
  Sequences(std::initializer_list<Counts> all) : all_(all) {}

  /// One series.
  template <CountRange Range>
  Sequences(Range&& y) {  // NOLINT(bugprone-forwarding-reference-overload)
    all_.emplace_back(std::forward<Range>(y));
  }

  /// \cond
  template <detail::RealRange Range>
  Sequences(const Range&) = delete;  // Counts are integers: copy these to a std::vector<Count>.
  /// \endcond

  /// A container of series.
  template <class Container>
    requires requires(const std::remove_cvref_t<Container>& all) {
      { *std::ranges::begin(all) } -> CountRange;
      requires std::is_lvalue_reference_v<decltype(*std::ranges::begin(all))>;
    }
  Sequences(Container&& all) {  // NOLINT(bugprone-forwarding-reference-overload)
    for (const auto& y : std::as_const(all)) {
      using Element = decltype(y);
      using Passed = std::conditional_t<std::ranges::borrowed_range<Container>, Element,
                                        std::remove_reference_t<Element>&&>;
      all_.emplace_back(static_cast<Passed>(y));
    }
  }

  /// How many series there are.
  Eigen::Index size() const { return std::ssize(all_); }
  /// The series at index i.
  const Counts& operator[](Eigen::Index i) const { return all_[detail::to_size(i)]; }

 private:
  std::vector<Counts> all_;
};

}  // namespace countdist
