#pragma once

#include <set>
#include <unordered_map>
#include <vector>

#include "core/base/access.hpp"
#include "core/memory/owned_memory.hpp"

namespace rouse::core {

/// Threads that may be interchangeable, and the objects of which each has one.
struct Twins {
  struct Objects {
    std::vector<Address> starts;
    std::size_t size;

    bool operator==(const Objects&) const = default;
  };

  std::vector<ThreadId> threads;
  std::vector<Objects> owned;

  [[nodiscard]] ThreadMask mask() const {
    ThreadMask all = 0;
    for (const ThreadId id : threads) all |= presence_bit(id);
    return all;
  }
  bool operator==(const Twins&) const = default;
};

/// One permutation of twins, applied to memory. It moves each one's stack, heap and objects to
/// another's place, and adjusts every word that looks like a pointer into those. A number that only
/// looks so is changed too, which makes the threads seem unlike and does no other harm.
class Renaming {
 public:
  /// The nth twin becomes the one that `images[n]` numbers. The `pinned` words stay as they are.
  Renaming(OwnedMemory& memory, const Twins& twins, const std::vector<std::size_t>& images,
           const std::set<Address>& pinned);

  [[nodiscard]] Address of_word(Address word) const;
  [[nodiscard]] layout::Slot of_slot(layout::Slot slot) const {
    return layout::slot_at(of_word(layout::top(slot)));
  }
  /// The result is normalised.
  [[nodiscard]] std::vector<Access> of_accesses(std::span<const Access> accesses) const;
  Snapshot of_snapshot(const Snapshot& snapshot);

 private:
  struct Shift {
    Range range;
    Address distance;
  };

  Id of_content(Id content);

  OwnedMemory& memory_;
  const std::set<Address>& pinned_;
  std::vector<Shift> slots_;
  std::vector<Shift> objects_;
  std::unordered_map<Id, Id> contents_;
};

}  // namespace rouse::core
