#pragma once

#include <cstddef>
#include <cstdint>
#include <rouse/abi.hpp>
#include <string_view>

#include "core/base/bit_set.hpp"

namespace rouse::core {

using abi::Op;
using abi::Word;

using Address = std::uintptr_t;
/// Dense number given out by an interner.
using Id = std::uint32_t;
using ThreadId = std::uint16_t;

inline constexpr Id no_id = ~Id{0};
inline constexpr ThreadId no_thread = 0xffff;
inline constexpr std::size_t max_threads = 8192;

/// Nanoseconds in a second.
inline constexpr Word billion = 1'000'000'000;

/// A lock, condition or other address that requests name, by number.
using ObjectId = Id;
inline constexpr ObjectId no_object = 0;

using ThreadSet = BitSet;

/// A set of threads, with a bit for each of the first 64. A thread with a higher id sets every bit,
/// which is the cautious answer.
using ThreadMask = std::uint64_t;
inline constexpr ThreadMask everybody = ~ThreadMask{0};

constexpr ThreadMask presence_bit(std::size_t thread) {
  return thread < 64 ? ThreadMask{1} << thread : everybody;
}

template <class T = std::byte>
T* pointer_to(Address address) {
  return reinterpret_cast<T*>(address);  // NOLINT(performance-no-int-to-ptr)
}

template <class T>
Address address_of(T* pointer) {
  return reinterpret_cast<Address>(pointer);
}

struct Range {
  Address begin = 0;
  Address end = 0;

  [[nodiscard]] constexpr bool contains(Address address) const {
    return begin <= address && address < end;
  }
  [[nodiscard]] constexpr std::size_t size() const { return end - begin; }
};

}  // namespace rouse::core
