#include "core/kernel/objects.hpp"

#include <algorithm>

namespace rouse::core {

ObjectId Objects::id_of(Word address) {
  const auto [entry, added] = ids_.try_emplace(address, static_cast<ObjectId>(objects_.size()));
  if (added) objects_.push_back({static_cast<Address>(address)});
  return entry->second;
}

void Objects::decode_through(Id request) {
  while (calls_.size() <= request) {
    Call call{process_.request(static_cast<Id>(calls_.size()))};
    identify_(call);
    calls_.push_back(std::make_unique<Call>(call));
  }
}

void Objects::note_extent(Range atomic) {
  const auto own = atomic_ends_.try_emplace(atomic.begin).first;
  own->second = std::max(own->second, atomic.end);
  has_overlaps_ = has_overlaps_ ||
                  (own != atomic_ends_.begin() && std::prev(own)->second > atomic.begin) ||
                  (std::next(own) != atomic_ends_.end() && std::next(own)->first < atomic.end);
}

void Objects::use_condition(ObjectId id, std::span<const ObjectId> locks) {
  std::optional<std::vector<ObjectId>>& guards = objects_[id].guards;
  if (!guards) {
    guards.emplace(locks.begin(), locks.end());
  } else if (guards->size() != 1 || locks.size() != 1 || guards->front() != locks.front()) {
    std::erase_if(*guards, [&](ObjectId guard) {
      return std::find(locks.begin(), locks.end(), guard) == locks.end();
    });
  }
  if (guards->empty()) observe(id);
}

void Objects::read_clock() {
  if (!std::exchange(clock_is_read_, true) && time_was_skipped_) ++generation_;
}

}  // namespace rouse::core
