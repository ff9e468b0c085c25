#include "core/narration/value_watch.hpp"

#include <algorithm>

namespace rouse::core {

/// What processes share goes by the name that the first to know it has for it.
std::vector<NamedValue> ValueWatch::values_of_processes(const Snapshot& memory,
                                                        std::map<std::string, Address>& blocks) {
  constexpr std::size_t most_processes = 6;
  std::set<ProcessId> processes{0};
  for (ThreadId id = 0; id < kernel_.state().threads.size() && processes.size() < most_processes;
       ++id)
    processes.insert(memory.placement_of(id).process);
  std::vector<NamedValue> values;
  std::map<Address, ProcessId> shared;
  for (const ProcessId process : processes) {
    const ObjectMap object_map = names_.object_map_of(process, memory);
    const auto name_target = [&](const Typed& target) {
      std::string name = names_.pointer_text(object_map, target);
      if (layout::in_heap(target.address)) blocks[name] = target.address;
      return name;
    };
    for (NamedValue& value : values_in(object_map, name_target)) {
      const bool is_shared = layout::file_contents.contains(value.bytes.begin);
      if (is_shared && shared.try_emplace(value.bytes.begin, process).first->second != process)
        continue;
      if (process != 0 && !is_shared) value.name = names_.process(process) + "'s " + value.name;
      values.push_back(std::move(value));
    }
  }
  return values;
}

Values ValueWatch::read(const Snapshot& memory) {
  // Nobody reads the values of so long a story.
  constexpr std::size_t most_readings = 2000;
  has_changed_ = false;
  if (++readings_ > most_readings) return last_ = {};
  const std::map<std::string, std::string> before(last_.begin(), last_.end());
  last_.clear();
  std::map<std::string, Address> blocks;
  const std::map<std::string, Address> pointers = std::exchange(pointers_, {});
  for (NamedValue& value : values_of_processes(memory, blocks)) {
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
    if (layout::in_stack(local_address(access.begin)) &&
        !kernel_.stack_of(thread).contains(access.begin))
      lent_.emplace(local_address(access.begin), local_address(access.end()));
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
