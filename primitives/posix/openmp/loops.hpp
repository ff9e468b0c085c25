#pragma once

// Worksharing: loops, sections and `single`. Iterations are counted from 0, whatever the loop's own
// variable does.

#include <optional>

#include "primitives/posix/openmp/openmp.hpp"

namespace rouse::posix::omp {

using Count = std::uint64_t;

struct Loop {
  /// The first value of its variable and what is added to that, both modulo 2^64.
  Count first;
  Count increment;
  Count iterations;
  Schedule schedule = Schedule::dynamic;
  /// 0 if none is given.
  Count chunk = 1;
  bool is_ordered = false;

  [[nodiscard]] Count value_at(Count iteration) const { return first + iteration * increment; }
};

struct Chunk {
  Count begin;
  Count end;
};

/// What a team's threads have in common in one worksharing construct. With `nowait` they may be in
/// different ones.
struct WorkShare {
  WorkShare* next;
  /// The threads that have not left it.
  unsigned users;
  Count untaken;
  /// The first iteration whose ordered region is still to come. It is their channel too.
  Count turn;
  void* buffer;
};

/// One thread's part in a loop.
struct LoopShare {
  Loop loop;
  WorkShare* share;
  Count chunks_taken;
  Chunk chunk;
  bool owes_turn;
};

/// A nest of loops whose iterations wait for each other. The share's buffer has a byte for each.
struct Doacross {
  struct Dimension {
    std::int64_t first;
    std::int64_t increment;
    Count iterations;
  };

  WorkShare* share;
  std::span<Dimension> dimensions;
};

/// For a loop from `first` to before `end`.
template <class Number>
Count count_iterations(Number first, Number end, Count increment, bool goes_up) {
  if (goes_up ? first >= end : first <= end) return 0;
  const Count distance = static_cast<Count>(end) - static_cast<Count>(first);
  return ((goes_up ? distance : -distance) - 1) / (goes_up ? increment : -increment) + 1;
}

/// One of so many parts of nearly equal length.
Chunk block_of(Count iterations, Count part, Count parts);

void begin_loop(Loop loop);
std::optional<Chunk> next_chunk();
/// Zeroed memory that the team shares until all have ended the loop.
void* buffer_of_loop(std::size_t size);
void end_loop();

void begin_ordered();
void end_ordered();

/// It takes over the dimensions, which are a block of the heap.
void begin_doacross(std::span<Doacross::Dimension> dimensions);
void post_iteration(const std::int64_t* values);
void await_iteration(const std::int64_t* values);
void end_doacross();

/// Whether this thread runs the `single` region.
bool wins_single();

}  // namespace rouse::posix::omp
