#pragma once

// The text that `stream << fit` writes.

#include <countdist/detail/errors.hpp>
#include <countdist/detail/list.hpp>

namespace countdist::detail {

/// Each result has the functions `described(Printing, result)` and `estimated(Printing, result)`,
/// which this argument lets a call find.
struct Printing {};

/// The operator takes this, and not the result itself, so that a user's own is always preferred.
struct Description {
  std::string text;

  template <class Result>
    requires requires(const Result& result) { described(Printing{}, result); }
  Description(const Result& result) : text(described(Printing{}, result)) {}
};

/// Four significant digits, or two decimals if that is more. NaN is "NA", as in R.
[[gnu::cold]] inline std::string rounded(double value) {
  if (std::isnan(value)) return "NA";
  std::array<char, 32> text{};
  const bool plain = std::abs(value) >= 100 && std::abs(value) < 1e12;
  std::snprintf(text.data(), text.size(), plain ? "%.2f" : "%#.4g", value);
  return value == 0 ? "0" : text.data();
}

class TextTable {
 public:
  using Row = List<std::string>;

  explicit TextTable(Row header) : rows_{std::move(header)} {}

  /// A row may end early.
  [[gnu::cold]] void add(std::string_view name, const List<double>& values) {
    Row row{std::string(name)};
    for (const double value : values) row.push_back(rounded(value));
    rows_.push_back(std::move(row));
  }

  void add(Row row) { rows_.push_back(std::move(row)); }

  /// The names are aligned to the left, and the rest to the right.
  [[gnu::cold]] std::string text() const {
    List<std::size_t> widths(rows_[0].size());
    for (const Row& row : rows_) {
      for (Index j = 0; j < row.size(); ++j) widths[j] = std::max(widths[j], width(row[j]));
    }
    std::string all;
    for (const Row& row : rows_) {
      for (Index j = 0; j < row.size(); ++j) {
        const std::string padding(widths[j] - width(row[j]), ' ');
        all += j == 0 ? row[j] + padding : "  " + padding + row[j];
      }
      all += '\n';
    }
    return all;
  }

 private:
  // In characters of UTF-8.
  static std::size_t width(const std::string& text) {
    return to_size(
        std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xc0) != 0x80; }));
  }

  List<Row> rows_;
};

/// The first line of a result.
inline std::string headline(std::string_view what, std::string_view how_it_ended) {
  return std::string(what).append(": ").append(how_it_ended).append("\n\n");
}

[[gnu::cold]] inline std::string warnings_text(const std::vector<std::string>& warnings) {
  std::string text;
  for (const std::string& warning : warnings) text += "Warning: " + warning + "\n";
  return text;
}

inline std::string criteria(double log_likelihood, double aic, double bic) {
  return "\nLog-likelihood " + rounded(log_likelihood) + ", AIC " + rounded(aic) + ", BIC " +
         rounded(bic) + "\n";
}

}  // namespace countdist::detail
