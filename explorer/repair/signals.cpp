// Edits that wake a thread which sleeps for ever.

#include <algorithm>
#include <functional>

#include "explorer/repair/scene.hpp"

namespace rouse::repair {
namespace {

constexpr const char* every_waiter_looks =
    "A signal wakes one waiter, although several may be able to go on, and it may pick one that "
    "cannot. After a broadcast each looks for itself.";

/// The branch around a statement, if it decides nothing else.
const Statement* sole_branch_of(const Statement& statement) {
  const Statement* outer = statement.parent;
  if (outer != nullptr && outer->kind == Statement::Kind::block && outer->children.size() == 1)
    outer = outer->parent;
  if (outer == nullptr || outer->kind != Statement::Kind::branch || outer->children.size() > 1)
    return nullptr;
  return outer;
}

/// Whether the branch's only effect is to count, as in `if (--readers == 1)`.
bool only_counts(const Statement& branch) {
  const std::size_t close = branch.file->tokens.partner(branch.head);
  const std::size_t path = branch.file->start_of_path(close - 3);
  return branch.token(branch.head + 1).is_one_of({"++", "--"}) && path == branch.head + 2 &&
         branch.token(close - 2).is_one_of({"==", "<", ">", "<=", ">="});
}

void propose_always(Scene& scene, const Operation& signal, int cost) {
  const Statement& statement = *signal.statement;
  const Statement* branch = sole_branch_of(statement);
  Editor editor(*statement.file);
  if (branch != nullptr && !has_effects(*branch)) {
    editor.remove(*branch).put_before(*branch, statement.text());
  } else if (branch != nullptr && only_counts(*branch)) {
    const std::size_t close = statement.file->tokens.partner(branch->head);
    editor.remove(*branch).put_before(*branch,
                                      statement.file->spelling(branch->head + 1, close - 3) + ";");
    editor.put_before(*branch, statement.text());
  } else {
    branch = statement.parent;
    while (branch != nullptr && branch->kind == Statement::Kind::block) branch = branch->parent;
    if (branch == nullptr || branch->kind != Statement::Kind::branch ||
        sole_branch_of(statement) != nullptr)
      return;
    editor.move_after(statement, *branch);
    ++cost;
  }
  scene.propose(editor, *branch, cost, "signal " + signal.key() + " every time",
                "The test skips the signal in a state in which a thread waits for it. A signal too "
                "many does no harm to a waiter that looks again.");
}

/// One signal cannot pick among threads that wait for different things.
bool has_several_waits(const Scene& scene, const Operation& wait) {
  return std::ranges::count_if(scene.operations(), [&](const Operation& other) {
           return other.kind == Operation::Kind::wait && other.member() == wait.member();
         }) > 1;
}

/// The function that wakes the waiters of this operation's condition. A program's own wrappers may
/// lack it, and then it is that of POSIX.
std::string known_waker(const Scene& scene, const Operation& operation, bool wakes_all) {
  std::string name = operation.waker(wakes_all);
  const bool is_known = operation.is_method() || name.starts_with("cnd_") ||
                        std::ranges::any_of(scene.files(), [&](const auto& file) {
                          return file->text.find(name) != std::string::npos;
                        });
  if (is_known) return name;
  return wakes_all ? "pthread_cond_broadcast" : "pthread_cond_signal";
}

/// Where threads wait on one condition for different things, any of its signals can go astray, even
/// if this workload shows that for only one.
void propose_broadcasts(Scene& scene, const Operation& wait) {
  Editor editor(*wait.statement->file);
  Statements changed;
  for (const Operation& signal : scene.operations()) {
    if (signal.kind != Operation::Kind::signal || signal.member() != wait.member() ||
        signal.statement->file != &editor.file() || is_assertion(*signal.statement))
      continue;
    editor.respell(signal.name, signal.name, known_waker(scene, signal, true));
    changed.push_back(signal.statement);
  }
  if (changed.size() > 1)
    scene.propose(editor, *changed.front(), has_several_waits(scene, wait) ? 0 : 4,
                  "change every signal of " + wait.member() + " to a broadcast",
                  every_waiter_looks);
}

void propose_for_signals(Scene& scene, const Operation& wait) {
  for (const Operation& signal : scene.operations()) {
    if (!signal.wakes() || is_assertion(*signal.statement)) continue;
    const Statement& statement = *signal.statement;
    const int cost = std::min(scene.distance(statement), 3);
    const bool is_its_own = signal.member() == wait.member();
    if (signal.kind == Operation::Kind::signal) {
      const std::string broadcast = known_waker(scene, signal, true);
      scene.propose(Editor(*statement.file).respell(signal.name, signal.name, broadcast), statement,
                    cost + (is_its_own ? 0 : 6), "change " + signal.function() + " to " + broadcast,
                    every_waiter_looks);
    }
    if (is_its_own && signal.stands_alone()) propose_always(scene, signal, cost + 1);
    for (std::size_t at = signal.object_first; !is_its_own && at <= signal.object_last; ++at) {
      if (statement.token(at).text != signal.member()) continue;
      scene.propose(Editor(*statement.file).respell(at, at, wait.member()), statement, cost + 3,
                    "signal " + wait.member() + " in place of " + signal.member(),
                    "The thread that can go on after this change sleeps on the other condition.");
    }
  }
}

std::string call_that_wakes(const Scene& scene, const Operation& wait, bool wakes_all) {
  const std::string function = known_waker(scene, wait, wakes_all);
  return wait.is_method()
             ? wait.object() + wait.statement->token(wait.name - 1).text + function + "();"
             : function + "(" + wait.object() + ");";
}

bool is_followed_by_signal(const Statement& statement, const Operation& wait) {
  const Statements later = statement.later_siblings();
  return std::any_of(later.begin(), later.end(), [&](const Statement* next) {
    const Operation operation = operation_of(*next);
    return operation.wakes() && operation.member() == wait.member();
  });
}

/// The last statement of the same critical section. A new signal goes after it, because under
/// Hoare's discipline a signal hands the lock over.
const Statement& end_of_change(const Statement& statement) {
  const Statement* last = &statement;
  if (held_at(statement).empty()) return statement;
  for (const Statement* next : statement.later_siblings()) {
    const Statements all = next->all();
    if (synchronises(*next) ||
        std::any_of(all.begin(), all.end(), std::mem_fn(&Statement::is_exit)))
      break;
    last = next;
  }
  return *last;
}

void propose_added_signal(Scene& scene, const Operation& wait, const Statement& place, int cost,
                          const std::string& why) {
  const bool is_shared = has_several_waits(scene, wait);
  for (const bool wakes_all : {false, true}) {
    for (const std::string& call :
         scene.spellings_at(place, wait.key(), call_that_wakes(scene, wait, wakes_all))) {
      Editor editor(*place.file);
      place.is_exit() ? editor.put_before(place, call)
                      : editor.put_after(end_of_change(place), call);
      scene.propose(editor, place, cost + (wakes_all == is_shared ? 0 : 1),
                    "add " + call.substr(0, call.size() - 1), why);
    }
  }
}

void propose_missing_signals(Scene& scene, const Operation& wait) {
  const Names awaited = awaited_names(scene, wait);
  const Statement& own_body = wait.statement->body();
  for (const Statement* statement : scene.statements()) {
    if (statement->kind != Statement::Kind::simple || !changes(*statement, awaited) ||
        is_followed_by_signal(*statement, wait))
      continue;
    const int cost = scene.distance(*statement) + (own_body.holds(*statement) ? 3 : 0);
    propose_added_signal(
        scene, wait, *statement, cost,
        "This changes what a thread waits for on " + wait.member() + ", and nothing told it.");
  }
  const Statement* loop = wait.statement;
  while (loop->parent != nullptr && loop->kind != Statement::Kind::loop) loop = loop->parent;
  propose_added_signal(
      scene, wait, loop->parent != nullptr ? *loop : *wait.statement, 6,
      "This waiter can use up a signal and leave the condition true, so it passes the signal on.");
}

void propose_missing_post(Scene& scene, const Operation& take) {
  const auto is_its_post = [&](const Operation& other) {
    return other.kind == Operation::Kind::give && other.member() == take.member();
  };
  const std::vector<Operation>& all = scene.operations();
  // A further post could also make a semaphore guard nothing, so only a lack of any is mended.
  if (std::any_of(all.begin(), all.end(), is_its_post)) return;
  for (const Statement* block : scene.statements()) {
    if (block->kind != Statement::Kind::block || block->children.empty() ||
        &block->body() == &take.statement->body() ||
        (block->parent != nullptr && block->parent->kind != Statement::Kind::loop))
      continue;
    const Statement& last = *block->children.back();
    const bool is_in_step = std::any_of(
        block->children.begin(), block->children.end(),
        [](const Statement* each) { return operation_of(*each).kind == Operation::Kind::take; });
    for (const std::string& call : scene.spellings_at(last, take.key(), take.release())) {
      Editor editor(*last.file);
      last.is_exit() ? editor.put_before(last, call) : editor.put_after(last, call);
      scene.propose(editor, last, (is_in_step ? 2 : 5) + scene.distance(*block),
                    "add " + call.substr(0, call.size() - 1),
                    "A thread waits on " + take.member() + ", and nothing ever posted it.");
    }
  }
}

}  // namespace

void propose_signals(Scene& scene) {
  if (!scene.is_stuck()) return;
  for (const Operation& wait : scene.operations()) {
    if (!scene.is_hot(*wait.statement)) continue;
    if (wait.kind == Operation::Kind::take) propose_missing_post(scene, wait);
    if (wait.kind != Operation::Kind::wait) continue;
    propose_broadcasts(scene, wait);
    propose_for_signals(scene, wait);
    propose_missing_signals(scene, wait);
  }
}

}  // namespace rouse::repair
