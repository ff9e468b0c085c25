#include "core/base/source_tokens.hpp"

#include <algorithm>
#include <cctype>
#include <map>

namespace rouse::core {
namespace {

bool is_word_letter(char letter) {
  return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_' || letter < 0;
}

std::size_t length_through(std::string_view text, std::string_view end, std::size_t from) {
  const std::size_t at = text.find(end, from);
  return at == std::string::npos ? text.size() : at + end.size();
}

/// Of the token, comment or blank that the text starts with.
std::size_t length_of_piece(std::string_view text) {
  if (text.starts_with("//")) return std::min(text.find('\n'), text.size());
  if (text.starts_with("/*")) return length_through(text, "*/", 2);
  if (text.starts_with("R\"")) {
    const std::size_t open = length_through(text, "(", 0);
    return length_through(text, ")" + std::string(text.substr(2, open - 3)) + "\"", open);
  }
  std::size_t length = 1;
  if (text[0] == '"' || text[0] == '\'') {
    while (length < text.size() && text[length] != text[0] && text[length] != '\n')
      length += text[length] == '\\' ? 2 : 1;
    return length < text.size() && text[length] == text[0] ? length + 1
                                                           : std::min(length, text.size());
  }
  if (is_word_letter(text[0])) {
    const bool is_number = std::isdigit(static_cast<unsigned char>(text[0])) != 0;
    while (length < text.size() && (is_word_letter(text[length]) ||
                                    (is_number && (text[length] == '\'' || text[length] == '.'))))
      ++length;
    return length;
  }
  for (const std::string_view piece :
       {"\\\r\n", "\\\n", "<<=", ">>=", "++", "--", "+=", "-=", "*=", "/=", "%=", "|=",
        "&=",     "^=",   "==",  "!=",  "<=", ">=", "->", "::", "<<", ">>", "&&", "||"}) {
    if (text.starts_with(piece)) return piece.size();
  }
  return length;
}

class Lexer {
 public:
  explicit Lexer(bool expands_macros) : expands_macros_(expands_macros) {}

  std::vector<Token> run(std::string_view source) {
    Token next{"", 1, 1};
    for (; next.offset < source.size(); next.offset += next.text.size()) {
      const std::string_view rest = source.substr(next.offset);
      next.text = rest.substr(0, length_of_piece(rest));
      take(next);
      const std::size_t last_break = next.text.rfind('\n');
      next.line += static_cast<int>(std::ranges::count(next.text, '\n'));
      next.column =
          static_cast<int>(last_break == std::string::npos ? next.column + next.text.size()
                                                           : next.text.size() - last_break);
    }
    return std::move(tokens_);
  }

 private:
  void take(const Token& token) {
    if (token.text == "\n") end_directive();
    if (std::isspace(static_cast<unsigned char>(token.text[0])) != 0 || token.text[0] == '\\' ||
        token.text.starts_with("//") || token.text.starts_with("/*"))
      return;
    if (token.text == "#" || !directive_.empty()) {
      directive_.push_back(token);
    } else {
      add(token, 0);
    }
  }

  void end_directive() {
    const std::vector<Token> line = std::move(directive_);
    directive_.clear();
    if (!expands_macros_ || line.size() < 3 || line[1].text != "define") return;
    auto body = line.begin() + 3;
    if (body != line.end() && body->text == "(" &&
        body->offset == line[2].offset + line[2].text.size())
      body = std::find_if(body, line.end() - 1, [](const Token& t) { return t.text == ")"; }) + 1;
    macros_[line[2].text].assign(body, line.end());
  }

  void add(const Token& token, int depth) {
    constexpr int deepest_macro = 3;
    const auto macro = macros_.find(token.text);
    if (macro == macros_.end() || depth == deepest_macro) return tokens_.push_back(token);
    for (const Token& part : macro->second)
      add({part.text, token.line, token.column, token.offset, true}, depth + 1);
  }

  bool expands_macros_;
  std::vector<Token> tokens_;
  std::vector<Token> directive_;
  std::map<std::string, std::vector<Token>> macros_;
};

}  // namespace

bool Token::is_name() const {
  return !text.empty() && is_word_letter(text[0]) &&
         std::isdigit(static_cast<unsigned char>(text[0])) == 0;
}

bool Token::is_one_of(std::initializer_list<std::string_view> texts) const {
  return std::ranges::find(texts, text) != texts.end();
}

Tokens::Tokens(std::string_view source, bool expands_macros)
    : tokens_(Lexer(expands_macros).run(source)) {
  std::vector<std::size_t> open;
  for (std::size_t at = 0; at < size(); ++at) {
    partners_.push_back(at);
    if (tokens_[at].is_one_of({"(", "[", "{"})) open.push_back(at);
    if (!tokens_[at].is_one_of({")", "]", "}"}) || open.empty()) continue;
    std::swap(partners_[at], partners_[open.back()]);
    open.pop_back();
  }
}

std::size_t Tokens::end_of_statement(std::size_t at) const {
  const Tokens& own = *this;
  if (own[at].text == "{") return partner(at);
  if (own[at].text == "do") return end_of_statement(end_of_statement(at + 1) + 1);
  if (own[at].is_one_of({"if", "while", "for", "switch", "try", "catch"})) {
    const std::size_t head = at + (own[at + 1].text == "constexpr" ? 2 : 1);
    const std::size_t end =
        end_of_statement(own[head].text == "(" ? std::max(head, partner(head)) + 1 : head);
    if (own[at].text == "if" && own[end + 1].text == "else") return end_of_statement(end + 2);
    return own[end + 1].text == "catch" && own[at].is_one_of({"try", "catch"})
               ? end_of_statement(end + 1)
               : end;
  }
  while (at < size() && !own[at].is_one_of({";", "}"})) at = std::max(at, partner(at)) + 1;
  return at;
}

}  // namespace rouse::core
