#pragma once

#include <vector>

#include "explorer/strategies/steps.hpp"

namespace rouse::explorer {

using core::Id;
using core::no_id;

/// Thrown when the machine has refined its steps, and the search must start again.
struct Restart {};

/// The states found so far, numbered in order of discovery. Edges are not stored: with remembered
/// steps, taking a move again costs about as much as reading it back would.
class StateGraph {
 public:
  /// Holds the initial state, as number 0.
  explicit StateGraph(core::Machine& machine);

  [[nodiscard]] core::Machine& machine() const { return machine_; }
  [[nodiscard]] Id size() const { return states_.size(); }

  static core::Hash hash(const core::StateKey& key) { return Keys::hash(key); }
  void prefetch(core::Hash hash) const { states_.table().prefetch(hash); }
  /// Throws Stopped if this many more states would pass the memory limit.
  void make_room(std::size_t more) { machine_.budget().reserve(states_.table().growth_for(more)); }

  Id add(const core::StateKey& key, core::Hash hash, Id parent) {
    const Id id = states_.intern(key, hash);
    if (id == parents_.size()) parents_.push_back(parent);
    return id;
  }

  /// The number of the state that the machine is in; no_id if it is new, or if the run is over.
  Id current() { return machine_.is_running() ? states_.find(machine_.save()) : no_id; }

  [[nodiscard]] const core::StateKey& key(Id state) const { return states_[state]; }
  [[nodiscard]] bool is_stalled(Id state) const {
    return state < stalled_.size() && stalled_[state];
  }

  /// Lets time pass in this state free of charge. False if it already could.
  bool mark_stalled(Id state);

  /// As Steps::offer and Steps::for_each, for a state of the graph.
  template <class Take>
  bool offer_steps(Id state, const Take& take) {
    const bool is_deadlock = steps_.offer(states_[state], is_stalled(state), take);
    if (is_outdated()) throw Restart{};
    return is_deadlock;
  }
  template <class Visit>
  bool for_each_step(Id state, const Visit& visit) {
    const bool is_deadlock = steps_.for_each(states_[state], is_stalled(state), visit);
    if (is_outdated()) throw Restart{};
    return is_deadlock;
  }
  [[nodiscard]] core::Turn turn(core::Move move) const { return steps_.turn(move); }
  [[nodiscard]] bool is_outdated() const { return machine_.generation() != generation_; }

  /// The way by which the search first reached the state.
  core::Schedule path_to(Id state);

 private:
  using Keys = core::Interner<core::StateKey>;

  core::Machine& machine_;
  unsigned generation_;
  Keys states_;
  core::FlatVector<Id> parents_;
  std::vector<bool> stalled_;
  Steps steps_{machine_};
};

}  // namespace rouse::explorer
