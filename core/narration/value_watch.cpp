#include "core/narration/value_watch.hpp"

#include <algorithm>

#include "core/narration/named_values.hpp"

namespace rouse::core {

Values ValueWatch::read(const Snapshot& memory) {
  // Nobody reads the values of so long a story.
  constexpr std::size_t most_readings = 2000;
  has_changed_ = false;
  if (++readings_ > most_readings) return last_ = {};
  const ObjectMap object_map = names_.object_map(memory);
  const std::map<std::string, std::string> before(last_.begin(), last_.end());
  last_.clear();
  std::map<std::string, Address> blocks;
  const auto name_target = [&](const Typed& target) {
    std::string name = names_.pointer_text(object_map, target);
    if (layout::in_heap(target.address)) blocks[name] = target.address;
    return name;
  };
  const std::map<std::string, Address> pointers = std::exchange(pointers_, {});
  for (NamedValue& value : values_in(object_map, name_target)) {
    const auto old = before.find(value.name);
    if (const auto block = blocks.find(value.text); block != blocks.end()) {
      pointers_[value.name] = block->second;
      // Each block at an address has a new name, but a pointer that dangles there has not changed.
      const auto known = pointers.find(value.name);
      if (known != pointers.end() && known->second == block->second) value.text = old->second;
    }
    if (old != before.end() && old->second != value.text) {
      changed_[value.name] = value.bytes;
      has_changed_ = true;
    }
    last_.emplace_back(value.name, value.text);
  }
  return last_;
}

void ValueWatch::on_resumed(ThreadId thread, Id accesses) {
  for (const Access& access : kernel_.process().accesses(accesses)) {
    if (layout::in_stack(access.begin) &&
        layout::slot_at(access.begin) != layout::slot_of_thread(thread))
      lent_.emplace(access.begin, access.end());
  }
}

void ValueWatch::prune(Trace& trace) const {
  std::set<std::string> kept;
  for (const auto& entry : changed_) {
    const Range bytes = entry.second;
    const auto overlaps = [&](const auto& lent) {
      return lent.first < bytes.end && bytes.begin < lent.second;
    };
    if (!layout::in_stack(bytes.begin) || std::ranges::any_of(lent_, overlaps))
      kept.insert(entry.first);
  }
  const auto is_dull = [&](const auto& value) { return !kept.contains(value.first); };
  std::erase_if(trace.initial_values, is_dull);
  for (Step& step : trace.steps) std::erase_if(step.values, is_dull);
}

}  // namespace rouse::core
