#pragma once

// The batch computation behind Likelihood. With a log mass l(p) and a parameter p = h(f),
//
//   dl/df = l' h',   d2l/df2 = l'' h'^2 + l' h''
//
// This chain rule serves any distribution. The files named after the families specialise Kernel
// with vector code. They are all partial specialisations, so only their users compile them.

#include <optional>

#include <countdist/core/count.hpp>
#include <countdist/detail/likelihood/layout.hpp>
#include <countdist/detail/likelihood/log_scale.hpp>

namespace countdist::detail {

/// Which derivatives a pass computes beside the sum of the log masses.
enum class Pass {
  value,   ///< None.
  first,   ///< The gradient, in the latents only.
  second,  ///< The gradient and the diagonal of the Hessian, in the latents only.
  all,     ///< The gradient and the Hessian, in the latents and then the shared parameters.
};

/// The columns that a pass reads and writes, each with `size` entries. Any pass fills `logp`,
/// unless that is null.
template <int Latents, int Parameters>
struct Batch {
  Index size = 0;
  const Count* y = nullptr;
  const double* shared = nullptr;
  std::array<const double*, to_size(Latents)> f{};
  double* logp = nullptr;
  std::array<double*, to_size(Parameters)> gradient{};
  std::array<double*, to_size(packed(Parameters, 0))> hessian{};
  KnownRows known = {};
  /// If not 0, each row has shared parameters of its own, this far apart. Only ChainRuleKernel
  /// takes that, and a kernel's run_by_row if it has one.
  Index shared_stride = 0;

  /// In how many of the parameters a pass differentiates.
  static std::size_t variables(Pass wanted) {
    return to_size(wanted == Pass::all ? Parameters : wanted >= Pass::first ? Latents : 0);
  }

  /// Calls body(k, l, packed(k, l)) for each entry of the Hessian that a pass fills.
  template <class Body>
  static void for_each_pair(Pass wanted, const Body& body) {
    for (int k = 0; to_size(k) < variables(wanted) && wanted >= Pass::second; ++k) {
      for (int l = wanted == Pass::all ? 0 : k; l <= k; ++l)
        body(to_size(k), to_size(l), to_size(packed(k, l)));
    }
  }

  std::array<double, to_size(Latents)> latents_at(Index i) const {
    std::array<double, to_size(Latents)> row{};
    for (std::size_t k = 0; k < row.size(); ++k) row[k] = f[k][i];
    return row;
  }

  /// Sends every derivative to a matrix with `size` rows.
  void write_derivatives_to(double* gradients, double* hessians) {
    for (double*& entries : gradient) entries = std::exchange(gradients, gradients + size);
    for (double*& entries : hessian) entries = std::exchange(hessians, hessians + size);
  }

  /// Up to `most` rows from `start` on.
  Batch block(Index start, Index most) const {
    Batch part = *this;
    part.size = std::min(most, size - start);
    const auto advance = [start](auto*& column) { column += column != nullptr ? start : 0; };
    part.known = known.from(start);
    advance(part.y);
    advance(part.logp);
    for (const double*& column : part.f) advance(column);
    for (double*& column : part.gradient) advance(column);
    for (double*& column : part.hessian) advance(column);
    return part;
  }
};

template <Family D>
using BatchOf = Batch<Layout<D>::latent_count, Layout<D>::size>;

/// The chain rule evaluates a distribution at no smaller positive parameter than this.
inline constexpr double least_parameter = 1e-99;

/// Above this probability, its complement has lost three digits.
inline constexpr double near_certain = 0.999;

/// Whether a link has too few digits left at this parameter; see ChainRuleKernel::Tail.
constexpr bool is_in_tail(const ParameterInfo& info, double parameter) {
  return (info.lower == 0 && parameter < least_parameter) ||
         (info.upper == 1 && parameter > near_certain);
}

template <Family D, class LinkTuple>
class ChainRuleKernel {
 public:
  static double run(const BatchOf<D>& batch, Pass wanted) {
    double sum = 0;
    for (Index i = 0; i < batch.size; ++i) sum += row(batch, i, wanted);
    return sum;
  }

  /// A gap has log mass 0 and an impossible row -inf; the derivatives of both are 0.
  COUNTDIST_ONE_COPY static double row(const BatchOf<D>& batch, Index i, Pass wanted) {
    Row result;
    if (batch.y[i] >= 0) {
      result = evaluate(batch.y[i], batch.latents_at(i), batch.shared + i * batch.shared_stride,
                        batch.known.from(i), wanted);
    }
    if (batch.y[i] == missing) result.logp = 0;

    if (batch.logp != nullptr) batch.logp[i] = result.logp;
    for (int k = 0; to_size(k) < batch.variables(wanted); ++k) {
      const int p = Layout<D>::position(k);
      batch.gradient[to_size(k)][i] = result.gradient[to_size(p)];
      for (int j = wanted == Pass::all ? 0 : k; wanted >= Pass::second && j <= k; ++j) {
        batch.hessian[to_size(packed(k, j))][i] = result.hessian(p, Layout<D>::position(j));
      }
    }
    return result.logp;
  }

 private:
  static constexpr int size = Layout<D>::size;
  static constexpr int latents = Layout<D>::latent_count;
  using Latent = std::array<double, to_size(latents)>;

  struct Row {
    double logp = -infinity;
    std::array<double, to_size(size)> gradient{};
    std::array<std::array<double, to_size(size)>, to_size(size)> lower{};

    double& hessian(int i, int j) {
      return lower[to_size(std::max(i, j))][to_size(std::min(i, j))];
    }
  };

  // Near 0 a link underflows, and near 1 it rounds its digits away. There the mass is close to a
  // power of the gap to that end, so it is carried along the log scale from an anchor nearby.
  struct Tail {
    Jet log_gap;
    double anchor;  // The parameter minus the end.
    bool beyond;    // Whether the true gap is too small to be the anchor.
  };

  template <Link L>
  static std::optional<Tail> anchor_in_tail(L link, double f, const ParameterInfo& info,
                                            double& parameter) {
    if (!is_in_tail(info, parameter)) return std::nullopt;
    const bool low = parameter < 0.5;
    const Jet log_gap = low ? log_parameter(link, f) : log_complement(link, f);
    if (!std::isfinite(log_gap.value)) return std::nullopt;
    constexpr double highest = 1 - 0x1p-44;
    parameter = low ? least_parameter : std::min(parameter, highest);
    return Tail{log_gap, low ? parameter : parameter - 1, low || parameter == highest};
  }

  static Row evaluate(Count y, const Latent& f, const double* shared, KnownRows known,
                      Pass wanted) {
    auto parameters = linked_parameters<D, LinkTuple>(f.data(), shared);
    std::array<std::optional<Tail>, to_size(latents)> tails;
    for_each_link<LinkTuple>([&](auto link, int k) {
      tails[to_size(k)] = anchor_in_tail(link, f[to_size(k)], Layout<D>::info(k),
                                         parameters[Layout<D>::position(k)]);
      if (tails[to_size(k)]) wanted = std::max(wanted, Pass::first);
    });

    Row row;
    if (!is_valid_for<D>(parameters, known)) return row;
    const D distribution = distribution_from<D>(parameters, known);
    row.logp = checked_logp(distribution, y);
    if (RestsOnFormula<D> && std::isnan(row.logp)) return {};
    if (wanted < Pass::first || !std::isfinite(row.logp)) return row;
    differentiate(row, distribution, y, wanted);
    for_each_link<LinkTuple>([&](auto link, int k) {
      const int p = Layout<D>::position(k);
      if (const std::optional<Tail>& tail = tails[to_size(k)]) {
        extend(row, p, *tail);
      } else {
        const Jet linked = linked_jet(link, f[to_size(k)]);
        chain(row, p, linked.first, linked.second);
      }
    });
    return row;
  }

  static void differentiate(Row& row, const D& distribution, Count y, Pass wanted) {
    const auto gradient = distribution.gradient(y);
    for (int i = 0; i < size; ++i) row.gradient[to_size(i)] = gradient[i];
    if (wanted < Pass::second) return;
    const auto hessian = distribution.hessian(y);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j <= i; ++j) row.hessian(i, j) = hessian(i, j);
    }
  }

  static void chain(Row& row, int p, double first, double second) {
    double& slope = row.gradient[to_size(p)];
    for (int j = 0; j < size; ++j) row.hessian(p, j) *= first;
    row.hessian(p, p) = row.hessian(p, p) * first + slope * second;
    slope *= first;
  }

  // Follows the power law from the anchor to the true gap.
  static void extend(Row& row, int p, const Tail& tail) {
    chain(row, p, tail.anchor, tail.anchor);
    double& power = row.gradient[to_size(p)];
    if (tail.beyond) {
      row.hessian(p, p) = 0;
      // So small a power belongs to a mass that does not vanish at the end.
      if (std::abs(power) < std::sqrt(std::abs(tail.anchor))) power = 0;
    }
    row.logp += power * (tail.log_gap.value - std::log(std::abs(tail.anchor)));
    chain(row, p, tail.log_gap.first, tail.log_gap.second);
  }
};

template <Family D, class LinkTuple>
struct Kernel : ChainRuleKernel<D, LinkTuple> {};

/// Returns the sum of the log masses.
template <Family D, class LinkTuple>
COUNTDIST_ONE_COPY double run_kernel(const BatchOf<D>& batch, Pass wanted) {
  return Kernel<D, LinkTuple>::run(batch, wanted);
}

}  // namespace countdist::detail
