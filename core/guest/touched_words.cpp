#include "core/guest/touched_words.hpp"

#include <algorithm>

namespace rouse::core {

TouchedWords::TouchedWords(OwnedMemory& memory) : memory_(memory), seen_(4 * most_words) {
  words_.reserve(most_words);
  seen_slots_.reserve(most_words);
}

void TouchedWords::begin_run(layout::Slot slot, Address stack_pointer, translator::Trail* next) {
  next_ = next;
  unnoted_ = stack_ = layout::stack(slot);
  // Other threads often share the main thread's locals.
  if (slot == layout::slot_of_thread(0) && stack_pointer != 0) unnoted_.end = stack_pointer;
  for (const std::size_t used : seen_slots_) seen_[used] = 0;
  seen_slots_.clear();
  words_.clear();
  has_overflowed_ = false;
}

void TouchedWords::on_read(Range bytes) {
  note(bytes);
  if (next_ != nullptr) next_->on_read(bytes);
}

void TouchedWords::on_overwrite(Range bytes) {
  note(bytes);
  if (next_ != nullptr) next_->on_overwrite(bytes);
}

void TouchedWords::on_comparison(Address first, Address second) {
  if (next_ != nullptr) next_->on_comparison(first, second);
}

void TouchedWords::on_arithmetic(Address operand) {
  if (next_ != nullptr) next_->on_arithmetic(operand);
}

void TouchedWords::on_vector_comparison() {
  if (next_ != nullptr) next_->on_vector_comparison();
}

void TouchedWords::note(Range bytes) {
  if (unnoted_.contains(bytes.begin)) {
    if (unnoted_.end == stack_.end) return;
    bytes.begin = unnoted_.end;
  }
  if (has_overflowed_ || bytes.begin >= bytes.end ||
      (!memory_.owns(bytes.begin) && !memory_.owns(bytes.end - 1)))
    return;
  if (layout::in_stack(bytes.begin)) {
    const layout::Slot owner = layout::slot_at(bytes.begin);
    bytes.end = std::min(bytes.end, layout::top(owner));
    // That word is 0 once the owner has gone, and never before.
    if (!stack_.contains(bytes.begin)) add(layout::saved_context(owner));
  }
  for (Address word = bytes.begin & ~(sizeof(Address) - 1); word < bytes.end && !has_overflowed_;
       word += sizeof(Address))
    add(word);
}

void TouchedWords::add(Address word) {
  std::size_t slot = mix(word) % (4 * most_words);
  for (; seen_[slot] != 0; slot = (slot + 1) % (4 * most_words)) {
    if (seen_[slot] == word) return;
  }
  has_overflowed_ = words_.size() == most_words;
  if (has_overflowed_) return;
  seen_[slot] = word;
  seen_slots_.push_back(slot);
  words_.push_back(word);
}

void TouchedWords::narrow(const Snapshot& before, Address frames_end, RunEffects& effects) {
  if (!has_overflowed_) narrow_pages(before, effects);
  list_touches(memory_, effects);
  if (layout::slot_at(stack_.begin) != layout::slot_of_thread(0)) return;
  const Address end = has_overflowed_ || unnoted_.end == stack_.end
                          ? stack_.end
                          : std::clamp(frames_end, unnoted_.end, stack_.end);
  effects.touches.push_back(
      {stack_.begin, static_cast<std::uint32_t>(end - stack_.begin), AccessKind::read});
  for (const Address word : words_) {
    if (word >= end && word < stack_.end)
      effects.touches.push_back({word, sizeof(Address), AccessKind::read});
  }
}

void TouchedWords::narrow_pages(const Snapshot& before, RunEffects& effects) {
  Snapshot after = before;
  memory_.write(after, effects.writes);
  narrowed_.reads.clear();
  narrowed_.writes.clear();
  std::vector<Id> pages;
  for (const Address word : words_) {
    if (stack_.contains(word) || !memory_.owns(word)) continue;
    const Piece read = narrowed_.reads.emplace_back(memory_.word_at(before, word));
    if (const Piece write = memory_.piece(after, read.page, read.word); write != read)
      narrowed_.writes.push_back(write);
    if (pages.empty() || pages.back() != read.page) pages.push_back(read.page);
  }
  for (const Piece& page : effects.reads) {
    if (std::ranges::count(pages, page.page) == 0) narrowed_.reads.push_back(page);
  }
  std::ranges::sort(narrowed_.writes, {}, [](Piece own) { return std::pair(own.page, own.word); });
  Snapshot explained = before;
  memory_.write(explained, narrowed_.writes);
  if (explained == after) std::swap(effects, narrowed_);
}

void list_touches(const OwnedMemory& memory, RunEffects& effects) {
  effects.touches.clear();
  const auto list = [&](std::span<const Piece> pieces, AccessKind kind) {
    for (const Piece& piece : pieces) {
      const Range bytes = memory.bytes_of(piece);
      effects.touches.push_back({bytes.begin, static_cast<std::uint32_t>(bytes.size()), kind});
    }
  };
  list(effects.reads, AccessKind::read);
  list(effects.writes, AccessKind::write);
}

}  // namespace rouse::core
