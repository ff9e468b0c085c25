#pragma once

#include <algorithm>
#include <array>

#include "core/platform/layout.hpp"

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
    // Copies of a few threads are the hot path, and a constant size spares them a call.
    if (std::max(used_, other.used_) <= few) {
      std::copy_n(other.regions_.begin(), few, regions_.begin());
    } else {
      std::copy_n(other.regions_.begin(), std::max(used_, other.used_), regions_.begin());
    }
    used_ = other.used_;
    return *this;
  }
  ~Snapshot() = default;

  Id operator[](Region region) const { return regions_[region]; }

  void set(Region region, Id array) {
    regions_[region] = array;
    used_ = std::max(used_, region + 1);
  }

  bool operator==(const Snapshot& other) const { return regions_ == other.regions_; }

 private:
  static constexpr Region few = 16;

  Region used_ = 0;
  std::array<Id, layout::slot_count + 1> regions_{};
};

}  // namespace rouse::core
