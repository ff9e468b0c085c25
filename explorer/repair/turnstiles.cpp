// Edits that stop newcomers from overtaking a thread that starves. All enter through a turnstile,
// and a thread that has to wait keeps it. Those who are inside still share what they shared.

#include <algorithm>

#include "core/base/text.hpp"
#include "explorer/repair/scene.hpp"

namespace rouse::repair {
namespace {

/// The statements by which a thread gets in. `last` is null if a guard lasts to the end of a block.
struct Entrance {
  const Statement* first;
  const Statement* last;
};

/// A statement that waits or counts under a lock is entered with that whole section.
Entrance entrance_at(const Statement& statement) {
  const std::vector<Operation> held = held_at(statement);
  const bool is_unconditional =
      operation_of(statement).acquires() &&
      (held.empty() || held.front().statement->parent == statement.parent);
  if (held.empty() || is_unconditional) return {&statement, &statement};
  const Operation& lock = held.front();
  for (const Statement* later : lock.statement->later_siblings()) {
    const Operation unlock = operation_of(*later);
    if (later->first > statement.first && unlock.releases() &&
        (unlock.key() == lock.key() || unlock.key() == lock.function()))
      return {lock.statement, later};
  }
  return {lock.statement, nullptr};
}

/// Where the starving thread and its rivals get in.
std::vector<Entrance> entrances_beside(const Scene& scene, const Operation& starving) {
  const bool is_wait = starving.kind == Operation::Kind::wait;
  const Names awaited = is_wait ? awaited_names(scene, starving) : Names{};
  std::vector<Entrance> entrances;
  for (const Statement* statement : scene.statements()) {
    const Operation done = operation_of(*statement);
    const Names raised = counted_by(*statement, true);
    const bool enters =
        is_wait
            ? statement == starving.statement ||
                  (!held_at(*statement).empty() &&
                   std::ranges::any_of(raised, [&](auto& name) { return awaited.contains(name); }))
            : done.acquires() && done.member() == starving.member();
    if (!enters || statement->file != starving.statement->file) continue;
    const Entrance entrance = entrance_at(*statement);
    if (std::ranges::find(entrances, entrance.first, &Entrance::first) == entrances.end())
      entrances.push_back(entrance);
  }
  return entrances;
}

void pass_through(Editor& editor, const Entrance& entrance, const std::string& take,
                  const std::string& release) {
  editor.put_before(*entrance.first, take);
  if (entrance.last == nullptr) return;
  Statements range = entrance.first->later_siblings();
  std::erase_if(range, [&](const Statement* each) { return each->first > entrance.last->first; });
  if (!range.empty()) release_at_exits(editor, range, release);
  editor.put_after(*entrance.last, release);
}

std::string with_last_replaced(std::string code, const std::string& old, const std::string& name) {
  const std::size_t at = code.rfind(old);
  return at == std::string::npos ? code : code.replace(at, old.size(), name);
}

/// Adds a semaphore that is declared, set up and spelled as the contested one is. Returns whether
/// the file shows how.
bool add_semaphore(Editor& editor, const Scene& scene, const Operation& model,
                   const std::vector<Entrance>& entrances, const std::string& name) {
  const Outline& file = editor.file();
  const std::string member = model.member();
  const Statement* set_up = scene.set_up_of(model);
  std::size_t declared = 0;
  while (declared < file.tokens.size() && file.tokens[declared].text != member) ++declared;
  while (declared > 0 && !file.tokens[declared].is_one_of({"sem_t", ";"})) --declared;
  if (set_up == nullptr || set_up->file != &file || file.tokens[declared].text != "sem_t" ||
      model.key().ends_with(']') || model.object().front() != '&')
    return false;
  const bool is_static = file.tokens[declared - 1].text == "static";
  editor.add_line(declared, (is_static ? "static sem_t " : "sem_t ") + name + ";");
  editor.put_after(*set_up, with_last_replaced(set_up->text(), member, name));
  for (const Entrance& entrance : entrances) {
    // Each function has its own path to the semaphores.
    const auto own = std::ranges::find_if(scene.operations(), [&](const Operation& each) {
      return each.acquires() && each.member() == member &&
             &each.statement->body() == &entrance.first->body();
    });
    if (own == scene.operations().end()) return false;
    pass_through(editor, entrance,
                 with_last_replaced(own->respelled(own->function()), member, name),
                 with_last_replaced(own->release(), member, name));
  }
  return true;
}

void add_mutex(Editor& editor, const std::vector<Entrance>& entrances, const std::string& name) {
  const bool is_posix = declare_mutex(editor, *entrances.front().first, name);
  for (const Entrance& entrance : entrances) {
    if (is_posix) {
      pass_through(editor, entrance, "pthread_mutex_lock(&" + name + ");",
                   "pthread_mutex_unlock(&" + name + ");");
    } else if (entrance.last == nullptr) {
      pass_through(editor, entrance, guard_on(name, *entrance.first), "");
    } else {
      pass_through(editor, entrance, name + ".lock();", name + ".unlock();");
    }
  }
}

void propose_turnstile(Scene& scene, const Operation& starving) {
  const std::vector<Entrance> entrances = entrances_beside(scene, starving);
  if (entrances.size() < 2) return;
  const Outline& file = *starving.statement->file;
  const std::string name = unused_name(file, "turnstile");
  Editor editor(file);
  if (starving.kind != Operation::Kind::take ||
      !add_semaphore(editor, scene, starving, entrances, name)) {
    editor = Editor(file);
    add_mutex(editor, entrances, name);
  }
  // A thread that waits for a condition may only lack a signal, which is a smaller edit.
  scene.propose(editor, *starving.statement, starving.kind == Operation::Kind::wait ? 2 : 0,
                "let every thread enter through a turnstile",
                "Newcomers could overtake the waiting thread for ever. Now it keeps the turnstile "
                "while it waits, so they queue behind it, and those inside finish.");
}

}  // namespace

void propose_turnstiles(Scene& scene) {
  if (scene.bug.verdict != Verdict::starvation || !scene.bug.trace) return;
  for (const core::ThreadStatus& status : scene.bug.trace->ending) {
    if (!status.is_stuck) continue;
    for (const Statement* statement : scene.statements_at(status.location)) {
      const Operation starving = operation_of(*statement);
      if (starving.acquires() || starving.kind == Operation::Kind::wait)
        propose_turnstile(scene, starving);
    }
  }
}

}  // namespace rouse::repair
