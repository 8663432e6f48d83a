// The libFuzzer target for `load`; run.sh builds and runs it.

#include "storage/kinds.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(reinterpret_cast<const char*>(data), size);
  // Nearly every change would stop at the checksum, so most inputs get a right one.
  stored::read_any(size % 8 == 7 ? bytes : stored::sealed(bytes));
  return 0;
}
