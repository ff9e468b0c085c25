#pragma once

// Interning, or hash consing: each distinct value is stored once, and is known by a dense number.
// Two values are then equal exactly if their numbers are. Values are compared as bytes, and none is
// ever removed.

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <cstring>
#include <span>
#include <type_traits>

#include "core/base/error.hpp"
#include "core/base/flat_vector.hpp"
#include "core/base/types.hpp"

namespace rouse::core {

using Hash = std::uint32_t;

[[gnu::always_inline]] inline Hash hash_bytes(const void* bytes, std::size_t size) {
  return static_cast<Hash>(XXH3_64bits(bytes, size));
}

/// Spreads a word's bits over all of another, for keys too small to be worth a call of xxHash.
constexpr std::uint64_t mix(std::uint64_t word) {
  __extension__ const auto product =
      static_cast<unsigned __int128>(word ^ 0x2545f4914f6cdd1dU) * 0x9e3779b97f4a7c15U;
  return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64U);
}

/// Finds ids by hash. The hash only narrows the search: the caller compares whole values, so two
/// different values never share an id.
class IdTable {
 public:
  /// The id for which `matches` holds, or else `fresh`, which is then entered.
  template <class Matches>
  [[gnu::always_inline]] Id find_or_add(Hash hash, Id fresh, const Matches& matches) {
    Slot& slot = slots_[locate(hash, matches)];
    if (slot.id_plus_one != 0) return slot.id_plus_one - 1;
    slot = {hash, fresh + 1};
    if (++used_ > capacity()) grow();
    return fresh;
  }

  template <class Matches>
  [[gnu::always_inline]] Id find(Hash hash, const Matches& matches) const {
    return slots_[locate(hash, matches)].id_plus_one - 1;
  }

  void prefetch(Hash hash) const { __builtin_prefetch(&slots_[hash & mask_]); }

  /// The memory that `more` entries would make the table claim.
  [[nodiscard]] std::size_t growth_for(std::size_t more) const {
    return used_ + more > capacity() ? 2 * slots_.size() * sizeof(Slot) : 0;
  }

 private:
  struct Slot {
    Hash hash;
    Id id_plus_one;
  };
  static constexpr std::size_t first_size = 256;

  [[nodiscard]] std::size_t capacity() const { return slots_.size() / 4 * 3; }

  template <class Matches>
  [[gnu::always_inline]] std::size_t locate(Hash hash, const Matches& matches) const {
    for (std::size_t at = hash & mask_;; at = (at + 1) & mask_) {
      const Slot& slot = slots_[at];
      if (slot.id_plus_one == 0 || (slot.hash == hash && matches(slot.id_plus_one - 1))) return at;
    }
  }

  [[gnu::noinline]] void grow() {
    if (used_ > no_id / 2) throw Stopped("a table is full, at three billion entries");
    const FlatVector<Slot> old = std::exchange(slots_, FlatVector<Slot>(slots_.size() * 2));
    mask_ = slots_.size() - 1;
    for (const Slot& slot : old) {
      if (slot.id_plus_one != 0) slots_[locate(slot.hash, [](Id) { return false; })] = slot;
    }
  }

  FlatVector<Slot> slots_{first_size};
  std::size_t mask_ = first_size - 1;
  std::size_t used_ = 0;
};

/// Numbers the distinct values of T from 0, in order of first sight.
template <class T>
class Interner {
  static_assert(std::has_unique_object_representations_v<T>, "padding would split equal values");

 public:
  static Hash hash(const T& value) { return hash_bytes(&value, sizeof(T)); }

  Id intern(const T& value) { return intern(value, hash(value)); }

  Id intern(const T& value, Hash hashed) {
    const Id fresh = size();
    const Id id = table_.find_or_add(hashed, fresh, [&](Id known) { return is(known, value); });
    if (id == fresh) values_.push_back(value);
    return id;
  }

  /// The value's id, or no_id.
  [[nodiscard]] Id find(const T& value) const {
    return table_.find(hash(value), [&](Id known) { return is(known, value); });
  }

  /// The reference lasts until the next `intern`.
  const T& operator[](Id id) const { return values_[id]; }
  [[nodiscard]] Id size() const { return static_cast<Id>(values_.size()); }
  [[nodiscard]] const IdTable& table() const { return table_; }

 private:
  [[nodiscard]] bool is(Id id, const T& value) const {
    return std::memcmp(&values_[id], &value, sizeof(T)) == 0;
  }

  IdTable table_;
  FlatVector<T> values_;
};

/// Numbers the distinct sequences of T. The empty one is 0.
template <class T>
class ListInterner {
  static_assert(std::has_unique_object_representations_v<T>, "padding would split equal values");

 public:
  ListInterner() { starts_.grow_to(2); }

  Id intern(std::span<const T> list) {
    if (list.empty()) return 0;
    const Id fresh = size();
    const Hash hash = hash_bytes(list.data(), list.size_bytes());
    const Id id = table_.find_or_add(hash, fresh, [&](Id known) {
      const std::span<const T> other = (*this)[known];
      return other.size() == list.size() &&
             std::memcmp(other.data(), list.data(), list.size_bytes()) == 0;
    });
    if (id == fresh) {
      items_.append(list);
      starts_.push_back(items_.size());
    }
    return id;
  }

  /// The span lasts until the next `intern`.
  std::span<const T> operator[](Id id) const {
    return {items_.begin() + starts_[id], items_.begin() + starts_[id + 1]};
  }
  [[nodiscard]] Id size() const { return static_cast<Id>(starts_.size() - 1); }

 private:
  IdTable table_;
  FlatVector<T> items_;
  FlatVector<std::size_t> starts_;
};

/// As Interner, for values that own memory and so cannot be compared as bytes. `T::flatten` appends
/// the words that are compared.
template <class T>
class FlatteningInterner {
 public:
  Id intern(const T& value) {
    words_.clear();
    value.flatten(words_);
    const Id id = lists_.intern(words_) - 1;
    if (id == size()) values_.push_back(value);
    return id;
  }

  /// The reference lasts until the next `intern`.
  const T& operator[](Id id) const { return values_[id]; }
  [[nodiscard]] Id size() const { return static_cast<Id>(values_.size()); }

 private:
  ListInterner<std::uint64_t> lists_;
  std::vector<T> values_;
  std::vector<std::uint64_t> words_;
};

}  // namespace rouse::core
