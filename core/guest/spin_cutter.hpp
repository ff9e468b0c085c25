#pragma once

#include <utility>

#include "core/platform/access_hooks.hpp"
#include "core/platform/thread_storage.hpp"

namespace rouse::core {

/// Shortens the spin loops of uninstrumented code. A library's lock may load a word a thousand
/// times before it sleeps, and each round would be a state.
///
/// After a few rounds in which one instruction loads one word and nothing is written, further
/// rounds are not steps. An unbounded loop loses nothing by that, since its rounds are all alike. A
/// loop that counts sees a change of the word in its first rounds or not at all, which leaves runs
/// out; `has_cut` tells the report of that.
class SpinCutter {
 public:
  void begin_run() {
    load_ = {};
    skipped_ = 0;
    is_in_spin_ = false;
  }
  void end_run() {
    if (!is_in_spin_ && load_.first != 0) rounds() = 0;
    has_cut_ = has_cut_ || (!is_in_spin_ && skipped_ > 0);
  }

  /// Call this when machine code loads a shared word. Returns whether the load goes without a step.
  bool skips(const access_hooks::ObservedAccess& observed) {
    constexpr std::uint8_t rounds_as_steps = 3;
    constexpr std::size_t most_skipped = 4096;
    const std::pair load{observed.code, observed.access.begin};
    if (observed.is_resumed) load_ = load, is_idle_ = true;
    if (observed.is_resumed || load != load_ || !is_idle_) return false;
    if (rounds() == rounds_as_steps && skipped_++ < most_skipped) return true;
    if (rounds() < rounds_as_steps) ++rounds();
    is_in_spin_ = true;
    return false;
  }
  /// Whether it must hear of the run's next write.
  [[nodiscard]] bool awaits_write() const { return is_idle_ && load_.first != 0; }
  void note_write() { is_idle_ = false; }

  [[nodiscard]] bool has_cut() const { return has_cut_; }

 private:
  static std::uint8_t& rounds() {
    return *pointer_to<std::uint8_t>(layout::spin_rounds(running_slot));
  }

  /// The instruction and the address of the load that began the run, if one did.
  std::pair<Address, Address> load_;
  std::size_t skipped_ = 0;
  bool is_idle_ = false;
  /// Whether the run ends at the same load.
  bool is_in_spin_ = false;
  bool has_cut_ = false;
};

}  // namespace rouse::core
