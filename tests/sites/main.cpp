// Makes direct runs of the fixtures, and compares what the Sites instrument says with real
// backtraces and with the fixtures' own comments.

#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <doctest/doctest.h>

#include <random>

#include "core/base/text.hpp"
#include "core/machine/instruments/sites.hpp"
#include "core/machine/internals.hpp"
#include "explorer/toolchain/compiler.hpp"
#include "primitives/posix/linking/linker.hpp"

namespace {

namespace core = rouse::core;
using Marks = std::map<int, std::string>;

const std::string fixtures = ROUSE_SOURCE_DIR "/tests/fixtures/";

core::Module module_of(const std::string& file) {
  static const rouse::toolchain::TemporaryFolder cache;
  setenv("XDG_CACHE_HOME", cache.path().c_str(), 1);
  return core::load_module(rouse::toolchain::compile({{file}, {}, {}, fixtures}));
}

class RandomRuns final : private core::Chooser {
 public:
  explicit RandomRuns(const core::Program& program) : machine(program, settings_, {}, budget_) {}

  /// Calls `visit` before each step.
  template <class Visit>
  void make(int runs, bool is_direct, const Visit& visit) {
    std::vector<core::Move> moves;
    for (int run = 0; run < runs; ++run) {
      machine.reset(is_direct);
      for (machine.list_moves(moves, false); !moves.empty(); machine.list_moves(moves, false)) {
        visit();
        machine.take(moves[choose(moves.size())], *this);
      }
      REQUIRE_FALSE(machine.is_running());
      REQUIRE_FALSE(machine.failure());
    }
  }

 private:
  std::uint32_t choose(std::uint32_t count) override { return dice_() % count; }

  std::mt19937 dice_{1};  // NOLINT(cert-msc32-c,cert-msc51-cpp): the runs must repeat
  core::Settings settings_;
  core::Budget budget_{settings_.limits};

 public:
  core::Machine machine;
};

Marks marks_in(const std::string& file) {
  Marks marks;
  int number = 0;
  for (const std::string& line : core::lines_of(rouse::toolchain::read_file(fixtures + file))) {
    ++number;
    for (const std::string mark : {"never", "alone", "concurrent"}) {
      if (line.ends_with("// " + mark) && (mark != "never" || core::processor::has_translator))
        marks[number] = mark;
    }
  }
  return marks;
}

std::string text_of(const Marks& marks) {
  std::string text;
  for (const auto& [line, mark] : marks) text += std::to_string(line) + " " + mark + "\n";
  return text;
}

void check_coverage(const core::Program& program, const std::string& file) {
  RandomRuns runs(program);
  const std::unique_ptr<core::Sites> sites = attach_sites(runs.machine);
  runs.make(50, true, [] {});
  const core::Coverage coverage = sites->coverage();
  Marks found;
  for (const core::Location& line : coverage.ran()) found[line.line] = "concurrent";
  for (const core::Location& line : coverage.ran_alone()) found[line.line] = "alone";
  for (const core::Location& line : coverage.never_ran()) found[line.line] = "never";
  CHECK(text_of(found) == text_of(marks_in(file)));
  CHECK(coverage.lists_never_ran == core::processor::has_translator);
}

void check_sites(const core::Program& program) {
  RandomRuns runs(program);
  core::Kernel& kernel = core::Internals::kernel_of(runs.machine);
  const std::unique_ptr<core::Sites> sites = attach_sites(runs.machine);
  runs.make(1, false, [&] { CHECK(sites->site_of(0) == 0); });
  CHECK(sites->count() == 1);

  using Place = std::pair<core::Op, std::vector<core::Address>>;
  std::map<Place, core::Id> by_place;
  std::map<core::Id, Place> by_site;
  runs.make(20, true, [&] {
    for (core::ThreadId id = 0; id < runs.machine.thread_count(); ++id) {
      if (!runs.machine.thread(id).is_live) continue;
      const core::Id site = sites->site_of(id);
      REQUIRE(site < sites->count());
      REQUIRE((site == 0) == (kernel.state().threads[id].phase == core::Phase::starting));
      if (site == 0) continue;
      Place place{kernel.call_of(id).op, {}};
      for (const core::Frame& frame : kernel.backtrace_of(id)) {
        if (program.images.front().code.contains(frame.code)) place.second.push_back(frame.code);
        if (!kernel.symbols().user_location({frame}).file.empty()) break;
      }
      REQUIRE(by_place.try_emplace(place, site).first->second == site);
      REQUIRE(by_site.try_emplace(site, place).first->second == place);
    }
  });
  CHECK(by_site.size() >= 4);
}

}  // namespace

TEST_CASE("sites follow call stacks, and coverage follows the marks of a program") {
  for (const std::string file : {"coverage.c", "coverage.cpp"}) {
    CAPTURE(file);
    // As under a test framework, every run then starts after the constructors.
    const bool keeps_start_up = file.ends_with(".cpp");
    const rouse::posix::LinkedProgram linked =
        rouse::posix::link_main(module_of(file), {"main"}, {}, "/", keeps_start_up);
    check_sites(linked.program);
    check_coverage(linked.program, file);
  }
}

TEST_CASE("a scenario is not blamed for the lines of the others in its module") {
  const core::Module module = module_of("coverage_scenarios.cpp");
  const auto first = std::ranges::find(
      module.scenarios, "first", [](const auto* scenario) { return std::string(scenario->name); });
  check_coverage(rouse::posix::link_scenario(module, **first).program, "coverage_scenarios.cpp");
}
