#include "explorer/strategies/hiding_runs.hpp"

#include <algorithm>

#include "core/machine/instruments/hiding.hpp"
#include "explorer/runs/random_numbers.hpp"

namespace rouse::explorer {
namespace {

class Walk final : private core::Chooser {
 public:
  Walk(core::Machine& machine, int most_steps)
      : machine_(machine), most_steps_(most_steps), numbers_(most_steps) {}

  /// Some runs let a thread go on for long, since a loop may count only while it waits.
  bool run() {
    machine_.reset(!machine_.observations().has_writing_probes);
    const std::uint32_t steps_per_switch = 1U << 2 * (runs_++ % 4);
    core::Move move;
    for (int step = 0; step < most_steps_; ++step) {
      machine_.list_moves(moves_, false);
      if (moves_.empty()) return false;
      if (std::ranges::count(moves_, move) == 0 || numbers_.below(steps_per_switch) == 0)
        move = moves_[numbers_.below(moves_.size())];
      machine_.take(move, *this);
    }
    return true;
  }

 private:
  std::uint32_t choose(std::uint32_t count) override { return numbers_.below(count); }

  core::Machine& machine_;
  int most_steps_;
  RandomNumbers numbers_;
  std::vector<core::Move> moves_;
  unsigned runs_ = 0;
};

}  // namespace

void HidingRuns::make_now() {
  using namespace std::chrono_literals;
  const int scale = rounds_++ == 0 ? 1 : 8;
  if (!core::may_hide_numbers(machine_)) return;
  // The search must find the outcomes itself, or tests could not tell that it misses some.
  std::set<std::string> outcomes = machine_.observations().outcomes;
  Walk walk(machine_, 500 * scale);
  // A direct run cannot look ahead for the random numbers that matter.
  const core::Draws draws = machine_.model().draws;
  const auto set_draws = [&](core::Draws chosen) {
    core::Model model = machine_.model();
    model.draws = chosen;
    machine_.set_model(model);
  };
  set_draws(core::Draws::sequence);
  try {
    core::learn_what_to_hide(
        machine_, [&] { return walk.run(); }, 8, 80ms * scale);
  } catch (...) {
    set_draws(draws);
    throw;
  }
  set_draws(draws);
  machine_.reset();
  machine_.replace_outcomes(std::move(outcomes));
}

/// Longer runs follow once, for a counter that seldom counts.
void HidingRuns::make_if_due() {
  using namespace std::chrono_literals;
  const bool is_endless = machine_.observations().is_endless;
  const core::Effort effort = machine_.effort();
  if (rounds_ == 0 ? effort > (is_endless ? 20ms : 250ms)
                   : rounds_ == 1 && is_endless && effort > 1s)
    make_now();
}

}  // namespace rouse::explorer
