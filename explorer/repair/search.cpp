#include "explorer/repair/search.hpp"

#include <algorithm>

#include "core/base/line_diff.hpp"
#include "core/base/text.hpp"

namespace rouse::repair {
namespace {

constexpr std::size_t most_edits = 4;
constexpr std::size_t most_proposals = 60;

std::string signature_of(const core::Result& bug) {
  Names lines{bug.location.source};
  for (const core::Event* access : racing_accesses(bug)) lines.insert(access->location.source);
  if (bug.trace && bug.verdict == Verdict::deadlock) {
    for (const core::ThreadStatus& status : bug.trace->ending) lines.insert(status.location.source);
  }
  return std::string(to_string(bug.verdict)) + name_of(bug.diagnosis) +
         core::join({lines.begin(), lines.end()}, "\n");
}

/// Whether a thread misuses a lock, or is stuck, on a line that the last edit wrote.
bool is_caused_by_edit(const Candidate& candidate, const core::Result& bug) {
  if (bug.verdict == Verdict::misuse) return true;
  if (bug.verdict != Verdict::deadlock || !bug.trace) return false;
  const std::string& file = candidate.edits.back().file;
  for (const core::DiffLine& line : core::diff_of(core::lines_of(candidate.parent->texts.at(file)),
                                                  core::lines_of(candidate.texts.at(file)))) {
    for (const core::ThreadStatus& status : bug.trace->ending) {
      if (line.sign == '+' && status.op == core::Operation::lock && status.location.file == file &&
          status.location.line == static_cast<int>(line.new_index) + 1)
        return true;
    }
  }
  return false;
}

int line_before_edits(const Candidate& original, const Candidate& edited, const Edit& edit) {
  for (const core::DiffLine& line : core::diff_of(core::lines_of(original.texts.at(edit.file)),
                                                  core::lines_of(edited.texts.at(edit.file)))) {
    if (line.sign != '-' && static_cast<int>(line.new_index) + 1 == edit.line)
      return static_cast<int>(line.old_index) + 1;
  }
  return edit.line;
}

}  // namespace

RepairSearch::RepairSearch(Texts texts, const core::Result& bug) {
  seen_.insert(texts);
  propose_for(all_.emplace_back(Candidate{std::move(texts), {}}), bug, 0);
}

const Candidate* RepairSearch::next() {
  return untried_.empty() ? nullptr : untried_.extract(untried_.begin()).mapped();
}

void RepairSearch::learn(const Candidate& candidate, const core::Result& bug) {
  if (!is_bug(bug.verdict) || candidate.edits.size() == most_edits) return;
  const bool is_same = signature_of(bug) == signatures_.at(candidate.parent);
  propose_for(candidate, bug,
              candidate.cost + (is_caused_by_edit(candidate, bug) ? 10
                                : is_same                         ? 6
                                                                  : 2));
}

const Candidate* RepairSearch::shorter_than(const Candidate& proved) {
  if (proved.edits.size() < 2) return nullptr;
  const auto found = std::find_if(untried_.begin(), untried_.end(), [&](const auto& entry) {
    return entry.second->parent == proved.parent->parent &&
           entry.second->edits.back().identity == proved.edits.back().identity;
  });
  return found == untried_.end() ? nullptr : untried_.extract(found).mapped();
}

void RepairSearch::propose_for(const Candidate& candidate, const core::Result& bug, int cost) {
  signatures_[&candidate] = signature_of(bug);
  Scene scene(candidate.texts, bug);
  for (const auto family : {propose_copies, propose_rechecks, propose_signals, propose_releases})
    scene.gather(family, false);
  for (const auto family :
       {propose_turnstiles, propose_orders, propose_wider_sections, propose_new_sections})
    scene.gather(family, true);
  std::vector<Proposal> proposals = scene.take_proposals();
  proposals.resize(std::min(proposals.size(), most_proposals));
  for (Proposal& proposal : proposals) {
    Candidate made = candidate;
    made.texts[proposal.edit.file] = std::move(proposal.text);
    if (!seen_.insert(made.texts).second) continue;
    proposal.edit.line = line_before_edits(all_.front(), candidate, proposal.edit);
    made.edits.push_back(proposal.edit);
    made.bugs.push_back((candidate.edits.empty() ? "" : "after that edit, ") +
                        std::string(to_string(bug.verdict)) + ": " + bug.message);
    made.parent = &candidate;
    made.cost = cost + proposal.cost;
    untried_.emplace(made.cost, &all_.emplace_back(made));
  }
}

}  // namespace rouse::repair
