#include "core/platform/scrubber.hpp"

#include <map>

#include "core/platform/images.hpp"
#include "core/platform/x86_64/live_values.hpp"

namespace rouse::core {
namespace {

/// Outer frames were cleared when they were inner ones.
constexpr int most_frames = 24;

/// What to do with a frame that will return to one address.
struct Recipe {
  std::optional<FrameLayout> layout;
  std::vector<std::size_t> dead_registers;
  std::vector<Word> dead_bytes;
  bool reads_arguments = true;
};

// Images stay loaded, and a suite makes hundreds of checks on one, so all this is worked out once.
Recipe recipe_for(const Image& image, Address return_address) {
  static std::map<Address, UnwindTables> tables_by_image;
  static std::map<Address, DeadValues> by_function;
  const UnwindTables& tables = tables_by_image.try_emplace(image.extent.begin, image).first->second;
  Recipe recipe{tables.layout_at(return_address - 1), {}, {}};
  const std::optional<FunctionCode> function = tables.function_at(return_address - 1);
  if (!function) return recipe;
  const auto [entry, is_new] = by_function.try_emplace(function->code.begin);
  if (is_new) entry->second = dead_values_of(*function, tables);
  recipe.reads_arguments = entry->second.reads_arguments;
  const FrameValues dead = entry->second.after_call[return_address];
  for (std::size_t bit = 0; bit < dead.size(); ++bit) {
    if (dead[bit] && bit < preserved_registers) recipe.dead_registers.push_back(bit);
    if (dead[bit] && bit >= preserved_registers) recipe.dead_bytes.push_back(frame_offset_of(bit));
  }
  return recipe;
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

    for (const std::size_t dead : recipe.dead_registers) *homes[dead] = 0;
    if (!callee_reads_arguments) {
      for (const Word offset : recipe.dead_bytes) *pointer_to(top + offset) = {};
    }
    for (std::size_t i = 0; i < preserved_registers; ++i) {
      if (layout.saved[i] != 0) homes[i] = pointer_to<Address>(top + layout.saved[i]);
    }
    callee_reads_arguments = recipe.reads_arguments;
    bottom = top;
  }
}

}  // namespace rouse::core
