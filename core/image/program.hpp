#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "core/base/request.hpp"
#include "core/platform/images.hpp"
#include "core/result/assumptions.hpp"
#include "core/result/edition.hpp"
#include "core/result/faults.hpp"

namespace rouse::core {

struct StartUp;

/// Answers dlopen, dlsym and exec, and binds imports late.
class Loader {
 public:
  /// The program has grown, and no state or step that is known fits it any more. Whoever catches
  /// this calls `catch_up` once the machine is gone, and starts again.
  struct Outgrown {};

  Loader() = default;
  Loader(const Loader&) = delete;
  Loader& operator=(const Loader&) = delete;
  virtual ~Loader() = default;

  virtual Word open(const std::string& name) = 0;
  virtual Word find(Word handle, const std::string& name) = 0;
  virtual void need(const std::string& import) = 0;
  /// What a process runs after it has executed this real file.
  virtual Word open_program(const std::string& path) = 0;
  virtual void expect_death(const std::string& key) = 0;
  virtual void catch_up() = 0;
  /// Has each of these functions return its number, if it is refused. There must be no machine.
  virtual void stub(const std::map<std::string, Word>& results) = 0;

  /// What has been loaded or bound late. A trace keeps that, since its steps depend on it.
  [[nodiscard]] virtual std::vector<std::string> additions() const = 0;
  /// There must be no machine.
  virtual void restore(const std::vector<std::string>& additions) = 0;
  /// Lets the libraries run that this edition had no model of. There must be no machine.
  virtual void go_back_to(Edition edition) = 0;
};

/// Checked code that is loaded, with its imports bound, and ready to run.
struct Program {
  std::vector<Image> images;
  /// Whole pages, outside the arena, that the code may change.
  std::vector<Range> globals;
  Entry main;
  /// Whether it is a program of its own, as against a scenario.
  bool has_main = false;
  /// Called on each spawned thread with its function, argument and index.
  Address thread_runner = 0;
  /// Why the import bound to byte i of layout::refusals cannot be called.
  std::vector<std::string> refusals;
  /// Whether its plain accesses are seen, so that races can be found.
  bool is_instrumented = false;
  /// Functions of the C library, and what runs in their place whoever calls them. The accesses of
  /// the engine's code count only within `watched_stand_ins`.
  std::vector<std::pair<Address, Address>> stand_ins;
  Range watched_stand_ins;
  /// Whether any code but that of the C and C++ libraries lacks the instrumentation.
  bool has_prebuilt_code = false;
  /// Whether it calls setjmp, after which values that look dead may be read.
  bool jumps_back = false;
  /// Whether it has been seen to run on a stack of its own making, or to read the thread pointer.
  bool switches_stacks = false;
  bool reads_thread_pointer = false;
  /// Whether it has been seen to make a process.
  bool forks = false;
  /// The keys of the failures that a parent expects its child to die of.
  std::set<std::string> expected_deaths;
  /// Ends the process of its thread as if by the signal that it is given.
  Address process_killer = 0;
  /// The faults that its imports could meet.
  Faults possible_faults;
  /// Whether anything can tell a wrong result from a right one.
  bool checks_results = false;
  /// Functions of the C library that are translated as if they were a prebuilt library's.
  std::vector<Range> watched_host_code;
  /// Memory in which races are not looked for, such as the C++ runtime's own.
  std::vector<Range> unchecked;
  /// The standard streams in it. Threads may share them to print, so the library's own writes do
  /// not count; a change of format, which the program's code makes, does.
  std::vector<Range> standard_streams;
  /// What every search of this program rests on, because of how it was built and linked.
  Ledger assumptions;
  /// Whether a piece of its output says that it has failed, if that is the only way to know.
  bool (*announces_failure)(const std::string& text) = nullptr;
  Loader* loader = nullptr;
  /// Where the state after its constructors is kept, if they are worth running only once.
  std::shared_ptr<StartUp> start_up;
  /// The path of a module that is built from the same sources without optimisation, or "" if there
  /// is none. It waits for that build, and may be called in a forked process. It may be null.
  std::function<std::string()> unoptimised_module;
  /// Traces name source files relative to this folder.
  std::string source_folder;
};

}  // namespace rouse::core
