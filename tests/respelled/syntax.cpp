#include "syntax.hpp"

#include <algorithm>

namespace respelled {

Syntax::Syntax(std::string source) : tokens(source, false), source_(std::move(source)) {}

std::size_t Syntax::end_of(std::size_t at) const {
  return at < tokens.size() ? tokens[at].offset + tokens[at].text.size() : 0;
}

std::vector<Declaration> Syntax::declarations() const {
  std::vector<Declaration> all;
  std::size_t first = 0;
  for (std::size_t at = 0; at < tokens.size(); at = tokens.partner(at) + 1) {
    const bool is_body = tokens[at].text == "{" && tokens[tokens.partner(at) + 1].text != ";" &&
                         tokens[at - 1].is_one_of({")", "const", "noexcept"});
    if (!is_body && tokens[at].text != ";") continue;
    all.push_back({{first, tokens.partner(at)}, is_body ? std::optional{at} : std::nullopt});
    first = tokens.partner(at) + 1;
  }
  return all;
}

std::string Syntax::way_to_return_from(const Declaration& function) const {
  const std::size_t name = tokens.partner(*function.body - 1) - 1;
  if (tokens[name - 1].text == "void") return "return;";
  return tokens[name - 1].is_one_of({"*", "int", "long", "unsigned", "bool"}) ? "return 0;" : "";
}

std::vector<Statement> Syntax::statements() const {
  std::vector<Statement> all;
  for (const Declaration& function : declarations()) {
    if (function.body)
      add_statement(*function.body, {.whole = {}, .way_to_return = way_to_return_from(function)},
                    all);
  }
  return all;
}

/// Returns its last token.
std::size_t Syntax::add_statement(std::size_t at, Statement context,
                                  std::vector<Statement>& all) const {
  while (tokens[at].text == "case" || tokens[at + 1].text == ":")
    at = find({at, tokens.size() - 1}, {":"}).front() + 1;
  const Span whole = context.whole = {at, tokens.end_of_statement(at)};
  const bool is_block = tokens[at].text == "{";
  if (!is_block) all.push_back(context);
  context.is_in_block = is_block;
  if (tokens[at].is_one_of({"while", "for", "do", "switch"})) context.loop = at;
  if (is_block) {
    for (++at; at < whole.last; ++at) at = add_statement(at, context, all);
  } else if (tokens[at].is_one_of({"do", "try"})) {
    add_statement(at + 1, context, all);
  } else if (tokens[at].is_one_of({"while", "for", "if", "switch"})) {
    const std::size_t end = add_statement(tokens.partner(at + 1) + 1, context, all);
    if (end < whole.last) add_statement(end + 2, context, all);
  } else {
    add_lambdas(whole, all);
  }
  return whole.last;
}

void Syntax::add_lambdas(Span span, std::vector<Statement>& all) const {
  for (std::size_t at = span.first; at < span.last; ++at) {
    if (tokens[at].text != "[" || !tokens[at - 1].is_one_of({"(", ",", "=", "{"})) continue;
    std::size_t body = tokens.partner(at) + 1;
    if (tokens[body].text == "(") body = tokens.partner(body) + 1;
    if (tokens[body].text == "{") at = add_statement(body, {}, all);
  }
}

std::string Syntax::text_of(Span span) const {
  std::string text;
  for (std::size_t at = span.first; at <= span.last; ++at)
    text += (at > span.first && !gap_before(at).empty() ? " " : "") + tokens[at].text;
  return text;
}

std::string Syntax::source_of(Span span) const {
  return source_.substr(tokens[span.first].offset, end_of(span.last) - tokens[span.first].offset);
}

std::string Syntax::gap_before(std::size_t at) const {
  const std::size_t end = at < tokens.size() ? tokens[at].offset : source_.size();
  return source_.substr(end_of(at - 1), end - end_of(at - 1));
}

std::vector<std::size_t> Syntax::find(Span span,
                                      std::initializer_list<std::string_view> texts) const {
  std::vector<std::size_t> found;
  for (std::size_t at = span.first; at <= span.last; at = std::max(at, tokens.partner(at)) + 1) {
    if (tokens[at].is_one_of(texts)) found.push_back(at);
  }
  return found;
}

void Syntax::replace(Span span, const std::string& text) {
  for (std::size_t at = span.first; at <= span.last; ++at)
    changes_[at].instead = at == span.first ? text : "";
}

void Syntax::surround(Span span, const std::string& before, const std::string& after) {
  changes_[span.first].before += before;
  changes_[span.last].after.insert(0, after);
}

std::string Syntax::changed() const {
  std::string text;
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    const Change change = changes_.contains(at) ? changes_.at(at) : Change{};
    if (change.instead != "") text += gap_before(at);
    text += change.before + change.instead.value_or(tokens[at].text) + change.after;
  }
  return text + gap_before(tokens.size());
}

}  // namespace respelled
