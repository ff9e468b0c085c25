#include "core/platform/cxx_library.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <ext/stdio_filebuf.h>
#include <ostream>
#include <utility>

#include "core/base/header_sets.hpp"
#include "core/base/text.hpp"

namespace rouse::core::cxx_library {
namespace {

bool has(std::string_view path, std::string_view part) {
  return path.find(part) != std::string_view::npos;
}

bool is_among(std::string_view header, std::initializer_list<std::string_view> names) {
  return std::find(names.begin(), names.end(), header) != names.end();
}

bool is_llvm_atomic(std::string_view header) {
  return is_among(header, {"atomic.h", "atomic_flag.h", "atomic_ref.h", "atomic_sync.h", "c11.h",
                           "cxx_atomic_impl.h", "fence.h", "poll_with_backoff.h"});
}

}  // namespace

bool is_llvm_path(std::string_view path) {
  static const HeaderSet llvm({{"__config", "__bit_reference"}}, "/include/c++/v1/");
  return llvm.contains(path);
}

bool is_standard_path(std::string_view path) {
  // The headers that depend on the processor may have a folder to themselves.
  static const HeaderSet gnu(
      {{"bits/stl_algobase.h", "cxxabi.h"}, {"bits/c++config.h", "bits/gthr.h"}}, "/include/c++/");
  return is_rouse_path(path) || gnu.contains(path) || is_llvm_path(path);
}

bool is_library_path(std::string_view path) {
  static const HeaderSet system(
      {{"stdio.h", "gnu-versions.h"}, {"stddef.h", "stdatomic.h", "unwind.h"}}, "/usr/lib/");
  return is_standard_path(path) || system.contains(path);
}

bool only_wraps_atomics(std::string_view header) {
  return header.starts_with("atomic_base") ||
         is_among(header, {"abi.hpp", "atomic", "atomic.hpp", "atomic_wait.h", "object.hpp"}) ||
         is_llvm_atomic(header);
}

bool has_atomics_of_its_own(std::string_view header) {
  return header.ends_with(".hpp") || is_shared_pointer(header) ||
         header.find("atomic") != std::string_view::npos ||
         header.find("mutex") != std::string_view::npos || header.starts_with("semaphore") ||
         header.starts_with("gthr") || header.ends_with("allocator.h") ||
         is_among(header, {"barrier", "condition_variable", "cow_string.h", "future", "ios_base.h",
                           "latch", "locale_classes.h", "locale_classes.tcc", "memory_resource",
                           "stop_token", "syncstream", "thread", "once_flag.h",
                           "intrusive_shared_ptr.h", "shared_count.h", "stop_state.h"});
}

bool writes_in_callers_order(const std::vector<std::string>& functions) {
  const auto lies_in = [&](std::string_view name) {
    return std::ranges::any_of(functions, [&](const auto& one) { return one.ends_with(name); });
  };
  return lies_in("_M_swap_unlock") || (lies_in("::lock") && lies_in("::load"));
}

bool only_wraps_signals(std::string_view header) {
  return is_llvm_atomic(header) ||
         is_among(header, {"condition_variable.h", "pthread.h", "abi.hpp", "atomic", "atomic.hpp",
                           "atomic_base.h", "atomic_wait.h", "condition.hpp", "condition_variable",
                           "gthr-default.h", "nested_monitor.hpp", "std_mutex.h"});
}

bool is_one_operation(std::string_view header, std::string_view function) {
  return !function.starts_with("condition_variable_any") &&
         (only_wraps_signals(header) || header.ends_with(".hpp") ||
          is_among(header,
                   {"mutex", "semaphore", "shared_mutex", "std_thread.h", "this_thread_sleep.h",
                    "unique_lock.h", "lock_guard.h", "mutex.h", "this_thread.h", "thread.h"}));
}

bool is_synchroniser(std::string_view type) {
  return type.ends_with("mutex") || type.starts_with("condition_variable") ||
         type.starts_with("counting_semaphore") ||
         is_among(type, {"pthread_mutex_t", "pthread_cond_t", "pthread_rwlock_t",
                         "pthread_barrier_t", "sem_t", "mtx_t", "cnd_t"});
}

bool counts_references(std::string_view header) {
  return is_among(header, {"atomicity.h", "shared_count.h", "shared_ptr.h", "shared_ptr_base.h"});
}
bool only_cleans_up(std::string_view header, std::string_view function) {
  return has(function, "~") || function.starts_with("__pthread_cleanup") ||
         counts_references(header) || header.starts_with("sp_counted_base") ||
         header == "intrusive_shared_ptr.h";
}
bool is_shared_pointer(std::string_view header) { return header.starts_with("shared_ptr"); }
bool is_atomic_pointer(std::string_view header) { return header == "shared_ptr_atomic.h"; }
bool is_shared_mutex(std::string_view header) { return header == "shared_mutex"; }
bool is_stop_state(std::string_view header) {
  return is_among(header, {"stop_token", "stop_state.h"});
}
bool is_spin_lock(std::string_view header) {
  return is_atomic_pointer(header) || header == "atomic_unique_lock.h";
}
bool has_too_weak_orders(std::string_view header) {
  return is_atomic_pointer(header) || header == "barrier";
}
bool is_future(std::string_view header) { return is_among(header, {"atomic_futex.h", "future"}); }

std::string public_name(const std::string& function) {
  for (const auto& [base, derived] :
       {std::pair<std::string_view, std::string>{"__basic_future::", "future::"},
        {"__shared_ptr::", "shared_ptr::"},
        {"__shared_ptr_access::", "shared_ptr::"},
        {"__weak_ptr::", "weak_ptr::"},
        {"__atomic_base::", "atomic::"},
        {"__atomic_float::", "atomic::"}}) {
    if (function.starts_with(base)) return derived + function.substr(base.size());
  }
  return function;
}

bool is_private_member(std::string_view name) {
  return name.starts_with("_M_") || name.starts_with("__");
}
bool is_array_storage(std::string_view name) { return name == "_M_elems" || name == "__elems_"; }

std::size_t size_destroyed_in(std::span<const std::string_view> functions, bool is_llvm) {
  constexpr std::size_t size_of_llvm_string = 3 * sizeof(Address);
  if (is_llvm) {
    const auto last =
        functions.end() - (!functions.empty() && functions.back() == "__is_long" ? 1 : 0);
    return last != functions.begin() && last[-1] == "~basic_string" ? size_of_llvm_string : 0;
  }
  // The destructor either calls the first of its helpers, or has them inlined down to the read of
  // the string's first member.
  constexpr std::array<std::string_view, 4> way{"~basic_string", "_M_dispose", "_M_is_local",
                                                "_M_data"};
  const auto ends_with = [&](std::size_t count) {
    return functions.size() >= count &&
           std::equal(way.begin(), way.begin() + count,
                      functions.end() - static_cast<std::ptrdiff_t>(count));
  };
  return ends_with(1) || ends_with(way.size()) ? sizeof(std::string) : 0;
}

std::vector<Range> standard_streams(void* library) {
  std::vector<Range> streams;
  for (const char* name : standard_outputs) {
    if (const Address stream = address_of(dlsym(library, name)))
      streams.push_back({stream, stream + sizeof(std::ostream)});
  }
  // In libc++ only the flags and the precision count, because its headers write the width and the
  // fill on every <<.
  for (const char* name : {"_ZNSt3__14coutE", "_ZNSt3__14cerrE", "_ZNSt3__14clogE"}) {
    if (const Address stream = address_of(dlsym(library, name)))
      streams.push_back({stream + 2 * sizeof(Address), stream + 4 * sizeof(Address)});
  }
  return streams;
}

void*& buffer_of(void* stream) {
  void** word = static_cast<void**>(stream);
  while (*word != static_cast<std::ostream*>(stream)->rdbuf()) ++word;
  return *word;
}

std::size_t size_of_unsynchronised_buffer() { return sizeof(__gnu_cxx::stdio_filebuf<char>); }

std::optional<std::string> explain_abort(const std::string& output) {
  constexpr std::string_view before_type = "terminate called after throwing an instance of '";
  constexpr std::string_view before_what = "what():  ";
  constexpr std::string_view before_llvm_type = "terminating due to uncaught exception of type ";
  if (const std::size_t at = output.rfind(before_llvm_type); at != std::string::npos) {
    std::string text(trimmed(output.substr(at + before_llvm_type.size())));
    replace_all(text, "std::__1::", "std::");
    return "throws an exception that nothing catches: " + text;
  }
  if (output.ends_with("Pure virtual function called!\n") ||
      output.ends_with(
          "pure virtual method called\nterminate called without an active exception\n"))
    return "calls a pure virtual function, on an object that is being constructed or "
           "destroyed";
  if (output.ends_with("without an active exception\n") || output.ends_with("terminating\n")) {
    return "calls std::terminate, as destroying a joinable std::thread does";
  }
  const std::size_t at = output.rfind(before_type);
  if (at == std::string::npos) return std::nullopt;
  const std::string rest = output.substr(at + before_type.size());
  std::string text = rest.substr(0, rest.find("'\n"));
  if (const std::size_t what = rest.find(before_what); what != std::string::npos) {
    text += ": " + std::string(trimmed(rest.substr(what + before_what.size())));
  }
  return "throws an exception that nothing catches: " + text;
}

Consoles::Consoles(void* handle)
    : streams_{dlsym(handle, "_ZSt4cout"), dlsym(handle, "_ZSt4cerr"), dlsym(handle, "_ZSt4clog")},
      table_of_buffer_(static_cast<const char*>(
          dlsym(handle, "_ZTVN9__gnu_cxx18stdio_sync_filebufIcSt11char_traitsIcEEE"))) {}

bool Consoles::has(const void* stream) const {
  constexpr std::size_t size_of_table_header = 2 * sizeof(void*);
  if (table_of_buffer_ == nullptr || std::ranges::count(streams_, stream) == 0) return false;
  const void* buffer = static_cast<const std::ostream*>(stream)->rdbuf();
  return buffer != nullptr &&
         *static_cast<const char* const*>(buffer) == table_of_buffer_ + size_of_table_header;
}

void fill_table_of_letters(void* handle) {
  using Member = const void* (*)(const void*);
  const auto member = [&](const char* name) {
    return reinterpret_cast<Member>(dlsym(handle, name));
  };
  const Member classic = member("_ZNSt6locale7classicEv");
  const Member facet = member("_ZSt9use_facetISt5ctypeIcEERKT_RKSt6locale");
  const Member fill = member("_ZNKSt5ctypeIcE13_M_widen_initEv");
  static bool is_filled = false;
  if (classic != nullptr && facet != nullptr && fill != nullptr && !std::exchange(is_filled, true))
    fill(facet(classic(nullptr)));
}

}  // namespace rouse::core::cxx_library
