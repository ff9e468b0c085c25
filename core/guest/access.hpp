#pragma once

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

}  // namespace rouse::core
