// Stan Math's reverse mode. It adds members to Eigen's classes, so it must be included first.

#include <stan/math/rev/scal.hpp>
// Then the library.
#include "autodiff/derivatives.hpp"

namespace autodiff_test {

TEST_CASE("Stan Math's var goes through every family") {
  check_every_family([](const auto& function, const Point& at) {
    const std::array<stan::math::var, 3> p{at[0], at[1], at[2]};
    stan::math::var result = function(p);
    result.grad();
    const std::array all{result.val(), p[0].adj(), p[1].adj(), p[2].adj()};
    stan::math::recover_memory();
    return all;
  });
}

}  // namespace autodiff_test
