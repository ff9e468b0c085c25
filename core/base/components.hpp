#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/base/types.hpp"

namespace rouse::core {

/// Finds strongly connected components by Tarjan's algorithm (1972), without recursion.
/// `successors(node, list)` must append a node's successors, which are all below `count`.
/// `visit(nodes)` is called for each component that holds a cycle.
template <class Successors, class Visit>
void for_each_cyclic_component(Id count, const Successors& successors, const Visit& visit) {
  constexpr Id unseen = 0;
  constexpr Id done = no_id;
  struct Frame {
    Id node;
    Id number;
    std::size_t first_successor;
    bool loops;
  };

  std::vector<Id> lowest(count, unseen);
  std::vector<Id> open;
  std::vector<Id> pending;
  std::vector<Frame> frames;
  const auto enter = [&](Id node) {
    open.push_back(node);
    lowest[node] = static_cast<Id>(open.size());
    frames.push_back({node, lowest[node], pending.size(), false});
    successors(node, pending);
  };
  const auto leave = [&](const Frame& frame) {
    if (lowest[frame.node] != frame.number) return;
    const std::span<const Id> component = std::span{open}.subspan(frame.number - 1);
    if (component.size() > 1 || frame.loops) visit(component);
    for (const Id member : component) lowest[member] = done;
    open.resize(frame.number - 1);
  };

  for (Id root = 0; root < count; ++root) {
    if (lowest[root] == unseen) enter(root);
    while (!frames.empty()) {
      Frame& frame = frames.back();
      if (pending.size() == frame.first_successor) {
        leave(frame);
        frames.pop_back();
      } else if (const Id next = pending.back(); lowest[next] == unseen) {
        enter(next);
      } else {
        pending.pop_back();
        frame.loops = frame.loops || next == frame.node;
        lowest[frame.node] = std::min(lowest[frame.node], lowest[next]);
      }
    }
  }
}

}  // namespace rouse::core
