#include "regimes_parts/task.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "support/text.hpp"

namespace regimes {

Task::Task(const example::Source& source, example::Series read, Settings chosen)
    : settings(std::move(chosen)), series(std::move(read)) {
  const std::int64_t observed = series.observed();
  if (settings.train > observed) {
    throw example::InputError(source.path, 0,
                              "--train is " + std::to_string(settings.train) + ", but there " +
                                  (observed == 1 ? "is" : "are") + " only " +
                                  example::counted(observed, "count"));
  }
  settings.max_states = std::max(settings.max_states, settings.states);
  trained = settings.train > 0 ? settings.train : observed;
  tested = observed - trained;

  const example::Count* counts = series.counts.data();
  std::int64_t split = series.size();
  std::int64_t first = 0;
  std::int64_t after_last = 0;
  const auto close_stretch = [&](std::int64_t end) {
    if (first == end) return;
    stretches.emplace_back(counts + first, counts + end);
    if (first < split) training.emplace_back(counts + first, counts + std::min(end, split));
    for (std::int64_t t = first; t < end; ++t) steps.push_back(t);
  };
  for (std::int64_t t = 0, seen = 0; t < series.size(); ++t) {
    if (counts[t] == example::missing) continue;
    if (t - after_last > longest_gap) {
      close_stretch(after_last);
      first = t;
    }
    after_last = t + 1;
    if (++seen == trained && tested > 0) split = after_last;
  }
  // Rows after the last count are there to hold the next regressors.
  const std::int64_t end = series.covariates.empty() ? series.size() : after_last;
  close_stretch(end);
  first_test = std::lower_bound(steps.begin(), steps.end(), split) - steps.begin();
  if (!series.covariates.empty() && observed > 0) read_regressors(source.path, end);
}

void Task::read_regressors(const std::string& path, std::int64_t end) {
  countdist::Regressors all = settings.columns.at(path, series, 0, end);
  const auto is_given = [&](const std::vector<double>& column) {
    return end < series.size() && !std::isnan(column[static_cast<std::size_t>(end)]);
  };
  repeats_last = !std::all_of(series.covariates.begin(), series.covariates.end(), is_given);
  const std::int64_t row = repeats_last ? end - 1 : end;
  next = settings.columns.at(path, series, row, row + 1);

  std::vector<std::int64_t> fitted;
  std::copy_if(steps.begin(), steps.begin() + first_test, std::back_inserter(fitted),
               [&](std::int64_t t) {
                 return series.counts[static_cast<std::size_t>(t)] != example::missing &&
                        (all.offset.size() == 0 || std::isfinite(all.offset[t]));
               });
  if (fitted.empty()) throw example::InputError(path, 0, "every count to fit has an exposure of 0");
  const auto centre = [&](const double* past, double* kept, double& following) {
    double mean = 0;
    for (const std::int64_t t : fitted) mean += past[t] / static_cast<double>(fitted.size());
    for (const std::int64_t t : steps) *kept++ = past[t] - mean;
    following -= mean;
    return mean;
  };
  regressors.covariates.resize(std::ssize(steps), all.covariates.cols());
  for (Eigen::Index j = 0; j < all.covariates.cols(); ++j)
    centre(&all.covariates(0, j), &regressors.covariates(0, j), next.covariates(0, j));
  if (all.offset.size() == 0) return;
  regressors.offset.resize(std::ssize(steps));
  usual_exposure = std::exp(centre(all.offset.data(), regressors.offset.data(), next.offset[0]));
}

countdist::Regressors Task::regressors_of(std::int64_t first, std::int64_t size) const {
  countdist::Regressors part;
  if (regressors.covariates.size() > 0)
    part.covariates = regressors.covariates.middleRows(first, size);
  if (regressors.offset.size() > 0) part.offset = regressors.offset.segment(first, size);
  return part;
}

}  // namespace regimes
