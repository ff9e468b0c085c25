// POSIX and C11 threads, and their keys. A pthread_t is the kernel's thread id plus one.

#include <pthread.h>
#include <threads.h>
#include <unwind.h>

#include <bit>
#include <climits>
#include <new>
#include <utility>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/process/lifecycle.hpp"

namespace rouse::posix {
namespace {

/// Through the kernel, which must know that this thread can tell itself from others.
pthread_t self() { return ask(Op::self) + 1; }

int detach(pthread_t thread) {
  ask(Op::detach, thread - 1);
  return 0;
}

int create(pthread_t* thread, const pthread_attr_t* attributes, void* function, void* argument) {
  int state = PTHREAD_CREATE_JOINABLE;
  if (attributes != nullptr) pthread_attr_getdetachstate(attributes, &state);
  *thread = ask(Op::spawn, argument, function, std::bit_cast<Word>(abi::Spawn{})) + 1;
  return state == PTHREAD_CREATE_DETACHED ? detach(*thread) : 0;
}

template <class Result>
int join(pthread_t thread, Result* result) {
  if (thread == core::running_slot) return EDEADLK;
  const auto value = static_cast<Result>(ask(Op::join, thread - 1));
  if (result != nullptr) *result = value;
  return 0;
}

Real<decltype(_Unwind_ForcedUnwind)> forced_unwind{"_Unwind_ForcedUnwind"};

/// Runs destructors and cleanup handlers, as the C library does, by unwinding the whole stack.
[[noreturn]] void exit_thread(void* result) {
  auto* exception = new (allocate(sizeof(_Unwind_Exception))) _Unwind_Exception{};
  exception->exception_cleanup = [](_Unwind_Reason_Code, _Unwind_Exception*) {
    fail(Verdict::crash, "{thread} catches the unwinding of pthread_exit and does not rethrow it");
  };
  const auto stop = [](int, _Unwind_Action actions, _Unwind_Exception_Class,
                       _Unwind_Exception* unwinding, _Unwind_Context*, void* value) {
    if ((actions & _UA_END_OF_STACK) != 0) {
      deallocate(unwinding);
      clean_up_thread();
      ask(Op::finish, value);
    }
    return _URC_NO_REASON;
  };
  forced_unwind(exception, stop, result);
  fail(Verdict::crash, "{thread} exits through code that cannot be unwound");
}

int create_key(pthread_key_t* key, void (*destructor)(void*)) {
  // A key is never given out twice, so no thread can have an old value for it.
  ProcessData& data = process_data();
  if (data.key_count == data.keys.size()) return EAGAIN;
  note_write(key, sizeof *key);
  data.keys[data.key_count] = {destructor, true};
  *key = data.key_count++;
  return 0;
}

bool is_key(pthread_key_t key) { return key < most_keys && process_data().keys[key].exists; }

int delete_key(pthread_key_t key) {
  if (!is_key(key)) return EINVAL;
  process_data().keys[key] = {};
  return 0;
}

void* get_specific(pthread_key_t key) {
  void** values = thread_data().key_values;
  return values != nullptr && is_key(key) ? values[key] : nullptr;
}

int set_specific(pthread_key_t key, void* value) {
  if (!is_key(key)) return EINVAL;
  void**& values = thread_data().key_values;
  if (values == nullptr) values = static_cast<void**>(allocate(most_keys * sizeof(void*)));
  values[key] = value;
  return 0;
}

}  // namespace

void destroy_key_values() {
  void**& values = thread_data().key_values;
  if (values == nullptr) return;
  for (int round = 0; round < PTHREAD_DESTRUCTOR_ITERATIONS; ++round) {
    for (std::size_t key = 0; key < most_keys; ++key) {
      const auto destructor = process_data().keys[key].destructor;
      if (values[key] != nullptr && destructor != nullptr)
        destructor(std::exchange(values[key], nullptr));
    }
  }
  deallocate(std::exchange(values, nullptr));
}

void bind_threads(Bindings& bindings) {
  forced_unwind.find(core::cxx_library::unwinder);
  bindings.add("pthread_create", create);
  bindings.add("pthread_join", join<Address>);
  bindings.add({"pthread_detach", "thrd_detach"}, detach);
  bindings.add({"pthread_self", "thrd_current", "gettid"}, self);
  bindings.add(
      {"pthread_equal", "thrd_equal"}, +[](pthread_t a, pthread_t b) -> int { return a == b; });
  bindings.add({"pthread_exit", "thrd_exit"}, exit_thread);
  // What unoptimised C calls for pthread_cleanup_pop.
  bindings.add(
      "__pthread_cleanup_routine", +[](const core::c_library::CleanupFrame* frame) {
        if (frame->is_due != 0) frame->function(frame->argument);
      });
  bindings.add(
      {"sched_yield", "pthread_yield", "thrd_yield"},
      +[] { return static_cast<int>(ask(Op::yield)); });
  bindings.add(
      "thrd_create", +[](pthread_t* thread, void* function, void* argument) {
        return create(thread, nullptr, function, argument);
      });
  bindings.add(
      "thrd_join", +[](pthread_t thread, int* result) { return c11_status(join(thread, result)); });

  bindings.add("pthread_key_create", create_key);
  bindings.add({"pthread_key_delete", "tss_delete"}, delete_key);
  bindings.add({"pthread_getspecific", "tss_get"}, get_specific);
  bindings.add("pthread_setspecific", set_specific);
  bindings.add(
      "tss_create",
      +[](tss_t* key, tss_dtor_t destructor) { return c11_status(create_key(key, destructor)); });
  bindings.add(
      "tss_set", +[](tss_t key, void* value) { return c11_status(set_specific(key, value)); });

  // These change nothing that rouse models: it tries every order, and sends no signal or cancel.
  bindings.add(
      {"pthread_setname_np", "pthread_setaffinity_np", "pthread_setschedparam",
       "pthread_setconcurrency", "pthread_sigmask", "pthread_setcancelstate",
       "pthread_setcanceltype", "pthread_testcancel"},
      +[] { return 0; });
}

}  // namespace rouse::posix
