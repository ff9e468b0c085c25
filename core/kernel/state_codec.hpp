#pragma once

// Collapse compression, as in SPIN (Holzmann, 1997). A state is split into parts, each part is
// stored once, and the state becomes the tuple of the parts' numbers. There is a part for each
// spawned thread, and one for the "world": the main thread, shared memory and all the rest. Parts
// are compared whole, so nothing is lost.
//
// The same parts are the keys of the step table and the levels of the decision diagrams. DataParts
// can cut the world further.

#include <vector>

#include "core/kernel/state.hpp"
#include "core/steps/state_key.hpp"

namespace rouse::core {

/// Converts between states and the numbers of their parts.
class StateCodec {
 public:
  /// Finds the state's parts. Only those in which it differs from `base` are looked up.
  void split(const State& state, Parts& parts, const State& base, const Parts& base_parts);
  void assemble(const Parts& parts, State& state) const;

  KeyPacker& keys() { return keys_; }
  /// These two number what is left of a thread's part without its stack; see views.hpp.
  Id without_stack(ThreadId id, Id part) {
    return views_.intern({threads_[id][part].thread, 0, threads_[id][part].holds});
  }
  Id view_of(const Thread& thread) { return views_.intern({thread, 0, 0}); }

  [[nodiscard]] const Thread& thread_of(ThreadId id, Id part) const {
    return threads_[id][part].thread;
  }
  [[nodiscard]] Id stack_of(ThreadId id, Id part) const { return threads_[id][part].stack; }
  Id with_stack(ThreadId id, Id part, Id stack);
  /// Equal for worlds that differ only in how many spurious wakeups are left.
  Id family_of(Id world) {
    WorldPart part = worlds_[world];
    part.slices.choices.spurious_left = 0;
    return families_.intern(part);
  }

  /// What threads share in a world: its memory with the main thread's stack, and the locks that are
  /// held.
  struct SharedData {
    Snapshot memory;
    std::vector<Hold> locks;
  };
  [[nodiscard]] SharedData data_of(Id world) const;
  Id with_data(Id world, const SharedData& data);

 private:
  struct ThreadPart {
    Thread thread;
    Id stack;
    /// The list of the locks that it holds. A part never names its own thread, so that symmetric
    /// threads have equal parts.
    Id holds;
  };
  struct WorldPart {
    Slices slices;
    Id memory;
    /// The list of all locks that are held. It says of an owner only whether that thread is gone.
    Id locks;
    Id pending_signals;
    Id main;
    std::uint64_t threads;
  };

  Id intern_world(const WorldPart& world);
  Id intern_thread(const State& state, ThreadId id);
  void restore_thread(ThreadId id, Id part, State& state) const;

  Interner<WorldPart> worlds_;
  Interner<WorldPart> families_;
  ListInterner<Hold> holds_;
  ListInterner<PendingSignal> signal_lists_;
  std::vector<Interner<ThreadPart>> threads_;
  Interner<ThreadPart> views_;
  KeyPacker keys_;
  std::vector<Hold> scratch_;
};

}  // namespace rouse::core
