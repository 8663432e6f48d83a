#include "support/text.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>

namespace example {
namespace {

std::string printed(const char* format, int precision, double value) {
  std::array<char, 400> buffer;  // The largest double has 309 digits.
  std::snprintf(buffer.data(), buffer.size(), format, precision, value);
  return buffer.data();
}

}  // namespace

std::string fixed(double value, int decimals) {
  if (std::isnan(value)) return "NA";
  const std::string text = printed("%.*f", decimals, value);
  const bool negative_zero = text[0] == '-' && text.find_first_not_of("-0.") == std::string::npos;
  return negative_zero ? text.substr(1) : text;
}

std::string number(double value, int digits) {
  if (std::isnan(value)) return "NA";
  const double size = std::abs(value);
  if (size < 1e16 && (value == std::floor(value) || size >= std::pow(10.0, digits - 1))) {
    return std::to_string(std::llround(value));
  }
  return printed("%.*g", digits, value);
}

std::string percent(double share, int decimals) {
  return std::isnan(share) ? "NA" : fixed(100 * share, decimals) + "%";
}

std::string quantile_name(double level) { return "q" + printed("%.*g", 6, 100 * level); }

std::string grouped(std::int64_t value) {
  std::string text = std::to_string(value);
  const std::size_t sign = value < 0 ? 1 : 0;
  for (std::size_t end = text.size(); end > 3 + sign; end -= 3) text.insert(end - 3, 1, ',');
  return text;
}

std::string counted(std::int64_t n, std::string_view noun) {
  return grouped(n).append(" ").append(noun).append(n == 1 ? "" : "s");
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    if (i > 0) text += separator;
    text += parts[i];
  }
  return text;
}

std::string concatenated(std::initializer_list<std::string_view> parts) {
  std::string text;
  for (const std::string_view part : parts) text += part;
  return text;
}

std::string with_flag(const std::string& flag, const std::string& value) {
  return value.empty() ? "" : flag + " " + value;
}

std::vector<std::string> split_list(std::string_view text) {
  std::vector<std::string> parts;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find(',', start), text.size());
    parts.emplace_back(trim(text.substr(start, end - start)));
    start = end + 1;
  }
  return parts;
}

std::string_view trim(std::string_view text) {
  // No-break, narrow no-break and zero-width spaces, and the byte-order mark of a pasted file.
  constexpr std::array<std::string_view, 7> blanks{" ",      "\t",     "\n",    "\u00A0",
                                                   "\u202F", "\u200B", "\uFEFF"};
  const auto plain = [](char c) { return c > ' ' && c < '\x7F'; };
  for (std::size_t before = 0; before != text.size() && !text.empty();) {
    if (plain(text.front()) && plain(text.back())) break;
    before = text.size();
    for (const std::string_view blank : blanks) {
      while (text.starts_with(blank)) text.remove_prefix(blank.size());
      while (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string name_key(std::string_view name) {
  std::string key;
  bool gap = false;
  name = trim(name);
  for (std::size_t i = 0; i < name.size(); ++i) {
    const bool no_break = name.substr(i).starts_with("\u00A0");
    if (no_break || std::string_view(" \t\n_-.").find(name[i]) != std::string_view::npos) {
      gap = !key.empty();
      i += no_break ? 1 : 0;
      continue;
    }
    if (gap) key += ' ';
    gap = false;
    const auto byte = static_cast<unsigned char>(name[i]);
    const bool accented = i > 0 && name[i - 1] == '\xC3' && byte <= 0x9E && byte != 0x97;
    key += static_cast<char>((byte >= 'A' && byte <= 'Z') || accented ? byte + 0x20 : byte);
  }
  return key;
}

std::size_t utf8_length(std::string_view text) {
  const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(text[i]); };
  const unsigned lead = byte(0);
  if (lead < 0x80) return 1;
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length) return 0;
  unsigned code = lead & (0x7FU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if ((byte(i) & 0xC0U) != 0x80) return 0;
    code = code << 6U | (byte(i) & 0x3FU);
  }
  const bool overlong = (length == 3 && code < 0x800) || (length == 4 && code < 0x10000);
  const bool forbidden = (code >= 0xD800 && code < 0xE000) || code == 0xFFFE || code == 0xFFFF;
  return overlong || forbidden || code > 0x10FFFF ? 0 : length;
}

std::string printable(std::string_view text, std::size_t length) {
  std::string clean;
  for (std::size_t shown = 0; !text.empty(); ++shown) {
    if (shown == length) return clean + "...";
    const std::size_t bytes = utf8_length(text);
    const auto lead = static_cast<unsigned char>(text[0]);
    const bool control = lead < 0x20 || lead == 0x7F ||
                         (bytes == 2 && lead == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0);
    clean += bytes == 0 ? "\uFFFD" : control ? " " : text.substr(0, bytes);
    text.remove_prefix(std::max<std::size_t>(bytes, 1));
  }
  return clean;
}

std::string quote(std::string_view text) { return '"' + printable(text, 80) + '"'; }

std::string escape_markup(std::string_view text) {
  constexpr std::string_view special = "&<>\"'";
  constexpr std::array entities{"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"};
  std::string escaped;
  for (const char c : printable(text)) {
    const std::size_t k = special.find(c);
    escaped += k < special.size() ? entities[k] : std::string_view(&c, 1);
  }
  return escaped;
}

std::size_t text_width(std::string_view text) {
  return static_cast<std::size_t>(std::count_if(
      text.begin(), text.end(), [](char c) { return (static_cast<unsigned char>(c) >> 6U) != 2; }));
}

}  // namespace example
