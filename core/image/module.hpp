#pragma once

#include <span>
#include <string>

#include "core/guest/program.hpp"

namespace rouse::core {

/// A shared object of checked code, loaded with none of that code run. Its constructors are left
/// for the main fiber, and its imports of rouse's own functions are left unbound. It stays loaded
/// until the process ends.
struct Module {
  Image image;
  std::span<const Address> constructors;
  std::span<const Address> destructors;
  std::span<const abi::Scenario* const> scenarios;
  Address main = 0;
  bool is_instrumented = false;
  /// The guard variables of its local statics.
  std::vector<Address> guards{};
  /// Its variables, in order.
  std::vector<Range> statics{};
};

/// Whether only rouse defines this import.
bool is_runtime_import(std::string_view name);

Module load_module(const std::string& path);

}  // namespace rouse::core
