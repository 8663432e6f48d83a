#include "support/output/outputs.hpp"

#ifndef _WIN32
#include <fcntl.h>
#include <unistd.h>
#endif

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <random>
#include <stdexcept>
#include <system_error>
#include <utility>

#include "support/text.hpp"

namespace example {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void cannot_write(const std::string& name) {
  throw std::system_error(errno, std::generic_category(), "cannot write " + name);
}

fs::path hidden_in(const fs::path& folder) {
  return folder / (".unfinished-" + std::to_string(std::random_device()()));
}

// Flushes a file before it is renamed, or a loss of power could leave an empty one in its place.
void reach_disk([[maybe_unused]] const std::string& path) {
#ifndef _WIN32
  const int file = ::open(path.c_str(), O_WRONLY);
  const bool is_safe = file >= 0 && fsync(file) == 0;
  if (file >= 0) close(file);
  if (!is_safe) cannot_write(path);
#endif
}

// Defers SIGINT, SIGHUP and SIGTERM until it is destroyed.
class Uninterrupted {
 public:
  Uninterrupted() {
    for (auto& [number, handler] : before_)
      handler = std::signal(number, [](int caught) { waiting = caught; });
  }
  Uninterrupted(const Uninterrupted&) = delete;
  Uninterrupted& operator=(const Uninterrupted&) = delete;
  ~Uninterrupted() {
    for (const auto& [number, handler] : before_) std::signal(number, handler);
    if (const int caught = std::exchange(waiting, 0); caught != 0) std::raise(caught);
  }

 private:
  static inline volatile std::sig_atomic_t waiting = 0;
  std::vector<std::pair<int, void (*)(int)>> before_{{SIGINT, nullptr},
#ifdef SIGHUP
                                                     {SIGHUP, nullptr},
#endif
                                                     {SIGTERM, nullptr}};
};

// A hidden folder in `folder`. It goes again with this object, as do empty folders made for it.
struct Staging : Uninterrupted {
  explicit Staging(const std::string& folder, const std::string& flag = "--out")
      : path(hidden_in(folder)), existing(folder) {
    try {
      for (; !existing.empty() && !fs::exists(fs::symlink_status(existing));
           existing = existing.parent_path())
        created.push_back(existing);
      fs::create_directories(path);
    } catch (const fs::filesystem_error& error) {
      clean_up();
      throw std::runtime_error("cannot write in " + folder + ": " + error.code().message() +
                               "; choose another folder with " + flag);
    }
  }
  ~Staging() { clean_up(); }

  void clean_up() const noexcept {
    std::error_code ignored;
    if (!path.empty()) fs::remove_all(path, ignored);
    for (const fs::path& made : created) {
      if (fs::is_directory(made, ignored)) fs::remove(made, ignored);  // only if it is empty
    }
  }

  fs::path path;
  fs::path existing;
  std::vector<fs::path> created;  // innermost first
};

}  // namespace

OutputFile::OutputFile(std::string name, const std::string& folder)
    : name_(std::move(name)), path_(hidden_in(folder).string()) {
  const Uninterrupted while_it_has_a_name;
  file_ = std::fopen(path_.c_str(), "w+bx");
  if (file_ == nullptr) cannot_write(name_);
  std::remove(path_.c_str());
}

OutputFile::~OutputFile() {
  std::fclose(file_);
  std::remove(path_.c_str());  // Windows keeps the name of an open file
}

void OutputFile::write(std::string_view text) {
  if (text.empty()) return;
  if (std::fwrite(text.data(), 1, text.size(), file_) != text.size()) cannot_write(name_);
}

void OutputFile::row(const std::vector<Cell>& cells) {
  line_.clear();
  append_csv_row(line_, cells);
  write(line_);
}

void OutputFile::save_as(const std::string& path) {
  if (std::fseek(file_, 0, SEEK_SET) != 0) cannot_write(name_);
  std::ofstream copy(path, std::ios::binary);
  std::array<char, 65'536> block{};
  while (copy && std::feof(file_) == 0 && std::ferror(file_) == 0)
    copy.write(block.data(),
               static_cast<std::streamsize>(std::fread(block.data(), 1, block.size(), file_)));
  copy.close();
  if (!copy || std::ferror(file_) != 0) cannot_write(name_);
}

// A staging folder is made and removed at once, so that a bad --out fails before a long fit.
Outputs::Outputs(std::string folder, std::vector<std::string> inputs)
    : folder_(std::move(folder)),
      inputs_(std::move(inputs)),
      existing_(Staging(folder_).existing.string()) {}

bool Outputs::is_input(const std::string& name) const {
  std::error_code ignored;
  return std::ranges::any_of(inputs_, [&](const std::string& input) {
    return fs::equivalent(fs::path(folder_) / name, input, ignored);
  });
}

OutputFile& Outputs::open(const std::string& name) {
  if (is_input(name)) {
    throw std::runtime_error(
        (fs::path(folder_) / name).string() +
        " is the input and would be replaced; choose another folder with --out");
  }
  if (std::ranges::count(files_, name, &OutputFile::name_) > 0)
    throw std::invalid_argument("Outputs: " + name + " is written twice");
  return files_.emplace_back(name, existing_);
}

void Outputs::write(const std::string& name, std::string_view text) { open(name).write(text); }

void Outputs::write(const std::string& name, const Sheet& sheet) {
  OutputFile& file = csv(name, sheet.names());
  for (const auto& cells : sheet.rows()) file.row(cells);
}

// The header tells an earlier run's file from one of the user's own.
void Outputs::write_if_any(const std::string& name, const Sheet& sheet) {
  if (!sheet.rows().empty()) return write(name, sheet);
  const fs::path target = fs::path(folder_) / name;
  std::string header;
  if (fs::is_regular_file(target)) std::getline(std::ifstream(target), header);
  if (header == join(sheet.names(), ",") && !is_input(name)) stale_.push_back(name);
}

OutputFile& Outputs::csv(const std::string& name, const std::vector<std::string>& header) {
  OutputFile& file = open(name);
  file.row({header.begin(), header.end()});
  return file;
}

OutputFile& Outputs::state(const std::string& path) {
  const fs::path target = fs::weakly_canonical(fs::absolute(path));
  return state_.emplace(target.string(),
                        Staging(target.parent_path().string(), "--state").existing.string());
}

std::string Outputs::commit() {
  Staging staging(folder_);
  for (OutputFile& file : files_) file.save_as((staging.path / file.name_).string());
  const std::string new_state = state_ ? state_->name_ + ".new" : "";
  if (state_) {
    fs::create_directories(fs::path(new_state).parent_path());
    state_->save_as(new_state);
    reach_disk(new_state);
  }

  std::vector<std::pair<fs::path, fs::path>> moved;
  const auto move = [&](const fs::path& from, const fs::path& to) {
    fs::rename(from, to);
    moved.emplace_back(from, to);
  };
  std::vector<std::string> paths;
  try {
    for (const OutputFile& file : files_) {
      const fs::path target = fs::path(folder_) / file.name_;
      paths.push_back(target.string());
      if (fs::is_directory(target)) {
        throw fs::filesystem_error("", std::make_error_code(std::errc::is_a_directory));
      }
      if (fs::exists(target)) move(target, staging.path / (file.name_ + ".earlier"));
      move(staging.path / file.name_, target);
    }
    if (state_) fs::rename(new_state, paths.emplace_back(state_->name_));
  } catch (const fs::filesystem_error& error) {
    std::string message = "cannot write " + paths.back() + ": " + error.code().message();
    for (; !moved.empty(); moved.pop_back()) {
      std::error_code failed;
      fs::rename(moved.back().second, moved.back().first, failed);
      if (failed && !staging.path.empty()) {
        message += "; earlier outputs are kept in " + std::exchange(staging.path, "").string();
      }
    }
    throw std::runtime_error(message);
  }
  std::error_code ignored;
  for (const std::string& name : stale_) fs::remove(fs::path(folder_) / name, ignored);
  return "Wrote " + join(paths) + "\n";
}

}  // namespace example
