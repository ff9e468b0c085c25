#pragma once

#include <array>
#include <vector>

#include "core/memory/address_spaces.hpp"

namespace rouse::core {

/// Owned memory is divided into regions: one for each stack, and one for all the rest.
using Region = std::uint32_t;
inline constexpr Region shared_region = 0;

constexpr Region region_of_slot(layout::Slot slot) { return slot + 1; }
constexpr Region region_of_thread(ThreadId thread) {
  return region_of_slot(layout::slot_of_thread(thread));
}

/// All of owned memory at one moment: for each region, the id of its array of page contents. The
/// stack of a thread that is not running has id 0.
class Snapshot {
 public:
  Snapshot() = default;
  Snapshot(const Snapshot& other) { *this = other; }
  Snapshot& operator=(const Snapshot& other) {
    if (this == &other) return *this;
    first_ = other.first_;
    if (!rest_.empty() || !other.rest_.empty()) [[unlikely]]
      rest_ = other.rest_;
    return *this;
  }
  ~Snapshot() = default;

  Id operator[](Region region) const {
    if (region < few) [[likely]]
      return first_[region];
    return region - few < rest_.size() ? rest_[region - few] : 0;
  }

  void set(Region region, Id array) {
    if (region < few) [[likely]] {
      first_[region] = array;
    } else {
      set_later(region - few, array);
    }
  }

  [[nodiscard]] Placement placement(layout::Slot slot) const {
    return Placement::of((*this)[region_of_slot(slot)], slot);
  }
  [[nodiscard]] Placement placement_of(ThreadId id) const {
    return placement(layout::slot_of_thread(id));
  }

  /// Every region from this one on has id 0.
  [[nodiscard]] std::size_t size() const { return few + rest_.size(); }
  bool operator==(const Snapshot&) const = default;

 private:
  /// Copies of a few threads are the hot path, and a constant size spares them a call.
  static constexpr Region few = 16;

  [[gnu::noinline]] void set_later(std::size_t index, Id array) {
    if (index >= rest_.size()) {
      if (array == 0) return;
      rest_.resize(index + 1);
    }
    rest_[index] = array;
    while (!rest_.empty() && rest_.back() == 0) rest_.pop_back();
  }

  std::array<Id, few> first_{};
  /// It never ends in 0, so that equal snapshots have equal sizes.
  std::vector<Id> rest_;
};

}  // namespace rouse::core
