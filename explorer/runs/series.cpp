#include "explorer/runs/series.hpp"

#include <algorithm>

namespace rouse::explorer {
namespace {

constexpr std::uint64_t most_steps_of_a_short_run = 4000;
constexpr core::Effort most_effort_of_a_short_run = std::chrono::milliseconds{10};
constexpr core::Effort effort_of_a_run_without_end = std::chrono::seconds{60};
constexpr core::Effort effort_of_a_cut_run = std::chrono::milliseconds{200};

}  // namespace

bool is_short(std::uint64_t steps, core::Effort effort) {
  return steps <= most_steps_of_a_short_run && effort <= most_effort_of_a_short_run;
}

Style style_of_run(std::uint64_t run, const RunProfile& profile) {
  constexpr std::array for_short{Style::uniform, Style::partial_order, Style::focus,
                                 Style::weighted, Style::pct};
  constexpr std::array for_long{Style::bursts, Style::uniform, Style::bursts, Style::partial_order};
  if (run == 0) return Style::bursts;
  return profile.steps <= most_steps_of_a_short_run ? for_short[(run - 1) % for_short.size()]
                                                    : for_long[run % for_long.size()];
}

void tally(RunEnd end, std::uint64_t steps, core::Stats& stats) {
  if (end == RunEnd::spoiled) return;
  ++stats.executions;
  stats.longest_run = std::max(stats.longest_run, steps);
  if (end == RunEnd::whole) ++stats.whole_runs;
  if (end == RunEnd::known_bug) ++stats.runs_to_known_bugs;
  if (end == RunEnd::endless) ++stats.endless_runs;
  if (end == RunEnd::stopped) ++stats.cut_runs;
}

RunBounds::RunBounds(core::Machine& machine, bool is_cut_early)
    : machine_(machine), steps_(without_end) {
  const core::Limits& limits = machine.budget().limits();
  if (limits.depth_cuts_runs || is_cut_early) steps_ = limits.depth;
  if (!limits.is_bounded()) effort_ = effort_of_a_run_without_end;
  if (is_cut_early) effort_ = effort_of_a_cut_run;
}

RunEnd RunBounds::finish(Driver& driver, core::Effort deadline) {
  constexpr std::uint64_t steps_before_counting = 256;
  // Most runs end before it is worth working out the effort.
  RunEnd end = driver.advance(std::min(steps_, driver.steps() + steps_before_counting), deadline);
  if (end != RunEnd::stopped) return end;
  const core::Effort bound = effort_ ? machine_.effort() + *effort_ : core::Effort::max();
  end = driver.advance(steps_, std::min(deadline, bound));
  if (end == RunEnd::stopped && machine_.effort() > bound) effort_ = effort_of_a_cut_run;
  const bool is_at_depth_limit = end == RunEnd::stopped && driver.steps() >= steps_;
  return is_at_depth_limit && machine_.loops_forever() ? RunEnd::endless : end;
}

}  // namespace rouse::explorer
