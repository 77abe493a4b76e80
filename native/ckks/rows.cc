#include "ckks/rows.h"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <new>

#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size) (void)0
#define ASAN_UNPOISON_MEMORY_REGION(address, size) (void)0
#endif

namespace cryptogcn::ckks {
namespace {

constexpr size_t kSlabBytes = size_t{16} << 20;

// Rows a power of two apart would compete for the same cache sets.
constexpr size_t kPadding = 72;

}  // namespace

RowPool::RowPool(size_t degree) : stride_(degree + kPadding) {}

RowPool::~RowPool() {
  for (void* slab : slabs_) {
    ASAN_UNPOISON_MEMORY_REGION(slab, kSlabBytes);
    munmap(slab, kSlabBytes);
  }
}

RowPool::Rows& RowPool::OwnRows() {
  static std::atomic<size_t> threads{0};
  thread_local const size_t thread = threads++;
  return free_[thread % free_.size()];
}

void RowPool::Grow(Rows& rows) {
  void* slab = mmap(nullptr, kSlabBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (slab == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  madvise(slab, kSlabBytes, MADV_HUGEPAGE);
#endif
  ASAN_POISON_MEMORY_REGION(slab, kSlabBytes);
  slabs_.push_back(slab);
  const size_t count = kSlabBytes / (stride_ * sizeof(double));
  for (size_t row = count; row-- > 0;) rows.push_back(static_cast<double*>(slab) + row * stride_);
}

Row RowPool::Take() {
  const std::lock_guard<std::mutex> lock(mutex_);
  Rows& own = OwnRows();
  if (own.empty()) {
    const auto other = std::find_if(free_.begin(), free_.end(), [](const Rows& rows) { return !rows.empty(); });
    if (other == free_.end()) {
      Grow(own);
    } else {
      own.push_back(other->front());
      other->pop_front();
    }
  }
  Row row(own.back(), RowReturn{this});
  own.pop_back();
  ASAN_UNPOISON_MEMORY_REGION(row.get(), (stride_ - kPadding) * sizeof(double));
  return row;
}

std::vector<Row> RowPool::Take(size_t count) {
  std::vector<Row> rows(count);
  for (Row& row : rows) row = Take();
  return rows;
}

void RowReturn::operator()(double* row) const {
  ASAN_POISON_MEMORY_REGION(row, pool->stride_ * sizeof(double));
  const std::lock_guard<std::mutex> lock(pool->mutex_);
  pool->OwnRows().push_back(row);
}

}  // namespace cryptogcn::ckks
