#include "core/kernel/state_codec.hpp"

#include <algorithm>
#include <cstring>

namespace rouse::core {

Id StateCodec::intern_thread(const State& state, ThreadId id) {
  while (threads_.size() <= id) threads_.emplace_back().intern({});
  scratch_.clear();
  for (const Hold& hold : state.holds) {
    if (hold.owner == id) scratch_.push_back({hold.lock, 0, hold.levels});
  }
  return threads_[id].intern(
      {state.threads[id], state.memory[region_of_thread(id)], holds_.intern(scratch_)});
}

void StateCodec::split(const State& state, Parts& parts, const State& base,
                       const Parts& base_parts) {
  const bool has_same_holds = state.holds == base.holds;
  const auto is_unchanged = [&](ThreadId id) {
    const Region region = region_of_thread(id);
    return has_same_holds && id < base_parts.size() &&
           state.memory[region] == base.memory[region] &&
           std::memcmp(&state.threads[id], &base.threads[id], sizeof(Thread)) == 0;
  };
  const auto count = static_cast<ThreadId>(state.threads.size());
  parts.resize(count);
  for (ThreadId id = 1; id < count; ++id)
    parts[id] = is_unchanged(id) ? base_parts[id] : intern_thread(state, id);
  while (parts.size() > 1 && parts.back() == 0) parts.pop_back();

  if (is_unchanged(0) && parts.size() == base_parts.size() &&
      state.memory[shared_region] == base.memory[shared_region] && state.slices == base.slices &&
      state.pending_signals == base.pending_signals) {
    parts[0] = base_parts[0];
    return;
  }
  const Id main = is_unchanged(0) ? worlds_[base_parts[0]].main : intern_thread(state, 0);
  scratch_.clear();
  for (const Hold& hold : state.holds)
    scratch_.push_back({hold.lock, hold.owner == no_thread ? no_thread : ThreadId{0}, 0});
  parts[0] = intern_world({state.slices, state.memory[shared_region], holds_.intern(scratch_),
                           signal_lists_.intern(state.pending_signals), main, parts.size()});
}

Id StateCodec::intern_world(const WorldPart& world) {
  const Id known = worlds_.size();
  const Id id = worlds_.intern(world);
  if (id == known) keys_.add_world(world.threads);
  return id;
}

StateCodec::SharedData StateCodec::data_of(Id world) const {
  const WorldPart& part = worlds_[world];
  SharedData data{{}, {holds_[part.locks].begin(), holds_[part.locks].end()}};
  data.memory.set(shared_region, part.memory);
  data.memory.set(region_of_thread(0), stack_of(0, part.main));
  return data;
}

Id StateCodec::with_data(Id world, const SharedData& data) {
  WorldPart part = worlds_[world];
  part.memory = data.memory[shared_region];
  part.main = with_stack(0, part.main, data.memory[region_of_thread(0)]);
  part.locks = holds_.intern(data.locks);
  return intern_world(part);
}

Id StateCodec::with_stack(ThreadId id, Id part, Id stack) {
  return threads_[id].intern({threads_[id][part].thread, stack, threads_[id][part].holds});
}

void StateCodec::restore_thread(ThreadId id, Id part, State& state) const {
  const ThreadPart& known = threads_[id][part];
  state.threads[id] = known.thread;
  state.memory.set(region_of_thread(id), known.stack);
  if (known.holds == 0) return;
  for (const Hold& own : holds_[known.holds]) {
    *std::find_if(state.holds.begin(), state.holds.end(), [&](const Hold& hold) {
      return hold.lock == own.lock;
    }) = {own.lock, id, own.levels};
  }
}

void StateCodec::assemble(const Parts& parts, State& state) const {
  const WorldPart& world = worlds_[parts[0]];
  state.slices = world.slices;
  state.memory = {};
  state.memory.set(shared_region, world.memory);
  state.holds.assign(holds_[world.locks].begin(), holds_[world.locks].end());
  state.pending_signals.assign(signal_lists_[world.pending_signals].begin(),
                               signal_lists_[world.pending_signals].end());
  state.threads.resize(parts.size());
  for (ThreadId id = 0; id < parts.size(); ++id)
    restore_thread(id, id == 0 ? world.main : parts[id], state);
}

}  // namespace rouse::core
