#pragma once

#include <span>
#include <vector>

#include "core/base/interner.hpp"
#include "core/memory/owned_memory.hpp"

namespace rouse::core {

/// What a run of a fiber starts from, apart from the pages that it goes on to touch.
struct RunStart {
  /// The kernel's answer, or the id of the entry for a fiber that has not run yet.
  Word input;
  Id stack;
  layout::Slot slot;
};

/// What it leaves behind.
struct RunResult {
  Id stack;
  Id request;
  /// A list of PageValue.
  Id writes;
  /// A list of Access.
  Id accesses;
};

/// Remembers runs of fibers. Code is deterministic, so the first page that a run touches follows
/// from its start, and each later one from the contents of those before. That makes a decision
/// tree, whose paths hold exactly what each run depended on.
class RunMemo {
 public:
  /// The result of an equal run, or null. `path` gets the pages that were consulted, which the run
  /// is certain to touch first.
  const RunResult* find(const RunStart& start, const OwnedMemory& memory, const Snapshot& snapshot,
                        std::vector<PageValue>& path) const;

  void add(const RunStart& start, std::span<const PageValue> reads, const RunResult& result);

 private:
  struct Branch {
    Id parent;
    Id value;
  };
  struct Node {
    /// The page to consult next, or no_id in a leaf.
    Id page;
    RunResult result;
  };

  Interner<RunStart> starts_;
  Interner<Branch> branches_;
  FlatVector<Node> nodes_;
};

}  // namespace rouse::core
