#include "core/machine/census.hpp"

#include "core/machine/inside.hpp"
#include "core/narration/readings.hpp"

namespace rouse::core {

Values census_of(Machine& machine) {
  Kernel& kernel = Inside::kernel_of(machine);
  Atlas::Memory memory;
  const Atlas atlas(kernel.process(), kernel.state().memory, kernel.state().threads.size(), memory);
  Values values{{"the clock", std::to_string(kernel.state().slices.clock.now)}};
  for (const NamedValue& value :
       values_in(atlas, [](const Typed& target) { return std::to_string(target.address); }))
    values.emplace_back(value.name, value.text);
  for (const auto& [thread, variable] : atlas.loose_values()) {
    values.emplace_back(variable.name + " #" + std::to_string(thread),
                        MemoryView::number_text(variable.type, variable.value));
  }
  return values;
}

}  // namespace rouse::core
