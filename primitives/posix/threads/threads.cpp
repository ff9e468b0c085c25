// POSIX and C11 threads.

#include <pthread.h>
#include <threads.h>
#include <unwind.h>

#include <algorithm>
#include <bit>
#include <cfenv>
#include <csetjmp>
#include <cstddef>
#include <new>

#include "core/guest/thread_handles.hpp"
#include "core/platform/stack_switches.hpp"
#include "primitives/posix/cxx/thread_state.hpp"
#include "primitives/posix/faults.hpp"
#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/process/lifecycle.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

/// The id is asked of the kernel, so that symmetry reduction learns that this thread can tell
/// itself from others.
pthread_t self() {
  // A forked thread keeps its parent's handle.
  if (core::running_process != 0) return core::handle_of(core::running_slot - 1);
  return core::handle_of(static_cast<core::ThreadId>(ask(Op::self)));
}

/// The thread may have gone.
core::ThreadId id_in(pthread_t handle) {
  const std::optional<core::ThreadId> id = core::thread_with(handle);
  if (id && core::running_process != 0) return os::thread_in_slot(*id + 1U);
  if (id || !checks(Check::thread_handles)) return id.value_or(core::no_thread);
  expect_written(handle, "takes a thread's handle from");
  fail(Verdict::misuse, "{thread} uses a pthread_t that no thread has been given");
}

int detach(pthread_t thread) {
  ask(Op::detach, id_in(thread));
  return 0;
}

/// Lies at the end of a stack that the program supplies, where glibc keeps the control block.
struct SuppliedStart {
  abi::Word (*function)(void*);
  void* argument;
  core::Range stack;
};

Word run_on_supplied_stack(SuppliedStart* start) {
  note_read(start, sizeof *start);
  thread_data().supplied_stack = start->stack;
  return core::stack_switches::call_on(core::address_of(start), start->function, start->argument);
}

/// Enters an Inheritance in the process's table. Returns its index there, negated, which run_thread
/// gets as the thread's index.
std::int16_t bequeath(const Inheritance& inheritance) {
  auto& known = process_data().inheritances;
  if (inheritance == known.front()) return 0;
  auto* place = std::find_if(known.begin() + 1, known.end(), [&](const Inheritance& other) {
    return other == inheritance || other == known.front();
  });
  if (place == known.end())
    fail(Verdict::error,
         "{thread} passes rouse's limit of 255 different stack sizes and signal masks");
  *place = inheritance;
  return static_cast<std::int16_t>(known.begin() - place);
}

bool has_valid_scheduling(const pthread_attr_t* attributes) {
  int source = PTHREAD_INHERIT_SCHED;
  int policy = SCHED_OTHER;
  sched_param parameter{};
  pthread_attr_getinheritsched(attributes, &source);
  pthread_attr_getschedpolicy(attributes, &policy);
  pthread_attr_getschedparam(attributes, &parameter);
  return source == PTHREAD_INHERIT_SCHED || has_priority(policy, parameter.sched_priority);
}

int create(pthread_t* thread, const pthread_attr_t* attributes, void* function, void* argument) {
  int state = PTHREAD_CREATE_JOINABLE;
  Inheritance inheritance{0, thread_data().inherited.blocked_signals, std::fegetround()};
  if (void* stack = nullptr; attributes != nullptr) {
    pthread_attr_getdetachstate(attributes, &state);
    pthread_attr_getstack(attributes, &stack, &inheritance.stack_size);
    if (!has_valid_scheduling(attributes)) return EINVAL;
    // With a size alone, glibc answers with the stack that would end at address 0.
    const core::Range given{core::address_of(stack),
                            core::address_of(stack) + inheritance.stack_size};
    if (given.end != 0 && inheritance.stack_size != 0 && checks(Check::thread_handles)) {
      auto* start = core::pointer_to<SuppliedStart>(given.end & ~(alignof(SuppliedStart) - 1)) - 1;
      put(start, {reinterpret_cast<Word (*)(void*)>(function), argument, given});
      function = reinterpret_cast<void*>(run_on_supplied_stack);
      argument = start;
    }
  }
  os::signal_point();
  if (os::abilities.has_system) os::start();
  // glibc stores the handle before the thread starts, so the write is reported before the spawn.
  note_write(thread, sizeof *thread);
  const auto id = static_cast<core::ThreadId>(
      ask(Op::spawn, argument, function,
          std::bit_cast<Word>(abi::Spawn{.index = bequeath(inheritance)})));
  *thread = core::handle_of(id);
  if (os::abilities.follows_threads()) os::note_new_thread(id);
  auto& barred = process_data().barred_processors;
  barred[id] = barred[core::running_thread];
  if (auto& labels = process_data().labels; os::abilities.reads_labels)
    labels[id] = labels[core::running_thread];
  return state == PTHREAD_CREATE_DETACHED ? detach(*thread) : 0;
}

int create_unless_faulty(pthread_t* thread, const pthread_attr_t* attributes, void* function,
                         void* argument) {
  if (meets_fault(Fault::spawn, "no thread can be started")) return EAGAIN;
  return create(thread, attributes, function, argument);
}

template <class Result>
int join(pthread_t thread, Result* result) {
  const core::ThreadId id = id_in(thread);
  if (id == core::running_thread) {
    if (core::circumstances.is_narrated) ask(Op::refused, EDEADLK);
    return EDEADLK;
  }
  const auto value = static_cast<Result>(os::abilities.interrupts ? os::join_amid_interruptions(id)
                                                                  : ask(Op::join, id));
  if (result != nullptr) put(result, value);
  return 0;
}

Real<decltype(_Unwind_ForcedUnwind)> forced_unwind{"_Unwind_ForcedUnwind"};
Real<decltype(_Unwind_GetCFA)> frame_address{"_Unwind_GetCFA"};

}  // namespace

pthread_t start_thread(void* function, void* argument) {
  pthread_t thread = 0;
  create(&thread, nullptr, function, argument);
  return thread;
}

core::ThreadId thread_named_by(pthread_t handle) {
  const core::ThreadId id = id_in(handle);
  if (checks(Check::thread_handles) && id != core::running_thread && ask(Op::exists, id) == 0)
    fail(Verdict::misuse,
         "{thread} uses the pthread_t of a thread that has been joined, or has ended detached");
  return id;
}

/// As in rouse's overlay of <pthread.h>. One with no function lies in the spare words of a
/// CleanupJump. Its argument then keeps the thread's result while the frame's own code runs the
/// handler, and `is_due` keeps the type of cancellation to restore.
struct CleanupHandler {
  void (*function)(void*);
  void* argument;
  CleanupHandler* outer;
  int is_due;

  static void begin(CleanupHandler* own) {
    own->outer = std::exchange(thread_data().cleanup_handlers, own);
  }
  static void end(CleanupHandler* own) {
    thread_data().cleanup_handlers = own->outer;
    if (std::exchange(own->is_due, 0) != 0) own->function(own->argument);
  }
};

namespace {

using core::c_library::CleanupJump;

CleanupHandler* handler_in(CleanupJump* jump) {
  static_assert(sizeof(CleanupHandler) <= sizeof jump->spare);
  return reinterpret_cast<CleanupHandler*>(jump->spare.data());
}

void register_jump(CleanupJump* jump) {
  CleanupHandler::begin(new (handler_in(jump)) CleanupHandler{});
}

void unregister_jump(CleanupJump* jump) {
  thread_data().cleanup_handlers = handler_in(jump)->outer;
}

/// Hears of each frame before it is unwound. It jumps back into a frame that has registered itself
/// as soon as the unwinding has passed that frame.
_Unwind_Reason_Code before_frame(int /*version*/, _Unwind_Action actions,
                                 _Unwind_Exception_Class /*kind*/, _Unwind_Exception* unwinding,
                                 _Unwind_Context* frame, void* result) {
  const bool is_last = (actions & _UA_END_OF_STACK) != 0;
  CleanupHandler* innermost = thread_data().cleanup_handlers;
  if (innermost != nullptr && innermost->function == nullptr &&
      (is_last || frame_address(frame) > core::address_of(innermost))) {
    deallocate(unwinding);
    auto* jump =
        core::pointer_to<CleanupJump>(core::address_of(innermost) - offsetof(CleanupJump, spare));
    unregister_jump(jump);
    innermost->argument = result;
    _longjmp(reinterpret_cast<__jmp_buf_tag*>(&jump->place), 1);
  }
  if (!is_last) return _URC_NO_REASON;
  deallocate(unwinding);
  end_thread(abi::word(result));
}

}  // namespace

void run_cleanup_handlers() {
  for (CleanupHandler*& innermost = thread_data().cleanup_handlers;
       innermost != nullptr && innermost->function != nullptr;)
    CleanupHandler::end(innermost);
}

void exit_thread(void* result) {
  if (ThreadData& own = thread_data();
      os::abilities.interrupts && own.cancel_state != PTHREAD_CANCEL_DISABLE)
    os::change_thread_settings(own.inherited.blocked_signals, PTHREAD_CANCEL_DISABLE,
                               own.cancel_type);
  auto* exception = new (allocate(sizeof(_Unwind_Exception))) _Unwind_Exception{};
  exception->exception_cleanup = [](_Unwind_Reason_Code, _Unwind_Exception*) {
    fail(
        Verdict::crash,
        "{thread} catches the unwinding of pthread_exit or a cancellation and does not rethrow it");
  };
  forced_unwind(exception, before_frame, result);
  fail(Verdict::crash, "{thread} exits through code that cannot be unwound");
}

void bind_moving_threads(Bindings& bindings) {
  bindings.add(
      "pthread_create",
      +[](pthread_t* thread, const pthread_attr_t* attributes, void* function, void* state) {
        return create_unless_faulty(thread, attributes,
                                    can_move_thread_state(state)
                                        ? reinterpret_cast<void*>(run_moved_thread_state)
                                        : function,
                                    state);
      });
}

void bind_threads(Bindings& bindings) {
  forced_unwind.find(core::cxx_library::unwinder);
  frame_address.find(core::cxx_library::unwinder);
  bindings.add("pthread_create", create_unless_faulty);
  bindings.add("pthread_join", join<Address>);
  bindings.add({"pthread_detach", "thrd_detach"}, detach);
  bindings.add({"pthread_self", "thrd_current"}, self);
  bindings.add("gettid", get_thread_id);
  bindings.add(
      {"pthread_equal", "thrd_equal"}, +[](pthread_t a, pthread_t b) -> int { return a == b; });
  bindings.add({"pthread_exit", "thrd_exit"}, exit_thread);
  bindings.add("rouse_begin_cleanup", CleanupHandler::begin);
  bindings.add("rouse_end_cleanup", CleanupHandler::end);
  bindings.add("__pthread_register_cancel", register_jump);
  bindings.add("__pthread_unregister_cancel", unregister_jump);
  bindings.add(
      "__pthread_register_cancel_defer", +[](CleanupJump* jump) {
        register_jump(jump);
        set_cancel_type(PTHREAD_CANCEL_DEFERRED, &handler_in(jump)->is_due);
      });
  bindings.add(
      "__pthread_unregister_cancel_restore", +[](CleanupJump* jump) {
        unregister_jump(jump);
        set_cancel_type(handler_in(jump)->is_due, nullptr);
      });
  bindings.add(
      "__pthread_unwind_next", +[](CleanupJump* jump) { exit_thread(handler_in(jump)->argument); });
  // What unoptimised C calls for pthread_cleanup_pop.
  bindings.add(
      "__pthread_cleanup_routine", +[](const core::c_library::CleanupFrame* frame) {
        if (frame->is_due != 0) frame->function(frame->argument);
      });
  bindings.add(
      {"sched_yield", "pthread_yield", "thrd_yield"},
      +[] { return os::signal_point(), static_cast<int>(ask(Op::yield)); });
  bindings.add(
      "thrd_create", +[](pthread_t* thread, void* function, void* argument) {
        return c11_status(create_unless_faulty(thread, nullptr, function, argument));
      });
  bindings.add(
      "thrd_join", +[](pthread_t thread, int* result) { return c11_status(join(thread, result)); });
}

}  // namespace rouse::posix
