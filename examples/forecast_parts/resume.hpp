#pragma once

#include "fit.hpp"
#include "support/state_file.hpp"

namespace forecast {

/// The model of --state. Without that flag it stores nothing.
class StoredModel : public example::StateFile {
 public:
  StoredModel(example::Command& command, const Settings& settings);

  /// Puts the stored counts before the file's new ones, and sets the history to all of those.
  example::Series merged(const example::Source& source, example::Series series, Settings& settings);
  /// Gives the stored model the new counts.
  Fit resumed(const Settings& settings, const Task& task);
  /// `series` is as it was read.
  void write(example::Series series, const Task& task, const Fit& fit, example::OutputFile& file);
  /// The second record, which the forecaster's follows.
  void members(example::Archive& a);

 private:
  example::Taken taken_;
  Account account_;
  example::Holidays holidays_;
};

}  // namespace forecast
