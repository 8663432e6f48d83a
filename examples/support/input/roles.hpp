#pragma once

#include <optional>
#include <string>

#include "support/input/evidence.hpp"

namespace example {

/// What each column of a file is for.
struct Roles {
  Columns key;     ///< together they name a row's item
  Columns counts;  ///< one, or the header's steps, or one for each item; none if rows are counted
  bool item_columns = false;  ///< each of `counts` is an item
  std::optional<std::size_t> group;
  Columns covariates;
  std::optional<Dates> dates;  ///< of the rows; without them the rows are in the file's order
  std::string step;            ///< --step, or what the kind of file implies
  std::string if_repeated;     ///< what to do if a date repeats; empty if nothing explains it
};

/// Weighs the evidence of all columns. If no reading stands out, it refuses with the candidates.
Roles assign_roles(Survey& survey, const Extras& extras);

/// The roles in a sentence or three, for the user.
std::string describe(const Roles& roles, const Survey& survey);

}  // namespace example
