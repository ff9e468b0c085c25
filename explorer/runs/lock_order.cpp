#include "explorer/runs/lock_order.hpp"

#include <algorithm>

namespace rouse::explorer {

void LockOrder::see(core::ThreadId thread) {
  constexpr std::size_t most_edges = 20'000;
  // A thread may hold a great many, as when it locks every bucket of a table.
  constexpr std::size_t most_outer_locks = 4;
  const core::ObjectId lock = machine_.wanted_lock(thread);
  if (lock == core::no_object) return;
  if (lock >= site_of_lock_.size()) site_of_lock_.resize(lock + 1);
  site_of_lock_[lock] = sites_.site_of(thread);
  machine_.list_held_locks(thread, held_);
  held_.resize(std::min(held_.size(), most_outer_locks));
  for (const core::ObjectId outer : held_) {
    if (outer != lock && outer < site_of_lock_.size() && edges_.size() < most_edges)
      edges_.insert({{site_of_lock_[outer], outer}, lock});
  }
}

/// Drops each edge that none leads to or none leads on from, until none is left to drop.
std::set<Acquisition> LockOrder::inversions() const {
  constexpr int most_sweeps = 64;
  std::vector edges(edges_.begin(), edges_.end());
  for (int sweep = 0; sweep < most_sweeps; ++sweep) {
    std::vector<bool> is_outer(site_of_lock_.size());
    std::vector<bool> is_inner(site_of_lock_.size());
    for (const auto& [outer, inner] : edges) is_outer[outer.second] = is_inner[inner] = true;
    const auto is_loose = [&](const auto& edge) {
      return !is_inner[edge.first.second] || !is_outer[edge.second];
    };
    if (std::erase_if(edges, is_loose) == 0) break;
  }
  std::set<Acquisition> outers;
  for (const auto& edge : edges) outers.insert(edge.first);
  return outers;
}

}  // namespace rouse::explorer
