#pragma once

#include <algorithm>
#include <bit>

#include "core/platform/layout.hpp"

namespace rouse::core {

/// One thread's heap slots of one size. Slot 0 holds the class's own data. The last word of each
/// other slot begins with its tag: the size of its block plus one, or 0 if it is free.
struct SizeClass {
  using Tag = std::uint32_t;

  static constexpr std::size_t smallest_slot = 32;
  /// A class of slots above this size would have room for too few. Such blocks all go to the last
  /// class, which takes the rest of the heap.
  static constexpr std::size_t largest_usual_slot = layout::heap_class_size / 4;
  static constexpr std::size_t largest_slot = layout::heap_class_size;
  static constexpr std::size_t last_number = std::countr_zero(largest_slot / smallest_slot);

  Address base;
  std::size_t slot_size;

  /// The class in which the fiber in slot `user` gets slots of at least this size.
  static SizeClass fitting(layout::Slot user, std::size_t size) {
    const std::size_t fit =
        size > largest_usual_slot ? largest_slot : std::bit_ceil(std::max(size, smallest_slot));
    return {
        layout::heap(user).begin + std::countr_zero(fit / smallest_slot) * layout::heap_class_size,
        fit};
  }
  static SizeClass holding(Address address) {
    const Address heap = address - address % layout::slot_size + layout::size_below_top;
    const std::size_t number = std::min((address - heap) / layout::heap_class_size, last_number);
    return {heap + number * layout::heap_class_size, smallest_slot << number};
  }

  /// How many slots are in use before the first free one. Allocation starts its search there.
  [[nodiscard]] std::size_t& leading_used() const { return *pointer_to<std::size_t>(base); }
  /// The address of a word that is not 0 if the class never reuses an address; see fresh_heap.hpp.
  [[nodiscard]] Address fresh_mark() const { return base + sizeof(std::size_t); }
  [[nodiscard]] std::size_t is_fresh() const { return *pointer_to<std::size_t>(fresh_mark()); }
  /// Under Heap::cached, the first of the freed blocks that this class hands out before any other.
  /// They may lie in the heaps of other threads.
  [[nodiscard]] Address& first_cached() const {
    return *pointer_to<Address>(base + 2 * sizeof(std::size_t));
  }
  [[nodiscard]] Address tag_address(Address inside) const {
    return (inside | (slot_size - 1)) + 1 - sizeof(std::size_t);
  }
  [[nodiscard]] Tag& tag(Address inside) const { return *pointer_to<Tag>(tag_address(inside)); }
  /// How many bytes at the end of the block lie beyond the size of the vector that owns it.
  [[nodiscard]] Tag& spare(Address inside) const { return pointer_to<Tag>(tag_address(inside))[1]; }
  [[nodiscard]] Address slot(std::size_t index) const { return base + (index + 1) * slot_size; }
  [[nodiscard]] bool has_slot(std::size_t index) const {
    constexpr std::size_t last_room =
        layout::slot_size - layout::size_below_top - last_number * layout::heap_class_size;
    return (index + 2) * slot_size <=
           (slot_size == largest_slot ? last_room : layout::heap_class_size);
  }
};

}  // namespace rouse::core
