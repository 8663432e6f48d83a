#pragma once

#include <memory>

#include <countdist/detail/config.hpp>

namespace countdist::detail {

/// As std::make_shared, but one kind of control block serves every type, which spares compile time.
template <class T, class... Parts>
std::shared_ptr<T> shared_new(Parts&&... parts) {
  T* const own = new T(static_cast<Parts&&>(parts)...);
  void (*const destroy)(const void*) = [](const void* it) { delete static_cast<const T*>(it); };
  return {std::shared_ptr<const void>(static_cast<const void*>(own), destroy), own};
}

}  // namespace countdist::detail
