#pragma once

// Computes the image of a set of states under the steps that the step table knows.
//
// The transition relation is partitioned by effect. All paths through the table's trees that lead
// to the same world, and wake the same number of sleepers, form one Relation, whichever thread
// moves. The branches that have not been learned form relations too, which select the states that
// need them. A step that signals more than two conditions is left to WideSteps.

#include <boost/container/small_vector.hpp>
#include <map>
#include <vector>

#include "explorer/strategies/symbolic/relation.hpp"
#include "explorer/strategies/symbolic/step_learner.hpp"

namespace rouse::explorer {

/// Builds these relations for each world, and applies them.
class LocalSteps {
 public:
  using Node = Diagrams::Node;

  /// What a thread's part does in a world.
  enum class Role : std::uint8_t {
    unknown,
    /// It sleeps, is blocked or is gone.
    still,
    /// Whether it can run depends on data parts.
    guarded,
    runs,
    /// Its steps are left to WideSteps. With `joins`, there are none until the group has finished.
    wide,
    joins,
  };

  explicit LocalSteps(SymbolicContext& context)
      : context_(context), diagrams_(context.diagrams), table_(context.table) {}

  /// Passes the successors of these states to the sink, and first teaches the table the steps that
  /// they need. The table must apply to all of them. With a `mover`, only that thread's steps are
  /// taken.
  void take(Batch batch, const BatchSink& sink, core::ThreadId mover);

  /// The relations that are known so far and keep the world as it is.
  std::vector<Relation*> within(Id world);

  /// Leaves out the states in which the thread, or with no_thread any, can certainly run. `take`
  /// must have been called for them.
  Node where_unable(Batch batch, core::ThreadId mover);

  /// The role is unknown for a part that `take` has not seen. For the main thread, pass 0 as the
  /// part.
  [[nodiscard]] Role role(Id world, std::size_t thread, Id part) const {
    if (world >= worlds_.size() || thread >= worlds_[world].roles.size()) return Role::unknown;
    const std::vector<Role>& roles = worlds_[world].roles[thread];
    return part < roles.size() ? roles[part] : Role::unknown;
  }
  /// The threads that have ever had a role for WideSteps.
  [[nodiscard]] ThreadMask wide_threads(Id world) const { return worlds_[world].wide_threads; }

 private:
  struct Effect {
    /// The world after the step, or one of these two. Their relations only select states.
    static constexpr Id unlearned = no_id;
    static constexpr Id can_run = no_id - 1;

    Id world = unlearned;
    bool is_by_main = false;
    std::array<Sleepers, 2> sleepers{};
    /// The first level of a step that saturation may take, and otherwise 0.
    Id top = 0;

    auto operator<=>(const Effect&) const = default;  // NOLINT(modernize-use-nullptr)
  };
  /// A path through the tree of one thread's part.
  struct Path {
    Id world;
    core::ThreadId thread;
    Id part;
    Effect effect;
    boost::container::small_vector<Relation::Change, 6> changes{};
  };
  struct World {
    std::vector<std::vector<Role>> roles;
    std::map<Effect, Relation> relations;
    ThreadMask wide_threads = 0;
  };

  void meet_parts(Batch batch);
  bool learn_branches(Batch batch);
  void take_lessons(Id world);
  void enter(Id world, core::ThreadId thread, Id part);
  bool add_paths(const StepTable::Node& node, Path path, bool tells_ability);
  bool add_data_paths(const StepTable::Node& node, const Path& path, bool tells_ability);
  bool add_signal_paths(const StepTable::Node& node, Path path);
  Relation& relation_for(const Path& path);
  void add_path(Path path, Id next_part);
  static Node apply(const Effect& effect, Relation& relation, Node states, core::ThreadId mover);

  SymbolicContext& context_;
  Diagrams& diagrams_;
  StepTable& table_;
  StepLearner learner_{context_};
  std::vector<StepLearner::Lesson> lessons_;
  std::vector<World> worlds_;
};

}  // namespace rouse::explorer
