// The libFuzzer target for the examples' reader; run.sh builds and runs it.

#include <cstdint>
#include <cstdio>
#include <fstream>
#include <string_view>

#include "read_everything.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  std::remove("input.csv");  // truncating a file makes some file systems wait for the disk
  std::ofstream("input.csv", std::ios::binary) << text;
  test::read_everything("input.csv", test::flags_for(text));
  return 0;
}
