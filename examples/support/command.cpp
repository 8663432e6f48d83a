#include "support/command.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <iostream>

#include "support/text.hpp"

namespace example {
namespace {

// CLI11's own conversions read 010 as 8 and wrap negative numbers into unsigned ones.
template <std::integral T>
T argument(const std::string& name, const std::string& text, T low, T high) {
  T value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || value < low || value > high) {
    throw CLI::ValidationError(name, quote(text) + " is not a whole number from " +
                                         std::to_string(low) + " to " + std::to_string(high));
  }
  return value;
}

double argument(const std::string& name, const std::string& text, double low, double high) {
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  if (text.empty() || *end != '\0' || !(value >= low && value <= high)) {
    throw CLI::ValidationError(
        name, quote(text) + " is not a number from " + number(low) + " to " + number(high));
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

}  // namespace

struct Command::Parser {
  CLI::App app;
  std::string group = "Options";

  void add(const std::string& name, const std::string& type, const std::string& initial,
           const std::string& help, const std::function<void(const std::string&)>& set) {
    app.add_option_function<std::string>(
           name, set, initial.empty() ? help : help + " (default " + initial + ")")
        ->type_name(type)
        ->group(group);
  }
};

Command::Command(const std::string& name, const std::string& description)
    : out("out/" + name), parser_(std::make_unique<Parser>()) {
  parser_->app.name(name)->description(description);
  parser_->app.get_help_ptr()->group(parser_->group);
  parser_->add("--out", "DIR", out, "Folder for the outputs", [this](const std::string& text) {
    if (text.empty()) throw CLI::ValidationError("--out", "the folder's name is empty");
    out = text;
  });
  parser_->add("--seed", "N", "1", "Seed of the random numbers", [this](const std::string& text) {
    seed = argument<std::uint64_t>("--seed", text, 0, UINT64_MAX);
  });
}

Command::~Command() = default;

void Command::input(const std::string& help, Use use) {
  parser_->app.add_option("FILE", source.path, help + "; - for standard input")
      ->required()
      ->type_name("");
  parser_->group = "Reading the file (found from the file unless given)";
  flag("--describe", describe, "Say how the file is read, show its first values, and stop");
  option("--column", source.column, "Column of counts, by name or number");
  flag("--count-rows", source.count_rows, "Each row is one event, so count the rows");
  parser_->app.get_option("--count-rows")->excludes("--column");
  flag("--differences", source.differences, "The counts are a running total; take its differences");
  parser_->app.get_option("--count-rows")->excludes("--differences");
  parser_->app
      .add_option("--where", source.where, "Read only such rows; may be given several times")
      ->type_name("COLUMN=VALUE")
      ->allow_extra_args(false)
      ->group(parser_->group);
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
  parser_->group = "Options";
}

void Command::add_integer(const std::string& name, std::int64_t initial, const std::string& help,
                          std::int64_t low, std::int64_t high,
                          const std::function<void(std::int64_t)>& set) {
  parser_->add(name, "N", initial >= low && initial <= high ? std::to_string(initial) : "", help,
               [=](const std::string& text) { set(argument(name, text, low, high)); });
}

void Command::option(const std::string& name, double& value, const std::string& help, double low,
                     double high) {
  parser_->add(name, "X", value >= low && value <= high ? number(value) : "", help,
               [=, &value](const std::string& text) { value = argument(name, text, low, high); });
}

void Command::option(const std::string& name, std::string& value, const std::string& help,
                     const std::vector<std::string>& choices) {
  const std::string type = choices.empty() ? "TEXT" : join(choices, "|");
  parser_->add(name, type, value, help, [=, &value](const std::string& text) {
    const auto found = std::find_if(choices.begin(), choices.end(), [&](const std::string& choice) {
      return name_key(choice) == name_key(text);
    });
    if (!choices.empty() && found == choices.end()) {
      throw CLI::ValidationError(name, quote(text) + " is not one of " + join(choices));
    }
    value = choices.empty() ? text : *found;
  });
}

void Command::option(const std::string& name, std::vector<std::string>& values,
                     const std::string& help) {
  parser_->add(name, "A,B,...", join(values, ","), help,
               [&values](const std::string& text) { values = split_list(text); });
}

void Command::option(const std::string& name, std::vector<int>& values, const std::string& help,
                     int low, int high) {
  parser_->add(name, "N,N,...", list_text(values), help, [=, &values](const std::string& text) {
    values = list_argument(name, text, low, high);
  });
}

void Command::option(const std::string& name, std::vector<double>& values, const std::string& help,
                     double low, double high) {
  parser_->add(name, "X,X,...", list_text(values), help, [=, &values](const std::string& text) {
    values = list_argument(name, text, low, high);
  });
}

void Command::flag(const std::string& name, bool& value, const std::string& help) {
  parser_->app.add_flag(name, value, help)->group(parser_->group);
}

void Command::periods_option(std::optional<std::vector<double>>& periods) {
  parser_->add("--periods", "X,X,...", "", "Seasons in steps, or none; from the dates unless given",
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

std::string Command::name() const { return parser_->app.get_name(); }

bool Command::given(const std::string& name) const { return parser_->app.count(name) > 0; }

int Command::run(int argc, const char* const* argv, const std::function<void()>& body) {
  const std::string name = parser_->app.get_name() + ": ";
  const auto complain = [&](const std::string& message, int code) {
    std::cout.exceptions(std::ios::goodbit);
    std::cout.flush();
    std::cerr << name + printable(message) + '\n';  // in one piece, as processes may share it
    return code;
  };
  try {
    std::cout.exceptions(std::ios::badbit);
    try {
      parser_->app.parse(argc, argv);
      if (holds_pipe) source = held_if_pipe(source);
      body();
    } catch (const CLI::CallForHelp&) {
      std::cout << parser_->app.help();
    }
    std::cout.flush().exceptions(std::ios::goodbit);
    return 0;
  } catch (const CLI::ParseError& error) {
    // Some versions of CLI11 begin with the program's name themselves.
    const std::string message = error.what();
    return complain(message.substr(message.starts_with(name) ? name.size() : 0) + "; see --help",
                    2);
  } catch (const std::bad_alloc&) {
    return complain("out of memory", 1);
  } catch (const std::exception& error) {
    return complain(std::cout.bad() ? "cannot write to standard output" : error.what(), 1);
  }
}

}  // namespace example
