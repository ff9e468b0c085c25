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

class Closer {
 public:
  Closer(core::Machine& machine, const core::Schedule& cycle) : machine_(machine), cycle_(cycle) {}

  /// Takes laps until one leads back, which is a closure of that kind.
  Closure come_round(Closure kind, int most_laps, bool compares_time) {
    constexpr std::size_t most_turns = 100'000;
    most_laps = std::min(most_laps, static_cast<int>(3 + most_turns / (cycle_.size() + 1)));
    core::Checkpoint before;
    for (int lap = 0; lap < most_laps; ++lap) {
      machine_.keep(before);
      const core::Word time = machine_.now();
      if (!take_all(machine_, cycle_)) break;
      if (machine_.has_returned_to(before) && (!compares_time || machine_.now() == time))
        return kind;
      if (is_late()) return Closure::unfinished;
    }
    return Closure::none;
  }

  Closure close_with_hidden_values(const std::optional<core::Schedule>& stem) {
    constexpr int laps_in_a_sample = 6;
    // Real values stay in a queue until as many have been put in as it holds.
    constexpr int most_laps = 200;
    core::Model model = machine_.model();
    // Traces of 0.2.0 do not say whether the clock decided anything.
    model.hides_clock |= model.looks_ahead();
    model.floats_clock = false;
    machine_.set_model(model);
    core::Checkpoint start;
    machine_.keep(start);
    machine_.show_values(false);
    const auto sample = [&] {
      machine_.restore(start);
      for (int lap = 0; lap < laps_in_a_sample && !is_late() && take_all(machine_, cycle_);) ++lap;
      return true;
    };
    core::learn_what_to_hide(machine_, sample, 1, std::chrono::seconds{2});
    machine_.refine();
    machine_.restore(start);
    Closure closure = come_round(Closure::with_growth, most_laps, false);
    if (closure == Closure::none && stem && machine_.clock_readings() > 0)
      closure = close_with_floating_clock(*stem);
    if (closure == Closure::none) machine_.restore(start);
    return closure;
  }

 private:
  /// Real times that are already in memory would not move with the clock, so the run starts again.
  Closure close_with_floating_clock(const core::Schedule& stem) {
    constexpr int most_laps = 5000;
    while (core::let_clock_float(machine_)) {
      const Closure closure = take_all(machine_, stem)
                                  ? come_round(Closure::with_growth, most_laps, true)
                                  : Closure::none;
      if (closure != Closure::none || !core::hidden_values_of(machine_).are_refuted) return closure;
    }
    return Closure::none;
  }

  [[nodiscard]] bool is_late() const {
    constexpr double seconds_of_grace = 0.5;
    return machine_.budget().is_out_of_time() &&
           machine_.budget().seconds() > start_ + seconds_of_grace;
  }

  core::Machine& machine_;
  const core::Schedule& cycle_;
  const double start_ = machine_.budget().seconds();
};

}  // namespace

Closure close_cycle(core::Machine& machine, const core::Checkpoint& start,
                    const std::optional<core::Schedule>& stem, const core::Schedule& cycle) {
  // A narrated run makes requests that the search did not, and may come to its cycle with other
  // litter on a stack. A lap or two more overwrite that.
  constexpr int laps_for_litter = 3;
  if (machine.has_returned_to(start)) return Closure::exact;
  Closer closer(machine, cycle);
  const Closure closure = closer.come_round(Closure::exact, laps_for_litter, false);
  const bool may_hide = machine.is_running() && machine.sees_accesses() && machine.has_main();
  return closure == Closure::none && may_hide ? closer.close_with_hidden_values(stem) : closure;
}

}  // namespace rouse::explorer
