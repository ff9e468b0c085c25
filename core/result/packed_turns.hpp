#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/result/move.hpp"

namespace rouse::core {

/// A schedule of millions of turns, in about a byte for each. Few of them differ, so each distinct
/// one is kept once, and the schedule is a string of their numbers.
class PackedTurns {
 public:
  /// Goes through the turns in order. It must not outlive them.
  class Reader {
   public:
    explicit Reader(const PackedTurns& turns) : turns_(&turns) {}
    /// Null at the end.
    const Turn* next();

   private:
    const PackedTurns* turns_;
    std::size_t at_ = 0;
  };

  PackedTurns() = default;
  /// From what `distinct` and `order` gave. Nothing if they do not fit together.
  static std::optional<PackedTurns> from(Schedule distinct, std::string order);

  void push_back(const Turn& turn);
  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] const Schedule& distinct() const { return distinct_; }
  /// For each turn its index in `distinct`, as an unsigned LEB128 number.
  [[nodiscard]] const std::string& order() const { return order_; }

 private:
  struct Before {
    bool operator()(const Turn& a, const Turn& b) const;
  };

  Schedule distinct_;
  std::map<Turn, std::size_t, Before> indices_;
  std::string order_;
  std::uint64_t size_ = 0;
};

}  // namespace rouse::core
