#pragma once

// Which loops of a function are endless, and which lie inside them. A loop is endless if its
// flow graph has no way out of it.
//
// An inner loop that begins the body of an outer one shares its first instruction, so the graph
// alone cannot tell `for (;;) { while (!ready) pause(); work(); }` from one loop with two paths.
// If the code is unoptimised, its order and the compiler's marks tell that. Otherwise the line
// table mostly does.

#include <map>

#include "core/platform/images.hpp"

namespace rouse::core {

/// Where an instruction lies. A loop that counts up to a bound cannot wait, and does not count.
struct Nesting {
  bool is_in_endless_loop = false;
  /// Whether it lies in a loop that has a way out, and so could be waiting.
  bool may_wait = false;
  /// Whether it could be what the optimiser has left of a spin, by hoisting its read.
  bool may_be_hoisted = false;
  /// Whether its loop is left by a flag of the optimiser's, which may never be set, or by a
  /// return from main whose status was put in a register long before.
  bool may_be_endless = false;
  /// Names for the outermost loop, and for the innermost one that may wait, or 0. Each is an
  /// address in the function.
  Address loop = 0;
  Address wait = 0;
};

/// By address, for the instructions that lie in some loop of the function that holds `code`.
const std::map<Address, Nesting>& nestings_around(const Image& image, Address code);

}  // namespace rouse::core
