#include "explorer/liveness/end_of_time.hpp"

#include <algorithm>
#include <functional>
#include <span>

#include "core/machine/script.hpp"

namespace rouse::explorer {

bool may_be_due_to_end_of_time(core::Machine& machine, const Counterexample& lasso) {
  constexpr core::Word century = core::Word{100} * 365 * 24 * 3600 * core::billion;
  const auto is_tick = [](const core::Turn& turn) {
    return turn.move.kind == core::MoveKind::tick;
  };
  const auto follow = [&](const core::Turn& turn) {
    core::Script script(turn, false);
    machine.take(turn.move, script);
  };
  const auto stem = std::span{lasso.schedule}.first(*lasso.cycle_start);
  if (std::ranges::none_of(stem, is_tick)) return false;

  machine.reset();
  const core::Turn* last_tick = nullptr;
  for (const core::Turn& turn : stem) {
    const core::Word before = machine.now();
    follow(turn);
    if (is_tick(turn) && machine.now() != before) last_tick = &turn;
  }
  if (last_tick == nullptr || machine.now() < century) return false;
  core::Checkpoint start_of_cycle;
  machine.keep(start_of_cycle);

  // If no thread cares for that tick, it may as well come at the end. One round of the cycle then
  // renews the readings that threads hold, but is too short to end one wait and begin the next.
  core::Schedule reordered = lasso.schedule;
  const auto last = reordered.begin() + (last_tick - stem.data());
  std::stable_partition(last, reordered.begin() + std::ssize(stem), std::not_fn(is_tick));
  machine.reset();
  std::vector<core::Move> moves;
  for (const core::Turn& turn : reordered) {
    machine.list_moves(moves, true);
    if (!is_tick(turn) && std::ranges::count(moves, turn.move) == 0) return true;
    follow(turn);
    if (!machine.is_running()) return true;
  }
  return !machine.is_at(start_of_cycle);
}

}  // namespace rouse::explorer
