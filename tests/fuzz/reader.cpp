// The libFuzzer target for the examples' reader; run.sh builds and runs it.

#include <cstdint>
#include <string_view>

#include "read_everything.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  const std::size_t flags = test::flags_for(text);
  test::read_one_way(text, flags / 2 % test::ways, flags);
  return 0;
}
