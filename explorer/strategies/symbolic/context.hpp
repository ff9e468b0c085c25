#pragma once

#include <array>
#include <functional>
#include <map>

#include "explorer/strategies/states/step_table.hpp"
#include "explorer/strategies/strategy.hpp"
#include "explorer/strategies/symbolic/diagrams.hpp"
#include "explorer/strategies/symbolic/levels.hpp"

namespace rouse::explorer {

/// States that share their world: the tuples of their levels' values.
struct Batch {
  Id world;
  Diagrams::Node states;
};

using BatchSink = std::function<void(Batch)>;

/// Thrown at a state that is a deadlock, or from which a step fails.
struct BugAt {
  Tuple state;
  /// Its schedule begins at that state.
  Counterexample bug;
};

/// What the parts of a symbolic search share.
class SymbolicContext {
 public:
  /// The first and the last level of the threads that have slept on a condition.
  struct LevelRange {
    std::size_t first = ~std::size_t{0};
    std::size_t last = 0;
  };

  SymbolicContext(core::Machine& searched, const std::vector<core::DataPart>& parts);

  /// Returns one of the batch's states.
  [[nodiscard]] Tuple sample(Batch batch) const {
    Tuple tuple{batch.world};
    diagrams.add_first(batch.states, tuple);
    return tuple;
  }
  Batch only(const Tuple& state) {
    return {state[0], diagrams.single(std::span{state}.subspan(1))};
  }
  core::StateKey key_of(const Tuple& state) { return data.key_of(levels.parts_of(state)); }
  [[nodiscard]] bool is_outdated() const { return machine.generation() != generation_; }

  /// A data part has the facts of a thread that is not there.
  [[nodiscard]] const StepTable::ThreadFacts& facts(std::size_t level, Id value) const {
    static constexpr StepTable::ThreadFacts absent;
    const core::ThreadId thread = levels.thread_at(level);
    return thread == core::no_thread || value == 0 ? absent : table.thread(thread, value);
  }

  // These sum up all parts that the table has met.

  [[nodiscard]] LevelRange sleepers_on(core::ObjectId condition) const {
    const auto known = sleepers_.find(condition);
    return known != sleepers_.end() ? known->second : LevelRange{};
  }
  [[nodiscard]] bool has_alarms() const { return has_alarms_; }
  [[nodiscard]] bool has_lock_cycles() const { return has_lock_cycles_; }
  [[nodiscard]] bool may_close_a_cycle(core::LockWait wait) const;

  /// Adds what the diagrams have cost since the last call to the machine's work, and enforces
  /// limits.
  void charge();
  [[nodiscard]] std::uint64_t work() const { return work_; }

  /// Calls `take(move, chooser)` for each step out of the state, with the machine in it. Throws
  /// BugAt if it is a deadlock or one that is taken fails.
  template <class Take>
  void offer_steps(const core::Parts& state, const Take& take) {
    std::optional<Counterexample> bug;
    const bool is_deadlock =
        steps.offer(data.key_of(state), false, [&](core::Move move, core::Chooser& chooser) {
          take(move, chooser);
          if (machine.failure() && !bug) bug = {*machine.failure(), {steps.turn(move)}};
        });
    if (is_outdated()) throw Restart{};
    if (is_deadlock || bug)
      throw BugAt{levels.tuple_of(state), bug.value_or(Counterexample{Verdict::deadlock, {}})};
  }

  core::Machine& machine;
  core::DataParts data;
  const Levels levels;
  Diagrams diagrams{machine.budget()};
  Steps steps{machine};
  CycleFilter cycle_filter;
  /// Whether the search keeps to the order of distance, and so must not run ahead.
  bool goes_by_distance = false;

 private:
  void note(core::ThreadId thread, const StepTable::ThreadFacts& facts);

  unsigned generation_;
  std::uint64_t work_ = 0;
  std::map<core::ObjectId, LevelRange> sleepers_;
  /// The transitive closure of the lock order seen so far: for each lock's bit, the locks that a
  /// chain of waits leads to from its holder.
  std::array<std::uint32_t, 32> awaited_after_{};
  bool has_alarms_ = false;
  bool has_lock_cycles_ = false;
  ReductionChoice no_reductions_;
  Reductions reductions_{machine, no_reductions_};

 public:
  StepTable table{machine, reductions_, cycle_filter, &data};
};

}  // namespace rouse::explorer
