// Decides what each import of checked code is bound to. Whatever is neither modelled nor known to
// be harmless is refused when it is called, so a function that nobody thought of cannot cause a
// false `ok`.

#include "primitives/posix/linking/linker.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <filesystem>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/guest/circumstances.hpp"
#include "core/platform/images.hpp"
#include "core/platform/imports.hpp"
#include "primitives/posix/linking/library_calls.hpp"
#include "primitives/stand_ins/stand_ins.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

using core::address_of;
using core::Image;
using core::Range;
using core::c_library::is_cxx_runtime;
using core::c_library::is_host;
using core::c_library::is_math_library;

constexpr const char* uninstrumented_caveat =
    "data races and std::atomic: the code was built without the instrumentation that shows them";

Bindings common_bindings(bool is_module) {
  // libstdc++ makes its reference counts plain integers while this is set.
  static const char is_single_threaded = 0;
  os::abilities = {};
  Bindings bindings;
  bindings.add("rouse_call", rouse_fiber_call);
  bindings.add(
      "rouse_exempt", +[](int change) { thread_data().exempt += change; });
  bindings.add(
      "rouse_draw", +[]() -> Word { return -1; });
  bindings.add("__tls_get_addr", core::ThreadStorage::address);
  bindings.add("__libc_single_threaded", &is_single_threaded);
  bind_heap(bindings, is_module);
  bind_output(bindings);
  bind_lifecycle(bindings);
  for (const auto bind : {bind_allocating_text, bind_once, bind_threads, bind_keys,
                          bind_thread_settings, bind_mutexes, bind_rwlocks, bind_counters,
                          bind_futexes, bind_time, bind_environment, bind_variables}) {
    bind(bindings);
  }
  return bindings;
}

class Linker {
 public:
  Linker(core::Program& program, Bindings bindings)
      : program_(program), bindings_(std::move(bindings)) {
    bind_quiet_once(for_runtime_);
  }

  void link() {
    for (const Image& image : program_.images) {
      const bool is_runtime = is_cxx_runtime(image);
      // The program's own image comes first.
      if (is_runtime && program_.is_instrumented && !exits_threads_)
        bind_moving_threads(for_runtime_);
      core::rebind_imports(image, [&](const core::Import& import) {
        const Address special = is_runtime ? for_runtime_.find(import.name) : 0;
        if (special != 0) return special;
        if (!is_runtime && os::abilities.has_system) os::abilities.note_import(import.name);
        return import.is_own ? import.address : resolve(import);
      });
    }
  }

 private:
  Address resolve(const core::Import& import) {
    if (import.name.find("setjmp") != std::string_view::npos) program_.jumps_back = true;
    // Unwinding would pass over a moved state's destructor.
    if (import.name == "pthread_exit" || import.name == "pthread_cancel" ||
        import.name == "thrd_exit")
      exits_threads_ = true;
    if (import.name == "flockfile" || import.name == "ftrylockfile") lock_streams();
    if (import.name.starts_with(core::count_step_prefix)) {
      program_.printed_counters.emplace(import.name.substr(core::count_step_prefix.size()));
      return address_of(&core::circumstances.count_step);
    }
    if (import.name == core::hides_indices_name) return core::layout::hides_indices;
    if (const Address modelled = bindings_.find(import.name)) return modelled;
    // An unresolved weak import stays null, unless it is one that the loader weakened.
    if (import.address == 0 && !core::is_runtime_import(import.name)) return 0;
    const Image* home = core::image_at(loaded_, import.address);
    // It reads the processor's generator, with no call that could be refused further in.
    const bool is_random_device = import.name.find("random_device") != std::string_view::npos;
    const bool is_checked = core::image_at(program_.images, import.address) != nullptr;
    if (import.is_data || (is_checked && !is_random_device) || is_harmless(import.name) ||
        (home != nullptr && is_math_library(*home))) {
      return import.address;
    }
    const bool is_foreign = home != nullptr && !is_host(*home) && !is_checked;
    program_.refusals.push_back(
        is_foreign ? "{thread} calls " + core::demangled(std::string(import.name)) + " in " +
                         std::filesystem::path(home->path).filename().string() +
                         ", a shared library that rouse does not control; pass its sources instead"
                   : refusal_of(import.name));
    return core::layout::refusals.begin + program_.refusals.size() - 1;
  }

  core::Program& program_;
  std::vector<Image> loaded_ = core::loaded_images();
  Bindings bindings_;
  Bindings for_runtime_;
  bool exits_threads_ = false;
};

LinkedProgram link(std::vector<Image> images, const Launch& launch, Bindings bindings,
                   core::Program base = {}) {
  LinkedProgram linked{std::move(base), std::make_unique<Launch>(launch)};
  core::Program& program = linked.program;
  program.images = std::move(images);
  program.main = {address_of(&run_main_thread), abi::word(linked.launch.get())};
  program.thread_runner = address_of(&run_thread);
  std::error_code ignored;
  program.source_folder = std::filesystem::current_path(ignored);
  Linker(program, std::move(bindings)).link();
  rouse_side_call = os::abilities.interrupts ? os::call_amid_interruptions : rouse_fiber_call;
  // Exceptions pass through the modelled library's frames, whose unwinder sets itself up on first
  // use.
  core::fiber::Frames{}.capture();
  return linked;
}

std::vector<Range> without(const std::vector<Range>& ranges, Range hole) {
  std::vector<Range> rest;
  for (const Range& range : ranges) {
    if (range.begin < hole.begin) rest.push_back({range.begin, std::min(range.end, hole.begin)});
    if (range.end > hole.end) rest.push_back({std::max(range.begin, hole.end), range.end});
  }
  return rest;
}

LinkedProgram link_module(const core::Module& module, Launch launch) {
  // The engine has a C++ runtime of its own, so the shared one belongs to the checked code. Even a
  // C program needs its unwinder, for pthread_exit.
  dlopen(core::cxx_library::unwinder, RTLD_NOW | RTLD_LOCAL);
  std::vector<Image> images = core::loaded_images();
  std::erase_if(images, [](const Image& image) { return !is_cxx_runtime(image); });
  images.insert(images.begin(), module.image);

  Bindings bindings = common_bindings(true);
  bind_atomics(bindings, module.guards);
  bind_plain_accesses(bindings);
  bind_first_edition(bindings);
  core::Program program_of_module;
  program_of_module.has_main = launch.main != 0;
  program_of_module.is_instrumented = module.is_instrumented;
  add_stand_ins(program_of_module, bindings);
  // A scenario has `choose`, and one sequence of random numbers would only hide the others.
  if (launch.main != 0) {
    for (const auto bind : {bind_random, bind_input, bind_messages, bind_options, os::bind_system})
      bind(bindings);
    os::abilities.has_system = true;
  }
  launch.constructors = module.constructors;
  launch.destructors = module.destructors;
  launch.statics = module.statics;
  LinkedProgram linked = link(images, launch, std::move(bindings), std::move(program_of_module));

  core::Program& program = linked.program;
  program.standard_streams = core::cxx_library::standard_streams();
  if (!module.is_instrumented) program.caveats = {uninstrumented_caveat};
  for (const Image& image : images) {
    program.globals.insert(program.globals.end(), image.globals.begin(), image.globals.end());
    if (is_cxx_runtime(image)) program.unchecked.push_back(image.extent);
  }
  return linked;
}

}  // namespace

LinkedProgram link_scenario(const core::Module& module, const abi::Scenario& scenario) {
  return link_module(module, {{}, {}, address_of(scenario.body)});
}

LinkedProgram link_main(const core::Module& module, const std::vector<std::string>& command,
                        const std::optional<std::string>& input, const std::string& folder) {
  return link_module(module,
                     {.main = module.main, .command = command, .input = input, .folder = folder});
}

LinkedProgram link_in_place(void (*body)(void*), void* argument, std::vector<Range> writable) {
  std::vector<Image> images = core::loaded_images();
  const Image* allocator = core::image_at(images, address_of(dlsym(RTLD_DEFAULT, "malloc")));
  if (allocator == nullptr || !is_host(*allocator)) {
    throw core::Error(
        "explore needs the C library's own malloc; build this test without a "
        "sanitizer or another allocator");
  }
  for (const Image& image : images) {
    if (is_host(image)) writable = without(writable, image.extent);
  }
  std::erase_if(images, is_host);
  LinkedProgram linked = link(images, {{}, {}, address_of(body), argument}, common_bindings(false));
  linked.program.caveats = {uninstrumented_caveat};
  linked.program.globals = std::move(writable);
  return linked;
}

}  // namespace rouse::posix
