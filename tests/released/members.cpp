// run.sh turns each entry of members.txt into an assertion, in members.inc.

#include <countdist/countdist.hpp>
#include <countdist/distributions/battery.hpp>
#include <countdist/distributions/custom.hpp>

namespace released_members {
using namespace countdist;

struct Mass {
  static constexpr std::array parameters = {ParameterInfo::positive("rate")};

  template <class T>
  static T logp(Count y, const T& rate) {
    return static_cast<double>(y) * log(rate) - rate - log_factorial(y);
  }
};

#include "members.inc"

// Its engine follows a pack of links, and so can only be deduced.
using Simulator = StructuralSimulation (*)(Eigen::Index, Rng&, const StructuralOptions&);
static_assert(sizeof(static_cast<Simulator>(&simulate_structural<Poisson<>>)) > 0);

// The cast of docs/install.md.
using LogMassOf = double (Poisson<>::*)(detail::CountArgument) const;
static_assert(sizeof(static_cast<LogMassOf>(&Poisson<>::logp)) > 0);

}  // namespace released_members
