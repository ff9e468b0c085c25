#pragma once

// The reductions that a large search applies inside the machine. While a machine is coarse:
//
//  - stacks that differ only in dead bytes are merged (StackLiveness);
//  - uncontended operations inside the C++ library join the step before them (QuietSteps);
//  - long bounded spins are skipped (CappedSpins);
//  - blocks that pass between threads get addresses that no schedule changes (fresh_heap.hpp);
//  - descriptors are hidden, so that their numbers do not either (numbering.hpp in the system);
//  - threads that differ only in what they own start in order (SymmetryBreaking);
//  - under c11, a load is put off until its thread's next step (DelayedLoads), and the parts of
//  views that nothing uses are cleared (DeadViews).
//
// They are optimistic. Each assumes something of the program, and every step checks that.
// When a step refutes an assumption, the reduction is narrowed or dropped and the machine's
// generation changes, which makes the search start again.

#include "core/machine/machine.hpp"

namespace rouse::core {

/// Makes the machine coarse for as long as the result exists. The program must be instrumented.
/// States and schedules that are made meanwhile suit only a coarse machine. Without
/// `merges_stacks`, liveness is learned but not used.
std::unique_ptr<Instrument> attach_coarsening(Machine& machine, bool merges_stacks);

/// Takes these coarse turns, and returns the kernel's own turns that they consist of. Any machine
/// can follow those.
Schedule spelled_out(Machine& machine, std::span<const Turn> coarse);

struct Coarseness {
  /// Whether steps have been joined. A shortest coarse trace need not then be the shortest in the
  /// kernel's own steps.
  bool has_joined_steps;
  bool has_fresh_classes;
  /// Whether a free can change which address another thread gets next.
  bool addresses_depend_on_order;
  bool has_delayed_loads;
  ThreadMask twins;
};

Coarseness coarseness_of(const Machine& machine);

/// Whether a thread keeps the turn in the present state, after a load.
bool has_delayed_load(const Machine& machine);
void stop_delaying_loads(Machine& machine);
void stop_breaking_symmetry(Machine& machine);

/// The short cuts that the coarse machine has taken.
Ledger assumptions_of_coarsening(const Machine& machine);

/// Whether a sleeping thread's spurious wakeup can be left out in this state, because the thread
/// could not run yet or would only go back to sleep. `judge_wakeup` may take steps, so the caller
/// must restore the state afterwards.
struct Wakeup {
  bool is_needless;
  /// Whether that depends only on the world and the thread itself.
  bool is_local;
};

Wakeup judge_wakeup(Machine& machine, ThreadId id);

}  // namespace rouse::core
