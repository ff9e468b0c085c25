#include "core/narration/declared_watches.hpp"

#include <algorithm>

#include "core/kernel/probes.hpp"

namespace rouse::core {

void DeclaredWatches::add(const Call& declaration) {
  watches_.push_back({static_cast<Address>(declaration.object),
                      static_cast<Address>(declaration.other), kernel_.text_of(declaration)});
}

void DeclaredWatches::retire(Address object, Values& values) {
  std::erase_if(watches_, [&](const Watch& watch) {
    if (watch.object == object) read(watch, values);
    return watch.object == object;
  });
}

void DeclaredWatches::read(Values& values) {
  for (const Watch& watch : watches_) read(watch, values);
}

void DeclaredWatches::forget_retired(Values& values) const {
  std::erase_if(values, [&](const auto& value) {
    return std::ranges::count(watches_, value.first, &Watch::name) == 0;
  });
}

void DeclaredWatches::read(const Watch& watch, Values& values) {
  const Reading reading = probe(kernel_, watch.probe, watch.object);
  auto value = std::find_if(values.begin(), values.end(),
                            [&](const auto& known) { return known.first == watch.name; });
  if (value == values.end()) value = values.insert(value, {watch.name, ""});
  value->second = reading.failure ? "?" : reading.text;
}

}  // namespace rouse::core
