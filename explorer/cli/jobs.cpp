#include "explorer/cli/jobs.hpp"

#include <sys/resource.h>

#include <algorithm>

#include "core/base/budget.hpp"
#include "core/base/encoding.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/result/scenario.hpp"
#include "explorer/checking/check.hpp"
#include "explorer/cli/archive.hpp"
#include "explorer/cli/output.hpp"
#include "explorer/cli/self_check.hpp"
#include "explorer/cli/target.hpp"
#include "explorer/diagnosis/diagnosis.hpp"
#include "explorer/toolchain/compiler.hpp"
#include "reports/text/text.hpp"

namespace rouse::cli {
namespace {

constexpr double seconds_for_each_source = 30;
constexpr rlim_t compiler_memory = rlim_t{4} << 30U;
constexpr std::size_t longest_message = 8000;
constexpr std::size_t longest_output = 100'000;

/// The search reserves far more addresses than this, so the limit is lifted again.
void compile_within_limit(const core::Origin& origin) {
  rlimit usual{};
  getrlimit(RLIMIT_AS, &usual);
  const rlimit lower{std::min(usual.rlim_cur, compiler_memory), usual.rlim_max};
  setrlimit(RLIMIT_AS, &lower);
  toolchain::compile(origin);
  setrlimit(RLIMIT_AS, &usual);
}

core::Result check_each(const Job& job, unsigned sharers, std::string& footer) {
  compile_within_limit(job.origin);
  const Collection collection(job.origin);
  std::vector<const abi::Scenario*> scenarios = collection.scenarios();
  if (!job.scenario.empty()) scenarios = {&collection.find(job.scenario)};
  core::Result result;
  double spent = 0;
  for (const abi::Scenario* scenario : scenarios) {
    core::Settings settings = core::settings_for(*scenario, job.options);
    settings.jobs = 1;
    settings.limits.seconds = job.seconds;
    settings.limits.seconds_spent = spent;
    settings.limits.sharers = settings.limits.memory == 0 ? sharers : 1;
    const posix::LinkedProgram linked = collection.link(*scenario);
    const core::Ledger earlier = result.assumptions;
    result = collection.labelled(explorer::check(linked.program, settings), *scenario);
    if (job.makes_page) explorer::experiment(linked.program, result);
    result = collection.with_second_build(std::move(result), *scenario);
    result.assumptions.merge(earlier);
    spent += result.stats.seconds;
    footer += reports::footer_text(result, {});
    if (core::exit_code(result.verdict) != 0) break;
  }
  return result;
}

Judgement judge(const Job& job, const std::string& scratch, unsigned sharers) {
  // These modules are never wanted again.
  setenv("XDG_CACHE_HOME", scratch.c_str(), 1);
  Judgement judgement{job.id, {}};
  core::Result& result = judgement.result;
  try {
    result = check_each(job, sharers, judgement.footer);
  } catch (const core::Stopped& stopped) {
    result.verdict = Verdict::incomplete;
    result.message = stopped.what();
  } catch (const std::exception& error) {
    result.message = error.what();
  }
  if (result.origin.sources.empty()) result.origin = job.origin;
  result.message.resize(std::min(result.message.size(), longest_message));
  result.message = core::valid_utf8(result.message);
  if (result.trace && result.trace->output.size() > longest_output)
    result.trace->output.replace(0, result.trace->output.size() - longest_output, "...");
  if (!job.makes_page) return judgement;
  reports::Survey survey = reports::survey_of(result);
  if (!job.title.empty()) survey.whole.scenario = job.title;
  judgement.page = renderers_of(survey).at("html")({});
  return judgement;
}

}  // namespace

void Jobs::start(const Job& job) {
  vouch_for_compilers(job.origin);
  const double to_compile =
      seconds_for_each_source * static_cast<double>(job.origin.sources.size());
  const auto work = [&](const std::string& scratch) {
    return archive::pack(judge(job, scratch, width()));
  };
  ChildProcesses::start(job.id, work, job.seconds + to_compile);
}

void Jobs::start(std::size_t id, const std::function<Judgement(const std::string& scratch)>& work) {
  ChildProcesses::start(id, [&](const std::string& scratch) {
    setenv("XDG_CACHE_HOME", scratch.c_str(), 1);
    Judgement failure{id, {}};
    try {
      return archive::pack(work(scratch));
    } catch (const std::exception& error) {
      failure.result.message = core::valid_utf8(error.what());
    }
    return archive::pack(failure);
  });
}

Judgement Jobs::next() {
  const Ended ended = ChildProcesses::next();
  if (core::Budget::interrupted()) throw core::Stopped("interrupted");
  Judgement judgement =
      ended.bytes ? archive::unpack<Judgement>(*ended.bytes) : Judgement{ended.id, {}};
  judgement.seconds = ended.seconds;
  core::Result& result = judgement.result;
  if (!ended.bytes) result.message = ended.fault;
  if (ended.passed_limit && (!ended.bytes || result.verdict == Verdict::incomplete)) {
    result.verdict = Verdict::incomplete;
    result.message = "it was not compiled and checked within " +
                     std::to_string(static_cast<int>(*ended.passed_limit)) + " s";
  }
  return judgement;
}

}  // namespace rouse::cli
