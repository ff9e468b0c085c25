// expect: use-after-free|data-race
// start() hands its thread a reference to a local and returns, so the thread can read the profile
// after its lifetime has ended.
#include <cstdio>
#include <thread>

struct Profile {
  int width, height;
};

class Camera {
 public:
  void start(int width) {
    Profile profile{width, width * 3 / 4};
    streamer_ = std::thread([this, &profile] { pixels_ = long{profile.width} * profile.height; });
  }

  long stop() {
    streamer_.join();
    return pixels_;
  }

 private:
  std::thread streamer_;
  long pixels_ = 0;
};

int main() {
  Camera camera;
  camera.start(640);
  std::printf("%ld pixels\n", camera.stop());
}

// on ARM64: not covered
