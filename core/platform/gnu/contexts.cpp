#include <unwind.h>

// Fibers use Boost's bare contexts. A boost::context::fiber would unwind its stack when it is
// dropped, and keeps state of its own that a snapshot would miss.
#include <boost/context/detail/fcontext.hpp>
#include <cstring>

#include "core/platform/fiber.hpp"
#include "core/platform/processor.hpp"

namespace context = boost::context::detail;

namespace rouse::core::fiber {

namespace {

/// It has no frame of its own at any level of optimisation, since callers count the frames.
[[gnu::always_inline]] inline void record_frames(Frames& record) {
  record.count = 0;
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
      &record);
}

context::transfer_t record_and_return(context::transfer_t engine) {
  record_frames(*static_cast<Frames*>(engine.data));
  return context::jump_fcontext(engine.fctx, nullptr);
}

}  // namespace

void Frames::capture() { record_frames(*this); }

void inspect(Context context, Frames& frames) {
  // The walk runs over the saved registers and the stack below them. Both are put back afterwards,
  // so that a direct run goes on in the same way whether or not anybody has looked at it.
  constexpr std::size_t stack_for_the_walk = 4096;
  std::array<std::byte, stack_for_the_walk + processor::saved_context_size> saved{};
  std::byte* const lowest = static_cast<std::byte*>(context) - stack_for_the_walk;
  std::memcpy(saved.data(), lowest, saved.size());
  context::ontop_fcontext(context, &frames, record_and_return);
  std::memcpy(lowest, saved.data(), saved.size());
}

}  // namespace rouse::core::fiber
