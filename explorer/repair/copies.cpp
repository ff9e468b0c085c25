// Edits that give a new thread a value of its own, in place of a variable that its creator goes on
// changing.

#include <algorithm>

#include "explorer/repair/scene.hpp"

namespace rouse::repair {
namespace {

constexpr const char* reads_it_late =
    "The thread may read the variable after its creator has changed it, or has left its scope. Now "
    "it has a copy that nobody else changes.";

const Statement* loop_around(const Statement& statement) {
  const Statement* outer = statement.parent;
  while (outer != nullptr && outer->kind != Statement::Kind::loop) outer = outer->parent;
  return outer;
}

/// The `i` and the `N` of `for (i = 0; i < N; i++)`. Both are empty for a loop of another shape.
struct Counting {
  std::string index;
  std::string rounds;
};

Counting counting_of(const Statement& loop) {
  const core::Tokens& tokens = loop.file->tokens;
  std::vector<std::size_t> ends;
  for (std::size_t at = loop.head; at < tokens.partner(loop.head); ++at) {
    if (tokens[at].text == ";") ends.push_back(at);
  }
  if (ends.size() != 2 || !tokens[ends[0] + 2].is_one_of({"<", "<="})) return {};
  return {tokens[ends[0] + 1].text, loop.file->spelling(ends[0] + 3, ends[1] - 1) +
                                        (tokens[ends[0] + 2].text == "<=" ? " + 1" : "")};
}

/// The type of a variable that is neither a pointer nor an array, going by its first mention from
/// that token on.
std::string type_of_variable(const Outline& file, std::size_t from, const std::string& name) {
  const core::Tokens& tokens = file.tokens;
  std::size_t at = from;
  while (at < tokens.size() && tokens[at].text != name) ++at;
  if (tokens[at - 1].text == "*" || tokens[at + 1].text == "[") return "";
  std::size_t first = at;
  while (first > 0 && !tokens[first - 1].is_one_of({";", "{", "}", "("})) --first;
  while (tokens[first].is_one_of({"static", "const", "volatile"})) ++first;
  std::size_t end = first;
  while (tokens[end].is_name() || tokens[end].text == "::") ++end;
  if (tokens[end].text == "*") ++end;
  return end < first + 2 ? "" : file.spelling(first, end - 2);
}

/// Whether the statement gives the variable, or a member of it, a new value.
bool refills(const Statement& statement, const std::string& name) {
  return statement.declared() == name ||
         (statement.keyword() == name &&
          statement.token(statement.first + 1).is_one_of({"=", ".", "++", "+="})) ||
         (statement.keyword() == "++" && statement.token(statement.first + 1).text == name);
}

/// A start of a thread whose last argument is `&variable`.
class LentVariable {
 public:
  LentVariable(Scene& scene, const Statement& start, std::size_t token)
      : scene_(scene), start_(start), token_(token), name_(start.token(token).text) {
    type_ = type_of_variable(*start.file, start.body().first, name_);
    if (type_.empty()) type_ = type_of_variable(*start.file, 0, name_);
  }

  void propose(int cost) {
    if (type_.empty()) return;
    const Statement* loop = loop_around(start_);
    // A variable that is set only once is meant to be shared, and a copy would hide its races.
    const Statements others = loop != nullptr ? loop->all() : start_.later_siblings();
    const bool is_refilled = std::any_of(others.begin(), others.end(),
                                         [&](auto* each) { return refills(*each, name_); });
    if (loop == nullptr) {
      if (is_refilled && is_lent_again()) propose_local(cost);
      return;
    }
    const Counting counting = counting_of(*loop);
    if (!is_refilled && counting.index != name_) return;
    if (!counting.index.empty()) propose_array(*loop, counting, cost);
    propose_allocated(cost + 1);
  }

 private:
  [[nodiscard]] bool is_lent_again() const {
    const Statements later = start_.later_siblings();
    return std::any_of(later.begin(), later.end(), [&](const Statement* each) {
      return operation_of(*each).kind == Operation::Kind::spawn && each->mentions({name_});
    });
  }

  void offer(const Editor& editor, int cost) {
    scene_.propose(editor, start_, cost, "give the thread a copy of " + name_, reads_it_late);
  }

  void propose_local(int cost) {
    const std::string copy = unused_name(*start_.file, name_ + "_copy");
    Editor editor(*start_.file);
    editor.put_before(start_, type_ + " " + copy + " = " + name_ + ";");
    offer(editor.respell(token_, token_, copy), cost);
  }

  void propose_array(const Statement& loop, const Counting& counting, int cost) {
    const std::string array = unused_name(*start_.file, name_ + "_copies");
    const std::string element = array + "[" + counting.index + "]";
    Editor editor(*start_.file);
    editor.put_before(loop, type_ + " " + array + "[" + counting.rounds + "];");
    editor.put_before(start_, element + " = " + name_ + ";");
    offer(editor.respell(token_, token_, element), cost);
  }

  /// This copy outlives its creator. The thread frees it after its last use of the argument.
  void propose_allocated(int cost) {
    const Outline& file = *start_.file;
    const std::string copy = unused_name(file, name_ + "_copy");
    const std::string cast = file.is_c() ? "" : "(" + type_ + " *)";
    const std::string allocation =
        type_ + " *" + copy + " = " + cast + "malloc(sizeof *" + copy + ");";
    for (const Statement& body : file.statements()) {
      if (body.parent != nullptr || body.name.empty() || !start_.uses({body.name})) continue;
      const std::string& argument = body.token(body.first - 2).text;
      const auto last_use = std::find_if(body.children.rbegin(), body.children.rend(),
                                         [&](auto* each) { return each->mentions({argument}); });
      if (last_use == body.children.rend()) continue;
      const std::string release = "free(" + argument + ");";
      Editor editor(file);
      editor.include("stdlib.h").respell(token_ - 1, token_, copy);
      editor.put_before(start_, allocation);
      editor.put_before(start_, "*" + copy + " = " + name_ + ";");
      offer(Editor(editor).put_after(**last_use, release), cost);
      // The thread may keep the pointer under another name.
      release_at_exits(editor, body.children, release);
      if (!body.children.back()->is_exit()) editor.put_after(*body.children.back(), release);
      offer(editor, cost + 1);
    }
  }

  Scene& scene_;
  const Statement& start_;
  std::size_t token_;
  std::string name_;
  std::string type_;
};

/// Proposes that a lambda which is made in a loop capture the loop's index by value.
void propose_capture(Scene& scene, const Statement& lambda, int cost) {
  const Statement& owner = *lambda.owner;
  const Statement* loop = loop_around(owner);
  const std::string index = loop != nullptr ? counting_of(*loop).index : "";
  if (index.empty() || !lambda.mentions({index})) return;
  for (const std::size_t at : owner.own_tokens) {
    if (owner.token(at).text != "&" || !owner.token(at - 1).is_one_of({"[", ","})) continue;
    Editor editor(*owner.file);
    if (owner.token(at + 1).text == index) editor.respell(at, at + 1, index);
    if (owner.token(at + 1).is_one_of({"]", ","})) editor.respell(at, at, "&, " + index);
    scene.propose(editor, owner, cost, "capture " + index + " by value", reads_it_late);
  }
}

}  // namespace

void propose_copies(Scene& scene) {
  const Verdict verdict = scene.bug.verdict;
  const int cost = verdict == Verdict::use_after_free || verdict == Verdict::data_race ? 0 : 4;
  for (const Operation& spawn : scene.operations()) {
    if (spawn.kind != Operation::Kind::spawn) continue;
    const core::Tokens& tokens = spawn.statement->file->tokens;
    const std::size_t last = tokens.partner(spawn.name + 1) - 1;
    if (tokens[last].is_name() && tokens[last - 1].text == "&")
      LentVariable(scene, *spawn.statement, last).propose(cost);
  }
  for (const Statement* statement : scene.statements()) {
    if (statement->owner != nullptr && scene.is_hot(*statement))
      propose_capture(scene, *statement, cost);
  }
}

}  // namespace rouse::repair
