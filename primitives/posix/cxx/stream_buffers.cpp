// After sync_with_stdio(false), libstdc++'s standard streams have buffers with no lock. Those lie
// in the library's own memory, where races are not looked for, so they are moved to the heap.

#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

bool (*real_sync_with_stdio)(bool) = nullptr;
std::array<void*, 3> output_streams{};

/// The buffers are never destroyed, and nothing else points into them.
void move_buffers() {
  std::pair<void*, void*> moved{};
  for (void* stream : output_streams) {
    void*& buffer = core::cxx_library::buffer_of(stream);
    if (buffer != moved.first) {
      const std::size_t size = core::cxx_library::size_of_unsynchronised_buffer();
      moved = {buffer, allocate(size)};
      core::processor::move_bytes(moved.second, buffer, size);
    }
    buffer = moved.second;
  }
}

bool sync_with_stdio(bool is_wanted) {
  const bool was_synchronised = real_sync_with_stdio(is_wanted);
  if (was_synchronised && !is_wanted && checks(Check::unsynchronised_streams)) move_buffers();
  return was_synchronised;
}

}  // namespace

void bind_stream_buffers(Bindings& bindings, void* handle) {
  void* real = dlsym(handle, core::cxx_library::sync_with_stdio);
  if (real == nullptr) return;
  real_sync_with_stdio = reinterpret_cast<decltype(real_sync_with_stdio)>(real);
  std::ranges::transform(core::cxx_library::standard_outputs, output_streams.begin(),
                         [&](const char* name) { return dlsym(handle, name); });
  bindings.add(core::cxx_library::sync_with_stdio, sync_with_stdio);
}

}  // namespace rouse::posix
