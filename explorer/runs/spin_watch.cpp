#include "explorer/runs/spin_watch.hpp"

#include <algorithm>

namespace rouse::explorer {

SpinWatch::Position SpinWatch::position_of(const core::State& state, core::ThreadId id) {
  Position position{id, state.threads[id], state.memory[core::region_of_thread(id)], state.holds};
  std::erase_if(position.holds, [&](const core::Hold& hold) { return hold.owner != id; });
  return position;
}

bool SpinWatch::had_effect(const core::State& state, core::ThreadId id) const {
  // Going to sleep is an effect: the thread can now absorb a signal, or let time pass.
  const core::Thread& own = state.threads[id];
  if (own.phase == core::Phase::waiting || own.alarm != core::no_alarm || !own.is_live() ||
      state.globals != before_.globals || state.threads.size() != before_.threads.size() ||
      state.memory[core::shared_region] != before_.memory[core::shared_region]) {
    return true;
  }
  for (std::size_t other = 0; other < state.threads.size(); ++other) {
    const core::Region region = core::region_of_thread(other);
    if (other != id && (state.threads[other] != before_.threads[other] ||
                        state.memory[region] != before_.memory[region])) {
      return true;
    }
  }
  return false;
}

bool SpinWatch::after(const core::State& state, core::ThreadId id) {
  if (had_effect(state, id)) {
    std::erase_if(seen_, [&](const Position& position) { return position.id == id; });
    return false;
  }
  seen_.push_back(position_of(before_, id));
  return std::find(seen_.begin(), seen_.end(), position_of(state, id)) != seen_.end();
}

}  // namespace rouse::explorer
