// Edits to how a thread waits: in a loop, and for a condition.

#include <algorithm>

#include "explorer/repair/scene.hpp"

namespace rouse::repair {
namespace {

bool has_predicate(const Operation& wait) {
  const core::Tokens& tokens = wait.statement->file->tokens;
  std::size_t commas = 0;
  for (std::size_t at = wait.name + 2; at < wait.last; at = std::max(at, tokens.partner(at)) + 1) {
    if (tokens[at].text == "[" && tokens[at - 1].is_one_of({"(", ","})) return true;
    commas += tokens[at].text == "," ? 1 : 0;
  }
  return wait.is_method() && wait.function() == "wait" && commas > 0;
}

/// The branch or loop that decides whether the statement runs.
const Statement* guard_of(const Statement& statement) {
  const Statement* outer = statement.parent;
  while (outer != nullptr && outer->head == 0) outer = outer->parent;
  return outer;
}

/// The test that leaves a loop when a wait whose status is kept has failed or timed out.
std::string way_out_after(const Statement& waiting) {
  const Operation wait = operation_of(waiting);
  if (wait.kind != Operation::Kind::wait || wait.is_method() ||
      waiting.token(wait.first - 1).text != "=")
    return "";
  const std::string success = wait.function().starts_with("cnd_") ? "thrd_success" : "0";
  return "if (" + waiting.token(wait.first - 2).text + " != " + success + ") break;";
}

/// Puts a waiting statement in a `while` loop. `test` includes its brackets.
Editor with_loop(const Statement& waiting, const std::string& test) {
  Editor editor(*waiting.file);
  const std::string way_out = way_out_after(waiting);
  if (way_out.empty())
    return editor.respell(waiting.first, waiting.first, "while " + test + " " + waiting.keyword());
  return editor.respell(waiting.first, waiting.last,
                        editor.compound(waiting, "while " + test, {waiting.text(), way_out}));
}

/// `if (++arrived < n) wait` must count once, and test without counting from then on.
void propose_recheck_of_count(Scene& scene, const Statement& branch, const Statement& waiting,
                              int cost, const std::string& why) {
  const std::string& step = branch.token(branch.head + 1).text;
  const Outline& file = *branch.file;
  std::string test = branch.children.front()->holds(waiting)
                         ? file.spelling(branch.head + 1, file.tokens.partner(branch.head) - 1)
                         : branch.opposite_test();
  Editor editor(file);
  if (step != "++" && step != "--") {
    if (branch.children.size() > 1 || test.find("++") != std::string::npos ||
        test.find("--") != std::string::npos)
      return;
    return scene.propose(editor.respell(branch.first, branch.first, "while"), branch, cost,
                         "change if to while", why);
  }
  test.erase(test.find(step), 2);
  scene.propose(with_loop(waiting, "(" + test + ")"), waiting, cost,
                "wait in a loop while (" + test + ")", why);
}

void propose_loop(Scene& scene, const Statement& waiting, int cost) {
  const Statement* branch = guard_of(waiting);
  if (branch == nullptr || branch->kind != Statement::Kind::branch || is_assertion(*branch)) return;
  const bool fits = scene.bug.diagnosis == core::ReasonKind::stolen_wakeup ||
                    scene.bug.diagnosis == core::ReasonKind::unchecked_spurious_wakeup;
  cost += (fits ? 0 : scene.is_stuck() ? 5 : 2) + std::min(scene.distance(*branch), 2);
  const std::size_t close = branch->file->tokens.partner(branch->head);
  const std::string why =
      "A woken thread may find its condition false: another can get the lock "
      "first, and a wait can end with no signal. The loop looks again.";
  Editor editor(*branch->file);
  editor.respell(branch->first, branch->first, "while");
  if (const std::string way_out = way_out_after(waiting);
      !way_out.empty() && waiting.later_siblings().empty())
    editor.put_after(waiting, way_out);
  if (has_effects(*branch)) return propose_recheck_of_count(scene, *branch, waiting, cost, why);
  if (branch->children.size() == 1) scene.propose(editor, *branch, cost, "change if to while", why);
  // A branch that does more than wait must still do the rest once.
  if (branch->children.front()->all().size() > 2 || branch->children.size() > 1) {
    const std::string head = branch->children.front()->holds(waiting)
                                 ? branch->file->spelling(branch->head, close)
                                 : "(" + branch->opposite_test() + ")";
    scene.propose(with_loop(waiting, head), waiting, cost + 1, "wait in a loop while " + head, why);
  }
}

/// The test on which a thread would wait for this statement's effect, such as `count == 0` for
/// `count++`. It is empty if the effect is not recognised.
std::string lack_of(const Statement& statement) {
  const Outline& file = *statement.file;
  if (statement.kind != Statement::Kind::simple || !statement.declared().empty()) return "";
  if (statement.keyword() == "++")
    return file.spelling(statement.first + 1, statement.last - 1) + " == 0";
  for (const std::size_t at : statement.own_tokens) {
    const core::Token& token = statement.token(at);
    std::string subject = file.spelling(statement.first, at - 1);
    if (token.is_one_of({"++", "+="})) return subject + " == 0";
    if (token.text == "=" && at + 2 == statement.last) {
      if (statement.token(at + 1).is_one_of({"false", "0"})) return subject;
      if (statement.token(at + 1).is_one_of({"true", "1"})) return "!" + subject;
    }
    if (token.is_one_of({"push", "push_back", "emplace", "emplace_back"}))
      return subject + "empty()";
  }
  return "";
}

void propose_condition(Scene& scene, const Operation& wait) {
  for (const Operation& signal : scene.operations()) {
    if (!signal.wakes() || signal.member() != wait.member()) continue;
    for (const Statement* news : signal.statement->body().all()) {
      const std::string lack = lack_of(*news);
      if (lack.empty() || news->first > signal.first) continue;
      const Statement& waiting = *wait.statement;
      scene.propose(
          with_loop(waiting, "(" + lack + ")"), waiting, 1 + scene.distance(waiting),
          "wait only while " + lack,
          "A condition variable remembers nothing: a signal that comes before the wait is "
          "lost, and a wait can end with none. The variable remembers.");
    }
  }
}

}  // namespace

Names awaited_names(const Scene& scene, const Operation& wait) {
  const Statement& statement = *wait.statement;
  const Outline& file = *statement.file;
  Names names;
  if (has_predicate(wait)) {
    names = file.names_in(wait.name + 2, wait.last);
  } else if (const Statement* guard = guard_of(statement)) {
    names = file.names_in(guard->head, file.tokens.partner(guard->head));
  }
  for (const Statement* body : scene.statements()) {
    const bool is_a_test = body->children.size() == 1 && body->children[0]->keyword() == "return";
    if (is_a_test && names.contains(body->name)) names.merge(body->names());
  }
  return names;
}

bool has_effects(const Statement& branch) {
  return std::any_of(branch.own_tokens.begin(), branch.own_tokens.end(), [&](std::size_t at) {
    const bool is_a_call = branch.token(at).is_name() && branch.token(at + 1).text == "(" &&
                           !branch.token(at).is_one_of({"empty", "size", "load", "full"});
    return is_a_call || branch.token(at).is_one_of({"++", "--", "=", "+=", "-="});
  });
}

bool changes(const Statement& statement, const Names& names) {
  const core::Tokens& tokens = statement.file->tokens;
  for (const std::size_t at : statement.own_tokens) {
    if (!names.contains(tokens[at].text) || tokens[at].text == statement.declared()) continue;
    const std::size_t next = tokens[at + 1].text == "[" ? tokens.partner(at + 1) + 1 : at + 1;
    const core::Token& before = tokens[statement.file->start_of_path(at) - 1];
    const bool calls_a_method =
        tokens[next].is_one_of({".", "->"}) && tokens[next + 2].text == "(" &&
        !tokens[next + 1].is_one_of({"empty", "size", "load", "front", "full"});
    const bool ends_its_path = !tokens[next].is_one_of({".", "->"});
    if (tokens[next].is_one_of({"=", "++", "--", "+=", "-=", "*=", "/=", "|=", "&=", "^="}) ||
        calls_a_method || (ends_its_path && before.is_one_of({"++", "--", "&"})))
      return operation_of(statement).kind == Operation::Kind::none;
  }
  return false;
}

void propose_rechecks(Scene& scene) {
  for (const Operation& wait : scene.operations()) {
    if (wait.kind != Operation::Kind::wait || has_predicate(wait) ||
        wait.statement->kind != Statement::Kind::simple)
      continue;
    // A loop around a timed wait would take its timeout away, unless it looks at the status.
    const bool is_timed =
        !wait.function().ends_with("wait") || wait.function().ends_with("timedwait");
    if (is_timed && way_out_after(*wait.statement).empty()) continue;
    const Statement* guard = guard_of(*wait.statement);
    propose_loop(scene, *wait.statement, 0);
    if (guard == nullptr) {
      for (const Statement* caller : scene.callers_of(wait.statement->body()))
        propose_loop(scene, *caller, 1);
    }
    const std::vector<Operation> held = held_at(*wait.statement);
    if (guard == nullptr || (!held.empty() && guard->holds(*held.front().statement)))
      propose_condition(scene, wait);
  }
}

}  // namespace rouse::repair
