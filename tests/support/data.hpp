#pragma once

// Reads the clean CSV files that tests and benchmarks compare against.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

namespace test {

/// The folder of public data sets, which are not part of the repository.
inline std::string data_dir() {
  const char* chosen = std::getenv("COUNTDIST_DATA_DIR");  // NOLINT(concurrency-mt-unsafe)
  return chosen != nullptr ? chosen : COUNTDIST_SOURCE_DIR "/../shared/data";
}

inline bool has_data() { return std::filesystem::exists(data_dir() + "/polio.csv"); }

/// A comma-separated file with no comma inside a cell. Empty cells and NA read as NaN, or as a
/// missing count.
class Csv {
 public:
  explicit Csv(const std::string& path, bool has_header = true) {
    std::ifstream file(path);
    if (!file) throw std::runtime_error("cannot open " + path);
    std::string line;
    if (has_header && std::getline(file, line)) header_ = split(line);
    while (std::getline(file, line)) rows_.push_back(split(line));
  }

  std::size_t rows() const { return rows_.size(); }
  const std::vector<std::string>& header() const { return header_; }

  std::size_t column(const std::string& name) const {
    const auto found = std::find(header_.begin(), header_.end(), name);
    if (found == header_.end()) throw std::runtime_error("no column " + name);
    return static_cast<std::size_t>(found - header_.begin());
  }

  const std::string& text(std::size_t row, std::size_t col) const { return rows_.at(row).at(col); }
  const std::string& text(std::size_t row, const std::string& name) const {
    return text(row, column(name));
  }

  template <class Column>
  double number(std::size_t row, const Column& col) const {
    const std::string& cell = text(row, col);
    if (cell.empty() || cell == "NA") return std::numeric_limits<double>::quiet_NaN();
    return std::strtod(cell.c_str(), nullptr);
  }

  template <class Column>
  std::int64_t count(std::size_t row, const Column& col) const {
    const double value = number(row, col);
    return std::isnan(value) ? std::numeric_limits<std::int64_t>::min() : std::llround(value);
  }

  template <class Column>
  std::vector<std::int64_t> counts(const Column& col) const {
    std::vector<std::int64_t> values(rows());
    for (std::size_t row = 0; row < rows(); ++row) values[row] = count(row, col);
    return values;
  }

 private:
  static std::vector<std::string> split(const std::string& line) {
    std::vector<std::string> cells(1);
    for (const char c : line) {
      if (c == ',') {
        cells.emplace_back();
      } else if (c != '\r' && c != '"') {
        cells.back() += c;
      }
    }
    return cells;
  }

  std::vector<std::string> header_;
  std::vector<std::vector<std::string>> rows_;
};

inline Csv read_data(const std::string& name, bool has_header = true) {
  return Csv(data_dir() + "/" + name, has_header);
}

inline Csv read_reference(const std::string& name) {
  return Csv(COUNTDIST_SOURCE_DIR "/tests/reference/" + name);
}

}  // namespace test
