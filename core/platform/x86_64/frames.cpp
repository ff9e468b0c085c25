#include "core/platform/frames.hpp"

#include "core/platform/x86_64/live_values.hpp"

namespace rouse::core::frames {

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
