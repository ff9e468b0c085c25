// The audit, and what else stands between a search and a false `ok`.

#include "support/running.hpp"

namespace {

constexpr const char* dice =
    "#include <assert.h>\n#include <stdlib.h>\n"
    "int main(int argc, char **argv) { srand(argc); assert(rand() % 7 != 3); }\n";

}  // namespace

TEST_CASE("a proof is audited, and those runs are counted apart") {
  const Sandbox box;
  const Json usual = box.report("check lost-wakeup --semantics hoare");
  CHECK(usual["stats"]["audit_runs"] == 200);
  CHECK(usual["stats"]["executions"] == 0);
  for (const int runs : {0, 7}) {
    const Json report =
        box.report("check lost-wakeup --semantics hoare --audit " + std::to_string(runs));
    CHECK(report["stats"]["audit_runs"] == runs);
    CHECK(report["stats"]["transitions"] == usual["stats"]["transitions"]);
  }
  CHECK(box.report(
            "check lost-wakeup --semantics hoare --strategy states")["stats"]["audit_runs"] == 0);
}

TEST_CASE("the audit's bug replays, and its settings find it again") {
  const Sandbox box;
  box.write("dice.c", dice);
  CHECK(box.check("dice.c --audit 0")["verdict"] == "ok");
  const Json found = box.check("dice.c");
  CHECK(found["verdict"] == "assertion");
  CHECK(found["strategy"] == "audit");
  CHECK(box.check("dice.c --audit 0 --variation " +
                  found["settings"]["variation"].dump())["verdict"] == "assertion");
}

TEST_CASE("the time limit ends the audit too, and the proof stands") {
  const Json report =
      Sandbox().report("check lost-wakeup --semantics hoare --audit 1000000000 --time-limit 1");
  CHECK(report["verdict"] == "ok");
  CHECK(report["stats"]["audit_runs"] < 1'000'000'000);
}

TEST_CASE("a system call in assembly goes to the model") {
  const Sandbox box;
  box.write("raw.c", R"(int main(void) {
    long result = 83;  // mkdir
    int access(const char*, int);
    __asm__ volatile("syscall" : "+a"(result) : "D"("made"), "S"(0700) : "rcx", "r11", "memory");
    return result != 0 || access("made", 0) != 0;
  })");
  CHECK(box.report("check raw.c")["verdict"] == "ok");
  CHECK_FALSE(fs::exists(box.path() / "made"));
}

TEST_CASE("each search finds the races of libraries and late threads by itself") {
  const Sandbox box;
  for (const char* name :
       {"late_second_worker.bad.c", "go_before_join.bad.c", "detached_handlers.bad.c",
        "relaxed_after_free.bad.c", "shared_seed.bad.c", "static_log_line.bad.c",
        "stream_snapshot.bad.cpp"}) {
    for (const std::string strategy : {"states", "dpor", "random --runs 500"}) {
      const Json report =
          box.check("--jobs 1 --strategy " + strategy, {project_file("tests/programs/") + name});
      CHECK_MESSAGE((report["verdict"] == "data-race" || report["verdict"] == "assertion"), name,
                    " under ", strategy);
    }
  }
}
