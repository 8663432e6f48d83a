#include "examples/scratch.hpp"
#include "fuzz/read_everything.hpp"

TEST_CASE("the fuzzer's seeds and findings are read or refused cleanly") {
  int files = 0;
  for (const auto& entry :
       std::filesystem::directory_iterator(COUNTDIST_SOURCE_DIR "/tests/fuzz/inputs")) {
    CAPTURE(entry.path().string());
    std::ifstream file(entry.path(), std::ios::binary);
    const std::string text(std::istreambuf_iterator<char>(file), {});
    CHECK_NOTHROW(test::read_everything(entry.path().string(), 0));
    CHECK_NOTHROW(test::read_everything(entry.path().string(), test::flags_for(text)));
    ++files;
  }
  CHECK(files > 0);
}
