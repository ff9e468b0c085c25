// Edits that put a lock around statements which have none.

#include <algorithm>
#include <functional>

#include "core/base/text.hpp"
#include "explorer/repair/scene.hpp"

namespace rouse::repair {
namespace {

/// A way to hold a lock: with a guard if `take` is empty.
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

bool guards_any(const Operation& lock, const Names& names) {
  for (const Statement* later : lock.statement->later_siblings()) {
    if (operation_of(*later).releases() && operation_of(*later).key() == lock.key()) break;
    if (later->mentions(names)) return true;
  }
  return false;
}

Hold hold_of_declared(const std::string& type, const std::string& name, int cost) {
  if (type != "pthread_mutex_t" && type != "mtx_t") return {name, "", "", cost};
  const std::string stem = type.substr(0, type.size() - 1);
  return {name, stem + "lock(&" + name + ");", stem + "unlock(&" + name + ");", cost};
}

/// Those that guard these names elsewhere cost least.
std::vector<Hold> holds_in(const Scene& scene, const Names& names) {
  std::vector<Hold> holds;
  Names used;
  for (const Operation& lock : scene.operations()) {
    if (!lock.acquires() || (lock.kind == Operation::Kind::take && !scene.is_used_as_lock(lock)))
      continue;
    used.insert(lock.member());
    Hold& hold = holds.emplace_back(Hold{lock.key(), "", "", guards_any(lock, names) ? 0 : 3});
    if (lock.kind == Operation::Kind::guard) hold.key = lock.object();
    if (lock.kind == Operation::Kind::guard) continue;
    hold.take = lock.respelled(lock.function());
    hold.release = lock.release();
  }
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

/// All of one update: the neighbours that use the same variables, and a test of them around it.
Statements region_around(const Statement& statement, const Names& names) {
  const Statement* outer = statement.parent;
  if (outer != nullptr && outer->kind == Statement::Kind::block) outer = outer->parent;
  if (outer != nullptr && outer->kind == Statement::Kind::branch && !synchronises(*outer) &&
      std::any_of(outer->own_tokens.begin(), outer->own_tokens.end(),
                  [&](std::size_t at) { return names.contains(outer->token(at).text); }))
    return region_around(*outer, names);
  const auto reach = [&](const Statements& others) {
    auto end = others.begin();
    for (auto next = others.begin(); next != others.end(); ++next) {
      if (synchronises(**next) || (*next)->kind == Statement::Kind::other ||
          (*next)->kind == Statement::Kind::loop)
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

void cover(Editor& editor, const Statements& region, const Hold& hold) {
  const Statement& first = *region.front();
  const Statement& last = *region.back();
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

class Coverer {
 public:
  Coverer(Scene& scene, Names names, std::string why)
      : scene_(scene),
        names_(std::move(names)),
        why_(std::move(why)),
        holds_(holds_in(scene, names_)) {}

  void cover_one(const Statement& place, int cost) {
    const Statements region = region_around(place, names_);
    for (const Hold& known : holds_) {
      for (const Hold& hold : spelled_at(place, known)) {
        if (is_holding(place, hold.key)) continue;
        Editor editor(*place.file);
        cover(editor, region, hold);
        const int risk = place.kind == Statement::Kind::loop ? 3 : 0;
        scene_.propose(editor, place, cost + hold.cost + risk, "do this under " + hold.key, why_);
      }
    }
  }

  /// Where each side lacks the lock, one edit must give it to both.
  void cover_all(const Statements& places, int cost) {
    const Outline& file = *places.front()->file;
    for (const Hold& hold : holds_) propose_all(Editor(file), places, hold, cost + hold.cost, "");
    Editor editor(file);
    std::string name = *names_.begin();
    name += name.ends_with('_') ? "lock" : "_lock";
    const bool is_posix = file.is_c() || file.text.find("pthread_create") != std::string::npos;
    const bool is_scenario = file.text.find("ROUSE_SCENARIO") != std::string::npos;
    std::size_t top = 0;
    const std::size_t needed = places.front()->first;
    for (std::size_t at = 0; at < needed; at = std::max(at, file.tokens.partner(at)) + 1) {
      if (file.tokens[at - 1].is_one_of({";", "}"}) && file.tokens[at].is_name()) top = at;
    }
    editor.add_line(top, is_posix
                             ? "static pthread_mutex_t " + name + " = PTHREAD_MUTEX_INITIALIZER;\n"
                             : "static std::mutex " + name + ";\n");
    editor.include(is_posix ? "pthread.h" : "mutex");
    propose_all(editor, places, hold_of_declared(is_posix ? "pthread_mutex_t" : "mutex", name, 0),
                cost + (is_scenario ? 6 : 4), "a new mutex, ");
  }

 private:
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
      if (place->file != &editor.file() || (spelled.empty() && news.empty())) return;
      if (is_holding(*place, hold.key) || (covered != nullptr && place->first <= covered->last))
        continue;
      const Statements region = region_around(*place, names_);
      cover(editor, region, news.empty() ? spelled.front() : hold);
      covered = region.back();
    }
    scene_.propose(
        editor, *places.front(), cost,
        "use " + core::in_prose({names_.begin(), names_.end()}) + " only under " + news + hold.key,
        why_);
  }

  Scene& scene_;
  Names names_;
  std::string why_;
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

/// A loop cannot hold a lock while it waits for a flag.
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
        scene.propose(editor, *place, 2, "make " + name + " atomic",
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
    const auto uses_them = [&](const Statement* each) {
      return std::any_of(each->own_tokens.begin(), each->own_tokens.end(),
                         [&](std::size_t at) { return names.contains(each->token(at).text); });
    };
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

/// Each access is atomic, but an update of several is not.
void propose_for_update(Scene& scene) {
  for (const Statement* statement : scene.statements()) {
    if (statement->kind != Statement::Kind::simple || scene.distance(*statement) > 1 ||
        statement->is_assertion() || !held_at(*statement).empty() || synchronises(*statement))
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
