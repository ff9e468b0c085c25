#pragma once

#include <functional>
#include <numeric>
#include <vector>

#include "core/machine/machine.hpp"

namespace rouse::explorer {

inline constexpr const char* not_deterministic =
    "the checked code is not deterministic: a step did not repeat";

/// A Chooser that enumerates the decisions within a move, depth first. Each time the move is taken,
/// it makes the next combination of them.
class ChoiceEnumerator : public core::Chooser {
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

  /// Makes the same decisions again.
  void rewind() { position_ = 0; }

  void clear() {
    position_ = 0;
    choices_.clear();
    counts_.clear();
  }

  /// These describe the decisions made since the last `advance` or `rewind`: how many ways they
  /// could have gone, and a hash of how they went.
  [[nodiscard]] std::uint64_t combinations() const {
    return std::accumulate(counts_.begin(),
                           counts_.begin() + static_cast<std::ptrdiff_t>(position_),
                           std::uint64_t{1}, std::multiplies{});
  }
  [[nodiscard]] std::uint64_t digest() const {
    return core::mix(core::hash_bytes(choices_.data(), position_ * sizeof(std::uint32_t)));
  }

  [[nodiscard]] const std::vector<std::uint32_t>& choices() const { return choices_; }

 private:
  std::vector<std::uint32_t> choices_;
  std::vector<std::uint32_t> counts_;
  std::size_t position_ = 0;
};

/// Goes through the steps out of a saved state.
class Steps {
 public:
  explicit Steps(core::Machine& machine) : machine_(machine) {}

  /// Calls `take(move, chooser)` for each step, with the machine in the state. Returns whether the
  /// state is a deadlock, in which case no step is offered.
  template <class Take>
  bool offer(const core::StateKey& state, bool is_stalled, const Take& take) {
    machine_.budget().enforce();
    machine_.load(state);
    machine_.list_moves(moves_, is_stalled);
    if (machine_.is_deadlock(moves_)) return true;
    enumerator_.clear();
    for (const core::Move move : moves_) {
      do {
        const std::uint64_t steps = machine_.steps();
        take(move, enumerator_);
        if (machine_.steps() != steps) machine_.rewind();
      } while (enumerator_.advance());
    }
    return false;
  }

  /// As `offer`, but takes each step and then calls `visit(move)`.
  template <class Visit>
  bool for_each(const core::StateKey& state, bool is_stalled, const Visit& visit) {
    return offer(state, is_stalled, [&](core::Move move, core::Chooser& chooser) {
      machine_.take(move, chooser);
      visit(move);
    });
  }

  /// The step that is being visited.
  [[nodiscard]] core::Turn turn(core::Move move) const { return {move, enumerator_.choices()}; }

  /// Finds a step from one state to the other, which must exist.
  core::Turn between(const core::StateKey& from, bool is_stalled, const core::StateKey& to) {
    std::optional<core::Turn> found;
    for_each(from, is_stalled, [&](core::Move move) {
      if (!found && machine_.is_running() && machine_.save() == to) found = turn(move);
    });
    if (!found) throw core::Error(not_deterministic);
    return *found;
  }

 private:
  core::Machine& machine_;
  std::vector<core::Move> moves_;
  ChoiceEnumerator enumerator_;
};

}  // namespace rouse::explorer
