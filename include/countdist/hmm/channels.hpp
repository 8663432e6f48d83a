#pragma once

// Several counts a step on one hidden chain, such as those of a hospital's wards.

#include <countdist/core/concepts.hpp>
#include <countdist/core/counts.hpp>

namespace countdist {

/// In place of a hidden Markov model's family: each state has a distribution D for each channel,
/// and a step's counts are independent given the state.
template <Family D>
using Channels = std::vector<D>;

/// The type of arguments that take counts with Channels. `missing` marks a gap in one channel.
class ChannelCounts {
 public:
  /// A braced list of channels of one length. Like Counts, it may refer to the caller's arrays.
  ChannelCounts(std::initializer_list<Counts> channels) : channels_(channels) {}

  /// A matrix of integers, with a row per step and a column per channel. If its rows are those of
  /// several independent series, end to end, `lengths` has the length of each.
  template <class Derived>
    requires std::integral<typename Derived::Scalar>
  ChannelCounts(const Eigen::DenseBase<Derived>& rows, std::vector<Eigen::Index> lengths = {})
      : lengths_(std::move(lengths)) {
    for (Eigen::Index c = 0; c < rows.cols(); ++c) channels_.emplace_back(rows.col(c));
  }

  /// The counts of each channel.
  const std::vector<Counts>& channels() const { return channels_; }
  /// As given; empty for one series.
  const std::vector<Eigen::Index>& lengths() const { return lengths_; }

 private:
  std::vector<Counts> channels_;
  std::vector<Eigen::Index> lengths_;
};

namespace detail::hmm {

template <class D>
inline constexpr bool has_channels = false;
template <class D>
inline constexpr bool has_channels<std::vector<D>> = true;

/// The distribution of each channel in one state.
template <class D>
auto channels_of(const D& emission) {
  if constexpr (has_channels<D>) {
    return std::span(emission);
  } else {
    return std::span(&emission, 1);
  }
}

template <class D>
using FamilyOf = typename decltype(channels_of(std::declval<D>()))::value_type;

template <class D>
concept FamilyOrChannels = Family<FamilyOf<D>>;

template <class D, class Result>
using PerChannel = std::conditional_t<has_channels<D>, std::vector<Result>, Result>;

/// With Channels, the vector of make(c) for each channel c. Without, make(0) itself.
template <class D, class Make>
auto per_channel([[maybe_unused]] Index channels, const Make& make) {
  if constexpr (has_channels<D>) {
    return collected<std::vector>(channels, make);
  } else {
    return make(Index{0});
  }
}

}  // namespace detail::hmm

}  // namespace countdist
