#pragma once

// Hash-consed storage for snapshots. A page is a tuple of interned chunks of 256 bytes, and a
// region is a persistent tree of interned nodes whose values are pages. Equal memory therefore has
// equal ids, comparing two snapshots is comparing numbers, and a new snapshot costs only what has
// changed. Nothing is ever freed.

#include <array>
#include <cstddef>

#include "core/base/interner.hpp"
#include "core/platform/layout.hpp"

namespace rouse::core {

/// One word of a page with its value, or a whole page with the id of its content.
struct Piece {
  static constexpr Id whole = no_id;

  Id page;
  /// The word's index in the page, or `whole`.
  Id word;
  Address value;

  bool operator==(const Piece&) const = default;
};

/// Every content that a page has had. Content 0 is all zeros.
class PageStore {
 public:
  PageStore();

  /// The id of the page's bytes, given the content that it had before.
  Id save(const std::byte* page, Id before);

  /// Rewrites a page that holds `present` so that it holds `wanted`.
  void restore(std::byte* page, Id present, Id wanted) const;

  /// Rewrites a page whatever it holds.
  void load(std::byte* page, Id wanted) const;

  void read(Id content, std::size_t offset, std::span<std::byte> out) const;
  [[nodiscard]] Address word(Id content, Id index) const {
    return chunks_[contents_[content][index / words_in_chunk]][index % words_in_chunk];
  }
  /// The content that differs from this one by these words.
  Id with_words(Id content, std::span<const Piece> words);

 private:
  static constexpr std::size_t chunk_size = 256;
  static constexpr std::size_t words_in_chunk = chunk_size / sizeof(Address);
  using Chunk = std::array<Address, words_in_chunk>;
  using Content = std::array<Id, layout::page_size / chunk_size>;

  Interner<Chunk> chunks_;
  Interner<Content> contents_;
};

/// Immutable sparse arrays of ids, themselves interned: equal arrays have one id, and array 0 is
/// all zeros. Low indices lie near the root.
class ArrayStore {
 public:
  ArrayStore() { nodes_.intern({}); }

  [[nodiscard]] Id get(Id array, std::uint32_t index) const {
    for (; index >= width; index = index / width - 1) array = nodes_[array].children[index % width];
    return nodes_[array].values[index];
  }

  /// The array that differs from this one by the value at `index`.
  Id set(Id array, std::uint32_t index, Id value);

 private:
  static constexpr std::uint32_t width = 8;
  struct Node {
    std::array<Id, width> values;
    std::array<Id, width> children;
  };

  Interner<Node> nodes_;
};

}  // namespace rouse::core
