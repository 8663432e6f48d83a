#include "support/input/lines.hpp"

#include <cerrno>
#include <filesystem>

namespace example {
namespace {

using namespace std::string_view_literals;

void append_utf8(std::string& text, std::uint32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned more = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>((0xFF80U >> more) | (code >> (6 * more)));
  for (unsigned i = more; i-- > 0;) text += static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3FU));
}

bool is_utf8(std::string_view text) {
  while (!text.empty() && utf8_length(text) > 0) text.remove_prefix(utf8_length(text));
  return text.empty();
}

// Where Windows-1252 departs from Latin-1: bytes 0x80 to 0x9F.
constexpr std::u16string_view windows_1252 =
    u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
static_assert(windows_1252.size() == 32);

static_assert(limits::line_bytes == 16 << 20 && limits::pipe_bytes == 2LL << 30,
              "as the errors say");
constexpr std::size_t block_size = std::size_t{1} << 16U;

std::shared_ptr<std::FILE> open_file(const std::string& path) {
  if (std::FILE* file = std::fopen(path.c_str(), "rb"))
    return {file, [](std::FILE* opened) { std::fclose(opened); }};
  throw InputError(path, 0, "cannot open it: " + std::generic_category().message(errno));
}

std::string next_block(std::FILE* file, const std::string& path) {
  std::string bytes(block_size, '\0');
  bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file));
  if (std::ferror(file) == 0) return bytes;
  throw InputError(path, 0, "cannot read it: " + std::generic_category().message(errno));
}

}  // namespace

bool is_pipe(const std::string& path) {
  std::error_code unknown;
  return path == "-" || std::filesystem::is_other(path, unknown);
}

Source held_if_pipe(Source source) {
  if (source.bytes || !is_pipe(source.path)) return source;
  const auto file = source.path == "-" ? nullptr : open_file(source.path);
  if (!file) source.path = "standard input";
  std::string bytes;
  for (std::string block; !(block = next_block(file ? file.get() : stdin, source.path)).empty();) {
    bytes += block;
    if (std::ssize(bytes) > limits::pipe_bytes)
      throw InputError(source.path, 0, "a pipe may hold at most 2 GiB; save it as a file");
  }
  source.bytes = std::make_shared<const std::string>(std::move(bytes));
  return source;
}

LineReader::LineReader(const Source& source)
    : path_(source.path), encoding_(source.encoding), held_(source.bytes) {
  if (!held_) file_ = open_file(path_);
  detect_encoding();
}

std::string LineReader::read_block() {
  std::string bytes = held_ ? held_->substr(taken_, block_size) : next_block(file_.get(), path_);
  taken_ += bytes.size();
  return bytes;
}

void LineReader::detect_encoding() {
  const std::string bytes = read_block();
  for (const auto magic : {"PK\x03\x04"sv, "\xD0\xCF\x11\xE0"sv, "\x1F\x8B"sv}) {
    if (bytes.starts_with(magic))
      throw InputError(path_, 1,
                       "this is a workbook or an archive, not text; save it as CSV, or unpack it");
  }
  if (encoding_.empty()) {
    // Digits and delimiters in UTF-16 have a zero byte, always on the same side. That side must
    // have four times the zeros of the other, plus an eighth of all bytes.
    std::size_t even = 0;
    std::size_t odd = 0;
    for (std::size_t i = 0; i < bytes.size(); ++i)
      (i % 2 == 0 ? even : odd) += bytes[i] == 0 ? 1U : 0U;
    if (std::max(even, odd) > bytes.size() / 8 + 4 * std::min(even, odd))
      encoding_ = odd > even ? "utf-16le" : "utf-16be";
    if (bytes.starts_with("\xFF\xFE")) encoding_ = "utf-16le";
    if (bytes.starts_with("\xFE\xFF")) encoding_ = "utf-16be";
  }
  append(bytes);
  if (buffer_.starts_with("\uFEFF")) {
    start_ = 3;
    if (encoding_.empty()) encoding_ = "utf-8";
  }
}

void LineReader::append(const std::string& bytes) {
  if (!encoding_.starts_with("utf-16")) {
    buffer_ += bytes;
    return;
  }
  undecoded_ += bytes;
  const std::size_t high = encoding_ == "utf-16le" ? 1 : 0;
  const auto unit = [&](std::size_t i) {
    return 256U * static_cast<unsigned char>(undecoded_[i + high]) +
           static_cast<unsigned char>(undecoded_[i + 1 - high]);
  };
  std::size_t i = 0;
  for (; i + 2 <= undecoded_.size(); i += 2) {
    std::uint32_t code = unit(i);
    if (code >> 10U == 0x36) {  // the first of a surrogate pair
      if (i + 4 > undecoded_.size()) break;
      if (unit(i + 2) >> 10U == 0x37) {
        i += 2;
        code = 0x10000 + ((code & 0x3FFU) << 10U) + (unit(i) & 0x3FFU);
      }
    }
    append_utf8(buffer_, code);  // a lone surrogate fails the check of its line
  }
  undecoded_.erase(0, i);
}

std::string_view LineReader::decode(std::string_view line, Warnings& warnings) {
  unsigned unusual = 0;  // its top bit is set by a zero byte and by any outside ASCII
  for (const char c : line) unusual |= static_cast<unsigned char>(c | (c - 1));
  if (unusual < 0x80) return line;

  if (line.find('\0') != std::string_view::npos)
    throw InputError(path_, number_,
                     "a zero byte, so this is not text in UTF-8, UTF-16 or Windows-1252; "
                     "save it as CSV in UTF-8, or give --encoding");
  const bool valid = is_utf8(line);
  if (encoding_.empty()) {
    guessed_ = true;
    encoding_ = valid ? "utf-8" : "windows-1252";
    if (!valid)
      warnings.add("encoding", number_, "the text is not UTF-8, so it is read as Windows-1252");
  }
  if (encoding_ != "windows-1252") {
    if (valid) return line;
    throw InputError(path_, number_,
                     "the text is not valid " + encoding_ +
                         (guessed_ ? ", unlike the lines above" : "") +
                         "; save it again, or give --encoding");
  }
  if (valid && guessed_) return line;  // Windows-1252 text is hardly ever valid UTF-8
  decoded_.clear();
  for (const char c : line) {
    const std::uint32_t byte = static_cast<unsigned char>(c);
    append_utf8(decoded_, byte >> 5U == 4 ? windows_1252[byte - 0x80] : byte);
  }
  return decoded_;
}

bool LineReader::next(std::string_view& line, Warnings& warnings) {
  for (std::size_t length = 0;;) {
    if (after_return_ && start_ < buffer_.size()) {
      if (buffer_[start_] == '\n') ++start_;
      after_return_ = false;
    }
    const std::string_view rest = std::string_view(buffer_).substr(start_);
    while (length < rest.size() && rest[length] != '\n' && rest[length] != '\r') ++length;
    if (length > limits::line_bytes)
      throw InputError(path_, number_ + 1, "the line is longer than the limit of 16 MiB");
    if (length < rest.size()) {
      after_return_ = rest[length] == '\r';
      start_ += length + 1;
      ++number_;
      line = decode(rest.substr(0, length), warnings);
      return true;
    }
    buffer_.erase(0, start_);
    start_ = 0;
    const std::string bytes = read_block();
    append(bytes);
    if (!bytes.empty()) continue;
    if (!undecoded_.empty())
      throw InputError(path_, number_ + 1, "the file ends inside a UTF-16 character");
    if (buffer_.empty() || buffer_ == "\x1A") return false;  // DOS ends a file with Ctrl-Z
    buffer_ += '\n';
  }
}

}  // namespace example
