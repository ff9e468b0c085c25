#include "explorer/runs/shrink.hpp"

#include <algorithm>
#include <tuple>

#include "explorer/runs/runner.hpp"
#include "explorer/runs/turning_point.hpp"

namespace rouse::explorer {
namespace {

using core::Move;
using core::Schedule;

/// Each step looks at every thread, so a crowd gets fewer steps.
std::uint64_t most_work(const core::Machine& machine) {
  constexpr std::uint64_t many = 64;
  return 600'000 * many / std::max<std::uint64_t>(machine.observations().most_threads, many);
}

auto cost_of(const Schedule& schedule) {
  std::size_t disturbances = 0;
  std::size_t switches = 0;
  for (std::size_t i = 0; i < schedule.size(); ++i) {
    if (schedule[i].move.kind != core::MoveKind::run) ++disturbances;
    if (i > 0 && schedule[i].move.thread != schedule[i - 1].move.thread) ++switches;
  }
  return std::tuple{schedule.size(), disturbances, switches};
}

class Shrinker {
 public:
  Shrinker(core::Machine& machine, Counterexample bug) : machine_(machine), best_(std::move(bug)) {}

  Counterexample run() {
    for (bool improved = true; improved && has_work_left();) {
      const auto before = cost_of(best_.schedule);
      drop_threads();
      drop_stretches();
      gather_threads();
      improved = cost_of(best_.schedule) < before;
    }
    runner_.end();
    return best_;
  }

 private:
  [[nodiscard]] bool has_work_left() const {
    return machine_.work() < end_of_work_ && !machine_.budget().is_out_of_time();
  }

  void drop_threads() {
    core::ThreadId last = 0;
    for (const core::Turn& turn : best_.schedule) last = std::max(last, turn.move.thread);
    for (core::ThreadId id = last; id > 0 && has_work_left(); --id) {
      Schedule plan = best_.schedule;
      if (std::erase_if(plan, [&](const core::Turn& turn) { return turn.move.thread == id; }) > 0)
        attempt(plan);
    }
  }

  void drop_stretches() {
    for (std::size_t length = best_.schedule.size() / 2; length > 0; length /= 2) {
      for (std::size_t at = 1; at + length <= best_.schedule.size() && has_work_left();) {
        Schedule plan = best_.schedule;
        plan.erase(plan.begin() + at, plan.begin() + at + length);
        if (!attempt(plan)) at += length;
      }
    }
  }

  /// Where a thread is switched out, tries letting it take its next steps at once.
  void gather_threads() {
    for (std::size_t at = 1; at < best_.schedule.size() && has_work_left(); ++at) {
      Schedule plan = best_.schedule;
      const auto is_own = [id = plan[at - 1].move.thread](const core::Turn& turn) {
        return turn.move.thread == id;
      };
      const auto here = plan.begin() + at;
      const auto next = std::find_if(here, plan.end(), is_own);
      if (next == here || next == plan.end()) continue;
      std::rotate(here, next, std::find_if_not(next, plan.end(), is_own));
      attempt(plan);
    }
  }

  /// Follows the plan where it can, and then lets each thread run on until it blocks.
  bool attempt(const Schedule& plan) {
    runner_.begin();
    auto turn = plan.begin();
    for (Move last; runner_.schedule().size() <= best_.schedule.size();) {
      const std::vector<Move>& moves = runner_.moves();
      if (moves.empty()) break;
      const auto is_open = [&](Move move) {
        return std::find(moves.begin(), moves.end(), move) != moves.end();
      };
      turn = std::find_if(turn, plan.end(),
                          [&](const core::Turn& planned) { return is_open(planned.move); });
      choices_.clear();
      if (turn != plan.end()) {
        choices_.assign(turn->choices.rbegin(), turn->choices.rend());
        last = turn++->move;
      } else if (last.kind != core::MoveKind::run || !is_open(last)) {
        last = moves.front();
      }
      runner_.take(last);
    }
    const std::optional<Counterexample> bug = runner_.bug();
    if (!bug || bug->verdict != best_.verdict || cost_of(bug->schedule) >= cost_of(best_.schedule))
      return false;
    best_ = *bug;
    return true;
  }

  std::uint32_t choose(std::uint32_t count) {
    if (choices_.empty()) return 0;
    const std::uint32_t choice = choices_.back();
    choices_.pop_back();
    return std::min(choice, count - 1);
  }

  core::Machine& machine_;
  Counterexample best_;
  std::uint64_t end_of_work_ = machine_.work() + most_work(machine_);
  std::vector<std::uint32_t> choices_;
  Runner runner_{machine_, [this](std::uint32_t count) { return choose(count); }};
};

}  // namespace

Counterexample shrink(core::Machine& machine, Counterexample bug) {
  if (bug.shortest || bug.verdict == Verdict::error) return bug;
  if (bug.is_long()) {
    machine.budget().reimpose();
    bug = find_turning_point(machine, std::move(bug));
    machine.budget().lift();
  }
  if (bug.is_long() || bug.cycle_start) return bug;
  bug.turning_point.reset();
  bug.needs_no_preemption = false;
  return Shrinker(machine, std::move(bug)).run();
}

}  // namespace rouse::explorer
