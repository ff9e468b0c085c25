#pragma once

// Finds the words of memory that a run of a fiber depends on, where page protection tells only the
// pages. A remembered run then serves every state that agrees in those words, and a search can tell
// which steps work on different data.
//
// The words come from the translator's trail, which has every instruction's reads and writes, and
// from the engine's own checks, which say what they inspect. A word that is only overwritten counts
// as read. Page protection checks this record: a page that was touched with no word in it counts
// whole, and so does every page if the words do not account for all that the run has changed.

#include <vector>

#include "core/memory/owned_memory.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {

struct MemoryTouch {
  Address begin;
  std::uint32_t size;
  /// Whether the bytes are different afterwards.
  std::uint16_t changes = 0;
  /// Whether they were touched only within the system's bookkeeping; see
  /// layout::bookkeeping_begins.
  std::uint16_t is_bookkeeping = 0;

  [[nodiscard]] Address end() const { return begin + size; }
};

/// The memory that fibers and the kernel have touched. A spawned thread's own stack is left out.
struct Touches {
  std::vector<MemoryTouch> list;
  /// Whether all memory has been searched.
  bool has_everything = false;
};

/// What a run has read and changed outside its own stack.
struct RunEffects {
  /// In the order in which it first touched them.
  std::vector<Piece> reads;
  std::vector<Piece> writes;
  std::vector<MemoryTouch> touches;
};

/// Collects the words of one run, and passes the trail on.
class TouchedWords final : public translator::Trail {
 public:
  explicit TouchedWords(OwnedMemory& memory);
  ~TouchedWords() override { translator::leave(nullptr); }

  /// `next` may be null. The stack pointer is 0 for a new fiber.
  void begin_run(layout::Slot slot, Address stack_pointer, translator::Trail* next);

  /// Narrows effects that consist of whole pages down to words. The run has made and ended frames
  /// below `frames_end`.
  void narrow(const Snapshot& before, Address frames_end, RunEffects& effects);

 private:
  /// A run that touches more has its pages counted whole.
  static constexpr std::size_t most_words = 1024;

  void on_read(Range bytes) override;
  void on_overwrite(Range bytes) override;
  void on_inspection(Range bytes) override { note(bytes); }
  void on_comparison(Address first, Address second) override;
  void on_arithmetic(Address operand) override;
  void on_vector_comparison() override;

  void note(Range bytes);
  void add(Address word);
  Address end_of_gates(const Snapshot& before);
  bool narrow_pages(const Snapshot& before, RunEffects& effects);
  void add_touch(const Piece& read, bool changes, bool is_bookkeeping, RunEffects& effects) const;

  OwnedMemory& memory_;
  translator::Trail* next_ = nullptr;
  /// The running thread's stack, and the part of it that is not noted.
  Range stack_;
  Range unnoted_;
  struct Entry {
    Address word = 0;
    bool is_bookkeeping = false;
  };
  /// A hash table, and its entries in the order of first touch. Both have their room from the
  /// start, since a fiber may be in the middle of anything.
  std::vector<Entry> table_;
  std::vector<Entry*> entries_;
  bool is_bookkeeping_ = false;
  bool has_overflowed_ = false;
  RunEffects narrowed_;
};

}  // namespace rouse::core
