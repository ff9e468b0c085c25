#pragma once

// A repair can be right by luck of the workload, as when one more signal happens to be enough for
// two waiters. So it is also checked with larger numbers.

#include "explorer/repair/trial.hpp"

namespace rouse::repair {

struct LargerSize {
  /// What was raised, as in "WORKERS = 3".
  std::string name;
  core::Result result;
};

/// Checks the repaired program at the sizes beyond those of its proof. A size that the program
/// plainly does not allow is left out.
std::vector<LargerSize> try_larger_sizes(const Texts& texts, const core::Result& proof,
                                         const RunTrial& run);

}  // namespace rouse::repair
