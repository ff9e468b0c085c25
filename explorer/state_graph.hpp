#pragma once

#include <vector>

#include "core/machine/machine.hpp"

namespace rouse::explorer {

using core::Id;
using core::no_id;

/// Thrown when the machine has refined its steps, and the search must start again.
struct Restart {};

/// Goes through every combination of a move's decisions, one combination each time it is taken.
class Odometer : public core::Chooser {
 public:
  std::uint32_t choose(std::uint32_t count) override {
    if (position_ == choices_.size()) {
      choices_.push_back(0);
      counts_.push_back(count);
    }
    return choices_[position_++];
  }

  /// Turns to the next combination. False, and back at the start, if there is none.
  bool advance() {
    position_ = 0;
    while (!choices_.empty()) {
      if (++choices_.back() < counts_.back()) return true;
      choices_.pop_back();
      counts_.pop_back();
    }
    return false;
  }

  void clear() {
    position_ = 0;
    choices_.clear();
    counts_.clear();
  }

  [[nodiscard]] const std::vector<std::uint32_t>& choices() const { return choices_; }

 private:
  std::vector<std::uint32_t> choices_;
  std::vector<std::uint32_t> counts_;
  std::size_t position_ = 0;
};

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

  /// Lets time pass in this state free of charge. False if it already could.
  bool mark_stalled(Id state);

  /// Calls `take(move, chooser)` for each step out of the state, with the machine in that state.
  /// Returns whether the state is a deadlock, in which case no step is offered.
  template <class Take>
  bool offer_steps(Id state, const Take& take) {
    machine_.budget().enforce();
    machine_.load(states_[state]);
    machine_.list_moves(moves_, state < stalled_.size() && stalled_[state]);
    if (machine_.is_deadlock(moves_)) return true;
    odometer_.clear();
    for (const core::Move move : moves_) {
      do {
        take(move, odometer_);
        machine_.rewind();
      } while (odometer_.advance());
    }
    if (machine_.generation() != generation_) throw Restart{};
    return false;
  }

  /// As offer_steps, but takes each step and then calls `visit(move)`.
  template <class Visit>
  bool for_each_step(Id state, const Visit& visit) {
    return offer_steps(state, [&](core::Move move, core::Chooser& chooser) {
      machine_.take(move, chooser);
      visit(move);
    });
  }

  /// The step that is being visited.
  [[nodiscard]] core::Turn turn(core::Move move) const { return {move, odometer_.choices()}; }

  /// The way by which the search first reached the state.
  core::Schedule path_to(Id state);

 private:
  using Keys = core::Interner<core::StateKey>;

  core::Machine& machine_;
  unsigned generation_;
  Keys states_;
  core::FlatVector<Id> parents_;
  std::vector<bool> stalled_;
  std::vector<core::Move> moves_;
  Odometer odometer_;
};

}  // namespace rouse::explorer
