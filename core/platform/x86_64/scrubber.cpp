#include "core/platform/scrubber.hpp"

#include "core/platform/images.hpp"
#include "core/platform/translator.hpp"
#include "core/platform/x86_64/live_values.hpp"

namespace rouse::core {
namespace {

/// Frames beyond this depth were already cleared when they were nearer the top.
constexpr int most_frames = 24;

/// What to do with a frame that will return to one address.
struct Recipe {
  std::optional<FrameLayout> layout;
  std::vector<std::size_t> dead_registers;
  std::vector<Word> dead_bytes;
  bool reads_arguments = true;
};

Recipe recipe_for(const Image& image, Address return_address) {
  Recipe recipe{UnwindTables::of(image).layout_at(return_address - 1), {}, {}};
  const DeadValues* values = dead_values_at(image, return_address - 1);
  if (values == nullptr) return recipe;
  recipe.reads_arguments = values->reads_arguments;
  const auto call = values->after_call.find(return_address);
  const FrameValues dead = call != values->after_call.end() ? call->second : FrameValues{};
  for (std::size_t bit = 0; bit < dead.size(); ++bit) {
    if (dead[bit] && bit < preserved_registers) recipe.dead_registers.push_back(bit);
    if (dead[bit] && bit >= preserved_registers) recipe.dead_bytes.push_back(frame_offset_of(bit));
  }
  return recipe;
}

template <class Value>
void clear_dead(Value* value) {
  translator::note_inspection({address_of(value), address_of(value + 1)});
  *value = {};
}

}  // namespace

Scrubber::Scrubber() : images_(loaded_images()) {}

void Scrubber::scrub(Address saved, Range stack) const {
  static std::unordered_map<Address, Recipe> recipes;
  // Where the present frame's value of each register lies.
  std::array<Address*, preserved_registers> homes{};
  for (std::size_t i = 0; i < preserved_registers; ++i) homes[i] = pointer_to<Address>(saved) + i;
  Address bottom = saved + (preserved_registers + 1) * sizeof(Address);
  bool callee_reads_arguments = false;
  for (int depth = 0; depth < most_frames; ++depth) {
    const Address return_address = pointer_to<Address>(bottom)[-1];
    const auto [entry, is_new] = recipes.try_emplace(return_address);
    if (const Image* image = is_new ? image_at(images_, return_address) : nullptr)
      entry->second = recipe_for(*image, return_address);
    const Recipe& recipe = entry->second;
    if (!recipe.layout) return;
    const FrameLayout& layout = *recipe.layout;
    const Address top =
        (layout.uses_frame_pointer ? *homes[FrameLayout::frame_pointer] : bottom) + layout.size;
    if (top <= bottom || !stack.contains(top)) return;

    for (const std::size_t dead : recipe.dead_registers) clear_dead(homes[dead]);
    if (!callee_reads_arguments) {
      for (const Word offset : recipe.dead_bytes) clear_dead(pointer_to(top + offset));
    }
    for (std::size_t i = 0; i < preserved_registers; ++i) {
      if (layout.saved[i] != 0) homes[i] = pointer_to<Address>(top + layout.saved[i]);
    }
    callee_reads_arguments = recipe.reads_arguments;
    bottom = top;
  }
}

}  // namespace rouse::core
