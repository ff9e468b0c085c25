#include "support/running.hpp"

namespace {

/// Each of two threads stores to its own flag, does `between`, and loads the other's.
std::string store_buffering(const std::string& between) {
  return R"(#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
static atomic_int flags[2];
static int seen[2];
static void *side(void *argument) {
  int me = argument != NULL;
  atomic_store_explicit(&flags[me], 1, memory_order_relaxed);
)" + between +
         R"(  seen[me] = atomic_load_explicit(&flags[1 - me], memory_order_relaxed);
  return NULL;
}
int main(void) {
  pthread_t other;
  pthread_create(&other, NULL, side, flags);
  side(NULL);
  pthread_join(other, NULL);
  assert(seen[0] || seen[1]);
}
)";
}

std::string message_passing(const std::string& store, const std::string& load) {
  return R"(#include <atomic>
#include <cassert>
#include <thread>
constexpr auto loose = std::memory_order::relaxed;
std::atomic<int> letter, full;
int main() {
  std::jthread sender([] {
    letter.store(42, loose);
    full.store(1, )" +
         store + R"();
    full.notify_one();
  });
  full.wait(0, )" +
         load + R"();
  assert(letter.load(loose) == 42);
}
)";
}

}  // namespace

TEST_CASE("a program is searched under c11 if it has a weak order, and its story says so") {
  const Sandbox box;
  box.write("sb.c", store_buffering(""));
  const Json bug = box.check("sb.c");
  CHECK(bug["verdict"] == "assertion");
  CHECK(bug["diagnosis"] == "stale-read");
  CHECK(bug["settings"]["memory_model"] == "c11");
  const Json weak = bug["trace"]["weak_memory"];
  CHECK(weak["x86"] == true);
  REQUIRE(weak["reorderings"].size() == 1);
  CHECK(weak["reorderings"][0]["stores"][0]["value"] == "0");
  CHECK(weak["reorderings"][0]["stores"][1]["value"] == "1");
  for (const std::string strategy : {"dpor", "symbolic", "random", "pct", "bounded"})
    CHECK(box.check("sb.c --strategy " + strategy)["verdict"] == "assertion");

  // Whichever worker finds it, its trace must replay.
  for (int seed = 1; seed <= 8; ++seed)
    CHECK(box.check("sb.c --strategy pct --jobs 2 --runs 300 --seed " +
                    std::to_string(seed))["verdict"] == "assertion");

  const Json in_order = box.check("sb.c --memory-model sc");
  CHECK(in_order["verdict"] == "ok");
  CHECK_HAS(in_order["not_covered"][0], "weaker than seq_cst");
}

TEST_CASE("only a full fence keeps a store ahead of a load") {
  const Sandbox box;
  const auto verdict = [&](const std::string& fence) {
    box.write("sb.c", store_buffering(fence + ";\n"));
    return box.check("sb.c")["verdict"];
  };
  CHECK(verdict("atomic_thread_fence(memory_order_seq_cst)") == "ok");
  CHECK(verdict("__sync_synchronize()") == "ok");
  CHECK(verdict("static int count; __sync_fetch_and_add(&count, 1)") == "ok");
  CHECK(verdict(R"(__asm__ volatile("mfence" ::: "memory"))") == "ok");
  CHECK(verdict(R"--(__asm__ volatile("lock; addl $0, -4(%%rsp)" ::: "memory"))--") == "ok");
  CHECK(verdict("atomic_thread_fence(memory_order_acq_rel)") == "assertion");
  CHECK(verdict("atomic_signal_fence(memory_order_seq_cst)") == "assertion");
  CHECK(verdict(R"(__asm__ volatile("sfence" ::: "memory"))") == "assertion");
}

TEST_CASE("an atomic wait orders what its order says, and x86 hides that") {
  const Sandbox box;
  box.write("mp.cpp", message_passing("std::memory_order_release", "loose"));
  const Json bug = box.check("mp.cpp");
  CHECK(bug["verdict"] == "assertion");
  CHECK(bug["trace"]["weak_memory"]["x86"] == false);
  box.write("mp.cpp", message_passing("std::memory_order_release", "std::memory_order_acquire"));
  const Json proof = box.check("mp.cpp");
  CHECK(proof["verdict"] == "ok");
  CHECK(proof["not_covered"].empty());
}

TEST_CASE("the standard library's own orders cost no second search") {
  const Json proof = Sandbox{}.check("", {project_file("tests/programs/promise_twice.ok.cpp")});
  CHECK(proof["settings"]["memory_model"] == "sc");
}

TEST_CASE("rouse fix strengthens no more than it must, or adds one fence") {
  const Sandbox box;
  box.write("mp.cpp", message_passing("loose", "loose"));
  CHECK(box.rouse("fix mp.cpp --write").status == 0);
  CHECK(box.read("mp.cpp") ==
        message_passing("std::memory_order::release", "std::memory_order::acquire"));
  box.write("sb.c", store_buffering(""));
  CHECK(box.rouse("fix sb.c --write").status == 0);
  CHECK(box.read("sb.c") == store_buffering("  atomic_thread_fence(memory_order_seq_cst);\n"));
}

TEST_CASE("rouse advise weakens an order only as far as it can prove") {
  const Sandbox box;
  box.write("mp.cpp", message_passing("std::memory_order_seq_cst", "std::memory_order_acquire"));
  const Json orders = box.report("advise mp.cpp")["orders"];
  REQUIRE(orders.size() == 2);
  CHECK(orders[0]["option"] == "--as-order mp.cpp:9=release");
  CHECK(orders[0]["holds"] == true);
  CHECK(orders[1]["option"] == "--as-order mp.cpp:12=relaxed");
  CHECK(orders[1]["holds"] == false);
  CHECK(box.check("mp.cpp --as-order mp.cpp:12=relaxed")["verdict"] == "assertion");
  CHECK_HAS(box.check("mp.cpp --as-order mp.cpp:2=relaxed")["message"], "no run has an atomic");
  CHECK(box.report("advise mp.cpp --memory-model sc")["orders"].empty());
}

TEST_CASE("what the model leaves out is admitted") {
  const Sandbox box;
  const auto gaps = [&](const std::string& left, const std::string& right) {
    box.write("a.cpp", R"(#include <atomic>
      #include <thread>
      constexpr auto loose = std::memory_order_relaxed;
      std::atomic<int> x, y;
      int main() { std::jthread left([] {)" +
                           left + "}), right([] {" + right + "}); }");
    return box.check("a.cpp --older-stores 2")["not_covered"];
  };
  CHECK_HAS(gaps("y.store(x.load(loose), loose);", "x.store(y.load(loose), loose);")[0],
            "load buffering");
  CHECK_HAS(gaps("for (int i = 1; i < 4; ++i) x.store(i, loose);", "y = x.load();")[0],
            "more than 2 stores behind");
  CHECK(gaps("y.store(x.load(loose), loose);", "y.load(loose);").empty());
}

TEST_CASE("an older value is found through an algorithm, and after its writer has finished") {
  const Sandbox box;
  box.write("a.cpp", R"(#include <atomic>
    #include <cassert>
    #include <numeric>
    #include <thread>
    std::atomic<int> counts[2], done;
    int main() {
      std::jthread worker([] {
        counts[1].fetch_add(1, std::memory_order_relaxed);
        done.store(1, std::memory_order_relaxed);
      });
      if (done.load(std::memory_order_acquire)) assert(std::accumulate(counts, counts + 2, 0) == 1);
    })");
  CHECK(box.check("a.cpp")["verdict"] == "assertion");
}

TEST_CASE("under clang too, a load is no stronger than it says") {
  Sandbox box;
  box.environment = {"CXX=clang++"};
  box.write("mp.cpp", message_passing("std::memory_order_release", "loose"));
  CHECK(box.check("mp.cpp")["verdict"] == "assertion");
  box.write("mp.cpp", message_passing("std::memory_order_release", "std::memory_order_acquire"));
  CHECK(box.check("mp.cpp")["verdict"] == "ok");
}
