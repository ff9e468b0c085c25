#include "core/machine/state_codec.hpp"

#include <cstring>

namespace rouse::core {
namespace {

constexpr unsigned digit_bits = 7;
constexpr std::uint8_t more_digits = 1U << digit_bits;
constexpr std::size_t most_digits = 5;

}  // namespace

Id StateCodec::intern_thread(const State& state, ThreadId id) {
  while (threads_.size() <= id) threads_.emplace_back().intern({});
  return threads_[id].intern({state.threads[id], state.memory[region_of_thread(id)]});
}

StateKey StateCodec::pack(const State& state, Parts& parts, const State& base,
                          const Parts& base_parts) {
  const std::size_t count = state.threads.size();
  parts.resize(count + 1);
  const bool is_shared_unchanged = !base_parts.empty() &&
                                   state.memory[shared_region] == base.memory[shared_region] &&
                                   state.globals == base.globals && state.holds == base.holds &&
                                   state.summonses == base.summonses;
  parts[0] =
      is_shared_unchanged
          ? base_parts[0]
          : shared_.intern({state.globals, state.memory[shared_region], holds_.intern(state.holds),
                            summonses_.intern(state.summonses), 0});
  for (ThreadId id = 0; id < count; ++id) {
    const Region region = region_of_thread(id);
    const bool is_unchanged =
        id + 1U < base_parts.size() && state.memory[region] == base.memory[region] &&
        std::memcmp(&state.threads[id], &base.threads[id], sizeof(Thread)) == 0;
    parts[id + 1] = is_unchanged ? base_parts[id + 1] : intern_thread(state, id);
  }
  while (parts.size() > 2 && parts.back() == 0) parts.pop_back();
  return encode(parts);
}

// Each number is written plus one, so that a zero byte ends the list. A key that starts with one
// holds the id of a longer list.
StateKey StateCodec::encode(const Parts& parts) {
  std::array<std::uint8_t, (max_threads + 1) * most_digits> bytes;
  StateKey key{};
  std::memset(bytes.data(), 0, key.size());
  std::size_t length = 0;
  for (const Id part : parts) {
    Id rest = part + 1;
    for (; rest >= more_digits; rest >>= digit_bits) bytes[length++] = rest | more_digits;
    bytes[length++] = rest;
  }
  if (length <= key.size()) {
    std::memcpy(key.data(), bytes.data(), key.size());
  } else {
    const Id id = long_keys_.intern({bytes.data(), length});
    std::memcpy(&key[1], &id, sizeof id);
  }
  return key;
}

void StateCodec::unpack(const StateKey& key, State& state, Parts& parts) const {
  std::span<const std::uint8_t> bytes = key;
  if (key[0] == 0) {
    Id id = 0;
    std::memcpy(&id, &key[1], sizeof id);
    bytes = long_keys_[id];
  }
  parts.clear();
  for (std::size_t at = 0; at < bytes.size() && bytes[at] != 0;) {
    Id number = 0;
    for (unsigned shift = 0;; shift += digit_bits) {
      number |= Id{bytes[at]} % more_digits << shift;
      if (bytes[at++] < more_digits) break;
    }
    parts.push_back(number - 1);
  }

  const SharedPart& shared = shared_[parts[0]];
  state.globals = shared.globals;
  state.memory = {};
  state.memory.set(shared_region, shared.memory);
  state.holds.assign(holds_[shared.holds].begin(), holds_[shared.holds].end());
  state.summonses.assign(summonses_[shared.summonses].begin(), summonses_[shared.summonses].end());
  state.threads.resize(parts.size() - 1);
  for (ThreadId id = 0; id < state.threads.size(); ++id) {
    const ThreadPart& part = threads_[id][parts[id + 1]];
    state.threads[id] = part.thread;
    state.memory.set(region_of_thread(id), static_cast<Id>(part.stack));
  }
}

}  // namespace rouse::core
