#pragma once

#include <algorithm>
#include <cmath>
#include <ostream>
#include <string>
#include <vector>

#include "plots.hpp"

namespace regimes {

/// An analysis in words, tables and plots.
class Results {
 public:
  /// `poisson` is what to compare with, or null.
  Results(const Task& task, const Analysis& analysis, const Analysis* poisson)
      : task_(task), analysis_(analysis), poisson_(poisson) {}

  void print(std::ostream& stream) const {
    stream << '\n' << models(For::people) << '\n' << choice() << "\n\n";
    stream << regimes(For::people) << "\nTransitions per " << task_.calendar.unit()
           << (analysis_.drivers.empty() ? "\n" : ", at the covariates' means\n");
    stream << transitions(For::people) << '\n';
    if (!analysis_.coefficients.empty()) stream << coefficients() << '\n';
    if (const Sheet moves = transition_coefficients(); !moves.rows().empty())
      stream << "Change in the log odds of each move against staying, per unit\n" << moves << '\n';
    for (const std::string& line : findings()) stream << line << '\n';
    for (const std::string& line : warnings()) stream << "Warning: " << line << '\n';
  }

  void write(Outputs& outputs) const {
    outputs.write("models.csv", models(For::file));
    outputs.write("regimes.csv", regimes(For::file));
    outputs.write("transitions.csv", transitions(For::file));
    outputs.write_if_any("coefficients.csv", coefficients());
    outputs.write_if_any("transition_coefficients.csv", transition_coefficients());
    const std::vector<std::string> names{"step",  "date", "count",       "part",
                                         "state", "mean", "probability", "residual"};
    OutputFile& states = outputs.csv("states.csv", with_channel(names, "channel"));
    for (std::size_t i = 0; const std::int64_t step : task_.steps) {
      for (std::size_t c = 0; const Channel& own : analysis_.channels) {
        const Series& series = task_.channels[c++];
        states.row(with_channel<std::vector<Cell>>(
            {step + 1, task_.calendar.label(step), series.counts[static_cast<std::size_t>(step)],
             static_cast<std::int64_t>(i) < task_.first_test ? "train" : "test",
             analysis_.path[i] + 1, own.means[i], analysis_.probabilities[i], own.residuals[i]},
            series.name));
      }
      ++i;
    }
    outputs.write("report.html", report());
  }

 private:
  // For people, or with every digit and column for a CSV file.
  enum class For { people, file };

  std::string choice() const {
    return analysis_.family + " emissions, fitted to " + (task_.tested > 0 ? "the first " : "") +
           counted(task_.trained, has_channels() ? "step" : "count") + ". " +
           (task_.settings.states > 0 ? "--states" : "BIC") + " picks " +
           counted(analysis_.chosen().states, "state") + ".";
  }

  std::vector<std::string> findings() const {
    const std::vector<Regime>& all = analysis_.regimes;
    const auto now = std::max_element(all.begin(), all.end(), [](const Regime& a, const Regime& b) {
      return a.probability_now < b.probability_now;
    });
    std::vector<std::string> lines{"The series ends in state " +
                                   std::to_string(now - all.begin() + 1) + " with probability " +
                                   fixed(now->probability_now, 3) + "."};
    for (Eigen::Index c = 0; const Channel& own : analysis_.channels) {
      const std::string name =
          has_channels() ? printable(task_.channels[static_cast<std::size_t>(c)].name) + ": " : "";
      double mean = 0;
      double within = 0;
      double between = 0;
      for (std::size_t k = 0; k < all.size(); ++k) mean += all[k].share * own.states[k].mean;
      for (std::size_t k = 0; k < all.size(); ++k) {
        within += all[k].share * own.states[k].variance;
        between += all[k].share * std::pow(own.states[k].mean - mean, 2);
      }
      lines.push_back(
          name + (task_.settings.columns.names().empty() ? "In" : "Under average conditions, in") +
          (analysis_.drivers.empty() ? " the long run" : " the fitted steps") + " the mean is " +
          number(mean) + " and the variance " + number(within + between) + ": " + number(within) +
          " within states and " + number(between) + " between them.");
      lines.push_back(name + "The next count has mean " + number(own.next_mean) +
                      " and the 95% interval " + std::to_string(own.next_interval.lower) + " to " +
                      std::to_string(own.next_interval.upper) +
                      (task_.repeats_last ? ", if conditions stay as they last were." : "."));
      if (task_.offsets.size() > 0)
        lines.push_back(name + "The states are described at an exposure of " +
                        number(std::exp(task_.usual_offsets[c])) + ", the geometric mean.");
      ++c;
    }
    for (std::size_t k = 0; k < all.size() && all.size() > 1; ++k) {
      if (std::isinf(all[k].dwell_time))
        lines.push_back("The series never leaves state " + std::to_string(k + 1) +
                        ", so it does not show how long that state lasts.");
    }
    if (task_.tested == 0) return lines;

    const double score = analysis_.chosen().test_log_score;
    lines.push_back("Log score on the " + counted(task_.tested, "held-out count") + ": " +
                    fixed(score, 3) + " per count; higher is better.");
    if (poisson_ != nullptr) {
      const Model& plain = poisson_->chosen();
      const double gain = score - plain.test_log_score;
      std::string line = "Poisson emissions, with " + counted(plain.states, "state") + ", score " +
                         fixed(plain.test_log_score, 3);
      if (std::isfinite(gain)) {
        line += ": " + analysis_.family + (gain < 0 ? " loses " : " gains ") +
                fixed(std::abs(gain), 3) + " per count";
      }
      lines.push_back(line + ".");
    }
    return lines;
  }

  std::vector<std::string> warnings() const {
    const Model& model = analysis_.chosen();
    std::vector<std::string> lines;
    if (task_.lengths.size() > 1) {
      lines.push_back("Gaps of over " + counted(longest_gap, task_.calendar.unit()) +
                      " split the series into " + std::to_string(task_.lengths.size()) +
                      " parts, which are taken as independent.");
    }
    if (task_.settings.states == 0 && model.states == task_.settings.max_states &&
        model.states > 1) {
      lines.emplace_back(task_.settings.family == "poisson"
                             ? "BIC is lowest at --max-states. The states may stand in for "
                               "overdispersion: try --family negbinomial."
                             : "BIC is lowest at --max-states; more states may fit better.");
    }
    if (model.parameters >= task_.trained * task_.counts.cols()) {
      lines.push_back(counted(task_.trained * task_.counts.cols(), "count") + " cannot determine " +
                      counted(model.parameters, "parameter") + ".");
    }
    if (model.status == cd::Status::iteration_limit) {
      lines.emplace_back("EM stopped at its limit of iterations, short of the optimum.");
    }
    if (model.status == cd::Status::separation)
      lines.emplace_back(
          std::string(
              "A coefficient grows without bound: its covariate marks counts that are all 0") +
          (analysis_.drivers.empty() ? "."
                                     : ", or steps at which a move is always or never made."));
    if (task_.carried > 0)
      lines.push_back(counted(task_.carried, "missing value") +
                      " of the transition covariates took the value of the step before.");
    if (!model.empty_states.empty())
      lines.push_back(counted(std::ssize(model.empty_states), "state") + " emitted no counts.");
    if (analysis_.singular) {
      lines.emplace_back(
          "There are no standard errors: the data cannot tell some parameters apart.");
    }
    if (analysis_.impossible > 0) {
      lines.push_back("The model rules out " + counted(analysis_.impossible, "held-out count") +
                      ", so its score is -inf. Decoding takes such counts as missing.");
    }
    return lines;
  }

  Sheet models(For reader) const {
    std::vector<std::string> names{"states", "log_likelihood", "parameters", "aic", "bic"};
    const bool scored = task_.tested > 0 || reader == For::file;
    if (scored) names.emplace_back("test_score");
    if (poisson_ != nullptr) names.emplace_back("poisson_score");
    if (reader == For::file) names.emplace_back("iterations");
    names.emplace_back("status");
    Sheet sheet(names);
    for (std::size_t i = 0; i < analysis_.models.size(); ++i) {
      const Model& model = analysis_.models[i];
      std::vector<Cell> row{model.states, model.log_likelihood, model.parameters, model.aic,
                            model.bic};
      if (scored) row.emplace_back(model.test_log_score);
      if (poisson_ != nullptr) row.emplace_back(poisson_->models[i].test_log_score);
      if (reader == For::file) row.emplace_back(model.trace.size() - 1);
      row.emplace_back(to_string(model.status));
      sheet.row(row);
    }
    return sheet;
  }

  Sheet regimes(For reader) const {
    std::vector<std::string> names{"state", "mean", "sd", "share", "dwell_time"};
    for (const std::string& name : analysis_.parameter_names) {
      names.insert(names.end(), {name, name + "_se"});
    }
    const bool exposed = task_.offsets.size() > 0;
    if (exposed) names.emplace_back("mean_per_exposure");
    Sheet sheet(with_channel(names, "channel"));
    for (std::size_t k = 0; const Regime& regime : analysis_.regimes) {
      const bool in_words = reader == For::people && std::isinf(regime.dwell_time);
      for (std::size_t c = 0; c < analysis_.channels.size(); ++c) {
        const Emission& own = analysis_.channels[c].states[k];
        std::vector<Cell> row{k + 1, own.mean, std::sqrt(own.variance),
                              reader == For::file ? Cell(regime.share) : fixed(regime.share, 3),
                              in_words ? Cell("never left") : regime.dwell_time};
        for (const auto [value, error] : own.parameters) {
          const bool marked = std::isnan(error) && !analysis_.singular && reader == For::people;
          row.insert(row.end(), {value, marked ? Cell("boundary") : error});
        }
        if (exposed)
          row.emplace_back(own.mean / std::exp(task_.usual_offsets[static_cast<Eigen::Index>(c)]));
        sheet.row(with_channel(row, task_.channels[c].name));
      }
      ++k;
    }
    return sheet;
  }

  Sheet transitions(For reader) const {
    Sheet pairs({"from", "to", "probability", "se"});
    std::vector<std::string> names{"from"};
    while (names.size() <= analysis_.regimes.size()) {
      names.push_back("to " + std::to_string(names.size()));
    }
    Sheet matrix(names);
    for (const Regime& regime : analysis_.regimes) {
      std::vector<Cell> row{matrix.rows().size() + 1};
      for (const auto [value, error] : regime.transitions) {
        pairs.row({row[0], row.size(), value, error});
        row.emplace_back(fixed(value, 3));
      }
      matrix.row(row);
    }
    return reader == For::file ? pairs : matrix;
  }

  Sheet coefficients() const {
    Sheet sheet({"covariate", "coefficient", "se"});
    for (const auto& [name, estimate] : analysis_.coefficients)
      sheet.row({name, estimate.value, estimate.standard_error});
    return sheet;
  }

  Sheet transition_coefficients() const {
    Sheet sheet({"covariate", "from", "to", "coefficient", "se"});
    for (std::size_t q = 0; const Driver& driver : analysis_.drivers) {
      for (Eigen::Index i = 0; i < driver.errors.rows(); ++i) {
        for (Eigen::Index j = 0; j < driver.errors.cols(); ++j) {
          if (j != i)
            sheet.row({task_.settings.transition_covariates[q], i + 1, j + 1,
                       driver.coefficients(i, j), driver.errors(i, j)});
        }
      }
      ++q;
    }
    return sheet;
  }

  std::string report() const {
    std::vector<Timeline> timelines;
    while (timelines.size() < task_.channels.size())
      timelines.emplace_back(task_, analysis_, timelines.size());
    const std::string unit = task_.calendar.unit();
    Report page("Regimes of " + task_.channels[0].file, choice());
    for (const Series& series : task_.channels)
      page.note(series.description()).note(series.reading).warnings(series.warnings);
    page.warnings(warnings());
    for (const std::string& line : findings()) page.note(line);
    for (const Timeline& timeline : timelines) page.plot(timeline.counts());

    page.heading("How many states").table(models(For::people));
    page.grid({criteria(analysis_), traces(analysis_)});

    page.heading("The states")
        .note(std::string("The share is of time in the ") +
              (analysis_.drivers.empty() ? "long run" : "fitted steps") +
              ". The dwell time is the mean length of a visit, in " + unit +
              "s. A parameter on a boundary has no standard error (se).")
        .table(regimes(For::people))
        .note("The chance of each move from one " + unit + " to the next" +
              (analysis_.drivers.empty() ? ":" : ", at the covariates' means:"))
        .table(transitions(For::people));
    if (!analysis_.coefficients.empty())
      page.note("What one unit of each covariate adds to the log rate, in every state:")
          .table(coefficients());
    for (const Timeline& timeline : timelines) {
      page.plot(timeline.decoded("training part", 0, task_.first_test));
      if (task_.tested > 0)
        page.plot(timeline.decoded("test part", task_.first_test, timeline.size()));
    }

    if (const Sheet moves = transition_coefficients(); !moves.rows().empty()) {
      page.heading("How the transitions move")
          .note(
              "What one unit of each covariate adds to the log odds of a move against staying. A "
              "move that is never made, or that a covariate decides, has no standard error. In a "
              "plot, any other covariates are at their means.")
          .table(moves)
          .grid(moving_transitions(task_, analysis_));
    }

    page.heading("Residuals")
        .note(
            "Each count's place in the distribution that was predicted from the counts before it. "
            "Under the right model these are independent and close to standard normal.");
    for (const Timeline& timeline : timelines) page.plot(timeline.residuals());
    page.grid(residual_shape(analysis_));
    return page.html();
  }

  bool has_channels() const { return task_.channels.size() > 1; }
  // With several channels, a row gains the channel's name as its last cell.
  template <class Cells>
  Cells with_channel(Cells cells, const std::string& name) const {
    if (has_channels()) cells.emplace_back(name);
    return cells;
  }

  const Task& task_;
  const Analysis& analysis_;
  const Analysis* poisson_;
};

}  // namespace regimes
