#include "explorer/liveness/rare_draws.hpp"

#include <algorithm>

#include "core/machine/script.hpp"
#include "explorer/liveness/liveness.hpp"
#include "explorer/runs/random_numbers.hpp"

namespace rouse::explorer {
namespace {

using Numbers = std::vector<core::Word>;

/// Random runs from the state of a cycle.
class DrawTrials final : private core::Chooser {
 public:
  DrawTrials(core::Machine& machine, core::ThreadSet stuck)
      : machine_(machine), stuck_(std::move(stuck)) {
    machine.keep(start_);
  }
  ~DrawTrials() override { machine_.supply_draws(nullptr); }

  /// Returns the last numbers of a run that frees a stuck thread, the latest first.
  Numbers free_by_any() {
    constexpr core::Effort effort = std::chrono::milliseconds{1500};
    constexpr std::size_t most_steps_without_draw = 2000;
    constexpr std::size_t most_suspects = 48;
    const core::Effort deadline = machine_.effort() + effort;
    Numbers drawn;
    std::size_t last_draw = 0;
    machine_.supply_draws([&] {
      last_draw = steps_;
      return drawn.emplace_back(static_cast<core::Word>(random_.next() >> 33U));
    });
    const bool is_freed = run([&] {
      return machine_.effort() < deadline && steps_ < last_draw + most_steps_without_draw;
    });
    if (!is_freed) return {};
    std::ranges::reverse(drawn);
    drawn.resize(std::min(drawn.size(), most_suspects));
    return drawn;
  }

  /// Half the draws are among these numbers, and the kernel picks the others.
  bool are_freed_by(const Numbers& numbers, std::size_t most_steps) {
    constexpr core::Effort effort = std::chrono::milliseconds{500};
    const core::Effort deadline = machine_.effort() + effort;
    machine_.supply_draws([&]() -> std::optional<core::Word> {
      if (numbers.empty() || random_.below(2) == 0) return std::nullopt;
      return numbers[random_.below(numbers.size())];
    });
    return run([&] { return steps_ < most_steps && machine_.effort() < deadline; });
  }

  /// Those of the last run.
  [[nodiscard]] std::size_t steps() const { return steps_; }

 private:
  /// A run that ends or fails has left the cycle too, and the next search is to see how.
  template <class Test>
  bool run(const Test& goes_on) {
    machine_.restore(start_);
    for (steps_ = 0; goes_on(); ++steps_) {
      machine_.list_moves(moves_, true);
      std::erase_if(moves_, [](core::Move move) {
        return move.kind == core::MoveKind::spurious_wakeup || move.kind == core::MoveKind::tick;
      });
      if (moves_.empty()) return true;
      const core::Move move = moves_[random_.below(moves_.size())];
      if ((stuck_ & ~core::take_with_facts(machine_, move, *this).without_progress).any())
        return true;
    }
    return false;
  }

  std::uint32_t choose(std::uint32_t count) override { return random_.below(count); }

  core::Machine& machine_;
  const core::ThreadSet stuck_;
  core::Checkpoint start_;
  RandomNumbers random_{machine_.settings().seed};
  std::vector<core::Move> moves_;
  std::size_t steps_ = 0;
};

/// Takes the machine round the cycle once, and returns the threads that are stuck in it.
core::ThreadSet enter_cycle(core::Machine& machine, const Counterexample& cycle) {
  machine.remember_steps(machine.settings().remember_steps);
  machine.reset();
  std::vector<core::StepFacts> steps;
  std::vector<core::Move> moves;
  for (std::size_t i = 0; i < cycle.schedule.size(); ++i) {
    const core::Turn& turn = cycle.schedule[i];
    machine.list_moves(moves, true);
    if (std::ranges::count(moves, turn.move) == 0) return {};
    core::Script script(turn, cycle.has_pauses);
    const core::StepFacts facts = core::take_with_facts(machine, turn.move, script);
    if (i >= *cycle.cycle_start) steps.push_back(facts);
  }
  core::ThreadSet stuck;
  const Verdict verdict = judge_cycle(steps, machine.settings().fairness, stuck);
  return verdict == Verdict::starvation ? stuck : core::ThreadSet{};
}

}  // namespace

std::vector<core::Word> draws_that_free(core::Machine& machine, const Counterexample& cycle,
                                        bool is_for_good) {
  constexpr std::size_t steps_for_one = 300;
  constexpr std::size_t steps_for_several = 4000;
  constexpr std::size_t most_together = 8;
  const core::ThreadSet stuck = enter_cycle(machine, cycle);
  if (stuck.none()) return {};
  DrawTrials trials(machine, stuck);
  const Numbers suspects = trials.free_by_any();
  if (suspects.empty()) return {};
  // A thread that starves may have been freed by the schedule.
  if (!is_for_good && trials.are_freed_by({}, steps_for_several + 20 * trials.steps())) return {};
  for (const core::Word number : suspects) {
    if (trials.are_freed_by({number}, steps_for_one)) return {number};
  }
  // It takes several, as with two dice. Each number that is left out makes the next search smaller.
  Numbers needed = suspects;
  needed.resize(std::min(needed.size(), most_together));
  for (std::size_t i = needed.size(); i-- > 0 && needed.size() > 1;) {
    Numbers others = needed;
    others.erase(others.begin() + static_cast<std::ptrdiff_t>(i));
    if (trials.are_freed_by(others, steps_for_several)) needed = others;
  }
  return needed;
}

}  // namespace rouse::explorer
