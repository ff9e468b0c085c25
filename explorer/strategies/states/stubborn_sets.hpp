#pragma once

// Partial-order reduction by stubborn sets (Valmari, 1990): in each state, only a subset of the
// threads is moved. With each thread, the set holds every other thread that has ever touched an
// object of its next step, or an object on which it is blocked. Whatever the rest do then commutes
// with those steps and enables none of them, so every run has an equivalent one that begins within
// the set.
//
// The usual method takes who may touch what from a static analysis. Here that is learned from the
// reduced graph itself. A run in which a thread first touches some object is, up to that request,
// equivalent to one that is explored, so the search sees the request. If an earlier set has then
// become too small, the search starts again. Futures narrows this down by where each thread stands.
//
// The states that lie on cycles are expanded in full afterwards. The reduction is dropped if there
// are timers, properties or endless loops.

#include <array>
#include <vector>

#include "core/machine/instruments/contacts.hpp"
#include "core/steps/futures.hpp"
#include "explorer/strategies/steps.hpp"

namespace rouse::explorer {

using core::ThreadMask;

/// Learns which threads use which objects, and chooses the smallest set that it can find in each
/// state.
class StubbornSets {
 public:
  explicit StubbornSets(core::Machine& machine) : machine_(machine) {}

  /// Returns a stubborn set for the state that the machine has loaded. The main thread is held back
  /// until the `postponed` threads have finished. With `takes_all` it only learns, and returns all.
  ThreadMask choose(ThreadMask postponed, bool takes_all);

  /// Takes a step, only to learn from it.
  void take(core::Move move, core::Chooser& chooser);

  void begin_search() {
    runnable_ = left_out_ = 0;
    is_outdated_ = false;
    futures_.begin_search();
  }
  /// Whether a set may have been chosen that is now known to be too small.
  [[nodiscard]] bool is_outdated() const {
    return is_outdated_ || (futures_.is_outdated() && left_out_ > 0);
  }
  [[nodiscard]] bool has_left_out_any() const { return left_out_ > 0; }
  /// Whether it leaves out more than a quarter of the moves. It needs the kernel for every step,
  /// which is several times slower than the step table.
  [[nodiscard]] bool pays() const { return 4 * left_out_ > runnable_; }

 private:
  struct Users {
    ThreadMask readers = 0;
    ThreadMask writers = 0;
  };

  ThreadMask learn(core::ThreadId id, const core::Contacts& contacts);
  ThreadMask needed_with(core::ThreadId id, ThreadMask postponed, ThreadMask chosen);
  void note_stacks();
  void note_step(core::ThreadId mover);
  core::Contacts contacts_of_step(core::ThreadId id, bool is_real);
  ThreadMask dependents_of(core::ThreadId id, const core::Contacts& contacts);

  core::Machine& machine_;
  std::vector<Users> users_;
  core::Futures futures_;
  ThreadMask affect_all_ = 0;
  ThreadMask spawners_ = 0;
  ThreadMask reusers_ = 0;
  std::uint64_t runnable_ = 0;
  std::uint64_t left_out_ = 0;
  bool is_outdated_ = false;

  // These describe the state for which a set is being chosen.
  ThreadMask live_ = 0;
  ThreadMask finished_ = 0;
  ThreadMask can_run_ = 0;
  ThreadMask known_ = 0;
  std::array<ThreadMask, 64> dependents_{};
  /// Each thread's stack, as the machine and as `futures_` number it, or no_id.
  std::vector<std::pair<core::Id, core::Futures::Stack>> stacks_;
  ChoiceEnumerator enumerator_;
};

}  // namespace rouse::explorer
