// What a report says that its verdict rests on.

#include <cstdlib>
#include <map>

#include "reports/text/proof.hpp"
#include "support/running.hpp"

namespace {

constexpr const char* headers =
    "#include <pthread.h>\n#include <stdio.h>\n#include <time.h>\n#include <unistd.h>\n";

/// By id.
std::map<std::string, std::string> kinds_in(const Json& report) {
  std::map<std::string, std::string> kinds;
  for (const Json& entry : report["assumptions"]) kinds[entry["id"]] = entry["kind"];
  return kinds;
}

/// The ids of `not_covered`, each of which must be a sampled or trusted assumption.
Words gaps_in(const Json& report) {
  Words ids;
  for (const Json& text : report["not_covered"]) {
    const auto entry = std::find_if(report["assumptions"].begin(), report["assumptions"].end(),
                                    [&](const Json& one) { return one["text"] == text; });
    REQUIRE(entry != report["assumptions"].end());
    CHECK((*entry)["kind"] != "checked");
    ids.push_back((*entry)["id"]);
  }
  return ids;
}

Words passes_in(const Json& report) {
  Words passes;
  for (const Json& pass : report["passes"])
    passes.push_back(pass["purpose"].get<std::string>() + " " + pass["ending"].get<std::string>());
  return passes;
}

Json proof_of(const std::string& work, const std::string& options = "") {
  const Sandbox box;
  box.write("p.c", headers + work + R"(
int main(void) {
  pthread_t threads[2];
  for (long i = 0; i < 2; i++) pthread_create(&threads[i], 0, work, (void *)i);
  for (int i = 0; i < 2; i++) pthread_join(threads[i], 0);
})");
  Json report = box.report("check p.c " + options);
  REQUIRE_MESSAGE(report["verdict"] == "ok", report["message"]);
  return report;
}

}  // namespace

TEST_CASE("the manual's list of assumptions is the table's") {
  const Sandbox box;
  const std::string path = project_file("docs/assumptions.md");
  const std::string marker = "<!-- generated from the table -->\n";
  const std::string manual = box.read(path);
  REQUIRE(has(manual, marker));
  const std::string wanted =
      manual.substr(0, manual.find(marker)) + marker + rouse::reports::assumptions_markdown();
  if (std::getenv("ROUSE_ACCEPT") != nullptr) box.write(path, wanted);
  CHECK_MESSAGE(box.read(path) == wanted, "run this test with ROUSE_ACCEPT=1");
}

TEST_CASE("a plain proof has no gaps, and still lists what it trusts") {
  const char* work = "void *work(void *arg) { return 0; }";
  const Json audited = proof_of(work);
  CHECK(gaps_in(audited).empty());
  CHECK(passes_in(audited) == Words{"first-runs no-bug-found", "proof proved", "audit no-bug-found",
                                    "unoptimised-audit no-bug-found"});
  CHECK(kinds_in(audited).at("merged-steps") == "checked");
  CHECK(kinds_in(audited).at("heap-contents") == "sampled");
  CHECK(kinds_in(audited).at("optimiser") == "sampled");
  CHECK_FALSE(kinds_in(audited).contains("untimed-sleeps"));

  const Json bare = proof_of(work, "--audit 0 --remember-steps off");
  CHECK(passes_in(bare) == Words{"first-runs no-bug-found", "proof proved"});
  CHECK(kinds_in(bare).at("heap-contents") == "trusted");
  CHECK_FALSE(kinds_in(bare).contains("memoised-steps"));
}

TEST_CASE("the number of processors is a gap only for a program that asks") {
  CHECK(gaps_in(proof_of("void *work(void *arg) { sysconf(_SC_NPROCESSORS_ONLN); return 0; }")) ==
        Words{"cores"});
  CHECK(gaps_in(proof_of("void *work(void *arg) { sysconf(_SC_PAGESIZE); return 0; }")).empty());
}

TEST_CASE("the early timeouts are a gap only if they ran out") {
  const char* work = "void *work(void *arg) { usleep(5); usleep(5); usleep(5); return 0; }";
  CHECK(gaps_in(proof_of(work, "--sleeps timed")) == Words{"early-timeouts"});
  CHECK(gaps_in(proof_of(work, "--sleeps timed --early-timeouts 20")).empty());
  CHECK(kinds_in(proof_of(work)).at("untimed-sleeps") == "checked");
}

#ifdef __x86_64__
TEST_CASE("a worker's number is hidden only while it decides nothing") {
  const std::string work = R"(void *work(void *arg) {
    long number = (long)arg;
    printf("%ld\n", number);
    USE;
    return 0;
  })";
  const auto hides = [&](const std::string& use, const std::string& reductions) {
    const Json report = proof_of("#define USE " + use + "\n" + work, "--reductions " + reductions);
    CHECK(gaps_in(report).empty());
    return kinds_in(report).contains("printed-indices");
  };
  CHECK(hides("", "on"));
  CHECK_FALSE(hides("", "off"));
  CHECK_FALSE(hides("if (number == 1) puts(\"second\")", "on"));
}
#endif

TEST_CASE("a program that times its sleep refutes the first pass") {
  const char* work = "void *work(void *arg) { usleep(5); return (void *)(time(0) / 100000); }";
  const Json report = proof_of(work, "--early-timeouts unlimited");
  CHECK(passes_in(report) == Words{"first-runs no-bug-found", "proof refuted", "proof proved",
                                   "audit no-bug-found", "unoptimised-audit no-bug-found"});
  CHECK(report["passes"][1]["refuted"] == "untimed-sleeps");
  CHECK(report["passes"][1]["settings"]["sleeps"] == "any");
  CHECK_FALSE(report["passes"][2]["settings"].contains("sleeps"));
  CHECK(gaps_in(proof_of(work, "--early-timeouts unlimited --sleeps any")) ==
        Words{"observed-sleeps"});
}

TEST_CASE("stores that a sleep made visible are a gap") {
  const std::string work = R"(int data;
  void *work(void *arg) {
    __atomic_store_n(&data, 1, __ATOMIC_RELAXED);
    usleep(1);
    __atomic_load_n(&data, __ATOMIC_RELAXED);
    return 0;
  })";
  const std::string options = "--memory-model c11 --early-timeouts unlimited --sleeps ";
  CHECK(gaps_in(proof_of(work, options + "timed")) == Words{"settled-stores"});
  CHECK(gaps_in(proof_of(work, options + "any")).empty());
}

TEST_CASE("a bug that only short runs find is not put down to the lengths of sleeps") {
  const Sandbox box;
  box.write("rare.c", headers + std::string(R"(#include <assert.h>
#include <stdlib.h>
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
int queued;
void *produce(void *arg) {
  for (;;) {
    sleep(5);
    int item = rand() % 3000;
    pthread_mutex_lock(&lock);
    queued++;
    assert(item * 3 + 1 != 112);
    pthread_mutex_unlock(&lock);
  }
}
int main(void) {
  pthread_t producer;
  srand(1);
  pthread_create(&producer, 0, produce, 0);
  for (;;) {
    sleep(1), sleep(1), sleep(1);
    pthread_mutex_lock(&lock);
    if (queued) queued--;
    pthread_mutex_unlock(&lock);
  }
})"));
  const Json report = box.check("rare.c --jobs 1");
  CHECK(report["verdict"] == "assertion");
  CHECK(passes_in(report).at(2) == "short-runs found");
  CHECK(gaps_in(report) == Words{"random-numbers"});
}

TEST_CASE("an audit that a limit cuts short is a gap") {
  const Json report =
      Sandbox().report("check lost-wakeup --semantics hoare --audit 1000000000 --time-limit 1");
  CHECK(gaps_in(report) == Words{"cut-audit"});
  CHECK_HAS(report["not_covered"][0], "reached the time limit of 1 s");
  CHECK(passes_in(report) == Words{"proof proved", "audit incomplete"});
}

TEST_CASE("runs that the depth limit cuts off are a gap") {
  for (const std::string strategy : {"random", "pct", "bounded", "random-dfs"}) {
    const std::string command = "check blocking-queue --jobs 1 --runs 5 --strategy " + strategy;
    CHECK(gaps_in(Sandbox().report(command + " --depth-limit 3")) == Words{"cut-runs"});
    CHECK(gaps_in(Sandbox().report(command)).empty());
  }
}

TEST_CASE("a bug rests on no short cut, and its experiments are passes") {
  const Json report = Sandbox().check("lost-wakeup");
  CHECK(report["assumptions"].empty());
  CHECK(passes_in(report).front() == "proof found");
  CHECK(std::ranges::count(passes_in(report), "experiment proved") > 0);
}

TEST_CASE("--explain-proof prints each pass and each assumption") {
  const Sandbox box;
  const std::string program = project_file("tests/programs/endless_numbered_items.ok.c");
  const std::string text = box.rouse("check --explain-proof", {program}).out;
  CHECK_HAS(text, "  2. Search every interleaving");
  CHECK_HAS(text, "  3. Audit the proof");
  const Json report = box.report("check", {program});
  for (const auto& [id, kind] : kinds_in(report)) CHECK_HAS(text, "  - [" + id + "] ");
  CHECK(kinds_in(report).at("printed-counters") == "checked");
  CHECK_FALSE(has(box.rouse("check", {program}).out, "Passes"));
}
