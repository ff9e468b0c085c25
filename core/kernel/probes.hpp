#pragma once

#include "core/kernel/kernel.hpp"

namespace rouse::core {

struct Reading {
  Word value = 0;
  std::string text{};
  std::optional<Failure> failure{};
};

/// Calls a predicate or a watch on the present state, and discards what it changes.
Reading probe(Kernel& kernel, Address function, Address object);

}  // namespace rouse::core
