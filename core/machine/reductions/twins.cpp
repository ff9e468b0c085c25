#include "core/machine/reductions/twins.hpp"

#include <algorithm>

namespace rouse::core {
namespace {

constexpr std::size_t largest_object = 4096;

std::optional<Twins::Objects> objects_at(std::vector<Address> pointers, OwnedMemory& memory) {
  const auto is_shared = [&](Address pointer) {
    return memory.owns(pointer) && (!layout::arena.contains(pointer) ||
                                    layout::slot_at(pointer) == layout::slot_of_thread(0));
  };
  if (!std::ranges::all_of(pointers, is_shared)) return std::nullopt;
  std::size_t size = pointers[1] - pointers[0];
  if (layout::in_heap(pointers[0]) &&
      SizeClass::holding(pointers[0]).tag_address(pointers[0]) !=
          SizeClass::holding(pointers[0]).tag_address(pointers[1])) {
    size = SizeClass::holding(pointers[0]).slot_size;
    for (Address& pointer : pointers) {
      if (!layout::in_heap(pointer) || SizeClass::holding(pointer).slot_size != size)
        return std::nullopt;
      pointer &= ~(size - 1);
    }
  } else {
    for (std::size_t i = 1; i < pointers.size(); ++i) {
      if (pointers[i] - pointers[i - 1] != size) return std::nullopt;
    }
  }
  const bool fits = size > 0 && size <= largest_object &&
                    (size | pointers[0]) % sizeof(Address) == 0 &&
                    std::set(pointers.begin(), pointers.end()).size() == pointers.size() &&
                    memory.owns(pointers.back() + size - 1);
  return fits ? std::optional{Twins::Objects{pointers, size}} : std::nullopt;
}

bool overlap(const Twins::Objects& first, const Twins::Objects& second) {
  return std::ranges::any_of(first.starts, [&](Address start) {
    return std::ranges::any_of(second.starts, [&](Address other) {
      return start < other + second.size && other < start + first.size;
    });
  });
}

}  // namespace

Twins suggest_twins(Kernel& kernel, const std::map<ThreadId, Address>& arguments) {
  const State& state = kernel.state();
  OwnedMemory& memory = kernel.process().memory();
  std::map<Id, std::vector<ThreadId>> by_place;
  Twins twins;
  for (const auto& [id, argument] : arguments) {
    const Thread& thread = state.threads[id];
    // A signal could pick one of several sleepers, and a rank tells them apart.
    if (id >= Slices::TwinOrder::id_limit || thread.rank != 0 || thread.fate != Fate::joined ||
        (thread.phase != Phase::poised && thread.phase != Phase::contending))
      continue;
    std::vector<ThreadId>& alike = by_place[kernel.process().analysis()->stack_classes.place_of(
        state.memory, layout::slot_of_thread(id))];
    alike.push_back(id);
    if (alike.size() > twins.threads.size()) twins.threads = alike;
  }
  if (twins.threads.size() < 2) return {};

  std::vector<Twins::Objects> found;
  const auto consider = [&](const auto& pointer_of) {
    std::vector<Address> pointers;
    for (const ThreadId id : twins.threads) pointers.push_back(pointer_of(id));
    if (const auto objects = objects_at(pointers, memory)) found.push_back(*objects);
  };
  const layout::Slot first = layout::slot_of_thread(twins.threads.front());
  for (Address word = memory.word_at(state.memory, layout::saved_context(first)).value;
       word < layout::top(first); word += sizeof word) {
    consider([&](ThreadId id) {
      const Address own = word - layout::top(first) + layout::top(layout::slot_of_thread(id));
      return memory.word_at(state.memory, own).value;
    });
  }
  consider([&](ThreadId id) { return arguments.at(id); });
  // Of several pointers into one object, the lowest is nearest to its start.
  std::ranges::sort(found, {}, [](const Twins::Objects& own) { return own.starts.front(); });
  for (const Twins::Objects& objects : found) {
    if (std::ranges::none_of(twins.owned,
                             [&](const auto& known) { return overlap(known, objects); }))
      twins.owned.push_back(objects);
  }
  return twins;
}

}  // namespace rouse::core
