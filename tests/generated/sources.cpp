// Writes a plan as C or C++. Every way of writing a variable touches a byte that every way of
// reading it does, so the oracle can take a variable as one thing.

#include <array>

#include "core/base/text.hpp"
#include "plan.hpp"

namespace generated {
namespace {

using Ways = std::vector<const char*>;

struct Phrases {
  const char* type;
  Ways reads;
  Ways writes;
};

const Phrases& phrases_of(Sort sort) {
  static const std::array<Phrases, 7> all{{
      {"unsigned",
       {"use($);", "printf(\"%u\", $);",
        "{ unsigned r; __asm__ volatile(\"mov %1, %0\" : \"=r\"(r) : \"m\"($)); use(r); }"},
       {"$++;", "$ = 7;", "rand_r(&$);", "sscanf(\"5\", \"%u\", &$);",
        "__asm__ volatile(\"incl %0\" : \"+m\"($));"}},
      {"struct text",
       {"use(strlen($.s));", "puts($.s);", "use(strtol($.s, 0, 10));", "printf(\"%s\", $.s);",
        "use(strcmp($.s, \"ab\"));"},
       {"snprintf($.s, sizeof $.s, \"%d\", 42);", "format($.s, \"%s\", \"ab\");",
        "strcpy($.s, \"abc\");", "memset($.s, 0, sizeof $.s);",
        "{ struct tm t = {0}; strftime($.s, sizeof $.s, \"%H\", &t); }"}},
      {"struct record",
       {"use(sum($));", "{ struct record r = $; use(sum(r)); }", "use($.parts[3]);"},
       {"$ = record_of(2);", "$.parts[3] = 1;"}},
      {"struct tm",
       {"use($.tm_sec);", "{ char s[8]; strftime(s, sizeof s, \"%S\", &$); }"},
       {"{ time_t t = 5; gmtime_r(&t, &$); }", "{ time_t t = 9; localtime_r(&t, &$); }"}},
      {"std::ostringstream", {"use($.str().size());"}, {"$ << 12;", "$ << \"ab\";"}},
      {"std::list<int>", {"use($.begin() == $.end());"}, {"$.push_front(1);", "$.reverse();"}},
      {"std::map<int, int>", {"use($.size());"}, {"$.emplace($.size(), 1);"}},
  }};
  return all[static_cast<int>(sort)];
}

class Writer {
 public:
  Writer(const Plan& plan, std::string name, bool is_cxx)
      : plan_(plan), name_(std::move(name)), is_cxx_(is_cxx) {}

  std::string write() {
    text_ =
        "static pthread_mutex_t @lock[2] = {PTHREAD_MUTEX_INITIALIZER, "
        "PTHREAD_MUTEX_INITIALIZER};\n"
        "static sem_t @ready[2];\nstatic int @flag[2];\n";
    for (std::size_t i = 0; i < plan_.variables.size(); ++i) {
      const bool is_global = plan_.variables[i].home == Home::global;
      // Not static, or a compiler could drop the writes to one that is never read.
      text_ += type_of(i) + (is_global ? " " : " *") + "@v" + std::to_string(i) + ";\n";
    }
    for (std::size_t thread = plan_.threads.size(); thread-- > 1;) {
      text_ += "static void *@thread" + std::to_string(thread) + "(void *unused) {\n";
      write_body(thread);
      text_ += "  return unused;\n}\n";
    }
    text_ += "static int " + name_ +
             "(void) {\n  sem_init(&@ready[0], 0, 0);\n  sem_init(&@ready[1], 0, 0);\n";
    for (std::size_t i = 0; i < plan_.variables.size(); ++i) set_up(i);
    write_body(0);
    text_ += "  return 0;\n}\n";
    rouse::core::replace_all(text_, "@", name_ + "_");
    return text_;
  }

 private:
  [[nodiscard]] std::string type_of(std::size_t variable) const {
    return phrases_of(plan_.variables[variable].sort).type;
  }

  [[nodiscard]] std::string made_anew(std::size_t variable) const {
    const std::string own = "@v" + std::to_string(variable);
    const std::string type = type_of(variable);
    return own + (is_cxx_ ? " = new " + type + "();" : " = calloc(1, sizeof(" + type + "));");
  }

  void set_up(std::size_t variable) {
    const std::string number = std::to_string(variable);
    const Home home = plan_.variables[variable].home;
    if (home == Home::heap) text_ += "  " + made_anew(variable) + "\n";
    if (home == Home::main_stack)
      text_ += "  " + type_of(variable) + " own" + number + (is_cxx_ ? "{}" : " = {0}") +
               ";\n  @v" + number + " = &own" + number + ";\n";
  }

  /// Values that stay in registers, in the frame, or behind a pointer into it, or that only a
  /// handler reads, while the thread is suspended.
  void write_body(std::size_t thread) {
    const unsigned kept = plan_.keepsakes >> 3 * thread & 7U;
    const int count = kept == 1 || kept == 2 || kept == 3 ? 8 : 0;
    std::string checks;
    for (int i = 1; i <= count; ++i) {
      text_ += "  long k" + std::to_string(i) + " = opaque(" + std::to_string(i) + ");\n";
      checks += "  assert(k" + std::to_string(i) + " == " + std::to_string(i) + ");\n";
    }
    if (kept == 4) {
      text_ +=
          "  long behind = opaque(9);\n  use(*(volatile long *)&behind);\n  long *through = "
          "pointer(&behind);\n";
      checks = "  assert(*through == 9);\n";
    }
    const bool is_caught = kept == 3 && is_cxx_;
    if (is_caught) text_ += "  try {\n";
    for (const Operation& operation : plan_.threads[thread])
      text_ += "  " + statement(operation, thread) + "\n";
    text_ += is_caught ? "  throw_one();\n  } catch (int) {\n" + checks + "  }\n" : checks;
  }

  std::string statement(const Operation& operation, std::size_t thread) {
    const std::string object = std::to_string(operation.object);
    const bool is_relaxed = operation.style % 2 == 1;
    // The C library's calls and the C++ library's objects start threads in different ways.
    const bool is_object = is_cxx_ && (plan_.keepsakes >> 12U & 1U) != 0;
    const std::string handle = "t" + object;
    switch (operation.act) {
      case Act::read:
      case Act::write:
        return access(operation, thread);
      case Act::renew:
        return "{ " + std::string(is_cxx_ ? "delete @v" + object : "free(@v" + object + ")") +
               "; " + made_anew(operation.object) + " }";
      case Act::lock:
        return "pthread_mutex_lock(&@lock[" + object + "]);";
      case Act::unlock:
        return "pthread_mutex_unlock(&@lock[" + object + "]);";
      case Act::post:
        return "sem_post(&@ready[" + object + "]);";
      case Act::wait:
        return "sem_wait(&@ready[" + object + "]);";
      case Act::spawn:
        return is_object ? "auto *" + handle + " = new std::thread(@thread" + object + ", nullptr);"
                         : "pthread_t " + handle + "; pthread_create(&" + handle + ", 0, @thread" +
                               object + ", 0);";
      case Act::join:
        return is_object ? handle + "->join();" : "pthread_join(" + handle + ", 0);";
      case Act::detach:
        return is_object ? handle + "->detach();" : "pthread_detach(" + handle + ");";
      case Act::raise:
        return "__atomic_store_n(&@flag[" + object + "], 1, __ATOMIC_" +
               (is_relaxed ? "RELAXED" : "RELEASE") + ");";
      case Act::if_raised:
        return "if (__atomic_load_n(&@flag[" + object + "], __ATOMIC_" +
               (is_relaxed ? "RELAXED" : "ACQUIRE") + "))";
      case Act::scratch:
        break;
    }
    return "{ char *s = (char *)malloc(" + std::to_string(8 << operation.style % 4) +
           "); format(s, \"%d\", 1); free(s); }";
  }

  std::string access(const Operation& operation, std::size_t thread) {
    const Variable& variable = plan_.variables[operation.object];
    const Phrases& phrases = phrases_of(variable.sort);
    const Ways& ways = operation.act == Act::read ? phrases.reads : phrases.writes;
    std::string text = ways[operation.style % ways.size()];
    // Assembly does not race with assembly, which the oracle does not know. So one thread has it
    // all.
    if (thread != 0 && text.find("__asm__") != std::string::npos) text = ways.front();
    const std::string own = "@v" + std::to_string(operation.object);
    rouse::core::replace_all(text, "$", variable.home == Home::global ? own : "(*" + own + ")");
    return text;
  }

  const Plan& plan_;
  std::string name_;
  bool is_cxx_;
  std::string text_;
};

}  // namespace

std::string source_of(const Plan& plan, const std::string& name, bool is_cxx) {
  return Writer(plan, name, is_cxx).write();
}

std::string prelude() {
  return R"(#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#ifdef __cplusplus
#include <list>
#include <map>
#include <mutex>
#include <sstream>
#include <thread>
#endif
#define APART __attribute__((noinline, weak))
struct text { char s[24]; };
struct record { long parts[6]; };
APART void use(long value) {}
APART long opaque(long value) { return value; }
APART long *pointer(long *place) { return place; }
APART long sum(struct record r) { return r.parts[0] + r.parts[3]; }
APART struct record record_of(long value) { struct record r = {{value, 0, 0, value}}; return r; }
APART void format(char *to, const char *how, ...) {
  va_list rest;
  va_start(rest, how);
  vsprintf(to, how, rest);
  va_end(rest);
}
#ifdef __cplusplus
APART void throw_one() { throw 1; }
#endif
)";
}

}  // namespace generated
