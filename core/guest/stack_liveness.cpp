#include "core/guest/stack_liveness.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>

namespace rouse::core {
namespace {

/// Calls `visit(word, bytes)` for each word of a stack that the range touches.
template <class Visit>
void for_each_stack_word(Range range, const Visit& visit) {
  constexpr Address word = sizeof(Address);
  const Address top = layout::top(layout::slot_at(range.begin));
  const Address end = std::min(range.end, top);
  for (Address at = std::max(range.begin, top - StackLiveness::most_words * word); at < end;) {
    const Address stop = std::min(end, (at | (word - 1)) + 1);
    visit((top - 1 - at) / word, static_cast<std::uint8_t>(((1U << (stop - at)) - 1) << at % word));
    at = stop;
  }
}

}  // namespace

Id StackLiveness::add_place(Bytes live) {
  places_.push_back({std::move(live)});
  return static_cast<Id>(places_.size() - 1);
}

void StackLiveness::begin_run(layout::Slot slot) {
  running_ = slot;
  std::memset(read_first_.data(), 0, read_first_.size());
  std::memset(overwritten_.data(), 0, overwritten_.size());
}

void StackLiveness::on_read(Range bytes) {
  if (!layout::in_stack(bytes.begin)) return;
  if (layout::slot_at(bytes.begin) != running_) return share(bytes);
  for_each_stack_word(bytes, [&](std::size_t word, std::uint8_t touched) {
    read_first_[word] |= touched & ~overwritten_[word];
  });
}

void StackLiveness::on_overwrite(Range bytes) {
  if (!layout::in_stack(bytes.begin)) return;
  // A write to another thread's stack counts as a read. Its owner will most likely read it, and
  // knowing that early saves a restart.
  if (layout::slot_at(bytes.begin) != running_) return share(bytes);
  for_each_stack_word(
      bytes, [&](std::size_t word, std::uint8_t touched) { overwritten_[word] |= touched; });
}

/// Marks bytes that another fiber has touched. It may be called in the middle of a fiber's run, so
/// it must not allocate.
void StackLiveness::share(Range bytes) {
  Bytes& shared = shared_[layout::slot_at(bytes.begin) == layout::slot_of_thread(0) ? 0 : 1];
  for_each_stack_word(bytes, [&](std::size_t word, std::uint8_t touched) {
    shares_more_ = shares_more_ || (touched & ~shared[word]) != 0;
    shared[word] |= touched;
  });
}

void StackLiveness::end_run(Id from, Id to) {
  if (std::exchange(shares_more_, false)) {
    changed_.resize(places_.size());
    std::iota(changed_.begin(), changed_.end(), 0);
  }
  if (from == no_id) return;
  mark_live(from, read_first_);
  if (to == no_id) return;
  Bytes& always =
      places_[to].sources.try_emplace(from, places_[from].live.size(), 0xff).first->second;
  for (std::size_t word = 0; word < always.size(); ++word) always[word] &= overwritten_[word];
  mark_live(from, passed_back(to, from));
}

void StackLiveness::keep(Id place, Range bytes) {
  Bytes read(most_words);
  for_each_stack_word(bytes, [&](std::size_t word, std::uint8_t touched) { read[word] = touched; });
  mark_live(place, read);
}

StackLiveness::Bytes StackLiveness::passed_back(Id to, Id from) const {
  Bytes passed = places_[to].sources.at(from);
  const Bytes& live = places_[to].live;
  passed.resize(std::min(passed.size(), live.size()));
  for (std::size_t word = 0; word < passed.size(); ++word)
    passed[word] = live[word] & ~passed[word];
  return passed;
}

void StackLiveness::mark_live(Id place, const Bytes& more) {
  std::vector<Id> grown;
  const auto add = [&](Id target, const Bytes& bytes) {
    Bytes& live = places_[target].live;
    std::uint8_t news = 0;
    for (std::size_t word = 0; word < std::min(live.size(), bytes.size()); ++word) {
      news |= bytes[word] & ~live[word];
      live[word] |= bytes[word];
    }
    if (news != 0) grown.push_back(target);
  };
  for (add(place, more); !grown.empty();) {
    const Id to = changed_.emplace_back(grown.back());
    grown.pop_back();
    for (const auto& source : places_[to].sources) add(source.first, passed_back(to, source.first));
  }
}

}  // namespace rouse::core
