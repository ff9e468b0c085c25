#pragma once

#include <span>
#include <vector>

#include "core/base/interner.hpp"
#include "core/memory/owned_memory.hpp"

namespace rouse::core {

/// What a run of a fiber starts from, apart from the memory that it goes on to touch.
struct RunStart {
  /// The kernel's answer, or the id of the entry for a fiber that has not run yet.
  Word input;
  Id stack;
  layout::Slot slot;
};

/// What the run results in.
struct RunResult {
  /// It is different for each real run.
  Id number;
  Id stack;
  Id request;
  /// The id of a list of Piece: what it changed outside its stack.
  Id writes;
  /// The id of the list of accesses that it made.
  Id accesses;
  /// The id of its list of touches; see Touches.
  Id touches;
  /// Whether it touched only the shared region and the main thread's stack, besides its own.
  bool stays_in_world;
  /// The spawned threads whose stacks it touched, besides its own.
  ThreadMask stacks_touched;
};

/// The memo table for runs of fibers, as a decision tree. Code is deterministic, so the first piece
/// of memory that a run touches follows from its start, and each later piece from the values of
/// those before it. A path from the root therefore tests exactly what one run depended on. Most
/// tests have one known value, so a path is stored as a row, from which later runs branch off.
class RunMemo {
 public:
  /// The result of an earlier run that read the same, or null.
  const RunResult* find(const RunStart& start, const OwnedMemory& memory, const Snapshot& snapshot);
  /// After a miss, the pieces that were tested. The run is certain to touch those first.
  [[nodiscard]] std::span<const Piece> tested() const { return tested_; }

  /// Adds the run for which `find` has just failed.
  void add(std::span<const Piece> reads, const RunResult& result);

 private:
  /// Leaves a row at the test with this index, or begins at the start with this number.
  struct Branch {
    Address value;
    std::uint64_t test;
  };
  static constexpr std::uint64_t at_start = ~std::uint64_t{0};
  struct Row {
    std::size_t begin;
    std::size_t end;
    RunResult result;
  };

  Interner<RunStart> starts_;
  /// A branch leads to the row with the same number.
  Interner<Branch> branches_;
  FlatVector<Row> rows_;
  FlatVector<Piece> tests_;
  std::vector<Piece> tested_;
  Branch missing_{};
};

}  // namespace rouse::core
