#include "core/kernel/rules/choices.hpp"

#include "core/kernel/kernel.hpp"

namespace rouse::core {

bool Choices::pauses_before(ThreadId /*id*/, const Call& call) const {
  // A loop of `choose` must not keep the other threads out for ever.
  constexpr unsigned values_per_step = 4;
  return call.op == Op::choose && values_chosen_ >= values_per_step;
}

Answer Choices::perform(ThreadId id, const Call& call) {
  if (call.op == Op::may_fail) {
    if (state_.slices.choices.spurious_left == 0 || kernel_.choose(2) == 0) return 0;
    spend_spurious();
    return 1;
  }
  constexpr Word most_values = 1'000'000;
  if (call.object < 1 || call.object > most_values) {
    return kernel_.fail({Verdict::error, "{thread} calls choose({text}); it takes 1 to 1000000", id,
                         0, std::to_string(call.object)});
  }
  ++values_chosen_;
  return kernel_.choose(call.object);
}

void Choices::add_conflicts(ThreadId id, const Call& call, Action& action) {
  if (call.op == Op::choose) {
    action.is_simple = false;
  } else if (settings_.spurious_budget() != 0) {
    action.footprint.add(spurious_budget, Use::write);
    mark_unusual(id, action);
  }
}

}  // namespace rouse::core
