#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <vector>

namespace rouse::core {

/// A set of small numbers, with the interface of std::bitset but no fixed size. Only members from
/// 64 on cost an allocation. The complement of a set holds every number past its last word.
class BitSet {
 public:
  BitSet() = default;
  explicit BitSet(std::uint64_t first_members) : first_(first_members) {}

  bool operator[](std::size_t member) const { return (word(member / 64) >> member % 64 & 1U) != 0; }
  [[nodiscard]] bool any() const { return (first_ | filler_) != 0 || !rest_.empty(); }
  [[nodiscard]] bool none() const { return !any(); }
  [[nodiscard]] bool intersects(const BitSet& other) const {
    if ((first_ & other.first_) != 0 || (filler_ & other.filler_) != 0) return true;
    for (std::size_t i = std::max(rest_.size(), other.rest_.size()); i > 0; --i) {
      if ((word(i) & other.word(i)) != 0) return true;
    }
    return false;
  }
  /// From this number on, either all are members or none is.
  [[nodiscard]] std::size_t extent() const { return 64 * (rest_.size() + 1); }

  void set(std::size_t member, bool is_in = true) {
    if ((*this)[member] == is_in) return;
    const std::size_t index = member / 64;
    if (index > rest_.size()) rest_.resize(index, filler_);
    (index == 0 ? first_ : rest_[index - 1]) ^= std::uint64_t{1} << member % 64;
    trim();
  }
  void reset(std::size_t member) { set(member, false); }
  void set() { *this = ~BitSet{}; }
  void reset() { *this = {}; }

  BitSet& operator|=(const BitSet& other) { return combine(other, std::bit_or{}); }
  BitSet& operator&=(const BitSet& other) { return combine(other, std::bit_and{}); }
  friend BitSet operator|(BitSet left, const BitSet& right) { return left |= right; }
  friend BitSet operator&(BitSet left, const BitSet& right) { return left &= right; }
  friend BitSet operator~(BitSet set) {
    set.first_ = ~set.first_;
    set.filler_ = ~set.filler_;
    for (std::uint64_t& later : set.rest_) later = ~later;
    return set;
  }
  bool operator==(const BitSet&) const = default;

  /// Appends words that are equal exactly if the sets are; see FlatteningInterner.
  void flatten(std::vector<std::uint64_t>& words) const {
    words.push_back(first_);
    words.push_back(rest_.size() ^ filler_);
    for (const std::uint64_t later : rest_) words.push_back(later);
  }

 private:
  [[nodiscard]] std::uint64_t word(std::size_t index) const {
    return index == 0 ? first_ : index <= rest_.size() ? rest_[index - 1] : filler_;
  }
  template <class Operation>
  BitSet& combine(const BitSet& other, Operation operation) {
    if (rest_.size() < other.rest_.size()) rest_.resize(other.rest_.size(), filler_);
    first_ = operation(first_, other.first_);
    for (std::size_t i = 0; i < rest_.size(); ++i)
      rest_[i] = operation(rest_[i], other.word(i + 1));
    filler_ = operation(filler_, other.filler_);
    trim();
    return *this;
  }
  void trim() {
    while (!rest_.empty() && rest_.back() == filler_) rest_.pop_back();
  }

  std::uint64_t first_ = 0;
  /// Every word past `rest_`: all zeros or all ones. The last of `rest_` differs from it.
  std::uint64_t filler_ = 0;
  std::vector<std::uint64_t> rest_;
};

}  // namespace rouse::core
