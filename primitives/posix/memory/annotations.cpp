// What a program tells the thread sanitizer. rouse sees the synchronisation itself, so an
// annotation can only add an order, or excuse a race, which is then explored.

#include "primitives/posix/memory/heap.hpp"

namespace rouse::posix {
namespace {

/// The object through which annotations on this address synchronise. It differs from the address,
/// which may also be that of a lock or an atomic with an order of its own.
Address channel_of(const void* address) { return core::address_of(address) | Address{1} << 60U; }

void release_to(const void* address) {
  ask(Op::release, channel_of(address), 0, abi::flag::continued);
}
void acquire_from(const void* address) { ask(Op::settled, channel_of(address)); }

void begin_excuse() {
  ++thread_data().excuses;
  core::access_filter::select_table();
}

void end_excuse() {
  thread_data().excuses -= thread_data().excuses > 0 ? 1 : 0;
  core::access_filter::select_table();
}

void excuse(const void* address, std::size_t size) {
  begin_excuse();
  note_read(address, size);
  end_excuse();
}

const void* present_fiber() {
  return thread_data().annotated_fiber != nullptr ? thread_data().annotated_fiber : &thread_data();
}

/// A fiber's own order goes with it from thread to thread, whatever the flags say of the order
/// between two fibers. Those that share a thread are always ordered.
void switch_to_fiber(const void* fiber) {
  release_to(present_fiber());
  thread_data().annotated_fiber = fiber;
  acquire_from(fiber);
}

void bind_fiber_annotations(Bindings& bindings) {
  bindings.add("__tsan_get_current_fiber", present_fiber);
  bindings.add(
      "__tsan_create_fiber", +[] {
        const void* fiber = allocate(1);
        return release_to(fiber), fiber;
      });
  bindings.add(
      "__tsan_destroy_fiber", +[](void* fiber) {
        const Unwatched own_business;
        deallocate(fiber);
      });
  bindings.add("__tsan_switch_to_fiber", switch_to_fiber);
  // The switch itself is seen, so the address sanitizer's notes of it add nothing.
  bindings.add(
      {"__tsan_set_fiber_name", "__sanitizer_start_switch_fiber"}, +[] {});
  bindings.add(
      "__sanitizer_finish_switch_fiber",
      +[](void* /*saved*/, const void** old_bottom, std::size_t* old_size) {
        const core::Range home = core::layout::stack(core::running_slot);
        if (old_bottom != nullptr) put<const void*>(old_bottom, core::pointer_to(home.begin));
        if (old_size != nullptr) put(old_size, home.size());
      });
}

void bind_mutex_annotations(Bindings& bindings) {
  constexpr unsigned has_failed = 1U << 5U;
  bindings.add(
      "__tsan_mutex_post_lock", +[](const void* mutex, unsigned flags) {
        if ((flags & has_failed) == 0) acquire_from(mutex);
      });
  bindings.add(
      "__tsan_mutex_pre_unlock", +[](const void* mutex) { return release_to(mutex), 1; });
  // These tell the sanitizer to ignore the inside of a lock. rouse checks that like any other code.
  bindings.add(
      {"__tsan_mutex_create", "__tsan_mutex_destroy", "__tsan_mutex_pre_lock",
       "__tsan_mutex_post_unlock", "__tsan_mutex_pre_signal", "__tsan_mutex_post_signal",
       "__tsan_mutex_pre_divert", "__tsan_mutex_post_divert", "AnnotateRWLockCreate",
       "AnnotateRWLockCreateStatic", "AnnotateRWLockDestroy"},
      +[] {});
}

}  // namespace

void bind_annotations(Bindings& bindings) {
  using File = const char*;
  bindings.add("__tsan_release", release_to);
  bindings.add("__tsan_acquire", acquire_from);
  bindings.add(
      {"AnnotateHappensBefore", "AnnotateRWLockReleased"},
      +[](File, int /*line*/, const void* address) { release_to(address); });
  bindings.add(
      {"AnnotateHappensAfter", "AnnotateRWLockAcquired"},
      +[](File, int /*line*/, const void* address) { acquire_from(address); });
  bind_mutex_annotations(bindings);
  bind_fiber_annotations(bindings);
  bindings.add(
      "AnnotateBenignRace", +[](File, int /*line*/, const void* address) { excuse(address, 1); });
  bindings.add(
      "AnnotateBenignRaceSized",
      +[](File, int /*line*/, const void* address, std::size_t size) { excuse(address, size); });
  bindings.add({"AnnotateIgnoreReadsBegin", "AnnotateIgnoreWritesBegin"}, begin_excuse);
  bindings.add({"AnnotateIgnoreReadsEnd", "AnnotateIgnoreWritesEnd"}, end_excuse);
  bindings.add(
      "__tsan_external_read", +[](const void* object) { note_read(object, 1); });
  bindings.add(
      "__tsan_external_write", +[](const void* object) { note_write(object, 1); });
  bindings.add(
      "__tsan_external_register_tag", +[](const char* type) { return type; });
  // These only change the words of the sanitizer's reports, or free its memory.
  bindings.add(
      {"__tsan_external_register_header", "__tsan_external_assign_tag", "AnnotateThreadName",
       "__tsan_flush_memory"},
      +[] {});
}

}  // namespace rouse::posix
