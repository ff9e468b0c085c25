#include "core/kernel/stop_requests.hpp"

#include <algorithm>

#include "core/guest/pending_interruptions.hpp"
#include "core/guest/thread_handles.hpp"
#include "core/kernel/kernel.hpp"
#include "core/memory/size_class.hpp"
#include "core/platform/c_library.hpp"
#include "core/platform/cxx_library.hpp"

namespace rouse::core {
namespace {

std::vector<Address> words_in(Kernel& kernel, Range bytes) {
  std::vector<Address> words(bytes.size() / sizeof(Address));
  if (!kernel.process().read(kernel.state().memory, bytes.begin,
                             std::as_writable_bytes(std::span{words})))
    words.clear();
  return words;
}

bool is_requested_stop_state(Kernel& kernel, Address block) {
  if (!layout::in_heap(block)) return false;
  Process& process = kernel.process();
  const Snapshot& memory = kernel.state().memory;
  const SizeClass size_class = SizeClass::holding(block);
  if (block % size_class.slot_size != 0 ||
      process.read<SizeClass::Tag>(memory, size_class.tag_address(block)) !=
          sizeof(cxx_library::StopState) + 1)
    return false;
  const auto state = process.read<cxx_library::StopState>(memory, block);
  return state && thread_with(state->requester) &&
         state->has_stopped_token(
             std::ranges::any_of(process.program().images, c_library::is_llvm_runtime));
}

/// The compiler may drop a token that is never used, so the joiner's source is looked for too. That
/// lies on its stack, or beside the handle that it joins.
bool reaches_stopped_token(Kernel& kernel, ThreadId id) {
  constexpr std::size_t most_bytes = 16384;
  constexpr std::size_t bytes_around = 8 * sizeof(Address);
  const layout::Slot slot = layout::slot_of_thread(id);
  const Address top = layout::thread_pointer(slot);
  const Address bottom = kernel.process()
                             .read<Address>(kernel.state().memory, layout::saved_context(slot))
                             .value_or(0);
  if (bottom == 0 || bottom >= top) return false;
  const auto is_state = [&](Address word) { return is_requested_stop_state(kernel, word); };
  const auto leads_to_state = [&](Address word) {
    if (word % sizeof(Address) != 0 || !is_programs_data(kernel.process().program(), word))
      return false;
    return is_state(word) ||
           std::ranges::any_of(words_in(kernel, {word - bytes_around, word + bytes_around}),
                               is_state);
  };
  return std::ranges::any_of(words_in(kernel, {bottom, std::min(top, bottom + most_bytes)}),
                             leads_to_state);
}

}  // namespace

bool is_asked_to_stop(Kernel& kernel, ThreadId id, ThreadId joiner) {
  const auto read = [&](Address address, std::span<std::byte> bytes) {
    kernel.process().read(kernel.state().memory, address, bytes);
  };
  if (has_pending_interruption != nullptr && has_pending_interruption(id, read)) return true;
  // A thread with a way out is blamed for its own wait.
  return kernel.state().threads[id].endless() != Endless::no &&
         (reaches_stopped_token(kernel, joiner) || reaches_stopped_token(kernel, id));
}

}  // namespace rouse::core
