#pragma once

#include <countdist/detail/shared.hpp>
#include <countdist/detail/structural/waves.hpp>
#include <countdist/structural/component.hpp>

namespace countdist::detail {

/// A Component without its type, so that a list can hold several kinds.
struct AnyComponent {
  /// Unlike make_shared, this compiles one control block for all kinds.
  template <class C>
    requires(!std::same_as<C, AnyComponent>) && Component<C>
  AnyComponent(C component)
      : model(static_cast<const Interface*>(new Model<C>(std::move(component)))) {}

  struct Interface {
    virtual ~Interface() = default;
    virtual std::string name() const = 0;
    virtual std::vector<ComponentParameter> parameters(const SeriesScale& scale) const = 0;
    virtual StateSpace system(std::span<const double> values) const = 0;
    virtual Matrix columns(Index first, Index steps) const = 0;
    /// Empty if the loading is constant.
    virtual Matrix loadings(Index first, Index steps) const = 0;
    /// Its columns, if they are a season's; else no harmonics.
    virtual Waves waves() const = 0;
  };

  template <class C>
  struct Model final : Interface {
    C own;

    explicit Model(C component) : own(std::move(component)) {}
    [[gnu::cold]] std::string name() const override { return own.name(); }
    [[gnu::cold]] std::vector<ComponentParameter> parameters(
        const SeriesScale& scale) const override {
      return own.parameters(scale);
    }
    StateSpace system(std::span<const double> values) const override { return own.system(values); }
    Matrix columns([[maybe_unused]] Index first, Index steps) const override {
      if constexpr (requires { own.columns(first, steps); }) return own.columns(first, steps);
      return {steps, 0};
    }
    Matrix loadings([[maybe_unused]] Index first, [[maybe_unused]] Index steps) const override {
      if constexpr (requires { own.loadings(first, steps); }) return own.loadings(first, steps);
      return {};
    }
    [[gnu::cold]] Waves waves() const override {
      if constexpr (requires { waves_of(own); }) return waves_of(own);
      return {};
    }
  };

  const Interface* operator->() const { return model.get(); }

  std::shared_ptr<const Interface> model;
};

}  // namespace countdist::detail
