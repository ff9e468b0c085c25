#include "core/kernel/access_history.hpp"

#include <utility>

namespace rouse::core {

[[gnu::noinline]] void AccessHistory::Records::drop_superseded() {
  std::ranges::stable_sort(list_, std::greater{},
                           [](const Record& record) { return record.stamp.time; });
  std::map<std::pair<Lane, AccessKind>, ByteMask> later;
  for (Record& record : list_) {
    ByteMask& covered = later[{record.stamp.lane, record.stamp.kind}];
    record.bytes &= ~std::exchange(covered, covered | record.bytes);
  }
  list_.erase(std::remove_if(list_.begin(), list_.end(),
                             [](const Record& record) { return record.bytes == 0; }),
              list_.end());
  list_.reserve(2 * list_.size());
}

AccessHistory& AccessHistory::operator=(const AccessHistory& other) {
  if (this == &other) return *this;
  chunks_ = other.chunks_;
  recent_ = {};
  return *this;
}

[[gnu::noinline]] AccessHistory::Chunk& AccessHistory::add(Address number) {
  Chunk& chunk = chunks_[number];
  recent_for(number) = {number, &chunk};
  return chunk;
}

std::size_t AccessHistory::crowded_records() const {
  std::size_t count = 0;
  for (const auto& entry : chunks_) {
    for (const Line& line : entry.second) count += line.reads.crowd() + line.atomics.crowd();
  }
  return count;
}

void AccessHistory::erase(Range range) {
  const auto end = chunks_.lower_bound(range.end / chunk_size);
  for (auto at = chunks_.lower_bound(range.begin / chunk_size); at != end; at = chunks_.erase(at))
    recent_for(at->first) = {};
}

}  // namespace rouse::core
