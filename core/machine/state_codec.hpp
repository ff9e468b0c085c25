#pragma once

#include <array>
#include <vector>

#include "core/base/interner.hpp"
#include "core/kernel/state.hpp"

namespace rouse::core {

/// A whole state in 16 bytes. Two states are equal exactly when their keys are.
using StateKey = std::array<std::uint8_t, 16>;

/// Packs states into keys. A state has one part for each thread and one for the rest. Each part is
/// interned, and the key is the list of their numbers, a byte or two each.
class StateCodec {
 public:
  /// The numbers of a state's parts: the shared one, then one for each thread, 0 if it is unused.
  using Parts = std::vector<Id>;

  void unpack(const StateKey& key, State& state, Parts& parts) const;

  /// Looks up only the parts in which the state differs from `base`.
  StateKey pack(const State& state, Parts& parts, const State& base, const Parts& base_parts);

 private:
  struct ThreadPart {
    Thread thread;
    std::uint64_t stack;
  };
  struct SharedPart {
    RunGlobals globals;
    Id memory;
    Id holds;
    Id summonses;
    Id padding;
  };

  Id intern_thread(const State& state, ThreadId id);
  StateKey encode(const Parts& parts);

  Interner<SharedPart> shared_;
  ListInterner<Hold> holds_;
  ListInterner<Summons> summonses_;
  std::vector<Interner<ThreadPart>> threads_;
  /// Lists of numbers that do not fit a key.
  ListInterner<std::uint8_t> long_keys_;
};

}  // namespace rouse::core
