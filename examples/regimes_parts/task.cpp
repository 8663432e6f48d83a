#include "regimes_parts/task.hpp"

#include <algorithm>
#include <utility>

#include "support/text.hpp"

namespace regimes {

Task::Task(const example::Source& source, Settings chosen)
    : settings(std::move(chosen)), series(example::read_series(source)) {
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
  close_stretch(series.size());
  first_test = std::lower_bound(steps.begin(), steps.end(), split) - steps.begin();
}

}  // namespace regimes
