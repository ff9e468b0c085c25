#pragma once

// Computes the image of a set of states under the steps that look at other threads or change them,
// such as joins, timers and ordered queues.
//
// It works by partition refinement. The states are sorted by what a step can see of the other
// threads (see core::Detail). The kernel takes the step in one state of each sort, and the result
// is applied to the whole sort. If the step turns out to look more closely, that sort is divided
// further. The same goes for the data parts that it touches. At worst, states are taken one by one.

#include <array>
#include <deque>
#include <vector>

#include "core/machine/instruments/views.hpp"
#include "explorer/strategies/symbolic/context.hpp"

namespace rouse::explorer {

/// Keeps the example of each sort, so that the kernel takes a step only once for it.
class WideSteps {
 public:
  /// The threads and the data parts by which a sort has been divided.
  struct Asked {
    ThreadMask threads;
    std::uint64_t data;
  };

  explicit WideSteps(SymbolicContext& context) : context_(context), diagrams_(context.diagrams) {}

  /// Passes the successors by the mover's steps to the sink. With no_thread as the mover, it takes
  /// the moves other than runs, and finds deadlocks. At the detail `presence`, only the threads in
  /// `asked` are seen so closely, and the rest at `membership`.
  void take(Batch batch, core::ThreadId mover, core::Detail detail, const BatchSink& sink,
            Asked asked = {});

 private:
  /// What the kernel did in one state.
  struct Example {
    Tuple before;
    std::vector<Tuple> after{};
    core::Detail needs = core::Detail::presence;
    std::vector<ThreadMask> asks{};
    std::vector<Id> data{};
  };

  Id view_of(std::size_t thread, Id part, core::Detail detail);
  Example try_out(const Tuple& state, core::ThreadId mover);
  Batch generalise(Batch sort, const Tuple& before, const Tuple& after);

  SymbolicContext& context_;
  Diagrams& diagrams_;
  /// Caches core::view_of, by detail, thread and part.
  std::array<std::vector<std::vector<Id>>, 3> views_;
  /// Each sort is a list of the mover, the detail, what has been asked, the world, and each
  /// level's view.
  core::ListInterner<Id> sorts_;
  std::deque<Example> examples_;
};

}  // namespace rouse::explorer
