// Edits that put a lock around statements which have none.

#include <algorithm>
#include <functional>

#include "core/base/text.hpp"
#include "explorer/repair/scene.hpp"

namespace rouse::repair {
namespace {

/// A lock, with the statements that take and release it. If `take` is empty, a guard object is
/// used.
struct Hold {
  std::string key;
  std::string take;
  std::string release;
  int cost = 0;
};

bool is_holding(const Statement& place, const std::string& key) {
  const std::vector<Operation> held = held_at(place);
  return std::any_of(held.begin(), held.end(),
                     [&](const Operation& each) { return each.key() == key; });
}

/// The locks under which these variables are used elsewhere, taking the innermost one at each use.
/// Each is given by its member name.
Names guards_of(const Scene& scene, const Names& names) {
  Names guards;
  for (const Statement* statement : scene.statements()) {
    if (!statement->uses(names) || operation_of(*statement).acquires()) continue;
    for (const Operation& lock : held_at(*statement)) {
      if (lock.kind == Operation::Kind::take && !scene.is_used_as_lock(lock)) continue;
      guards.insert(lock.member());
      break;
    }
  }
  return guards;
}

Hold hold_of_declared(const std::string& type, const std::string& name, int cost) {
  if (type != "pthread_mutex_t" && type != "mtx_t") return {name, "", "", cost};
  const std::string stem = type.substr(0, type.size() - 1);
  return {name, stem + "lock(&" + name + ");", stem + "unlock(&" + name + ");", cost};
}

/// The locks to try: those that guard the data elsewhere, or every lock in the program if none
/// does.
std::vector<Hold> holds_in(const Scene& scene, const Names& guards) {
  std::vector<Hold> holds;
  Names used;
  for (const Operation& lock : scene.operations()) {
    if (!lock.acquires() || (lock.kind == Operation::Kind::take && !scene.is_used_as_lock(lock)))
      continue;
    used.insert(lock.member());
    if (!guards.empty() && !guards.contains(lock.member())) continue;
    Hold& hold = holds.emplace_back(Hold{lock.key(), "", "", guards.empty() ? 2 : 0});
    if (lock.kind == Operation::Kind::guard) hold.key = lock.object();
    if (lock.kind == Operation::Kind::guard) continue;
    hold.take = lock.respelled(lock.function());
    hold.release = lock.release();
  }
  if (!guards.empty()) return holds;
  for (const auto& file : scene.files()) {
    const core::Tokens& tokens = file->tokens;
    for (std::size_t at = 0; at < tokens.size(); ++at) {
      if (tokens[at].is_one_of({"pthread_mutex_t", "mtx_t", "mutex", "Mutex", "recursive_mutex"}) &&
          tokens[at + 1].is_name() && !used.contains(tokens[at + 1].text))
        holds.push_back(hold_of_declared(tokens[at].text, tokens[at + 1].text, 1));
    }
  }
  return holds;
}

/// Whether the statement is a branch such as `if (readers == 0) sem_post(&room);`, which belongs in
/// one section with the change of the count.
bool passes_a_semaphore(const Statement& statement, const Names& names) {
  const Statements all = statement.all();
  return statement.kind == Statement::Kind::branch && statement.uses(names) &&
         std::all_of(all.begin(), all.end(), [](const Statement* each) {
           const Operation::Kind kind = operation_of(*each).kind;
           return kind == Operation::Kind::none || kind == Operation::Kind::take ||
                  kind == Operation::Kind::give;
         });
}

/// The statements that make up one update: this one, its neighbours that use the same variables,
/// and a branch around it that tests them.
Statements region_around(const Statement& statement, const Names& names) {
  if (statement.kind == Statement::Kind::loop) return {&statement};
  const Statement* outer = statement.parent;
  if (outer != nullptr && outer->kind == Statement::Kind::block) outer = outer->parent;
  if (outer != nullptr && outer->kind == Statement::Kind::branch && !synchronises(*outer) &&
      outer->uses(names))
    return region_around(*outer, names);
  const auto reach = [&](const Statements& others) {
    auto end = others.begin();
    for (auto next = others.begin(); next != others.end(); ++next) {
      if ((synchronises(**next) && !passes_a_semaphore(**next, names)) ||
          (*next)->kind == Statement::Kind::other || (*next)->kind == Statement::Kind::loop)
        break;
      if ((*next)->mentions(names)) end = next + 1;
    }
    return Statements(others.begin(), end);
  };
  Statements region = reach(statement.earlier_siblings());
  std::reverse(region.begin(), region.end());
  region.push_back(&statement);
  for (const Statement* later : reach(statement.later_siblings())) region.push_back(later);
  return region;
}

/// A const method can lock only a mutable member.
void let_it_be_locked(Editor& editor, const Statement& place, const std::string& key) {
  const core::Tokens& tokens = place.file->tokens;
  const std::size_t open = place.body().first;
  if (tokens[open - 1].text != "const" && tokens[open - 2].text != "const") return;
  for (std::size_t at = 1; at < tokens.size(); ++at) {
    if (tokens[at].text != key || !tokens[at - 1].is_name() || place.file->is_in_function(at))
      continue;
    const std::size_t type = place.file->start_of_path(at - 1);
    if (tokens[at].column > tokens[at - 1].column && tokens[type].column > 1 &&
        !tokens[type - 1].is_one_of({"mutable", "static"}))
      editor.respell(type, type, "mutable " + tokens[type].text);
    return;
  }
}

/// A loop that held the lock throughout would shut the others out, so only its test takes it.
void cover_test(Editor& editor, const Statement& loop, const Hold& hold) {
  const Statement& body = *loop.children.front();
  if (loop.keyword() != "while" || (body.kind == Statement::Kind::block && body.children.empty()))
    return;
  const Statement& first = body.kind == Statement::Kind::block ? *body.children.front() : body;
  const Operation own = operation_of(first);
  const std::string test = "if (" + loop.opposite_test() + ")";
  const std::string release = hold.take.empty() ? hold.key + ".unlock();" : hold.release;
  const std::string way_out = editor.compound(first, test, {release, "break;"});
  editor.respell(loop.head + 1, loop.file->tokens.partner(loop.head) - 1,
                 loop.file->is_c() ? "1" : "true");
  if (own.acquires() && own.key() == hold.key) {
    editor.put_after(first, own.kind == Operation::Kind::guard ? test + " break;" : way_out);
  } else if (hold.take.empty()) {
    editor.put_before(first,
                      editor.compound(first, "", {guard_on(hold.key, first), test + " break;"}));
  } else {
    editor.put_before(first, hold.take).put_before(first, way_out).put_before(first, release);
  }
}

void cover(Editor& editor, const Statements& region, const Hold& hold) {
  const Statement& first = *region.front();
  const Statement& last = *region.back();
  let_it_be_locked(editor, first, hold.key);
  if (first.kind == Statement::Kind::loop) return cover_test(editor, first, hold);
  const Statements later = last.later_siblings();
  const bool ends_its_block = later.empty() || (later.size() == 1 && later.front()->is_exit());
  const bool declares = std::any_of(region.begin(), region.end(), [&](const Statement* each) {
    const auto uses_it = [&](const Statement* next) { return next->mentions({each->declared()}); };
    return std::any_of(later.begin(), later.end(), uses_it);
  });
  if (hold.take.empty() && ends_its_block) {
    editor.put_before(first, guard_on(hold.key, first));
  } else if (hold.take.empty() && !declares) {
    editor.enclose(first, last, guard_on(hold.key, first));
  } else {
    const std::string release = hold.take.empty() ? hold.key + ".unlock();" : hold.release;
    editor.put_before(first, hold.take.empty() ? hold.key + ".lock();" : hold.take);
    release_at_exits(editor, region, release);
    if (!last.is_exit()) editor.put_after(last, release);
  }
}

bool calls_on_an_object(const Statement& caller, const std::string& function) {
  return std::none_of(caller.own_tokens.begin(), caller.own_tokens.end(), [&](std::size_t at) {
    return caller.token(at).text == function &&
           (!caller.token(at - 1).is_one_of({".", "->"}) || caller.token(at - 2).text == "this");
  });
}

class Coverer {
 public:
  Coverer(Scene& scene, Names names, std::string why)
      : scene_(scene),
        names_(std::move(names)),
        why_(std::move(why)),
        guards_(guards_of(scene, names_)),
        holds_(holds_in(scene, guards_)) {}

  void cover_one(const Statement& place, int cost) {
    const Statements region = region_around(place, names_);
    for (const Hold& known : holds_) {
      for (const Hold& hold : spelled_at(place, known)) {
        if (is_holding(place, hold.key) || has_a_caller_with(place, hold.key)) continue;
        Editor editor(*place.file);
        cover(editor, region, hold);
        scene_.propose(editor, place, cost + hold.cost, "do this under " + hold.key, why_);
      }
    }
  }

  /// Where each side lacks the lock, one edit must give it to both.
  void cover_all(const Statements& places, int cost) {
    const Outline& file = *places.front()->file;
    for (const Hold& hold : holds_) propose_all(Editor(file), places, hold, cost + hold.cost, "");
    // Readers that keep a tally need a mutex for it, whatever lock they share.
    const bool is_among_readers = std::ranges::any_of(places, [](const Statement* place) {
      return std::ranges::any_of(held_at(*place), &Operation::is_read_lock);
    });
    if (!guards_.empty() && !is_among_readers) return;
    Editor editor(file);
    std::string name = *names_.begin();
    name = unused_name(file, name + (name.ends_with('_') ? "lock" : "_lock"));
    const bool is_posix = declare_mutex(editor, *places.front(), name);
    const bool is_scenario = file.text.find("ROUSE_SCENARIO") != std::string::npos;
    propose_all(editor, places, hold_of_declared(is_posix ? "pthread_mutex_t" : "mutex", name, 0),
                cost + (is_scenario ? 6 : 4), "a new mutex, ");
  }

 private:
  /// Whether some caller holds the lock already. Taking it here would make that caller deadlock,
  /// even if the checked workload never reaches it.
  [[nodiscard]] bool has_a_caller_with(const Statement& place, const std::string& key,
                                       int depth = 3) const {
    const std::string member = key.substr(key.find_last_of(".>") + 1);
    for (const Statement* caller : depth > 0 ? scene_.callers_of(place.body()) : Statements{}) {
      for (const Operation& lock : held_at(*caller)) {
        // A method of the same name on another object is most likely a container's.
        if (lock.member() == member && !calls_on_an_object(*caller, place.body().name)) return true;
      }
      if (!calls_on_an_object(*caller, place.body().name) &&
          has_a_caller_with(*caller, key, depth - 1))
        return true;
    }
    return false;
  }

  std::vector<Hold> spelled_at(const Statement& place, const Hold& hold) const {
    std::vector<Hold> spelled;
    for (const std::string& key : scene_.spellings_at(place, hold.key, hold.key)) {
      Hold& other = spelled.emplace_back(hold);
      other.key = key;
      if (key == hold.key) continue;
      core::replace_all(other.take, hold.key, key);
      core::replace_all(other.release, hold.key, key);
    }
    return spelled;
  }

  void propose_all(Editor editor, const Statements& places, const Hold& hold, int cost,
                   const std::string& news) {
    const Statement* covered = nullptr;
    for (const Statement* place : places) {
      const std::vector<Hold> spelled = spelled_at(*place, hold);
      if (place->file != &editor.file() || (spelled.empty() && news.empty()) ||
          has_a_caller_with(*place, hold.key))
        return;
      if (is_holding(*place, hold.key) || (covered != nullptr && place->first <= covered->last))
        continue;
      const Statements region = region_around(*place, names_);
      cover(editor, region, news.empty() ? spelled.front() : hold);
      covered = region.back()->kind == Statement::Kind::loop ? nullptr : region.back();
    }
    scene_.propose(
        editor, *places.front(), cost,
        "use " + core::in_prose({names_.begin(), names_.end()}) + " only under " + news + hold.key,
        why_);
  }

  Scene& scene_;
  Names names_;
  std::string why_;
  Names guards_;
  std::vector<Hold> holds_;
};

void propose_exclusive(Scene& scene, const Statement& place) {
  for (const Operation& lock : held_at(place)) {
    for (std::size_t at = lock.first; at <= lock.name; ++at) {
      std::string word = place.token(at).text;
      core::replace_all(word, "rdlock", "wrlock");
      core::replace_all(word, "shared_lock", "unique_lock");
      scene.propose(Editor(*place.file).respell(at, at, word), *lock.statement, 1,
                    "take " + lock.key() + " for writing",
                    "Several readers can hold the lock at once, and this section writes.");
    }
  }
}

/// Proposes making a flag atomic, for a loop that polls it and so cannot hold a lock.
void propose_atomic_flag(Scene& scene, const std::string& name) {
  for (const Statement* statement : scene.statements()) {
    // Steps that are each atomic would hide the race and still lose an update.
    if (changes(*statement, {name}) && statement->names().size() > 1) return;
  }
  for (const auto& file : scene.files()) {
    const core::Tokens& tokens = file->tokens;
    for (std::size_t at = 1; at < tokens.size(); ++at) {
      if (tokens[at].text != name || !tokens[at - 1].is_one_of({"bool", "int"}) ||
          !tokens[at + 1].is_one_of({"=", ";", "{"}))
        continue;
      Editor editor(*file);
      const std::string& type = tokens[at - 1].text;
      editor.respell(tokens[at - 2].text == "volatile" ? at - 2 : at - 1, at - 1,
                     file->is_c() ? "_Atomic " + type : "std::atomic<" + type + ">");
      if (!file->is_c()) editor.include("atomic");
      const core::Event& access = *racing_accesses(scene.bug).front();
      for (const Statement* place : scene.statements_at(access.location)) {
        scene.propose(editor, *place, 3, "make " + name + " atomic",
                      "One thread sets the flag while another polls it. Atomic accesses do not "
                      "race, and they order what comes before the flag.");
      }
    }
  }
}

void propose_for_race(Scene& scene) {
  const Names names = racing_names(scene);
  Statements places;
  for (const core::Event* access : racing_accesses(scene.bug)) {
    Statements found = scene.statements_at(access->location);
    const auto uses_them = [&](const Statement* each) { return each->uses(names); };
    if (std::any_of(found.begin(), found.end(), uses_them))
      std::erase_if(found, std::not_fn(uses_them));
    places.insert(places.end(), found.begin(), found.end());
  }
  if (places.empty()) return;
  std::sort(places.begin(), places.end(), [](auto* a, auto* b) { return a->first < b->first; });
  Coverer coverer(scene, names,
                  "The two accesses had nothing to order them. Now both hold the same lock.");
  const bool is_any_held =
      std::any_of(places.begin(), places.end(), [](auto* each) { return !held_at(*each).empty(); });
  for (const Statement* place : places) {
    coverer.cover_one(*place, is_any_held || places.size() == 1 ? 2 : 4);
    propose_exclusive(scene, *place);
    // The lock may belong to the callers, some of which hold it already.
    for (const Statement* caller : scene.callers_of(place->body())) coverer.cover_one(*caller, 4);
    if (place->kind == Statement::Kind::loop && names.size() == 1)
      propose_atomic_flag(scene, *names.begin());
  }
  if (!names.empty()) coverer.cover_all(places, 2);
}

void propose_for_wait(Scene& scene, const Operation& wait) {
  const Names awaited = awaited_names(scene, wait);
  Coverer coverer(scene, awaited,
                  "Without the lock, the change and its signal could both fall between the "
                  "waiter's test and its wait.");
  for (const Statement* statement : scene.statements()) {
    if (scene.is_stuck() && statement->kind == Statement::Kind::simple &&
        changes(*statement, awaited) && held_at(*statement).empty())
      coverer.cover_one(*statement, scene.distance(*statement));
  }
  if (scene.bug.verdict != Verdict::misuse || wait.is_method()) return;
  // The wait lacks its mutex, which is its second argument.
  const Outline& file = *wait.statement->file;
  const std::string mutex = file.spelling(wait.object_last + 2, wait.last - 1);
  const std::string stem = wait.function().starts_with("cnd_") ? "mtx_" : "pthread_mutex_";
  const Statement* loop = wait.statement;
  while (loop->parent != nullptr && loop->head == 0) loop = loop->parent;
  if (loop->parent == nullptr) loop = wait.statement;
  Editor editor(file);
  editor.put_before(*loop, stem + "lock(" + mutex + ");");
  const std::string what =
      "take " + mutex.substr(mutex.starts_with('&') ? 1 : 0) + " before waiting";
  const std::string why =
      "A wait gives its mutex up and takes it again, so the thread must hold it, and test under "
      "it.";
  scene.propose(editor, *loop, 1, what, why);
  for (const Statement* inner : loop->all()) {
    if (operation_of(*inner).releases() && operation_of(*inner).stands_alone())
      editor.remove(*inner);
  }
  scene.propose(editor.put_after(*loop, stem + "unlock(" + mutex + ");"), *loop, 1, what, why);
}

/// Proposes a lock around an update whose accesses do not race, but which is not atomic as a whole.
void propose_for_update(Scene& scene) {
  for (const Statement* statement : scene.statements()) {
    if (statement->kind != Statement::Kind::simple || scene.distance(*statement) > 1 ||
        is_assertion(*statement) || !held_at(*statement).empty() || synchronises(*statement))
      continue;
    Names names = statement->names();
    std::erase_if(names, [&](const std::string& name) { return !changes(*statement, {name}); });
    if (names.empty()) continue;
    Coverer coverer(
        scene, names,
        "Another thread could get in between the parts of this update. Now they are one step.");
    coverer.cover_one(*statement, 5);
    coverer.cover_all({statement}, 4);
  }
}

}  // namespace

void propose_new_sections(Scene& scene) {
  const Verdict verdict = scene.bug.verdict;
  if (verdict == Verdict::data_race) return propose_for_race(scene);
  if (verdict == Verdict::assertion || verdict == Verdict::non_linearizable)
    propose_for_update(scene);
  for (const Operation& wait : scene.operations()) {
    if (wait.kind == Operation::Kind::wait && scene.is_hot(*wait.statement))
      propose_for_wait(scene, wait);
  }
}

}  // namespace rouse::repair
