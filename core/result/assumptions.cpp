#include "core/result/assumptions.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "core/base/text.hpp"

namespace rouse::core {

std::string_view to_string(Assurance assurance) {
  constexpr std::array names{"checked", "sampled", "trusted"};
  return names[static_cast<int>(assurance)];
}

const AssumptionSpec& spec_of(Assumption assumption) {
  return assumption_specs()[static_cast<std::size_t>(assumption)];
}

std::optional<Assumption> assumption_with_id(std::string_view id) {
  const auto table = assumption_specs();
  const auto found = std::ranges::find(table, id, &AssumptionSpec::id);
  return found == table.end() ? std::nullopt : std::optional{found->assumption};
}

std::string Ledger::Entry::text() const {
  std::string text(spec().text);
  if (const std::size_t slot = text.find("{}"); slot != std::string::npos)
    text.replace(slot, 2, detail);
  return test.empty() ? text : "in " + test + ", " + text;
}

void Ledger::erase(Assumption assumption) {
  std::erase_if(entries_, [&](const Entry& entry) { return entry.assumption == assumption; });
}

void Ledger::keep_only_gaps() {
  std::erase_if(entries_, [](const Entry& entry) { return !entry.is_gap(); });
}

bool Ledger::has(Assumption assumption) const {
  return std::ranges::find(entries_, assumption, &Entry::assumption) != entries_.end();
}

std::optional<Ledger::Entry> Ledger::gap_beyond(const Ledger& other) const {
  for (const Entry& entry : entries_) {
    if (entry.is_gap() && !other.has(entry.assumption)) return entry;
  }
  return std::nullopt;
}

Assurance Ledger::assurance_of(const Entry& entry) const {
  const Assumption runs = entry.assumption == Assumption::optimiser ? Assumption::unoptimised_runs
                                                                    : Assumption::audit_runs;
  return entry.spec().is_sampled_by_audit && !has(runs) ? Assurance::trusted
                                                        : entry.spec().assurance;
}

std::vector<std::string> not_covered(const Ledger& ledger) {
  constexpr std::size_t few = 3;
  std::vector<std::string> lines;
  std::map<Ledger::Entry, std::vector<std::string>> tests_by_gap;
  for (const Ledger::Entry& entry : ledger) {
    if (!entry.is_gap()) continue;
    if (entry.test.empty()) {
      lines.push_back(entry.text());
    } else {
      tests_by_gap[{"", entry.assumption, entry.detail}].push_back(entry.test);
    }
  }
  for (auto& [gap, tests] : tests_by_gap) {
    if (const std::size_t count = tests.size(); count > few + 1) {
      tests.resize(few);
      tests.push_back(std::to_string(count - few) + " more");
    }
    lines.push_back(Ledger::Entry{in_prose(tests), gap.assumption, gap.detail}.text());
  }
  return lines;
}

std::vector<std::string> notes_for_a_bug(const Ledger& ledger) {
  std::vector<std::string> notes;
  for (const Ledger::Entry& entry : ledger) {
    std::string note(entry.spec().note);
    replace_all(note, "{}", entry.detail);
    if (!note.empty()) notes.push_back(note);
  }
  return notes;
}

}  // namespace rouse::core
