#pragma once

// As much of a program's structure as rewriting it needs.

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/base/source_tokens.hpp"

namespace respelled {

/// The first and the last of some tokens.
struct Span {
  std::size_t first = 0;
  std::size_t last = 0;
};

/// One that lies at the top of a file.
struct Declaration {
  Span whole;
  /// The opening brace, if it defines a function.
  std::optional<std::size_t> body{};
};

struct Statement {
  Span whole;
  /// Whether it is one of a block's, and not the whole body of an `if` or a loop.
  bool is_in_block = false;
  /// The first token of the innermost loop around it in its function.
  std::optional<std::size_t> loop{};
  /// A statement that returns from its function, or nothing if the type is not known.
  std::string way_to_return{};
};

/// A file's tokens, and changes to them that are made together.
class Syntax {
 public:
  explicit Syntax(std::string source);

  const rouse::core::Tokens tokens;

  [[nodiscard]] std::vector<Declaration> declarations() const;
  /// Those of the functions at the top and of their lambdas, each before those inside it.
  [[nodiscard]] std::vector<Statement> statements() const;

  /// On one line, and without comments.
  [[nodiscard]] std::string text_of(Span span) const;
  /// As it is written.
  [[nodiscard]] std::string source_of(Span span) const;
  /// The comments, directives and blanks that precede a token.
  [[nodiscard]] std::string gap_before(std::size_t at) const;
  /// The tokens with one of these texts, apart from those in brackets that open within the span.
  [[nodiscard]] std::vector<std::size_t> find(Span span,
                                              std::initializer_list<std::string_view> texts) const;

  void replace(Span span, const std::string& text);
  /// Spans that lie inside others must come after them.
  void surround(Span span, const std::string& before, const std::string& after);
  [[nodiscard]] std::string changed() const;

 private:
  struct Change {
    std::string before;
    std::optional<std::string> instead;
    std::string after;
  };

  [[nodiscard]] std::size_t end_of(std::size_t at) const;
  [[nodiscard]] std::string way_to_return_from(const Declaration& function) const;
  std::size_t add_statement(std::size_t at, Statement context, std::vector<Statement>& all) const;
  void add_lambdas(Span span, std::vector<Statement>& all) const;

  std::string source_;
  std::map<std::size_t, Change> changes_;
};

}  // namespace respelled
