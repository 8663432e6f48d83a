// The distribution of arrivals in each hour, given the hour, the weekday and other covariates:
// linear and neural models of three families, compared on the last part of the data.

#include <iostream>
#include <stdexcept>

#include "arrivals_parts/plots.hpp"
#include "support/families.hpp"

namespace {

using namespace arrivals;
using namespace example;

void compare_models(const Command& command, const Settings& settings) {
  const std::vector<Series> all = read_arrivals(command.source, settings);
  command.introduce(all.front());
  if (command.describe) return;
  Outputs out = command.outputs();
  OutputFile& metrics =
      out.csv("metrics.csv", {"series", "family", "model", "log_score", "crps", "r2", "mae",
                              "coverage90", "pit_distance", "status"});
  OutputFile& predictions =
      out.csv("predictions.csv", {"series", "family", "model", "step", "date", "observed", "mean",
                                  "q5", "q25", "q50", "q75", "q95"});
  Report report("Arrivals", all.front().file);
  report.note(all.front().description()).note(all.front().reading).warnings(all.front().warnings);

  for (const Series& series : all) {
    const Design design = make_design(series, settings, command.source.path);
    if (&series == &all.front()) {
      report.note(design.description).warnings(design.warnings);
      std::cout << printable(design.description) << '\n';
      for (const std::string& warning : design.warnings) std::cout << warning << '\n';
    }
    const std::vector<Model> models = fit_models(design, settings);

    Sheet scores({"family", "model", "log score", "CRPS", "R²", "MAE", "in 90%", "status"});
    for (const Model& m : models) {
      scores.row({m.family, m.kind, m.log_score, m.crps, m.r_squared, m.mean_absolute_error,
                  m.coverage, m.message});
      metrics.row({series.name, m.family, m.kind, m.log_score, m.crps, m.r_squared,
                   m.mean_absolute_error, m.coverage, m.pit_distance, m.message});
      for (std::size_t i = 0; i < m.mean.size(); ++i) {
        const std::int64_t step = design.test.steps[i];
        predictions.row({series.name, m.family, m.kind, step + 1, series.calendar.label(step),
                         design.test.y[i], m.mean[i], m.q5[i], m.q25[i], m.q50[i], m.q75[i],
                         m.q95[i]});
      }
    }
    const std::string heading = "Test scores of " + quote(series.name);
    std::cout << '\n' << heading << '\n' << scores;
    report.heading(heading).table(scores);
    add_plots(report, series, design, models, settings);
  }
  out.write("report.html", report.html());
  std::cout << '\n' << out.commit();
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): Command::run catches what the lambda throws
int main(int argc, char** argv) {
  Command command("arrivals", "Predicts counts from the hour, the weekday and other covariates.");
  Settings settings;
  std::string family;
  command.input("CSV file of counts per interval, or of events with a timestamp each");
  command.option("--covariates", settings.covariates, "Columns to use beside hour and weekday");
  command.option("--category", settings.category,
                 "Column of an event log; each value is also fitted alone");
  command.option("--split", settings.split,
                 "First date of the test part; by default the last fifth is tested");
  command.option("--test-from-day", settings.test_from_day,
                 "Test on this and later days of each month instead", 2, 31);
  command.option("--family", family, "One family; by default poisson, negbinomial and genpoisson",
                 family_names());
  command.option("--hidden", settings.hidden, "Widths of the network's hidden layers", 1, 1024);
  command.option("--networks", settings.networks, "Networks that each neural model averages", 1,
                 100);
  command.option("--max-epochs", settings.max_epochs, "Most passes of the network's training", 1,
                 100'000);
  command.option("--hours", settings.hours, "Hours whose counts the report shows", 0, 23);

  return command.run(argc, argv, [&] {
    if (command.given("--split") && command.given("--test-from-day")) {
      throw std::invalid_argument("give --split or --test-from-day, not both");
    }
    if (settings.hidden.size() > 16)
      throw std::invalid_argument("--hidden takes at most 16 layers");
    if (!family.empty()) settings.families = {family};
    settings.seed = command.seed;
    compare_models(command, settings);
  });
}
