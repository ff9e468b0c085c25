#pragma once

// The control-flow graphs of an image's functions, without the edges that no run can take: those
// that a test of a constant rules out, or the result of a call that the model never fails. A call
// is followed into its function, with the constants among its arguments.

#include <functional>

#include "core/image/constants.hpp"

namespace rouse::core::flow {

struct Node {
  Instruction instruction;
  std::vector<Id> successors{};
  /// How the function can end at this instruction.
  Outcomes outcomes{};
  bool is_reached = false;
};

/// A node for each instruction, in the order of their addresses.
using Graph = std::vector<Node>;
/// The nodes of a strongly connected component, in that order too.
using Loop = std::vector<Id>;

/// The loops among these nodes, when only the edges that `keeps(from, to)` accepts are left.
std::vector<Loop> loops_among(const Graph& graph, const Loop& nodes,
                              const std::function<bool(Id, Id)>& keeps);
std::vector<Loop> outermost_loops(const Graph& graph);
/// The ways in which the function can end once it is in this loop. To go on to a later loop counts
/// as an end.
Outcomes ways_out_of(const Graph& graph, const Loop& loop);

class FlowGraphs {
 public:
  /// An image stays where it is, so it is analysed once.
  static FlowGraphs& of(const Image& image);
  explicit FlowGraphs(Image image);

  /// Empty if the function cannot be decoded, or has no jump backwards.
  Graph graph_with_loops(Range function);
  /// Whether a caller may catch an exception that leaves the function.
  bool is_caught(Range function);
  [[nodiscard]] std::string_view import_of(const Instruction& call) const;
  /// It is 0 for an import, and for a call through a pointer.
  [[nodiscard]] Address function_called_by(const Instruction& call) const;

 private:
  /// Which functions call which, and which may be called through a pointer.
  struct Index {
    std::multimap<Address, Instruction> calls;
    std::set<Address> pointed_to;
  };

  Graph analyse(const std::vector<Instruction>& code, const Arguments& arguments);
  void follow(Graph& graph, Id node, Constants& constants);
  Outcomes outcomes_of_call(const Instruction& call, const Constants& constants);
  Outcomes outcomes_of(Address function, Arguments arguments);
  bool may_end_through_pointer();
  const Index& index();
  bool is_caught(Address function, std::set<Address>& seen);

  Image image_;
  std::map<Address, std::string_view> imports_;
  /// The functions that the image both defines and calls through its offset table, by slot.
  std::map<Address, Address> own_imports_;
  std::map<std::pair<Address, Arguments>, Outcomes> outcomes_;
  std::optional<Index> index_;
  std::optional<bool> may_end_through_pointer_;
  int depth_ = 0;
};

}  // namespace rouse::core::flow
