// One Baum-Welch iteration on one core, beside its peers'; and the memory of a long fit.
//
//   bench_hmm [--no-peer]   nanoseconds per observation
//   bench_hmm --channels    the same with 10 channels, beside hmmlearn's; and with a covariate
//   bench_hmm --memory      ten million observations at 8 states

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <string>
#include <string_view>
#include <vector>

#include <countdist/distributions.hpp>
#include <countdist/hmm.hpp>

#include "bench/measure.hpp"

namespace cd = countdist;

namespace {

double rate(int state) { return 3 * std::pow(state + 1, 1.5); }

// The series of pomegranate_hmm.py: runs of 20 counts from states drawn at random.
std::vector<cd::Count> runs(int states, std::size_t length) {
  cd::Rng rng(0);
  std::vector<cd::Count> y(length);
  for (std::size_t first = 0; first < length; first += 20) {
    const auto state = static_cast<int>(rng() % static_cast<unsigned>(states));
    const cd::Poisson emission(rate(state));
    for (std::size_t t = first; t < first + 20; ++t) y[t] = emission.sample(rng);
  }
  return y;
}

template <class D>
cd::Hmm<D> start(int states) {
  Eigen::MatrixXd transition = Eigen::MatrixXd::Constant(states, states, 0.1 / (states - 1));
  transition.diagonal().setConstant(0.9);
  std::vector<D> emissions;
  emissions.reserve(static_cast<std::size_t>(states));
  for (int k = 0; k < states; ++k) emissions.push_back(D::from_moments(1.1 * rate(k), 2 * rate(k)));
  return {Eigen::VectorXd::Constant(states, 1.0 / states), transition, emissions};
}

// As the peer's driver does it: five iterations less one, so that setting up cancels.
template <class D>
double iteration_ns(const cd::Hmm<D>& model, const typename cd::Hmm<D>::AnySeries& y, double steps,
                    const Eigen::MatrixXd& covariates = {}) {
  const auto time = [&](int iterations) {
    const cd::BaumWelchOptions options{
        .max_iterations = iterations, .tolerance = 0, .transition_covariates = covariates};
    return bench::seconds([&] { cd::baum_welch(model, y, options); }, model.states() <= 8 ? 7 : 2);
  };
  return (time(5) - time(1)) / 4 / steps * 1e9;
}

template <class D>
double iteration_ns(int states, const std::vector<cd::Count>& y) {
  return iteration_ns(start<D>(states), y, static_cast<double>(y.size()));
}

void speed(bool with_peer) {
  std::puts("ns per observation of one iteration");
  std::puts("states  Poisson  NegBinomial  GenPoisson  pomegranate  ratio");
  for (const int states : {2, 4, 8, 16, 30}) {
    const std::vector<cd::Count> y = runs(states, 200'000);
    const double poisson = iteration_ns<cd::Poisson<>>(states, y);
    std::printf("%6d %8.1f %12.1f %11.1f", states, poisson,
                iteration_ns<cd::NegBinomial<>>(states, y),
                iteration_ns<cd::GenPoisson<>>(states, y));
    if (with_peer && (states == 2 || states == 4 || states == 8)) {
      const double peer = bench::peer("/usr/bin/python3 '" COUNTDIST_SOURCE_DIR
                                      "/tests/bench/pomegranate_hmm.py' " +
                                      std::to_string(states));
      std::printf(" %12.0f %6.0f", peer, peer / poisson);
    }
    std::puts("");
  }
}

// The series of hmmlearn_hmm.py: the states of `runs`, with each channel's rates rotated by one.
void channels() {
  constexpr int states = 4;
  constexpr int width = 10;
  constexpr int length = 200'000;
  cd::Rng rng(0);
  Eigen::MatrixX<cd::Count> y(length, width);
  for (int t = 0, state = 0; t < length; ++t) {
    if (t % 20 == 0) state = static_cast<int>(rng() % states);
    for (int c = 0; c < width; ++c) y(t, c) = cd::Poisson(rate((state + c) % states)).sample(rng);
  }
  std::vector<cd::Channels<cd::Poisson<>>> emissions(states);
  for (int k = 0; auto& own : emissions) {
    for (int c = 0; c < width; ++c) own.emplace_back(1.1 * rate((k + c) % states));
    ++k;
  }
  const auto one = start<cd::Poisson<>>(states);
  const double own = iteration_ns(cd::Hmm(one.initial(), one.transition(), emissions), y, length);
  // `python` is the one on the PATH, which must have hmmlearn.
  const double peer = bench::peer("python '" COUNTDIST_SOURCE_DIR "/tests/bench/hmmlearn_hmm.py'");
  std::printf("ns per step of one iteration, at 4 states\n");
  std::printf("10 channels: %.0f; hmmlearn %.0f; ratio %.1f\n", own, peer, peer / own);

  const cd::Hmm moved(one.initial(), one.transition(), one.emissions(), {},
                      {Eigen::MatrixXd::Zero(states, states)});
  for (const int period : {24, length}) {
    Eigen::MatrixXd x(length, 1);
    for (int t = 0; t < length; ++t) x(t) = std::sin(t % period);
    std::printf("1 channel, a transition covariate with %d values: %.0f\n", period,
                iteration_ns(moved, runs(states, length), length, x));
  }
}

// The peak only rises, so the steps go from the leanest to the largest.
void memory() {
  const std::vector<cd::Count> y = runs(8, 10'000'000);
  const auto model = start<cd::Poisson<>>(8);
  const auto step = [](const char* name, const auto& work) {
    const double taken = bench::seconds(work);
    std::printf("%-26s %7.2f %8.1f\n", name, taken, bench::peak_megabytes());
  };
  std::puts("10,000,000 counts, 8 states  seconds  peak MB");
  step("the counts alone", [] {});
  step("log_likelihood", [&] { model.log_likelihood(y); });
  step("baum_welch, 5 iterations",
       [&] { cd::baum_welch(model, y, {.max_iterations = 5, .tolerance = 0}); });
  step("fit_hmm", [&] {
    const auto fit = cd::fit_hmm<cd::Poisson<>>(y, {.states = 8, .threads = 1});
    double error = 0;
    int k = 0;
    for (const auto& emission : fit.model.emissions()) {
      error = std::max(error, std::abs(emission.mean() / rate(k++) - 1));
    }
    std::printf("  (%s; rates within %.2f%% of the truth)\n", cd::to_string(fit.status).data(),
                100 * error);
  });
  step("viterbi", [&] { model.viterbi(y); });
  step("smooth", [&] { model.smooth(y); });
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  const std::string_view flag = argc > 1 ? argv[1] : "";
  if (flag == "--memory") {
    memory();
  } else if (flag == "--channels") {
    channels();
  } else {
    speed(flag != "--no-peer");
  }
}
