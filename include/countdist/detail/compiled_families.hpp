#pragma once

// The compiled target also holds what the models ask of our own families. For each of them,
// COUNTDIST_COMPILED_FAMILIES declares or instantiates the template COUNTDIST_INSTANCE(D).
// COUNTDIST_COMPILED_WITH_LIMITS does so for Censored<D> too, which shares most of D's code.

#if defined(COUNTDIST_COMPILED)

#include <countdist/distributions/gen_poisson.hpp>
#include <countdist/distributions/hurdle.hpp>
#include <countdist/distributions/multi_stage.hpp>
#include <countdist/distributions/neg_binomial.hpp>
#include <countdist/distributions/poisson.hpp>
#include <countdist/distributions/zero_inflated.hpp>

#if defined(COUNTDIST_SOURCE)
#define COUNTDIST_TEMPLATE template
#else
#define COUNTDIST_TEMPLATE extern template
#endif

#define COUNTDIST_EACH_FAMILY(Wrap)                                         \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(Wrap<Poisson<>>);                   \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(Wrap<GenPoisson<>>);                \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(Wrap<NegBinomial<>>);               \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(Wrap<MultiStage<>>);                \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(Wrap<Hurdle<NegBinomial<>>>);       \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(Wrap<ZeroInflated<NegBinomial<>>>); \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(Wrap<ZeroInflated<Poisson<>>>);

#else
#define COUNTDIST_EACH_FAMILY(Wrap)
#endif

#define COUNTDIST_COMPILED_FAMILIES COUNTDIST_EACH_FAMILY(std::type_identity_t)
#define COUNTDIST_COMPILED_WITH_LIMITS COUNTDIST_COMPILED_FAMILIES COUNTDIST_EACH_FAMILY(Censored)
