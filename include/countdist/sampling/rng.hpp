#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <iosfwd>
#include <string>

namespace countdist {

/// A fast engine that gives the same bits on every platform: Blackman and Vigna's xoshiro256++.
class Rng {
 public:
  using result_type = std::uint64_t;  ///< What a call returns.

  /// Each pair of seed and stream starts at its own scrambled point in a period of 2^256 - 1.
  explicit constexpr Rng(std::uint64_t seed = 1, std::uint64_t stream = 0) {
    // Two words determine the pair, so no two pairs share a state; each word depends on both.
    std::uint64_t previous = scramble(seed);
    std::uint64_t current = scramble(stream + previous);
    for (std::uint64_t& word : state_) {
      word = scramble(previous + current);
      previous = current;
      current = word;
    }
  }

  /// From a seed sequence, such as std::seed_seq, which gives the seed and the stream.
  template <class Sequence>
    requires requires(Sequence& sequence, std::uint32_t* words) { sequence.generate(words, words); }
  explicit Rng(Sequence& sequence) {
    std::array<std::uint32_t, 4> words{};
    sequence.generate(words.data(), words.data() + words.size());
    seed(words[0] | std::uint64_t{words[1]} << 32U, words[2] | std::uint64_t{words[3]} << 32U);
  }

  /// Starts again, as the constructor does.
  constexpr void seed(std::uint64_t value = 1, std::uint64_t stream = 0) {
    *this = Rng(value, stream);
  }
  /// The same from a seed sequence.
  template <class Sequence>
    requires requires(Sequence& sequence, std::uint32_t* words) { sequence.generate(words, words); }
  void seed(Sequence& sequence) {
    *this = Rng(sequence);
  }

  static constexpr result_type min() { return 0; }                ///< The least result.
  static constexpr result_type max() { return ~result_type{0}; }  ///< The greatest result.

  /// The next 64 random bits.
  constexpr result_type operator()() {
    const result_type result = std::rotl(state_[0] + state_[3], 23) + state_[0];
    const result_type shifted = state_[1] << 17;
    state_[2] ^= state_[0];
    state_[3] ^= state_[1];
    state_[1] ^= state_[2];
    state_[0] ^= state_[3];
    state_[2] ^= shifted;
    state_[3] = std::rotl(state_[3], 45);
    return result;
  }

  /// Skips some results, one at a time.
  constexpr void discard(unsigned long long results) {
    for (; results > 0; --results) (*this)();
  }

  /// Whether two engines will give the same bits.
  friend constexpr bool operator==(const Rng&, const Rng&) = default;

  /// Writes the state, as four decimal numbers.
  template <class Char, class Traits>
  friend std::basic_ostream<Char, Traits>& operator<<(std::basic_ostream<Char, Traits>& stream,
                                                      const Rng& rng) {
    std::string text;
    for (const std::uint64_t word : rng.state_)
      text.append(text.empty() ? "" : " ").append(std::to_string(word));
    return stream << text.c_str();
  }

  /// Reads that back. Any other text sets the stream's failbit, and changes nothing.
  template <class Char, class Traits>
  friend std::basic_istream<Char, Traits>& operator>>(std::basic_istream<Char, Traits>& stream,
                                                      Rng& rng) {
    using Stream = std::basic_istream<Char, Traits>;
    const auto flags = stream.flags(Stream::dec | Stream::skipws);
    State state{};
    for (std::uint64_t& word : state) stream >> word;
    stream.flags(flags);
    if (state == State{}) stream.setstate(Stream::failbit);  // It would give nothing but 0.
    if (stream) rng.state_ = state;
    return stream;
  }

 private:
  using State = std::array<std::uint64_t, 4>;

  // One step of SplitMix64 (Steele, Lea and Flood, 2014): a bijection that mixes every bit.
  static constexpr std::uint64_t scramble(std::uint64_t x) {
    x += 0x9e3779b97f4a7c15;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
  }

  State state_{};
};

}  // namespace countdist
