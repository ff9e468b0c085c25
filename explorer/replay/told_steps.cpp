#include "explorer/replay/told_steps.hpp"

#include <algorithm>

#include "core/machine/script.hpp"
#include "core/narration/instruments/story.hpp"

namespace rouse::explorer {
namespace {

/// No step of a shortest run could be left out.
constexpr std::uint64_t most_shortest_told_whole = 10'000;
constexpr std::uint64_t first_steps = 4;
constexpr std::uint64_t steps_around_turning_point = 12;
constexpr std::uint64_t last_steps = 16;
/// Why threads are stuck shows in how they fell asleep, which may be a while ago. Each step that is
/// told costs the status of every thread.
constexpr std::uint64_t last_statuses_of_a_deadlock = 4000;
constexpr std::uint64_t shortest_gap = 16;

/// Telling a step takes a snapshot for each of its requests.
constexpr std::uint64_t most_requests_told = 2000;

/// What a direct run shows, as indices of steps.
struct Survey {
  /// The two accesses of the run's first race, if it has one.
  std::optional<core::Range> race;
  std::vector<std::uint64_t> too_long_to_tell;
};

Survey survey_of(core::Machine& machine, const Counterexample& bug, bool seeks_races) {
  Survey survey;
  if (machine.needs_snapshots() || !(seeks_races || bug.is_heavy)) return survey;
  machine.keep_time(true);
  machine.reset(true);
  // As in the story itself, each list of accesses is sorted, which decides the first race.
  const auto story = core::attach_story(machine, bug.verdict);
  story->begin_gap();
  const core::PackedTurns turns = bug.all_turns();
  core::PackedTurns::Reader reader(turns);
  std::uint64_t taken = 0;
  for (const core::Turn* turn = nullptr; machine.is_running() && (turn = reader.next()); ++taken) {
    const std::uint64_t before = machine.requests();
    core::Script script(*turn, bug.has_pauses);
    machine.take(turn->move, script);
    if (machine.requests() - before > most_requests_told) survey.too_long_to_tell.push_back(taken);
  }
  if (const auto earlier = machine.step_of_earlier_access())
    survey.race = {*earlier - 1, taken - 1};
  return survey;
}

/// Takes a step out of the ranges.
void leave_out(std::vector<core::Range>& told, std::uint64_t step) {
  const auto range =
      std::ranges::find_if(told, [&](core::Range one) { return one.contains(step); });
  if (range == told.end()) return;
  const core::Range rest{step + 1, std::exchange(range->end, step)};
  told.insert(range + 1, rest);
  std::erase_if(told, [](core::Range one) { return one.size() == 0; });
}

}  // namespace

std::vector<core::Range> told_steps(core::Machine& machine, const Counterexample& bug) {
  const std::uint64_t length = bug.length();
  if (!bug.is_long() || (bug.shortest && length <= most_shortest_told_whole)) return {{0, length}};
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
  const Survey survey = survey_of(
      machine, bug, bug.verdict == Verdict::data_race || bug.verdict == Verdict::use_after_free);
  if (survey.race) {
    add(survey.race->begin, 2, 3);
    add(survey.race->end, last_steps, 1);
  }
  std::ranges::sort(wanted, {}, &core::Range::begin);
  std::vector<core::Range> told;
  for (const core::Range& range : wanted) {
    if (told.empty() || range.begin >= told.back().end + shortest_gap) told.push_back(range);
    told.back().end = std::max(told.back().end, range.end);
  }
  for (const std::uint64_t step : survey.too_long_to_tell) {
    const bool is_needed =
        step + 1 == length ||
        (survey.race && (step == survey.race->begin || step == survey.race->end)) ||
        (bug.cycle_start && step >= bug.prefix.size() + *bug.cycle_start);
    if (!is_needed) leave_out(told, step);
  }
  return told;
}

}  // namespace rouse::explorer
