#include <countdist/countdist.hpp>
#include <iostream>

#include "support/catch.hpp"

namespace released_695846f_network {
namespace cd = countdist;

TEST_CASE("docs/network.md of release 695846f") {
  const cd::Layer output{.weights = Eigen::MatrixXd{{0.1}},
                         .bias = Eigen::VectorXd{{1.0}}};  // outputs by inputs
  cd::Network<cd::Poisson<>> model({output});  // a second argument would give the likelihood

  std::vector<cd::Layer> layers = model.layers();
  layers.back().bias[0] += std::log(1.1);  // ten per cent more arrivals
  model.set_layers(layers);
  const Eigen::MatrixXd noon{{12.0}};
  std::cout << model.latents(noon)(0, 0) << ' ' << model.predict(noon)[0].mean() << '\n';

  CHECK_THAT(model.latents(noon)(0, 0), test::WithinAbs(2.2 + std::log(1.1), 1e-6));
}

}  // namespace released_695846f_network
