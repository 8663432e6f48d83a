#pragma once

// A distribution as text, such as "NegBinomial(mu = 5, alpha = 2)", which reads back exactly
// whatever the stream's flags and locale.

#include <optional>
#include <sstream>

#include <countdist/detail/laws/known_rows.hpp>

namespace countdist::detail {

template <std::floating_point Real>
std::optional<Real> number_from(const std::string& text) {
  if (text == "inf") return static_cast<Real>(infinity);
  std::istringstream stream(text);
  stream.imbue(std::locale::classic());
  Real value = 0;
  return stream >> value && stream.eof() ? std::optional(value) : std::nullopt;
}

/// With a stream's usual six digits, or as many more as it takes.
template <std::floating_point Real>
std::string exact_text(Real value) {
  for (int digits = 6;; ++digits) {
    std::ostringstream stream;
    stream.imbue(std::locale::classic());
    stream.precision(digits);
    stream << value;
    if (digits >= std::numeric_limits<Real>::max_digits10 ||
        number_from<Real>(stream.str()) == value)
      return stream.str();
  }
}

/// Calls literal(text) and value(number, info) on the pieces of D's text, in order.
template <class D, class Literal, class Value>
void for_each_piece(typename D::Parameters& parameters, KnownOf<D>& known, const Literal& literal,
                    const Value& value) {
  std::string before = std::string(D::name) + "(";
  const auto field = [&](auto& number, const ParameterInfo& info) {
    literal(std::exchange(before, ", ").append(info.name).append(" = "));
    value(number, info);
  };
  for (int i = 0; i < D::parameter_count; ++i) field(parameters[i], D::parameter_info[to_size(i)]);
  const ParameterInfo* info = known_info_of<D>.data();
  for (double& number : known) field(number, *info++);
  literal(")");
}

template <class D>
std::string distribution_text(const D& distribution) {
  typename D::Parameters parameters = distribution.parameters();
  KnownOf<D> known = known_of(distribution);
  std::string text;
  for_each_piece<D>(
      parameters, known, [&](const std::string& piece) { text += piece; },
      [&](const auto& number, const ParameterInfo&) { text += exact_text(plain(number)); });
  return text;
}

/// Fails the stream, and leaves the distribution as it was, unless the text is that of a valid D.
template <class Stream, class D>
void parse_distribution(Stream& stream, D& distribution) {
  using Traits = typename Stream::traits_type;
  const auto next = [&] {
    return stream.good() ? stream.narrow(Traits::to_char_type(stream.peek()), 0) : '\0';
  };
  bool is_good = true;
  const auto literal = [&](const std::string& piece) {
    for (const char c : piece) is_good = is_good && next() == c && stream.ignore();
  };
  const auto value = [&]<class Real>(Real& number, const ParameterInfo& info) {
    std::string text;
    for (; is_good && std::string_view(",)\0", 3).find(next()) == std::string_view::npos;
         stream.ignore())
      text += next();
    number = number_from<Real>(text).value_or(std::numeric_limits<Real>::quiet_NaN());
    is_good = is_good && number >= info.lower && number <= info.upper;
  };
  typename D::Parameters parameters;
  KnownOf<D> known{};
  for_each_piece<D>(parameters, known, literal, value);
  if (is_good && is_valid_for<D>(parameters, as_rows(known)))
    distribution = distribution_from<D>(parameters, as_rows(known));
  else
    stream.setstate(Stream::failbit);
}

}  // namespace countdist::detail
