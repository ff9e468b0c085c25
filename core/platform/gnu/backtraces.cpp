#include <unwind.h>

#include "core/platform/fiber.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core::fiber {

void Frames::capture() {
  count = 0;
  _Unwind_Backtrace(
      [](_Unwind_Context* frame, void* self) {
        auto& [frames, count] = *static_cast<Frames*>(self);
        int exact = 0;
        const Address code = _Unwind_GetIPInfo(frame, &exact);
        const Address stack_pointer = _Unwind_GetCFA(frame);
        if (count > 0) frames[count - 1].caller_stack_pointer = stack_pointer;
        // A return address belongs to the line after the call.
        Frame& own = frames[count++] = {exact != 0 ? code : code - 1, stack_pointer};
        for (std::size_t i = 0; i < processor::dwarf_preserved.size(); ++i)
          own.registers[i] = _Unwind_GetGR(frame, static_cast<int>(processor::dwarf_preserved[i]));
        return count < frames.size() ? _URC_NO_REASON : _URC_END_OF_STACK;
      },
      this);
}

}  // namespace rouse::core::fiber
