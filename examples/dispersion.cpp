// Simulated draws from Poisson(5) and from GenPoisson(5, lambda), with the exact masses on top.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iostream>
#include <span>
#include <string>
#include <vector>

#include <countdist/distributions.hpp>
#include <countdist/sampling.hpp>

#include "support/support.hpp"

namespace cd = countdist;
using namespace example;

namespace {

constexpr double theta = 5;
constexpr cd::Count last_shown = 24;

class Comparison {
 public:
  Comparison(std::size_t draws, std::uint64_t seed) : draws_(draws), rng_(seed) {}

  template <cd::Distribution D>
  void add(const std::string& name, double lambda, const D& distribution) {
    distribution.sample(rng_, std::span(draws_));

    const auto n = static_cast<double>(draws_.size());
    double mean = 0;
    double variance = 0;
    for (const cd::Count y : draws_) mean += static_cast<double>(y) / n;
    for (const cd::Count y : draws_)
      variance += std::pow(static_cast<double>(y) - mean, 2) / (n - 1);
    moments.row({name, distribution.mean(), mean, distribution.variance(), variance});

    std::vector<double> shares;
    std::vector<double> masses;
    for (cd::Count y = 0; y <= last_shown; ++y) {
      shares.push_back(static_cast<double>(std::count(draws_.begin(), draws_.end(), y)) / n);
      masses.push_back(distribution.pmf(y));
      histograms.row({D::name, lambda, y, shares.back(), masses.back()});
    }
    const Values counts = sequence(last_shown + 1);
    plots
        .emplace_back(
            Axes{.title = name,
                 .x_label = "count",
                 .y_label = "share",
                 .y_min = 0,
                 .y_max = std::max(0.35, *std::max_element(shares.begin(), shares.end()))})
        .bars(counts, shares, {.label = "draws", .color = Color::sky})
        .points(counts, masses, {.label = "exact mass", .color = Color::black});
  }

  Sheet moments{{"distribution", "mean", "sample mean", "variance", "sample variance"}};
  Sheet histograms{{"family", "lambda", "count", "share", "mass"}};
  std::vector<Plot> plots;

 private:
  std::vector<cd::Count> draws_;
  cd::Rng rng_;
};

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): Command::run catches what the lambda throws
int main(int argc, char** argv) {
  Command command("dispersion", "Shows how GenPoisson's lambda narrows and widens Poisson's law.");
  std::size_t draws = 5000;
  command.option("--draws", draws, "Draws from each distribution", 2, limits::draws);

  return command.run(argc, argv, [&] {
    Outputs out = command.outputs();
    Comparison comparison(draws, command.seed);
    comparison.add("Poisson(5)", 0, cd::Poisson(theta));
    comparison.add("GenPoisson(5, 0)", 0, cd::GenPoisson(theta, 0.0));
    comparison.add("GenPoisson(5, -0.5)", -0.5, cd::GenPoisson(theta, -0.5));
    comparison.add("GenPoisson(5, 0.3)", 0.3, cd::GenPoisson(theta, 0.3));

    const std::string subtitle =
        counted(static_cast<cd::Count>(draws), "simulated draw") + " from each distribution";
    Report report("Dispersion", subtitle);
    report
        .note(
            "GenPoisson(θ, λ) has mean θ / (1 − λ), and its variance is the mean divided by "
            "(1 − λ)². At λ = 0 it is Poisson(θ). A negative λ gives less variance than the "
            "mean, and a positive λ more.")
        .grid(comparison.plots)
        .table(comparison.moments);
    out.write("histograms.csv", comparison.histograms);
    out.write("report.html", report.html());
    std::cout << subtitle << "\n\n" << comparison.moments << '\n' << out.commit();
  });
}
