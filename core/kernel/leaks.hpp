#pragma once

#include <optional>

#include "core/base/types.hpp"

namespace rouse::core {

class Kernel;

/// A block that is allocated and that the program can no longer reach, if there is one. As in
/// LeakSanitizer, any aligned word that points into a block is taken for a pointer to it. Of blocks
/// that lead to each other, it returns one that no other leads to, if it can.
std::optional<Range> find_leak(Kernel& kernel);

}  // namespace rouse::core
