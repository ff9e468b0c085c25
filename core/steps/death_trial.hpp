#pragma once

#include <string>

namespace rouse::core {

/// A run in which a child's failure only ends that child, to see what its parent makes of it.
struct DeathTrial {
  /// How the first child that fails is to end. Any later one dies as it really would.
  enum class End { no_trial, as_really, killed, successful };

  End end = End::no_trial;
  /// The key of that first failure, once it has come.
  std::string key{};
};

}  // namespace rouse::core
