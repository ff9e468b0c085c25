#include "explorer/strategies/symbolic/levels.hpp"

#include <algorithm>
#include <bit>

namespace rouse::explorer {

/// It is a greedy search for a narrow linear arrangement of the graph of threads and parts: the
/// next level is the one that leaves the fewest edges open.
Levels::Levels(const std::vector<core::DataPart>& parts) : of_data_(parts.size()) {
  core::ThreadMask users = 1;
  for (const core::DataPart& part : parts) users |= part.users;
  of_threads_.resize(std::bit_width(users));
  std::vector<Level> left;
  for (core::ThreadId id = 1; id < of_threads_.size(); ++id) left.push_back({id});
  for (core::Id part = 0; part < parts.size(); ++part) left.push_back({core::no_thread, part});

  const auto uses = [&](Level thread, Level data) {
    return thread.thread != core::no_thread && data.thread == core::no_thread &&
           (parts[data.data].users & core::presence_bit(thread.thread)) != 0;
  };
  const auto neighbours = [&](Level own, std::span<const Level> among) {
    return std::ranges::count_if(among,
                                 [&](Level other) { return uses(own, other) || uses(other, own); });
  };
  const auto cost = [&](Level own) {
    const auto closed = neighbours(own, std::span{ordered_}.subspan(1));
    return std::pair(closed == 0, neighbours(own, left) - closed);
  };
  while (!left.empty()) {
    const auto next = std::ranges::min_element(left, {}, cost);
    (next->thread != core::no_thread ? of_threads_[next->thread] : of_data_[next->data]) =
        ordered_.size();
    ordered_.push_back(*next);
    left.erase(next);
  }
}

Tuple Levels::tuple_of(const core::Parts& parts) const {
  const std::size_t threads = parts.size() - of_data_.size();
  Tuple tuple(std::max(parts.size(), ordered_.size()));
  for (std::size_t id = 0; id < threads; ++id) tuple[of_thread(id)] = parts[id];
  for (std::size_t part = 0; part < of_data_.size(); ++part)
    tuple[of_data_[part]] = parts[threads + part];
  return tuple;
}

core::Parts Levels::parts_of(const Tuple& tuple) const {
  core::Parts parts(tuple.size() - of_data_.size());
  for (std::size_t id = 0; id < parts.size(); ++id) parts[id] = tuple[of_thread(id)];
  while (parts.size() > 1 && parts.back() == 0) parts.pop_back();
  for (const std::size_t level : of_data_) parts.push_back(tuple[level]);
  return parts;
}

}  // namespace rouse::explorer
