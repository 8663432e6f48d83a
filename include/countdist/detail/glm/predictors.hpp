#pragma once

// Which parameters of a family a regression models, and by which columns.

#include <countdist/detail/design/rows.hpp>
#include <countdist/detail/likelihood/recast_likelihood.hpp>
#include <countdist/regression/linear_options.hpp>

namespace countdist::detail {

inline std::vector<std::string> parameter_names(const AnyLikelihood& likelihood) {
  std::vector<std::string> names;
  for (const ParameterInfo& info : likelihood.info) names.emplace_back(info.name);
  return names;
}

/// The family with every parameter that has a predictor as a latent, and without the fixed ones.
inline RecastLikelihood recast(std::string_view function, const AnyLikelihood& whole,
                               const std::vector<Predictor>& predictors,
                               const std::vector<std::pair<std::string, double>>& fixed = {}) {
  List roles(whole.size(), Role::shared);
  std::fill_n(roles.begin(), whole.latents, Role::latent);
  Vector values(whole.size());
  for (int k = 0; k < whole.size(); ++k) values[k] = whole.info[to_size(k)].typical;
  const std::vector<std::string> names = parameter_names(whole);
  for (const Predictor& predictor : predictors)
    roles[index_of(function, names, predictor.parameter)] = Role::latent;
  for (const auto& [name, value] : fixed) {
    if (whole.shared_count() == 0)
      fail<std::invalid_argument>(function,
                                  name + " cannot be fixed, as the family has no shared parameter");
    const Index k =
        whole.latents + index_of(function, {names.begin() + whole.latents, names.end()}, name);
    if (const Role role = std::exchange(roles[k], Role::fixed); role != Role::shared)
      fail<std::invalid_argument>(
          function,
          name + (role == Role::fixed ? " is fixed twice" : " is fixed, but has a predictor"));
    values[k] = value;
    require(whole.is_valid(View(values).tail(whole.shared_count())), function, "the fixed " + name,
            value, "within its range");
  }
  return {whole, std::move(roles), std::move(values)};
}

/// A predictor for each latent of `model`: the one given, or else all the columns.
inline std::vector<Predictor> completed_predictors(std::string_view function,
                                                   const AnyLikelihood& model,
                                                   const std::vector<Predictor>& given,
                                                   Index columns) {
  const auto check = [&](const Predictor& predictor, Index j) {
    require(j >= 0 && j < columns, function, "a column of the predictor of " + predictor.parameter,
            j, "from 0 to " + to_text(columns - 1));
  };
  List<bool> is_offset(columns);
  std::vector<Predictor> all(to_size(model.latents));
  for (const Predictor& predictor : given) {
    List<bool> taken(columns);
    for (const Index j : predictor.columns) {
      check(predictor, j);
      if (taken[j])
        fail<std::invalid_argument>(function, "the predictor of " + predictor.parameter +
                                                  " has column " + to_text(j) + " twice");
      taken[j] = true;
    }
    if (predictor.offset) {
      check(predictor, *predictor.offset);
      is_offset[*predictor.offset] = true;
    }
    Predictor& own = all[to_size(index_of(function, parameter_names(model), predictor.parameter))];
    if (!own.parameter.empty())
      fail<std::invalid_argument>(function, predictor.parameter + " has two predictors");
    own = predictor;
  }
  for (std::size_t k = 0; k < all.size(); ++k) {
    for (Index j = 0; j < columns && all[k].parameter.empty(); ++j) {
      if (!is_offset[j]) all[k].columns.push_back(j);
    }
    all[k].parameter = model.info[k].name;
    if (all[k].columns.empty())
      reject<std::invalid_argument>(function, "the number of columns for " + all[k].parameter, 0,
                                    ">= 1");
  }
  return all;
}

/// Of predictor k's coefficients.
inline std::vector<std::string> coefficient_names(const std::vector<Predictor>& predictors,
                                                  std::size_t k,
                                                  const std::vector<std::string>& names) {
  std::vector<std::string> result;
  for (const Index j : predictors[k].columns) {
    result.push_back(names.empty() ? "column " + to_text(j) : names[to_size(j)]);
    if (predictors.size() > 1) result.back().append(" of ").append(predictors[k].parameter);
  }
  return result;
}

/// X times the coefficients, plus the predictors' offsets: a column for each predictor.
inline Matrix linear_predictors(const Rows& X, const std::vector<Predictor>& predictors,
                                View coefficients) {
  Matrix by_column = zeros(X.cols, std::ssize(predictors));
  const double* next = coefficients.begin();
  for (Index k = 0; k < by_column.cols(); ++k) {
    const Predictor& predictor = predictors[to_size(k)];
    for (const Index j : predictor.columns) by_column(j, k) = *next++;
    if (predictor.offset) by_column(*predictor.offset, k) += 1;
  }
  Matrix f;
  X.multiply(by_column, f);
  return f;
}

}  // namespace countdist::detail
