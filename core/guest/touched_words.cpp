#include "core/guest/touched_words.hpp"

#include <algorithm>
#include <array>

namespace rouse::core {

TouchedWords::TouchedWords(OwnedMemory& memory) : memory_(memory), table_(4 * most_words) {
  entries_.reserve(most_words);
}

void TouchedWords::begin_run(layout::Slot slot, Address stack_pointer, translator::Trail* next) {
  next_ = next;
  unnoted_ = stack_ = layout::stack(slot);
  // Other threads often share the main thread's locals.
  if (slot == layout::slot_of_thread(0) && stack_pointer != 0) unnoted_.end = stack_pointer;
  for (Entry* entry : entries_) *entry = {};
  entries_.clear();
  has_overflowed_ = is_bookkeeping_ = false;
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
  if (bytes.begin == layout::bookkeeping_begins || bytes.begin == layout::bookkeeping_ends)
    is_bookkeeping_ = bytes.begin == layout::bookkeeping_begins;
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
  for (; table_[slot].word != 0; slot = (slot + 1) % (4 * most_words)) {
    if (table_[slot].word != word) continue;
    table_[slot].is_bookkeeping &= is_bookkeeping_;
    return;
  }
  has_overflowed_ = entries_.size() == most_words;
  if (!has_overflowed_) entries_.push_back(&(table_[slot] = {word, is_bookkeeping_}));
}

void TouchedWords::add_touch(const Piece& read, bool changes, bool is_bookkeeping,
                             RunEffects& effects) const {
  const Range bytes = memory_.bytes_of(read);
  effects.touches.push_back({bytes.begin, static_cast<std::uint32_t>(bytes.size()),
                             static_cast<std::uint16_t>(changes),
                             static_cast<std::uint16_t>(is_bookkeeping)});
}

/// Gates leave no trail. This is an address above all that the run's gates may have popped.
Address TouchedWords::end_of_gates(const Snapshot& before) {
  constexpr std::size_t words_of_switch = 32;
  constexpr std::size_t words_of_gate = 512;
  std::array<Address, 2 * words_of_gate> words{};
  const Range scanned{unnoted_.end, std::min(unnoted_.end + sizeof words, stack_.end)};
  memory_.read(before, scanned.begin,
               std::as_writable_bytes(std::span{words}).first(scanned.size()));
  std::size_t end = words_of_switch;
  int gates = 0;
  for (std::size_t at = 0; at < words.size(); ++at) {
    // The first belongs to the switch of contexts.
    if (translator::is_gate(words[at]) && gates++ > 0) end = at + words_of_gate;
  }
  return std::min(scanned.begin + end * sizeof(Address), stack_.end);
}

void TouchedWords::narrow(const Snapshot& before, Address frames_end, RunEffects& effects) {
  if (has_overflowed_ || !narrow_pages(before, effects)) {
    effects.touches.clear();
    for (const Piece& page : effects.reads)
      add_touch(page, std::ranges::count(effects.writes, page.page, &Piece::page) > 0, false,
                effects);
  }
  if (layout::slot_at(stack_.begin) != layout::slot_of_thread(0)) return;
  const Address end = has_overflowed_ || unnoted_.end == stack_.end
                          ? stack_.end
                          : std::clamp(frames_end, end_of_gates(before), stack_.end);
  effects.touches.push_back({stack_.begin, static_cast<std::uint32_t>(end - stack_.begin)});
  for (const Entry* entry : entries_) {
    if (entry->word >= end && entry->word < stack_.end)
      effects.touches.push_back({entry->word, sizeof(Address)});
  }
}

/// Returns false, and changes nothing, if the words do not account for the run's writes.
bool TouchedWords::narrow_pages(const Snapshot& before, RunEffects& effects) {
  Snapshot after = before;
  memory_.write(after, effects.writes);
  narrowed_.reads.clear();
  narrowed_.writes.clear();
  narrowed_.touches.clear();
  std::vector<Id> pages;
  for (const Entry* entry : entries_) {
    if (stack_.contains(entry->word) || !memory_.owns(entry->word)) continue;
    const Piece read = narrowed_.reads.emplace_back(memory_.word_at(before, entry->word));
    const Piece write = memory_.piece(after, read.page, read.word);
    if (write != read) narrowed_.writes.push_back(write);
    add_touch(read, write != read, entry->is_bookkeeping, narrowed_);
    if (pages.empty() || pages.back() != read.page) pages.push_back(read.page);
  }
  for (const Piece& page : effects.reads) {
    if (std::ranges::count(pages, page.page) == 0)
      add_touch(narrowed_.reads.emplace_back(page), false, false, narrowed_);
  }
  std::ranges::sort(narrowed_.writes, {}, [](Piece own) { return std::pair(own.page, own.word); });
  Snapshot explained = before;
  memory_.write(explained, narrowed_.writes);
  if (explained == after) std::swap(effects, narrowed_);
  return explained == after;
}

}  // namespace rouse::core
