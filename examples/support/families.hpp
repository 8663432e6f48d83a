#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <countdist/distributions/censored.hpp>
#include <countdist/distributions/gen_poisson.hpp>
#include <countdist/distributions/hurdle.hpp>
#include <countdist/distributions/multi_stage.hpp>
#include <countdist/distributions/neg_binomial.hpp>
#include <countdist/distributions/poisson.hpp>
#include <countdist/distributions/zero_inflated.hpp>

namespace example {

/// The choices of --family.
inline std::vector<std::string> family_names() {
  return {"poisson", "genpoisson", "negbinomial", "multistage", "zip", "zinb", "hurdle"};
}

/// Returns job.operator()<D>() for the distribution D that one of family_names() stands for.
template <class Job>
auto with_family(std::string_view name, const Job& job) {
  namespace cd = countdist;
  if (name == "poisson") return job.template operator()<cd::Poisson<>>();
  if (name == "genpoisson") return job.template operator()<cd::GenPoisson<>>();
  if (name == "negbinomial") return job.template operator()<cd::NegBinomial<>>();
  if (name == "multistage") return job.template operator()<cd::MultiStage<>>();
  if (name == "zinb") return job.template operator()<cd::ZeroInflated<cd::NegBinomial<>>>();
  if (name == "hurdle") return job.template operator()<cd::Hurdle<cd::NegBinomial<>>>();
  return job.template operator()<cd::ZeroInflated<cd::Poisson<>>>();
}

/// The same, with Censored<D> if the counts have limits.
template <class Job>
auto with_family(std::string_view name, bool censored, const Job& job) {
  if (!censored) return with_family(name, job);
  return with_family(name,
                     [&]<class D>() { return job.template operator()<countdist::Censored<D>>(); });
}

}  // namespace example
