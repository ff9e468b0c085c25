// A step that reaches the step limit may be a spin on a plain variable. If it counts its rounds, or
// the optimiser has moved its read out of the loop, nothing but its race tells it from a
// computation. That race shows once the loop is cut into steps and the other threads get their
// turn.

#include "explorer/runs/driver.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

std::optional<Counterexample> race_behind_long_step(core::Machine& machine, Progress& progress,
                                                    core::Effort allowance) {
  constexpr std::uint64_t most_runs = 40;
  Driver driver(machine, progress, Runner::Snapshots::never);
  RandomNumbers random(machine.settings().seed);
  Leg leg{.style = Style::uniform,
          .profile = std::make_shared<RunProfile>(RunProfile{.is_small = true})};
  for (std::uint64_t run = 0; run < most_runs && machine.effort() < allowance; ++run) {
    leg.seed = random.next();
    driver.begin(leg);
    ++progress.stats.executions;
    if (driver.advance(without_end, machine.effort() + allowance / 4) != RunEnd::bug) continue;
    const Counterexample bug = driver.counterexample();
    if (bug.verdict == Verdict::data_race) return bug;
    if (bug.verdict == Verdict::error) break;
  }
  return std::nullopt;
}

}  // namespace rouse::explorer
