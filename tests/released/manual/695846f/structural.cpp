#include <countdist/distributions.hpp>
#include <countdist/structural.hpp>
#include <iostream>

#include "support/catch.hpp"

namespace released_695846f_structural {
namespace cd = countdist;

TEST_CASE("docs/structural.md of release 695846f") {
  {
    const std::vector<cd::Count> visits{52, 44, 41, 40, 47, 25, 21,          58, 47, 42,
                                        45, 49, 28, 22, 61, 49, cd::missing, 46, 55, 27,
                                        26, 66, 53, 50, 48, 57, 33,          25};
    const auto posterior = cd::fit_structural<cd::GenPoisson<>>(visits, {.periods = {7}});
    std::cout << cd::to_string(posterior.status) << '\n';
    for (const cd::ComponentPosterior& part : posterior.components)
      std::cout << part.name << " adds " << part.mean[27] << " +- " << part.sd[27]
                << " on the last day\n";

    cd::Rng rng(1);
    const cd::Forecast week = posterior.forecast(7, rng);
    std::cout << "90% quantile of the week's visits: " << week.sum().quantile(0.9) << '\n';

    CHECK(posterior.status == cd::Status::converged);
    CHECK(week.mean()[0] > 1.5 * week.mean()[6]);
  }

  cd::Rng rng(1);
  const cd::Season year{.period = 12, .sd = cd::Prior::fixed(0.3), .decay = cd::Prior::fixed(1)};
  const auto truth = cd::simulate_structural<cd::Poisson<>>(
      120, rng,
      {.components = {cd::Level{.sd = cd::Prior::fixed(0.05)}, year},
       .level = cd::Prior::fixed(4)});

  const auto fit =
      cd::fit_structural_laplace<cd::Poisson<>>(truth.counts, {.components = {cd::Level{}, year}});
  const auto j = fit.index("level_sd");
  std::cout << fit.values[j] << " +- " << fit.standard_errors[j] << ", " << fit.log_likelihood
            << '\n';

  CHECK_THAT(fit.values[j], test::WithinAbs(0.05, 0.03));
}

}  // namespace released_695846f_structural
