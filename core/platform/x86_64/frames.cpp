#include "core/platform/frames.hpp"

#include <unordered_map>

#include "core/platform/fiber.hpp"
#include "core/platform/layout.hpp"
#include "core/platform/processor.hpp"
#include "core/platform/x86_64/gates.hpp"
#include "core/platform/x86_64/live_values.hpp"

namespace rouse::core::frames {
namespace {

const std::optional<FrameLayout>& layout_at(Address code) {
  static std::unordered_map<Address, std::optional<FrameLayout>> layouts;
  static std::vector<Image> images;
  const auto [entry, is_new] = layouts.try_emplace(code);
  if (!is_new) return entry->second;
  const processor::KeptStatus kept;
  if (image_at(images, code) == nullptr) images = loaded_images();
  if (const Image* image = image_at(images, code))
    entry->second = UnwindTables::of(*image).layout_at(code);
  return entry->second;
}

/// The frame of rouse_interrupt unwinds like a signal's, and its frame pointer leads to the rest.
std::optional<Position> interrupted_at(const Position& position) {
  constexpr std::size_t red_zone = 128;
  if (!Range{address_of(&rouse_interrupt), address_of(&rouse_plain_resume)}.contains(position.code))
    return std::nullopt;
  const Address code = position.frame_pointer + sizeof(gates::Interrupted) + sizeof(Address);
  return Position{translator::inspect(code), code + sizeof(Address) + red_zone,
                  translator::inspect(position.frame_pointer)};
}

}  // namespace

std::optional<Position> position_of(Address context) {
  constexpr std::size_t most_saved_words = 16;
  const Range switching{address_of(&rouse_fiber_call), address_of(&rouse_plain_return)};
  // Boost.Context has saved its own registers below the address at which the fiber goes on.
  for (std::size_t i = 0; context != 0 && i < most_saved_words; ++i) {
    const Address* saved = pointer_to<Address>(context) + i;
    if (switching.contains(*saved))
      return Position{translator::inspect(address_of(saved)), address_of(saved + 1), 0};
  }
  return std::nullopt;
}

std::optional<Place> frame_around(Address address, Position position) {
  constexpr int most_frames = 256;
  const Range stack = layout::stack(layout::slot_at(address));
  // Where the frame pointer was saved. Most frames keep other values in that register.
  Address home = 0;
  for (int depth = 0; depth < most_frames; ++depth) {
    if (!stack.contains(position.stack_pointer) || address < position.stack_pointer) break;
    const std::optional<Position> interrupted = interrupted_at(position);
    position = interrupted.value_or(position);
    const std::optional<FrameLayout>& layout = layout_at(position.code);
    if (!layout) break;
    if (home != 0 && (layout->uses_frame_pointer || interrupted)) translator::inspect(home);
    const Address top =
        (layout->uses_frame_pointer ? position.frame_pointer : position.stack_pointer) +
        layout->size;
    if (top <= position.stack_pointer || !stack.contains(top)) break;
    const bool is_calling = depth > 0 && !interrupted;
    if (address < top)
      return Place{position, top, (is_calling ? position.stack_pointer : top) - sizeof(Address)};
    const Word saved = layout->saved[FrameLayout::frame_pointer];
    if (saved != 0) home = top + saved;
    position = {translator::inspect(top - sizeof(Address)) - 1, top,
                saved != 0 ? *pointer_to<Address>(top + saved) : position.frame_pointer};
  }
  return std::nullopt;
}

bool has_frame_pointer(Address code) {
  const std::optional<FrameLayout>& layout = layout_at(code);
  return layout && layout->uses_frame_pointer;
}

bool is_private(const Image& image, Address code) {
  const DeadValues* dead = dead_values_at(image, code);
  return dead != nullptr && dead->has_private_frame;
}

std::optional<translator::FrameSlot> from_register(const Image& image, Address code,
                                                   translator::FrameSlot slot) {
  using Base = translator::FrameSlot::Base;
  if (slot.base != Base::top) return slot;
  const std::optional<FrameLayout> layout = UnwindTables::of(image).layout_at(code);
  if (!layout) return std::nullopt;
  return {{layout->uses_frame_pointer ? Base::frame_pointer : Base::stack_pointer,
           layout->size + slot.offset, slot.size}};
}

}  // namespace rouse::core::frames
