#include "support/command.hpp"

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <iostream>

#include "support/input/series.hpp"

namespace example {
namespace {

struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
  UsageError(const std::string& option, const std::string& cause)
      : runtime_error(option + ": " + cause) {}
};

template <std::integral T>
T argument(const std::string& name, const std::string& text, T low, T high) {
  T value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || value < low || value > high) {
    throw UsageError(name, quote(text) + " is not a whole number from " + std::to_string(low) +
                               " to " + std::to_string(high));
  }
  return value;
}

double argument(const std::string& name, const std::string& text, double low, double high) {
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  if (text.empty() || *end != '\0' || !(value >= low && value <= high)) {
    throw UsageError(name,
                     quote(text) + " is not a number from " + number(low) + " to " + number(high));
  }
  return value;
}

template <class T>
std::vector<T> list_argument(const std::string& name, const std::string& text, T low, T high) {
  std::vector<T> values;
  if (text == "none") return values;
  for (const std::string& part : split_list(text))
    values.push_back(argument(name, part, low, high));
  return values;
}

template <class T>
std::string list_text(const std::vector<T>& values) {
  std::vector<std::string> parts(values.size());
  std::transform(values.begin(), values.end(), parts.begin(), [](T x) { return number(x); });
  return join(parts, ",");
}

std::string help_line(const std::string& usage, const std::string& help) {
  constexpr std::size_t width = 28;  // Of the column of names.
  const std::string gap = usage.size() < width ? std::string(width - usage.size(), ' ')
                                               : '\n' + std::string(width + 2, ' ');
  return "  " + usage + gap + help + '\n';
}

// How much of a file --describe shows.
constexpr std::size_t shown_rows = 10;
constexpr std::int64_t shown_columns = 6;

Cell shown(Count count) { return count == missing ? Cell("NA") : Cell(count); }

}  // namespace

Command::Command(const std::string& name, std::string description)
    : out("out/" + name), name_(name), description_(std::move(description)) {
  add("--out", "DIR", out, "Folder for the outputs", [this](const std::string& text) {
    if (text.empty()) throw UsageError("--out", "the folder's name is empty");
    out = text;
  });
  add("--seed", "N", "1", "Seed of the random numbers", [this](const std::string& text) {
    seed = argument<std::uint64_t>("--seed", text, 0, UINT64_MAX);
  });
}

void Command::add(const std::string& name, const std::string& type, const std::string& initial,
                  const std::string& help, std::function<void(const std::string&)> set) {
  options_.push_back(
      {name, type, initial.empty() ? help : help + " (default " + initial + ")", std::move(set)});
}

void Command::input(const std::string& help, Use use) {
  file_help_ = help + "; - for standard input";
  const std::size_t first = options_.size();
  flag("--describe", describe, "Say how the file is read, show its first values, and stop");
  option("--column", source.column, "Column of counts, by name or number");
  flag("--count-rows", source.count_rows,
       "Each row is one event, so count the rows; not with --column or --differences");

  flag("--differences", source.differences, "The counts are a running total; take its differences");
  add("--where", "COLUMN=VALUE ...", "", "Read only such rows; may be given several times",
      [this](const std::string& text) { source.where.push_back(text); });
  option("--date-column", source.date_column,
         "Column of dates, by name or number, or their parts, as year,month,day");
  option("--dated-by", source.dated_by, "Which end of its week or month a date is",
         {"start", "end"});
  if (use == Use::inventory) {
    option("--item-column", source.item_column, "Columns that name an item, as A or A,B");
  }
  option("--date-order", source.date_order, "Order of day, month and year", {"dmy", "mdy", "ymd"});
  option("--decimal", source.decimal, "Decimal mark", {"point", "comma"});
  option("--delimiter", source.delimiter, "What separates the cells",
         {"comma", "semicolon", "tab", "bar", "none"});
  option("--encoding", source.encoding, "Text encoding",
         {"utf-8", "utf-16le", "utf-16be", "windows-1252"});
  option("--header-line", source.header_line, "Line that holds the names; 0 for none", 0,
         1'000'000);
  option("--missing", source.missing_marks, "Further marks of a missing value, such as -1,999");
  flag("--round", source.round, "Round counts that are not whole");
  option("--negatives", source.negatives,
         "What a negative value is; net subtracts it within its step", {"missing", "zero", "net"});
  option("--step", source.step, "Period that each date stands for",
         {"minute", "hour", "day", "working-day", "week", "iso-week", "cdc-week", "month",
          "quarter", "year"});
  option("--repeats", source.repeats, "What to take when a date repeats", {"sum", "first", "last"});
  option("--absent", source.absent, "What a date without a row is", {"missing", "zero"});
  option("--far-dates", source.far_dates, "What to do with a date far from all others",
         {"drop", "keep"});
  if (use != Use::inventory) {
    flag("--ignore-dates", source.ignore_dates,
         "Take the rows as consecutive steps, in file order");
  }
  for (std::size_t k = first; k < options_.size(); ++k) options_[k].is_for_reader = true;
}

void Command::add_integer(const std::string& name, std::int64_t initial, const std::string& help,
                          std::int64_t low, std::int64_t high,
                          const std::function<void(std::int64_t)>& set) {
  add(name, "N", initial >= low && initial <= high ? std::to_string(initial) : "", help,
      [=](const std::string& text) { set(argument(name, text, low, high)); });
}

void Command::option(const std::string& name, double& value, const std::string& help, double low,
                     double high) {
  add(name, "X", value >= low && value <= high ? number(value) : "", help,
      [=, &value](const std::string& text) { value = argument(name, text, low, high); });
}

void Command::option(const std::string& name, std::string& value, const std::string& help,
                     const std::vector<std::string>& choices) {
  const std::string type = choices.empty() ? "TEXT" : join(choices, "|");
  add(name, type, value, help, [=, &value](const std::string& text) {
    const auto found = std::find_if(choices.begin(), choices.end(), [&](const std::string& choice) {
      return name_key(choice) == name_key(text);
    });
    if (!choices.empty() && found == choices.end()) {
      throw UsageError(name, quote(text) + " is not one of " + join(choices));
    }
    value = choices.empty() ? text : *found;
  });
}

void Command::option(const std::string& name, std::vector<std::string>& values,
                     const std::string& help) {
  add(name, "A,B,...", join(values, ","), help,
      [&values](const std::string& text) { values = split_list(text); });
}

void Command::option(const std::string& name, std::vector<int>& values, const std::string& help,
                     int low, int high) {
  add(name, "N,N,...", list_text(values), help,
      [=, &values](const std::string& text) { values = list_argument(name, text, low, high); });
}

void Command::option(const std::string& name, std::vector<double>& values, const std::string& help,
                     double low, double high) {
  add(name, "X,X,...", list_text(values), help,
      [=, &values](const std::string& text) { values = list_argument(name, text, low, high); });
}

void Command::flag(const std::string& name, bool& value, const std::string& help) {
  add(name, "", "", help, [name, &value](const std::string& text) {
    value = among(name_key(text), "true|t|yes|y|on|enable|1");
    if (!value && !among(name_key(text), "false|f|no|n|off|disable|0"))
      throw UsageError(name, quote(text) + " is not true or false");
  });
}

void Command::periods_option(std::optional<std::vector<double>>& periods) {
  add("--periods", "X,X,...", "", "Seasons in steps, or none; from the dates unless given",
      [&periods](const std::string& text) {
        periods = list_argument("--periods", text, 2.0, 1e8);
      });
}

void Command::daily_options(std::string& state, double& surprise_level) {
  option("--state", state,
         "File that keeps the model, so that a later run takes only the new rows");
  option("--surprise-level", surprise_level, "List the counts whose one-step tail is below this", 0,
         0.5);
}

void Command::introduce(const Series& series) const {
  std::cout << series.summary() << std::flush;
  if (!describe) return;
  std::vector<std::string> names{"", series.name};
  names.insert(names.end(), series.covariate_names.begin(), series.covariate_names.end());
  Sheet sheet(names);
  for (std::size_t t = 0; t < std::min(series.counts.size(), shown_rows); ++t) {
    std::vector<Cell> row{series.calendar.name(static_cast<std::int64_t>(t)),
                          shown(series.counts[t])};
    for (const std::vector<double>& covariate : series.covariates) row.emplace_back(covariate[t]);
    sheet.row(row);
  }
  std::cout << '\n' << sheet;
}

void Command::introduce(Inventory& inventory) const {
  std::cout << inventory.summary() << std::flush;
  if (!describe) return;
  std::vector<std::string> names{"item"};
  for (std::int64_t t = 0; t < std::min(inventory.steps(), shown_columns); ++t)
    names.push_back(inventory.calendar().name(t));
  Sheet sheet(names);
  inventory.rewind();
  for (Item item; sheet.rows().size() < shown_rows && inventory.next(item);) {
    std::vector<Cell> row{item.name};
    for (std::size_t t = 0; t + 1 < names.size(); ++t) row.push_back(shown(item.counts[t]));
    sheet.row(row);
  }
  std::cout << '\n' << sheet;
}

std::string Command::help() const {
  std::string general = help_line("-h,--help", "Print this help message and exit");
  std::string reading;
  for (const Option& one : options_)
    (one.is_for_reader ? reading : general) += help_line(one.name + " " + one.type, one.help);
  const std::string usage = description_ + "\nUsage: " + name_ + " [OPTIONS]";
  if (file_help_.empty()) return usage + "\n\nOptions:\n" + general;
  return usage + " FILE\n\nPositionals:\n" + help_line("FILE REQUIRED", file_help_) +
         "\nOptions:\n" + general + "\nReading the file (found from the file unless given):\n" +
         reading;
}

// An option's value follows an equals sign, or is the next argument, even if that starts with a
// hyphen. All after "--" is a file. Returns false for --help.
bool Command::parse(const std::vector<std::string>& arguments) {
  std::vector<std::string> files;
  for (auto next = arguments.begin(); next != arguments.end();) {
    const std::string& word = *next++;
    if (word == "-h" || word == "--help") return false;
    if (word == "--") {
      files.insert(files.end(), next, arguments.end());
      break;
    }
    if (word == "-" || !word.starts_with('-')) {
      files.push_back(word);
      continue;
    }
    const std::string name = word.substr(0, word.find('='));
    const auto found = std::ranges::find(options_, name, &Option::name);
    if (found == options_.end()) throw UsageError(name, "there is no such option");
    const bool is_flag = found->type.empty();
    if (!is_flag && name != "--where" && given(name)) throw UsageError(name, "it is given twice");
    if (!is_flag && word == name && next == arguments.end())
      throw UsageError(name, "its value is missing");
    found->set(word != name ? word.substr(name.size() + 1) : is_flag ? "true" : *next++);
    given_.push_back(name);
  }
  const std::size_t wanted = file_help_.empty() ? 0 : 1;
  if (files.size() < wanted) throw UsageError("FILE is required");
  if (files.size() > wanted) throw UsageError(quote(files[wanted]) + " was not expected");
  if (wanted > 0) source.path = files[0];
  for (const std::string other : {"--column", "--differences"}) {
    if (given("--count-rows") && given(other)) throw UsageError(other + " excludes --count-rows");
  }
  return true;
}

int Command::run(int argc, const char* const* argv, const std::function<void()>& body) {
  const auto complain = [&](const std::string& message, int code) {
    std::cout.exceptions(std::ios::goodbit);
    std::cout.flush();
    std::cerr << name_ + ": " + printable(message) +
                     '\n';  // in one piece, as processes may share it
    return code;
  };
  try {
    std::cout.exceptions(std::ios::badbit);
    if (parse({argv + std::min(argc, 1), argv + argc})) {
      if (holds_pipe) source = held_if_pipe(source);
      body();
    } else {
      std::cout << help();
    }
    std::cout.flush().exceptions(std::ios::goodbit);
    return 0;
  } catch (const UsageError& error) {
    return complain(error.what() + std::string("; see --help"), 2);
  } catch (const std::bad_alloc&) {
    return complain("out of memory", 1);
  } catch (const std::exception& error) {
    return complain(std::cout.bad() ? "cannot write to standard output" : error.what(), 1);
  }
}

}  // namespace example
