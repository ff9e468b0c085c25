#pragma once

#include <string>
#include <vector>

#include "core/result/result.hpp"

namespace rouse::core {

/// Whether one broadcast could be a signal, or one signal left out.
struct Trial {
  Location location;
  bool is_broadcast = false;
  /// The option of `rouse check` that makes the change.
  Option change;
  /// With this change alone.
  Result result;
  /// It holds together with the other recommended changes.
  bool is_recommended = false;
  /// If it holds alone and is not recommended: with the recommended changes before it.
  std::optional<Result> clash{};
};

struct Advice {
  /// Of the code as it is. There are trials only if that is `ok`.
  Result unchanged;
  std::vector<Trial> trials;
};

}  // namespace rouse::core
