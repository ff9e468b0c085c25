#include "explorer/replay/hidden_cycle.hpp"

#include <algorithm>

#include "core/machine/instruments/hiding.hpp"

namespace rouse::explorer {
namespace {

bool take_lap(core::Machine& machine, const core::Schedule& cycle) {
  std::vector<core::Move> moves;
  return std::ranges::all_of(cycle, [&](const core::Turn& turn) {
    machine.list_moves(moves, true);
    if (std::ranges::count(moves, turn.move) == 0) return false;
    core::Script script(turn, true);
    machine.take(turn.move, script);
    return script.fits() && machine.is_running();
  });
}

}  // namespace

bool closes_with_hidden_values(core::Machine& machine, const core::Schedule& cycle) {
  constexpr int laps_in_a_sample = 6;
  // Real values stay in a queue until as many have been put in as it holds.
  constexpr int most_laps = 200;
  core::Model model = machine.model();
  // Traces of 0.2.0 do not say whether the clock decided anything.
  model.hides_clock |= model.looks_ahead();
  if (!machine.sees_accesses() || !(model.freezes_counters || model.hides_clock)) return false;
  machine.set_model(model);
  core::Checkpoint start;
  machine.keep(start);
  machine.show_values(false);
  const auto sample = [&] {
    machine.restore(start);
    for (int lap = 0; lap < laps_in_a_sample && take_lap(machine, cycle);) ++lap;
    return true;
  };
  core::learn_what_to_hide(machine, sample, 1, std::chrono::seconds{10});
  machine.refine();
  machine.restore(start);
  core::Checkpoint before;
  for (int lap = 0; lap < most_laps; ++lap) {
    machine.keep(before);
    if (!take_lap(machine, cycle)) break;
    if (machine.has_returned_to(before)) return true;
  }
  machine.restore(start);
  return false;
}

}  // namespace rouse::explorer
