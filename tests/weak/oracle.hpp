#pragma once

#include <set>
#include <string>

#include "program.hpp"

namespace weak {

struct Answer {
  std::set<std::string> outcomes;
  bool may_race = false;
  /// Some threads wait for ever, though they see the newest values.
  bool may_hang = false;
};

/// Builds every execution graph that RC11's axioms accept. It shares no code with the engine.
Answer enumerate(const Program& program);

}  // namespace weak
