// The call stacks of a bug, and the sentences that say why it happens.

#include "core/platform/processor.hpp"
#include "support/running.hpp"

namespace {

constexpr const char* pool_cases = R"(#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
typedef struct { pthread_mutex_t lock; int size; int slots[4]; } Pool;
Pool* pool;
int totals[3];
atomic_int count;
static Pool* make(void) { return calloc(1, sizeof(Pool)); }
static void grow(void) { pool->size++; }
static void enter(void) { pthread_mutex_lock(&pool->lock); }
static void* member(void* arg) { return grow(), arg; }
static void* global(void* arg) { return totals[2]++, arg; }
static void* twice(void* arg) { return enter(), enter(), arg; }
static void* passes(void* arg) { return enter(), pthread_mutex_unlock(&pool->lock), arg; }
static void* adds(void* arg) {
  int seen = atomic_load(&count);
  return atomic_store(&count, seen + 1 + (rand() < 0)), arg;
}
static void* barks(void* arg) { sleep(60); abort(); }
int main(int argc, char** argv) {
#define IS(name) (strcmp(argv[1], name) == 0)
  void* (*work)(void*) = IS("member") ? member : IS("global") ? global : IS("twice") ? twice
                       : IS("adds") ? adds : IS("barks") ? barks : passes;
  pthread_t thread;
  pool = make();
  pthread_create(&thread, 0, work, 0);
  if (IS("destroys")) pthread_mutex_destroy(&pool->lock);
  if (IS("member") || IS("global") || IS("adds")) work(0);
  if (IS("barks")) return passes(0) != 0;
  pthread_join(thread, 0);
  assert(!IS("adds") || count == argc + pool->slots[1]);
})";

/// "grow:12 member:14" for the user's frames of the stack with this role.
std::string calls_of(const Json& report, const std::string& role) {
  std::string calls;
  for (const Json& stack : report["trace"]["stacks"]) {
    if (stack["role"] != role) continue;
    for (const Json& frame : stack["frames"]) {
      if (frame["user"] != true) continue;
      calls += (calls.empty() ? "" : " ") + frame["function"].get<std::string>() + ":" +
               frame["line"].dump();
    }
  }
  return calls;
}

std::string reasons_of(const Json& report) { return report["explanation"].dump(); }

}  // namespace

TEST_CASE("a race has both call stacks, the origins of its memory and thread, and a lasting name") {
  for (const std::string compiler : {"gcc", "clang"}) {
    CAPTURE(compiler);
    Sandbox box;
    box.environment = {"CC=" + compiler};
    box.write("pool.c", pool_cases);
    const Json report = box.check("pool.c --arg member");
    CHECK(calls_of(report, "earlier-access") == "grow:12 member:14 main:31");
    CHECK(calls_of(report, "failure") == "grow:12 member:14");
    CHECK(calls_of(report, "allocation") == "make:11 main:28");
    CHECK(calls_of(report, "spawn") == "main:29");
    CHECK(report["trace"]["variable"] == "Pool::size");
    CHECK(report["trace"]["variable_file"].is_null());
    const Json global = box.check("pool.c --arg global")["trace"];
    CHECK(global["variable"] == "totals[]");
    CHECK(global["variable_file"] == "pool.c");
  }
}

TEST_CASE("the text has a stack only where it says more than the story") {
  const Sandbox box;
  box.write("pool.c", pool_cases);
  CHECK_HAS(box.rouse("check pool.c --arg twice").out,
            "Call stacks:\n"
            "  twice 1 is stuck     enter  pool.c:13\n"
            "                       twice  pool.c:16\n"
            "  main starts twice 1  main   pool.c:29\n\n");
  CHECK(!has(box.rouse("check pool.c --arg adds").out, "Call stacks:"));
}

TEST_CASE("what happens among the untold steps of a long run has its stack") {
  const Sandbox box;
  box.write("long.c", R"(#include <pthread.h>
    #include <stdlib.h>
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    int *scratch, *shared;
    static void* work(void* arg) {
      for (int i = 0; i < 8000; i++) {
        pthread_mutex_lock(&lock);
        free(scratch), scratch = malloc(sizeof(int));
        if (i == 4000 && !shared) shared = calloc(16, sizeof(int));
        pthread_mutex_unlock(&lock);
      }
      return ++*shared, arg;
    }
    int main(int argc, char** argv) {
      pthread_t thread;
      if (argc > 1) return work(0), free(shared), work(0) != 0;
      pthread_create(&thread, 0, work, 0);
      return work(0), pthread_join(thread, 0);
    })");
  const Json report = box.check("long.c --strategy random");
  CHECK_HAS(report["trace"]["steps"].dump(), "untold");
  CHECK(calls_of(report, "allocation").starts_with("work:9"));
  CHECK(report["trace"]["variable"] == "shared[]");
  const Json stale = box.check("long.c --strategy random --arg stale");
  CHECK(stale["message"] == "main uses heap memory that has been freed; main freed it (long.c:16)");
  CHECK(calls_of(stale, "earlier-access") == "main:16");
}

TEST_CASE("an assertion shows what it tests, and who came in between") {
  const Sandbox box;
  box.write("pool.c", pool_cases);
  const Json report = box.check("pool.c --arg adds -- -O0");
  CHECK(report["trace"]["tested"] == Json{{"count", "1"}, {"argc", "2"}, {"pool->slots[1]", "0"}});
  CHECK_HAS(reasons_of(report), "(pool.c:19) and writes it in step ");
  CHECK(!has(box.rouse("check pool.c --arg adds").out, "random number "));
  CHECK_HAS(box.rouse("check pool.c --arg adds --unfold").out, "random number ");
}

TEST_CASE("a tested local is read from its register, though it is dead when the assertion fails") {
  const Sandbox box;
  box.write("local.c", R"(#include <assert.h>
    #include <stdatomic.h>
    atomic_int count = 7;
    __attribute__((noinline)) int next(void) { return ++count; }
    int main(void) {
      const int first = next();
      const int second = next();
      assert(first == second);
    })");
  const Json tested = box.check("local.c")["trace"]["tested"];
  CHECK(tested["first"] == "8");
  if (rouse::core::processor::has_translator) CHECK(tested["second"] == "9");
}

TEST_CASE("a mutex that is destroyed in use and a jump of the clock are named") {
  const Sandbox box;
  box.write("pool.c", pool_cases);
  const Json destruction = box.check("pool.c --arg destroys");
  CHECK(destruction["diagnosis"].is_null());
  CHECK_HAS(reasons_of(destruction), "pool->lock while passes 1 ");
  CHECK_HAS(reasons_of(box.check("pool.c --arg barks")),
            "the clock jumps 1 min ahead, to the deadline of barks 1 (pool.c:22), although main "
            "could run");
}

TEST_CASE("a thread that drops the last reference and joins itself is told so") {
  const Sandbox box;
  box.write("own.cpp", R"(#include <memory>
    #include <thread>
    struct Service { std::thread worker; ~Service() { worker.join(); } };
    int main() {
      auto service = std::make_shared<Service>();
      service->worker = std::thread([kept = service]() mutable {
        kept.reset();
      });
      service.reset();
      pthread_exit(nullptr);
    })");
  const Json report = box.check("own.cpp");
  CHECK(report["diagnosis"] == "self-join");
  CHECK_HAS(
      reasons_of(report),
      "drops the last reference in main::lambda (own.cpp:7), so ~Service runs on that thread");
}

TEST_CASE("a coroutine's frame and a structure from another file go by the user's names") {
  Sandbox box;
  box.environment = {"CC=gcc", "CXX=g++"};
  box.write("hop.cpp", R"(#include <coroutine>
    #include <thread>
    struct Task { struct promise_type : std::suspend_never {
      Task get_return_object() { return {}; }
      std::suspend_never initial_suspend() { return {}; }
      std::suspend_never final_suspend() noexcept { return {}; }
      void return_void() {}
      void unhandled_exception() {} }; };
    std::thread worker;
    struct Hop : std::suspend_always {
      int tag = 0;
      void await_suspend(std::coroutine_handle<> rest) { worker = std::thread([rest] { rest.resume(); }), tag = 1; }
      int await_resume() const { return tag; } };
    int total;
    Task job() { total = co_await Hop{}; }
    int main() { job(), worker.join(); })");
  const std::string text = box.rouse("check hop.cpp").out;
  CHECK_HAS(text, "main writes job().awaiter.tag");
  CHECK(!has(text, "_Coro"));

  box.write("gate.c", R"(#include <pthread.h>
    #include <stdlib.h>
    struct gate { long is_open; pthread_mutex_t lock; pthread_cond_t opened; };
    struct gate* make(void) { return calloc(1, sizeof(struct gate)); }
    void pass(struct gate* g) { pthread_mutex_lock(&g->lock); while (!g->is_open) pthread_cond_wait(&g->opened, &g->lock); })");
  box.write("main.c",
            "struct gate *make(void), *gate; void pass(struct gate*); int main(void) { pass(gate = "
            "make()); }");
  CHECK(box.check("main.c gate.c")["message"] == "no thread can run: main sleeps on gate->opened");
}

TEST_CASE("a pointer that dangles is not shown to change when its address is used again") {
  const Sandbox box;
  box.write("stale.c", R"(#include <assert.h>
    #include <pthread.h>
    #include <stdlib.h>
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    long* first;
    int rounds;
    void* use(void* unused) {
      for (int i = 0; i < 3; ++i) {
        pthread_mutex_lock(&lock);
        long* block = malloc(sizeof *block);
        if (rounds++ == 0) first = block;
        pthread_mutex_unlock(&lock);
        pthread_mutex_lock(&lock);
        free(block);
        pthread_mutex_unlock(&lock);
      }
      return unused;
    }
    int main(void) { pthread_t t; pthread_create(&t, 0, use, 0); pthread_join(t, 0); assert(!rounds); })");
  const std::string text = box.rouse("check stale.c --unfold").out;
  CHECK_HAS(text, "first = long int#1 (was null)");
  CHECK_MESSAGE(!has(text, "#2"), text);
}
