#pragma once

// Other ways to write a program's statements. None changes what it does.

#include <string>

#include "generated/plan.hpp"

namespace respelled {

struct Rewritten {
  /// The macros and constants that the source now needs, after <assert.h>, <stdio.h> and
  /// <stdlib.h>.
  std::string definitions;
  std::string source;
};

/// Makes at least one change, if the source has a statement. New names begin with the prefix.
Rewritten rewrite(generated::Dice& dice, const std::string& source, const std::string& prefix);

}  // namespace respelled
