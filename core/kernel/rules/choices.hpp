#pragma once

#include <array>
#include <functional>

#include "core/kernel/rules/rules.hpp"

namespace rouse::core {

/// The rules for nondeterministic values: `choose`, random numbers, spurious failures and faults.
/// It owns Slices::choices.
class Choices : public Rules {
 public:
  using Rules::Rules;
  static constexpr std::array ops{Op::choose, Op::may_fail, Op::draw, Op::fault};

  bool pauses_before(ThreadId id, const Call& call);
  Answer perform(ThreadId id, const Call& call);
  void add_conflicts(ThreadId id, const Call& call, Action& action);
  static void add_awaited(const Call& /*call*/, Footprint& /*footprint*/) {}
  static bool is_local(ThreadId /*id*/, const Call& /*call*/) { return true; }
  void start() {
    state_.slices.choices.spurious_left = settings_.spurious_budget();
    if (!settings_.faults.is_empty())
      state_.slices.choices.faults_left = static_cast<std::int16_t>(settings_.fault_limit);
  }
  void begin_move() { values_chosen_ = constants_drawn_ = 0; }

  void expect_endless_draws() { state_.slices.choices.draws_never_end = 1; }

  void spend_spurious() {
    if (std::int32_t& left = state_.slices.choices.spurious_left; left > 0) --left;
  }

  /// See Machine::supply_draws.
  std::function<std::optional<Word>()> supply;

 private:
  Word fault(const Call& call);
  Word draw(ThreadId id, const Call& call);
  std::vector<Word> values_that_matter(ThreadId id, const Call& call);
  void add_rare_draws(ThreadId id, std::vector<Word>& values);

  unsigned values_chosen_ = 0;
  unsigned constants_drawn_ = 0;
};

}  // namespace rouse::core
