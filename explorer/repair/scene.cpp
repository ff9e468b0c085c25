#include "explorer/repair/scene.hpp"

#include <algorithm>

#include "core/base/text.hpp"

namespace rouse::repair {
namespace {

const Statement& outermost_body(const Statement& place) {
  const Statement& body = place.body();
  return body.owner != nullptr ? outermost_body(*body.owner) : body;
}

}  // namespace

Scene::Scene(const Texts& texts, const core::Result& found) : bug(found) {
  for (const auto& [name, text] : texts) {
    const Outline& file = *files_.emplace_back(std::make_unique<Outline>(name, text));
    std::size_t outside = 0;
    for (const Statement& statement : file.statements()) {
      statements_.push_back(&statement);
      if (const Operation done = operation_of(statement); done.kind != Operation::Kind::none)
        operations_.push_back(done);
      if (statement.parent != nullptr || statement.owner != nullptr) continue;
      if (statement.declaration > 0)
        outside_functions_.merge(file.names_in(outside, statement.declaration - 1));
      outside = statement.last;
    }
    outside_functions_.merge(file.names_in(outside, file.tokens.size()));
  }
  hot_.emplace(bug.location.file, bug.location.line);
  if (!bug.trace) return;
  for (const core::ThreadStatus& status : bug.trace->ending) {
    if (status.op != core::Operation::run && is_stuck())
      hot_.emplace(status.location.file, status.location.line);
  }
  for (const core::Step& step : bug.trace->steps) {
    for (const core::Event& event : step.events)
      traced_.emplace(event.location.file, event.location.line);
  }
}

bool Scene::touches(const Lines& lines, const Statement& statement) {
  const auto next = lines.lower_bound({statement.file->name, statement.line()});
  return next != lines.end() && next->first == statement.file->name &&
         next->second <= statement.token(statement.last).line;
}

Statements Scene::statements_at(const core::Location& location) const {
  Statements found;
  for (const Statement* statement : statements_) {
    const auto is_there = [&](std::size_t at) {
      return statement->token(at).line == location.line;
    };
    if (statement->file->name == location.file &&
        std::any_of(statement->own_tokens.begin(), statement->own_tokens.end(), is_there))
      found.push_back(statement);
  }
  return found;
}

bool Scene::is_hot(const Statement& statement) const { return touches(hot_, statement); }

int Scene::distance(const Statement& statement) const {
  if (is_hot(statement)) return 0;
  if (touches(traced_, statement)) return 1;
  return touches(hot_, statement.body()) || touches(traced_, statement.body()) ? 2 : 4;
}

bool Scene::is_stuck() const {
  return bug.verdict == Verdict::deadlock || bug.verdict == Verdict::starvation ||
         bug.verdict == Verdict::livelock;
}

bool Scene::is_used_as_lock(const Operation& take) const {
  return std::any_of(operations_.begin(), operations_.end(), [&](const Operation& give) {
    if (!give.releases() || give.member() != take.member()) return false;
    const std::vector<Operation> held = held_at(*give.statement);
    return std::any_of(held.begin(), held.end(),
                       [&](const Operation& each) { return each.key() == give.key(); });
  });
}

const Statement* Scene::set_up_of(const Operation& take) const {
  const auto found = std::ranges::find_if(statements_, [&](const Statement* each) {
    return core::in_lower_case(each->keyword()).ends_with("sem_init") &&
           each->uses({take.member()});
  });
  return found == statements_.end() ? nullptr : *found;
}

Statements Scene::callers_of(const Statement& body) const {
  Statements callers;
  for (const Statement* statement : statements_) {
    const auto calls = [&](std::size_t at) {
      return statement->token(at).text == body.name && statement->token(at + 1).text == "(";
    };
    if (!body.holds(*statement) &&
        std::any_of(statement->own_tokens.begin(), statement->own_tokens.end(), calls))
      callers.push_back(statement);
  }
  return callers;
}

bool Scene::is_visible(const std::string& name, const Statement& place) const {
  const Statement& body = outermost_body(place);
  return outside_functions_.contains(name) ||
         place.file->names_in(body.declaration, place.last).contains(name);
}

std::vector<std::string> Scene::spellings_at(const Statement& place, const std::string& key,
                                             const std::string& code) const {
  const std::size_t member = key.substr(0, key.find_last_not_of(']') + 1).find_last_of(".>") + 1;
  const std::string old_path = key.substr(0, member);
  const core::Tokens parts(key, false);
  bool is_all_visible = true;
  for (std::size_t at = 0; at < parts.size(); ++at) {
    if (parts[at].is_name() && !parts[at - 1].is_one_of({".", "->"}))
      is_all_visible = is_all_visible && is_visible(parts[at].text, place);
  }
  std::vector<std::string> spellings;
  const std::size_t start = code.find(key);
  if (is_all_visible || start == std::string::npos) spellings.push_back(code);
  if (start == std::string::npos || (old_path.empty() && is_all_visible)) return spellings;
  const auto add = [&](const std::string& path) {
    std::string other = code;
    other.replace(start, old_path.size(), path);
    if (std::count(spellings.begin(), spellings.end(), other) == 0) spellings.push_back(other);
  };
  for (std::size_t at = place.first; at <= place.last; ++at) {
    if (place.token(at).is_one_of({".", "->"}) && place.token(at + 2).text != "(")
      add(place.file->spelling(place.file->start_of_path(at + 1), at));
  }
  if (spellings.empty() && !place.file->is_c() && outside_functions_.contains(key.substr(member)))
    add("");
  return spellings;
}

void Scene::propose(const Editor& editor, const Statement& place, int cost, const std::string& what,
                    const std::string& why) {
  std::optional<std::string> text = editor.text();
  if (!text || *text == editor.file().text) return;
  const std::string identity = core::join({what, outermost_body(place).name, place.text()}, "\n");
  proposals_.push_back(
      {{editor.file().name, place.line(), what, why, identity}, std::move(*text), cost});
}

void Scene::gather(void (*family)(Scene&), bool adds_exclusion) {
  std::size_t next = proposals_.size();
  family(*this);
  for (; next < proposals_.size(); ++next) proposals_[next].edit.adds_exclusion = adds_exclusion;
}

std::vector<Proposal> Scene::take_proposals() {
  std::stable_sort(proposals_.begin(), proposals_.end(),
                   [](const Proposal& a, const Proposal& b) { return a.cost < b.cost; });
  Names seen;
  std::erase_if(proposals_, [&](const Proposal& each) { return !seen.insert(each.text).second; });
  return std::move(proposals_);
}

std::vector<const core::Event*> racing_accesses(const core::Result& bug) {
  std::vector<const core::Event*> accesses;
  if (bug.verdict != Verdict::data_race || !bug.trace) return accesses;
  std::set<std::pair<std::string, int>> seen;
  for (std::size_t step = bug.trace->steps.size(); step-- > 0;) {
    const std::vector<core::Event>& events = bug.trace->steps[step].events;
    for (std::size_t index = events.size(); index-- > 0;) {
      const core::Event* event = &events[index];
      const core::Location& at = event->location;
      if (event->is_racing && !at.file.empty() && seen.emplace(at.file, at.line).second)
        accesses.push_back(event);
    }
  }
  return accesses;
}

Names racing_names(const Scene& scene) {
  Names told;
  Names common;
  Names seen;
  for (const core::Event* access : racing_accesses(scene.bug)) {
    Names written;
    for (const Statement* statement : scene.statements_at(access->location)) {
      for (const std::size_t at : statement->own_tokens)
        written.merge(statement->file->names_in(at, at));
    }
    const core::Tokens path(access->object, false);
    for (std::size_t at = path.size(); at-- > 0;) {
      if (!written.contains(path[at].text)) continue;
      told.insert(path[at].text);
      break;
    }
    for (const std::string& name : written) {
      if (!seen.insert(name).second) common.insert(name);
    }
  }
  if (!told.empty()) return told;
  const std::vector<const core::Event*> accesses = racing_accesses(scene.bug);
  if (accesses.size() != 1) return common;
  // A line that races with itself has no other to be compared with. Its innermost statement counts.
  const Statements there = scene.statements_at(accesses.front()->location);
  return there.empty() ? common : there.back()->names();
}

Names counted_by(const Statement& statement, bool upwards) {
  const core::Tokens& tokens = statement.file->tokens;
  const std::string sign = upwards ? "+" : "-";
  Names names;
  for (const std::size_t at : statement.own_tokens) {
    if (!tokens[at].is_name() || tokens[at + 1].is_one_of({".", "->"})) continue;
    const std::size_t path = statement.file->start_of_path(at);
    const bool is_spelled_out = tokens[at + 1].text == sign && tokens[path - 1].text == "=" &&
                                tokens[path - 2].text == tokens[at].text;
    if (is_spelled_out || tokens[path - 1].text == sign + sign ||
        tokens[at + 1].is_one_of({sign + sign, sign + "="}))
      names.insert(tokens[at].text);
  }
  return names;
}

std::string unused_name(const Outline& file, const std::string& wanted) {
  const Names taken = file.names_in(0, file.tokens.size());
  std::string name = wanted;
  for (int number = 2; taken.contains(name); ++number) name = wanted + std::to_string(number);
  return name;
}

bool declare_mutex(Editor& editor, const Statement& place, const std::string& name) {
  const Outline& file = editor.file();
  const bool is_posix = file.is_c() || file.text.find("pthread_create") != std::string::npos;
  std::size_t top = 0;
  for (std::size_t at = 0; at < place.first; at = std::max(at, file.tokens.partner(at)) + 1) {
    if (file.tokens[at - 1].is_one_of({";", "}"}) && file.tokens[at].is_name()) top = at;
  }
  editor.include(is_posix ? "pthread.h" : "mutex");
  editor.add_line(top, is_posix
                           ? "static pthread_mutex_t " + name + " = PTHREAD_MUTEX_INITIALIZER;\n"
                           : "static std::mutex " + name + ";\n");
  return is_posix;
}

std::string guard_on(const std::string& mutex, const Statement& place) {
  const Names taken = outermost_body(place).names();
  std::string name = "guard";
  for (int number = 2; taken.contains(name); ++number) name = "guard" + std::to_string(number);
  for (const Statement& other : place.file->statements()) {
    const Operation model = operation_of(other);
    if (model.kind != Operation::Kind::guard || model.key() != mutex ||
        other.mentions({"shared_lock", "adopt_lock"}) || model.object_last + 2 < other.last - 3)
      continue;
    std::string code = other.text();
    const std::size_t at = other.token(model.name).offset - other.token(other.first).offset;
    const bool is_free = !place.body().names().contains(model.function());
    return is_free ? code : code.replace(at, model.function().size(), name);
  }
  const bool names_types = place.file->text.find("<std::mutex>") != std::string::npos;
  return std::string("std::lock_guard") + (names_types ? "<std::mutex> " : " ") + name + "(" +
         mutex + ");";
}

}  // namespace rouse::repair
