// Whether a report speaks in the words of the user's program.

#include <algorithm>

#include "support/running.hpp"

namespace {

template <class Test>
void with_program(const std::string& file, const std::string& source, const Test& test) {
  for (const Words& compilers : {Words{"CC=gcc", "CXX=g++"}, Words{"CC=clang", "CXX=clang++"}}) {
    CAPTURE(compilers[0]);
    Sandbox box;
    box.environment = compilers;
    box.write(file, source);
    test(box);
  }
}

constexpr const char* mistakes = R"(#include <atomic>
#include <future>
#include <mutex>
#include <string>
#include <thread>
#include <vector>
struct Task {
  Task() : worker([this] { run(); }) {}
  virtual ~Task() = default;
  virtual void run() {}
  std::jthread worker;
};
struct Job : Task { void run() override {} };
struct Shape { Shape() { start(); } void start() { Shape* volatile self = this; self->draw(); } virtual void draw() = 0; };
struct Dot : Shape { void draw() override {} };
struct Server {
  Server() : worker([this] { std::lock_guard guard(mutex); }) {}
  std::jthread worker;
  std::mutex mutex;
};
struct { unsigned dirty : 1, closed : 1; } flags;
std::vector<int> items{1};
int main(int, char** words) {
  const std::string wanted = words[1];
  if (wanted == "vtable") { Job job; job.worker.join(); }
  if (wanted == "pure") Dot dot;
  if (wanted == "mutex") { Server server; server.worker.join(); }
  if (wanted == "bits") { std::jthread writer([] { flags.dirty = 1; }); flags.closed = 1; }
  if (wanted == "exit") std::thread([] { items[0]++; }).detach();
  if (wanted == "vector") { std::jthread adder([] { items.push_back(2); }); return items.size() > 2; }
  if (wanted == "future") {
    std::promise<int> promise;
    auto sum = std::async(std::launch::async, [&] { return promise.get_future().get(); });
    return sum.get();
  }
  if (wanted == "store") {
    auto* volatile word = new std::atomic<int>(1);
    word->store(7);
    delete word;
    return 1;
  }
})";

}  // namespace

TEST_CASE("threads, members and containers go by their names") {
  with_program("mail.cpp", Sandbox().read(project_file("tests/programs/named_members.bad.cpp")),
               [](const Sandbox& box) {
                 CHECK(box.check("mail.cpp")["message"] ==
                       "second sleeps on box->arrived_ although its condition holds");
                 const std::string text = box.rouse("check mail.cpp").out;
                 CHECK_HAS(text, "signals box->arrived_ and wakes first");
                 CHECK_HAS(text, "box->letters_ = [17, 23] (was [17])");
                 CHECK(!has(text, "reference count"));
                 CHECK_HAS(box.rouse("check mail.cpp --unfold").out, "reference count");
               });
}

TEST_CASE("a step shows each kind of value that it changed") {
  with_program("values.cpp", R"(#include <list>
    #include <map>
    #include <memory>
    #include <mutex>
    #include <optional>
    #include <queue>
    #include <string>
    #include <unordered_map>
    #include <vector>
    enum class Mood { calm, cross };
    struct Account { long balance; };
    struct All {
      std::mutex mutex; std::string name; std::map<int, std::string> names; std::list<double> parts;
      std::queue<char> letters; std::unordered_map<int, bool> seen; std::optional<int> last;
      std::vector<Account> accounts{{1}, {2}}; int grid[2][2]{}; Mood mood{};
      std::unique_ptr<Account> spare = std::make_unique<Account>();
    } all;
    int main() {
      const std::lock_guard guard(all.mutex);
      all.name = "a name too long to be inline"; all.names = {{2, "b"}, {1, "a"}, {3, "c"}};
      all.parts = {0.5, 2}; all.letters.push('x'); all.seen[4] = true; all.last = -3;
      all.accounts[1].balance = 9; all.grid[1][0] = 5; all.mood = Mood::cross; all.spare->balance = 6;
      all.mutex.lock();
    })",
               [](const Sandbox& box) {
                 const Json values = box.check("values.cpp")["trace"]["steps"].back()["values"];
                 CHECK(values["all.name"] == "\"a name too long to be inline\"");
                 CHECK(values["all.names"] == R"([1: "a", 2: "b", 3: "c"])");
                 CHECK(values["all.parts"] == "[0.5, 2]");
                 CHECK(values["all.letters"] == "['x']");
                 CHECK(values["all.seen"] == "[4: true]");
                 CHECK(values["all.last"] == "-3");
                 CHECK(values["all.accounts[1].balance"] == "9");
                 CHECK(values["all.grid[1][0]"] == "5");
                 CHECK(values["all.mood"] == "cross");
                 CHECK(values["all.spare->balance"] == "6");
                 CHECK(!values.contains("all.accounts[0].balance"));
               });
}

TEST_CASE("well-known mistakes are named") {
  with_program("wrong.cpp", mistakes, [](const Sandbox& box) {
    const auto report = [&](const std::string& name) {
      return box.check("wrong.cpp --arg " + name);
    };
    CHECK(report("vtable")["diagnosis"] == "vtable-race");
    CHECK_HAS(report("pure")["message"], "calls a pure virtual function");
    CHECK(report("mutex")["diagnosis"] == "used-under-construction");
    CHECK_HAS(report("bits")["explanation"][0]["text"], "dirty and closed share their bytes");
    CHECK(report("exit")["diagnosis"] == "static-destructor-race");
    const std::string race = report("vector")["message"];
    CHECK_HAS(race, "adder writes it (in vector::push_back, wrong.cpp:30)");
    CHECK_HAS(race, "main reads items (in vector::size, wrong.cpp:30)");
    CHECK_HAS(box.rouse("check wrong.cpp --arg future").out, "sum   calls future::get() and waits");
    CHECK_HAS(box.rouse("check wrong.cpp --arg store").out, "1 -> 7");
  });
}

TEST_CASE("a long story is cut to 25 lines") {
  const Sandbox box;
  box.write("long.c", R"(#include <pthread.h>
    #include <semaphore.h>
    sem_t turns[2];
    int rounds;
    void* play(void* side) {
      for (int i = 0; i < 40; i++) sem_wait(&turns[side != 0]), rounds++, sem_post(&turns[side == 0]);
      return 0;
    }
    int main(void) {
      pthread_t other;
      sem_init(&turns[0], 0, 1), sem_init(&turns[1], 0, 0);
      pthread_create(&other, 0, play, &other), play(0), pthread_join(other, 0);
      return rounds;
    })");
  const std::string text = box.rouse("check long.c").out;
  const std::size_t begin = text.find("steps.\n\n");
  const std::string story = text.substr(begin + 8, text.find("  (shortened") - begin - 8);
  CHECK(std::count(story.begin(), story.end(), '\n') <= 25);
  CHECK_HAS(story, "rounds = 80 (was 79)");
  CHECK(box.check("long.c")["trace"]["steps"].size() >= 80);
}

TEST_CASE("a search with no end stops by itself, and says why") {
  const Sandbox box;
  box.write("grow.c", R"(#include <assert.h>
    #include <pthread.h>
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    long tickets;
    void* sell(void* arg) {
      for (;;) pthread_mutex_lock(&lock), assert(++tickets < 1000000000), pthread_mutex_unlock(&lock);
    }
    int main(void) {
      pthread_t other;
      pthread_create(&other, 0, sell, 0), sell(0);
    })");
  const Json report = box.check("grow.c");
  CHECK(report["verdict"] == "incomplete");
  CHECK_HAS(report["message"], "tickets keeps taking new values; no bug within ");
  CHECK_HAS(report["explanation"][0]["text"], "Let it wrap");
}

TEST_CASE("--starvation ignore passes over a stuck thread, and not over a cycle of locks") {
  const Sandbox box;
  const Words file{project_file("tests/fixtures/endless_cases.c")};
  CHECK(box.check("--starvation ignore --arg test-and-set", file)["verdict"] == "ok");
  CHECK(box.check("--starvation ignore --arg sleeps-beside", file)["verdict"] == "ok");
  CHECK(box.check("--starvation ignore --arg crossed-locks", file)["diagnosis"] ==
        "lock-order-cycle");
}
