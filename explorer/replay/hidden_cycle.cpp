#include "explorer/replay/hidden_cycle.hpp"

#include <algorithm>

#include "core/machine/instruments/hiding.hpp"

namespace rouse::explorer {
namespace {

bool take_all(core::Machine& machine, const core::Schedule& turns) {
  std::vector<core::Move> moves;
  return std::ranges::all_of(turns, [&](const core::Turn& turn) {
    machine.list_moves(moves, true);
    if (std::ranges::count(moves, turn.move) == 0) return false;
    core::Script script(turn, true);
    machine.take(turn.move, script);
    return script.fits() && machine.is_running();
  });
}

bool comes_round(core::Machine& machine, const core::Schedule& cycle, int most_laps,
                 bool compares_time) {
  constexpr std::size_t most_turns = 100'000;
  most_laps = std::min(most_laps, static_cast<int>(3 + most_turns / (cycle.size() + 1)));
  core::Checkpoint before;
  for (int lap = 0; lap < most_laps; ++lap) {
    machine.keep(before);
    const core::Word time = machine.now();
    if (!take_all(machine, cycle)) return false;
    if (machine.has_returned_to(before) && (!compares_time || machine.now() == time)) return true;
  }
  return false;
}

/// Real times that are already in memory would not move with the clock, so the run starts again.
bool closes_with_floating_clock(core::Machine& machine, const core::Schedule& stem,
                                const core::Schedule& cycle) {
  constexpr int most_laps = 5000;
  while (core::let_clock_float(machine)) {
    if (take_all(machine, stem) && comes_round(machine, cycle, most_laps, true)) return true;
    if (!core::hidden_values_of(machine).are_refuted) break;
  }
  return false;
}

bool closes_with_hidden_values(core::Machine& machine, const std::optional<core::Schedule>& stem,
                               const core::Schedule& cycle) {
  constexpr int laps_in_a_sample = 6;
  // Real values stay in a queue until as many have been put in as it holds.
  constexpr int most_laps = 200;
  core::Model model = machine.model();
  // Traces of 0.2.0 do not say whether the clock decided anything.
  model.hides_clock |= model.looks_ahead();
  model.floats_clock = false;
  machine.set_model(model);
  core::Checkpoint start;
  machine.keep(start);
  machine.show_values(false);
  const auto sample = [&] {
    machine.restore(start);
    for (int lap = 0; lap < laps_in_a_sample && take_all(machine, cycle);) ++lap;
    return true;
  };
  core::learn_what_to_hide(machine, sample, 1, std::chrono::seconds{2});
  machine.refine();
  machine.restore(start);
  if (comes_round(machine, cycle, most_laps, false)) return true;
  if (stem && machine.clock_readings() > 0 && closes_with_floating_clock(machine, *stem, cycle))
    return true;
  machine.restore(start);
  return false;
}

}  // namespace

Closure close_cycle(core::Machine& machine, const core::Checkpoint& start,
                    const std::optional<core::Schedule>& stem, const core::Schedule& cycle) {
  // A narrated run makes requests that the search did not, and may come to its cycle with other
  // litter on a stack. A lap or two more overwrite that.
  constexpr int laps_for_litter = 3;
  if (machine.has_returned_to(start) || comes_round(machine, cycle, laps_for_litter, false))
    return Closure::exact;
  const bool may_hide = machine.is_running() && machine.sees_accesses() && machine.has_main();
  return may_hide && closes_with_hidden_values(machine, stem, cycle) ? Closure::with_growth
                                                                     : Closure::none;
}

}  // namespace rouse::explorer
