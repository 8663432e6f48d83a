// Finds the regimes of a series of counts with hidden Markov models.

#include <iostream>
#include <optional>
#include <string>
#include <utility>

#include "regimes_parts/results.hpp"
#include "support/support.hpp"

// NOLINTNEXTLINE(bugprone-exception-escape): Command::run catches what the lambda throws
int main(int argc, char** argv) {
  namespace limits = example::limits;
  regimes::Settings settings;
  example::Command command("regimes", "Find the regimes of a series with hidden Markov models.");
  command.input("CSV file of counts; --column A,B puts several on one chain");
  command.option("--max-states", settings.max_states, "Fit 1 to this many states", 1,
                 limits::states);
  command.option("--train", settings.train,
                 "Fit on this many counts and test on the rest; all unless given", 1,
                 limits::steps);
  command.option("--family", settings.family, "Distribution of the counts in a state",
                 example::family_names());
  command.option("--states", settings.states,
                 "Describe the model with this many states, not BIC's choice", 1, limits::states);
  command.option("--covariates", settings.columns.covariates,
                 "Columns that shift the log rate of every state");
  command.option("--exposure", settings.columns.exposure,
                 "Column that multiplies the rate, or one for each column of counts");
  command.option("--transition-covariates", settings.transition_covariates,
                 "Columns whose values shift the odds of the moves into their own row");
  command.flag("--stationary", settings.stationary,
               "Start the chain in its stationary distribution");
  command.option("--restarts", settings.restarts, "Starts in each round of the search", 0, 10'000);
  command.option("--threads", settings.threads, "Threads; 0 for one per core", 0, limits::threads);

  return command.run(argc, argv, [&] {
    settings.seed = command.seed;
    std::vector<example::Series> channels = regimes::read(command.source, settings);
    for (const example::Series& series : channels) command.introduce(series);
    if (command.describe) return;
    const regimes::Task task(command.source, std::move(channels), settings);
    example::Outputs outputs = command.outputs();

    const regimes::Analysis analysis = regimes::analyse(task, settings.family);
    // Another family is worth its parameters only if it predicts better than the Poisson.
    std::optional<regimes::Analysis> poisson;
    if (settings.family != "poisson" && task.tested > 0)
      poisson = regimes::analyse(task, "poisson");

    const regimes::Results results(task, analysis, poisson ? &*poisson : nullptr);
    results.write(outputs);
    const std::string written = outputs.commit();
    results.print(std::cout);
    std::cout << written;
  });
}
