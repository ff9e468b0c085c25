#include "explorer/strategies/scouting.hpp"

#include <algorithm>

#include "explorer/runs/random_numbers.hpp"

namespace rouse::explorer {
namespace {

struct RandomChooser final : core::Chooser {
  std::uint32_t choose(std::uint32_t count) override { return numbers.below(count); }

  RandomNumbers numbers{1};
};

}  // namespace

void scout(core::Machine& machine, int most_runs, std::uint64_t most_work,
           const std::function<void(core::Move, core::Chooser&)>& take) {
  constexpr int most_steps = 2000;
  const std::uint64_t until = machine.work() + most_work;
  std::set<std::string> outcomes = machine.observations().outcomes;
  RandomChooser chooser;
  std::vector<core::Move> moves;
  for (int run = 0; run < most_runs && machine.work() < until; ++run) {
    machine.budget().enforce();
    machine.refine();
    machine.reset();
    const std::uint32_t steps_per_switch = 1U << chooser.numbers.below(5);
    core::Move move;
    for (int step = 0; step < (machine.loops_forever() ? most_steps / 10 : most_steps); ++step) {
      machine.list_moves(moves, false);
      if (moves.empty()) break;
      if (std::ranges::count(moves, move) == 0 || chooser.numbers.below(steps_per_switch) == 0)
        move = moves[chooser.numbers.below(moves.size())];
      take(move, chooser);
    }
  }
  // Forgets the outcomes that these runs have met. The search must find them itself, or tests could
  // not tell that it misses some.
  machine.replace_outcomes(std::move(outcomes));
}

}  // namespace rouse::explorer
