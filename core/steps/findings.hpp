#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "core/result/result.hpp"

namespace rouse::core {

/// What the runs so far have shown, whichever state they were in.
struct Findings {
  std::vector<Parameter> parameters;
  std::set<std::string> outcomes;
  std::set<std::string> caveats;
  /// For the text of each Sometimes, whether it has held.
  std::map<std::string, bool> sometimes;
  bool uses_time = false;
  bool has_eventually = false;
  bool has_properties = false;
  /// Whether a predicate has changed memory, which only a run with snapshots can undo.
  bool has_writing_probes = false;
  /// Whether a thread has tried a lock or a semaphore, or read its count. That can tell it how far
  /// others have got, and yet orders nothing.
  bool has_peeked = false;
  /// Whether a value has passed through an atomic without ordering what went before.
  bool has_relaxed = false;
  std::size_t most_threads = 1;
};

}  // namespace rouse::core
