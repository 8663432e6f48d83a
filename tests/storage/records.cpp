// save and load: models go on as they were, and bad records are refused.

#include <filesystem>
#include <fstream>

#include "storage/kinds.hpp"
#include "support/catch.hpp"
#include "support/custom.hpp"

namespace stored {

using test::mentions;

std::string file_bytes(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

template <class Kind>
auto loaded(const std::string& bytes) {
  std::istringstream stream(bytes);
  return Kind::load(stream);
}

const std::string released = COUNTDIST_SOURCE_DIR "/tests/released/stored/";

TEST_CASE("a reloaded model of each kind continues bit for bit") {
  for_each_kind([]<class Kind>(Kind) {
    CAPTURE(Kind::name);
    const auto model = Kind::fit();
    const std::string bytes = bytes_of(model);
    const auto again = loaded<Kind>(bytes);
    CHECK(Kind::go_on(again) == Kind::go_on(model));
    std::array<cd::Rng, 2> engines;
    CHECK(Kind::draw(again, engines[0]) == Kind::draw(model, engines[1]));
    CHECK(bytes_of(again) == bytes);
    std::array<std::ostringstream, 2> printed;
    if constexpr (requires { printed[0] << model; }) {
      printed[0] << model;
      printed[1] << again;
      CHECK(printed[0].str() == printed[1].str());
    }
  });
}

TEST_CASE("a forecaster that is stored at every step ends as one that never was") {
  const auto check = []<class D, class... Links>(Counts y, const cd::Known& known = {}) {
    CAPTURE(D::name, y[0]);
    const cd::ForecasterFit fit =
        cd::fit_forecaster<D, Links...>(y, {.periods = {7}, .known = known});
    cd::Forecaster kept = fit;
    std::string bytes = bytes_of(fit);
    for (const cd::Count count :
         {y[0], cd::missing, cd::Count{40}, cd::Count{41}, cd::Count{39}, cd::Count{44}, y[1]}) {
      std::istringstream stream(bytes);
      auto model = cd::load<cd::Forecaster, D, Links...>(stream);
      CHECK(model.update(count) == kept.update(count));
      bytes = bytes_of(model);
    }
    CHECK(bytes == bytes_of(kept));
  };
  Counts wild = counts(30);
  wild[20] = 1'000'000'000;
  for (const Counts& y : {wild, Counts(20, 0), Counts{5, 0, 7}, counts(30, 3'000'000)}) {
    check.operator()<cd::Poisson<>>(y);
    check.operator()<cd::GenPoisson<>>(y);
    check.operator()<cd::NegBinomial<>>(y);
    check.operator()<cd::MultiStage<>>(y);
    check.operator()<cd::ZeroInflated<cd::NegBinomial<>>>(y);
  }
  check.operator()<cd::Poisson<>, cd::SoftplusLink>(counts(30));
  check.operator()<cd::Censored<cd::Poisson<>>>(counts(30), 44);
  check.operator()<test::Polya>(counts(30));
}

TEST_CASE("records follow each other in a stream, and an item's forecaster needs no pool") {
  const cd::StructuralPool pool = Pool::fit();
  cd::Forecaster item = pool.forecaster(shop(20)[2]);
  std::stringstream stream;
  cd::save(stream, item);
  cd::save(stream, Item::fit());
  cd::save(stream, pool);
  stream << "more";
  CHECK(cd::load<cd::Forecaster, cd::NegBinomial<>>(stream).update(7, rows(22, 1)) ==
        item.update(7, rows(22, 1)));
  const cd::ItemState state = Item::load(stream);
  CHECK(Pool::load(stream).resume(state, {}, 1, rows(20, 1)).step(0).logp(4) ==
        pool.forecast(shop(20)[0], 1, rows(20, 1)).step(0).logp(4));
  std::string rest;
  stream >> rest;
  CHECK(rest == "more");
}

TEST_CASE("a record has the bytes that the manual describes") {
  const cd::Hmm<cd::Poisson<>> model(Eigen::VectorXd::Ones(1), Eigen::MatrixXd::Ones(1, 1),
                                     {cd::Poisson(2.0)});
  const std::string bytes = bytes_of(model);
  CHECK(bytes.substr(0, 16) == std::string("\x89"
                                           "cdist\r\n\1\0\0\0\0\0\0\0",
                                           16));
  CHECK(static_cast<unsigned char>(bytes[16]) == bytes.size() / 8 - 4);
  CHECK(bytes.substr(24, 32) == std::string("\24\0\0\0\0\0\0\0Hmm of Poisson(rate)\0\0\0\0", 32));
  // As Python's zlib.crc32(b"12345678countdis") gives it.
  std::array<std::uint64_t, 2> words{};
  std::string("12345678countdis").copy(reinterpret_cast<char*>(words.data()), 16);
  CHECK(cd::detail::crc32(words) == 0x1cc93824);
}

TEST_CASE("another kind, family, link, component or version is refused by name") {
  const std::string bytes = bytes_of(Forecaster::fit());
  const auto read =
      [&]<class Model, class... Erased>(const cd::Components& components = {Market()}) {
        std::istringstream stream(bytes);
        cd::load<Model, Erased...>(stream, components);
      };
  using Own = Forecaster::Family;
  CHECK_THROWS_WITH((read.operator()<cd::Forecaster, cd::Poisson<>>()),
                    mentions("NegBinomial") && mentions("and not Forecaster of Poisson(rate)"));
  CHECK_THROWS_WITH((read.operator()<cd::Ar1Posterior, Own>()), mentions("holds Forecaster of"));
  CHECK_THROWS_WITH((read.operator()<cd::Forecaster, Own, cd::ProbitLink, cd::LogLink>()),
                    mentions("another link"));
  CHECK_THROWS_WITH((read.operator()<cd::Forecaster, Own>({})),
                    mentions("give the component market"));
  CHECK_THROWS_WITH((read.operator()<cd::Forecaster, Own>({Market{6}})),
                    mentions("market has changed"));
  std::string newer = bytes;
  newer[8] = 2;
  CHECK_THROWS_WITH(loaded<Forecaster>(sealed(newer)), mentions("version 2") && mentions("newer"));
  CHECK_THROWS_WITH(loaded<Forecaster>("date,count\n2024-01-01,5\n2024-01-02,7\n"),
                    mentions("holds no model"));
  std::ofstream closed;
  CHECK_THROWS_WITH(cd::save(closed, Hmm::fit()), mentions("cannot be written"));
  CHECK_THROWS_WITH(bytes_of(cd::ItemState()), mentions("no result"));
}

TEST_CASE("a record that is cut, damaged or oversized gets an error") {
  for_each_kind([]<class Kind>(Kind) {
    CAPTURE(Kind::name);
    const std::string bytes = file_bytes(released + Kind::name + ".bin");
    REQUIRE(read_any(bytes) == 1);
    for (std::size_t at = 0; at < bytes.size(); at += 1 + at / 16) {
      CAPTURE(at);
      CHECK_THROWS_AS(loaded<Kind>(bytes.substr(0, at)), std::runtime_error);
      std::string damaged = bytes;
      damaged[at] = static_cast<char>(damaged[at] ^ (1 << at % 8));
      CHECK_THROWS_AS(loaded<Kind>(damaged), std::runtime_error);
      // Any word may be a length, and a right checksum must not let it take the memory.
      for (const std::size_t high : {3U, 7U}) {
        damaged = bytes;
        damaged[at / 8 * 8 + high] = 0x7f;
        CHECK_NOTHROW(read_any(sealed(damaged)));
      }
    }
    CHECK_THROWS_WITH(loaded<Kind>(sealed(bytes + std::string(8, 0))), mentions("damaged"));
    CHECK_THROWS_WITH(loaded<Kind>(bytes.substr(0, 23) + '\1' + bytes.substr(24)),
                      mentions("cut short"));
  });
}

TEST_CASE("records that the fuzzer made are read or refused cleanly") {
  for (const auto& entry :
       std::filesystem::directory_iterator(COUNTDIST_SOURCE_DIR "/tests/fuzz/records")) {
    CAPTURE(entry.path().string());
    CHECK_NOTHROW(read_any(sealed(file_bytes(entry.path()))));
  }
}

TEST_CASE("the released records open, and go on as in the build that wrote them") {
  for_each_kind([]<class Kind>(Kind) {
    CAPTURE(Kind::name);
    const auto model = loaded<Kind>(file_bytes(released + Kind::name + ".bin"));
    std::ifstream expected(released + Kind::name + ".txt");
    cd::Rng rng;
    // Rounding can change a draw, and with it all later ones.
    for (const auto& [numbers, tolerance] :
         {std::pair(Kind::go_on(model), 1e-9), std::pair(Kind::draw(model, rng), 0.2)}) {
      for (const double number : numbers) {
        double then = 0;
        REQUIRE(expected >> then);
        CHECK_THAT(number, test::WithinRel(then, tolerance));
      }
    }
  });
}

// For a release with a new version of the format: see tests/released/README.md.
TEST_CASE("write one record of each kind into the current folder", "[.write][slow]") {
  for_each_kind([]<class Kind>(Kind) {
    const auto model = Kind::fit();
    std::ofstream record(Kind::name + std::string(".bin"), std::ios::binary);
    cd::save(record, model);
    std::ofstream expected(Kind::name + std::string(".txt"));
    expected.precision(17);
    cd::Rng rng;
    for (const Numbers& numbers : {Kind::go_on(model), Kind::draw(model, rng)}) {
      for (const double number : numbers) expected << number << '\n';
    }
    CHECK(expected.flush());
  });
}

}  // namespace stored
