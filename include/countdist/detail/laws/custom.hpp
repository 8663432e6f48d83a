#pragma once

// The law of a user's log mass: derivatives by autodiff, a start for a fit by a search, and the
// rest by summation.

#include <numbers>

#include <countdist/detail/laws/known_rows.hpp>
#include <countdist/detail/laws/summation.hpp>
#include <countdist/detail/math/dual_functions.hpp>
#include <countdist/detail/random/uniform.hpp>

namespace countdist::detail {

using dual::Dual;

/// A definition's known values, none of which has a default.
template <class Definition>
inline constexpr auto custom_known_info = [] {
  if constexpr (requires { ParameterInfo(Definition::known[0]); }) {
    auto all = Definition::known;
    for (ParameterInfo& info : all) info.typical = undefined;
    return all;
  } else {
    return std::array<ParameterInfo, 0>{};
  }
}();

/// Calls a definition's functions with its parameters as T, and then its known values.
template <class Definition, class T,
          class = std::make_index_sequence<Definition::parameters.size()>,
          class = std::make_index_sequence<custom_known_info<Definition>.size()>>
struct Formula;

template <class Definition, class T, std::size_t... P, std::size_t... K>
struct Formula<Definition, T, std::index_sequence<P...>, std::index_sequence<K...>> {
  using Parameters = std::array<T, sizeof...(P)>;
  using Known = std::array<double, sizeof...(K)>;

  static constexpr bool exists = requires(Count y, const Parameters& p, const Known& known) {
    { Definition::logp(y, p[P]..., known[K]...) } -> std::convertible_to<T>;
  };
  static constexpr bool has_normaliser = requires(const Parameters& p, const Known& known) {
    Definition::log_normaliser(p[P]..., known[K]...);
  };

  // Without `if constexpr`, the compiler would bury the message of a static_assert under others.
  COUNTDIST_INLINE static T logp([[maybe_unused]] Count y, [[maybe_unused]] const Parameters& p,
                                 [[maybe_unused]] const Known& known) {
    static_assert(exists || !Formula<Definition, double>::exists,
                  "logp must be a template, T logp(Count y, const T& first, ...), to have "
                  "derivatives");
    if constexpr (exists) return Definition::logp(y, p[P]..., known[K]...);
    return T();
  }

  static T log_normaliser(const Parameters& p, [[maybe_unused]] const Known& known) {
    return Definition::log_normaliser(p[P]..., known[K]...);
  }
};

template <class Definition>
struct CustomLaw {
  static constexpr std::size_t size = Definition::parameters.size();
  static constexpr int n = static_cast<int>(size);
  static constexpr std::string_view name = [] {
    if constexpr (requires { Definition::name; }) {
      return std::string_view(Definition::name);
    } else {
      return std::string_view("Custom");
    }
  }();
  static constexpr bool has_normaliser = Formula<Definition, double>::has_normaliser;
  using Values = std::array<double, size>;
  using Known = typename Formula<Definition, double>::Known;
  template <int M>
  using Variables = std::array<Dual<M>, size>;

  Values values;
  Known known;
  /// All counts share it, so it is computed once.
  std::conditional_t<has_normaliser, Dual<n>, double> log_normaliser = 0;

  CustomLaw(const Values& parameters, const Known& constants)
      : values(parameters), known(constants) {
    if constexpr (has_normaliser) {
      log_normaliser = at_own_values([&](const Variables<n>& p) {
        return Formula<Definition, Dual<n>>::log_normaliser(p, known);
      });
    }
  }

  /// The log mass at any variables, which share a context. It is NaN where rounding may have left
  /// it under six digits, as in a difference of log gammas at a huge shape. A fit would otherwise
  /// maximise the rounding error.
  template <int M>
  COUNTDIST_INLINE static Dual<M> expansion(Count y, const Variables<M>& p, const Known& known) {
    using F = Formula<Definition, Dual<M>>;
    return checked(y, evaluated(p, [&](const Variables<M>& at) COUNTDIST_INLINE_LAMBDA {
                     if constexpr (has_normaliser)
                       return F::logp(y, at, known) - F::log_normaliser(at, known);
                     else
                       return F::logp(y, at, known);
                   }));
  }

  /// The same in all of this law's parameters.
  Dual<n> expansion(Count y) const { return checked(y, differentiated(y)); }

  double logp(Count y) const {
    return Formula<Definition, double>::logp(y, values, known) - plain(log_normaliser);
  }

  FixedVector<double, n> gradient(Count y) const {
    return FixedVector<double, n>(differentiated(y).first.data());
  }

  FixedMatrix<double, n> hessian(Count y) const {
    const Dual<n> result = differentiated(y);
    FixedMatrix<double, n> h;
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) h(i, j) = result.second[to_size(packed(i, j))];
    }
    return h;
  }

  double operator()(Count y) const { return logp(y); }  // For Summation.
  Summation sums() const { return {name, *this}; }
  Tails<double> tails(Count y) const { return sums().tails(y); }
  double mean() const { return finite("mean", sums().moments().mean); }
  double variance() const { return finite("variance", sums().moments().variance); }
  Count mode() const { return sums().moments().mode; }
  Count last() const { return sums().last(); }
  double table_width() const { return 0; }  // A table never costs more than the sums it saves.

  /// From the normal law whose peak has the same place and height, somewhat widened.
  Count near_quantile(double level) const {
    constexpr double widening = 1.2;
    const Count peak = sums().peak();
    const double sd = std::exp(-logp(peak) - log_sqrt_two_pi);
    const auto centre = static_cast<double>(peak);
    return sd < centre ? clamp_to_count(centre + widening * sd * normal_quantile(level)) : peak;
  }

  void masses(Count first, std::span<double> out) const {
    for (double& mass : out) mass = std::exp(sums().logp(first++));
  }

  template <Engine E>
  Count draw(E& engine) const {
    return sums().invert(uniform(engine));
  }

 private:
  static double finite(const char* moment, double value) {
    if (value < infinity) return value;
    fail<std::overflow_error>(
        name, std::string("the ") + moment + " is infinite, or the tail is too long to tell");
  }

  template <int M, class Function>
  COUNTDIST_INLINE static Dual<M> evaluated(const Variables<M>& p, const Function& formula) {
    const Dual<M> result = formula(p);
    if (!std::exchange(p[0].context->has_tie, false)) [[likely]] {
      return result;
    }
    return across_tie<M>(p, result, formula);
  }

  // Takes the derivatives from four points around a tie, by Richardson's extrapolation. Its error
  // goes with the fourth power of the step, and rounding with the inverse: both are near 1e-12.
  template <int M>
  [[gnu::cold, gnu::noinline]] static Dual<M> across_tie(
      const Variables<M>& p, const Dual<M>& at_tie,
      FunctionRef<Dual<M>(const Variables<M>&)> formula) {
    constexpr double step = 3e-4;
    Dual<M> around;
    for (const double steps : {-2, -1, 1, 2}) {
      Variables<M> moved = p;
      for (std::size_t i = 0; i < size; ++i) {
        // Irrational ratios, so that no tie between two parameters survives.
        const double shift =
            steps * step / std::sqrt(1 + std::numbers::pi * static_cast<double>(i));
        const ParameterInfo& range = Definition::parameters[i];
        moved[i].value = from_free(range, to_free(range, p[i].value) + shift).value;
      }
      around += formula(moved) * (std::abs(steps) == 1 ? 2.0 / 3 : -1.0 / 6);
    }
    p[0].context->has_tie = false;
    if (!std::isfinite(around.value)) return at_tie;
    around.value = at_tie.value;
    around.error = at_tie.error;
    return around;
  }

  template <class Function>
  Dual<n> at_own_values(const Function& formula) const {
    dual::Context context;
    Variables<n> p;
    for (std::size_t i = 0; i < size; ++i) {
      p[i].value = values[i];
      p[i].first[i] = 1;
      p[i].context = &context;
    }
    Dual<n> result = evaluated(p, formula);
    result.context = nullptr;
    return result;
  }

  // Outside the support it is a constant.
  Dual<n> differentiated(Count y) const {
    const auto formula = [&](const Variables<n>& p) {
      return Formula<Definition, Dual<n>>::logp(y, p, known);
    };
    const Dual<n> result = at_own_values(formula) - log_normaliser;
    return result == -infinity ? Dual<n>(-infinity) : result;
  }

  template <int M>
  COUNTDIST_INLINE static Dual<M> checked(Count y, Dual<M> logp) {
    const double error = logp.error * epsilon<double> / 2;
    if (!(error > Summation::worst_rounding) && logp.value < infinity) [[likely]] {
      return logp;
    }
    // Any formula loses digits at large counts, and a mass that is negligible needs none.
    constexpr double negligible_error = 1e-12;  // Of the mass itself.
    if (logp.value == infinity || (error > Summation::worst_rounding + Summation::tolerance(y) &&
                                   error * std::exp(logp.value) > negligible_error))
      logp.value = undefined;
    return logp;
  }
};

/// Six weighted counts with the given mean, and about the given variance (at least Poisson's): the
/// mean and a point on either side of it, each shared between the two nearest counts.
inline std::array<std::pair<Count, double>, 6> counts_like(double mean, double variance) {
  constexpr int most_dispersion = 100;  // Of (variance - mean) / mean^2.
  constexpr double most_down = 0.9;     // As a share of the mean, so the lower point is positive.
  const double sd = std::sqrt(std::clamp(variance, mean, mean * (1 + most_dispersion * mean)));
  // The outer points weigh 0.7 and up down = (1.2 sd)^2, so their variance is 1.008 sd^2.
  const double down = std::min(1.2 * sd, most_down * mean);
  const double up = 1.44 * sd * sd / down;
  const std::array<double, 3> points = {mean - down, mean, mean + up};
  const std::array<double, 3> weights = {0.7 * up / (up + down), 0.3, 0.7 * down / (up + down)};
  std::array<std::pair<Count, double>, 6> counts;
  for (std::size_t i = 0; i < 3; ++i) {
    const double x = std::min(points[i], 0x1p62);
    const Count whole = clamp_to_count(x);
    counts[2 * i] = {whole, weights[i] * (1 - (x - std::floor(x)))};
    counts[2 * i + 1] = {whole + 1, weights[i] * (x - std::floor(x))};
  }
  return counts;
}

/// A start for a fit: the best fit to counts_like, by coordinate ascent in free coordinates from
/// the typical values, the latent parameters first. A weak penalty on leaving those values keeps
/// the result off the boundary. law_at(parameters) gives the law.
template <std::size_t N, class LawAt>
std::array<double, N> start_from_moments(const std::array<ParameterInfo, N>& info, double mean,
                                         double variance, const LawAt& law_at) {
  constexpr int most_rounds = 8;
  constexpr int most_moves = 400;  // Of one parameter in one round.
  // The penalties' weights. A small mean makes all changes of the likelihood small.
  const double on_latent = 1e-3 * std::min(mean, 1.0);
  constexpr double on_shared = 1e-2;
  const double least_gain = on_latent;                   // Of a round.
  const double least_step = 1e-3 / std::sqrt(1 + mean);  // In free coordinates.
  const auto counts = counts_like(mean, variance);
  std::array<double, N> best{};
  for (std::size_t i = 0; i < N; ++i) best[i] = info[i].typical;

  // Minus the weight outside the support, then the penalised log-likelihood of the other counts.
  const auto score = [&](const std::array<double, N>& p) {
    std::pair<double, double> total;
    for (std::size_t i = 0; i < N; ++i) {
      if (!(p[i] > info[i].lower && p[i] < info[i].upper)) return std::pair(-infinity, 0.0);
      const double moved = to_free(info[i], p[i]) - to_free(info[i], info[i].typical);
      total.second -= (info[i].latent ? on_latent : on_shared) * std::log1p(moved * moved);
    }
    const auto law = law_at(p);
    for (const auto& [y, weight] : counts) {
      const double value = law.logp(y);
      if (std::isfinite(value)) {
        total.second += weight * value;
      } else {
        total.first -= weight;
      }
    }
    return total;
  };

  const auto keeps_digits = [&](const std::array<double, N>& p) {
    const auto law = law_at(p);
    return std::none_of(counts.begin(), counts.end(), [&](const auto& entry) {
      return std::isfinite(law.logp(entry.first)) && std::isnan(law.expansion(entry.first).value);
    });
  };

  auto top = score(best);
  for (int round = 0; round < most_rounds; ++round) {
    const auto before = top;
    for (std::size_t i = 0; i < N; ++i) {
      if (round == 0 && !info[i].latent) continue;
      double step = 1;
      for (int trial = 0; trial < most_moves && std::abs(step) > least_step; ++trial) {
        auto moved = best;
        moved[i] = from_free(info[i], to_free(info[i], best[i]) + step).value;
        const auto value = score(moved);
        const bool is_better = value > top && keeps_digits(moved);
        step *= is_better ? 2 : -0.5;
        if (is_better) {
          top = value;
          best = moved;
        }
      }
    }
    if (round > 0 && top.first == before.first && top.second - before.second < least_gain) break;
  }
  return best;
}

}  // namespace countdist::detail
