#include "primitives/posix/cxx/thread_state.hpp"

#include <algorithm>

#include "core/guest/circumstances.hpp"
#include "core/platform/cxx_library.hpp"
#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/text/hidden_text.hpp"

namespace rouse::posix {
namespace {

constexpr std::size_t most_state_words = 8;

std::span<Address> words_of(void* state) {
  return {static_cast<Address*>(state), (live_size(state) + sizeof(Address) - 1) / sizeof(Address)};
}

}  // namespace

/// An object may be moved as bytes if nothing points into it. Such a pointer can as a rule be
/// reached from the object itself, as with a short string's buffer or a list's nodes. So a block
/// that holds no pointer into the heap is taken to be movable.
bool can_move_thread_state(void* state) {
  std::array<Address, most_state_words> words{};
  if (words_of(state).size() > words.size()) return false;
  std::ranges::copy(words_of(state), words.begin());
  // A hidden number is no pointer, and testing it must not count as a use.
  reveal(words);
  return std::ranges::none_of(words, core::layout::in_heap);
}

void* run_moved_thread_state(void* state) {
  alignas(std::max_align_t) std::array<Address, most_state_words> own{};
  {
    // The move is hidden from race detection. No other thread knows the block, but its creator will
    // reuse the address at once.
    const Unwatched handover;
    std::ranges::copy(words_of(state), own.begin());
    deallocate(state);
  }
  core::cxx_library::run_thread_state(own.data());
  return nullptr;
}

}  // namespace rouse::posix
