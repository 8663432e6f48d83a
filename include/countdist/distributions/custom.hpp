#pragma once

// The only header that includes Boost.Math's autodiff, which is slow to compile. So it is not part
// of countdist.hpp: include it beside that.

#include <countdist/core/special.hpp>
#include <countdist/detail/laws/custom.hpp>
#include <countdist/detail/laws/interface.hpp>

namespace countdist {

/// A struct with a static std::array `parameters` of ParameterInfo, and a static function template
/// `T logp(Count y, const T& first, ...)` for y >= 0. It may also have
/// - a static `name`;
/// - a static std::array `known` of ParameterInfo, whose values follow the parameters as doubles;
/// - `T log_normaliser(const T& first, ...)`, which is then subtracted from logp.
template <class Definition>
concept LogMass = requires {
  { Definition::parameters[0] } -> std::convertible_to<ParameterInfo>;
} && detail::Formula<Definition, double>::exists;

/// The whole distribution that a LogMass defines: derivatives by autodiff; tails, quantiles,
/// moments and draws by summation. The first parameter is latent, unless some are marked so.
template <class Definition>
  requires requires { Definition::parameters.size(); }
class Custom : public detail::Interface<Custom<Definition>, detail::CustomLaw<Definition>, double,
                                        detail::CustomLaw<Definition>::n> {
  static_assert(LogMass<Definition>,
                "logp must be static, and take the count, then one argument for each entry of "
                "`parameters`, and then one for each entry of `known`");
  using Law = detail::CustomLaw<Definition>;
  using KnownValues = typename Law::Known;

 public:
  using typename Custom::Interface::Parameters;
  /// As messages call it.
  static constexpr std::string_view name = Law::name;
  /// The name and range of each parameter.
  static constexpr std::array<ParameterInfo, Law::size> parameter_info = [] {
    std::array<ParameterInfo, Law::size> all = Definition::parameters;
    if (std::none_of(all.begin(), all.end(), [](const auto& info) { return info.latent; })) {
      all[0].latent = true;
    }
    return all;
  }();
  /// The name and range of each known value.
  static constexpr auto known_info = detail::custom_known_info<Definition>;

  /// With typical parameters.
  Custom() : Custom(detail::typical_member<Custom>()) {}
  /// From the parameters and then the known values. Throws std::domain_error unless each is within
  /// its range, which for a parameter leaves out the ends.
  template <std::convertible_to<double>... Values>
    requires(sizeof...(Values) == Law::size + known_info.size())
  explicit(sizeof...(Values) == 1) Custom(Values... values)
      : Custom(checked_law(std::array{static_cast<double>(values)...})) {}

  /// The parameters, in constructor order.
  Parameters parameters() const { return Parameters(this->law().values.data()); }
  /// The known values, likewise.
  KnownValues known() const { return this->law().known; }

  /// The distribution with these parameters and known values.
  static Custom from_parameters(const Parameters& p,
                                const KnownValues& known = detail::with_defaults(known_info)) {
    std::array<double, Law::size + known_info.size()> all;
    std::copy(known.begin(), known.end(), std::copy_n(p.data(), Law::size, all.begin()));
    return Custom(checked_law(all));
  }

  /// Whether the constructor would accept these parameters.
  static bool is_valid(const Parameters& p, const KnownValues& /*known*/ = {}) {
    return std::equal(parameter_info.begin(), parameter_info.end(), p.data(), admits);
  }

  /// A start for a fit to counts with these moments, found by a short search.
  static Custom from_moments(double mean, double variance,
                             const KnownValues& known = detail::with_defaults(known_info)) {
    detail::check_known(name, known_info, detail::as_rows(known), 1);
    const auto start = detail::start_from_moments(
        parameter_info, detail::interior_mean(mean, variance), variance,
        [&known](const typename Law::Values& p) { return Law(p, known); });
    return from_parameters(Parameters(start.data()), known);
  }

 private:
  explicit Custom(const Law& law) : Custom::Interface(law) {}

  // A formula is seldom defined at the ends of its ranges: 0 log 0 is NaN.
  static bool admits(const ParameterInfo& info, double value) {
    return value > info.lower && value < info.upper;
  }

  static Law checked_law(const std::array<double, Law::size + known_info.size()>& all) {
    typename Law::Values values;
    for (std::size_t i = 0; i < Law::size; ++i) {
      const ParameterInfo& info = parameter_info[i];
      values[i] = all[i];
      if (admits(info, values[i])) continue;
      detail::reject(
          name, info.name, values[i],
          "in (" + detail::to_text(info.lower) + ", " + detail::to_text(info.upper) + ")");
    }
    const detail::KnownRows known{all.data() + Law::size, std::ssize(known_info)};
    if constexpr (!known_info.empty()) detail::check_known(name, known_info, known, 1);
    return {values, detail::with_defaults(known_info, known)};
  }
};

}  // namespace countdist
