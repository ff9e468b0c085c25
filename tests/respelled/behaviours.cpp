#include "behaviours.hpp"

#include <array>

#include "core/base/text.hpp"

namespace respelled {
namespace {

using generated::Dice;

/// An @ stands for the program's prefix.
struct Behaviour {
  std::string declarations;
  /// The body of each thread's function.
  std::vector<std::string> threads;
  std::string verdict;
  std::string start{};
  std::string finish{};
};

std::string forever(const std::string& body) { return "while (1) {\n" + body + "}\n"; }

std::string locked(const std::string& body) {
  return "pthread_mutex_lock(&@lock);\n" + body + "pthread_mutex_unlock(&@lock);\n";
}

std::string rest(Dice& dice) {
  return dice.pick(std::array{"", "sched_yield();\n", "usleep(100);\n", "sleep(1);\n"});
}

std::string wait_while(Dice& dice, const std::string& test) {
  return "while (" + test + ") {\n" + rest(dice) + "}\n";
}

std::string ticker(Dice& dice) { return forever("puts(\"tick\");\n" + rest(dice)); }

/// `@is_set()` and `@set(value)`, on a flag that is atomic or under the lock.
std::string shared_flag(Dice& dice, const std::string& linkage = "static ") {
  if (dice.one_in(2)) {
    return linkage +
           "int @flag;\n"
           "static int @is_set(void) { return __atomic_load_n(&@flag, __ATOMIC_SEQ_CST); }\n"
           "static void @set(int value) { __atomic_store_n(&@flag, value, __ATOMIC_SEQ_CST); }\n";
  }
  return linkage + "int @flag;\nstatic int @is_set(void) {\nint seen = 0;\n" +
         locked("seen = @flag;\n") + "return seen;\n}\nstatic void @set(int value) {\n" +
         locked("@flag = value;\n") + "}\n";
}

/// It waits for a flag that may never be set, perhaps beside a thread that gets on.
Behaviour waiting_poller(Dice& dice) {
  const bool is_answered = dice.one_in(3);
  const bool has_company = dice.one_in(2);
  const std::string wait =
      dice.one_in(2) ? wait_while(dice, "!@is_set()")
                     : forever("if (@is_set()) " + dice.pick(std::array{"break", "return 0"}) +
                               ";\n" + rest(dice));
  Behaviour made{shared_flag(dice),
                 {wait, is_answered ? "@set(1);\n" : "@set(0);\n"},
                 is_answered   ? "ok"
                 : has_company ? "deadlock"
                               : "livelock"};
  if (has_company) made.threads.push_back(ticker(dice));
  return made;
}

/// It looks for work in its outermost loop, which is no bug even if none comes. Each round may
/// begin with a wait that is soon over.
Behaviour idle_poller(Dice& dice) {
  const std::string pause = rest(dice);
  const std::array<std::string, 3> looks{
      "if (@is_set()) @set(0);\n" + pause, "if (@is_set()) {\n@set(0);\n} else {\n" + pause + "}\n",
      "if (!@is_set()) {\n" + pause + "continue;\n}\n@set(0);\n"};
  const std::string gate =
      dice.one_in(3) ? wait_while(dice, "!__atomic_load_n(&@open, __ATOMIC_SEQ_CST)") : "";
  const std::string& look = looks[dice.below(looks.size())];
  const std::string other = dice.one_in(2) ? ticker(dice) : "@set(1);\n";
  // clang would drop all looks at a static flag that nobody sets, and leave only the wait. That
  // loop cannot be told from one whose wait never ends.
  return {"static int @open;\n" + shared_flag(dice, gate.empty() ? "static " : ""),
          {forever(gate + look), "__atomic_store_n(&@open, 1, __ATOMIC_SEQ_CST);\n" + other},
          "ok"};
}

/// Two threads spin for their turns. One of them may stop handing the turn back.
Behaviour turns(Dice& dice) {
  const bool is_lost = dice.one_in(2);
  const auto take = [&](const std::string& test, const std::string& next) {
    const std::string wait = wait_while(dice, test);
    return wait + dice.pick(std::array{"", "puts(\"turn\");\n"}) + "@set(" + next + ");\n";
  };
  const std::string second = take("!@is_set()", "0");
  return {shared_flag(dice),
          {forever(take("@is_set()", "1")), is_lost ? second : forever(second)},
          is_lost ? "deadlock" : "ok"};
}

/// Nothing makes a test-and-set lock fair.
Behaviour barging(Dice& dice) {
  const std::string take =
      wait_while(dice, dice.pick(std::array{"__atomic_exchange_n(&@held, 1, __ATOMIC_SEQ_CST)",
                                            "!__sync_bool_compare_and_swap(&@held, 0, 1)"}));
  const std::string body =
      forever(take + "puts(\"inside\");\n__atomic_store_n(&@held, 0, __ATOMIC_SEQ_CST);\n");
  return {"static int @held;\n", {body, body}, "starvation"};
}

/// Whoever finds the room free takes it, so one thread can keep the other waiting.
Behaviour unfair_room(Dice& dice) {
  const std::string body =
      forever(locked("while (@busy) pthread_cond_wait(&@changed, &@lock);\n@busy = 1;\n") +
              rest(dice) + locked("@busy = 0;\npthread_cond_signal(&@changed);\n"));
  return {"static int @busy;\nstatic pthread_cond_t @changed = PTHREAD_COND_INITIALIZER;\n",
          {body, body},
          "starvation"};
}

/// A producer and a consumer with one slot. The consumer may forget to say that it is free.
Behaviour handover(Dice& dice) {
  const bool forgets = dice.one_in(3);
  const std::string verdict = forgets ? "deadlock" : "ok";
  const std::string put = "assert(@slot == 0);\n@slot = 1;\n";
  const std::string take = "assert(@slot == 1);\n@slot = 0;\n";
  if (dice.one_in(2)) {
    return {"static int @slot;\nstatic sem_t @room, @items;\n",
            {forever("sem_wait(&@room);\n" + put + "sem_post(&@items);\n" + rest(dice)),
             forever("sem_wait(&@items);\n" + take + (forgets ? "" : "sem_post(&@room);\n"))},
            verdict,
            "sem_init(&@room, 0, 1);\nsem_init(&@items, 0, 0);\n"};
  }
  const std::string wait = "pthread_cond_wait(&@changed, &@lock);\n";
  const std::string signal = "pthread_cond_signal(&@changed);\n";
  return {"static int @slot;\nstatic pthread_cond_t @changed = PTHREAD_COND_INITIALIZER;\n",
          {forever(locked("while (@slot) " + wait + put + signal) + rest(dice)),
           forever(locked("while (!@slot) " + wait + take + (forgets ? "" : signal)))},
          verdict};
}

/// Each round is a loop that counts to a bound, which is no waiting.
Behaviour counted_rounds(Dice& dice) {
  const std::string bound = std::to_string(2 + dice.below(2));
  return {"",
          {forever("for (int i = 0; i < " + bound + "; i++) {\n" + locked(rest(dice)) + "}\n"),
           forever(locked("puts(\"round\");\n"))},
          "ok"};
}

/// A counter that is only printed, or that fails an assertion after many rounds.
Behaviour counter(Dice& dice) {
  const bool decides = dice.one_in(2);
  const std::string step = dice.pick(std::array{"@count++;\n", "@count += 1;\n"});
  const std::string late = std::to_string(20 + dice.below(80));
  const std::string body = locked(step + "printf(\"%d\\n\", @count);\n" +
                                  (decides ? "assert(@count != " + late + ");\n" : ""));
  return {"static int @count;\n",
          {forever(body + rest(dice)), ticker(dice)},
          decides ? "assertion" : "ok"};
}

/// Only a __sync builtin keeps the relaxed load behind it.
Behaviour barrier(Dice& dice) {
  const bool is_full = dice.one_in(2);
  const auto side = [&](const std::string& own, const std::string& other) {
    return (is_full ? "__sync_fetch_and_add(&@flags[" + own + "], 1);\n"
                    : "__atomic_fetch_add(&@flags[" + own + "], 1, __ATOMIC_SEQ_CST);\n") +
           "@seen[" + own + "] = __atomic_load_n(&@flags[" + other + "], __ATOMIC_RELAXED);\n";
  };
  return {"static int @flags[2], @seen[2];\n",
          {side("0", "1"), side("1", "0")},
          is_full ? "ok" : "assertion",
          "",
          "assert(@seen[0] || @seen[1]);\n"};
}

/// Two threads store to a word, which is a race unless it is assembly or exempt.
Behaviour excused_stores(Dice& dice) {
  const int excuse = dice.below(4);
  const std::string attribute = excuse == 0 ? "__attribute__((no_sanitize(\"thread\"))) " : "";
  const std::string store =
      excuse == 1 ? "__asm__ volatile(\"movl $1, %0\" : \"=m\"(@word));\n" : "@word = 1;\n";
  return {"int @word;\nstatic " + attribute + "void @store(void) {\n" + store + "}\n",
          {"@store();\n", "@store();\n"},
          excuse < 2 ? "ok" : "data-race"};
}

std::string indented(const std::string& text) {
  std::string all;
  std::size_t depth = 0;
  for (const std::string& line : rouse::core::lines_of(text)) {
    if (line.starts_with('}')) --depth;
    all += std::string(2 * depth, ' ') + line + "\n";
    if (line.ends_with('{')) ++depth;
  }
  return all;
}

/// The same with the C++ library's locks and sleeps.
std::string in_modern_style(std::string source) {
  constexpr std::array<std::pair<const char*, const char*>, 8> phrases{{
      {"pthread_mutex_t @lock = PTHREAD_MUTEX_INITIALIZER", "std::mutex @lock"},
      {"pthread_cond_t @changed = PTHREAD_COND_INITIALIZER", "std::condition_variable @changed"},
      {"pthread_mutex_lock(&@lock);", "{\nstd::unique_lock guard(@lock);"},
      {"pthread_mutex_unlock(&@lock);", "}"},
      {"pthread_cond_wait(&@changed, &@lock)", "@changed.wait(guard)"},
      {"pthread_cond_signal(&@changed)", "@changed.notify_one()"},
      {"sched_yield()", "std::this_thread::yield()"},
      {"usleep(100)", "std::this_thread::sleep_for(std::chrono::microseconds(100))"},
  }};
  for (const auto& [old, modern] : phrases) rouse::core::replace_all(source, old, modern);
  return source;
}

/// Its body may lie in a function that it calls.
std::string thread_function(Dice& dice, const std::string& name, const std::string& body) {
  const auto function = [](const std::string& own, const std::string& text) {
    return "static void* " + own + "(void* unused) {\n" + text + "return 0;\n}\n";
  };
  if (!dice.one_in(4)) return function(name, body);
  return function(name + "_body", body) + function(name, name + "_body(unused);\n");
}

std::string start_of(const std::string& thread) {
  return "pthread_create(&threads[" + thread + "], 0, @thread" + thread + ", 0);\n";
}

}  // namespace

generated::Sample make_behaviour(Dice& dice, const std::string& name, bool is_cxx) {
  constexpr std::array families{
      waiting_poller, waiting_poller, idle_poller,    idle_poller, turns,   turns,         barging,
      unfair_room,    handover,       counted_rounds, counter,     barrier, excused_stores};
  const Behaviour made = families[dice.below(families.size())](dice);
  std::string source =
      "static pthread_mutex_t @lock = PTHREAD_MUTEX_INITIALIZER;\n" + made.declarations;
  std::string starts;
  for (std::size_t i = 0; i < made.threads.size(); ++i) {
    source += thread_function(dice, "@thread" + std::to_string(i), made.threads[i]);
    starts += start_of(std::to_string(i));
  }
  const std::string count = std::to_string(made.threads.size());
  source += "static int " + name + "(void) {\npthread_t threads[" + count + "];\n" + made.start +
            starts + "for (int i = 0; i < " + count + "; i++) pthread_join(threads[i], 0);\n" +
            made.finish + "return 0;\n}\n";
  if (is_cxx && !dice.one_in(3)) source = in_modern_style(source);
  rouse::core::replace_all(source, "@", name + "_");
  return {indented(source), made.verdict};
}

std::string behaviours_prelude(bool is_cxx) {
  const std::string modern = "#include <condition_variable>\n#include <mutex>\n#include <thread>\n";
  return "#include <assert.h>\n#include <pthread.h>\n#include <sched.h>\n#include <semaphore.h>\n"
         "#include <stdio.h>\n#include <unistd.h>\n" +
         (is_cxx ? modern : "");
}

}  // namespace respelled
