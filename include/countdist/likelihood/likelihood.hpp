#pragma once

#include <tuple>

#include <countdist/core/concepts.hpp>
#include <countdist/core/counts.hpp>
#include <countdist/core/known.hpp>
#include <countdist/detail/count_argument.hpp>
#include <countdist/detail/likelihood/checks.hpp>
#include <countdist/detail/likelihood/log_tails.hpp>
#include <countdist/likelihood/links.hpp>

// Every specialisation of Kernel must be seen before any is used.
#include <countdist/detail/likelihood/censored.hpp>
#include <countdist/detail/likelihood/custom.hpp>
#include <countdist/detail/likelihood/gen_poisson.hpp>
#include <countdist/detail/likelihood/neg_binomial.hpp>
#include <countdist/detail/likelihood/poisson.hpp>
#include <countdist/detail/likelihood/stages.hpp>
#include <countdist/detail/likelihood/truncated.hpp>
#include <countdist/detail/likelihood/zero_inflated.hpp>

namespace countdist {

/// Each row's log mass and its derivatives, in the latents and then in the shared parameters.
struct Derivatives {
  Eigen::VectorXd logp = {};            ///< An entry per count.
  Eigen::MatrixXd gradient = {};        ///< A row per count and a column per parameter.
  Eigen::MatrixXd packed_hessian = {};  ///< A column per pair of parameters; use hessian().

  /// The second derivative in parameters i and j, for every row.
  Eigen::MatrixXd::ConstColXpr hessian(int i, int j) const {
    return packed_hessian.col(detail::packed(i, j));
  }
};

namespace detail {
[[gnu::noinline]] inline void resize(Derivatives& out, Index rows, int parameters) {
  out.logp.resize(rows);
  out.gradient.resize(rows, parameters);
  out.packed_hessian.resize(rows, packed(parameters, 0));
}
}  // namespace detail

/// A distribution whose latent parameters come from real values f through links, while the rest
/// are shared by all observations. Give one link per latent, or none for the defaults: log for a
/// positive parameter and probit for a probability, but logit in a Hurdle and for trials.
///
/// A missing count adds nothing. A latent value outside the domain, or a count outside the
/// support, gives -inf, with derivatives of 0 in that row.
template <Family D, Link... Links>
class Likelihood {
  using Layout = detail::Layout<D>;
  using LinkTuple = detail::LinksOf<D, Links...>;
  using Pass = detail::Pass;
  static_assert(Layout::latent_count > 0, "the distribution marks no parameter as latent");
  static_assert(std::tuple_size_v<LinkTuple> == Layout::latent_count,
                "give one link per latent parameter, or none");

 public:
  /// How many parameters come from links.
  static constexpr int latent_count = Layout::latent_count;
  /// How many are the same for all observations.
  static constexpr int shared_count = Layout::shared_count;
  /// The shared parameters, in the order of the distribution's constructor.
  static constexpr auto shared_info =
      Layout::template latents_first<latent_count>(D::parameter_info);

  /// Their values.
  using Shared = Eigen::Matrix<double, shared_count, 1>;
  /// The latent values of one observation.
  using Latent = Eigen::Matrix<double, latent_count, 1>;
  /// A row of latent values per observation: Eigen::VectorXd where there is one latent.
  using Latents = Eigen::Matrix<double, Eigen::Dynamic, latent_count>;
  /// What arguments take, without a copy: Latents, or a block or map of the same shape.
  using Input =
      Eigen::Ref<const std::conditional_t<latent_count == 1, Eigen::VectorXd, Eigen::MatrixXd>>;
  /// The same for arguments that are written to.
  using Output =
      Eigen::Ref<std::conditional_t<latent_count == 1, Eigen::VectorXd, Eigen::MatrixXd>>;

  /// With each shared parameter at its typical value.
  Likelihood() {
    for (int j = 0; j < shared_count; ++j)
      shared_.data()[j] = Layout::info(latent_count + j).typical;
  }

  /// With the shared parameters in the order of the distribution's constructor.
  template <std::convertible_to<double>... Values>
    requires(sizeof...(Values) == shared_count && shared_count > 0)
  explicit Likelihood(Values... values) {
    int j = 0;
    ((shared_[j++] = static_cast<double>(values)), ...);
    check_shared();
  }

  /// With the shared parameters as a vector, in the same order.
  static Likelihood from_shared(const Eigen::Ref<const Eigen::VectorXd>& shared) {
    detail::require_size("Likelihood::from_shared", "the size of shared", shared.size(),
                         shared_count, "one per shared parameter");
    Likelihood result;
    std::copy_n(shared.data(), shared_count, result.shared_.data());
    result.check_shared();
    return result;
  }

  /// Whether from_shared accepts these values.
  static bool is_valid(const Eigen::Ref<const Eigen::VectorXd>& shared) {
    return shared.size() == shared_count &&
           detail::is_valid_for<D>(detail::with_slack_latents<D>(shared.data()), {});
  }

  /// The likelihood that shares its parameters and known values with `distribution`.
  static Likelihood from_distribution(const D& distribution) {
    Likelihood result;
    Latent f;
    detail::unlink_parameters<D, LinkTuple>(distribution, f.data(), result.shared_.data());
    result.known_ = Known(detail::as_rows(detail::known_of(distribution)));
    return result;
  }

  /// The same likelihood with these known values. If they vary, a batch must have a count for each
  /// of their rows, and a single count takes the first row.
  Likelihood given(const Known& values) const {
    const detail::KnownRows rows = rows_of(values);
    detail::check_known("Likelihood::given", detail::known_info_of<D>, rows, rows.size);
    Likelihood result = *this;
    result.known_ = values;
    return result;
  }

  /// The latent values that give the latent parameters of `distribution`.
  static Latent latent(const D& distribution) {
    Latent f;
    Shared shared;
    detail::unlink_parameters<D, LinkTuple>(distribution, f.data(), shared.data());
    return f;
  }

  /// The shared parameters.
  const Shared& shared() const { return shared_; }
  /// The known values; see given().
  const Known& known() const { return known_; }

  /// The distribution of a count with latent values f. Where f and a shared parameter together
  /// break the joint constraint, the shared one yields: GenPoisson gets lambda = -theta / 4.
  D distribution(const Latent& f) const {
    return detail::linked_distribution<D, LinkTuple>(f.data(), shared_.data(), known_rows(-1));
  }

  /// The same for one latent.
  D distribution(double f) const
    requires(latent_count == 1)
  {
    return detail::linked_distribution<D, LinkTuple>(&f, shared_.data(), known_rows(-1));
  }

  /// The log mass of one count.
  double logp(detail::CountArgument count, double f) const
    requires(latent_count == 1)
  {
    const Count y = count.exact();
    return run({.size = 1, .y = &y, .shared = shared_.data(), .f = {&f}, .known = known_rows(-1)},
               Pass::value);
  }

  /// The sum of the log masses.
  double logp(const Counts& y, const Input& f) const { return run(batch(y, f), Pass::value); }

  /// Also fills df with d logp / d f.
  double logp(const Counts& y, const Input& f, Output df) const {
    auto columns = batch(y, f);
    detail::check_output("df", df, f);
    for (int k = 0; k < latent_count; ++k) columns.gradient[detail::to_size(k)] = column(df, k);
    return run(columns, Pass::first);
  }

  /// Also fills d2f with the second derivative in each latent value.
  double logp(const Counts& y, const Input& f, Output df, Output d2f) const {
    auto columns = batch(y, f);
    detail::check_output("df", df, f);
    detail::check_output("d2f", d2f, f);
    for (int k = 0; k < latent_count; ++k) {
      columns.gradient[detail::to_size(k)] = column(df, k);
      columns.hessian[detail::to_size(detail::packed(k, k))] = column(d2f, k);
    }
    return run(columns, Pass::second);
  }

  /// Fills `each` with the log mass of every count, and returns their sum.
  double pointwise(const Counts& y, const Input& f, Eigen::Ref<Eigen::VectorXd> each) const {
    auto columns = batch(y, f);
    detail::require_size("Likelihood", "the size of each", each.size(), y.size(), "one per count");
    detail::check_apart("each", each.data(), f);
    columns.logp = each.data();
    return run(columns, Pass::value);
  }

  /// log P(Y <= y) for each count, under its row's distribution(); 0 for a missing one.
  Eigen::VectorXd logcdf(const Counts& y, const Input& f) const {
    return detail::log_tails<D, LinkTuple, false>(batch(y, f));
  }

  /// log P(Y > y), likewise.
  Eigen::VectorXd logsf(const Counts& y, const Input& f) const {
    return detail::log_tails<D, LinkTuple, true>(batch(y, f));
  }

  /// Sizes and fills `out` in one pass, and returns the sum of the log masses.
  double derivatives(const Counts& y, const Input& f, Derivatives& out) const {
    auto columns = batch(y, f);
    detail::resize(out, y.size(), Layout::size);
    columns.logp = out.logp.data();
    columns.write_derivatives_to(out.gradient.data(), out.packed_hessian.data());
    return run(columns, Pass::all);
  }

 private:
  static double run(const detail::BatchOf<D>& columns, Pass wanted) {
    return detail::run_kernel<D, LinkTuple>(columns, wanted);
  }

  template <class Matrix>
  static auto* column(Matrix& matrix, int k) {
    return matrix.data() + k * matrix.outerStride();
  }

  detail::BatchOf<D> batch(const Counts& y, const Input& f) const {
    detail::check_latents_shape("Likelihood", "f", f, y.size(), latent_count);
    detail::BatchOf<D> columns{
        .size = y.size(), .y = y.data(), .shared = shared_.data(), .known = known_rows(y.size())};
    for (int k = 0; k < latent_count; ++k) columns.f[detail::to_size(k)] = column(f, k);
    return columns;
  }

  // For a batch of this size, or for one count if that is -1.
  detail::KnownRows known_rows([[maybe_unused]] Eigen::Index size) const {
    if constexpr (!detail::HasKnown<D>) return {};
    const detail::KnownRows rows = size < 0 ? rows_of(known_).only(0) : rows_of(known_);
    detail::check_known("Likelihood", detail::known_info_of<D>, rows, size);
    return rows;
  }

  void check_shared() const {
    const auto parameters = detail::with_slack_latents<D>(shared_.data());
    if (!detail::is_valid_for<D>(parameters, {})) static_cast<void>(D::from_parameters(parameters));
  }

  Shared shared_;
  Known known_;
};

}  // namespace countdist
