#pragma once

// One record of the format that docs/storage.md describes: 64-bit words, lowest byte first.
//
//   magic, version, n, the n words of the body, the CRC-32 of all before
//
// An Archive either writes or reads, so one list of a type's members serves both directions.

#include <istream>
#include <ostream>

#include <countdist/detail/errors.hpp>
#include <countdist/detail/math/dense.hpp>
#include <countdist/detail/shared.hpp>

namespace countdist::detail {

/// Converts between this processor's order of bytes and the format's.
inline std::uint64_t little_endian(std::uint64_t word) {
  auto bytes = std::bit_cast<std::array<char, 8>>(word);
  if constexpr (std::endian::native == std::endian::big) std::reverse(bytes.begin(), bytes.end());
  return std::bit_cast<std::uint64_t>(bytes);
}

/// Zlib's, a word at a time: table k has the remainder of a byte that k zero bytes follow.
inline std::uint64_t crc32(std::span<const std::uint64_t> words) {
  static const auto tables = [] {
    std::array<std::array<std::uint32_t, 256>, 8> all{};
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      for (std::uint32_t bit = 0, rest = byte; bit < 64; ++bit)
        all[bit / 8][byte] = rest = rest >> 1 ^ (rest % 2 * 0xedb88320);
    }
    return all;
  }();
  std::uint32_t crc = 0xffffffff;
  for (const std::uint64_t stored : words) {
    const std::uint64_t word = little_endian(stored) ^ std::exchange(crc, 0);
    COUNTDIST_UNROLL
    for (std::size_t k = 0; k < 8; ++k) crc ^= tables[7 - k][word >> 8 * k & 0xff];
  }
  return ~crc;
}

class Archive {
 public:
  static constexpr std::uint64_t version = 1;
  const bool is_reading = false;

  /// For writing.
  Archive() : words_{little_endian(magic), little_endian(version), 0} {}

  /// Reads one record, and nothing beyond it.
  explicit Archive(std::istream& stream) : is_reading(true) {
    read(stream, header);
    if (const std::uint64_t own = little_endian(words_[1]); own != version)
      refuse("the record has format version " + to_text(own) + ", which needs a newer countdist");
    read(stream, little_endian(words_[2]));
    const std::uint64_t checksum = crc32(words_);
    read(stream, 1);
    if (little_endian(words_.back()) != checksum) refuse("the record is damaged: wrong checksum");
    words_.pop_back();
  }

  /// After the last member.
  void finish(std::ostream& stream) {
    words_[2] = little_endian(words_.size() - header);
    word(crc32(words_));
    stream.write(reinterpret_cast<const char*>(words_.data()), 8 * std::ssize(words_));
    if (!stream.flush()) refuse("the stream cannot be written");
  }
  void finish() const { check(next_ == words_.size()); }

  [[noreturn]] void refuse(std::string_view cause) const {
    fail<std::runtime_error>(is_reading ? "load" : "save", cause);
  }

  void check(bool holds) const {
    if (!holds && is_reading) refuse("the record is damaged before byte " + to_text(8 * next_));
    if (!holds) refuse("the model has no result, or its members do not fit together");
  }

  void operator()(auto&&... values) { (take(values), ...); }

  bool flag(bool value) { return word(value ? 1 : 0) != 0; }

  void within(auto& x, auto lowest, auto highest) {
    take(x);
    check(x >= lowest && x <= highest);
  }

  /// Before memory is taken for so many words.
  void expect(double words) const { check(!is_reading || words <= double(words_.size() - next_)); }

  /// Entries whose number follows from earlier members. Zeros pad each column to whole blocks.
  void sized(auto& x, Index rows, Index cols = 1, Index block = 1) {
    check(rows >= 0 && cols >= 0);
    expect(static_cast<double>(rows) * static_cast<double>(cols));
    const Index padded = (rows + block - 1) / block * block;
    if (is_reading) set_zeros(x, padded, cols);
    check(x.size() == padded * cols);
    for (Index at = 0; at < x.size(); at += padded) (*this)(MutableView(x).segment(at, rows));
  }
  void vectors(Index size, auto&... each) { (sized(each, size), ...); }

  /// A list whose entries each(entry) takes. It grows only by entries that are there.
  void list(auto& all, const auto& each) {
    auto size = all.size();
    take(size);
    for (decltype(size) i = 0; i != size; ++i) each(i < all.size() ? all[i] : all.emplace_back());
  }

  /// A shared value stays as it is, as each(value) takes a copy.
  template <class Value>
  void shared(std::shared_ptr<const Value>& pointer, const auto& each) {
    check(is_reading || pointer != nullptr);
    const auto own = is_reading ? shared_new<Value>() : shared_new<Value>(*pointer);
    each(*own);
    pointer = own;
  }

 private:
  // The bytes 0x89, "cdist", CR and LF. A stream in text mode would change them.
  static constexpr std::uint64_t magic = 0x0a0d'7473'6964'6389;
  static constexpr std::size_t header = 3;

  // In pieces, so that a false length takes no more memory than the stream holds.
  void read(std::istream& stream, std::uint64_t count) {
    for (std::size_t size = 0; count > 0; count -= size) {
      size = static_cast<std::size_t>(std::min<std::uint64_t>(count, 1 << 16));
      words_.resize(words_.size() + size);
      stream.read(reinterpret_cast<char*>(&words_.back() + 1 - size), std::streamsize(8 * size));
      if (little_endian(words_[0]) != magic) refuse("the stream holds no model, or is not binary");
      if (!stream) refuse("the record is cut short");
    }
  }

  std::uint64_t word(std::uint64_t value) {
    if (is_reading && next_ == words_.size()) check(false);
    return little_endian(is_reading ? words_[next_++] : words_.emplace_back(little_endian(value)));
  }

  void take(double& x) { x = std::bit_cast<double>(word(std::bit_cast<std::uint64_t>(x))); }
  void take(std::string& text) {
    std::size_t size = text.size();
    take(size);
    const std::size_t first = is_reading ? next_ : words_.size();
    for (std::size_t done = 0; done < size; done += 8) word(0);
    char* const bytes = reinterpret_cast<char*>(words_.data() + first);
    text.copy(bytes, is_reading ? 0 : size);
    text.assign(bytes, size);
  }

  // Any other type lists its members, itself or in Stored.
  template <class Value, class Lists = Stored>
  void take(Value& x) {
    if constexpr (std::is_scalar_v<Value>) {
      const std::uint64_t stored = word(static_cast<std::uint64_t>(x));
      x = static_cast<Value>(stored);
      check(static_cast<std::uint64_t>(x) == stored);
    } else if constexpr (std::same_as<Value, Vector> || std::same_as<Value, Matrix>) {
      std::array shape{static_cast<std::int32_t>(x.rows()), static_cast<std::int32_t>(x.cols())};
      for (auto& side : Slice(shape.data(), std::same_as<Value, Matrix> ? 2 : 1)) take(side);
      sized(x, shape[0], shape[1]);
    } else if constexpr (requires { x.emplace_back(); }) {
      list(x, [this](auto& entry) { this->take(entry); });
    } else if constexpr (requires { x.begin(); }) {
      for (auto& entry : x) take(entry);
    } else if constexpr (requires { x.has_value(); }) {
      if (flag(x.has_value())) take(x ? *x : x.emplace());
    } else if constexpr (requires { x.members(*this); }) {
      x.members(*this);
    } else {
      Lists::members(*this, x);
    }
  }

  std::vector<std::uint64_t> words_;
  std::size_t next_ = header;
};

}  // namespace countdist::detail
