#include "rewrites.hpp"

#include <algorithm>
#include <array>

#include "core/base/text.hpp"
#include "syntax.hpp"

namespace respelled {
namespace {

using rouse::core::Token;

/// `while (test) body`, or a `for` that has nothing but a test.
struct PlainLoop {
  Span head;
  std::string test;
  Span body;
};

bool is_call(const Syntax& code, Span statement) {
  const Token& name = code.tokens[statement.first];
  return name.is_name() && name.text != "return" && code.tokens[statement.first + 1].text == "(" &&
         code.tokens.partner(statement.first + 1) + 1 == statement.last &&
         !name.is_one_of({"while", "for", "if"});
}

/// Such a call returns 0 unless it is misused, which is a bug before it returns.
bool never_fails(const Token& name) {
  return name.is_one_of({"pthread_mutex_lock",
                         "pthread_mutex_unlock",
                         "pthread_cond_wait",
                         "pthread_cond_signal",
                         "pthread_cond_broadcast",
                         "pthread_create",
                         "pthread_join",
                         "pthread_detach",
                         "pthread_rwlock_rdlock",
                         "pthread_rwlock_wrlock",
                         "pthread_rwlock_unlock",
                         "sem_init",
                         "sem_post",
                         "sem_wait",
                         "sched_yield",
                         "usleep",
                         "mtx_lock",
                         "mtx_unlock",
                         "cnd_wait",
                         "cnd_signal",
                         "cnd_broadcast"});
}

/// The `break`s or `continue`s of a loop.
std::vector<Span> jumps_of(const Syntax& code, std::size_t loop, const std::string& word) {
  std::vector<Span> jumps;
  for (const Statement& statement : code.statements()) {
    if (statement.loop == loop && code.tokens[statement.whole.first].text == word)
      jumps.push_back(statement.whole);
  }
  return jumps;
}

/// Whether it has a `break` or a `continue` of a loop around it.
bool jumps_out(const Syntax& code, Span span) {
  return std::ranges::any_of(code.statements(), [&](const Statement& inner) {
    return inner.whole.first >= span.first && inner.whole.last <= span.last &&
           inner.loop < span.first &&
           code.tokens[inner.whole.first].is_one_of({"break", "continue"});
  });
}

std::optional<PlainLoop> plain_loop(const Syntax& code, Span statement) {
  const std::string& keyword = code.tokens[statement.first].text;
  const std::size_t close = code.tokens.partner(statement.first + 1);
  Span test{statement.first + 2, close - 1};
  if (keyword == "for" && code.tokens[test.first].text == ";" &&
      code.tokens[test.last].text == ";") {
    test = {test.first + 1, test.last - 1};
  } else if (keyword != "while") {
    return std::nullopt;
  }
  // It may declare a variable.
  if (!code.find(test, {"="}).empty()) return std::nullopt;
  return PlainLoop{{statement.first, close},
                   test.first <= test.last ? code.text_of(test) : "1",
                   {close + 1, statement.last}};
}

class Rewriter {
 public:
  Rewriter(generated::Dice& dice, std::string source, std::string prefix)
      : dice_(dice), made_{"", std::move(source)}, prefix_(std::move(prefix)) {}

  Rewritten run() {
    const std::string original = made_.source;
    // What has gone into a macro cannot be rewritten further, so macros come last.
    for (const Way way : {&Rewriter::check_error, &Rewriter::unfold_for, &Rewriter::name_forever,
                          &Rewriter::reshape_loop, &Rewriter::name_bounds, &Rewriter::mention_words,
                          &Rewriter::hide_in_macro}) {
      if (dice_.one_in(2)) apply(way, 1 + dice_.below(3));
    }
    if (made_.source == original) apply(&Rewriter::mention_words, 1);
    return made_;
  }

 private:
  using Way = void (Rewriter::*)(Syntax&, const Statement&);

  void apply(Way way, int one_in) {
    Syntax code(made_.source);
    hidden_until_ = 0;
    for (const Statement& statement : code.statements()) {
      if (statement.whole.first >= hidden_until_ && dice_.one_in(one_in))
        (this->*way)(code, statement);
    }
    made_.source = code.changed();
  }

  std::string new_name(const std::string& stem) {
    return prefix_ + stem + "_" + std::to_string(names_++);
  }

  std::string macro_for(const std::string& stem, const std::string& text) {
    std::string name = new_name(stem);
    made_.definitions += "#define " + name + " " + text + "\n";
    return name;
  }

  std::string constant_for(const std::string& number) {
    if (dice_.one_in(3)) return macro_for("NUMBER", number);
    std::string name = new_name("number");
    made_.definitions += dice_.one_in(2) ? "static const int " + name + " = " + number + ";\n"
                                         : "enum { " + name + " = " + number + " };\n";
    return name;
  }

  std::string reaction_to_error(const Statement& statement) {
    if (statement.loop && dice_.one_in(3)) return "break;";
    if (!statement.way_to_return.empty() && dice_.one_in(3)) return statement.way_to_return;
    return dice_.pick(std::array{"exit(1);", "exit(EXIT_FAILURE);", "abort();"});
  }

  void check_error(Syntax& code, const Statement& statement) {
    const Token& name = code.tokens[statement.whole.first];
    if (!is_call(code, statement.whole) || !never_fails(name)) return;
    const std::string call = code.text_of({statement.whole.first, statement.whole.last - 1});
    const std::string failed = dice_.pick(std::array{" != 0", "", " < 0", " == -1"});
    const std::string reaction =
        "{ perror(\"" + name.text + "\"); " + reaction_to_error(statement) + " }";
    const std::string kept = "int status = " + call + "; ";
    const std::array checks{"if (" + call + failed + ") " + reaction,
                            kept + "if (status" + failed + ") " + reaction,
                            kept + "assert(status == 0);"};
    code.replace(statement.whole, "{ " + checks[dice_.below(checks.size())] + " }");
  }

  /// `for (start; test; step) body` becomes a `while`.
  void unfold_for(Syntax& code, const Statement& statement) {
    const auto [first, last] = statement.whole;
    if (code.tokens[first].text != "for" || !jumps_of(code, first, "continue").empty()) return;
    const std::size_t close = code.tokens.partner(first + 1);
    const std::vector<std::size_t> ends = code.find({first + 2, close - 1}, {";"});
    if (ends.size() != 2) return;
    const std::string test = code.text_of({ends[0] + 1, ends[1] - 1});
    code.replace({first, close}, "{ " + code.text_of({first + 2, ends[0]}) + " while (" +
                                     (test.empty() ? "1" : test) + ")");
    code.surround({close + 1, last}, "{ ", " " + code.text_of({ends[1] + 1, close - 1}) + "; } }");
  }

  void name_forever(Syntax& code, const Statement& statement) {
    const std::optional<PlainLoop> loop = plain_loop(code, statement.whole);
    if (loop && (loop->test == "1" || loop->test == "true"))
      code.replace(loop->head, "while (" + constant_for("1") + ")");
  }

  void reshape_loop(Syntax& code, const Statement& statement) {
    const std::optional<PlainLoop> loop = plain_loop(code, statement.whole);
    if (!loop) return;
    const auto write = [&](const std::string& head, const std::string& tail) {
      code.replace(loop->head, head);
      code.surround(loop->body, "", tail);
    };
    const bool is_forever = loop->test == "1";
    const std::string guard = is_forever ? "" : "if (" + loop->test + ") ";
    switch (dice_.below(4)) {
      case 0:
        return write(is_forever ? "for (;;)" : "for (; " + loop->test + ";)", "");
      case 1:
        return write("{ " + guard + "do", " while (" + loop->test + "); }");
      case 2:
        return write("for (;;) { if (!(" + loop->test + ")) break;", " }");
      default:
        const std::string again = new_name("again");
        const std::string done = new_name("done");
        const std::vector<Span> breaks = jumps_of(code, loop->head.first, "break");
        for (const Span jump : breaks) code.replace(jump, "goto " + done + ";");
        for (const Span jump : jumps_of(code, loop->head.first, "continue"))
          code.replace(jump, "goto " + again + ";");
        write("{ " + again + ": " + guard + "{",
              " goto " + again + "; } " + (breaks.empty() ? "" : done + ":; ") + "}");
    }
  }

  /// A 0 may be a null pointer, for which no variable can stand.
  void name_bounds(Syntax& code, const Statement& statement) {
    const std::size_t first = statement.whole.first;
    if (!code.tokens[first].is_one_of({"if", "while", "for", "assert"})) return;
    for (std::size_t at = first + 2; at < code.tokens.partner(first + 1); ++at) {
      const std::string& number = code.tokens[at].text;
      if (number != "0" && number.find_first_not_of("0123456789") == std::string::npos &&
          code.tokens[at - 1].is_one_of({"<", "<=", ">", ">=", "==", "!="}) &&
          code.tokens[at + 1].is_one_of({")", ";", "&&", "||"}))
        code.replace({at, at}, constant_for(number));
    }
  }

  void hide_test(Syntax& code, std::size_t keyword) {
    const Span head{keyword, code.tokens.partner(keyword + 1)};
    const Span hidden = dice_.one_in(3) ? head : Span{keyword + 2, head.last - 1};
    code.replace(hidden, macro_for("TEST", code.text_of(hidden)));
  }

  void hide_in_macro(Syntax& code, const Statement& statement) {
    const Span whole = statement.whole;
    const bool has_test = code.tokens[whole.first].is_one_of({"if", "while", "for"});
    if (has_test && dice_.one_in(2)) return hide_test(code, whole.first);
    const bool can_be_wrapped = (has_test || is_call(code, whole)) && !jumps_out(code, whole);
    if (can_be_wrapped && dice_.one_in(2)) {
      const std::string name = new_name("RUN");
      made_.definitions += "#define " + name + "(...) do { __VA_ARGS__ } while (0)\n";
      return code.surround(whole, name + "(", ");");
    }
    const std::string text = code.text_of(whole);
    code.replace(whole, can_be_wrapped ? macro_for("STEP", "do { " + text + " } while (0)") + ";"
                                       : macro_for("STEP", text));
    hidden_until_ = whole.last + 1;
  }

  void mention_words(Syntax& code, const Statement& statement) {
    const std::string words = dice_.pick(std::array{
        "__sync_fetch_and_add(&count, 1);", "__sync_synchronize();", "asm volatile (nop);",
        "__attribute__((no_sanitize(thread)))", "no_sanitize_thread", "break;", "while (1) {",
        "for (;;)", "} return 0; exit(0);"});
    if (statement.is_in_block && dice_.one_in(3)) {
      code.surround(statement.whole, "(void)\"" + words + "\"; ", "");
    } else if (dice_.one_in(2)) {
      code.surround(statement.whole, "/* " + words + " */ ", "");
    } else {
      code.surround(statement.whole, "", "  // " + words + "\n");
    }
  }

  generated::Dice& dice_;
  Rewritten made_;
  std::string prefix_;
  int names_ = 0;
  /// The end of the statement that last went into a macro.
  std::size_t hidden_until_ = 0;
};

}  // namespace

Rewritten rewrite(generated::Dice& dice, const std::string& source, const std::string& prefix) {
  return Rewriter(dice, source, prefix).run();
}

}  // namespace respelled
