#pragma once

// The shadow memory of race detection: for each line of 64 bytes, the past accesses that a later
// one could race with. ThreadSanitizer keeps four for a word and evicts one at random. Here none is
// dropped unless a later access stands for it, so every race of the run is found.

#include <algorithm>
#include <array>
#include <boost/container/small_vector.hpp>
#include <map>

#include "core/base/access.hpp"

namespace rouse::core {

/// An index into vector clocks.
using Lane = std::uint16_t;
using LogicalTime = std::uint64_t;

/// Who made an access, when, and of which kind.
struct Stamp {
  LogicalTime time;
  /// Counted from the start of the run.
  std::uint64_t step;
  Lane lane;
  ThreadId thread;
  AccessKind kind;

  bool operator==(const Stamp&) const = default;
};

class AccessHistory {
 public:
  struct Record {
    ByteMask bytes;
    Stamp stamp;
  };

  class Records {
   public:
    /// Calls `supersedes` with each record that has some of these bytes, and takes them out of it
    /// if that returns true.
    template <class Visit>
    [[gnu::always_inline]] void visit(ByteMask bytes, const Visit& supersedes) {
      if ((bytes_ & bytes) != 0) visit_from(0, bytes, supersedes);
    }

    /// The same, for a caller that may pass over records. With hundreds of readers, it sees only
    /// the latest.
    template <class Visit>
    [[gnu::always_inline]] void visit_latest(ByteMask bytes, const Visit& supersedes) {
      if (list_.size() <= many) return visit(bytes, supersedes);
      if (list_.size() == list_.capacity()) drop_superseded();
      visit_from(list_.size() - std::min(list_.size(), many / 4), bytes, supersedes);
    }

    [[gnu::always_inline]] void add(ByteMask bytes, const Stamp& stamp) {
      bytes_ |= bytes;
      if (!list_.empty() && list_.back().stamp == stamp) {
        list_.back().bytes |= bytes;
      } else {
        list_.push_back({bytes, stamp});
      }
    }

    /// The number of records, if there are many.
    [[nodiscard]] std::size_t crowd() const { return list_.size() > many ? list_.size() : 0; }

   private:
    static constexpr std::size_t many = 64;

    template <class Visit>
    [[gnu::always_inline]] void visit_from(std::size_t first, ByteMask bytes,
                                           const Visit& supersedes) {
      Record* const begin = list_.data() + first;
      for (Record* record = list_.data() + list_.size(); record-- != begin;) {
        if ((record->bytes & bytes) == 0 || !supersedes(*record) || (record->bytes &= ~bytes) != 0)
          continue;
        *record = list_.back();
        list_.pop_back();
      }
      if (list_.empty()) bytes_ = 0;
    }

    void drop_superseded();

    /// At least the bytes of all records.
    ByteMask bytes_ = 0;
    boost::container::small_vector<Record, 1> list_;
  };

  /// Reads and atomic accesses are kept apart, since neither conflicts with its own sort.
  struct Line {
    Records writes;
    Records reads;
    Records atomics;
  };

  AccessHistory() = default;
  AccessHistory(const AccessHistory& other) : chunks_(other.chunks_) {}
  AccessHistory& operator=(const AccessHistory& other);
  ~AccessHistory() = default;

  Line& line_at(Address address) {
    Chunk* chunk = find(address / chunk_size);
    return (chunk != nullptr ? *chunk
                             : add(address / chunk_size))[address % chunk_size / line_size];
  }

  /// Calls `visit(address, bytes, line)` for the lines of the access that may have records. A large
  /// block with few records is cheap.
  template <class Visit>
  void for_each_known(const Access& access, const Visit& visit) {
    const auto visit_chunk = [&](Address number, Chunk& chunk) {
      const Address begin = std::max(access.begin, number * chunk_size);
      const Address end = std::min(access.end(), (number + 1) * chunk_size);
      for_each_line({begin, static_cast<std::uint32_t>(end - begin), access.kind},
                    [&](Address at, ByteMask bytes) {
                      visit(at, bytes, chunk[at % chunk_size / line_size]);
                    });
    };
    const Address first = access.begin / chunk_size;
    const Address last = (access.end() - 1) / chunk_size;
    if (last - first > 2) {
      for (auto at = chunks_.lower_bound(first); at != chunks_.end() && at->first <= last; ++at)
        visit_chunk(at->first, at->second);
      return;
    }
    for (Address number = first; number <= last; ++number) {
      if (Chunk* chunk = find(number)) visit_chunk(number, *chunk);
    }
  }

  /// The range must consist of whole pages.
  void erase(Range range);
  /// How many bytes of the program's memory have records, roughly.
  [[nodiscard]] std::size_t extent() const { return chunks_.size() * chunk_size; }
  /// The records of the lines that a crowd of threads has read.
  [[nodiscard]] std::size_t crowded_records() const;

 private:
  static constexpr std::size_t chunk_size = 512;
  using Chunk = std::array<Line, chunk_size / line_size>;

  /// A look-up in `chunks_`, which may have found none.
  struct Recent {
    Address number = 0;
    Chunk* chunk = nullptr;
  };

  Recent& recent_for(Address number) {
    return recent_[number * 0x9e3779b97f4a7c15U >> (64 - recent_bits)];
  }
  Chunk* find(Address number) {
    Recent& recent = recent_for(number);
    if (recent.number == number) return recent.chunk;
    const auto found = chunks_.find(number);
    recent = {number, found != chunks_.end() ? &found->second : nullptr};
    return recent.chunk;
  }
  Chunk& add(Address number);

  static constexpr unsigned recent_bits = 8;
  std::map<Address, Chunk> chunks_;
  std::array<Recent, 1U << recent_bits> recent_{};
};

}  // namespace rouse::core
