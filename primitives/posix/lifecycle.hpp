#pragma once

#include <span>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// What the main thread runs.
struct Launch {
  std::span<const Address> constructors;
  std::span<const Address> destructors;
  /// A scenario's body, which is called with the argument.
  Address body = 0;
  void* argument = nullptr;
};

void run_main_thread(const Launch* launch);
Word run_thread(abi::ThreadFunction function, void* argument, Word index);

}  // namespace rouse::posix
