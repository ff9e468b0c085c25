#pragma once

// The modelled C library. All of it runs on fibers, as part of the checked program, so it may keep
// state only in owned memory and must never call the engine's allocator.

#include <map>
#include <string_view>

#include "core/guest/fiber.hpp"
#include "core/guest/thread_storage.hpp"
#include "core/memory/layout.hpp"

namespace rouse::posix {

using abi::Op;
using abi::Word;
using core::Address;

/// The engine's own door to the kernel; rouse_call is only ever an import of checked code.
template <class Object = Word, class Other = Word, class Value = Word>
[[gnu::always_inline]] inline Word ask(Op op, Object object = 0, Other other = 0, Value value = 0,
                                       std::string_view text = {}) {
  return rouse_fiber_call(op, abi::word(object), abi::word(other), abi::word(value), text.data(),
                          text.size());
}

[[noreturn]] inline void fail(Verdict verdict, const char* sentence,
                              const volatile void* object = nullptr, std::string_view text = {}) {
  ask(Op::fail, object, sentence, verdict, text);
  __builtin_trap();
}

/// A function to call when a thread or the program ends.
struct Cleanup {
  void (*function)(void*);
  void* argument;
  Cleanup* next;
};

/// Starts as zeros.
struct ThreadData {
  Cleanup* cleanups;
  int exempt;
};

/// Starts as zeros.
struct ProcessData {
  Cleanup* cleanups;
};

inline ThreadData& thread_data() {
  static_assert(sizeof(ThreadData) <= core::layout::thread_data_size);
  return *core::pointer_to<ThreadData>(core::thread_pointer() + core::layout::control_block_size);
}

inline ProcessData& process_data() {
  static_assert(sizeof(ProcessData) <= core::layout::runtime_data.size());
  return *core::pointer_to<ProcessData>(core::layout::runtime_data.begin);
}

/// What each modelled import is bound to.
class Bindings {
 public:
  template <class T>
  void add(std::string_view name, T* target) {
    targets_[name] = core::address_of(target);
  }
  template <class T>
  void add(std::initializer_list<std::string_view> names, T* target) {
    for (const std::string_view name : names) add(name, target);
  }

  /// 0 if the name is not modelled.
  [[nodiscard]] Address find(std::string_view name) const {
    const auto found = targets_.find(name);
    return found == targets_.end() ? 0 : found->second;
  }

 private:
  std::map<std::string_view, Address> targets_;
};

void bind_heap(Bindings& bindings);
void bind_output(Bindings& bindings);
void bind_lifecycle(Bindings& bindings);
void bind_once(Bindings& bindings);
/// Where the C++ runtime's own calls need other treatment than the user's.
void bind_quiet_once(Bindings& bindings);

}  // namespace rouse::posix
