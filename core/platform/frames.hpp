#pragma once

// What a function's machine code says about its frame.

#include <optional>

#include "core/platform/images.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core::frames {

/// Whether the function that holds this instruction lets no address in its frame out.
bool is_private(const Image& image, Address code);

/// Converts a slot to an offset from the stack pointer or the frame pointer, as they stand at this
/// instruction.
std::optional<translator::FrameSlot> from_register(const Image& image, Address code,
                                                   translator::FrameSlot slot);

/// Where a function stands.
struct Position {
  Address code;
  Address stack_pointer;
  Address frame_pointer;
};

/// A frame of a stack that lies in real memory.
struct Place {
  Position position;
  Address top;
  /// A return address that stays as it is for as long as the function stands there.
  Address guard;

  [[nodiscard]] Address address_of(const translator::FrameSlot& slot) const {
    using Base = translator::FrameSlot::Base;
    return slot.offset + (slot.base == Base::top             ? top
                          : slot.base == Base::stack_pointer ? position.stack_pointer
                                                             : position.frame_pointer);
  }
};

/// That of the function which has made a suspended fiber's request, if that can be told.
std::optional<Position> position_of(Address context);

/// Unwinds from there to the frame that holds the address, as far as the unwind tables are usual.
std::optional<Place> frame_around(Address address, Position position);

/// Whether the unwind tables find the frame of this instruction by the frame pointer.
bool has_frame_pointer(Address code);

}  // namespace rouse::core::frames
