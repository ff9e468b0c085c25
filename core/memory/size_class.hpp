#pragma once

#include "core/platform/layout.hpp"

namespace rouse::core {

/// One thread's heap slots of one size. Slot 0 holds the class's own data. The last word of each
/// other slot is its tag: the size of its block plus one, or 0 if it is free.
struct SizeClass {
  static constexpr std::size_t smallest_slot = 32;

  Address base;
  std::size_t slot_size;

  static SizeClass numbered(layout::Slot user, std::size_t number) {
    return {layout::heap(user).begin + number * layout::heap_class_size, smallest_slot << number};
  }
  static SizeClass holding(Address address) {
    return {address - address % layout::heap_class_size,
            smallest_slot << (address % layout::slot_size - layout::size_below_top) /
                                 layout::heap_class_size};
  }

  /// How many slots are in use before the first free one. Allocation starts its search there.
  [[nodiscard]] std::size_t& leading_used() const { return *pointer_to<std::size_t>(base); }
  /// The address of a word that is not 0 if the class never reuses an address; see fresh_heap.hpp.
  [[nodiscard]] Address fresh_mark() const { return base + sizeof(std::size_t); }
  [[nodiscard]] std::size_t is_fresh() const { return *pointer_to<std::size_t>(fresh_mark()); }
  [[nodiscard]] Address tag_address(Address inside) const {
    return (inside | (slot_size - 1)) + 1 - sizeof(std::size_t);
  }
  [[nodiscard]] std::size_t& tag(Address inside) const {
    return *pointer_to<std::size_t>(tag_address(inside));
  }
  [[nodiscard]] Address slot(std::size_t index) const { return base + (index + 1) * slot_size; }
  [[nodiscard]] bool has_slot(std::size_t index) const {
    return (index + 2) * slot_size <= layout::heap_class_size;
  }
};

}  // namespace rouse::core
