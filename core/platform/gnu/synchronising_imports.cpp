#include "core/platform/synchronising_imports.hpp"

#include <algorithm>
#include <array>

#include "core/base/text.hpp"

namespace rouse::core {
namespace {

constexpr std::array c_families{"pthread_mutex_",
                                "pthread_rwlock_",
                                "pthread_spin_",
                                "pthread_cond_",
                                "pthread_barrier_",
                                "sem_",
                                "mtx_",
                                "cnd_"};
constexpr std::array c_operations{"lock", "wait", "post", "signal", "broadcast"};
constexpr std::array c_functions{"pthread_create", "pthread_join", "pthread_detach",
                                 "pthread_once",   "thrd_create",  "thrd_join",
                                 "thrd_detach",    "call_once",    "rouse_weak_exchange"};
constexpr std::array atomic_operations{"__atomic_load", "__atomic_store", "__atomic_exchange",
                                       "__atomic_fetch_", "__atomic_compare_exchange"};

/// The starts of names in libstdc++ and libc++, after their namespaces.
constexpr std::array cxx_functions{"thread::_M_start_thread",
                                   "thread::join",
                                   "thread::detach",
                                   "condition_variable::wait",
                                   "condition_variable::notify_",
                                   "condition_variable::__do_timed_wait",
                                   "__shared_mutex_base::lock",
                                   "__shared_mutex_base::try_lock",
                                   "__shared_mutex_base::unlock",
                                   "__assoc_sub_state::wait",
                                   "future<void>::get",
                                   "promise<void>::set_",
                                   "__cxx_atomic_notify_",
                                   "__libcpp_atomic_wait",
                                   "__call_once"};
constexpr std::array cxx_locks{"mutex::lock", "mutex::try_lock", "mutex::unlock"};

bool synchronises_in_cxx(std::string_view symbol) {
  if (!symbol.starts_with("_ZNSt") && !symbol.starts_with("_ZNKSt")) return false;
  std::string name = demangled(std::string(symbol));
  replace_all(name, "std::__1::", "");
  replace_all(name, "std::", "");
  name = name.substr(0, name.find('('));
  return std::ranges::any_of(cxx_functions,
                             [&](const char* start) { return name.starts_with(start); }) ||
         std::ranges::any_of(
             cxx_locks, [&](const char* part) { return name.find(part) != std::string::npos; });
}

}  // namespace

ImportKind import_kind_of(std::string_view symbol) {
  if (symbol == "rouse_call") return ImportKind::request;
  if (symbol == "__tsan_atomic8_load") return ImportKind::byte_load;
  if (symbol == "__cxa_guard_acquire") return ImportKind::static_guard;
  if (symbol.starts_with("__tsan_")) {
    const bool is_atomic = symbol.starts_with("__tsan_atomic") && !symbol.ends_with("signal_fence");
    return is_atomic ? ImportKind::synchronising : ImportKind::hook;
  }
  const auto starts = [&](const char* start) { return symbol.starts_with(start); };
  const auto ends = [&](const char* end) { return symbol.ends_with(end); };
  const bool synchronises =
      (std::ranges::any_of(c_families, starts) && std::ranges::any_of(c_operations, ends)) ||
      std::ranges::count(c_functions, symbol) > 0 ||
      std::ranges::any_of(atomic_operations, starts) || synchronises_in_cxx(symbol);
  return synchronises ? ImportKind::synchronising : ImportKind::other;
}

}  // namespace rouse::core
