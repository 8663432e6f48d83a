#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "support/regressors.hpp"
#include "support/support.hpp"

namespace regimes {

namespace cd = countdist;
using namespace example;

struct Settings {
  int max_states = 7;
  std::int64_t train = 0;  ///< 0 for all
  std::string family = "poisson";
  int states = 0;  ///< 0 for BIC's choice
  bool stationary = false;
  int restarts = 40;
  int threads = 0;
  std::uint64_t seed = 1;
  RegressorColumns columns;
  std::vector<std::string> transition_covariates;
};

/// A gap of more steps than this splits the series. The chain forgets its state over such a gap,
/// and EM would crawl if it had to imagine every move within it.
inline constexpr std::int64_t longest_gap = 1000;

// Subtracts from each column its mean over the rows that are marked with 1, and returns the means.
inline Eigen::RowVectorXd centre(Eigen::MatrixXd& values, const Eigen::MatrixXd& marks) {
  Eigen::RowVectorXd means = Eigen::RowVectorXd::Zero(values.cols());
  for (Eigen::Index j = 0; j < values.cols(); ++j) {
    const auto used = marks.col(std::min(j, marks.cols() - 1));
    for (Eigen::Index i = 0; i < used.size(); ++i) means[j] += used[i] > 0 ? values(i, j) : 0;
    means[j] /= std::max(used.sum(), 1.0);
    values.col(j).array() -= means[j];
  }
  return means;
}

/// The columns of counts. The covariates of each are those of the emissions, then its exposure, and
/// then those of the transitions.
inline std::vector<Series> read(const Source& source, const Settings& settings) {
  const std::string& exposure = settings.columns.exposure;
  std::vector<std::string> exposures = split_list(exposure);
  if (exposures.size() < 2 || split_list(source.column).size() < 2)
    exposures.assign(exposure.empty() ? 0 : 1, exposure);
  std::vector<std::string> names = settings.columns.covariates;
  names.insert(names.end(), exposures.begin(), exposures.end());
  names.insert(names.end(), settings.transition_covariates.begin(),
               settings.transition_covariates.end());
  std::vector<Series> all = read_channels(source, names);
  if (exposures.size() < 2) return all;
  if (exposures.size() != all.size())
    throw InputError(source.path, 0,
                     "--exposure needs one column, or one for each of the " +
                         std::to_string(all.size()) + " columns of counts");
  for (std::ptrdiff_t c = 0; Series & series : all) {
    const auto keep_own_exposure = [&](auto& columns) {
      const auto first = columns.begin() + std::ssize(settings.columns.covariates);
      std::iter_swap(first, first + c);
      columns.erase(first + 1, first + std::ssize(exposures));
    };
    keep_own_exposure(series.covariates);
    keep_own_exposure(series.covariate_names);
    ++c;
  }
  return all;
}

/// The series, and how it is divided into stretches between its long gaps.
struct Task {
  Task(const Source& source, std::vector<Series> read, Settings chosen)
      : settings(std::move(chosen)), channels(std::move(read)), calendar(channels[0].calendar) {
    const std::int64_t size = channels[0].size();
    std::int64_t observed = 0;
    for (std::int64_t t = 0; t < size; ++t) observed += is_gap(t) ? 0 : 1;
    if (settings.train > observed) {
      throw InputError(source.path, 0,
                       "--train is " + std::to_string(settings.train) + ", but there " +
                           (observed == 1 ? "is" : "are") + " only " +
                           counted(observed, channels.size() > 1 ? "observed step" : "count"));
    }
    if (settings.stationary && !settings.transition_covariates.empty())
      throw InputError(source.path, 0,
                       "a chain with --transition-covariates cannot be --stationary");
    settings.max_states = std::max(settings.max_states, settings.states);
    trained = settings.train > 0 ? settings.train : observed;

    std::int64_t split = size;
    std::int64_t first = 0;
    std::int64_t after_last = 0;
    const auto close_stretch = [&](std::int64_t end) {
      if (first == end) return;
      lengths.push_back(end - first);
      if (first < split) training.push_back(std::min(end, split) - first);
      for (std::int64_t t = first; t < end; ++t) steps.push_back(t);
    };
    for (std::int64_t t = 0, seen = 0; t < size; ++t) {
      if (is_gap(t)) continue;
      if (t - after_last > longest_gap) {
        close_stretch(after_last);
        first = t;
      }
      after_last = t + 1;
      if (++seen == trained && trained < observed) split = after_last;
    }
    // Rows after the last count are there to hold the next regressors.
    const std::int64_t end = has_regressors() ? after_last : size;
    close_stretch(end);
    first_test = std::lower_bound(steps.begin(), steps.end(), split) - steps.begin();
    counts.resize(std::ssize(steps), std::ssize(channels));
    for (Count* next = counts.data(); const Series& series : channels) {
      for (const std::int64_t t : steps) *next++ = series.counts[static_cast<std::size_t>(t)];
    }
    tested = (counts.bottomRows(counts.rows() - first_test).array() != missing).count();
    if (has_regressors()) read_regressors(source.path, end);
  }

  Settings settings;
  std::vector<Series> channels;
  Calendar calendar;
  std::vector<std::int64_t> steps;     ///< The place in the series of each step of the stretches.
  Eigen::MatrixX<Count> counts;        ///< A row for each of those, and a column per channel.
  std::vector<Eigen::Index> lengths;   ///< Of the stretches.
  std::vector<Eigen::Index> training;  ///< Of their parts that are fitted.
  std::int64_t first_test = 0;         ///< The first of `steps` that is not fitted.
  std::int64_t trained = 0;            ///< How many of the fitted steps have a count.
  std::int64_t tested = 0;             ///< How many counts the others have.

  // These three have a row for each of `steps`, and one for the step after the series. They are
  // centred, so that the states are described under average conditions.
  Eigen::MatrixXd covariates;
  Eigen::MatrixXd offsets;
  Eigen::MatrixXd transition_covariates;
  Eigen::RowVectorXd usual_offsets;  ///< The centres of the last two.
  Eigen::RowVectorXd usual_transition_covariates;
  bool repeats_last = false;  ///< Whether the last row is a copy, as the file has no further one.
  std::int64_t carried = 0;   ///< The gaps that took the transition covariates of the step before.

  bool has_regressors() const { return !channels[0].covariates.empty(); }

  /// Of some consecutive rows.
  cd::Regressors regressors_of(std::int64_t first, std::int64_t size) const {
    const auto rows_of = [&](const Eigen::MatrixXd& all) {
      return all.size() > 0 ? Eigen::MatrixXd(all.middleRows(first, size)) : Eigen::MatrixXd();
    };
    return {.covariates = rows_of(covariates),
            .offset = rows_of(offsets).reshaped(),
            .transition_covariates = rows_of(transition_covariates)};
  }

 private:
  bool is_gap(std::int64_t t) const {
    return std::ranges::all_of(channels, [t](const Series& series) {
      return series.counts[static_cast<std::size_t>(t)] == missing;
    });
  }

  void read_regressors(const std::string& path, std::int64_t end) {
    for (const Series& series : channels) {
      for (const std::vector<double>& column : series.covariates)
        repeats_last = repeats_last || end == series.size() ||
                       std::isnan(column[static_cast<std::size_t>(end)]);
    }
    const Eigen::Index rows = counts.rows();
    covariates.setZero(rows + 1, std::ssize(settings.columns.covariates));
    offsets.setZero(rows + 1, settings.columns.exposure.empty() ? 0 : counts.cols());
    Eigen::MatrixXd fitted = Eigen::MatrixXd::Zero(first_test, counts.cols());
    for (Eigen::Index c = 0; const Series& series : channels) {
      const auto take = [&](Eigen::Index i, const cd::Regressors& from, std::int64_t t) {
        if (covariates.size() > 0) covariates.row(i) = from.covariates.row(t);
        if (offsets.size() > 0) offsets(i, c) = from.offset[t];
      };
      const cd::Regressors past = settings.columns.at(path, series, 0, end);
      for (Eigen::Index i = 0, last = 0; i < rows; ++i) {
        if (counts(i, c) != missing) take(last = i, past, steps[static_cast<std::size_t>(i)]);
        if (i < first_test && counts(i, c) != missing &&
            (offsets.size() == 0 || std::isfinite(offsets(i, c))))
          fitted(i, c) = 1;
        if (offsets.size() > 0) offsets(rows, c) = offsets(last, c);
      }
      if (covariates.size() > 0) covariates.row(rows) = covariates.row(rows - 1);
      if (!repeats_last) take(rows, settings.columns.at(path, series, end, end + 1), 0);
      if (fitted.col(c++).sum() == 0)
        throw InputError(path, 0,
                         "every count to fit" +
                             (counts.cols() > 1 ? " of " + quote(series.name) : "") +
                             " is missing or has an exposure of 0");
    }
    centre(covariates, fitted.rowwise().maxCoeff());
    usual_offsets = centre(offsets, fitted);
    read_transition_covariates(path);
  }

  // A move happens in a gap too, so there a missing value takes the one before. No move leads
  // into the first step, where a lagged column has none.
  void read_transition_covariates(const std::string& path) {
    const Series& series = channels[0];
    const std::size_t first = series.covariates.size() - settings.transition_covariates.size();
    transition_covariates.resize(counts.rows() + 1, std::ssize(settings.transition_covariates));
    for (Eigen::Index j = 0; j < transition_covariates.cols(); ++j) {
      const std::size_t place = first + static_cast<std::size_t>(j);
      const std::vector<double>& values = series.covariates[place];
      const auto known = std::ranges::find_if(values, [](double x) { return !std::isnan(x); });
      double latest = known != values.end() ? *known : 0;
      for (Eigen::Index i = 0; const std::int64_t t : steps) {
        const auto step = static_cast<std::size_t>(t);
        if (!std::isnan(values[step])) {
          latest = values[step];
        } else if (i > 0 && is_gap(t)) {
          ++carried;
        } else if (i > 0) {
          throw InputError(path, series.lines[step],
                           quote(series.covariate_names[place]) + " has no value for step " +
                               std::to_string(t + 1) + " " + calendar.label(t));
        }
        transition_covariates(i++, j) = latest;
      }
      transition_covariates(counts.rows(), j) =
          repeats_last ? latest : values[static_cast<std::size_t>(steps.back() + 1)];
    }
    usual_transition_covariates =
        centre(transition_covariates, Eigen::MatrixXd::Ones(first_test, 1));
  }
};

}  // namespace regimes
