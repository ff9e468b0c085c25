#include "explorer/repair/operations.hpp"

#include <algorithm>
#include <cctype>

#include "core/base/text.hpp"

namespace rouse::repair {
namespace {

using Does = Operation::Kind;

bool has_part(const std::string& word, std::string_view part) {
  return word.find(part) != std::string::npos;
}

Does kind_of_method(const core::Token& name) {
  if (name.is_one_of({"lock", "lock_shared", "Lock"})) return Does::lock;
  if (name.is_one_of({"unlock", "unlock_shared", "Unlock"})) return Does::unlock;
  if (name.is_one_of({"wait", "wait_for", "wait_until"})) return Does::wait;
  if (name.is_one_of({"notify_one", "signal"})) return Does::signal;
  if (name.is_one_of({"notify_all", "broadcast"})) return Does::broadcast;
  if (name.text == "acquire") return Does::take;
  if (name.text == "release") return Does::give;
  return name.text == "join" ? Does::join : Does::none;
}

Does kind_of_function(const core::Token& name) {
  const std::string word = core::in_lower_case(name.text);
  const bool is_condition = has_part(word, "cond_") || word.starts_with("cnd_");
  if (is_condition && has_part(word, "wait")) return Does::wait;
  if (is_condition && word.ends_with("signal")) return Does::signal;
  if (is_condition && word.ends_with("broadcast")) return Does::broadcast;
  if (word.ends_with("sem_wait") || name.text == "P") return Does::take;
  if (word.ends_with("sem_post") || name.text == "V") return Does::give;
  if (word.ends_with("unlock") || word.starts_with("unlock_") || word == "funlockfile")
    return Does::unlock;
  if (word == "lock" || word.ends_with("_lock") || word.starts_with("lock_") ||
      word.ends_with("rdlock") || word.ends_with("wrlock") || word == "flockfile")
    return Does::lock;
  if (word == "pthread_create" || word == "thrd_create") return Does::spawn;
  return word == "pthread_join" || word == "thrd_join" ? Does::join : Does::none;
}

std::size_t end_of_argument(const core::Tokens& tokens, std::size_t open) {
  std::size_t at = open + 1;
  while (at < tokens.partner(open) && tokens[at].text != ",")
    at = std::max(at, tokens.partner(at)) + 1;
  return at - 1;
}

Operation declared_operation(const Statement& statement) {
  const core::Tokens& tokens = statement.file->tokens;
  const std::string variable = statement.declared();
  std::size_t name = statement.first;
  while (!variable.empty() && tokens[name].text != variable) ++name;
  if (variable.empty() || !tokens[name + 1].is_one_of({"(", "{", "="})) return {};
  const Names type = statement.file->names_in(statement.first, name - 1);
  Operation made{Does::guard, &statement, name, statement.first, statement.last - 1};
  if (type.contains("thread") || type.contains("jthread") ||
      statement.mentions({"spawn", "spawn_n", "async"})) {
    made.kind = Does::spawn;
    return made;
  }
  made.object_first = name + 2;
  if (tokens[statement.last - 3].text == "enter") {
    made.object_last = statement.last - 5;
    return made;
  }
  made.object_last = end_of_argument(tokens, name + 1);
  const bool is_guard = type.contains("lock_guard") || type.contains("unique_lock") ||
                        type.contains("scoped_lock") || type.contains("shared_lock");
  return is_guard && tokens[name + 1].text != "=" &&
                 !statement.mentions({"defer_lock", "try_to_lock"})
             ? made
             : Operation{};
}

/// Whether the call is the whole statement but for a wrapper, as in
/// `CHECK(pthread_mutex_lock(&m));` or after `(void)`.
bool is_wrapped(const Operation& call) {
  const Statement& statement = *call.statement;
  if (statement.kind != Statement::Kind::simple) return false;
  if (statement.token(statement.first + 1).text == "void") return call.first == statement.first + 3;
  return call.first == statement.first + 2 && statement.token(call.first - 1).text == "(" &&
         statement.token(statement.first).is_name() && !statement.is_exit() &&
         !has_part(core::in_lower_case(statement.keyword()), "assert");
}

/// Returns `part` in the same upper or lower case as the start of `like`.
std::string in_case_of(std::string part, std::string_view like) {
  const auto is_upper = [](char letter) {
    return std::isupper(static_cast<unsigned char>(letter)) != 0;
  };
  for (std::size_t at = 0; at < part.size(); ++at) {
    if (is_upper(like[std::min<std::size_t>(at, 1)]))
      part[at] = static_cast<char>(std::toupper(part[at]));
  }
  return part;
}

/// Replaces the first of these parts that occurs in the name by `other`.
std::string renamed(std::string name, std::initializer_list<std::string_view> parts,
                    const std::string& other) {
  for (const std::string_view part : parts) {
    if (const std::size_t at = core::in_lower_case(name).rfind(part); at != std::string::npos)
      return name.replace(at, part.size(), in_case_of(other, name.substr(at)));
  }
  return name;
}

}  // namespace

bool Operation::is_read_lock() const {
  return acquires() &&
         (function().ends_with("rdlock") || statement->mentions({"shared_lock", "lock_shared"}));
}

bool Operation::stands_alone() const {
  return kind != Does::none && statement->kind == Statement::Kind::simple &&
         first == statement->first && last + 1 == statement->last;
}

std::string Operation::object() const {
  return statement->file->spelling(object_first, object_last);
}

std::string Operation::key() const {
  std::string text;
  for (std::size_t at = object_first; at <= object_last; ++at) {
    if (!statement->token(at).is_one_of({"&", "*", "(", ")"})) text += statement->token(at).text;
  }
  if (text.starts_with("this->")) text.erase(0, 6);
  // A wrapper with no argument has the lock in its name.
  return text.empty() ? renamed(function(), {"unlock"}, "lock") : text;
}

std::string Operation::member() const {
  std::string text = key();
  if (text.ends_with(']')) text.resize(text.rfind('['));
  return text.substr(text.find_last_of(".>") + 1);
}

std::string Operation::respelled(const std::string& other) const {
  const Outline& file = *statement->file;
  std::string call = file.spelling(first, last);
  return call.replace(file.tokens[name].offset - file.tokens[first].offset, function().size(),
                      other) +
         ";";
}

std::string Operation::release() const {
  if (kind == Does::guard) return key() + ".unlock();";
  if (kind == Does::lock)
    return respelled(renamed(function(), {"rdlock", "wrlock", "lock"}, "unlock"));
  return respelled(function() == "P" ? "V"
                   : is_method()     ? "release"
                                     : renamed(function(), {"wait"}, "post"));
}

std::string Operation::waker(bool wakes_all) const {
  if (!is_method()) {
    return renamed(function(), {"timedwait", "clockwait", "wait", "signal", "broadcast"},
                   wakes_all ? "broadcast" : "signal");
  }
  const bool is_standard = kind == Does::wait
                               ? !has_part(statement->file->text, "rouse::Condition") &&
                                     !has_part(statement->file->text, ".signal(")
                               : function().starts_with("notify");
  if (is_standard) return wakes_all ? "notify_all" : "notify_one";
  return wakes_all ? "broadcast" : "signal";
}

Operation operation_of(const Statement& statement) {
  if (const Operation declared = declared_operation(statement); declared.kind != Does::none)
    return declared;
  const core::Tokens& tokens = statement.file->tokens;
  for (const std::size_t at : statement.own_tokens) {
    if (tokens[at + 1].text != "(" || tokens[at - 1].text == "::") continue;
    const bool is_method = tokens[at - 1].is_one_of({".", "->"});
    const Does kind = is_method ? kind_of_method(tokens[at]) : kind_of_function(tokens[at]);
    if (kind == Does::none) continue;
    const std::size_t first = statement.file->start_of_path(at);
    Operation found{kind,
                    &statement,
                    at,
                    first,
                    tokens.partner(at + 1),
                    is_method ? first : at + 2,
                    is_method ? at - 2 : end_of_argument(tokens, at + 1)};
    if (is_wrapped(found)) {
      found.first = statement.first;
      found.last = statement.last - 1;
    }
    return found;
  }
  return {};
}

std::vector<Operation> held_at(const Statement& statement) {
  std::vector<Operation> held;
  Names seen;
  for (const Statement* inner = &statement; inner != nullptr; inner = inner->parent) {
    for (const Statement* earlier : inner->earlier_siblings()) {
      // No path leads here from the cases above a break.
      if (earlier->is_exit()) break;
      const Operation operation = operation_of(*earlier);
      if (!operation.acquires() && !operation.releases()) continue;
      const bool was_let_go = operation.kind == Does::guard && seen.contains(operation.function());
      if (seen.insert(operation.key()).second && operation.acquires() && !was_let_go)
        held.push_back(operation);
    }
  }
  return held;
}

bool is_assertion(const Statement& statement) {
  if (operation_of(statement).stands_alone()) return false;
  return std::any_of(statement.own_tokens.begin(), statement.own_tokens.end(), [&](std::size_t at) {
    const std::string word = core::in_lower_case(statement.token(at).text);
    return statement.token(at + 1).text == "(" &&
           (has_part(word, "assert") || word.starts_with("check") || word.starts_with("expect") ||
            word.starts_with("require"));
  });
}

bool synchronises(const Statement& statement) {
  const Statements all = statement.all();
  return std::any_of(all.begin(), all.end(), [](const Statement* inner) {
    const Operation operation = operation_of(*inner);
    return operation.kind != Does::none && !operation.wakes();
  });
}

}  // namespace rouse::repair
