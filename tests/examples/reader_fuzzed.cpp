#include "examples/scratch.hpp"
#include "fuzz/read_everything.hpp"

TEST_CASE("the fuzzer's seeds and findings are read or refused cleanly") {
  int files = 0;
  for (const auto& entry :
       std::filesystem::directory_iterator(COUNTDIST_SOURCE_DIR "/tests/fuzz/inputs")) {
    CAPTURE(entry.path().string());
    std::ifstream file(entry.path(), std::ios::binary);
    const std::string text(std::istreambuf_iterator<char>(file), {});
    for (std::size_t way = 0; way < test::ways; ++way) {
      CHECK_NOTHROW(test::read_one_way(text, way, 0));
      CHECK_NOTHROW(test::read_one_way(text, way, test::flags_for(text)));
    }
    ++files;
  }
  CHECK(files > 0);
}
