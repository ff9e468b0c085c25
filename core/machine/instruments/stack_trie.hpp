#pragma once

// Recognises a call stack that has been unwound before, without unwinding it again.
//
// A frame's size follows from the instruction at which it was left. So each return address tells
// where the next one lies, and a trie can hold both: a node says which word of the stack to read,
// and its edges are the return addresses that have been found there. Frames that are aligned or
// use alloca have no fixed size, so each depth of the stack has a root of its own.

#include <optional>
#include <span>
#include <vector>

#include "core/base/interner.hpp"
#include "core/base/request.hpp"
#include "core/platform/layout.hpp"

namespace rouse::core {

class StackTrie {
 public:
  /// A backtrace begins with the function that takes it and the one that suspends every fiber.
  static constexpr std::size_t common_frames = 2;

  /// Where the address at which `frame` goes on has been saved. Processors differ in that, but it
  /// is always in the frame below. A frame that a gate has interrupted goes on at its own
  /// instruction.
  static std::optional<Address> place_of_return(const Frame& callee, const Frame& frame) {
    if (!layout::in_stack(frame.stack_pointer)) return std::nullopt;
    for (Address at = frame.stack_pointer; at > callee.stack_pointer;) {
      at -= sizeof(Address);
      if (*pointer_to<Address>(at) - frame.code <= 1) return at;
    }
    return std::nullopt;
  }

  /// What `add` needs for a whole stack, if all its return addresses can be found.
  static std::optional<std::vector<std::uint32_t>> offsets_of(const Backtrace& backtrace,
                                                              Address stack_pointer) {
    std::vector<std::uint32_t> offsets;
    // The unwinder reports one frame past the outermost.
    for (std::size_t i = common_frames; i < backtrace.size() && backtrace[i].code + 1 != 0; ++i) {
      const std::optional<Address> place = place_of_return(backtrace[i - 1], backtrace[i]);
      if (!place) return std::nullopt;
      offsets.push_back(static_cast<std::uint32_t>(*place - stack_pointer));
    }
    return offsets;
  }

  /// The number that was added for a stack like this one, or no_id. `root` must tell its depth.
  Id find(Address root, Address stack_pointer) {
    Id at = child_of(no_id, root);
    while (at != no_id && nodes_[at].offset != leaf) {
      Node& node = nodes_[at];
      const Address word = *pointer_to<Address>(stack_pointer + node.offset);
      if (word != node.recent_word) {
        const Id child = child_of(at, word);
        if (child == no_id) return no_id;
        node.recent_word = word;
        node.next = child;
      }
      at = node.next;
    }
    return at == no_id ? no_id : nodes_[at].next;
  }

  /// `offsets` say where the stack's return addresses lie, innermost first. Nothing is added if an
  /// earlier stack began with the same ones and had its next elsewhere, as two allocas can cause.
  void add(Address root, Address stack_pointer, std::span<const std::uint32_t> offsets, Id number) {
    Id parent = no_id;
    Address word = root;
    for (const std::uint32_t offset : offsets) {
      const Address found = *pointer_to<Address>(stack_pointer + offset);
      parent = find_or_add({word, parent, offset, found, size() + 1});
      if (nodes_[parent].offset != offset) return;
      word = found;
    }
    find_or_add({word, parent, leaf, 0, number});
  }

 private:
  static constexpr std::uint32_t leaf = ~std::uint32_t{0};

  struct Node {
    /// The edge that leads here.
    Address word;
    Id parent;
    /// From the stack pointer to the word that selects a child.
    std::uint32_t offset;
    /// The edge that was taken last, which spares most steps the table. In a leaf, `next` is the
    /// stack's number.
    Address recent_word;
    Id next;
  };

  static Hash hash_of(Id parent, Address word) {
    return static_cast<Hash>(mix(word ^ Address{parent} << 44U));
  }
  [[nodiscard]] Id size() const { return static_cast<Id>(nodes_.size()); }
  [[nodiscard]] Id child_of(Id parent, Address word) const {
    return edges_.find(hash_of(parent, word), [&](Id known) {
      return nodes_[known].word == word && nodes_[known].parent == parent;
    });
  }
  Id find_or_add(const Node& node) {
    if (const Id known = child_of(node.parent, node.word); known != no_id) return known;
    edges_.find_or_add(hash_of(node.parent, node.word), size(), [](Id) { return false; });
    nodes_.push_back(node);
    return size() - 1;
  }

  std::vector<Node> nodes_;
  IdTable edges_;
};

}  // namespace rouse::core
