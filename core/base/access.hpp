#pragma once

#include <algorithm>

#include "core/base/types.hpp"

namespace rouse::core {

enum class AccessKind : std::uint32_t { read, write, atomic_read, atomic_write, free };

/// Bytes of memory that checked code touched.
struct Access {
  Address begin;
  std::uint32_t size;
  AccessKind kind;

  [[nodiscard]] Address end() const { return begin + size; }
  [[nodiscard]] bool is_plain() const { return kind <= AccessKind::write; }
  [[nodiscard]] bool is_atomic() const { return !is_plain() && kind != AccessKind::free; }
  [[nodiscard]] bool writes() const {
    return kind != AccessKind::read && kind != AccessKind::atomic_read;
  }
  [[nodiscard]] bool overlaps(const Access& other) const {
    return begin < other.end() && other.begin < end();
  }
  [[nodiscard]] bool conflicts_with(const Access& other) const {
    return overlaps(other) && (writes() || other.writes()) && !(is_atomic() && other.is_atomic());
  }
};

/// A bit for each byte of a 64-byte line.
using ByteMask = std::uint64_t;

/// Calls `visit(line, bytes)` for each line that the access touches.
template <class Visit>
void for_each_line(const Access& access, const Visit& visit) {
  constexpr std::size_t line_size = 64;
  for (Address at = access.begin; at < access.end();) {
    const Address line = at / line_size * line_size;
    const Address end = std::min(access.end(), line + line_size);
    visit(line, ~ByteMask{0} >> (line_size - (end - at)) << (at - line));
    at = end;
  }
}

}  // namespace rouse::core
