#pragma once

#include <array>
#include <bit>
#include <cstdint>

namespace weak {

/// Events, one bit each.
using Set = std::uint64_t;

/// A relation between the first `size` events, with the operators of the axioms.
class Relation {
 public:
  explicit Relation(int size) : size_(size) {}

  template <class Test>
  static Relation where(int size, const Test& holds) {
    Relation made(size);
    for (int from = 0; from < size; ++from) {
      for (int to = 0; to < size; ++to) made.rows_[from] |= Set{holds(from, to)} << to;
    }
    return made;
  }

  [[nodiscard]] bool has(int from, int to) const { return (rows_[from] >> to & 1U) != 0; }

  Relation operator|(Relation other) const {
    for (int from = 0; from < size_; ++from) other.rows_[from] |= rows_[from];
    return other;
  }
  Relation operator&(Relation other) const {
    for (int from = 0; from < size_; ++from) other.rows_[from] &= rows_[from];
    return other;
  }
  Relation operator-(Relation other) const {
    for (int from = 0; from < size_; ++from) other.rows_[from] = rows_[from] & ~other.rows_[from];
    return other;
  }
  /// First this, and then the other.
  Relation operator*(const Relation& other) const {
    Relation made(size_);
    for (int from = 0; from < size_; ++from) {
      for (Set ways = rows_[from]; ways != 0; ways &= ways - 1)
        made.rows_[from] |= other.rows_[std::countr_zero(ways)];
    }
    return made;
  }

  [[nodiscard]] Relation inverse() const {
    return where(size_, [&](int from, int to) { return has(to, from); });
  }
  [[nodiscard]] Relation or_same() const {
    Relation made = *this;
    for (int event = 0; event < size_; ++event) made.rows_[event] |= Set{1} << event;
    return made;
  }
  [[nodiscard]] Relation closure() const {
    Relation made = *this;
    for (int via = 0; via < size_; ++via) {
      for (int from = 0; from < size_; ++from) {
        if (made.has(from, via)) made.rows_[from] |= made.rows_[via];
      }
    }
    return made;
  }

  [[nodiscard]] bool is_empty() const { return rows_ == Relation(size_).rows_; }
  [[nodiscard]] bool is_irreflexive() const {
    return (*this & Relation(size_).or_same()).is_empty();
  }

 private:
  int size_;
  std::array<Set, 40> rows_{};
};

}  // namespace weak
