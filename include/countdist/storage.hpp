#pragma once

// Models that outlive the process. docs/storage.md describes the format.

#include <countdist/detail/storage/members.hpp>

namespace countdist {

/// Writes one record to a binary stream. docs/storage.md lists the types that it takes. Throws
/// std::runtime_error if the stream fails, or if the model is that of a fit without a result.
template <class Model>
  requires detail::ErasesFamily<Model> || detail::NamesFamily<Model>
void save(std::ostream& stream, const Model& model) {
  detail::Archive archive;
  std::conditional_t<detail::NamesFamily<Model>, std::optional<Model>, Model> copy = model;
  detail::Stored{archive}.whole(copy);
  archive.finish(stream);
}

/// Reads the next record, of a type that names its family. Throws std::runtime_error if the record
/// is damaged, cut or newer, or holds another type, family or link.
template <detail::NamesFamily Model>
Model load(std::istream& stream) {
  detail::Archive archive(stream);
  return *detail::Stored{archive}.read<std::optional<Model>>();
}

/// The same for a type that has erased its family and links. `components` are those that the fit
/// was given; any that the model still needs are found among them by name.
template <detail::ErasesFamily Model, Family D, Link... Links>
  requires(!std::same_as<Model, ForecasterFit>)
Model load(std::istream& stream, const Components& components = {}) {
  detail::Archive archive(stream);
  detail::Stored stored{archive, detail::tailed_likelihood<D, Links...>(), components};
  return stored.read<Model>();
}

}  // namespace countdist
