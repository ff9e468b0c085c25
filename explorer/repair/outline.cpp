#include "explorer/repair/outline.hpp"

#include <algorithm>
#include <cctype>
#include <map>

namespace rouse::repair {
namespace {

bool is_reserved(const core::Token& token) {
  return token.is_one_of({"if",       "else",     "while",  "for",    "do",     "return",  "break",
                          "continue", "const",    "auto",   "int",    "bool",   "long",    "char",
                          "void",     "unsigned", "true",   "false",  "NULL",   "nullptr", "std",
                          "rouse",    "this",     "sizeof", "static", "struct", "new",     "delete",
                          "throw",    "goto",     "case",   "double", "float",  "size_t"});
}

}  // namespace

const core::Token& Statement::token(std::size_t at) const { return file->tokens[at]; }

std::string Statement::text() const { return file->spelling(first, last); }

Statements Statement::siblings() const {
  return parent != nullptr && parent->kind == Kind::block ? parent->children : Statements{this};
}

Statements Statement::later_siblings() const {
  const Statements all = siblings();
  return {std::find(all.begin(), all.end(), this) + 1, all.end()};
}

Statements Statement::earlier_siblings() const {
  const Statements all = siblings();
  return {std::find(all.rbegin(), all.rend(), this) + 1, all.rend()};
}

Statements Statement::all() const {
  Statements found{this};
  for (const Statement* child : children) {
    for (const Statement* inner : child->all()) found.push_back(inner);
  }
  return found;
}

Names Statement::names() const { return file->names_in(first, last); }

bool Statement::mentions(const Names& any) const {
  for (std::size_t at = first; at <= last; ++at) {
    if (any.contains(token(at).text)) return true;
  }
  return false;
}

std::string Statement::declared() const {
  if (kind != Kind::simple || is_exit() || token(first).is_one_of({"delete", "co_await"}))
    return "";
  int angles = 0;
  for (std::size_t at = first; at < last; ++at) {
    const core::Token& here = token(at);
    angles += here.text == "<"                  ? 1
              : here.text == ">"                ? -1
              : here.text == ">>" && angles > 0 ? -2
                                                : 0;
    if (angles > 0) continue;
    if (!here.is_name() && !here.is_one_of({"::", "*", "&", "&&", ">", ">>"})) return "";
    if (at > first && here.is_name() && token(at - 1).text != "::" && token(first).is_name() &&
        token(at + 1).is_one_of({"=", ";", "(", "{", "[", ","}))
      return here.text;
  }
  return "";
}

bool Statement::is_exit() const {
  return kind == Kind::simple && token(first).is_one_of({"return", "throw", "break", "continue",
                                                         "goto", "pthread_exit", "thrd_exit"});
}

bool Statement::uses(const Names& any) const {
  return std::any_of(own_tokens.begin(), own_tokens.end(),
                     [&](std::size_t at) { return any.contains(token(at).text); });
}

std::string Statement::opposite_test() const {
  const std::map<std::string, std::string> opposites{{"==", "!="}, {"!=", "=="}, {"<", ">="},
                                                     {">=", "<"},  {">", "<="},  {"<=", ">"}};
  const std::size_t close = file->tokens.partner(head);
  std::vector<std::size_t> signs;
  for (std::size_t at = head + 1; at < close; at = std::max(at, file->tokens.partner(at)) + 1) {
    if (!token(at).is_one_of({".", "->", "::", "(", "["}) && std::ispunct(token(at).text[0]) != 0 &&
        !token(at).is_name())
      signs.push_back(at);
  }
  const std::string test = file->spelling(head + 1, close - 1);
  if (signs.empty()) return "!" + test;
  const std::string& sign = token(signs[0]).text;
  if (signs.size() == 1 && sign == "!") return test.substr(1);
  if (signs.size() > 1 || !opposites.contains(sign)) return "!(" + test + ")";
  return file->spelling(head + 1, signs[0] - 1) + " " + opposites.at(sign) + " " +
         file->spelling(signs[0] + 1, close - 1);
}

Outline::Outline(std::string file, std::string source)
    : name(std::move(file)), text(std::move(source)), tokens(text, false) {
  if (tokens.size() > 0) find_bodies(0, tokens.size() - 1, nullptr);
}

std::string Outline::spelling(std::size_t first, std::size_t last) const {
  if (last < first || last >= tokens.size()) return "";
  return text.substr(tokens[first].offset,
                     tokens[last].offset + tokens[last].text.size() - tokens[first].offset);
}

Names Outline::names_in(std::size_t first, std::size_t last) const {
  Names names;
  for (std::size_t at = first; at <= last; ++at) {
    if (tokens[at].is_name() && !is_reserved(tokens[at])) names.insert(tokens[at].text);
  }
  return names;
}

std::size_t Outline::start_of_path(std::size_t at) const {
  while (tokens[at - 1].is_one_of({".", "->", "::"})) {
    at -= 2;
    while (tokens[at].is_one_of({"]", ")"}) && tokens.partner(at) < at) {
      const std::size_t open = tokens.partner(at);
      if (!tokens[open - 1].is_name() && tokens[open - 1].text != "]") return open;
      at = open - 1;
    }
    if (!tokens[at].is_name()) return at + 1;
  }
  return at;
}

bool Outline::is_in_function(std::size_t at) const {
  return std::any_of(statements_.begin(), statements_.end(), [&](const Statement& body) {
    return body.parent == nullptr && body.declaration <= at && at <= body.last;
  });
}

bool Outline::is_c() const {
  return name.ends_with(".c") || (name.ends_with(".h") && text.find("::") == std::string::npos);
}

bool Outline::opens_body(std::size_t at) const {
  if (tokens[at].text != "{" || tokens.partner(at) <= at) return false;
  std::size_t before = at - 1;
  while (tokens[before].is_name() || tokens[before].is_one_of({"::", "<", ">", "*", "&"})) --before;
  const bool has_result = tokens[before].text == "->";
  if (!has_result && !tokens[at - 1].is_one_of(
                         {")", "]", "}", "const", "noexcept", "override", "final", "mutable"}))
    return false;
  if (tokens[at - 1].text == "final" && tokens[before].text != ")") return false;
  for (std::size_t inner = at; inner < tokens.partner(at); ++inner) {
    if (tokens[inner].text == ";") return true;
  }
  return false;
}

void Outline::find_bodies(std::size_t first, std::size_t last, Statement* owner) {
  for (std::size_t at = first; at <= last; ++at) {
    if (!opens_body(at)) {
      if (owner != nullptr) owner->own_tokens.push_back(at);
      continue;
    }
    Statement& body = parse(at, nullptr);
    body.owner = owner;
    body.declaration = body.first;
    if (owner == nullptr) name_body(body);
    at = body.last;
  }
}

void Outline::name_body(Statement& body) const {
  std::size_t at = body.first;
  const auto ends_a_declaration = [&](std::size_t token) {
    // The braces in a constructor's list of initialisers end nothing.
    return tokens[token].is_one_of({";", "{"}) ||
           (tokens[token].text == "}" && !tokens[token + 1].is_one_of({",", "{"})) ||
           tokens[token - 1].is_one_of({"public", "private", "protected"});
  };
  while (at > 0 && !ends_a_declaration(at - 1)) at = std::min(at - 1, tokens.partner(at - 1));
  body.declaration = at;
  while (at < body.first && tokens[at].text != "(") ++at;
  if (at < body.first && tokens[at - 1].is_name()) body.name = tokens[at - 1].text;
}

std::size_t Outline::add_child(Statement& parent, std::size_t at) {
  parent.children.push_back(&parse(at, &parent));
  return parent.children.back()->last;
}

void Outline::parse_compound(Statement& statement) {
  using Kind = Statement::Kind;
  const std::size_t at = statement.first;
  const core::Token& word = tokens[at];
  statement.kind = word.text == "if"                            ? Kind::branch
                   : word.is_one_of({"switch", "try", "catch"}) ? Kind::other
                                                                : Kind::loop;
  if (word.is_one_of({"do", "try"})) statement.last = add_child(statement, at + 1);
  if (word.text == "try") return;
  statement.head = word.text == "do"            ? statement.last + 2
                   : tokens[at + 1].text == "(" ? at + 1
                                                : at + 2;
  const std::size_t close = std::max(statement.head, tokens.partner(statement.head));
  find_bodies(statement.head, close, &statement);
  statement.last = word.text == "do" ? close + 1 : add_child(statement, close + 1);
  if (word.text == "if" && tokens[statement.last + 1].text == "else")
    statement.last = add_child(statement, statement.last + 2);
}

Statement& Outline::parse(std::size_t at, const Statement* parent) {
  using Kind = Statement::Kind;
  Statement& statement = statements_.emplace_back(Statement{this, Kind::simple, at, at, 0, parent});
  const bool is_macro_with_block = tokens[at].is_name() && tokens[at + 1].text == "(" &&
                                   tokens[tokens.partner(at + 1) + 1].text == "{";
  if (tokens[at].text == "{") {
    statement.kind = Kind::block;
    statement.last = std::max(at, tokens.partner(at));
    for (std::size_t next = at + 1; next < statement.last;) next = add_child(statement, next) + 1;
  } else if (is_macro_with_block ||
             tokens[at].is_one_of({"if", "while", "for", "do", "switch", "try", "catch"})) {
    parse_compound(statement);
  } else if (tokens[at].text == "case" || (tokens[at].is_name() && tokens[at + 1].text == ":")) {
    statement.kind = Kind::other;
    while (statement.last < tokens.size() && tokens[statement.last].text != ":") ++statement.last;
  } else {
    statement.last = tokens.end_of_statement(at);
    // A macro need not end in a semicolon.
    if (tokens[statement.last].text != ";" && statement.last > at) --statement.last;
    find_bodies(at, statement.last, &statement);
  }
  return statement;
}

}  // namespace rouse::repair
