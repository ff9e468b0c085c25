#include "primitives/posix/linking/binder.hpp"

#include <dlfcn.h>

#include <algorithm>

#include "core/guest/page_rights.hpp"
#include "core/guest/plain_points.hpp"
#include "core/image/loaded_files.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/translator.hpp"
#include "primitives/posix/libraries/libraries.hpp"
#include "primitives/posix/linking/library_calls.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {

using core::address_of;

namespace {

constexpr std::array<std::string_view, 41> costly_imports{"alarm",
                                                          "ualarm",
                                                          "setitimer",
                                                          "timer_create",
                                                          "kill",
                                                          "killpg",
                                                          "tgkill",
                                                          "pthread_kill",
                                                          "sigqueue",
                                                          "pthread_sigqueue",
                                                          "pthread_cancel",
                                                          "pthread_exit",
                                                          "sigaction",
                                                          "signal",
                                                          "sigwait",
                                                          "sigwaitinfo",
                                                          "sigtimedwait",
                                                          "signalfd",
                                                          "dup2",
                                                          "dup3",
                                                          "freopen",
                                                          "freopen64",
                                                          "flockfile",
                                                          "ftrylockfile",
                                                          "_setjmp",
                                                          "__sigsetjmp",
                                                          "pthread_getname_np",
                                                          "pthread_getschedparam",
                                                          "getpriority",
                                                          "sched_getparam",
                                                          "sched_getscheduler",
                                                          "statx",
                                                          "setrlimit",
                                                          "setrlimit64",
                                                          "nice",
                                                          "stat",
                                                          "stat64",
                                                          "fstat",
                                                          "fstat64",
                                                          "lstat",
                                                          "lstat64"};

template <std::size_t... index>
constexpr auto make_requests(std::index_sequence<index...> /*all*/) {
  return std::array{+[] { ask(Op::need_import, 0, 0, 0, costly_imports[index]); }...};
}
constexpr auto requests_for_imports =
    make_requests(std::make_index_sequence<costly_imports.size()>{});

}  // namespace

Binder::Binder(core::Program& program, bool is_module) : program_(program), is_module_(is_module) {
  // libstdc++ makes its reference counts plain integers while this is set.
  static const char is_single_threaded = 0;
  os::abilities = {};
  core::page_rights::are_checked = false;
  bindings_.add("rouse_call", rouse_fiber_call);
  bindings_.add("rouse_exempt", change_exemption);
  bindings_.add(
      "rouse_draw", +[]() -> Word { return -1; });
  bindings_.add("__tls_get_addr", core::ThreadStorage::address);
  bindings_.add("__libc_single_threaded", &is_single_threaded);
  bind_heap(heap_, is_module);
  for (const auto bind :
       {bind_output,      bind_lifecycle,      bind_allocating_text, bind_once,
        bind_threads,     bind_keys,           bind_thread_settings, bind_mutexes,
        bind_rwlocks,     bind_counters,       bind_futexes,         bind_time,
        bind_environment, bind_dates,          bind_hidden_text,     bind_variables,
        bind_machine,     bind_accounts,       bind_limits,          bind_scheduling,
        bind_time_zones,  bind_character_sets, bind_patterns,        bind_undefined_behaviour,
        bind_containers,  bind_simd_marks}) {
    bind(bindings_);
  }
}

void Binder::bind() {
  loaded_ = core::loaded_images();
  bind_fortified(bindings_);
  // The C++ runtime is bound last, because how it starts threads depends on what the other images
  // import.
  for (const bool is_runtime : {false, true}) {
    if (is_runtime) {
      for_runtime_ = {};
      bind_quiet_once(for_runtime_);
      if (program_.is_instrumented && !exits_threads_) bind_moving_threads(for_runtime_);
    }
    for (const core::Image& image : program_.images) {
      if (core::c_library::is_cxx_runtime(image) != is_runtime) continue;
      core::rebind_imports(image, !is_module_,
                           [&](const core::Import& import) { return resolve_in(image, import); });
    }
  }
  core::page_rights::are_checked = os::abilities.guards_pages;
  core::plain_points::at_volatile_writes = os::abilities.runs_handlers;
  core::plain_points::at_shared_writes = os::abilities.kills_sharers;
  rouse_side_call = os::abilities.interrupts || os::abilities.guards_pages
                        ? os::call_amid_interruptions
                        : rouse_fiber_call;
  core::translator::system_call = call_as_instruction;
}

Address Binder::resolve_in(const core::Image& image, const core::Import& import) {
  const bool is_runtime = core::c_library::is_cxx_runtime(image);
  const bool is_program = &image == &program_.images.front();
  if (const Address special = is_runtime ? for_runtime_.find(import.name) : 0) return special;
  if (import.is_own && (!is_module_ || heap_.find(import.name) == 0)) return import.address;
  if (is_runtime) return choose(import);
  program_.checks_results |=
      import.name == "__assert_fail" || import.name == "abort" || import.name == "__cxa_throw";
  if (os::abilities.has_system) note_possible_faults(import.name, program_.possible_faults);
  if (const Address special = import.name == "free" && !is_program ? free_for_openmp(image) : 0)
    return special;
  return is_module_ && (defers_for_program || !is_program) ? resolve_or_defer(import)
                                                           : resolve(import);
}

Address Binder::resolve_or_defer(const core::Import& import) {
  const auto* costly = std::ranges::find(costly_imports, import.name);
  if (costly == costly_imports.end()) return resolve(import);
  const auto first = deferred_.try_emplace(std::string(import.name), import.address).first;
  if (needed.contains(first->first)) return resolve({import.name, first->second, false, false});
  program_.assumptions.note(core::Assumption::loaded_code);
  return address_of(requests_for_imports[costly - costly_imports.begin()]);
}

Address Binder::resolve(const core::Import& import) {
  const std::string_view name = import.name;
  if (os::abilities.has_system) os::abilities.note_import(name);
  os::abilities.reads_labels |= name == "pthread_getname_np" || name == "pthread_getschedparam" ||
                                name == "prctl" || name == "getpriority" || name == "nice" ||
                                name == "sched_getparam" || name == "sched_getscheduler";
  if (name.find("setjmp") != std::string_view::npos) program_.jumps_back = true;
  // These end a thread by unwinding, which would skip the destructor of a std::thread state that
  // has been moved to the stack.
  if (name == "pthread_exit" || name == "pthread_cancel" || name == "thrd_exit")
    exits_threads_ = true;
  if (name == "flockfile" || name == "ftrylockfile") lock_streams();
  return choose(import);
}

void Binder::adopt_openmp(const core::LoadedFile& runtime, bool is_modelled) {
  if (openmp_runtimes_.empty()) bind_openmp(bindings_);
  openmp_runtimes_.insert(&runtime);
  models_openmp_ = is_modelled;
}

/// It is 0 unless the import is a function of an OpenMP runtime.
Address Binder::choose_for_openmp(const core::Import& import) {
  if (core::image_at(program_.images, import.address) != nullptr) return 0;
  for (const core::LoadedFile* runtime : openmp_runtimes_) {
    const Address real = address_of(dlsym(runtime->handle, std::string(import.name).c_str()));
    if (!runtime->image.code.contains(real)) continue;
    if (!models_openmp_) return real;
    const Address model = bindings_.find(import.name);
    return model != 0 ? model : refuse(import.name);
  }
  return 0;
}

Address Binder::choose(const core::Import& import) {
  if (const Address function = choose_for_openmp(import)) return function;
  if (const Address allocator = heap_.find(import.name)) return allocator;
  // Exceptions pass through the modelled library's frames, which only GNU's unwinder can clean up.
  if (import.name.starts_with("_Unwind_")) {
    static void* const unwinder = dlopen(core::cxx_library::unwinder, RTLD_NOW | RTLD_LOCAL);
    if (void* own = dlsym(unwinder, std::string(import.name).c_str()); own != nullptr && is_module_)
      return address_of(own);
  }
  const core::Image* checked = core::image_at(program_.images, import.address);
  // A library may have a function of its own that is named like one of the C library's.
  if (is_module_ && checked != nullptr && !core::c_library::is_cxx_runtime(*checked) &&
      !core::c_library::is_llvm_runtime(*checked) && !core::is_runtime_import(import.name))
    return import.address;
  if (const Address modelled = bindings_.find(import.name)) return modelled;
  if (constexpr std::string_view prefix = core::c_library::c23_prefix;
      import.name.starts_with(prefix) && (import.address == 0 || !is_harmless(import.name))) {
    // The C23 form differs only in accepting the prefix 0b, so the plain one stands in for it.
    const std::string plain(import.name.substr(prefix.size()));
    return choose({plain, address_of(dlsym(RTLD_DEFAULT, plain.c_str())), false, false});
  }
  // An unresolved weak import stays null, unless it is one that the loader weakened.
  if (import.address == 0 && !core::is_runtime_import(import.name)) return 0;
  const core::Image* home = core::image_at(loaded_, import.address);
  // std::random_device reads the processor's generator directly, so there is no later call that
  // could be refused.
  const bool is_random_device = import.name.find("random_device") != std::string_view::npos;
  const bool may_run = import.is_data || (checked != nullptr && !is_random_device) ||
                       is_harmless(import.name) ||
                       (home != nullptr && core::c_library::is_math_library(*home));
  return may_run ? import.address : refuse(import.name);
}

Address Binder::refuse(std::string_view name) {
  if (const Address stub = stubs.find(name)) return stub;
  const auto [entry, is_new] = refused_.try_emplace(
      std::string(name), core::layout::refusals.begin + program_.refusals.size());
  if (is_new) program_.refusals.push_back(refusal_of(name));
  return entry->second;
}

}  // namespace rouse::posix
