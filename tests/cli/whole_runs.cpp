// Programs that are too long for a proof: rouse test, the steered search, hangs and long stories.

#include <bitset>
#include <random>

#include "core/base/text.hpp"
#include "support/running.hpp"

namespace {

const std::string long_cases = project_file("tests/fixtures/long_cases.c");

Ran test_case(const Sandbox& box, const std::string& name, const std::string& options = "") {
  return box.rouse("test --jobs 1 --budget 0.5 --arg " + name + " " + options, {long_cases});
}

/// The report of a case, whose trace must replay to the same steps.
Json tested(const Sandbox& box, const std::string& name, const std::string& options = "") {
  const Ran ran = test_case(box, name, "--format json " + options);
  Json report = ran.json();
  if (report["trace"].is_null()) return report;
  box.write("trace.json", ran.out);
  const Json again = box.report("replay trace.json");
  CHECK(again["replay"]["status"] == "same-bug");
  CHECK(again["message"] == report["message"]);
  CHECK(again["trace"]["steps"] == report["trace"]["steps"]);
  return report;
}

std::vector<std::string> purposes_of(const Json& report) {
  std::vector<std::string> purposes;
  for (const Json& pass : report["passes"]) purposes.push_back(pass["purpose"]);
  return purposes;
}

/// The bytes that one thread of a generated program uses.
struct Footprint {
  std::bitset<128> used;
  std::bitset<128> written;

  /// Returns the accesses as C.
  std::string add_accesses(std::mt19937& random) {
    std::string code;
    for (int count = 0; count < 6; ++count) {
      const std::size_t size = std::size_t{1} << random() % 4;
      const std::size_t first = random() % (used.size() / size) * size;
      const bool writes = random() % 3 == 0;
      for (std::size_t byte = first; byte < first + size; ++byte) {
        used[byte] = true;
        written[byte] = written[byte] || writes;
      }
      const std::string place =
          "*(int" + std::to_string(8 * size) + "_t*)(bytes + " + std::to_string(first) + ")";
      code += writes ? "    " + place + " = 1;\n" : "    sum += " + place + ";\n";
    }
    return code;
  }

  [[nodiscard]] bool overwrites(const Footprint& other) const {
    return (written & other.used).any();
  }
};

}  // namespace

TEST_CASE("long programs get these verdicts from rouse test") {
  const Sandbox box;
  const std::map<std::string, std::string> verdicts{{"sum", "no-bug-found"},
                                                    {"wrong-sum", "assertion"},
                                                    {"lost-update", "assertion"},
                                                    {"far-race", "data-race"},
                                                    {"hang", "livelock"},
                                                    {"spin-for-sleeper", "no-bug-found"},
                                                    {"poll-clock", "no-bug-found"},
                                                    {"start-gate", "no-bug-found"},
                                                    {"thread-per-request", "no-bug-found"},
                                                    {"many-draws", "data-race"},
                                                    {"endless", "no-bug-found"},
                                                    {"watchdog", "no-bug-found"},
                                                    {"counting-hang", "incomplete"}};
  for (const auto& named : verdicts) {
    const Json report = tested(box, named.first);
    CHECK_MESSAGE(report["verdict"] == named.second, named.first, ": ", report["message"]);
  }
}

TEST_CASE("a thread of a large program may be held up, but that fails no test of its speed") {
  const Sandbox box;
  CHECK(tested(box, "late-path", "--budget 2")["verdict"] == "deadlock");
  CHECK(tested(box, "timed-test")["verdict"] == "no-bug-found");
}

TEST_CASE("the steered search finds a window of two steps at the end of a long run") {
  const Json report = tested(Sandbox(), "shutdown", "--strategy steered --budget 10");
  CHECK(report["verdict"] == "deadlock");
  CHECK(report["diagnosis"] == "lost-wakeup");
}

TEST_CASE("the steered search closes a cycle of the lock order, unless a gate prevents it") {
  const Sandbox box;
  CHECK(tested(box, "inversion", "--strategy steered --findings first")["diagnosis"] ==
        "lock-order-cycle");
  CHECK(tested(box, "gated-inversion", "--strategy steered")["verdict"] == "no-bug-found");
}

TEST_CASE("a thread that leaves a barrier late does not come after the next round's arrivals") {
  CHECK(tested(Sandbox(), "between-barriers", "--strategy bounded --preemptions 0")["verdict"] ==
        "data-race");
}

TEST_CASE("accesses that the filter takes are still checked") {
  const Sandbox box;
  const std::map<std::string, std::string> verdicts{{"overrun", "crash"},
                                                    {"freed", "use-after-free"},
                                                    {"filtered-race", "data-race"},
                                                    {"neighbours", "no-bug-found"}};
  for (const auto& named : verdicts)
    CHECK_MESSAGE(tested(box, named.first, "--strategy random --runs 1")["verdict"] == named.second,
                  named.first);
}

TEST_CASE("generated accesses race exactly if they share a byte") {
  constexpr int cases = 24;
  std::mt19937 random(7);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the cases must repeat
  std::string source =
      "#include <pthread.h>\n#include <stdint.h>\n#include <stdlib.h>\n"
      "static _Alignas(64) char bytes[128];\nstatic int which;\n"
      "static void* work(void* second) {\n  intptr_t sum = 0;\n";
  std::vector<bool> races;
  for (int number = 0; number < cases; ++number) {
    std::array<Footprint, 2> threads;
    for (int thread = 0; thread < 2; ++thread) {
      source += "  if (which == " + std::to_string(number) + " && " + (thread == 0 ? "!" : "") +
                "second) {\n" + threads[thread].add_accesses(random) + "  }\n";
    }
    races.push_back(threads[0].overwrites(threads[1]) || threads[1].overwrites(threads[0]));
  }
  const Sandbox box;
  box.write("bytes.c", source +
                           "  return (void*)sum;\n}\nint main(int count, char** words) {\n"
                           "  pthread_t other;\n  which = atoi(words[count - 1]);\n"
                           "  pthread_create(&other, 0, work, bytes);\n  work(0);\n"
                           "  return pthread_join(other, 0);\n}\n");
  CHECK(std::ranges::count(races, true) > cases / 4);
  CHECK(std::ranges::count(races, false) > cases / 4);
  for (int number = 0; number < cases; ++number) {
    const Json report = box.report("check bytes.c --strategy random --runs 1 --arg " +
                                   std::to_string(number) + " -- -O0");
    CHECK_MESSAGE(report["verdict"] == (races[number] ? "data-race" : "no-bug-found"), number);
  }
}

TEST_CASE("whole runs pass a test, and leave a check incomplete") {
  const Sandbox box;
  const Ran passed = test_case(box, "sum");
  CHECK(passed.status == 0);
  CHECK_HAS(passed.out, "whole runs of up to 6,0");
  CHECK_HAS(passed.out, "never ran: " + long_cases + ":");
  const Json report = tested(box, "sum");
  CHECK(purposes_of(report) == Words{"first-runs", "proof", "whole-runs", "unoptimised-audit"});
  CHECK(report["stats"]["whole_runs"] > 20);
  CHECK(report["stats"]["branches"] > 20);
  CHECK(report["coverage"]["ran"].size() > 3);
  CHECK(tested(box, "sum")["stats"]["transitions"] == report["stats"]["transitions"]);

  const Ran checked = box.rouse("check --jobs 1 --budget 0.5 --arg sum", {long_cases});
  CHECK(checked.status == 3);
  CHECK_HAS(checked.out, "whole runs");
  CHECK_FALSE(has(checked.out, "wrap"));
}

TEST_CASE("a small program is proved under rouse test") {
  const Sandbox box;
  const Json report = box.report("test --arg sum", {long_cases, "--", "-DROUNDS=2"});
  CHECK(report["verdict"] == "ok");
  CHECK(purposes_of(report) == Words{"first-runs", "proof", "audit", "unoptimised-audit"});
  CHECK(report["coverage"]["never_ran"].size() > 3);
}

TEST_CASE("a run that is cut never counts as whole") {
  const Sandbox box;
  const Json cut = tested(box, "wrong-sum", "--strategy random --runs 3 --depth-limit 500");
  CHECK(cut["verdict"] == "incomplete");
  CHECK(cut["stats"]["whole_runs"] == 0);
  CHECK(cut["stats"]["cut_runs"] == 3);
  CHECK_HAS(cut["explanation"][0]["text"], "--depth-limit");

  const Json endless = tested(box, "endless");
  CHECK(endless["stats"]["whole_runs"] == 0);
  CHECK_HAS(endless["not_covered"].dump(), "plainly had no end");
}

TEST_CASE("a long story is short, and names its cause") {
  const Sandbox box;
  const Json update = tested(box, "lost-update");
  const Json& turn = update["trace"]["steps"][update["trace"]["turning_point"].get<std::size_t>()];
  CHECK(turn["events"][0]["object"] == "counter");
  CHECK(update["trace"]["steps"].size() < 100);
  CHECK(tested(box, "wrong-sum")["trace"]["needs_no_preemption"] == true);
  CHECK_HAS(tested(box, "far-race")["message"], "writes early (long_cases.c:");

  const std::string text = test_case(box, "shutdown", "--strategy steered --budget 10").out;
  CHECK_HAS(text, "(lost-wakeup)");
  CHECK_HAS(text, " steps ...");
  const std::size_t first = text.find("\n\n", text.find("One run to it")) + 2;
  const std::string story = text.substr(first, text.find("\n\n", first) - first);
  CHECK(std::ranges::count(story, '\n') < 25);
}

TEST_CASE("a long run repeats on a machine that tracks suspect bytes") {
  CHECK(tested(Sandbox(), "handover", "--strategy dpor --budget 5")["verdict"] == "assertion");
}

TEST_CASE("a long trace with a damaged order is refused") {
  const Sandbox box;
  Json report = tested(box, "wrong-sum");
  for (Json& step : report["trace"]["steps"]) {
    if (step.contains("untold")) step["untold"]["order"] = "AAAA";
  }
  box.write("damaged.json", report.dump());
  const Ran ran = box.rouse("replay damaged.json");
  CHECK(ran.status == 2);
  CHECK_HAS(ran.err, "untold.order should be");
}

TEST_CASE("whole runs use every worker") {
  const Sandbox box;
  const Json alone = tested(box, "sum");
  const Json together = tested(box, "sum", "--jobs 3");
  CHECK(together["verdict"] == "no-bug-found");
  CHECK(together["stats"]["whole_runs"] > alone["stats"]["whole_runs"]);
  CHECK_HAS(together["message"],
            rouse::core::counted(together["stats"]["whole_runs"], "whole run"));
  CHECK(tested(box, "shutdown", "--strategy steered --budget 10 --jobs 3")["verdict"] ==
        "deadlock");
}
