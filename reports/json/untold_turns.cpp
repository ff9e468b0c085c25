#include "reports/json/untold_turns.hpp"

#include <zlib.h>

#include <boost/beast/core/detail/base64.hpp>
#include <new>

namespace rouse::reports {
namespace {

namespace base64 = boost::beast::detail::base64;

Bytef* bytes_of(std::string& text) { return reinterpret_cast<Bytef*>(text.data()); }

}  // namespace

std::string encode_order(const std::string& bytes) {
  uLongf size = compressBound(bytes.size());
  std::string packed(size, '\0');
  if (compress(bytes_of(packed), &size, reinterpret_cast<const Bytef*>(bytes.data()),
               bytes.size()) != Z_OK)
    throw std::bad_alloc();
  std::string text(base64::encoded_size(size), '\0');
  base64::encode(text.data(), packed.data(), size);
  return text;
}

std::optional<std::string> decode_order(const std::string& text) {
  constexpr std::size_t most_bytes = std::size_t{1} << 32U;
  std::string packed(text.size(), '\0');
  packed.resize(base64::decode(packed.data(), text.data(), text.size()).first);
  for (std::string bytes(packed.size() + 1, '\0'); bytes.size() <= most_bytes;
       bytes.resize(4 * bytes.size())) {
    uLongf size = bytes.size();
    const int status = uncompress(bytes_of(bytes), &size, bytes_of(packed), packed.size());
    if (status == Z_OK) return bytes.substr(0, size);
    if (status != Z_BUF_ERROR) break;
  }
  return std::nullopt;
}

}  // namespace rouse::reports
