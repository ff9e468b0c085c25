#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "core/platform/images.hpp"

namespace rouse::core {

struct Import {
  std::string_view name;
  /// What the dynamic linker would bind it to, or 0.
  Address address;
  bool is_data;
  /// Whether the object defines it, and only calls it through its table.
  bool is_own;
};

/// Binds each of the object's imports to the address that `resolve` gives.
void rebind_imports(const Image& image, const std::function<Address(const Import&)>& resolve);

}  // namespace rouse::core
