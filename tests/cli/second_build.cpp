// The audit of an unoptimised build, and spins that the optimiser or the access filter could hide.

#include "support/running.hpp"

namespace {

/// `worker` and `main` are statements that run side by side.
std::string program(const std::string& worker, const std::string& main) {
  return "#include <assert.h>\n#include <pthread.h>\n#include <sched.h>\n#include <unistd.h>\n"
         "int level, gap[3], stop;\nlong rounds;\nstruct { int done, rest[3]; } slots[200];\n"
         "static void ignore(int value) { (void)value; }\n"
         "static void* work(void* unused) {\n" +
         worker +
         "\nreturn unused; }\n"
         "int main(void) {\npthread_t other;\npthread_create(&other, 0, work, 0);\n" +
         main + "\npthread_join(other, 0);\n}\n";
}

const std::string dead_read = program("ignore(level);", "level = 1;");

Json entry_of(const Json& list, const std::string& key, const std::string& value) {
  for (const Json& entry : list) {
    if (entry[key] == value) return entry;
  }
  return nullptr;
}

Json second_audit_in(const Json& report) {
  return entry_of(report["passes"], "purpose", "unoptimised-audit");
}

}  // namespace

TEST_CASE("what the optimiser removes is found in the second build, and replays") {
  Sandbox box;
  box.write("read.c", dead_read);
  box.write("folded.c", program("level = 1; assert(level == 1);", "level = 2;"));
  for (const char* compiler : {"CC=gcc", "CC=clang"}) {
    CAPTURE(compiler);
    box.environment = {compiler};
    CHECK(box.check("read.c --audit 0")["verdict"] == "ok");
    const Json race = box.check("read.c");
    CHECK(race["verdict"] == "data-race");
    CHECK(second_audit_in(race)["ending"] == "found");
    CHECK_HAS(race["explanation"].dump(), "Only the unoptimised build");

    CHECK(box.check("folded.c --races explore --audit 0")["verdict"] == "ok");
    CHECK(box.check("folded.c --races explore")["verdict"] == "assertion");
  }
}

TEST_CASE("the second audit shows in the passes and the ledger") {
  const Sandbox box;
  box.write("right.c", program("ignore(level);", "ignore(level);"));
  const auto optimiser_in = [](const Json& report) {
    return entry_of(report["assumptions"], "id", "optimiser")["kind"];
  };
  const Json audited = box.check("right.c");
  CHECK(audited["verdict"] == "ok");
  CHECK(audited["not_covered"].empty());
  CHECK(second_audit_in(audited)["ending"] == "no-bug-found");
  CHECK(optimiser_in(audited) == "sampled");
  CHECK(entry_of(audited["assumptions"], "id", "unoptimised-runs") != nullptr);

  for (const std::string options : {"--audit 0", "--strategy states", "-- -O0"}) {
    const Json report = box.check("right.c " + options);
    CHECK_MESSAGE(second_audit_in(report) == nullptr, options);
    CHECK(optimiser_in(report) == "trusted");
  }
}

TEST_CASE("a second build that cannot be made or run is disclosed, and is no bug") {
  const Sandbox box;
  box.write("picky.c", "#ifndef __OPTIMIZE__\n#error optimise\n#endif\n" + program("", ""));
  // Only the optimiser makes these calls share one frame.
  box.write("deep.c", R"(static inline long down(long depth);
    static inline long wide(long depth) { char unused[4096] = {0}; return down(depth + unused[0]); }
    static inline long down(long depth) { return depth == 0 ? 0 : wide(depth - 1); }
    int main(int count, char** words) { return down(4000 * count); })");
  for (const char* name : {"picky.c", "deep.c"}) {
    const Json report = box.check(name);
    CHECK_MESSAGE(report["verdict"] == "ok", report["message"]);
    CHECK_HAS(report["not_covered"].dump(), "in the unoptimised build");
  }
}

TEST_CASE("a bug of the second build is a finding, which a suppression or a baseline may excuse") {
  const Sandbox box;
  box.write("read.c", dead_read);
  box.write("known.supp", "race:level\n");
  CHECK(box.rouse("check read.c --findings all --output old.json").status == 1);
  CHECK(Json::parse(box.read("old.json"))["findings"].size() == 1);
  CHECK(box.rouse("check read.c --suppressions known.supp").status == 0);
  CHECK(box.rouse("check read.c --baseline old.json").status == 0);
}

TEST_CASE("a spin on plain variables is a race, and a loop with no race is still an error") {
  const Sandbox box;
  box.write("reads.c", program("while (!*(volatile int*)&level && !*(volatile int*)&stop) {}",
                               "sched_yield(); stop = 1;"));
  const Json reading = box.check("reads.c");
  CHECK(reading["verdict"] == "data-race");
  CHECK(entry_of(reading["passes"], "purpose", "cut-steps") == nullptr);

  for (const std::string spin :
       {"while (!stop) ++rounds;", "while (!stop) for (volatile int i = 0; i < 999; ++i) {}",
        "for (int i = 0; !stop && !slots[i].done; i = (i + 1) % 200) {}"}) {
    box.write("spin.c", program(spin, "sleep(1); stop = 1;"));
    CHECK_MESSAGE(box.check("spin.c --step-limit 0.2")["verdict"] == "data-race", spin);
  }
  box.write("long.c", program("while (rounds >= 0) ++*(volatile long*)&rounds;", ""));
  const Json alone = box.report("check long.c --step-limit 0.2");
  CHECK_HAS(alone["message"], "without reaching a scheduling point");
  CHECK(entry_of(alone["passes"], "purpose", "cut-steps")["ending"] == "no-bug-found");
}
