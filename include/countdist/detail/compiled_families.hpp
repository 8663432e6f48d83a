#pragma once

// The compiled target also holds what the models ask of our own families. For each of them,
// COUNTDIST_COMPILED_FAMILIES declares or instantiates the template COUNTDIST_INSTANCE(D).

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

#define COUNTDIST_COMPILED_FAMILIES                                   \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(Poisson<>);                   \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(GenPoisson<>);                \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(NegBinomial<>);               \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(MultiStage<>);                \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(Hurdle<NegBinomial<>>);       \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(ZeroInflated<NegBinomial<>>); \
  COUNTDIST_TEMPLATE COUNTDIST_INSTANCE(ZeroInflated<Poisson<>>);

#else
#define COUNTDIST_COMPILED_FAMILIES
#endif
