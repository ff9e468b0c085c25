// Puts a program together: its images, their memory, and what its main thread runs.

#include "primitives/posix/linking/linker.hpp"

#include <dlfcn.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "core/guest/start_up.hpp"
#include "core/image/code_origins.hpp"
#include "core/platform/translator.hpp"
#include "primitives/posix/libraries/libraries.hpp"
#include "primitives/posix/linking/binder.hpp"
#include "primitives/posix/threads/fibers.hpp"
#include "primitives/stand_ins/stand_ins.hpp"
#include "primitives/system/assignment/assignment.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

using core::address_of;
using core::Assumption;
using core::Image;
using core::LoadedFile;
using core::Range;
using core::c_library::is_cxx_runtime;
using core::c_library::is_host;

constexpr std::string_view library_mark = "dlopen ";
constexpr std::string_view program_mark = "exec ";
constexpr std::string_view death_mark = "expected ";
constexpr std::string_view real_openmp = "real OpenMP";

Address in_math_library(const std::string& name) {
  const Address found = address_of(dlsym(RTLD_DEFAULT, name.c_str()));
  const std::vector<Image> images = core::loaded_images();
  const Image* image = core::image_at(images, found);
  return image != nullptr && core::c_library::is_math_library(*image) ? found : 0;
}

class Linkage final : public core::Loader {
 public:
  Linkage(Launch given, std::shared_ptr<core::LoadedFiles> files)
      : launch(std::move(given)), binder(program, files != nullptr), files_(std::move(files)) {
    program.main = {address_of(&run_main_thread), abi::word(&launch)};
    program.thread_runner = address_of(&run_thread);
    program.process_killer = address_of(&os::kill_own_process);
    program.loader = this;
    std::error_code ignored;
    program.source_folder = std::filesystem::current_path(ignored);
    // Exceptions pass through the modelled library's frames. Their unwinder sets itself up on first
    // use, which must not happen on a fiber, so it is used once now.
    core::fiber::Frames{}.capture();
  }

  Word open(const std::string& name) override {
    program.assumptions.note(Assumption::loaded_code);
    if (core::c_library::role_of(std::filesystem::path(name).filename().string()) <=
        core::c_library::Role::cxx_runtime)
      return abi::word(&files_->program());
    if (const LoadedFile* plugin = files_->find_plugin(name)) return abi::word(plugin);
    wanted_ = std::string(library_mark) + name;
    if (std::ranges::count(additions_, wanted_) > 0) return 0;
    throw Outgrown{};
  }

  Word find(Word handle, const std::string& name) override {
    const bool is_next = handle == abi::word(RTLD_NEXT);
    const LoadedFile* file = handle == 0 ? &files_->program() : nullptr;
    for (const LoadedFile& candidate : files_->all()) {
      if (abi::word(&candidate) == handle) file = &candidate;
    }
    if (file == nullptr && !is_next) throw core::Error("dlsym is given a handle that is not open");
    Address found = address_of(dlsym(is_next ? RTLD_DEFAULT : file->handle, name.c_str()));
    // The program's handle stands for the system's libraries, which it need not be linked with.
    if (found == 0 && handle == abi::word(&files_->program())) found = in_math_library(name);
    if (found == 0) return 0;
    const os::Abilities before = os::abilities;
    const Address bound = binder.resolve({name, found, core::is_variable(found), false});
    if (os::abilities != before) need(name);
    return abi::word(bound);
  }

  void need(const std::string& import) override {
    wanted_ = import;
    throw Outgrown{};
  }

  Word open_program(const std::string& path) override {
    program.assumptions.note(Assumption::loaded_code);
    const LoadedFile* file = files_->find_path(path);
    if (file == nullptr) need(std::string(program_mark) + path);
    if (file == launch.file) return abi::word(&launch);
    if (!executed_.contains(file))
      throw core::Error("the program executes " + path + ", which is a library");
    return abi::word(&executed_[file]);
  }

  void expect_death(const std::string& key) override { need(std::string(death_mark) + key); }

  void catch_up() override { restore({std::exchange(wanted_, "")}); }

  void stub(const std::map<std::string, Word>& results) override {
    if (!binder.stubs.set(results)) return;
    if (program.start_up) *program.start_up = {};
    binder.bind();
  }

  [[nodiscard]] std::vector<std::string> additions() const override { return additions_; }

  void go_back_to(core::Edition edition) override {
    if (!edition.has(Check::modelled_openmp) && files_ != nullptr &&
        std::ranges::any_of(files_->all(), &LoadedFile::is_openmp_runtime))
      restore({std::string(real_openmp)});
  }

  void restore(const std::vector<std::string>& additions) override {
    if (additions.empty() || files_ == nullptr) return;
    for (const std::string& name : additions) {
      if (std::ranges::count(additions_, name) > 0) continue;
      additions_.push_back(name);
      if (name.starts_with(library_mark)) {
        files_->load_plugin(name.substr(library_mark.size()));
      } else if (name.starts_with(program_mark)) {
        load_executed(name.substr(program_mark.size()));
      } else if (name.starts_with(death_mark)) {
        program.expected_deaths.insert(name.substr(death_mark.size()));
      } else if (name == real_openmp) {
        launch.runs_real_openmp = true;
      } else if (name == core::translator::Allowances::for_other_stacks) {
        program.switches_stacks = true;
        program.assumptions.note(Assumption::other_stacks);
      } else if (name == core::translator::Allowances::for_thread_pointers) {
        program.reads_thread_pointer = true;
      } else {
        binder.needed.insert(name);
        binder.resolve({name, 0, false, false});
      }
    }
    if (program.start_up) *program.start_up = {};
    gather_files();
  }

  /// The program's own image comes first, and the C++ runtime next.
  void gather_files() {
    if (!core::processor::has_translator) refuse_prebuilt();
    program.images = {files_->program().image};
    program.globals = program.unchecked = statics_ = {};
    guards_.clear();
    for (const Image& image : core::loaded_images()) {
      if (!is_cxx_runtime(image)) continue;
      program.images.push_back(image);
      program.unchecked.push_back(image.extent);
    }
    for (const LoadedFile& file : files_->all()) {
      if (file.is_openmp_runtime) binder.adopt_openmp(file, !launch.runs_real_openmp);
      if (is_modelled(file)) continue;
      if (&file != &files_->program()) program.images.push_back(file.image);

      add_glib_models(file.image, program.stand_ins);
      add_abseil_models(file.image, program.stand_ins);
      if (free_for_openmp(file.image) != 0 && std::getenv("OMP_NUM_THREADS") == nullptr)
        program.assumptions.note(Assumption::openmp_teams);
      program.assumptions.note_if(file.is_instrumented, Assumption::optimiser);
      program.assumptions.note_if(file.is_instrumented && core::may_hide_simd_loops(file.image),
                                  Assumption::simd_loops);
      program.assumptions.note_if(core::has_simd_marks(file.image), Assumption::simd_lanes);
      program.assumptions.note_if(!file.is_instrumented, Assumption::shared_words);
      program.has_prebuilt_code |= has_prebuilt_code(file);
      if (core::c_library::is_llvm_runtime(file.image))
        program.unchecked.push_back(file.image.extent);
      guards_.insert(guards_.end(), file.guards.begin(), file.guards.end());
      statics_.insert(statics_.end(), file.statics.begin(), file.statics.end());
    }
    for (const Image& image : program.images)
      program.globals.insert(program.globals.end(), image.globals.begin(), image.globals.end());
    std::ranges::sort(guards_);
    std::ranges::sort(statics_, {}, &Range::begin);
    launch.statics = statics_;
    program.standard_streams = core::cxx_library::standard_streams(files_->program().handle);
    bind_stream_buffers(binder.bindings(), files_->program().handle);
    bind_atomics(binder.bindings(), guards_);
    bind_number_writers(binder.bindings(), files_->program().handle);
    binder.bind();
    program.forks = os::abilities.forks;
    find_indirect_uses();
    adopt_copies(launch);
    for (auto& [file, executed] : executed_) {
      executed = launch;
      executed.file = file;
      executed.main = file->entry;
      executed.starts_at_entry = true;
      executed.command = {file->image.path};
      adopt_copies(executed);
      copy_streams(executed);
    }
  }

  core::Program program;
  Launch launch;
  Binder binder;

 private:
  /// An instrumented file may hold parts of an archive.
  static bool has_prebuilt_code(const LoadedFile& file) {
    if (!file.is_instrumented) return !core::c_library::is_llvm_runtime(file.image);
    const auto functions = core::functions_starting(file.image, {"_Z"});
    return std::ranges::any_of(functions, [&](const auto& function) {
      return !core::is_instrumented_at(file.image, function.first);
    });
  }

  [[nodiscard]] bool is_modelled(const LoadedFile& file) const {
    return file.is_openmp_runtime && !launch.runs_real_openmp;
  }

  void refuse_prebuilt() const {
    for (const LoadedFile& file : files_->all()) {
      if (!is_modelled(file) &&
          (!file.is_instrumented || file.image.is_executable || &file != &files_->program()))
        throw core::Error("rouse cannot watch prebuilt code on ARM64, such as " + file.image.path +
                          "; name its sources instead");
    }
  }

  /// An executable holds the variables that it imports, those of the modelled library too.
  void adopt_copies(Launch& own) {
    own.copies.clear();
    for (const core::CopiedVariable& variable : own.file->copies) {
      const Address model = binder.bindings().find(variable.name);
      if (model != 0) own.copies.emplace_back(variable.bytes, model);
      if (variable.name.starts_with("_ZSt")) program.unchecked.push_back(variable.bytes);
    }
  }

  void copy_streams(Launch& executed) const {
    for (const core::CopiedVariable& variable : executed.file->copies) {
      if (!variable.name.starts_with("_ZSt") ||
          executed.file->image.relro.contains(variable.bytes.begin))
        continue;
      const auto& others = launch.file->copies;
      const auto copied = std::ranges::find(others, variable.name, &core::CopiedVariable::name);
      executed.stream_copies.emplace_back(variable.bytes, copied != others.end()
                                                              ? copied->bytes.begin
                                                              : files_->original_of(variable));
      executed.prepare_streams =
          address_of(dlsym(executed.file->handle, core::cxx_library::stream_initialiser));
    }
  }

  void load_executed(const std::string& path) {
    try {
      executed_[&files_->load_executable(path)];
    } catch (const core::Error& error) {
      throw core::Error("the program executes " + path +
                        ", which rouse cannot run: " + error.what());
    }
  }

  /// A word that is read-only keeps its answer, so those of earlier files stay on the list.
  void find_indirect_uses() {
    launch.resolvers.clear();
    for (const LoadedFile& file : files_->all())
      std::ranges::copy(file.resolvers, std::back_inserter(launch.resolvers));
    std::ranges::sort(launch.resolvers);
    for (const LoadedFile& file : files_->all()) {
      for (const Address word : core::words_bound_to(file.image, launch.resolvers)) {
        if (std::ranges::count(launch.indirect_uses, word, &IndirectUse::word) == 0)
          launch.indirect_uses.push_back({&file, word, *core::pointer_to<Address>(word)});
      }
    }
  }

  std::shared_ptr<core::LoadedFiles> files_;
  std::vector<Address> guards_;
  std::vector<Range> statics_;
  /// What a process runs after an exec of each of these.
  std::map<const LoadedFile*, Launch> executed_;
  std::string wanted_;
  std::vector<std::string> additions_;
};

LinkedProgram linked_from(const std::shared_ptr<Linkage>& linkage) {
  return {linkage, linkage->program, linkage->launch};
}

std::vector<Range> without(const std::vector<Range>& ranges, Range hole) {
  std::vector<Range> rest;
  for (const Range& range : ranges) {
    if (range.begin < hole.begin) rest.push_back({range.begin, std::min(range.end, hole.begin)});
    if (range.end > hole.end) rest.push_back({std::max(range.begin, hole.end), range.end});
  }
  return rest;
}

/// From version 13 on, libstdc++ has destructors, and they would call models outside any fiber.
/// Handlers run last first, so this one comes before them.
void skip_destructors_of_libraries() {
  on_exit(
      [](int status, void* /*unused*/) {
        std::fflush(nullptr);
        _exit(status);
      },
      nullptr);
}

LinkedProgram link_module(const core::Module& module, Launch launch, bool has_framework = false) {
  // The engine has a C++ runtime of its own, so the shared one belongs to the checked code. Even a
  // C program needs its unwinder, for pthread_exit.
  dlopen(core::cxx_library::unwinder, RTLD_NOW | RTLD_LOCAL);
  skip_destructors_of_libraries();
  const LoadedFile& own = module.files->program();
  launch.file = &own;
  const auto linkage = std::make_shared<Linkage>(launch, module.files);
  core::Program& program = linkage->program;
  Bindings& bindings = linkage->binder.bindings();
  for (const auto bind : {bind_plain_accesses, bind_annotations, bind_exception_counts,
                          bind_plugins, bind_llvm_waits})
    bind(bindings);

  program.has_main = launch.main != 0;
  program.checks_results = has_framework || os::assignment.watches_output();
  program.is_instrumented = true;
  add_stand_ins(program, bindings);
  add_fibers(program, bindings);
  // A scenario has `choose`, and one sequence of random numbers would only hide the others.
  if (launch.main != 0) {
    for (const auto bind : {bind_random, bind_mount_tables, bind_input, bind_stream_state,
                            bind_messages, bind_options, os::bind_system})
      bind(bindings);
    os::abilities.has_system = true;
    os::abilities.has_assignment = !os::assignment.is_empty();
  }
  linkage->binder.defers_for_program = has_framework || !own.is_instrumented;
  linkage->gather_files();
  program.assumptions.note_if(!own.is_instrumented, Assumption::prebuilt_code);
  program.assumptions.note_if(!core::processor::has_translator, Assumption::unannounced_accesses);
  if (has_framework || own.with_needs.size() > 1) {
    linkage->launch.pauses_after_constructors = true;
    program.start_up = std::make_shared<core::StartUp>();
  }
  return linked_from(linkage);
}

}  // namespace

LinkedProgram link_scenario(const core::Module& module, const abi::Scenario& scenario) {
  return link_module(module, {.body = address_of(scenario.body)});
}

void set_assignment(const core::Module& module, const core::Assignment& assignment,
                    const std::string& observer) {
  os::assignment = assignment;
  os::observer = {};
  if (observer.empty()) return;
  const LoadedFile* file = module.files->load_plugin(observer);
  const auto find = [&](const char* in_c, const char* in_cxx) {
    void* found = file != nullptr ? dlsym(file->handle, in_c) : nullptr;
    return address_of(found != nullptr || file == nullptr ? found : dlsym(file->handle, in_cxx));
  };
  os::observer = {
      file, core::pointer_to<void(const char*)>(find("rouse_on_line", "_Z13rouse_on_linePKc")),
      core::pointer_to<void(int)>(find("rouse_on_exit", "_Z13rouse_on_exiti"))};
  if (os::observer.on_line == nullptr && os::observer.on_exit == nullptr)
    throw core::Error(assignment.observer +
                      " defines neither rouse_on_line(const char*) nor rouse_on_exit(int)");
  const std::string bytes(std::istreambuf_iterator<char>(std::ifstream(observer).rdbuf()), {});
  if ((os::observer.on_line == nullptr && bytes.find("13rouse_on_line") != std::string::npos) ||
      (os::observer.on_exit == nullptr && bytes.find("13rouse_on_exit") != std::string::npos))
    throw core::Error(assignment.observer +
                      ": rouse_on_line takes a const char*, and rouse_on_exit an int");
}

LinkedProgram link_main(const core::Module& module, const std::vector<std::string>& command,
                        const std::optional<std::string>& input, const std::string& folder,
                        bool has_framework) {
  return link_module(module,
                     {.main = module.main,
                      .starts_at_entry = module.starts_at_entry,
                      .command = command,
                      .input = input,
                      .folder = folder},
                     has_framework);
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
  const auto linkage =
      std::make_shared<Linkage>(Launch{.body = address_of(body), .argument = argument}, nullptr);
  linkage->program.images = std::move(images);
  linkage->program.assumptions.note(Assumption::uninstrumented_code);
  linkage->program.globals = std::move(writable);
  linkage->binder.bind();
  return linked_from(linkage);
}

}  // namespace rouse::posix
