#pragma once

#include <vector>

#include "core/image/debug_file.hpp"
#include "core/platform/images.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {

/// A local that lies in the same place of its frame wherever the function stands.
struct FrameVariable {
  translator::FrameSlot slot;
  Dwarf_Die die;
  /// The function, inlined call or block that it belongs to.
  Dwarf_Die owner;
  /// Whether its size is known. That of a class whose definition is in another file may not be.
  bool is_sized;
  bool can_end;
  /// How many inlined calls lead to it.
  std::size_t depth;
};

/// Those of the function that holds this instruction, if that is instrumented.
const std::vector<FrameVariable>& frame_variables(const Image& image, Address code);

/// Those of them whose extents hold at this instruction. gcc gives one slot to objects on paths
/// that never meet, so a variable counts only within its scope and after its declaration.
const std::vector<FrameVariable>& declared_variables(const Image& image, Address code);

/// Returns the user's locals, in the frame that makes this call, that are out of
/// scope at the call. No instruction shows where a block ends or an inlined function returns, so
/// debug information has to. It relies on the compiler giving each local a slot of its own.
/// An inlined function's parameters are filled before its scope begins, so a check of the frame's
/// own accesses must leave them out.
std::vector<translator::FrameSlot> locals_ended_at(const Image& image, Address call,
                                                   bool with_parameters = true);

/// The object of the destructor that returns here. Only unoptimised code still has `this` by then.
std::optional<translator::DestroyedObject> object_destroyed_at(const Image& image, Address code);

}  // namespace rouse::core
