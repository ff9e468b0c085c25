#pragma once

// Generates C programs with one thread, of which half have an error of memory or an overflow.

#include <string>
#include <vector>

namespace memory_errors {

struct Case {
  /// What it does, as in "int, local, walk".
  std::string kind;
  bool is_faulty;
  /// A pointer to the start of an array may as well point past the end of the one before it.
  /// And clang mixes the place of a local with its index, once a function is inlined.
  /// An unsigned number that is widened looks like a pair of members, of which one is 0.
  bool may_be_missed;
  bool needs_overflow_checks;
};

/// One file whose argument picks a case by its number.
struct Batch {
  std::string source;
  std::vector<Case> cases;
};

Batch make_batch(int seed, int count);

}  // namespace memory_errors
