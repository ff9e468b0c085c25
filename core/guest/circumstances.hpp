#pragma once

#include "core/base/interner.hpp"
#include "core/result/edition.hpp"
#include "core/result/faults.hpp"
#include "core/result/model.hpp"

namespace rouse::core {

/// What the modelled library holds fixed during a run. See Model.
struct Circumstances {
  Heap heap = Heap::reuse;
  int cores = usual_cores;
  Variation variation;
  Edition edition{};
  /// Whether the kernel is asked about each sleep and each random number.
  bool asks_first = false;
  /// Whether each thread has its own sequence of random numbers.
  bool splits_sequence = false;
  /// Whether the run is being told, so that a value that is stored is worth a request.
  bool is_narrated = false;
  /// Whether a search may have marked size classes as fresh.
  bool has_fresh_classes = false;
  /// Whether the narrator wants to know where each heap block is allocated and freed.
  bool reports_allocations = false;
  /// See Settings.
  bool checks_overflow = false;
  bool checks_leaks = false;
  Faults faults{};
  /// See Model.
  int wide_teams = 0;

  [[nodiscard]] bool steps_before_allocating() const {
    return heap == Heap::reuse && variation.steps_before_allocating;
  }

  /// A number of this variation's own for each purpose; 0 in the one that proofs use.
  [[nodiscard]] std::uint64_t draw(std::uint64_t purpose) const {
    return variation.is_default() ? 0 : mix(mix(variation.number) + purpose);
  }
};

/// Those of the machine that is running.
inline Circumstances circumstances;

}  // namespace rouse::core
