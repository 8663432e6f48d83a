#pragma once

#include <countdist/detail/config.hpp>

namespace countdist::detail {

template <class Signature>
class FunctionRef;

/// A parameter that takes any callable, and must not outlive it. Each lambda that becomes a
/// std::function costs every user some sixty instantiations.
template <class Result, class... Arguments>
class FunctionRef<Result(Arguments...)> {
 public:
  template <class Callable>
  FunctionRef(const Callable& callable)
      : callable_(&callable), call_([](const void* erased, Arguments... arguments) -> Result {
          return (*static_cast<const Callable*>(erased))(arguments...);
        }) {}

  Result operator()(Arguments... arguments) const { return call_(callable_, arguments...); }

 private:
  const void* callable_;
  Result (*call_)(const void*, Arguments...);
};

}  // namespace countdist::detail
