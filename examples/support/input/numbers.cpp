#include "support/input/numbers.hpp"

#include <array>
#include <cstdlib>

#include "support/input/names.hpp"

namespace example {
namespace {

bool take(std::string_view& text, std::string_view start) {
  if (!text.starts_with(start)) return false;
  text.remove_prefix(start.size());
  return true;
}

std::size_t take_digits(std::string_view& text, std::string& plain) {
  std::size_t n = 0;
  while (n < text.size() && text[n] >= '0' && text[n] <= '9') ++n;
  plain += text.substr(0, n);
  text.remove_prefix(n);
  return n;
}

// The groups after the first: threes, or India's twos that end in a three.
bool take_groups(std::string_view& text, std::string_view separator, std::string& plain) {
  std::size_t last = 0;
  while (take(text, separator)) {
    const std::size_t size = take_digits(text, plain);
    if (size != 3 && (size != 2 || last == 3 || separator != ",")) return false;
    last = size;
  }
  return last == 3;
}

double read_with(std::string_view text, std::string_view decimal, std::string_view other) {
  const double invalid = std::nan("");
  std::string plain;
  if (take(text, "-") || take(text, "\u2212")) {
    plain = "-";
  } else {
    take(text, "+");
  }
  const bool leading_zero = text.starts_with('0');
  std::size_t digits = take_digits(text, plain);
  for (const std::string_view separator :
       std::array<std::string_view, 7>{other, " ", "'", "\u00A0", "\u202F", "\u2009", "\u2019"}) {
    if (!text.starts_with(separator)) continue;
    const bool scientific = text.find_first_of("eE") != std::string_view::npos;
    if (digits == 0 || digits > 3 || leading_zero || scientific ||
        !take_groups(text, separator, plain))
      return invalid;
    break;
  }
  if (take(text, decimal)) digits += take_digits(text, plain += '.');
  if (digits == 0) return invalid;
  if (take(text, "e") || take(text, "E")) {
    plain += take(text, "-") ? "e-" : "e";
    if (plain.back() == 'e') take(text, "+");
    if (take_digits(text, plain) == 0) return invalid;
  }
  const double value = text.empty() ? std::strtod(plain.c_str(), nullptr) : invalid;
  return std::isfinite(value) ? value : invalid;
}

}  // namespace

Readings read_number(std::string_view text) {
  if (const auto plain = static_cast<double>(plain_digits(text)); plain >= 0) return {plain, plain};
  const double point = read_with(text, ".", ",");
  const bool marked = text.find_first_of(".,") != std::string_view::npos;
  return {point, marked ? read_with(text, ",", ".") : point};
}

bool is_missing_mark(std::string_view text) {
  if (text.empty()) return true;
  if (text.size() > 7 || text.substr(0, 1).find_first_of("nNmM#<\\.-?\xE2") != 0) return false;
  return among(lower_case(text),
               "na|n/a|#n/a|n.a.|<na>|#nv|nan|null|none|missing|\\n|.|..|-|--|\u2013|\u2014|?");
}

void Numbers::add(double value, bool whole) {
  if (std::isnan(value)) return;
  ++size;
  zeros += value == 0 ? 1 : 0;
  fractions += !whole && value != std::floor(value) ? 1 : 0;
  rises += value > last ? 1 : 0;
  falls += value < last ? 1 : 0;
  ones += std::abs(value - last) == 1 ? 1 : 0;
  low = std::min(low, value);
  high = std::max(high, value);
  last = value;
}

}  // namespace example
