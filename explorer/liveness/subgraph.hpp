#pragma once

#include <span>
#include <vector>

#include "core/base/types.hpp"

namespace rouse::explorer {

struct Edge {
  core::Id from;
  core::Id to;
  core::Id label;
  /// Which of the steps out of `from` it is, counted from 1, so that the step can be found again.
  std::uint32_t ordinal;
  /// If it draws a random number: how many outcomes its move has, and which it is, counted from 0.
  std::uint16_t outcomes = 0;
  std::uint16_t outcome = 0;
};

/// A graph that is small enough to store its edges. Its nodes are numbered from 0, in the order of
/// their ids.
class Subgraph {
 public:
  explicit Subgraph(std::vector<Edge> edges);

  [[nodiscard]] core::Id size() const { return static_cast<core::Id>(ids_.size()); }
  [[nodiscard]] const std::vector<Edge>& edges() const { return edges_; }
  [[nodiscard]] std::span<const Edge> edges_from(core::Id node) const {
    return {edges_.data() + first_edge_[node], edges_.data() + first_edge_[node + 1]};
  }
  /// The node that one of these edges leads to, or no_id if no edge leaves that node.
  [[nodiscard]] core::Id target(const Edge& edge) const { return targets_[&edge - edges_.data()]; }

  /// The edges that lie on a cycle, grouped by strongly connected component.
  [[nodiscard]] std::vector<std::vector<Edge>> components() const;

 private:
  std::vector<Edge> edges_;
  std::vector<core::Id> ids_;
  std::vector<std::size_t> first_edge_;
  std::vector<core::Id> targets_;
};

}  // namespace rouse::explorer
