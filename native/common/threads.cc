#include "common/threads.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

namespace cryptogcn {
namespace {

// Waking a thread can take a millisecond in a virtual machine, and loops come in quick succession.
constexpr std::chrono::microseconds kPatience{2000};

// Polls for a moment before it sleeps. `lock` is held on entry and on return.
template <typename Ready>
void Await(std::condition_variable& signal, std::unique_lock<std::mutex>& lock, Ready ready) {
  lock.unlock();
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  while (!ready() && std::chrono::steady_clock::now() < deadline) std::this_thread::yield();
  lock.lock();
  signal.wait(lock, ready);
}

class Pool {
 public:
  std::atomic<size_t> thread_count{std::max(1u, std::thread::hardware_concurrency())};

  // Returns false, having done nothing, when another loop has the pool.
  bool TryRun(size_t count, const std::function<void(size_t)>& body) {
    std::unique_lock<std::mutex> lock(mutex_);
    if (body_ != nullptr) return false;
    vacancies_ = std::min(thread_count.load(), count) - 1;
    for (; started_ < vacancies_; ++started_) std::thread([this] { Serve(); }).detach();
    body_ = &body;
    count_ = count;
    next_ = 0;
    lock.unlock();
    work_.notify_all();
    Drain();
    lock.lock();
    vacancies_ = 0;
    Await(done_, lock, [this] { return busy_ == 0; });
    body_ = nullptr;
    const std::exception_ptr failure = failure_;
    failure_ = nullptr;
    if (failure) std::rethrow_exception(failure);
    return true;
  }

 private:
  void Serve() {
    std::unique_lock<std::mutex> lock(mutex_);
    for (;;) {
      Await(work_, lock, [this] { return vacancies_ > 0; });
      --vacancies_;
      ++busy_;
      lock.unlock();
      Drain();
      lock.lock();
      if (--busy_ == 0) done_.notify_one();
    }
  }

  void Drain() {
    try {
      for (size_t index = next_++; index < count_; index = next_++) (*body_)(index);
    } catch (...) {
      next_ = count_;
      const std::lock_guard<std::mutex> lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
    }
  }

  std::mutex mutex_;
  std::condition_variable work_, done_;
  const std::function<void(size_t)>* body_ = nullptr;
  std::exception_ptr failure_;
  std::atomic<size_t> next_{0}, vacancies_{0}, busy_{0};
  size_t count_ = 0, started_ = 0;
};

// Never destroyed: its detached threads wait on it until the process ends.
Pool& ThePool() {
  static Pool* pool = new Pool;
  return *pool;
}

}  // namespace

size_t ThreadCount() { return ThePool().thread_count; }

void SetThreadCount(size_t count) { ThePool().thread_count = std::max<size_t>(1, count); }

void ParallelFor(size_t count, const std::function<void(size_t)>& body) {
  if (count > 1 && ThreadCount() > 1 && ThePool().TryRun(count, body)) return;
  for (size_t index = 0; index < count; ++index) body(index);
}

}  // namespace cryptogcn
