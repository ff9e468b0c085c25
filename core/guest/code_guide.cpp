#include "core/guest/code_guide.hpp"

#include <algorithm>
#include <cstdlib>
#include <map>

#include "core/image/code_marks.hpp"
#include "core/image/code_origins.hpp"
#include "core/image/code_places.hpp"
#include "core/image/debug_file.hpp"
#include "core/image/frame_variables.hpp"
#include "core/image/rounds.hpp"
#include "core/image/temporaries.hpp"
#include "core/platform/c_library.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/frames.hpp"
#include "core/platform/imports.hpp"
#include "core/platform/poison.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

translator::FirstAccess first_access_by(std::string_view name) {
  const auto number_in_name = [&] {
    const std::size_t digits = name.find_first_of("123456789");
    return digits == name.npos ? 0U
                               : static_cast<unsigned>(std::strtoul(&name[digits], nullptr, 10));
  };
  if (name.starts_with("__ubsan_")) return {.reports_fault = true};
  if (name.starts_with("__tsan_atomic")) return {number_in_name() / 8, false};
  if (name.starts_with("__tsan_")) return {number_in_name(), number_in_name() != 0};
  const bool uses_object =
      std::ranges::any_of(std::array{"pthread_mutex_", "pthread_cond_", "pthread_rwlock_",
                                     "pthread_spin_", "pthread_create", "sem_init", "sem_wait",
                                     "sem_trywait", "sem_post", "mtx_", "cnd_"},
                          [&](const char* start) { return name.starts_with(start); });
  return {uses_object ? 1U : 0U, false};
}

class CodeGuide final : public translator::Guide {
 public:
  void adopt(const Program& program) {
    const std::size_t known = checked_.size();
    for (const Image& image : program.images) {
      if (!c_library::is_cxx_runtime(image)) checked_.try_emplace(image.extent.begin, image);
    }
    if (checked_.size() == known) return;
    for (const Image& image : program.images) {
      const bool is_module = &image == &program.images.front();
      if (program.has_main)
        programs_.try_emplace(image.extent.begin, is_module ? program.unoptimised_module : nullptr);
    }
    images_ = loaded_images();
    // The loader knows these only by the names of their copies in memory.
    for (Image& image : images_) {
      if (const auto own = checked_.find(image.extent.begin); own != checked_.end())
        image = own->second;
    }
    stand_ins_.insert(program.stand_ins.begin(), program.stand_ins.end());
    watched_host_code_ = program.watched_host_code;
    watched_stand_ins_ = program.watched_stand_ins;
    has_llvm_runtime_ = std::ranges::any_of(program.images, c_library::is_llvm_runtime);
    if constexpr (!processor::has_translator) {
      translator::prepare(extents_of_functions(program.images.front()), *this);
      for (const Image& image : program.images) {
        if (c_library::is_cxx_runtime(image)) translator::prepare_runtime(image.code);
      }
    }
  }

 private:
  std::optional<Maker> maker_of(Address code) override {
    const Image* image = image_at(images_, code);
    if (image == nullptr || !image->code.contains(code)) return std::nullopt;
    if (watched_stand_ins_.contains(code)) return Maker::stand_in;
    if (image->code.contains(address_of(&translate_code_of))) return Maker::engine;
    if (checked_.contains(image->extent.begin) && !c_library::is_llvm_runtime(*image))
      return is_instrumented_at(*image, code) ? Maker::program : Maker::prebuilt;
    if (std::ranges::any_of(watched_host_code_, [&](Range own) { return own.contains(code); }))
      return Maker::prebuilt;
    return c_library::is_host(*image) ? Maker::host : Maker::library;
  }

  bool is_constant(Address data) override {
    const Image* image = image_at(images_, data);
    return image != nullptr &&
           std::none_of(image->globals.begin(), image->globals.end(),
                        [&](const Range& range) { return range.contains(data); });
  }

  std::string name_of(Address code) override { return symbol_at(*image_at(images_, code), code); }

  translator::Intent intent_at(Address code) override {
    return core::intent_at(*image_at(images_, code), code);
  }

  Address stand_in(Address function) override {
    const auto found = stand_ins_.find(function);
    return found != stand_ins_.end() ? found->second : 0;
  }

  /// The C library calls these for its own needs. The translator allocates too, and must not do so
  /// in the middle of one.
  bool runs_natively(Address function) override {
    return function == address_of(&std::malloc) || function == address_of(&std::calloc) ||
           function == address_of(&std::realloc) || function == address_of(&std::free) ||
           function == address_of(&poison::leading_patterns) ||
           function == address_of(&poison::among_arguments) || hidden::is_service(function);
  }

  bool has_private_frame(Address code) override {
    return frames::is_private(*image_at(images_, code), code);
  }

  bool has_fresh_frames(Address code) override {
    const std::string_view flags = DebugFile::of(*image_at(images_, code)).producer_at(code);
    return flags.find("-mno-red-zone") != flags.npos &&
           flags.find("-ftrivial-auto-var-init") == flags.npos;
  }

  Range function_around(Address code) override {
    return core::function_around(*image_at(images_, code), code);
  }

  translator::FirstAccess first_access_of(Address slot) override {
    const Image* image = image_at(images_, slot);
    if (image == nullptr) return {};
    const auto [names, is_new] = imports_.try_emplace(image->extent.begin);
    if (is_new) names->second = names_of_slots(*image);
    return first_access_by(names->second[slot]);
  }

  std::uint32_t size_destroyed_by(Address call) override {
    const Image& image = *image_at(images_, call);
    const std::size_t size =
        cxx_library::size_destroyed_in(DebugFile::of(image).functions_at(call), has_llvm_runtime_);
    // Boost has a basic_string too, of another size.
    const bool is_standard = size != 0 && !places_at(image, call).empty() &&
                             cxx_library::is_standard_path(places_at(image, call).front().path);
    return is_standard ? size : 0;
  }

  bool marks_a_round(Address code) override {
    const Image& image = *image_at(images_, code);
    const auto program = programs_.find(image.extent.begin);
    return program != programs_.end() && core::marks_a_round(image, code, program->second);
  }

  std::optional<translator::DestroyedObject> object_destroyed_at(Address code) override {
    return core::object_destroyed_at(*image_at(images_, code), code);
  }

  std::vector<translator::FrameSlot> ended_locals(Address call, bool announces) override {
    const Image& image = *image_at(images_, call);
    std::vector<translator::FrameSlot> slots;
    // The optimiser may move an announcement past the edge of a scope, as it cannot a real call.
    if ((announces && !is_unoptimised_at(image, call)) || frames::is_private(image, call))
      return slots;
    std::vector<translator::FrameSlot> ended = locals_ended_at(image, call, !announces);
    if (!announces) std::ranges::copy(temporaries_ended_at(image, call), std::back_inserter(ended));
    for (const translator::FrameSlot& slot : ended) {
      if (const auto placed = frames::from_register(image, call, slot)) slots.push_back(*placed);
    }
    return slots;
  }

  std::vector<Image> images_;
  /// The program's images other than the C++ runtime, by their first addresses.
  std::map<Address, Image> checked_;
  /// The unoptimised builds of the images of programs with a main, by those addresses. Only there
  /// are endless loops looked for, since a scenario marks its own with rouse::forever.
  std::map<Address, std::function<std::string()>> programs_;
  /// The names of each image's slots, by those addresses.
  std::map<Address, std::map<Address, std::string_view>> imports_;
  std::map<Address, Address> stand_ins_;
  Range watched_stand_ins_;
  std::vector<Range> watched_host_code_;
  bool has_llvm_runtime_ = false;
};

}  // namespace

void translate_code_of(const Program& program) {
  static CodeGuide guide;
  if (program.is_instrumented) guide.adopt(program);
  translator::follow(program.is_instrumented ? &guide : nullptr);
}

}  // namespace rouse::core
