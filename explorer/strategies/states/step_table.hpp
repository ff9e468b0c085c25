#pragma once

// Memoises the kernel's steps on the parts of a state. It is the transition caching of LTSmin
// (Blom, van de Pol and Weber, CAV 2010), except that nobody declares which parts a step depends
// on: that is observed each time the kernel takes a new step.
//
// Most steps depend only on the world, on the thread that moves, and on how many others sleep on
// the conditions that it signals. They change only those two parts and the threads that they wake.
// Such a step is stored as a small decision tree, which serves every state that has those two
// parts.
//
// Any other step is left to the kernel every time. Where shared data differs in nearly every state,
// so does the world, and the table switches itself off. But if that data has been cut into parts, a
// tree tests just those that the step has touched.

#include <functional>
#include <vector>

#include "core/machine/instruments/data_parts.hpp"
#include "core/machine/instruments/dependence.hpp"
#include "explorer/liveness/cycle_filter.hpp"
#include "explorer/strategies/states/reductions.hpp"

namespace rouse::explorer {

/// The trees of the steps that were seen, and the facts about each part that the search needs
/// without loading a state.
class StepTable {
 public:
  using Parts = core::Parts;
  /// States with more threads are left to the kernel.
  static constexpr std::size_t most_parts = 64;

  enum class Kind : std::uint8_t {
    unknown,
    /// The step depends on more than the table can express.
    for_kernel,
    blocked,
    /// The thread is blocked while a thread of the group `subject` is live.
    join,
    /// The step leads to the world `subject`, and gives the thread the part `next`.
    leaf,
    /// The step gives data parts the values in the list `subject`. Its one child is the leaf.
    store,
    /// It has a child for each known value of the data part `subject`.
    data,
    // The rest are the kinds of core::Question. Such a node has a child for each answer, stored
    // from index `next` on.
    choice,
    signal,
    broadcast,
    waiters,
  };
  struct Node {
    Kind kind = Kind::unknown;
    bool main_waits = false;
    Id subject = 0;
    Id next = 0;
  };

  struct DataValue {
    Id part;
    Id value;
  };
  /// For each value, the number of its node.
  using DataBranches = std::vector<std::pair<Id, Id>>;

  struct ThreadFacts {
    Id shape = 0;
    core::ObjectId sleeps_on = core::no_object;
    /// The part that a signal turns it into, once that has been seen.
    Id woken = no_id;
    core::LockWait lock_wait{};
    core::ThreadId group = 0;
    bool is_known = false;
    bool is_live = false;
    bool has_alarm = false;
    bool loops_forever = false;
    bool is_in_eventually = false;
    bool is_member = false;
    /// Whether the thread is to be joined on its own, and has not finished with a result other than
    /// 0. Only such a join can be postponed.
    bool joins_quietly = false;
  };
  struct WorldFacts {
    ThreadFacts main;
    ThreadMask postponed_joins = 0;
    int spurious_left = 0;
    Id family = no_id;
    bool has_pending_signals = false;
    core::ThreadId threads = 0;
  };

  /// With `data`, all lists of parts are those of core::DataParts.
  StepTable(core::Machine& machine, Reductions& reductions, CycleFilter& cycle_filter,
            core::DataParts* data = nullptr);

  /// If set, it is called for each part of a thread when that is first met.
  std::function<void(core::ThreadId, const ThreadFacts&)> on_new_facts;

  [[nodiscard]] std::size_t threads_in(const Parts& parts) const {
    return parts.size() - data_count_;
  }

  /// Whether steps are still being tabled. The settings may rule that out, and so may `review`.
  [[nodiscard]] bool is_on() const { return is_on_; }

  /// Records the facts of these parts, which must be those of the machine's present state.
  void meet(const Parts& parts);
  [[nodiscard]] bool knows(std::size_t id, Id part) const {
    return id < threads_.size() && part < threads_[id].size() && threads_[id][part].is_known;
  }
  [[nodiscard]] const WorldFacts& world(Id part) const { return worlds_[part]; }
  [[nodiscard]] const ThreadFacts& thread(std::size_t id, Id part) const {
    return threads_[id][part];
  }
  /// Of the worlds met so far that differ from this one only in their spurious wakeups, the one
  /// with the most left.
  [[nodiscard]] Id dominant(Id world) const { return dominant_[worlds_[world].family]; }

  /// The tree of a move; `part` is 0 for the main thread.
  [[nodiscard]] const Node& root(Id world, core::Move move, Id part) const {
    return roots_[locate(key_of(world, move, part))].node;
  }
  [[nodiscard]] const Node& child(const Node& node, std::size_t branch) const {
    return nodes_[node.next + branch];
  }
  [[nodiscard]] const Node& node(Id number) const { return nodes_[number]; }
  /// These two are for a node of the kind `data`. The child is null if it has not been learned.
  [[nodiscard]] const DataBranches& branches_of(const Node& node) const {
    return data_branches_[node.next];
  }
  [[nodiscard]] const Node* child_for(const Node& node, const Parts& state) const;
  [[nodiscard]] std::span<const DataValue> stores_of(const Node& node) const {
    return stores_[node.subject];
  }

  /// Notes why a thread cannot run in the machine's state, whose parts are `before`.
  void learn_blocked(const Parts& before, core::ThreadId id);
  /// Finds what a signal turns the sleeper into. It changes the machine's state.
  void learn_wakeup(const Parts& state, core::ThreadId id);
  /// Notes a spurious wakeup that need not be tried in that state.
  void learn_needless(const Parts& before, core::Move wakeup, bool is_local) {
    add_root(before, wakeup) = {is_local ? Kind::blocked : Kind::for_kernel};
  }

  /// Has the kernel take a step from that state, and learns from it if `may_learn`. Returns the
  /// parts after it, or null if the run is over.
  const Parts* take(const Parts& before, core::Move move, core::Chooser& chooser, bool may_learn);
  /// The data parts that this step has touched, in that order.
  [[nodiscard]] const std::vector<Id>& touched_data() const { return touched_; }

  /// Stops learning if too little of what is learned gets used.
  void review(std::uint64_t steps_from_table);

 private:
  struct Root {
    std::uint64_t key;
    Node node;
  };

  static std::uint64_t key_of(Id world, core::Move move, Id part) {
    const unsigned mover = move.thread * 2U + (move.kind == core::MoveKind::run ? 0 : 1);
    return ((std::uint64_t{world} << 25U | part) << 7U | mover) + 1;
  }
  [[nodiscard]] std::size_t locate(std::uint64_t key) const {
    std::size_t at = core::mix(key) & (roots_.size() - 1);
    while (roots_[at].key != key && roots_[at].key != 0) at = (at + 1) & (roots_.size() - 1);
    return at;
  }

  ThreadFacts facts_of(core::ThreadId id);
  const Parts& split() { return data_ != nullptr ? data_->split() : machine_.split(); }
  [[nodiscard]] Id data_in(const Parts& parts, Id part) const {
    return parts[threads_in(parts) + part];
  }
  template <class Act>
  void note_touched(core::ThreadId mover, const Act& act);
  Node* past_data(Node* node, const Parts& before, std::vector<Id>& untested);
  std::vector<DataValue> record_data_changes(const Parts& before, const Parts& after);
  void add_to_family(Id world);
  Node& add_root(const Parts& before, core::Move move);
  void learn(const Parts& before, core::Move move, const core::Dependence& seen,
             const Parts& after);
  CycleFilter::Change change_of(std::size_t id, Id from, Id to);
  void record_changes(const Parts& before, const Parts& after);

  core::Machine& machine_;
  Reductions& reductions_;
  CycleFilter& cycle_filter_;
  core::DataParts* data_;
  std::size_t data_count_;
  bool is_on_;
  std::vector<WorldFacts> worlds_;
  std::vector<Id> dominant_;
  std::vector<std::vector<ThreadFacts>> threads_;
  std::vector<Root> roots_{256};
  std::size_t root_count_ = 0;
  std::vector<Node> nodes_;
  std::vector<DataBranches> data_branches_;
  core::ListInterner<DataValue> stores_;
  std::vector<Id> touched_;
  std::vector<CycleFilter::Change> changes_;
};

}  // namespace rouse::explorer
