#include "explorer/cli/second_build.hpp"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <fstream>

#include "core/base/budget.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/platform/processor.hpp"
#include "explorer/checking/check.hpp"
#include "explorer/cli/archive.hpp"
#include "explorer/cli/target.hpp"
#include "explorer/diagnosis/diagnosis.hpp"
#include "explorer/toolchain/build_limits.hpp"
#include "explorer/toolchain/compiler.hpp"

namespace rouse::cli {
namespace {

/// An empty request asks for the module's path instead.
struct AuditRequest {
  std::string scenario;
  core::Settings settings;
  core::Effort allowance{};
  /// If given, the request is to explain this bug.
  std::optional<core::Result> bug{};
};

core::Result without_answer(Verdict verdict, const std::string& message) {
  core::Result result;
  result.verdict = verdict;
  result.message = message;
  return result;
}

/// It looks a few times, since another thread may run for just a moment.
bool has_idle_processor() {
  constexpr useconds_t pause = 2000;
  for (int looks = 0; looks < 5; ++looks, usleep(pause)) {
    // The fourth field begins with the number of threads that are running or ready, this one too.
    std::ifstream load("/proc/loadavg");
    double average = 0;
    long running = 0;
    load >> average >> average >> average >> running;
    if (running < sysconf(_SC_NPROCESSORS_ONLN)) return true;
  }
  return false;
}

/// Whether a second compiler would take no time or memory from the first, or from other work.
bool has_room_for_second_compiler(const core::Limits& limits) {
  const toolchain::BuildLimits build(limits);
  return core::Settings{}.workers() > 1 && toolchain::BuildLimits::room_for_compilers(2) == 2 &&
         has_idle_processor();
}

/// The server's side.
class UnoptimisedProgram {
 public:
  UnoptimisedProgram(core::Origin origin, const core::Limits& limits)
      : origin_(std::move(origin)), limits_(limits) {
    origin_.is_unoptimised = true;
  }

  void load() {
    build();
    if (collection_ || !fault_.empty()) return;
    try {
      collection_.emplace(origin_, Collection::Built{module_});
    } catch (const core::Error& error) {
      fault_ = error.what();
    }
  }

  void answer(const Connection& connection) {
    const std::optional<std::string> request = connection.receive();
    if (!request) return;
    build();
    if (request->empty()) return connection.send(module_);
    load();
    if (!fault_.empty())
      return connection.send(archive::pack(without_answer(Verdict::error, fault_)));
    constexpr unsigned audits_before_warm_up = 4;
    if (++audits_ == audits_before_warm_up) collection_->warm_up_tests();
    while (waitpid(-1, nullptr, WNOHANG) > 0) {
    }
    if (fork() != 0) return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    connection.send(archive::pack(result_of(archive::unpack<AuditRequest>(*request))));
    _exit(0);
  }

 private:
  void build() {
    if (!module_.empty() || !fault_.empty()) return;
    try {
      const toolchain::BuildLimits limits(limits_);
      module_ = toolchain::compile(origin_);
    } catch (const std::exception& error) {
      fault_ = error.what();
    }
  }

  [[nodiscard]] core::Result result_of(AuditRequest request) const {
    try {
      const abi::Scenario& scenario = collection_->find(request.scenario);
      const posix::LinkedProgram linked = collection_->link(scenario);
      if (request.bug) explorer::experiment(linked.program, *request.bug);
      return collection_->labelled(
          request.bug
              ? *request.bug
              : explorer::audit_unoptimised(linked.program, request.settings, request.allowance),
          scenario);
    } catch (const std::exception& error) {
      return without_answer(Verdict::error, error.what());
    }
  }

  core::Origin origin_;
  core::Limits limits_;
  std::string module_;
  std::string fault_;
  std::optional<Collection> collection_;
  unsigned audits_ = 0;
};

RequestServer start_server(const core::Origin& origin, const core::Limits& limits, bool is_early) {
  return RequestServer([&]() -> RequestServer::Handler {
    const auto program = std::make_shared<UnoptimisedProgram>(origin, limits);
    if (is_early) program->load();
    return [program](const Connection& connection) { program->answer(connection); };
  });
}

core::Result result_from(const RequestServer& server, const AuditRequest& request) {
  // The audit stops itself at the time limit. This bounds the wait for the compiler before it.
  const core::Limits& limits = request.settings.limits;
  const std::optional<std::string> answer =
      server.ask(archive::pack(request), toolchain::BuildLimits::seconds_left(limits));
  if (!answer) {
    return without_answer(Verdict::incomplete, core::Budget::interrupted()
                                                   ? "interrupted"
                                                   : core::time_limit_reached(limits));
  }
  return answer->empty() ? without_answer(Verdict::error, "its process ended with no report")
                         : archive::unpack<core::Result>(*answer);
}

/// One bug may have another id in each build. A suppression matches it in both, and a baseline
/// would not.
bool has_passed_but_for_suppressions(const explorer::Examination& examination) {
  return core::exit_code(examination.result.verdict) == 0 &&
         std::ranges::all_of(examination.findings.list, [](const core::Finding& finding) {
           return finding.status == core::Finding::Status::suppressed;
         });
}

core::Effort allowance_after(const core::Result& first) {
  using namespace std::chrono_literals;
  return std::clamp<core::Effort>(core::effort_of(first.passes) / 8, 300ms, 5s);
}

/// Makes a bug of the second build the answer of the whole check.
void put_after(const core::Result& first, core::Result& bug) {
  std::vector<core::Pass> passes = first.passes;
  for (core::Pass& pass : passes) pass.stands = false;
  bug.passes.insert(bug.passes.begin(), passes.begin(), passes.end());
  bug.stats.seconds += first.stats.seconds;
  bug.first_output = first.first_output;
}

/// Adds an audit that has no new bug to show. Whatever kept it from running is no fault of the code
/// that ships, so that is only disclosed.
void add_audit(core::Result second, core::Result& first) {
  std::uint64_t runs = 0;
  for (core::Pass& pass : second.passes) {
    pass.stands = false;
    runs += pass.runs;
    first.passes.push_back(pass);
  }
  first.stats.seconds += second.stats.seconds;
  if (runs > 0) {
    first.assumptions.note(core::Assumption::unoptimised_runs, core::counted(runs, "run"));
    if (core::processor::has_translator) first.assumptions.erase(core::Assumption::simd_loops);
    first.assumptions.note_if(second.assumptions.has(core::Assumption::simd_lanes),
                              core::Assumption::simd_lanes);
  }
  if (core::exit_code(second.verdict) != 0) {
    first.assumptions.note(
        core::Assumption::cut_audit,
        "in the unoptimised build, " + second.message.substr(0, second.message.find('\n')));
  }
}

void add_findings(explorer::Examination second, explorer::Examination& first) {
  std::vector<core::Finding>& findings = first.findings.list;
  const std::size_t before = findings.size();
  for (core::Finding& finding : second.findings.list) {
    const auto is_same = [&](const core::Finding& other) {
      return other.id == finding.id ||
             (!other.suppressions.empty() && other.suppressions == finding.suppressions);
    };
    if (std::any_of(findings.begin(), findings.begin() + static_cast<std::ptrdiff_t>(before),
                    is_same))
      continue;
    put_after(first.result, finding.result);
    findings.push_back(std::move(finding));
  }
  core::sort_worst_first(findings);
  if (findings.size() > before) first.findings.remainder = second.findings.remainder;
  if (const auto worst = std::ranges::find_if(findings, &core::Finding::is_new);
      worst != findings.end()) {
    first.result = worst->result;
    return;
  }
  if (findings.size() > before) {
    first.result.verdict = Verdict::no_bug_found;
    first.result.message = "no new finding; " + first.findings.remainder;
  }
  if (is_bug(second.result.verdict)) second.result.verdict = Verdict::no_bug_found;
  add_audit(std::move(second.result), first.result);
}

}  // namespace

SecondBuild::SecondBuild(const core::Origin& origin, const core::Limits& limits, bool is_expected)
    : server_(start_server(origin, limits, is_expected && has_room_for_second_compiler(limits))) {}

bool SecondBuild::is_audited_under(const core::Settings& settings) {
  return settings.strategy == core::Strategy::automatic && settings.audit_runs.value_or(1) > 0;
}

std::string SecondBuild::module() const { return server_.ask("").value_or(""); }

void SecondBuild::audit(const std::string& scenario, core::Settings settings,
                        const explorer::Triage& triage, explorer::Examination& examination) const {
  if (!is_audited_under(settings) || !has_passed_but_for_suppressions(examination)) return;
  settings.limits.seconds_spent += examination.result.stats.seconds;
  const core::Effort allowance = allowance_after(examination.result);
  const explorer::Rounds rounds{
      [&](const core::Settings& round) {
        return result_from(server_, {scenario, round, allowance});
      },
      [&](core::Result& bug) {
        core::Result explained = result_from(server_, {scenario, settings, allowance, bug});
        if (explained.verdict == bug.verdict) bug = std::move(explained);
      }};
  add_findings(search_for_findings(settings, triage, rounds).value(), examination);
}

}  // namespace rouse::cli
