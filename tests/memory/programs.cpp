#include "programs.hpp"

#include <array>

#include "core/base/text.hpp"
#include "generated/plan.hpp"

namespace memory_errors {
namespace {

struct Shape {
  const char* name;
  /// Functions, and then the statements that use them. `P` is the array, `T` its element, `N` its
  /// length, `K` a number that the compiler cannot know, and `@` the number of the case.
  const char* functions;
  const char* statements;
};

constexpr std::array storages{
    Shape{"local", "", "T low[3]; T P[N]; T high[5]; keep(low); keep(high);"},
    Shape{"global", "T low@[3], array@[N], high@[5];",
          "keep(low@); keep(high@);\n#define P array@\n"},
    Shape{"static", "", "static T P[N];"},
    Shape{"heap", "", "T* P = held = malloc(N * sizeof(T));"},
};

/// With K as N, each is right and uses the last element.
constexpr std::array overruns{
    Shape{"index", "", "P[K - 1] = 1;"},
    Shape{"read", "", "sink = P[K - 1];"},
    Shape{"index before", "", "P[N - K] = 1;"},
    Shape{"pointer", "APART void f@(T* p, int i) { p[i] = 1; }", "f@(P, K - 1);"},
    Shape{"pointer read", "APART T f@(const T* p, size_t i) { return *(p + i); }",
          "sink = f@(P, K - 1);"},
    Shape{"pointer before", "APART void f@(T* p, int i) { p[i] = 1; }", "f@(P, N - K);"},
    Shape{"inlined pointer", "static inline void f@(T* p, int i) { p[i] = 1; }", "f@(P, K - 1);"},
    Shape{"loop", "APART void f@(T* p, int n) { for (int i = 0; i < n; ++i) p[i] = i; }",
          "f@(P, K);"},
    Shape{"loop that prints",
          "APART void f@(T* p, int n) { for (int i = 0; i < n; ++i) printf(\"%d\", (int)p[i]); }",
          "f@(P, K);"},
    Shape{"walk", "APART void f@(T* p, int n) { while (n-- > 0) *p++ = n; }", "f@(P, K);"},
    Shape{"walk to end", "APART void f@(T* p, T* end) { for (; p != end; ++p) sink += *p; }",
          "f@(P, P + K);"},
    Shape{"through member",
          "struct s@ { T* p; int n; }; APART void f@(struct s@* s) { s->p[s->n++] = 1; }",
          "struct s@ s = {P, K - 1}; f@(&s);"},
    Shape{"ring", "APART void f@(T* p, int i, int n) { p[i % n] = 1; }", "f@(P, 2 * K - 1, K);"},
    Shape{"memset", "", "memset(P, 1, K * sizeof(T));"},
    Shape{"memcpy to", "", "memcpy(P, zeros, K * sizeof(T));"},
    Shape{"memcpy from", "", "memcpy(zeros, P, K * sizeof(T));"},
};

/// Each uses the element K.
constexpr std::array uses{
    Shape{"branch", "APART void f@(const T* p) { if (*p > 3) puts(\"more\"); }", "f@(P + K);"},
    Shape{"loop bound",
          "APART void f@(const T* p) { for (int i = 0; i < *p && i < 3; ++i) puts(\"again\"); }",
          "f@(P + K);"},
    Shape{"sum", "APART void f@(const T* p) { if (*p + sink > 3) puts(\"more\"); }", "f@(P + K);"},
    Shape{"copy", "APART void f@(const T* p) { if (*p != 1) puts(\"other\"); }",
          "T copy[N]; memcpy(copy, P, sizeof copy); f@(copy + K);"},
    Shape{"result", "APART T f@(const T* p) { return *p; }",
          "if (f@(P + K) == 7) puts(\"seven\");"},
    Shape{"as index", "APART void f@(const T* p) { sink = zeros[(long)*p]; }", "f@(P + K);"},
};

/// With K as 0, each just fits.
constexpr std::array overflows{
    Shape{"add", "", "int x = INT_MAX - N; keep(&x); sink = x + (N + K);"},
    Shape{"subtract", "", "long x = LONG_MIN + N; keep(&x); sink = x - (N + K);"},
    Shape{"multiply", "", "int x = INT_MAX / N; keep(&x); sink = (x + K) * N;"},
    Shape{"negate", "", "int x = -INT_MAX; keep(&x); x -= K; keep(&x); x = -x; sink = x;"},
};

constexpr const char* prelude = R"(#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define APART __attribute__((noinline)) static
volatile int unknown;
volatile long sink;
void* volatile held;
long zeros[64];
APART void keep(void* p) { held = p; __asm__ volatile("" ::: "memory"); }
)";

class CaseWriter {
 public:
  CaseWriter(generated::Dice& dice, int number) : dice_(dice), number_(number) {}

  Case write(std::string& source) {
    const int family = dice_.below(8);
    family < 5 ? overrun() : family < 7 ? unwritten() : overflow();
    std::string text = "#define T " + type_ + "\n#define N " + std::to_string(length_) +
                       "\n#define K (unknown + " + std::to_string(number_used_) + ")\n" +
                       functions_ + "APART void case@(void) {\n" + statements_ +
                       "}\n#undef T\n#undef N\n#undef K\n#undef P\n";
    rouse::core::replace_all(text, "@", std::to_string(number_));
    source += text;
    return {type_ + kind_, is_faulty_,
            kind_.ends_with("pointer before") || kind_.ends_with("local, inlined pointer") ||
                (type_ == "unsigned" && kind_.ends_with("sum")),
            family == 7};
  }

 private:
  void add(const Shape& shape) {
    kind_ += std::string(", ") + shape.name;
    functions_ += std::string(shape.functions) + "\n";
    statements_ += std::string(shape.statements) + "\n";
  }

  void overrun() {
    type_ = dice_.pick(std::array{"char", "short", "int", "long", "double"});
    add(storages[dice_.below(storages.size())]);
    statements_ += "memset(P, 0, N * sizeof(T)); keep(P);\n";
    add(overruns[dice_.below(overruns.size())]);
    // Or the optimiser would drop the access, and only the audit could find it.
    statements_ += "keep(P);\n";
    number_used_ = length_ + (is_faulty_ ? 1 : 0);
  }

  void unwritten() {
    type_ = dice_.pick(std::array{"int", "unsigned", "long", "double"});
    add(dice_.one_in(2) ? storages.front() : storages.back());
    const int gap = dice_.below(length_);
    statements_ += "for (int i = 0; i < N; ++i) if (i != unknown + " + std::to_string(gap) +
                   ") P[i] = 1;\nkeep(P);\n";
    add(uses[dice_.below(uses.size())]);
    number_used_ = is_faulty_ ? gap : (gap + 1) % length_;
  }

  void overflow() {
    add(overflows[dice_.below(overflows.size())]);
    number_used_ = is_faulty_ ? 1 : 0;
  }

  generated::Dice& dice_;
  int number_;
  bool is_faulty_ = dice_.one_in(2);
  int length_ = 2 + dice_.below(15);
  int number_used_ = 0;
  std::string type_ = "int";
  std::string kind_;
  std::string functions_;
  std::string statements_;
};

}  // namespace

Batch make_batch(int seed, int count) {
  generated::Dice dice(seed);
  Batch batch{prelude, {}};
  std::string calls;
  for (int number = 0; number < count; ++number) {
    batch.cases.push_back(CaseWriter(dice, number).write(batch.source));
    calls += "case" + std::to_string(number) + ", ";
  }
  batch.source += "void (*const cases[])(void) = {" + calls +
                  "};\nint main(int count, char** words) { cases[atoi(words[1])](); }\n";
  return batch;
}

}  // namespace memory_errors
