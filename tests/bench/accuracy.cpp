// Prints the table of docs/accuracy.md: the worst error over the mpmath reference rows, for us and
// for our peers. An argument names another file of rows.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <exception>
#include <functional>
#include <map>
#include <string>

#include <boost/math/distributions/negative_binomial.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <countdist/distributions.hpp>

#include "bench/r_math.hpp"
#include "support/data.hpp"

namespace cd = countdist;

namespace {

struct Row {
  std::string family;
  double a;
  double b;
  double c;
  double y;
};

/// logp, logcdf and logsf, each empty where a library lacks it.
using Answers = std::array<std::function<double()>, 3>;

template <class D>
Answers answers_of(const D& d, double count) {
  const cd::Count y = std::llround(count);
  return {[=] { return d.logp(y); }, [=] { return d.logcdf(y); }, [=] { return d.logsf(y); }};
}

Answers ours(const Row& r) {
  if (r.family == "poisson") return answers_of(cd::Poisson(r.a), r.y);
  if (r.family == "genpoisson") return answers_of(cd::GenPoisson(r.a, r.b), r.y);
  if (r.family == "negbinomial") return answers_of(cd::NegBinomial(r.a, r.b), r.y);
  if (r.family == "binomial") return answers_of(cd::Binomial(r.a, r.b), r.y);
  if (r.family == "betabinomial") return answers_of(cd::BetaBinomial(r.a, r.b, r.c), r.y);
  if (r.family == "negbinomial1") return answers_of(cd::NegBinomial1(r.a, r.b), r.y);
  if (r.family == "meangenpoisson") return answers_of(cd::MeanGenPoisson(r.a, r.b), r.y);
  return answers_of(cd::MultiStage(r.a, r.b, r.c), r.y);
}

/// Boost has no logs, so each is taken of whichever tail is smaller.
template <class D>
Answers boost_answers(const D& d, double y) {
  const auto log_of = [](double p, double q) { return p < q ? std::log(p) : std::log1p(-q); };
  return {[=] { return std::log(pdf(d, y)); },
          [=] { return log_of(cdf(d, y), cdf(complement(d, y))); },
          [=] { return log_of(cdf(complement(d, y)), cdf(d, y)); }};
}

Answers boost_math(const Row& r) {
  if (r.family == "poisson") return boost_answers(boost::math::poisson(r.a), r.y);
  if (r.family != "negbinomial") return {};
  return boost_answers(boost::math::negative_binomial(r.b, r.b / (r.a + r.b)), r.y);
}

Answers r_math([[maybe_unused]] const Row& r) {
#ifdef COUNTDIST_HAS_RMATH
  if (r.family == "poisson") {
    return {[=] { return dpois(r.y, r.a, 1); }, [=] { return ppois(r.y, r.a, 1, 1); },
            [=] { return ppois(r.y, r.a, 0, 1); }};
  }
  if (r.family == "negbinomial") {
    return {[=] { return dnbinom_mu(r.y, r.b, r.a, 1); },
            [=] { return pnbinom_mu(r.y, r.b, r.a, 1, 1); },
            [=] { return pnbinom_mu(r.y, r.b, r.a, 0, 1); }};
  }
#endif
  return {};
}

double plain_logp(const Row& r) {
  using std::log, std::log1p;
  const auto lgamma = [](double x) { return std::lgamma(x); };  // NOLINT(concurrency-mt-unsafe)
  const auto poisson = [&](double y, double m) { return y * log(m) - m - lgamma(y + 1); };
  if (r.family == "poisson") return poisson(r.y, r.a);
  if (r.family == "genpoisson") return log(r.a / (r.a + r.b * r.y)) + poisson(r.y, r.a + r.b * r.y);
  if (r.family == "negbinomial") {
    return lgamma(r.y + r.b) - lgamma(r.b) - lgamma(r.y + 1) - r.b * log1p(r.a / r.b) -
           r.y * log1p(r.b / r.a);
  }
  if (r.y < 2) return r.y == 0 ? log(r.a) : log1p(-r.a) + log(r.b);
  return log1p(-r.a) + log1p(-r.b) + poisson(r.y - 2, r.c);
}

Answers plain(const Row& r) {
  const std::array covered{"poisson", "genpoisson", "negbinomial", "multistage"};
  if (std::find(covered.begin(), covered.end(), r.family) == covered.end()) return {};
  return {[=] { return plain_logp(r); }};
}

struct Worst {
  double error = 0;
  int rows = 0;
  int lost = 0;  ///< Infinite, NaN or thrown, where the answer is finite.

  void add(const std::function<double()>& answer, double expected, double least) {
    if (!answer || !std::isfinite(expected)) return;
    ++rows;
    double value = HUGE_VAL;
    try {
      value = answer();
    } catch (const std::exception&) {
      // Counted as lost below.
    }
    lost += std::isfinite(value) ? 0 : 1;
    if (!std::isfinite(value)) return;
    error = std::max(error, std::abs(value - expected) / std::max(least, std::abs(expected)));
  }
};

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  const test::Csv rows = argc > 1 ? test::Csv(argv[1]) : test::read_reference("distributions.csv");
  const std::array libraries = {ours, boost_math, r_math, plain};
  std::map<std::string, std::array<Worst, 4>> table;
  for (std::size_t i = 0; i < rows.rows(); ++i) {
    const Row row = {rows.text(i, "family"), rows.number(i, "p1"), rows.number(i, "p2"),
                     rows.number(i, "p3"), rows.number(i, "y")};
    for (std::size_t k = 0; k < libraries.size(); ++k) {
      const Answers answers = libraries[k](row);
      table["log mass | " + row.family][k].add(answers[0], rows.number(i, "logp"), 1);
      table["log tails | " + row.family][k].add(answers[1], rows.number(i, "logcdf"), 1e-290);
      table["log tails | " + row.family][k].add(answers[2], rows.number(i, "logsf"), 1e-290);
    }
  }
  std::printf("| quantity | family | values | countdist | Boost.Math | R | plain formula |\n");
  std::printf("|---|---|---|---|---|---|---|\n");
  for (const auto& [name, results] : table) {
    std::printf("| %s | %d |", name.c_str(), results[0].rows);
    for (const Worst& worst : results) {
      if (worst.rows > 0) std::printf(" %.1e", worst.error);
      if (worst.lost > 0) std::printf(" (%d lost)", worst.lost);
      std::printf(" |");
    }
    std::printf("\n");
  }
}
