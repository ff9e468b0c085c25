#pragma once

#include <functional>

#include "explorer/repair/scene.hpp"

namespace rouse::repair {

/// A variant of the program, which is checked to learn something about a repair.
struct Trial {
  Texts texts;
  /// These override the user's options.
  core::Options options{};
  /// If there are any, they replace the arguments of the program.
  std::vector<std::string> arguments{};
};

using RunTrial = std::function<core::Result(const Trial&)>;

}  // namespace rouse::repair
