#include "explorer/replay/told_steps.hpp"

#include <algorithm>

#include "core/machine/script.hpp"
#include "core/narration/instruments/story.hpp"

namespace rouse::explorer {
namespace {

constexpr std::uint64_t first_steps = 4;
constexpr std::uint64_t steps_around_turning_point = 12;
constexpr std::uint64_t last_steps = 48;
/// Why threads are stuck shows in how they fell asleep, which may be a while ago. Each step that is
/// told costs the status of every thread.
constexpr std::uint64_t last_statuses_of_a_deadlock = 4000;
constexpr std::uint64_t shortest_gap = 16;

/// The indices of the steps with the two accesses of the run's first race, if it has one.
std::optional<core::Range> steps_of_race(core::Machine& machine, const Counterexample& bug) {
  if (machine.needs_snapshots()) return std::nullopt;
  machine.keep_time(true);
  machine.reset(true);
  // A story has vector clocks, and sorts each list of accesses, which decides the first race.
  const auto story = core::attach_story(machine, true);
  story->begin_gap();
  const core::PackedTurns turns = bug.all_turns();
  core::PackedTurns::Reader reader(turns);
  std::uint64_t taken = 0;
  for (const core::Turn* turn = nullptr; machine.is_running() && (turn = reader.next()); ++taken) {
    core::Script script(*turn, bug.has_pauses);
    machine.take(turn->move, script);
  }
  const std::optional<std::uint64_t> earlier = machine.step_of_earlier_access();
  return earlier ? std::optional{core::Range{*earlier - 1, taken - 1}} : std::nullopt;
}

}  // namespace

std::vector<core::Range> told_steps(core::Machine& machine, const Counterexample& bug) {
  const std::uint64_t length = bug.length();
  if (!bug.is_long()) return {{0, length}};
  std::vector<core::Range> wanted{{0, first_steps}};
  const auto add = [&](std::uint64_t step, std::uint64_t before, std::uint64_t after) {
    wanted.push_back({step - std::min(step, before), step + std::min(length - step, after)});
  };
  const std::uint64_t threads = std::max<std::size_t>(machine.observations().most_threads, 10);
  add(length,
      std::max(last_steps,
               bug.verdict == Verdict::deadlock ? last_statuses_of_a_deadlock / threads : 0),
      0);
  if (bug.cycle_start)
    add(bug.prefix.size() + *bug.cycle_start, steps_around_turning_point, length);
  if (bug.turning_point)
    add(*bug.turning_point, steps_around_turning_point, steps_around_turning_point);
  if (bug.verdict == Verdict::data_race || bug.verdict == Verdict::use_after_free) {
    if (const std::optional<core::Range> race = steps_of_race(machine, bug)) {
      add(race->begin, 2, 3);
      add(race->end, last_steps, 1);
    }
  }
  std::ranges::sort(wanted, {}, &core::Range::begin);
  std::vector<core::Range> told;
  for (const core::Range& range : wanted) {
    if (told.empty() || range.begin >= told.back().end + shortest_gap) told.push_back(range);
    told.back().end = std::max(told.back().end, range.end);
  }
  return told;
}

}  // namespace rouse::explorer
