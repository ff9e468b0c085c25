#include "explorer/liveness/release.hpp"

#include "core/base/interner.hpp"
#include "core/machine/instruments/step_facts.hpp"
#include "explorer/strategies/steps.hpp"

namespace rouse::explorer {

core::ThreadSet stuck_for_good(core::Machine& machine, core::ThreadSet stuck) {
  constexpr core::Id most_states = 200'000;
  Steps steps(machine);
  core::Interner<core::StateKey> seen;
  seen.intern(machine.save());
  for (core::Id state = 0; state < seen.size() && stuck.any(); ++state) {
    if (state == most_states || machine.budget().is_out_of_time()) return {};
    steps.offer(core::StateKey{seen[state]}, false, [&](core::Move move, core::Chooser& chooser) {
      if (move.kind == core::MoveKind::spurious_wakeup) return;
      stuck &= core::take_with_facts(machine, move, chooser).without_progress;
      if (machine.is_running()) seen.intern(machine.save());
    });
  }
  return stuck;
}

}  // namespace rouse::explorer
