#pragma once

#include "explorer/strategies/symbolic/local_steps.hpp"
#include "explorer/strategies/symbolic/wide_steps.hpp"

namespace rouse::explorer {

/// Computes the successors of a set of states. It gives LocalSteps what the step table can express,
/// and WideSteps the rest, including every state that could be a deadlock.
class Successors {
 public:
  explicit Successors(SymbolicContext& context)
      : context_(context), diagrams_(context.diagrams), table_(context.table) {}

  /// Passes the successors to the sink in batches, which may be empty or overlap. With a `mover`,
  /// it leaves out the steps that are certainly not that thread's. Throws BugAt or Restart.
  void of(Batch batch, const BatchSink& sink, core::ThreadId mover = core::no_thread);

  /// Leaves out the states in which the thread can certainly run. `of` must have been called for
  /// them.
  Diagrams::Node where_unable(Batch batch, core::ThreadId id) {
    return local_.where_unable(batch, id);
  }

  /// Adds states that the steps which are known lead to within the world.
  Diagrams::Node saturated(Batch batch);
  /// The successors by one such step. It runs no code.
  Diagrams::Node within_world(Batch batch);

 private:
  using Node = Diagrams::Node;
  using Role = LocalSteps::Role;

  /// Records the facts of every part in the batch.
  void meet_parts(Batch batch);
  void take_plainly(Batch batch, std::size_t threads, const BatchSink& sink, core::ThreadId only);
  void take_widely(Batch batch, core::ThreadId mover, const BatchSink& sink);
  Node without_group(Node states, Id group);

  SymbolicContext& context_;
  Diagrams& diagrams_;
  StepTable& table_;
  LocalSteps local_{context_};
  WideSteps wide_{context_};
};

}  // namespace rouse::explorer
