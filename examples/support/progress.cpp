#include "support/progress.hpp"

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

#include <chrono>
#include <cstdio>
#include <utility>

#include "support/text.hpp"

namespace example {
namespace {

constexpr std::int64_t first_delay = 500;  // In milliseconds, so that short work shows no bar.
constexpr std::int64_t redraw_delay = 100;
constexpr std::size_t bar_width = 24;

std::int64_t milliseconds_now() {
  const auto now = std::chrono::steady_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::milliseconds>(now).count();
}

}  // namespace

Progress::Progress(std::string label)
    : label_(std::move(label)),
      terminal_(isatty(fileno(stderr)) != 0),
      next_draw_(milliseconds_now() + first_delay) {}

Progress::~Progress() {
  if (drawn_) std::fputs("\r\033[K", stderr);
}

void Progress::show(double share) {
  if (!terminal_ || milliseconds_now() < next_draw_) return;
  next_draw_ = milliseconds_now() + redraw_delay;
  std::string bar(static_cast<std::size_t>(bar_width * share), '#');
  bar.resize(bar_width, '.');
  std::fprintf(stderr, "\r%s [%s] %s\033[K", printable(label_, 44).c_str(), bar.c_str(),
               percent(share, 0).c_str());
  drawn_ = true;
}

}  // namespace example
